"""What the benchmarks share: the library on the path, and Markdown tables."""

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(CHECKOUT / "lib"))

# The peers get the environment as it was; our own threads get BLAS to themselves.
ORIGINAL_ENVIRONMENT = dict(os.environ)
os.environ["OPENBLAS_NUM_THREADS"] = "1"


def print_header(*titles: str) -> None:
    print()
    print_row(titles)
    print_row(["---"] * len(titles))


def print_row(cells: Sequence[object] | Iterable[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
