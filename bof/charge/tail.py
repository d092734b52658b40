"""The last minutes of the blow, learned from heats measured both by the sublance and at turndown."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from adaptation import InputError
from adaptation.filters import Belief
from adaptation.model import Array
from bof.charge.bath import Bath, Evidence, Readings
from bof.situation import Situation

_STEEPNESS = "slag_iron_steepness"
# What may change between the dip and turndown: the steepness of slag iron, heat lost in MJ/t, oxygen taken in Nm³/t.
_SCATTERS = ("slag_iron_scatter", "heat_scatter", "oxygen_scatter")
_FIRST_SIGMAS = np.array([0.08, 8.0, 0.3])
_DRIFT = np.array([0.002, 0.15, 0.006])
_FIRST_SCATTER = np.array([0.04, 4.0, 0.15])
_REACH_SIGMAS = 3.0
_NOISE_MEMORY_HEATS = 100
_NOISE_HEAD_START_HEATS = 8

DIP_COLUMNS = {"end_temperature_c": "sublance_temperature_c", "end_c_pct": "sublance_c_pct"}


class Tail:
    """A Kalman filter on what happens after the dip. A heat's own scatter is in both readings, so it cancels.

    `mean` holds the steepness of slag iron, then the heat lost (MJ/t) and the oxygen taken (Nm³/t) beyond the
    balances, such as by scrap that melts late. `scatter` is how much one heat's tail departs from them.
    """

    def __init__(self) -> None:
        self.heats = 0
        self.mean, self.covariance, self.scatter = np.zeros(3), np.diag(_FIRST_SIGMAS**2), _FIRST_SCATTER.copy()

    def at_dip(self, situation: Situation) -> tuple[Bath, Evidence]:
        """The heat reconciled on its sublance readings. Raises InputError without them."""
        heat = situation.heat
        for note in situation.result_notes:
            if note.column in ("ore_t", "trim_ore_t", "sublance_oxygen_nm3"):
                raise InputError(f"Heat {heat.heat_id}: {note.summary}. Correct the entry.")
        if heat.sublance_oxygen_nm3 is None:
            raise InputError(f"Heat {heat.heat_id}, sublance_oxygen_nm3: enter the oxygen blown at the dip.")
        if not (readings := readings_of(situation, DIP_COLUMNS)):
            causes = [note.summary for note in situation.result_notes if note.column in DIP_COLUMNS.values()]
            cause = " and ".join(causes) or "sublance_temperature_c and sublance_c_pct are both missing"
            raise InputError(f"Heat {heat.heat_id}: {cause}. A correction needs at least one sublance reading.")
        ore_t = heat.materials_t.get("ore", 0.0) - (heat.trim_ore_t or 0.0)
        if ore_t < -1e-9:
            raise InputError(f"Heat {heat.heat_id}, trim_ore_t: it is more than ore_t, which counts all the ore.")
        ore_t = max(ore_t, 0.0)
        bath = Bath.before_readings(situation, ore_t).with_parameter(_STEEPNESS, self._belief(situation)[0][0])
        return bath.read(ore_t, heat.sublance_oxygen_nm3, readings)

    def blown_on(self, situation: Situation, dipped: Bath, end_c_pct: float) -> Bath:
        """The bath of `at_dip`, as it will behave at turndown."""
        (mean, covariance), reach = self._belief(situation), _reach(dipped, end_c_pct)
        doubt = covariance * np.outer(reach, reach) + np.diag(self.scatter**2)
        return dipped.disturbed(_SCATTERS, mean * [0, 1, 1], doubt)

    def learn(self, situation: Situation) -> None:
        """Take in a finished heat. One without a dip and a later turndown reading changes nothing."""
        heat, readings = situation.heat, readings_of(situation, {name: name for name in DIP_COLUMNS})
        if not (readings and heat.sublance_oxygen_nm3 and (heat.oxygen_nm3 or 0) > heat.sublance_oxygen_nm3):
            return
        assert heat.oxygen_nm3 is not None
        with suppress(InputError, np.linalg.LinAlgError):
            dipped, end_c_pct = self.at_dip(situation)[0], heat.end_c_pct or situation.aims.aim_c_pct
            bath = self.blown_on(situation, dipped, end_c_pct)
            evidence = bath.read(heat.materials_t.get("ore", 0.0), heat.oxygen_nm3, readings)[1]
            self._update(situation, evidence, _reach(dipped, end_c_pct))

    def state(self) -> dict[str, Any]:
        arrays = {name: getattr(self, name).tolist() for name in ("mean", "covariance", "scatter")}
        return {"heats": self.heats, **arrays}

    def restore(self, state: Mapping[str, Any]) -> None:
        self.heats = state["heats"]
        self.mean, self.covariance, self.scatter = (np.array(state[n]) for n in ("mean", "covariance", "scatter"))

    def _belief(self, situation: Situation) -> tuple[Array, Array]:
        """The steepness is the converter's own until a tail has been seen, and wherever the converter holds it."""
        at, mean = situation.model.parameter_index[_STEEPNESS], self.mean.copy()
        free = np.array([situation.belief.covariance[at, at] > 0, True, True])
        if not (self.heats and free[0]):
            mean[0] = situation.belief.mean[at]
        return mean, self.covariance * np.outer(free, free) + np.diag(_DRIFT**2 * free)

    def _update(self, situation: Situation, evidence: Evidence, reach: Array) -> None:
        (mean, covariance), surprise = self._belief(situation), evidence.surprise
        by_scatter = evidence.slopes[:, situation.model.columns(_SCATTERS)]
        # The pull of a failed probe or a typing error fades as its error grows.
        credence = min(
            1.0, _REACH_SIGMAS**2 / max(float(surprise.residuals @ surprise.precision @ surprise.residuals), 1e-12)
        )
        lever = covariance @ (by_scatter * reach).T
        gain = credence * lever @ surprise.precision
        covariance = covariance - gain @ lever.T
        at = situation.model.parameter_index[_STEEPNESS]
        low, high = (
            np.array([b[at], side, side])
            for b, side in ((situation.belief.low, -np.inf), (situation.belief.high, np.inf))
        )
        self.mean = Belief(mean + gain @ surprise.residuals, covariance, low, high).within_bounds().mean
        self.covariance, self.heats = (covariance + covariance.T) / 2, self.heats + 1

        # A variance is right when its squared pulls average what the filter expects of them.
        pull, information = surprise.along(by_scatter)
        excess = self.scatter**2 * (credence * pull**2 - information) / np.maximum(self.scatter**2 * information, 0.3)
        memory = min(self.heats + _NOISE_HEAD_START_HEATS, _NOISE_MEMORY_HEATS)
        self.scatter = np.clip(self.scatter * np.exp(excess / memory / 2), _FIRST_SCATTER / 10, 20 * _FIRST_SCATTER)


def readings_of(situation: Situation, columns: Mapping[str, str]) -> Readings:
    """The heat's readings in these columns, each under the result that it measures."""
    found = {result: (column, situation.heat.get(column)) for result, column in columns.items()}
    return {
        result: (reading, situation.plant.sensors[column].sigma_at(reading))
        for result, (column, reading) in found.items()
        if reading is not None
    }


def _reach(dipped: Bath, end_c_pct: float) -> Array:
    """How far a unit of each learned quantity moves its scatter, between the dip and this end carbon."""
    return np.array([math.log(max(dipped["end_c_pct"], 1e-3) / end_c_pct), 1.0, 1.0])
