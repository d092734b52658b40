"""Drift alarms: Page-Hinkley on how each balance misses with the parameters held as they were (Francken 6.4)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from adaptation import PageHinkley, Prior, isolate_drift
from adaptation.filters import Arrival
from adaptation.model import Array
from bof.model import ConverterModel
from bof.observation import RecentHeats
from bof.parameters import Parameter

# Each watched balance, with the sensors whose bias would look the same as a drift.
_WATCHED = {
    "heat": ("end_temperature_c", "hot_metal_temperature_c"),
    "oxygen": ("oxygen_nm3",),
    "iron": ("steel_t", "scrap_t"),
}
_SENSOR_WORDS = {"heat": "temperature probe", "oxygen": "oxygen meter", "iron": "steel or scrap scale"}
# Heats for the estimate to settle, on a new converter and after an alarm or a new part, before it is the reference.
_FIRST_HEATS, _SETTLING_HEATS = 60, 30
_JUMP_SIGMAS, _ONE_FALSE_IN = 2.0, 1e6


@dataclass(frozen=True)
class Alarm:
    """A balance has moved. `parameters` and `sensors` are the causes that fit; the data cannot choose among them."""

    balance: str
    heats_ago: int
    shift: float
    unit: str
    parameters: tuple[str, ...]
    sensors: tuple[str, ...]
    text: str


class DriftWatch:
    def __init__(self, model: ConverterModel, priors: tuple[Parameter, ...]) -> None:
        self._model, self._priors = model, {prior.name: prior for prior in priors}
        self._closures = [model.parameter_index[f"{balance}_closure"] for balance in _WATCHED]
        self._lasting = np.array([prior.fade == 1 for prior in priors])
        self._wears = [prior.name for prior in priors if prior.group == "wear" and prior.sigma > 0]
        self._reference: Array | None = None
        self._wait = _FIRST_HEATS
        self._tests = self._fresh_tests()

    def settle(self) -> None:
        """A change is known of, so wait for the estimate to follow it and then watch from there."""
        self._reference, self._wait = None, max(self._wait, _SETTLING_HEATS)

    def update(self, arrival: Arrival, recent: RecentHeats) -> tuple[Alarm, ...]:
        if self._reference is None:
            self._wait -= 1
            if self._wait <= 0:
                self._reference, self._tests = arrival.posterior.mean * self._lasting, self._fresh_tests()
            return ()
        slopes, surprise = arrival.by_parameters, arrival.raw_innovation
        held = replace(surprise, residuals=surprise.residuals + slopes @ (self._reference - arrival.prior.mean))
        pulls, information = held.along(slopes[:, self._closures])
        alarms = []
        for (balance, test), pull, weight in zip(self._tests.items(), pulls, information, strict=True):
            # Clipped, so that no single wrong reading can raise an alarm.
            change = test.update(min(max(pull / weight**0.5, -3), 3) if weight else np.nan)
            if change is not None:
                alarms.append(
                    self._alarm(balance, change.detected - change.began + 1, change.size / weight**0.5, recent)
                )
        if alarms:
            self.settle()
        return tuple(alarms)

    def _alarm(self, balance: str, heats: int, shift: float, recent: RecentHeats) -> Alarm:
        assert self._reference is not None
        priors = self._priors
        bounds = np.array([(prior.low, prior.high) for prior in priors.values()]).T
        reference = Prior(self._reference, 0.0, *bounds)
        bank = isolate_drift(self._model.balances, recent.observations(heats), reference, self._wears, at_most=1)
        causes = tuple(name for explanation in bank for name in explanation.shifts)
        unit, sensors = priors[f"{balance}_closure"].unit, _WATCHED[balance]
        suspects = " or ".join(priors[name].label.lower() for name in causes) or "a change in the materials"
        text = (
            f"The {balance} balance has moved by {shift:+.3g} {unit} over the last {heats} heats. "
            f"That fits {suspects}, or a biased {_SENSOR_WORDS[balance]}: check the instrument first."
        )
        return Alarm(balance, heats - 1, float(shift), unit, causes, sensors, text)

    @staticmethod
    def _fresh_tests() -> dict[str, PageHinkley]:
        return {balance: PageHinkley.with_false_alarms(_ONE_FALSE_IN, _JUMP_SIGMAS) for balance in _WATCHED}

    def state(self) -> dict[str, Any]:
        reference = None if self._reference is None else self._reference.tolist()
        return {"reference": reference, "wait": self._wait, "tests": {k: t.state() for k, t in self._tests.items()}}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._reference = None if state["reference"] is None else np.array(state["reference"])
        self._wait = state["wait"]
        for balance, test in self._tests.items():
            test.restore(state["tests"][balance])
