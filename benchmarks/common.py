"""What the benchmarks share: the library on the path, and Markdown tables."""

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(CHECKOUT / "lib"))

from grass_geostat.runtime.blas_settings import configure_blas  # noqa: E402

# The peers get BLAS's threads as they were, but the same kernels as we do.
ORIGINAL_ENVIRONMENT = dict(os.environ)
configure_blas()
ORIGINAL_ENVIRONMENT |= {name: os.environ[name] for name in {"OPENBLAS_CORETYPE"} & set(os.environ)}


def print_header(*titles: str) -> None:
    print()
    print_row(titles)
    print_row(["---"] * len(titles))


def print_row(cells: Sequence[object] | Iterable[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
