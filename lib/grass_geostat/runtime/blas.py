"""Triangular factors and products that let other threads run.

SciPy's wrappers hold the interpreter lock. SciPy also exports the bare routines for
Cython, and ctypes releases the lock around them.
"""

import ctypes
import functools
from typing import Any

import numpy as np
from scipy.linalg import cython_blas, cython_lapack

from grass_geostat.runtime.arrays import Floats

SMALL_TRIANGLE = 48
_ONE, _MINUS_ONE = (ctypes.byref(ctypes.c_double(each)) for each in (1, -1))


@functools.cache
def _routine(library: Any, routine: str) -> tuple[Any, Any]:
    """Return the routine, and its integer type."""
    capsule = library.__pyx_capi__[routine]
    get_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
    get_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    signature = get_name(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
    address = get_pointer(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, signature)
    # SciPy's BLAS may use 64-bit integers. Assume so unless the signature says `int`: on a
    # little-endian machine, a 32-bit routine reads the same value from a 64-bit integer.
    integer = ctypes.c_int if b", int *" in signature else ctypes.c_int64
    arguments = [ctypes.c_void_p] * (signature.count(b",") + 1)
    return ctypes.CFUNCTYPE(None, *arguments)(address), integer


def factorize(matrix: Floats) -> bool:
    """Put the Cholesky factor into the lower half of a column-major matrix, in place.

    Return whether the matrix is positive definite. The upper half is unchanged.
    """
    return _on_square("dpotrf", [b"L"], matrix)


def invert_triangle(lower: Floats) -> None:
    """Invert the lower half of a matrix that is stored by columns, in place."""
    _check_layout(lower)
    invert, integer = _routine(cython_lapack, "dtrtri")
    multiply = _routine(cython_blas, "dtrmm")[0]
    first, size = lower.ctypes.data, len(lower)

    def given(number: int) -> Any:
        return ctypes.byref(integer(number))

    def at(row: int, column: int) -> tuple[int, Any]:
        return first + 8 * (row + size * column), given(size)

    def by_halves(start: int, end: int) -> None:
        """OpenBLAS multiplies triangles three times as fast as it inverts them."""
        if end - start <= SMALL_TRIANGLE:
            invert(b"L", b"N", given(end - start), *at(start, start), given(0))
            return
        middle = (start + end) // 2
        by_halves(start, middle)
        by_halves(middle, end)
        shape, corner = (given(end - middle), given(middle - start)), at(middle, start)
        multiply(b"R", b"L", b"N", b"N", *shape, _MINUS_ONE, *at(start, start), *corner)
        multiply(b"L", b"L", b"N", b"N", *shape, _ONE, *at(middle, middle), *corner)

    by_halves(0, size)


def square_triangle(lower: Floats) -> None:
    """Put the lower half of `lower.T @ lower` in its place. It is stored by columns."""
    _on_square("dlauum", [b"L"], lower)


def solve_triangle(lower: Floats, columns: Floats, transposed: bool = False) -> Floats:
    """Solve with the lower half of a matrix that is stored by columns, or its transpose."""
    result = np.array(columns, dtype=float, order="F")
    if result.size:
        _check_layout(lower)
        call, integer = _routine(cython_blas, "dtrsm")
        order, count = (ctypes.byref(integer(each)) for each in (len(lower), result[0].size))
        flags = b"L", b"L", b"T" if transposed else b"N", b"N"
        call(*flags, order, count, _ONE, lower.ctypes.data, order, result.ctypes.data, order)
    return result


def _check_layout(matrix: Floats) -> None:
    if not (matrix.flags.f_contiguous and matrix.dtype == float):
        raise ValueError("BLAS needs doubles, stored by columns")


def _on_square(routine: str, flags: list[bytes], matrix: Floats) -> bool:
    _check_layout(matrix)
    call, integer = _routine(cython_lapack, routine)
    order, failed = ctypes.byref(integer(len(matrix))), integer()
    call(*flags, order, matrix.ctypes.data, order, ctypes.byref(failed))
    return not failed.value


def multiply_by_triangle(rows: Floats, lower: Floats, transposed: bool = False) -> Floats:
    """Replace each row by its product with `lower`, or with its transpose. Return the rows."""
    if rows.size == 0:
        return rows
    size = len(lower)
    fits = rows.shape[1] == size and rows.strides[1] == 8 and lower.flags.f_contiguous
    if not (fits and rows.dtype == lower.dtype == float and rows.strides[0] >= 8 * size):
        rows[:] = rows @ (lower if transposed else lower.T)
        return rows
    call, integer = _routine(cython_blas, "dtrmm")
    lengths = size, len(rows), rows.strides[0] // 8
    order, count, step = (ctypes.byref(integer(each)) for each in lengths)
    flags = b"L", b"L", b"T" if transposed else b"N", b"N"
    call(*flags, order, count, _ONE, lower.ctypes.data, order, rows.ctypes.data, step)
    return rows
