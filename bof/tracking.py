"""`tracking`: every parameter with a true arrival cost, learned noise and drift, and wear that follows age."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from adaptation import Tracker
from adaptation.filters import Arrival, Belief
from adaptation.model import Array
from bof.balances import EQUATIONS
from bof.carryover import CarbonTrust, Carryover
from bof.model import SCATTER_SIGMAS, ConverterModel
from bof.observation import Blind
from bof.partition import REFERENCE_CARBON_PCT
from bof.plant import Plant
from bof.silicon import keep_silicon_warming
from bof.situation import AT_AIM_CARBON, Point, Situation
from bof.strategies import plant_prior
from bof.vessel import Passage

_PARTS = ("tracker", "carryover", "carbon_trust")
_PARTITION_ROWS = [EQUATIONS.index(name) for name in ("manganese", "phosphorus")]
_PARTITIONED = [AT_AIM_CARBON.index(name) for name in ("end_mn_pct", "end_p_pct")]
_GROSS_SIGMAS = 3.0
# What a new part may change at a stroke, as a sigma.
_RELINE = {"heat_loss_mj_per_t": 30.0, "slag_carryover_kg_per_t": 5.0, "dust_loss_kg_per_t": 5.0}
_LANCE_CHANGE = {"post_combustion_pct": 1.5, "oxygen_efficiency_pct": 1.0, "slag_oxidation_pct": 1.0}
_LANCE_RATES = {
    "post_combustion_pct": "lance_wear_pct",
    "oxygen_efficiency_pct": "lance_efficiency_pct",
    "slag_oxidation_pct": "lance_oxidation_pct",
}
_MAY_STEP = ("heat_loss_mj_per_t", "oxygen_efficiency_pct", "dust_loss_kg_per_t")
# One parameter carries each balance's level and learns how fast it drifts. Those confounded with it could not.
_LEVELS = (*_MAY_STEP, "manganese_factor", "phosphorus_factor")


class Tracking:
    def __init__(self, plant: Plant, model: ConverterModel) -> None:
        priors = plant.priors()
        self.tracker = Tracker(
            model.balances,
            plant_prior(plant),
            [prior.drift for prior in priors],
            [prior.fade for prior in priors],
            learn_noise=SCATTER_SIGMAS,
            learn_drift=[prior.name for prior in priors if prior.group == "closure" or prior.name in _LEVELS],
            follows_noise={p.name: f"{p.balance}_scatter" for p in priors if p.balance and p.group != "wear"},
            noisy_shift=[prior.noisy_shift for prior in priors],
            may_step=_MAY_STEP,
            gross_sigmas=_GROSS_SIGMAS,
            tolerance=0.02,
        )
        self.carryover, self.carbon_trust = Carryover(), CarbonTrust()
        self._model = model
        self._reline, self._lance_change = (
            np.array([jumps.get(name, 0.0) for name in model.parameters]) for jumps in (_RELINE, _LANCE_CHANGE)
        )
        self._wears = np.array([prior.group == "wear" for prior in priors])
        self._wear_slopes: Array | None = None

    def forecast(self, passage: Passage) -> Belief:
        at, transition = self._model.parameter_index, None
        if passage.lining.heats or passage.lance.heats:
            transition = np.eye(len(at))
            transition[at["heat_loss_mj_per_t"], at["lining_wear_mj_per_t"]] = passage.lining.heats / 1000
            for wear, rate in _LANCE_RATES.items():
                transition[at[wear], at[rate]] = passage.lance.heats / 100
        jumps = self._reline * passage.lining.renewed + self._lance_change * passage.lance.renewed
        return self.tracker.forecast(transition, jumps)

    def learn(self, situation: Situation, blind: Blind, values: Array, sigmas: Array) -> Arrival:
        """`situation` holds this strategy's forecast. On a FloatingPointError nothing has changed."""
        point, carbon = blind.point, self._model.index["end_c_pct"]
        values = values.copy()
        values[carbon] = self.carbon_trust.believed_pct(values[carbon], point["end_c_pct"])
        arrival = self.tracker.update(values, sigmas, situation.belief, anchor=self._anchor(point))
        self.tracker.belief = keep_silicon_warming(self.tracker.belief, situation, point)
        self.carryover.learn(situation, point, blind.misses(situation.heat, values[carbon]), blind.sigmas)
        self.carbon_trust.learn(situation, point, blind.sigmas["oxygen_nm3"])
        return arrival

    def _anchor(self, blind: Point) -> Array:
        """The slopes to learn along: those of the blind prediction, which this heat's noise cannot have touched.

        The wear parameters keep the slopes of the first heat. Their true slopes barely differ from heat to heat, so
        telling them apart by that difference would only fit the model's faults: what is confounded stays at its prior.
        """
        results = self._model.columns(AT_AIM_CARBON)
        sizes = np.maximum(np.abs(blind.values[results]), 1e-3)[:, None]
        relative = blind.response(AT_AIM_CARBON) @ blind.by_parameters
        # Manganese and phosphorus follow the other results along slopes that are still being learned, so only their
        # direct slopes are kept, and the rest is added back below.
        relative[_PARTITIONED] = -blind.by_parameters[_PARTITION_ROWS]
        relative /= sizes
        if self._wear_slopes is None:
            self._wear_slopes = relative[:, self._wears]
        relative[:, self._wears] = self._wear_slopes
        # The steepness is slag oxidation seen at another carbon, so only a change of aim can teach it.
        oxidation, steepness = (
            self._model.parameter_index[name] for name in ("slag_oxidation_pct", "slag_iron_steepness")
        )
        lever = blind.parameters[oxidation] * math.log(REFERENCE_CARBON_PCT / blind["end_c_pct"])
        relative[:, steepness] = lever * relative[:, oxidation]
        slopes = np.zeros((len(blind.values), len(blind.parameters)))
        slopes[results] = relative * sizes
        direct, slopes[results[_PARTITIONED]] = slopes[results[_PARTITIONED]], 0.0
        slopes[results[_PARTITIONED]] = direct - blind.by_variables[_PARTITION_ROWS] @ slopes
        return slopes

    def state(self) -> dict[str, Any]:
        slopes = None if self._wear_slopes is None else self._wear_slopes.tolist()
        return {name: getattr(self, name).state() for name in _PARTS} | {"wear_slopes": slopes}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._wear_slopes = None if state["wear_slopes"] is None else np.array(state["wear_slopes"])
        for name in _PARTS:
            getattr(self, name).restore(state[name])
