"""One solution of the balances, and how it follows its inputs."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import casadi as ca
import numpy as np

from adaptation import Model
from adaptation.kernel import Array, Kernel, pivots_of, solved
from bof.model.balances import SETTLES
from bof.model.converter_model import AT_AIM_CARBON, ConverterModel
from bof.model.seen import Ranges


class Point:
    """`point["steel_t"]` reads a variable or an output. Outputs and slopes are worked out when first asked for."""

    def __init__(self, model: ConverterModel, values: Array, parameters: Array, seen: Ranges) -> None:
        self.model, self.values, self.parameters, self._seen = model, values, parameters, seen
        self._slopes: tuple[Array, ...] = ()

    def __getitem__(self, name: str) -> float:
        try:
            return self.values.item(self.model.index[name])
        except KeyError:
            return self.outputs[name]

    def is_at(self, values: Array, parameters: Array, seen: Ranges) -> bool:
        return self.parameters is parameters and self._seen is seen and self.values.tobytes() == values.tobytes()

    def results(self) -> dict[str, float]:
        """Those of AT_AIM_CARBON."""
        return dict(zip(AT_AIM_CARBON, self.values[self.model.columns(AT_AIM_CARBON)].tolist(), strict=True))

    @cached_property
    def outputs(self) -> dict[str, float]:
        found = self.model.outputs.residuals_at(self.values, self.parameters)
        return dict(zip(self.model.outputs.equations, found.tolist(), strict=True))

    @property
    def by_variables(self) -> Array:
        """dF/dx, [equations, variables]."""
        return (self._slopes or self._linearise())[0][: len(self.values)].T

    @property
    def by_parameters(self) -> Array:
        """dF/da, [equations, parameters]."""
        return (self._slopes or self._linearise())[0][len(self.values) :].T

    @property
    def response(self) -> Array:
        """The change of each of AT_AIM_CARBON that cancels a unit residual of each equation."""
        return (self._slopes or self._linearise())[1]

    @property
    def effects(self) -> Array:
        """How AT_AIM_CARBON follow each variable and then each parameter, [variables + parameters, results]."""
        return (self._slopes or self._linearise())[2]

    def response_of(self, unknown: Sequence[str]) -> Array:
        """`response`, for any unknowns."""
        return -np.linalg.inv(self.by_variables.take(self.model.columns(unknown), 1)).astype(float)

    def moves(self, given: str, unknown: Sequence[str] = AT_AIM_CARBON) -> Array:
        """How each unknown follows one given variable."""
        if unknown is AT_AIM_CARBON:
            return self.effects[self.model.index[given]]
        return self.response_of(unknown).dot(self.by_variables[:, self.model.index[given]])

    def slopes(self, given: str, unknown: Sequence[str] = AT_AIM_CARBON) -> dict[str, float]:
        """The `moves` by name."""
        return dict(zip(unknown, self.moves(given, unknown).tolist(), strict=True))

    def slope(self, result: str, given: str) -> float:
        """One of the `slopes` when the blow stops on carbon."""
        return self.effects.item(self.model.index[given], AT_AIM_CARBON.index(result))

    def jacobian(self, results: Sequence[str], given: Sequence[str]) -> Array:
        """How results and outputs follow the given variables when the blow stops on carbon, [results, given]."""
        model, columns = self.model, self.model.columns(given)
        moves = np.zeros((len(model.variables), len(given)))
        moves[columns, range(len(given))] = 1
        moves[model.columns(AT_AIM_CARBON)] = self.effects[columns].T
        outputs = model.outputs.linearise_at(self.values, self.parameters)[1] @ moves
        at = model.outputs.equations.index
        return np.array([moves[model.index[name]] if name in model.index else outputs[at(name)] for name in results])

    def _linearise(self) -> tuple[Array, ...]:
        kernel, n = _slopes_of(self.model, self.model.balances.at(self.values)), len(AT_AIM_CARBON)
        table = kernel(self.values, self.parameters, self._seen.low, self._seen.high).reshape(-1, n)
        slopes, response = table[:-n], table[-n:]
        self._slopes = slopes, response, slopes.dot(response.T)
        return self._slopes


@lru_cache(maxsize=16)
def _slopes_of(model: ConverterModel, balances: Model) -> Kernel:
    def slopes(x: ca.SX, a: ca.SX, low: ca.SX, high: ca.SX) -> list[ca.SX]:
        _, by_variables, by_parameters = balances.slopes(x, a)
        # Beyond its range a material takes its reference along, which leaves the textbook's slope.
        for at in np.flatnonzero(model.is_material).tolist():
            own, reference = int(model.input_columns[at]), int(model.reference_columns[at])
            by_variables[:, own] += ca.logic_or(x[own] <= low[at], x[own] >= high[at]) * by_variables[:, reference]
        square, identity = by_variables[:, model.columns(AT_AIM_CARBON).tolist()], ca.SX.eye(len(AT_AIM_CARBON))
        return [by_variables.T, by_parameters.T, solved(square, -identity, pivots_of(AT_AIM_CARBON, SETTLES))]

    return Kernel.traced(slopes, len(model.variables), len(model.parameters), *[len(model.inputs)] * 2)
