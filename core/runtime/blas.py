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
from .versions import NUMPY_HAS_BLAS

#: A call of fewer operations takes only some microseconds.
_BRIEF = 100_000
#: By the bytes of a number: the first letter of its routines, and one and zero as they take them.
_KINDS = {
    ctypes.sizeof(kind): (letter, ctypes.byref(kind(1.0)), ctypes.byref(kind(0.0)))
    for letter, kind in (("s", ctypes.c_float), ("d", ctypes.c_double))
}
_name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
_address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


@cache
def _routine(name: str, is_brief: bool = False) -> Any:
    """A call that ``is_brief`` keeps the interpreter's lock, since getting it back would take longer than the call."""
    capsule = {**cython_blas.__pyx_capi__, **cython_lapack.__pyx_capi__}[name]
    signature = _name_of(capsule)
    prototype = ctypes.PYFUNCTYPE if is_brief else ctypes.CFUNCTYPE
    return prototype(None, *[ctypes.c_void_p] * (signature.count(b",") + 1))(_address_of(capsule, signature))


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


def _addresses(stack: FloatArray) -> range:
    """The memory addresses of the matrices (..., rows, columns) in one block."""
    size = stack.shape[-2] * stack.shape[-1] * stack.itemsize
    first = _address(stack)
    return range(first, first + stack.nbytes, size or 1)


def _operand(matrix: FloatArray, kind: Any) -> tuple[FloatArray, bytes]:
    """The matrix with its rows in a block, and whether that is its transpose."""
    if matrix.dtype == kind and not matrix.flags.c_contiguous and matrix.swapaxes(-1, -2).flags.c_contiguous:
        return matrix.swapaxes(-1, -2), b"T"
    return np.ascontiguousarray(matrix, dtype=kind), b"N"


def _usable(matrix: FloatArray, kind: Any) -> FloatArray:
    """The matrix in a form that BLAS can take."""
    block, turn = _operand(matrix, kind)
    return block.swapaxes(-1, -2) if turn == b"T" else block


def _kind_of(array: FloatArray) -> type:
    return np.float32 if array.dtype == np.float32 else np.float64


def product(left: FloatArray, right: FloatArray, kind: Any = np.float64) -> FloatArray:
    """``left @ right`` for two matrices, or two stacks of as many. The arithmetic is of this ``kind``."""
    *stack, rows, inner = left.shape
    columns = right.shape[-1]
    if right.shape[:-1] != (*stack, inner):
        raise ValueError(f"matrices of shapes {left.shape} and {right.shape} cannot be multiplied")
    if not left.size * columns:
        return np.zeros((*stack, rows, columns))
    if stack and NUMPY_HAS_BLAS:
        # This gives up the interpreter's lock only once for the whole stack.
        return np.matmul(_usable(left, kind), _usable(right, kind))
    result = np.empty((*stack, rows, columns), dtype=kind)
    letter, one, zero = _KINDS[result.itemsize]
    multiply = _routine(letter + "gemm")
    a, turn_a = _operand(right, kind)
    b, turn_b = _operand(left, kind)
    sizes = _size(columns), _size(rows), _size(inner)
    width_a = _size(a.shape[-1])
    width_b = _size(b.shape[-1])
    for at_a, at_b, at_result in zip(_addresses(a), _addresses(b), _addresses(result)):
        multiply(turn_a, turn_b, *sizes, one, at_a, width_a, at_b, width_b, zero, at_result, sizes[0])
    return result


