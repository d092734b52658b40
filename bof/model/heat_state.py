"""One heat's inputs with what its converter has learned: the starting point of every calculation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from adaptation import InputError
from adaptation.filters import Belief
from adaptation.model import Array
from bof.model.converter_model import AT_AIM_CARBON
from bof.model.inputs import HeatInputs, weighing_sigma_t
from bof.model.point import Point

BAND_SIGMAS = 1.96
"""Half the width of a 95 % band."""


@dataclass(frozen=True)
class HeatState(HeatInputs):
    """Solves the balances for any choice of unknowns, and says how sure the answer is."""

    belief: Belief
    """The parameters, as forecast for this heat."""
    noise_scale: Array
    """The learned multiplier on each of `sigmas`."""
    band_factors: Mapping[str, float]
    """The learned multiplier on the band of each result."""

    def solve(self, unknown: Sequence[str], start: Point | None = None, **given: float) -> Point:
        """Solve for as many unknowns as equations, with some variables changed. Raises InputError if nothing fits."""
        values = self.values.copy()
        if start is not None:
            at = self.model.columns(unknown)
            values[at] = start.values[at]
        for name, value in given.items():
            values[self.model.index[name]] = value
        try:
            values, by_variables, by_parameters = self.model.solve(values, self.belief.mean, unknown)
        except FloatingPointError as error:
            raise InputError(f"Heat {self.heat.heat_id}: {error}. Check its weights and analyses.") from None
        return Point(self.model, values, self.belief.mean, by_variables, by_parameters)

    def with_materials(self, **weights_t: float) -> "HeatState":
        """The same heat with these `<material>_t` weights, which may not include ore."""
        values, sigmas = self.values.copy(), self.sigmas.copy()
        for column, weight_t in weights_t.items():
            at = self.model.index[column]
            values[at], sigmas[at] = weight_t, weighing_sigma_t(self.plant, column, weight_t)
        return replace(self, heat=self.heat.changed(**weights_t), values=values, sigmas=sigmas)

    def input_sigmas(self, point: Point) -> Array:
        """Of every variable at a point: the learned noise levels, and the weighing of its ore."""
        sigmas = self.sigmas * self.noise_scale
        sigmas[self.model.index["ore_t"]] = weighing_sigma_t(self.plant, "ore_t", point["ore_t"])
        return sigmas

    def residual_covariance(self, point: Point) -> Array:
        """Of the equations at a point, from the inputs, the process noise and the parameters."""
        spread = point.by_variables * self.input_sigmas(point)
        return spread @ spread.T + point.by_parameters @ self.belief.covariance @ point.by_parameters.T

    def reading_covariance(self, point: Point) -> Array:
        """Of the readings of AT_AIM_CARBON: balances and sensors together, scaled by the band factors."""
        response = point.response(AT_AIM_CARBON)
        sensors = np.diag([self.plant.sensors[name].sigma_at(point[name]) ** 2 for name in AT_AIM_CARBON])
        factors = np.array([self.band_factors.get(name, 1.0) for name in AT_AIM_CARBON])
        return (response @ self.residual_covariance(point) @ response.T + sensors) * np.outer(factors, factors)


def sigmas_of(names: Sequence[str], covariance: Array) -> dict[str, float]:
    return dict(zip(names, np.sqrt(covariance.diagonal()).tolist(), strict=True))
