"""A crew may have taken heat out of every blow, and not only the hot ones. That shows as a large step at go-live."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from adaptation import Tracker
from adaptation.diagnosis import GROSS_ERROR_SIGMAS
from adaptation.filters import Arrival
from bof.model.converter_model import ConverterModel
from bof.plant.glossary import bias_of

_STEPS = {"heat": "go_live_heat_mj_per_t", "oxygen": "go_live_demand_nm3_per_t"}
# Assumed.
_WATCHED_HEATS = 10


class GoLiveStep:
    """Just after go-live, two gross errors in a row on the same side are believed. Later it takes a longer run."""

    def __init__(self, model: ConverterModel) -> None:
        self._biases = np.array([model.parameter_index[bias_of(balance)] for balance in _STEPS])
        self._steps = [model.parameter_index[name] for name in _STEPS.values()]
        self._live_heats, self._last_misses = 0, np.zeros(len(_STEPS))

    def allow_for(self, arrival: Arrival, tracker: Tracker, live: bool) -> None:
        """`tracker` has just given this `arrival`."""
        (pulls, information), last = arrival.raw_along_parameters, self._last_misses
        pairs = zip(pulls[self._biases].tolist(), information[self._biases].tolist(), strict=True)
        misses = np.array([pull / own if pull**2 > GROSS_ERROR_SIGMAS**2 * own else 0.0 for pull, own in pairs])
        self._live_heats, self._last_misses = (self._live_heats + 1) * live, misses
        if 0 < self._live_heats <= _WATCHED_HEATS and (misses * last > 0).any():
            steps, belief = np.zeros(len(tracker.held)), tracker.belief
            steps[self._steps] = np.where(misses * last > 0, np.sign(last) * np.minimum(abs(misses), abs(last)), 0.0)
            tracker.belief = replace(belief, mean=np.clip(belief.mean + steps * ~tracker.held, belief.low, belief.high))
            tracker.reopen(steps / 2)

    def state(self) -> dict[str, Any]:
        return {"live_heats": self._live_heats, "last_misses": self._last_misses.tolist()}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._live_heats, self._last_misses = state["live_heats"], np.array(state["last_misses"])
