"""A model F(x, a) = 0 and its exact Jacobians."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, NoReturn

import casadi
import numpy as np
from numpy.typing import ArrayLike, NDArray

from adaptation.errors import InputError
from adaptation.kernel import CASADI_LOCK, Array, Kernel

__all__ = ["Array", "Model", "shared_names"]

Equations = Callable[[Mapping[str, Any], Mapping[str, Any]], Mapping[str, Any]]

_MAX_BUFFERS = 256


class _Symbols(dict[str, Any]):
    def __missing__(self, name: str) -> NoReturn:
        raise InputError(f"The equations use the unknown name {name}. Declare it as a variable or a parameter.")


class Model:
    """Equations between the variables x of one observation and the parameters a common to all observations.

    >>> mixer = Model(lambda x, a: {"mass": x["feed"] * a["yield"] - x["product"]}, ["feed", "product"], ["yield"])
    >>> residuals, by_variables, by_parameters = mixer.linearise([[10, 8]], [0.9])
    >>> residuals.tolist(), by_variables.tolist(), by_parameters.tolist()
    ([[1.0]], [[[0.9, -1.0]]], [[[10.0]]])
    """

    def __init__(self, equations: Equations, variables: Iterable[str], parameters: Iterable[str] = ()) -> None:
        self.variables = tuple(variables)
        self.parameters = tuple(parameters)
        for name, count in Counter(self.variables + self.parameters).items():
            if count > 1:
                raise InputError(f"{name} is declared twice. Give each variable and parameter its own name.")
        with CASADI_LOCK:
            x = casadi.SX.sym("x", len(self.variables))
            a = casadi.SX.sym("a", len(self.parameters))
            named = equations(
                _Symbols({name: x[i] for i, name in enumerate(self.variables)}),
                _Symbols({name: a[i] for i, name in enumerate(self.parameters)}),
            )
            if not named or not self.variables:
                raise InputError("A model needs at least one equation and one variable.")
            self.equations = tuple(named)
            residuals = casadi.cse(casadi.densify(casadi.vertcat(*map(casadi.SX, named.values()))))
            self.function = casadi.Function("balances", [x, a], [residuals], ["x", "a"], ["F"])
        self._buffers: dict[int, tuple[Any, ...]] = {}

    @cached_property
    def structure(self) -> tuple[NDArray[np.bool_], ...]:
        """Which variables [n, v] and which parameters [n, p] enter each equation."""
        with CASADI_LOCK:
            return tuple(np.array(casadi.DM(self.function.jac_sparsity(0, at), 1), dtype=bool) for at in range(2))

    def residuals_at(self, x: ArrayLike, a: ArrayLike) -> Array:
        """F [n] at one observation."""
        return self._residuals(x, a)

    def linearise_at(self, x: ArrayLike, a: ArrayLike, by_parameters: bool = True) -> tuple[Array, Array, Array]:
        """F [n], dF/dx [n, v] and dF/da [n, p] at one observation. Without `by_parameters` the last is empty."""
        table, n = (self._table if by_parameters else self._short_table)(x, a), len(self.equations)
        split = n + n * len(self.variables)
        return table[:n], table[n:split].reshape(n, -1), table[split:].reshape(n, -1)

    def linearise(self, x: ArrayLike, a: ArrayLike) -> tuple[Array, Array, Array]:
        """F [N, n], dF/dx [N, n, v] and dF/da [N, n, p] at N observations x [N, v] and parameters a [p]."""
        count, n, v, p = len(np.asarray(x)), len(self.equations), len(self.variables), len(self.parameters)
        variables, parameters, kernel = np.empty((count, v)), np.empty((count, p)), self._table
        nonzeros, table = np.empty((count, len(kernel.places))), np.zeros((count, kernel.size))
        variables[:], parameters[:] = x, a
        with CASADI_LOCK:
            buffer, evaluate, _ = self._buffers.get(count) or self._add_buffer(count)
            buffer.set_arg(0, variables.data)
            buffer.set_arg(1, parameters.data)
            buffer.set_res(0, nonzeros.data)
            evaluate()
        table[:, kernel.places] = nonzeros
        return table[:, :n], table[:, n : n + n * v].reshape(count, n, v), table[:, n + n * v :].reshape(count, n, p)

    @cached_property
    def _residuals(self) -> Kernel:
        return Kernel(self.function)

    @cached_property
    def slopes(self) -> casadi.Function:
        """F, dF/dx and dF/da, for building other CasADi functions."""
        with CASADI_LOCK:
            x, a = self.function.sx_in()
            residuals = self.function(x, a)
            both = casadi.jacobian(residuals, casadi.vertcat(x, a))
            return casadi.Function("slopes", [x, a], [residuals, both[:, : x.numel()], both[:, x.numel() :]])

    @cached_property
    def _table(self) -> Kernel:
        return Kernel.traced(self.slopes, len(self.variables), len(self.parameters))

    @cached_property
    def _short_table(self) -> Kernel:
        return Kernel.traced(lambda x, a: self.slopes(x, a)[:2], len(self.variables), len(self.parameters))

    def _add_buffer(self, count: int) -> tuple[Any, ...]:
        if len(self._buffers) >= _MAX_BUFFERS:
            self._buffers.clear()
        mapped = self._table.function.map(count)
        self._buffers[count] = (*mapped.buffer(), mapped)
        return self._buffers[count]

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_buffers": {}}


def shared_names(mine: Sequence[str], theirs: Sequence[str]) -> tuple[list[int], list[int]]:
    """The positions in each of the names that are in both.

    >>> shared_names(["a", "b", "c"], ["c", "a"])
    ([0, 2], [1, 0])
    """
    at = {name: index for index, name in enumerate(theirs)}
    return [index for index, name in enumerate(mine) if name in at], [at[name] for name in mine if name in at]
