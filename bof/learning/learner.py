"""All that one converter has learned. It sets each heat up for the balances, and learns from it once it has run."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adaptation import InputError
from adaptation.filters import Arrival
from bof.learning.ageing import Ageing, VesselClock
from bof.learning.calibration import Calibration
from bof.learning.recent import RecentHeats
from bof.learning.stateful import Stateful, restore_each, save_each
from bof.learning.strategies.tracking import Tracking
from bof.learning.strategy import Strategy, create_strategy
from bof.model.converter_model import converter_model
from bof.model.heat_state import HeatState
from bof.model.inputs import read_inputs
from bof.model.notes import Note, refusal
from bof.model.observation import ObservedHeat, observe
from bof.model.running_means import RunningMeans
from bof.plant.heat import Heat
from bof.plant.plant_file import Plant


@dataclass(frozen=True)
class Lesson:
    """What learning made of one heat. It stops at the first step that fails, and `notes` then end with the cause."""

    heat: Heat
    notes: tuple[Note, ...]
    observed: ObservedHeat | None = None
    """Beside the prediction of the strategy in use."""
    arrival: Arrival | None = None
    """The heat as `tracking` reconciled it."""
    relined: bool = False
    lance_changed: bool = False
    learned: bool = False


class Learner:
    """`tracking` learns from every heat. It supplies the noise levels and the reviews, and is ready if switched to."""

    def __init__(self, plant: Plant, strategy: str) -> None:
        self.plant, self.model, self.priors = plant, converter_model(plant.materials), plant.priors()
        self.clock, self.recent, self._means = VesselClock(), RecentHeats(), RunningMeans(plant)
        self.tracking = Tracking(plant, self.model)
        self.switch(strategy)

    @property
    def held(self) -> NDArray[np.bool_]:
        """The parameters that are fixed in the plant file or frozen."""
        return self.tracking.tracker.held

    def switch(self, name: str) -> None:
        strategy: Strategy = self.tracking
        if name != "tracking":
            strategy = create_strategy(name, self.plant, self.model)
            for index in np.flatnonzero(self.held).tolist():
                strategy.restart(index, self.tracking.belief.mean[index], 0.0)
        strategy.warm_up(self.recent)
        self.strategy_name, self.strategy, self._calibration = name, strategy, Calibration()

    def restart(self, index: int, value: float, sigma: float) -> None:
        for strategy in self._running().values():
            strategy.restart(index, value, sigma)

    def heat_state(self, heat: Heat) -> HeatState:
        """Raises InputError for a heat with no possible hot metal weight."""
        inputs = read_inputs(heat, self.plant, self.model, self._means)
        ageing = self.clock.ageing_at(inputs.heat)
        for name, value in {"idle_share": ageing.idle_share, **self.tracking.carryover.values}.items():
            inputs.values[self.model.index[name]] = value
        return HeatState(
            **vars(inputs),
            belief=self.strategy.forecast(ageing),
            noise_scale=self.tracking.tracker.noise_scale,
            band_factors=self._calibration.factors,
        )

    def learn(self, state: HeatState) -> Lesson:
        """`state` is from `heat_state`, with nothing learned since. A planned heat is only predicted."""
        heat, notes = state.heat, (*state.notes, *state.result_notes)
        try:
            observed = observe(state)
        except InputError as error:
            return Lesson(heat, (*notes, refusal(heat, error)))
        if not heat.is_finished:
            return Lesson(heat, notes, observed)
        ageing, learned = self.clock.ageing_at(heat), True
        try:
            arrival = self.tracking.learn(self._as_tracking_sees(observed, ageing))
        except (FloatingPointError, InputError) as error:
            return Lesson(heat, (*notes, _failed_solve(error)), observed)
        if self.strategy is not self.tracking:
            try:
                self.strategy.learn(observed)
            except FloatingPointError as error:
                notes, learned = (*notes, _failed_solve(error)), False
        carbon_pct = float(arrival.readings[self.model.index["end_c_pct"]])
        self._calibration.learn(observed.prediction_errors(carbon_pct), observed.predicted_sigmas)
        self._means.learn(heat, state["hot_metal_t"], state["aim_c_pct"], state.set_aside)
        self.clock.advance(heat, ageing)
        self.recent.rows.append((arrival.readings, arrival.sigmas))
        return Lesson(heat, notes, observed, arrival, ageing.lining.renewed, ageing.lance.renewed, learned)

    def state(self) -> dict[str, Any]:
        return save_each(self._parts())

    def restore(self, state: Mapping[str, Any]) -> None:
        restore_each(self._parts(), state)

    def _as_tracking_sees(self, observed: ObservedHeat, ageing: Ageing) -> ObservedHeat:
        """A strategy learns from its own prediction, so one that is not in use needs another."""
        if self.strategy is self.tracking:
            return observed
        return observe(replace(observed.state, belief=self.tracking.forecast(ageing), band_factors={}))

    def _running(self) -> dict[str, Strategy]:
        return {"tracking": self.tracking, self.strategy_name: self.strategy}

    def _parts(self) -> dict[str, Stateful]:
        return {
            "means": self._means,
            "clock": self.clock,
            "recent": self.recent,
            "bands": self._calibration,
            **self._running(),
        }


def _failed_solve(error: Exception) -> Note:
    text = f"This heat could not be reconciled ({error}), so the last good parameters stay. Check its results."
    return Note("warning", "", f"solve failed ({error}), last good parameters kept", text)
