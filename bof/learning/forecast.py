"""The as-steered forecast: how a heat will go if the crew steers it as it did the last ones.

That is a question about the crew, so a plain regression answers it better than the balances. Its slopes need not be
physical, and no set-point or advice depends on them.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from adaptation.model import Array, shared_names
from bof.charge.proposal import Forecast, Proposal
from bof.model.converter_model import AT_AIM_CARBON
from bof.model.heat_state import HeatState, sigmas_of
from bof.model.observation import ObservedHeat
from bof.model.point import Point
from bof.model.running_means import RunningMeans
from bof.model.steering import STEERING

_RESULTS = ("end_temperature_c", "oxygen_nm3", "end_p_pct", "end_mn_pct", "steel_t", "end_s_pct")
# All assumed, and tried on plants A and B. Each term has its first sigma and its drift, in sigmas of one heat's noise,
# and the share of it that is left after a heat.
_LEVEL, _UPSET, _SLOPE = (2.0, 0.05, 1.0), (0.4, 0.25, 0.8), (0.15, 0.003, 1.0)
# The mean of two forecasts beats either, so the balances keep this share.
_BALANCES_SHARE = 0.25
# A heat this far beyond the range seen gives the regression half its weight.
_HALF_WEIGHT_SPREADS = 4.0
_MOST_SIGMAS, _MOST_ERROR_SIGMAS, _ORE_MEMORY_HEATS = 3.0, 2.5, 10


class SteeredForecast:
    """A Kalman filter on each result as it would be with no ore: a level, a fading upset, and a slope on each input.

    Extra ore in the last heats counts as an input, because crews add it for reasons that last and are not recorded.
    """

    def __init__(self, means: RunningMeans, inputs: tuple[str, ...]) -> None:
        self._means, self._inputs = means, inputs
        self._extra_ore = np.zeros(2)
        sigmas, self._drift, self._fade = np.array([_LEVEL, _UPSET, *[_SLOPE] * (len(inputs) + 2)]).T
        self._terms, self._covariance = np.zeros((len(sigmas), len(_RESULTS))), np.diag(sigmas**2)

    def shifts(self, state: HeatState, point: Point) -> dict[str, float]:
        """What to add to the results of the balances. Beyond the range seen, the regression gives way to them."""
        if not (weight := state[STEERING] * (1 - _BALANCES_SHARE)):
            return {}
        row, beyond = self._row(state, point)
        shifts = weight / (1 + beyond**2) * (row @ self._terms - _without_ore(point, point.values))
        return dict(zip(_RESULTS, shifts.tolist(), strict=True))

    def beside(self, state: HeatState, proposal: Proposal) -> Forecast:
        added_t = {f"{name}_t": weight_t for name, weight_t in proposal.materials_t.items()}
        if added_t := {column: weight_t for column, weight_t in added_t.items() if weight_t != state[column]}:
            state = state.with_materials(**added_t)
        state = state.steered()
        point = state.solve(AT_AIM_CARBON, ore_t=proposal.ore_t)
        shifts, by_ore = self.shifts(state, point), point.slopes(AT_AIM_CARBON, "ore_t")
        surplus_c = point["end_temperature_c"] + shifts["end_temperature_c"] - state.aims.aim_temperature_c
        more_ore_t = max(-surplus_c / by_ore["end_temperature_c"], -proposal.ore_t)
        return Forecast(
            ore_t=proposal.ore_t + more_ore_t,
            oxygen_sigma_nm3=sigmas_of(AT_AIM_CARBON, state.reading_covariance(point))["oxygen_nm3"],
            **{name: max(point[name] + shifts[name] + by_ore[name] * more_ore_t, 0.0) for name in _RESULTS},
        )

    def learn(self, observed: ObservedHeat) -> None:
        """Call this before the running means take the heat in."""
        state, point = observed.state, observed.predicted
        if not self._terms.any():
            self._terms[0] = _without_ore(point, point.values)
        row, beyond = self._row(state, point)
        most = _MOST_ERROR_SIGMAS * np.array([observed.predicted_sigmas[name] for name in _RESULTS])
        errors = np.clip(_without_ore(point, observed.values) - row @ self._terms, -most, most)
        errors[np.isinf(observed.sigmas[state.model.columns(_RESULTS)])] = 0.0
        cross_covariance = self._covariance @ row
        gain = cross_covariance / (row @ cross_covariance + 1 + beyond**2)
        self._terms = (self._terms + np.outer(gain, errors)) * self._fade[:, None]
        self._covariance = (self._covariance - np.outer(gain, cross_covariance)) * np.outer(self._fade, self._fade)
        self._covariance += np.diag(self._drift**2)
        extra = (point["ore_t"] - state.seen["ore_t"].usual) / self._means.spread("ore_t", point["hot_metal_t"])
        extra, recent = min(max(extra, -_MOST_SIGMAS), _MOST_SIGMAS), self._extra_ore[1]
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

    def _row(self, state: HeatState, point: Point) -> tuple[Array, float]:
        """The regressors, and how far the heat lies beyond the range seen."""
        if not state.seen["hot_metal_t"].usual:
            return np.pad(np.ones(2), (0, len(self._terms) - 2)), 0.0
        metal_t, departures, beyond = point["hot_metal_t"], [], 0.0
        for name in self._inputs:
            value, seen, spread = point[name], state.seen[name], self._means.spread(name, metal_t)
            departures.append((value - seen.usual) / spread)
            beyond += abs(seen.excess(value)) / spread / _HALF_WEIGHT_SPREADS
        return np.concatenate([[1, 1], np.clip(departures, -_MOST_SIGMAS, _MOST_SIGMAS), self._extra_ore]), beyond


def _without_ore(point: Point, values: Array) -> Array:
    by_ore = point.slopes(AT_AIM_CARBON, "ore_t")
    return values[point.model.columns(_RESULTS)] - point["ore_t"] * np.array([by_ore[name] for name in _RESULTS])
