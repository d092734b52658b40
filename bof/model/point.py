"""One solution of the balances, and how it follows its inputs."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from adaptation.model import Array
from bof.model.converter_model import AT_AIM_CARBON, ConverterModel
from bof.model.seen import Ranges


class Point:
    """`point["steel_t"]` reads a variable or an output. Outputs and slopes are worked out when first asked for."""

    def __init__(self, model: ConverterModel, values: Array, parameters: Array, seen: Ranges) -> None:
        self.model, self.values, self.parameters, self._seen = model, values, parameters, seen
        self._jacobians: tuple[Array, Array] | None = None
        self._responses: dict[tuple[str, ...], Array] = {}
        self._moves: dict[tuple[str, ...], Array] = {}

    def __getitem__(self, name: str) -> float:
        at = self.model.index.get(name)
        return self.outputs[name] if at is None else self.values.item(at)

    @cached_property
    def outputs(self) -> dict[str, float]:
        found = self.model.outputs.residuals_at(self.values, self.parameters)
        return dict(zip(self.model.outputs.equations, found.tolist(), strict=True))

    @property
    def by_variables(self) -> Array:
        """dF/dx, [equations, variables]."""
        return (self._jacobians or self._linearise())[0]

    @property
    def by_parameters(self) -> Array:
        """dF/da, [equations, parameters]."""
        return (self._jacobians or self._linearise())[1]

    def response(self, unknown: Sequence[str]) -> Array:
        """The change of the unknowns that cancels a unit residual of each equation, [unknowns, equations]."""
        if (key := tuple(unknown)) not in self._responses:
            self._responses[key] = -np.linalg.inv(self.by_variables.take(self.model.columns(key), 1))  # type: ignore[assignment]
        return self._responses[key]

    def moves(self, unknown: Sequence[str], given: str) -> Array:
        """How each unknown follows one given variable."""
        if (key := (given, *unknown)) not in self._moves:
            self._moves[key] = self.response(unknown).dot(self.by_variables[:, self.model.index[given]])
        return self._moves[key]

    def slopes(self, unknown: Sequence[str], given: str) -> dict[str, float]:
        """The `moves` by name."""
        return dict(zip(unknown, self.moves(unknown, given).tolist(), strict=True))

    def jacobian(self, results: Sequence[str], given: Sequence[str]) -> Array:
        """How results and outputs follow the given variables when the blow stops on carbon, [results, given]."""
        model, columns = self.model, self.model.columns(given)
        moves = np.zeros((len(model.variables), len(given)))
        moves[columns, range(len(given))] = 1
        moves[model.columns(AT_AIM_CARBON)] = self.response(AT_AIM_CARBON) @ self.by_variables[:, columns]
        outputs = model.outputs.linearise_at(self.values, self.parameters)[1] @ moves
        at = model.outputs.equations.index
        return np.array([moves[model.index[name]] if name in model.index else outputs[at(name)] for name in results])

    def _linearise(self) -> tuple[Array, Array]:
        model, seen, inputs = self.model, self._seen, self.values[self.model.input_columns]
        _, by_variables, by_parameters = model.balances.linearise_at(self.values, self.parameters)
        # Beyond its range a material takes its reference along, which leaves the textbook's slope.
        for at in (((inputs <= seen.low) | (inputs >= seen.high)) & model.is_material).nonzero()[0].tolist():
            by_variables[:, model.input_columns[at]] += by_variables[:, model.reference_columns[at]]
        self._jacobians = by_variables, by_parameters
        return self._jacobians
