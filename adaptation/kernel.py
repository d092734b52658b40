"""Small calculations, made cheap to repeat. On arrays this small the calls cost more than the arithmetic."""

import threading
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any, Self

import casadi
import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

try:
    # What `np.linalg.inv` calls, after checks that take as long. Where that raises LinAlgError, this
    # gives NaN and a floating-point warning.
    from numpy.linalg._umath_linalg import inv as inverted
except ImportError:
    from numpy.linalg import inv as inverted  # type: ignore[assignment]

__all__ = [
    "Array",
    "Kernel",
    "add_to_diagonal",
    "clipped",
    "column_sums",
    "identity",
    "inverse_root",
    "inverted",
    "largest",
    "outer",
    "pivots_of",
    "solved",
]

Array = NDArray[np.float64]

# CasADi shares symbols and reference counts between all its objects, so only one thread at a time may use it.
CASADI_LOCK = threading.RLock()
_SMALL_ROWS = 80
_ones = lru_cache(maxsize=32)(np.ones)


class Kernel:
    """A CasADi function of vectors, wired once to arrays of its own. Its virtual machine needs no compiler.

    >>> Kernel.traced(lambda x, y: [x + y, x * y], 2, 1)([1, 2], 3).tolist()
    [4.0, 5.0, 3.0, 6.0]
    """

    def __init__(self, function: casadi.Function) -> None:
        self.function = function
        self.inputs = [np.zeros(function.numel_in(at)) for at in range(function.n_in())]
        self.output = np.zeros(function.nnz_out(0))
        """Without the entries that are always zero, which would each cost the machine an instruction."""
        with CASADI_LOCK:
            self.size, self.places = function.numel_out(0), np.array(function.sparsity_out(0).find(), dtype=np.intp)
            self._buffer, self.run = function.buffer()
            """`run` works out `output` from `inputs`, in place. Hold CASADI_LOCK from filling them to reading it."""
            for at, array in enumerate(self.inputs):
                self._buffer.set_arg(at, array.data)
            self._buffer.set_res(0, self.output.data)

    @classmethod
    def of(cls, inputs: list[casadi.SX], outputs: list[casadi.SX]) -> Self:
        """The outputs follow each other in one vector, and a matrix goes by rows."""
        with CASADI_LOCK:
            joined = casadi.veccat(*(output.T for output in outputs))
            return cls(casadi.Function("kernel", inputs, [joined], {"cse": True}))

    @classmethod
    def traced(cls, function: Callable[..., Any], *sizes: int) -> Self:
        """Of a Python function that takes vectors of these sizes, and gives a list of outputs."""
        with CASADI_LOCK:
            inputs = [casadi.SX.sym("input", size) for size in sizes]
            return cls.of(inputs, function(*inputs))

    def __call__(self, *inputs: ArrayLike) -> Array:
        with CASADI_LOCK:
            for at, own in enumerate(self.inputs):
                own[...] = inputs[at]
            self.run()
            if len(self.output) == self.size:
                return self.output.copy()
            whole = np.zeros(self.size)
            whole[self.places] = self.output
            return whole

    def __reduce__(self) -> tuple[Any, ...]:
        return Kernel, (self.function,)


def clipped(values: Array, low: ArrayLike, high: ArrayLike) -> Array:
    """`np.clip`, without the checks that make it three times as slow."""
    return np.minimum(np.maximum(values, low), high)


@lru_cache(maxsize=32)
def identity(size: int) -> Array:
    """Shared, and so read-only."""
    matrix = np.eye(size)
    matrix.setflags(write=False)
    return matrix


def largest(values: Array) -> float:
    """`values.max()` in a quarter of the time. NaN if there is one."""
    return values.item(values.argmax())


def column_sums(matrix: Array) -> Array:
    """`matrix.sum(axis=0)` through BLAS, which is faster."""
    return _ones(len(matrix)).dot(matrix)


def outer(first: Array, second: Array) -> Array:
    """`np.outer` through BLAS, which is faster than broadcasting."""
    return first[:, None].dot(second[None])


def add_to_diagonal(matrix: Array, values: Array) -> None:
    """In place, on a square matrix that is contiguous."""
    matrix.ravel("K")[:: len(matrix) + 1] += values


def inverse_root(matrix: Array) -> Array | None:
    """R such that R Rᵀ is the inverse. None unless the matrix is positive definite."""
    try:
        factor = np.linalg.cholesky(matrix).T
    except np.linalg.LinAlgError:
        return None
    # On a small matrix, scipy's triangular inverse takes longer to import than it saves on a whole history.
    return np.asarray(inverted(factor) if len(factor) <= _SMALL_ROWS else scipy.linalg.lapack.dtrtri(factor)[0])


def pivots_of(unknown: Sequence[str], settles: Sequence[Sequence[str]]) -> dict[int, int]:
    """For each equation, the place of the first unknown among the variables that it chiefly settles."""
    firsts = (next((name for name in names if name in unknown), None) for names in settles)
    return {row: unknown.index(name) for row, name in enumerate(firsts) if name}


def solved(matrix: casadi.SX, right: casadi.SX, pivots: Mapping[int, int]) -> casadi.SX:
    """matrix⁻¹ right, by Gaussian elimination. CasADi's own QR takes five times the arithmetic.

    `pivots` gives a column for each row, or for all but one.
    """
    size, table = matrix.size1(), casadi.horzcat(matrix, right)
    rows: list[dict[int, casadi.SX]] = [{} for _ in range(size)]
    for row, column, entry in zip(*table.sparsity().get_triplet(), table.nonzeros(), strict=True):
        rows[row][column] = entry
    left, order = dict(pivots), []
    last = zip(sorted({*range(size)} - pivots.keys()), sorted({*range(size)} - {*pivots.values()}), strict=True)
    waiting = {*range(size)}
    while waiting:
        # Markowitz's rule: the pivot that fills in the least goes first.
        fill = {
            row: len(rows[row]) * sum(column in rows[one] for one in waiting if one != row)
            for row, column in left.items()
        }
        row, column = min(left.items(), key=lambda pivot: fill[pivot[0]]) if left else next(last)
        left.pop(row, None)
        waiting.remove(row)
        pivot = rows[row].pop(column, casadi.SX(0))
        rows[row] = {at: entry / pivot for at, entry in rows[row].items()}
        order.append((row, column))
        for other in (rows[one] for one in sorted(waiting) if column in rows[one]):
            factor = other.pop(column)
            other.update({at: other.get(at, 0) - factor * entry for at, entry in rows[row].items()})
    solution = dict(enumerate(casadi.vertsplit(-casadi.SX.eye(right.size2())), size))
    for row, column in reversed(order):
        solution[column] = -sum((entry * solution[at] for at, entry in rows[row].items()), casadi.SX(1, right.size2()))
    return casadi.vertcat(*(solution[column] for column in range(size)))
