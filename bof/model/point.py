"""One solution of the balances, and how it follows its inputs."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from adaptation.model import Array
from bof.model.converter_model import AT_AIM_CARBON, ConverterModel


@dataclass(frozen=True)
class Point:
    """A solution of the balances, with their Jacobians there. `point["steel_t"]` reads a variable or an output."""

    model: ConverterModel
    values: Array
    parameters: Array
    by_variables: Array
    by_parameters: Array
    _responses: dict[tuple[str, ...], Array] = field(default_factory=dict, repr=False)

    def __getitem__(self, name: str) -> float:
        return float(self.values[self.model.index[name]]) if name in self.model.index else self.outputs[name]

    @cached_property
    def outputs(self) -> dict[str, float]:
        found = self.model.outputs.linearise(self.values[None], self.parameters)[0][0]
        return dict(zip(self.model.outputs.equations, found.tolist(), strict=True))

    def response(self, unknown: Sequence[str]) -> Array:
        """The change of the unknowns that cancels a unit residual of each equation, [unknowns, equations]."""
        if (key := tuple(unknown)) not in self._responses:
            self._responses[key] = -np.linalg.inv(self.by_variables[:, self.model.columns(key)]).astype(
                float, copy=False
            )
        return self._responses[key]

    def slopes(self, unknown: Sequence[str], given: str) -> dict[str, float]:
        """How each unknown follows one given variable."""
        found = self.response(unknown) @ self.by_variables[:, self.model.index[given]]
        return dict(zip(unknown, found.tolist(), strict=True))

    def jacobian(self, results: Sequence[str], given: Sequence[str]) -> Array:
        """How results and outputs follow the given variables when the blow stops on carbon, [results, given]."""
        model, columns = self.model, self.model.columns(given)
        moves = np.zeros((len(model.variables), len(given)))
        moves[columns, range(len(given))] = 1
        moves[model.columns(AT_AIM_CARBON)] = self.response(AT_AIM_CARBON) @ self.by_variables[:, columns]
        outputs = model.outputs.linearise(self.values[None], self.parameters)[1][0] @ moves
        at = model.outputs.equations.index
        return np.array([moves[model.index[name]] if name in model.index else outputs[at(name)] for name in results])