class Factor:
    """The Cholesky factor L of a positive definite matrix, which it overwrites. Raises ``LinAlgError`` otherwise.

    The methods take vectors as the rows of a matrix, and overwrite that too. A stack of matrices has a stack of
    factors, and takes a stack of such rows. A matrix of 32 bits has a factor of 32 bits.
    """

    def __init__(self, matrix: FloatArray) -> None:
        self._shape = matrix.shape
        self.kind = _kind_of(matrix)
        self._matrix = self._change("potrf", self._rows(matrix, self.kind))
        # OpenBLAS does not test for NaN. Any that it read has reached the diagonal.
        if not np.isfinite(self._matrix.diagonal(axis1=-2, axis2=-1)).all():
            raise np.linalg.LinAlgError("the matrix holds numbers that are not finite")
        self._inverse: Any = None

    def _rows(self, rows: FloatArray, kind: Any) -> FloatArray:
        fits = rows.ndim > 1 and (*rows.shape[:-2], rows.shape[-1]) == self._shape[:-1]
        if not (rows.dtype == kind and rows.flags.c_contiguous and fits):
            raise ValueError(f"rows of {self._shape[-1]} numbers, in one block, are needed")
        return rows

    @staticmethod
    def _change(name: str, matrix: FloatArray, *options: bytes) -> FloatArray:
        status = ctypes.c_int64(0)
        size = _size(matrix.shape[-1])
        routine = _routine(_KINDS[matrix.itemsize][0] + name)
        for address in _addresses(matrix):
            routine(b"L", *options, size, address, size, ctypes.byref(status))
            if status.value:
                raise np.linalg.LinAlgError("the matrix is not positive definite")
        return matrix

    def _apply(self, name: str, matrix: FloatArray, turn: bytes, rows: FloatArray) -> FloatArray:
        letter, one, _ = _KINDS[matrix.itemsize]
        routine = _routine(letter + name, rows.shape[-2] * matrix.shape[-1] ** 2 < _BRIEF)
        size = _size(matrix.shape[-1])
        count = _size(rows.shape[-2])
        for factor, block in zip(_addresses(matrix), _addresses(self._rows(rows, matrix.dtype))):
            routine(b"L", b"L", turn, b"N", size, count, one, factor, size, block, size)
        return rows

    def prepare_for_many(self) -> None:
        """Invert the factor, after which whitening is quicker."""
        if self._inverse is None:
            self._inverse = self._change("trtri", self._matrix.copy(), b"N")

    def whiten(self, rows: FloatArray) -> FloatArray:
        """L⁻¹ times each. Rows of 32 bits stay so."""
        kind = _kind_of(rows)
        if self._inverse is None:
            return self._apply("trsm", self._matrix.astype(kind, copy=False), b"N", rows)
        return self._apply("trmm", self._inverse.astype(kind, copy=False), b"N", rows)

    def finish_solving(self, rows: FloatArray) -> FloatArray:
        """L⁻ᵀ times each, which turns a whitened vector into the solution of the system."""
        return self._apply("trsm", self._matrix, b"T", rows)

    def colour(self, rows: FloatArray) -> FloatArray:
        """L times each."""
        return self._apply("trmm", self._matrix, b"N", rows)

    def conditional_weights(self, count: int) -> FloatArray:
        """The rows (count, size) that give the last so many of normal variables with this covariance.

        They apply to the values of the others, and then to independent normal numbers.
        """
        size = self._shape[-1]
        rows = self._matrix[..., -count:].swapaxes(-1, -2).copy()
        np.copyto(rows[..., -count:], 0.0, where=~np.tri(count, dtype=bool))
        sizes = _size(size - count), _size(count)
        one = _KINDS[rows.itemsize][1]
        for factor, block in zip(_addresses(self._matrix), _addresses(rows)):
            _routine("dtrsm")(b"L", b"L", b"T", b"N", *sizes, one, factor, _size(size), block, _size(size))
        return rows

    @property
    def log_determinant(self) -> float:
        """The logarithm of the matrix's determinant."""
        return 2 * float(np.log(self._matrix.diagonal()).sum())

    def precisions(self) -> FloatArray:
        """The diagonal of the matrix's inverse."""
        self.prepare_for_many()
        upper = np.triu(self._inverse)
        return np.einsum("...ij,...ij->...i", upper, upper)
