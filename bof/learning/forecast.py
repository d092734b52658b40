"""The as-steered forecast: how a heat will go if the crew steers it as it did the last ones.

That is a question about the crew, so a plain regression answers it better than the balances. Its slopes need not be
physical, and no set-point or advice depends on them.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import casadi as ca
import numpy as np

from adaptation.kernel import Kernel, outer
from adaptation.model import Array, shared_names
from bof.charge.proposal import Forecast, require_blowable
from bof.model.converter_model import AT_AIM_CARBON, ConverterModel
from bof.model.heat_state import HeatState
from bof.model.observation import ObservedHeat
from bof.model.point import Point
from bof.model.running_means import winsorised
from bof.model.steering import STEERING

_RESULTS = ("end_temperature_c", "oxygen_nm3", "end_p_pct", "end_mn_pct", "steel_t", "end_s_pct")
# All assumed, and tried on plants A and B. Each term has its first sigma and its drift, in sigmas of one heat's noise,
# and the share of it that is left after a heat.
_LEVEL, _UPSET, _SLOPE = (2.0, 0.05, 1.0), (0.4, 0.25, 0.8), (0.15, 0.003, 1.0)
# The mean of two forecasts beats either, so the balances keep this share.
_BALANCES_SHARE = 0.25
# A heat this far beyond the range seen gives the regression half its weight.
_HALF_WEIGHT_SPREADS = 4.0
_ROWS = np.array([AT_AIM_CARBON.index(name) for name in _RESULTS])
_MOST_SIGMAS, _MOST_ERROR_SIGMAS, _ORE_MEMORY_HEATS = 3.0, 2.5, 10


class SteeredForecast:
    """A Kalman filter on each result as it would be with no ore: a level, a fading upset, and a slope on each input.

    Extra ore in the last heats counts as an input, because crews add it for reasons that last and are not recorded.
    """

    def __init__(self, model: ConverterModel) -> None:
        self._inputs = inputs = tuple(name for name in model.inputs if name != "ore_t")
        self._regressors, self._ore = _regressors(model), model.inputs["ore_t"]
        self._results = model.columns(_RESULTS)
        self._extra_ore = np.zeros(2)
        self._last_row: tuple[Array | None, Array, float] = None, np.empty(0), 0.0
        sigmas, drift, fade = np.array([_LEVEL, _UPSET, *[_SLOPE] * (len(inputs) + 2)]).T
        self._terms, self._covariance = np.zeros((len(sigmas), len(_RESULTS))), np.diag(sigmas**2)
        self._fade, self._kept, self._drift = fade[:, None], np.outer(fade, fade), np.diag(drift**2)

    def shifts(self, state: HeatState, point: Point) -> dict[str, float]:
        """What to add to the results of the balances. Beyond the range seen, the regression gives way to them."""
        if not (weight := point[STEERING] * (1 - _BALANCES_SHARE)):
            return {}
        row, beyond = self._row(state)
        shifts = row.dot(self._terms) - self._without_ore(point, point.values)
        return dict(zip(_RESULTS, (weight / (1 + beyond**2) * shifts).tolist(), strict=True))

    def beside(self, state: HeatState, ore_t: float) -> Forecast:
        """`state` has all the additions of the proposal but its ore."""
        point = state.steered().solve(AT_AIM_CARBON, ore_t=ore_t)
        require_blowable(state, point)
        shifts, by_ore = self.shifts(state, point), point.slopes("ore_t")
        found = point.results()
        surplus_c = found["end_temperature_c"] + shifts["end_temperature_c"] - state.aims.aim_temperature_c
        more_ore_t = max(-surplus_c / by_ore["end_temperature_c"], -ore_t)
        return Forecast(
            ore_t=ore_t + more_ore_t,
            oxygen_sigma_nm3=state.reading_sigmas(point)["oxygen_nm3"],
            **{name: max(found[name] + shifts[name] + by_ore[name] * more_ore_t, 0.0) for name in _RESULTS},
        )

    def learn(self, observed: ObservedHeat) -> None:
        seen, point, (row, beyond) = observed.state.seen, observed.predicted, self._row(observed.state)
        if not self._terms.item(0):
            self._terms[0] = self._without_ore(point, point.values)
        misses, read = self._without_ore(point, observed.values) - row.dot(self._terms), vars(observed.state.heat)
        errors = np.array(
            [
                0.0 if read[name] is None else winsorised(miss, observed.predicted_sigmas[name], _MOST_ERROR_SIGMAS)
                for name, miss in zip(_RESULTS, misses.tolist(), strict=True)
            ]
        )
        cross_covariance = self._covariance.dot(row)
        gain = cross_covariance / (row.dot(cross_covariance) + 1 + beyond**2)
        self._terms = (self._terms + outer(gain, errors)) * self._fade
        self._covariance = (self._covariance - outer(gain, cross_covariance)) * self._kept + self._drift
        extra = winsorised((point["ore_t"] - seen.usual.item(self._ore)) / seen.spread.item(self._ore), 1, _MOST_SIGMAS)
        recent = self._extra_ore.item(1)
        self._extra_ore = np.array([extra, recent + (extra - recent) / _ORE_MEMORY_HEATS])

    def take_over(self, other: "SteeredForecast") -> None:
        """Go on from what was learned with other inputs."""
        mine, theirs = shared_names(
            *(("level", "upset", *one._inputs, "last ore", "recent ore") for one in (self, other))
        )
        self._terms[mine], self._extra_ore = other._terms[theirs], other._extra_ore
        self._covariance[np.ix_(mine, mine)] = other._covariance[np.ix_(theirs, theirs)]

    def state(self) -> dict[str, Any]:
        return {name: getattr(self, name).tolist() for name in ("_terms", "_covariance", "_extra_ore")}

    def restore(self, state: Mapping[str, Any]) -> None:
        vars(self).update({name: np.array(values) for name, values in state.items()})

    def _row(self, state: HeatState) -> tuple[Array, float]:
        """The regressors, and how far the heat lies beyond the range seen. A heat asks several times for the same."""
        # States share their sigmas only while their inputs are the same.
        if (last := self._last_row)[0] is not state.sigmas:
            found = self._regressors(state.values, state.seen.table.ravel(), self._extra_ore)
            self._last_row = last = state.sigmas, found[:-1], found.item(-1)
        return last[1:]

    def _without_ore(self, point: Point, values: Array) -> Array:
        return values[self._results] - point["ore_t"] * point.moves("ore_t")[_ROWS]


@lru_cache(maxsize=16)
def _regressors(model: ConverterModel) -> Kernel:
    """`SteeredForecast._row` in one vector, from the variables, the table of `Ranges` and the extra ore."""
    at = [place for name, place in model.inputs.items() if name != "ore_t"]

    def regressors(values: ca.SX, table: ca.SX, extra_ore: ca.SX) -> list[ca.SX]:
        inputs = values[model.input_columns[at].tolist()]
        usual, low, high, spread = (row[at] for row in ca.vertsplit_n(table, 4))
        scores = ca.fmin(ca.fmax((inputs - usual) / spread, -_MOST_SIGMAS), _MOST_SIGMAS)
        beyond = ca.sum1(ca.fabs(inputs - ca.fmin(ca.fmax(inputs, low), high)) / spread) / _HALF_WEIGHT_SPREADS
        has_started = table[model.inputs["hot_metal_t"]] != 0
        return [ca.SX.ones(2), ca.if_else(has_started, ca.vertcat(scores, extra_ore, beyond), 0)]

    return Kernel.traced(regressors, len(model.variables), 4 * len(model.inputs), 2)
