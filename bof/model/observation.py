"""A finished heat as an observation: its readings, beside what the balances predicted without them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple

from adaptation.model import Array
from bof.model.converter_model import AT_AIM_CARBON
from bof.model.heat_state import HeatState
from bof.model.point import Point
from bof.plant.heat import RESULTS, results_of

# With no analysis, the blow is assumed to have stopped at the aim carbon, with this share of it as the sigma.
_CARBON_SPREAD_SHARE = 0.25
# The slopes by end carbon are as unsure as the steepness of slag iron, which is known to about this share.
_MOVE_SIGMA_SHARE = 0.35
_predicted_results_of = attrgetter(*AT_AIM_CARBON)


@dataclass
class ObservedHeat:
    """`values` and `sigmas` cover the model's variables. An unmeasured result is as predicted, with infinite sigma."""

    state: HeatState
    predicted: Point
    """The a priori prediction: at the aim carbon with the ore that was added, knowing none of the results."""
    predicted_sigmas: dict[str, float]
    """Of each reading of AT_AIM_CARBON about it."""
    values: Array
    sigmas: Array
    shifts: Mapping[str, float] = field(default_factory=dict)
    """What the as-steered forecast adds to some of the predicted results."""

    @property
    def expected(self) -> dict[str, float]:
        """The readings of AT_AIM_CARBON that were expected, with the shifts."""
        expected = self.predicted.results()
        for name, shift in self.shifts.items():
            expected[name] += shift
        return expected

    @property
    def learned_sigmas(self) -> Array:
        """`sigmas` at the learned noise levels."""
        return self.sigmas * self.state.noise_scale

    def moves_with_carbon(self, carbon_pct: float) -> list[float]:
        """How each of AT_AIM_CARBON changes if the blow stops at this carbon: nearly linearly in its logarithm."""
        aim_pct = self.predicted["end_c_pct"]
        return (self.predicted.moves("end_c_pct") * (aim_pct * math.log(carbon_pct / aim_pct))).tolist()

    def prediction_misses(self, carbon_pct: float) -> dict[str, float]:
        """How far each reading is from its prediction for a blow that stopped at this carbon, or is likely to be."""
        readings, expected = _predicted_results_of(self.state.heat), self.expected
        return {
            name: math.hypot(reading - expected[name] - move, _MOVE_SIGMA_SHARE * move)
            for name, reading, move in zip(AT_AIM_CARBON, readings, self.moves_with_carbon(carbon_pct), strict=True)
            if reading is not None
        }


class Prediction(NamedTuple):
    """A solution of the balances, with its `reading_sigmas`."""

    point: Point
    sigmas: dict[str, float]


def observe(state: HeatState, proposed: Prediction | None = None) -> ObservedHeat:
    """`proposed` is from the same state, and stands if the heat got its ore. Raises InputError if nothing fits."""
    index, start = state.model.index, proposed.point if proposed else None
    predicted = state.solve(AT_AIM_CARBON, start, ore_t=state.ore_added_t)
    predicted_sigmas = proposed.sigmas if proposed and predicted is start else state.reading_sigmas(predicted)
    values, sigmas, sensors = predicted.values.copy(), state.sigmas.copy(), state.plant.sensors
    for name, reading in zip(RESULTS, results_of(state.heat), strict=True):
        if reading is None:
            sigmas[index[name]] = math.inf
        else:
            values[index[name]], sigmas[index[name]] = reading, sensors[name].sigma_at(reading)
    sigmas[index["ore_t"]] = state.ore_added_sigma_t
    if state.heat.end_c_pct is None:
        sigmas[index["end_c_pct"]] = _CARBON_SPREAD_SHARE * predicted["end_c_pct"]
    return ObservedHeat(state, predicted, predicted_sigmas, values, sigmas)
