"""Matrix products and factors by scipy's BLAS and LAPACK.

Windows' numpy is built without BLAS, and multiplies matrices far more slowly. scipy always has one, but its
Python wrappers hold the interpreter's lock. So the routines are called by the addresses that scipy offers to Cython.
They count in columns, and so see each of our arrays as its transpose.
"""

from __future__ import annotations

import ctypes
from functools import cache, lru_cache
from typing import Any, cast

import numpy as np
from scipy.linalg import cython_blas, cython_lapack

from ..arrays import FloatArray

_ONE, _ZERO = (ctypes.byref(ctypes.c_double(value)) for value in (1.0, 0.0))
_name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
_address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


@cache
def _routine(name: str) -> Any:
    capsule = {**cython_blas.__pyx_capi__, **cython_lapack.__pyx_capi__}[name]
    signature = _name_of(capsule)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * (signature.count(b",") + 1))(_address_of(capsule, signature))


@lru_cache(maxsize=4096)
def _size(value: int) -> Any:
    """Eight bytes, lowest first, read rightly whether the library's integers have 32 bits or 64."""
    return ctypes.byref(ctypes.c_int64(value))


def _address(array: FloatArray) -> int:
    # The first way is four times as quick, but takes only an array that can be written.
    return (
        ctypes.addressof(ctypes.c_char.from_buffer(cast(Any, array)))
        if array.flags.writeable and array.size
        else array.ctypes.data
    )


def _operand(matrix: FloatArray) -> tuple[FloatArray, bytes]:
    """The matrix with its rows in a block, and whether that is its transpose."""
    if matrix.dtype == np.float64 and matrix.flags.f_contiguous and not matrix.flags.c_contiguous:
        return matrix.T, b"T"
    return np.ascontiguousarray(matrix, dtype=np.float64), b"N"


def product(left: FloatArray, right: FloatArray) -> FloatArray:
    """``left @ right`` for two matrices."""
    rows, inner = left.shape
    columns = right.shape[1]
    if inner != len(right):
        raise ValueError(f"matrices of shapes {left.shape} and {right.shape} cannot be multiplied")
    if not rows * inner * columns:
        return np.zeros((rows, columns))
    result = np.empty((rows, columns))
    a, turn_a = _operand(right)
    b, turn_b = _operand(left)
    sizes = _size(columns), _size(rows), _size(inner)
    operands = _address(a), _size(a.shape[1]), _address(b), _size(b.shape[1])
    _routine("dgemm")(turn_a, turn_b, *sizes, _ONE, *operands, _ZERO, _address(result), _size(columns))
    return result


class Factor:
    """The Cholesky factor L of a positive definite matrix, which it overwrites. Raises ``LinAlgError`` otherwise.

    The methods take vectors as the rows of a matrix, and overwrite that too.
    """

    def __init__(self, matrix: FloatArray) -> None:
        self._matrix = self._change("dpotrf", self._rows(matrix, len(matrix)))
        # OpenBLAS does not test for NaN. Any that it read has reached the diagonal.
        if not np.isfinite(self._matrix.diagonal()).all():
            raise np.linalg.LinAlgError("the matrix holds numbers that are not finite")
        self._inverse: Any = None

    @staticmethod
    def _rows(rows: FloatArray, length: int) -> FloatArray:
        if not (rows.dtype == np.float64 and rows.flags.c_contiguous and rows.shape[1:] == (length,)):
            raise ValueError(f"rows of {length} numbers, in one block, are needed")
        return rows

    @staticmethod
    def _change(name: str, matrix: FloatArray, *options: bytes) -> FloatArray:
        status = ctypes.c_int64(0)
        size = _size(len(matrix))
        _routine(name)(b"L", *options, size, _address(matrix), size, ctypes.byref(status))
        if status.value:
            raise np.linalg.LinAlgError("the matrix is not positive definite")
        return matrix

    def _apply(self, name: str, matrix: FloatArray, turn: bytes, rows: FloatArray) -> FloatArray:
        size = _size(len(matrix))
        block = _address(self._rows(rows, len(matrix)))
        _routine(name)(b"L", b"L", turn, b"N", size, _size(len(rows)), _ONE, _address(matrix), size, block, size)
        return rows

    def prepare_for_many(self) -> None:
        """Invert the factor, after which whitening takes about half the time."""
        if self._inverse is None:
            self._inverse = self._change("dtrtri", self._matrix.copy(), b"N")

    def whiten(self, rows: FloatArray) -> FloatArray:
        """L⁻¹ times each."""
        if self._inverse is None:
            return self._apply("dtrsm", self._matrix, b"N", rows)
        return self._apply("dtrmm", self._inverse, b"N", rows)

    def finish_solving(self, rows: FloatArray) -> FloatArray:
        """L⁻ᵀ times each, which turns a whitened vector into the solution of the system."""
        return self._apply("dtrsm", self._matrix, b"T", rows)

    def colour(self, rows: FloatArray) -> FloatArray:
        """L times each."""
        return self._apply("dtrmm", self._matrix, b"N", rows)

    def precisions(self) -> FloatArray:
        """The diagonal of the matrix's inverse."""
        self.prepare_for_many()
        upper = np.triu(self._inverse)
        return np.einsum("ij,ij->i", upper, upper)
