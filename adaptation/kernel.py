"""Small calculations, made cheap to repeat. On arrays this small the calls cost more than the arithmetic."""

import threading
from collections.abc import Callable
from typing import Any, Self

import casadi
import numpy as np
from numpy.typing import ArrayLike, NDArray

__all__ = ["Array", "Kernel", "add_to_diagonal", "clipped", "outer"]

Array = NDArray[np.float64]

# CasADi shares symbols and reference counts between all its objects, so only one thread at a time may use it.
CASADI_LOCK = threading.RLock()


class Kernel:
    """A CasADi function of vectors, wired once to arrays of its own. Its virtual machine needs no compiler.

    >>> Kernel.traced(lambda x, y: [x + y, x * y], 2, 1)([1, 2], 3).tolist()
    [4.0, 5.0, 3.0, 6.0]
    """

    def __init__(self, function: casadi.Function) -> None:
        self.function = function
        self.inputs = [np.zeros(function.numel_in(at)) for at in range(function.n_in())]
        self.output = np.zeros(function.numel_out(0))
        with CASADI_LOCK:
            self._buffer, self.run = function.buffer()
            """`run` works out `output` from `inputs`, in place. Hold CASADI_LOCK from filling them to reading it."""
            for at, array in enumerate(self.inputs):
                self._buffer.set_arg(at, array.data)
            self._buffer.set_res(0, self.output.data)

    @classmethod
    def of(cls, inputs: list[casadi.SX], outputs: list[casadi.SX]) -> Self:
        """The outputs follow each other in one vector, and a matrix goes by rows."""
        with CASADI_LOCK:
            joined = casadi.veccat(*(casadi.densify(output.T) for output in outputs))
            return cls(casadi.Function("kernel", inputs, [joined], {"cse": True}))

    @classmethod
    def traced(cls, function: Callable[..., Any], *sizes: int) -> Self:
        """Of a Python function that takes vectors of these sizes, and gives a list of outputs."""
        with CASADI_LOCK:
            inputs = [casadi.SX.sym("input", size) for size in sizes]
            return cls.of(inputs, function(*inputs))

    def __call__(self, *inputs: ArrayLike) -> Array:
        with CASADI_LOCK:
            for own, given in zip(self.inputs, inputs, strict=True):
                own[:] = given
            self.run()
            return self.output.copy()

    def __reduce__(self) -> tuple[Any, ...]:
        return Kernel, (self.function,)


def clipped(values: Array, low: ArrayLike, high: ArrayLike) -> Array:
    """`np.clip`, without the checks that make it three times as slow."""
    return np.minimum(np.maximum(values, low), high)


def outer(first: Array, second: Array) -> Array:
    """`np.outer` through BLAS, which is faster than broadcasting."""
    return first[:, None].dot(second[None])


def add_to_diagonal(matrix: Array, values: Array) -> None:
    """In place, on a square matrix that is contiguous."""
    matrix.ravel("K")[:: len(matrix) + 1] += values
