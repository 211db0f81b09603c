"""How functions are compiled. Importing this imports Numba.

Numba's cache notices a change only in a function's own file, though a kernel holds the code and
constants of all that it calls. So here the cache is keyed by all of the package's sources.
"""

import contextlib
import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit
from numba.core.caching import FunctionCache, IndexDataCacheFile

PACKAGE = Path(__file__).parent.parent
COMMON = {"error_model": "numpy", "no_cfunc_wrapper": True}
# Kernels with no writable cache folder, which every process must compile again.
uncached: set[str] = set()


@functools.cache
def _sources_digest() -> str:
    digest = hashlib.sha256()
    for path in sorted(PACKAGE.rglob("*.py")):
        with contextlib.suppress(OSError):  # such as an editor's lock
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


class _CacheFiles(IndexDataCacheFile):
    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:  # a damaged pickle can raise anything
            return {}


class _Cache(FunctionCache):
    """With `cache=True`, a read-only home, a full disk or a damaged file would end the job."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        key = _sources_digest()
        self._cache_file = _CacheFiles(self.cache_path, f"{self._impl.filename_base}.{key}", key)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # another user's files, or damaged ones
            return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            super().save_overload(*arguments)
        except OSError:
            uncached.add(self._name)
        for path in list(Path(self.cache_path).glob("*.nb[ic]")):
            if _sources_digest() not in path.name:
                with contextlib.suppress(OSError):
                    path.unlink()


def _cached(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    def decorate(function: Callable[..., Any]) -> Any:
        compiled = njit(nogil=True, **COMMON, **options)(function)
        try:
            compiled._cache = _Cache(function)
        except RuntimeError:  # Numba found no folder that it may write to
            uncached.add(repr(function))
        return compiled

    return decorate


# For kernels that allocate arrays.
allocating_kernel = _cached()
# For kernels that allocate none. They skip reference counting, over which threads contend.
kernel = _cached(_nrt=False)
# For what only kernels call. Python must not: it has no wrapper, which is slow to compile.
subroutine = njit(**COMMON, _nrt=False, no_cpython_wrapper=True)
# The same, but inlined. LLVM does that much faster than Numba's own `inline`.
inlined = njit(**COMMON, _nrt=False, no_cpython_wrapper=True, forceinline=True)
