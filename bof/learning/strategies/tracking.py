"""`tracking`: an adaptive Kalman filter on every parameter, with wear that follows the age of lining and lance."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from adaptation import Tracker
from adaptation.diagnosis import GROSS_ERROR_SIGMAS
from adaptation.filters import Arrival, Belief
from bof.learning.ageing import Ageing
from bof.learning.carbon_reliability import CarbonReliability
from bof.learning.carryover import Carryover
from bof.learning.instrument import Instrument
from bof.learning.recent import RecentHeats
from bof.learning.silicon import keep_silicon_warming
from bof.learning.stateful import Stateful, restore_each, save_each
from bof.learning.strategy import Strategy, plant_prior
from bof.model.converter_model import PROCESS_NOISE_SIGMAS, ConverterModel
from bof.model.observation import ObservedHeat
from bof.plant.glossary import bias_of, process_noise_of
from bof.plant.heat import EQUATIONS
from bof.plant.plant_file import Plant

# The sigma of the step that a new part may bring. Assumed.
_RELINE_SIGMAS = {"heat_loss_mj_per_t": 30.0, "slag_carryover_kg_per_t": 5.0, "dust_loss_kg_per_t": 5.0}
_LANCE_CHANGE_SIGMAS = {"post_combustion_pct": 1.5, "oxygen_efficiency_pct": 1.0, "slag_oxidation_pct": 1.0}
_LANCE_RATES = {
    "post_combustion_pct": "lance_wear_pct",
    "oxygen_efficiency_pct": "lance_efficiency_pct",
    "slag_oxidation_pct": "lance_oxidation_pct",
}
_MAY_STEP = ("heat_loss_mj_per_t", "oxygen_efficiency_pct", "dust_loss_kg_per_t")
# One wear parameter in each balance learns its drift rate. The rates of several confounded ones cannot be told apart.
_LEARN_DRIFT = (*_MAY_STEP, "manganese_factor", "phosphorus_factor")


class Tracking:
    """A `Strategy`. Its `learn` also returns the reconciled heat, from which every review is made."""

    def __init__(self, plant: Plant, model: ConverterModel) -> None:
        priors = plant.priors()
        self.tracker = Tracker(
            model.balances,
            plant_prior(plant),
            [prior.drift for prior in priors],
            [prior.fade for prior in priors],
            learn_noise=PROCESS_NOISE_SIGMAS,
            learn_drift=[*map(bias_of, EQUATIONS), *_LEARN_DRIFT],
            follows_noise={p.name: process_noise_of(p.balance) for p in priors if p.balance and p.group != "wear"},
            noisy_shift=[prior.noisy_shift for prior in priors],
            may_step=_MAY_STEP,
            gross_sigmas=GROSS_ERROR_SIGMAS,
            tolerance=0.02,
        )
        self.carryover, self._carbon, self._instrument = Carryover(), CarbonReliability(), Instrument(priors)
        self._model = model
        self._reline, self._lance_change = (
            np.array([sigmas.get(name, 0.0) for name in model.parameters])
            for sigmas in (_RELINE_SIGMAS, _LANCE_CHANGE_SIGMAS)
        )

    @property
    def belief(self) -> Belief:
        return self.tracker.belief

    def forecast(self, ageing: Ageing) -> Belief:
        at, transition = self._model.parameter_index, None
        if ageing.lining.heats or ageing.lance.heats:
            transition = np.eye(len(at))
            transition[at["heat_loss_mj_per_t"], at["lining_wear_mj_per_t"]] = ageing.lining.heats / 1000
            for wear, rate in _LANCE_RATES.items():
                transition[at[wear], at[rate]] = ageing.lance.heats / 100
        steps = self._reline * ageing.lining.renewed + self._lance_change * ageing.lance.renewed
        return self.tracker.forecast(transition, steps)

    def learn(self, observed: ObservedHeat) -> Arrival:
        state, predicted, values = observed.state, observed.predicted, observed.values.copy()
        carbon = self._model.index["end_c_pct"]
        values[carbon] = self._carbon.shrunk_pct(values[carbon], predicted["end_c_pct"])
        arrival = self.tracker.update(values, observed.sigmas, state.belief, self._instrument.at(predicted))
        self.tracker.belief = keep_silicon_warming(self.tracker.belief, predicted, state.plant)
        self.carryover.learn(observed, values[carbon])
        self._carbon.learn(observed)
        return arrival

    def warm_up(self, recent: RecentHeats) -> None:
        """It learns from every heat whichever strategy proposes, so it has seen these."""

    def restart(self, index: int, value: float, sigma: float) -> None:
        self.tracker.restart(index, value, sigma)

    def state(self) -> dict[str, Any]:
        return save_each(self._parts())

    def restore(self, state: Mapping[str, Any]) -> None:
        restore_each(self._parts(), state)

    def _parts(self) -> dict[str, Stateful]:
        return {
            "tracker": self.tracker,
            "carryover": self.carryover,
            "carbon": self._carbon,
            "slopes": self._instrument,
        }


def create(plant: Plant, model: ConverterModel) -> Strategy:
    return Tracking(plant, model)
