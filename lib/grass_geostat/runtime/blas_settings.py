"""The variables that BLAS reads when NumPy loads it. Nothing here may import NumPy."""

import itertools
import os

THREADS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
AVX2 = {"avx2", "fma"}
AVX512 = AVX2 | {"avx512f", "avx512cd", "avx512bw", "avx512dq", "avx512vl"}


def configure_blas() -> None:
    # Our threads each call BLAS; threads of its own would only fight with them.
    os.environ.update(dict.fromkeys(THREADS, "1"))
    if core_type := openblas_core_type(_first_processor()):
        os.environ.setdefault("OPENBLAS_CORETYPE", core_type)


def openblas_core_type(processor: str) -> str | None:
    """Return OpenBLAS's name for the kernels that suit an entry of /proc/cpuinfo.

    Debian 12's OpenBLAS goes by the model number, and gives a processor that is newer than
    itself the kernels of a Pentium 4. Those are up to five times slower.
    """
    words = set(processor.split())
    if words >= AVX512:
        return "SkylakeX"
    # It knows AMD's processors without AVX-512, and has kernels of their own for them.
    return "Haswell" if words >= AVX2 and "GenuineIntel" in words else None


def _first_processor() -> str:
    try:
        with open("/proc/cpuinfo", errors="replace") as lines:
            return "".join(itertools.takewhile(str.strip, lines))
    except OSError:  # not Linux
        return ""
