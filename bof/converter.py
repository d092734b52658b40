"""One vessel: it proposes set-points for each heat and learns from how the heat went."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from adaptation import InputError, Prior, separability
from adaptation.diagnosis import Separability
from adaptation.filters import Arrival, Belief
from adaptation.model import Array
from bof import charge as stages
from bof.alarms import DriftWatch
from bof.calibration import Calibration
from bof.heat import Heat
from bof.model import converter_model
from bof.observation import Blind, RecentHeats, observe
from bof.parameters import Parameter
from bof.plant import Plant
from bof.proposal import EndPoint, Proposal, predict, proposal_at, set_points
from bof.review import Review, balance_scores, measured_columns, reconciled_columns, suspects_of
from bof.screening import Note
from bof.situation import AT_AIM_CARBON, Situation, read_charge
from bof.strategies import STRATEGIES, Fixed, published_strategy
from bof.tracking import Tracking
from bof.usual import Usual
from bof.vessel import Passage, VesselClock

STATE_VERSION = 1
"""Raised whenever a state would mean something else, so that saved ones are dropped and relearned from the heats."""


class Converter:
    """Give each vessel its own. Only `record` and the metallurgist's actions change it.

    >>> converter = Converter()
    >>> heat = Heat(heat_id="1", hot_metal_t=115, scrap_t=18, lime_t=5, aim_temperature_c=1650, aim_c_pct=0.06)
    >>> before = converter.propose(heat)
    >>> too_hot = heat.changed(ore_t=before.ore_t, oxygen_nm3=before.oxygen_nm3, end_temperature_c=1690)
    >>> review = converter.record(too_hot)
    >>> converter.propose(heat).ore_t > before.ore_t
    True
    """

    def __init__(self, plant: Plant | None = None, strategy: str | None = None) -> None:
        self.plant = plant or Plant()
        self.heats_learned = 0
        self._model, self._priors = converter_model(self.plant.materials), self.plant.priors()
        self._usual, self._clock, self._recent = Usual(self.plant), VesselClock(), RecentHeats()
        # Tracking runs under every strategy: it reviews the heats, and is ready if it is switched to.
        self._tracking, self._watch = Tracking(self.plant, self._model), DriftWatch(self._model, self._priors)
        self._tracker = self._tracking.tracker
        self._tail = stages.Tail()
        self._published: Fixed | None = None
        self.switch(strategy or self.plant.adaptation.strategy)

    def propose(self, heat: Heat, *, as_charged: bool = False) -> Proposal:
        """Set-points from the heat's charge and aims. Its ore and results, if it has any, are not looked at.

        Fluxes left empty are worked out, a cold heat gets fuel, and amounts are rounded to weighing steps.
        With `as_charged`, an addition left empty is none and nothing is rounded to weighing steps.
        """
        situation = self.situation(heat)
        return proposal_at(situation, set_points(situation)) if as_charged else stages.plan_blow(situation)

    def predict(self, heat: Heat) -> EndPoint:
        """The end point with the heat's own ore and oxygen. With no oxygen given, the blow stops at the aim carbon."""
        situation = self.situation(heat)
        for note in situation.result_notes:
            if note.column in ("ore_t", "oxygen_nm3"):
                raise InputError(f"Heat {heat.heat_id}: {note.summary}.")
        return predict(situation, situation.heat.materials_t.get("ore", 0.0), situation.heat.oxygen_nm3)

    def plan_charge(self, heat: Heat, steel_t: float) -> stages.ChargePlan:
        """Before charging: hot metal and the cheapest scrap mix for this much steel. Weights given are kept."""
        return stages.plan_charge(self.plant, self.situation, heat, steel_t)

    def plan_dip(self, heat: Heat) -> stages.Dip:
        """When to dip the sublance, and how much ore to hold back until then."""
        return stages.plan_dip(self.situation(heat))

    def correct(self, heat: Heat) -> stages.Correction:
        """During the blow: the oxygen and ore still to add, from the heat's sublance readings."""
        return stages.correct(self.situation(heat), self._tail)

    def advise(self, heat: Heat) -> stages.Advice:
        """After the blow, before the heat is recorded: tap, reblow or cool, and the analysis to expect."""
        return stages.advise(self.situation(heat), self._tail)

    def record(self, heat: Heat) -> Review:
        """Reconcile a finished heat and learn from it. A heat that cannot teach leaves the parameters as they were."""
        try:
            situation = self.situation(heat)
        except InputError as error:
            return self._review(heat, False, (refusal(heat, error),))
        notes = (*situation.notes, *situation.result_notes)
        try:
            point, values, sigmas = observe(situation, self._usual)
        except InputError as error:
            return self._review(heat, False, (*notes, refusal(heat, error)))
        blind = Blind.at(situation, point)
        predicted = {name: point[name] for name in AT_AIM_CARBON}
        found: dict[str, Any] = {
            "predicted": predicted,
            "predicted_sigmas": blind.sigmas,
            "measured": measured_columns(situation),
        }
        if not situation.heat.is_finished:
            return self._review(heat, False, notes, **found)

        passage, scaled_sigmas = self._clock.passage_to(situation.heat), sigmas * situation.noise_scale
        try:
            arrival = self._track(situation, passage, blind, values, sigmas)
        except (FloatingPointError, InputError) as error:
            return self._review(heat, False, (*notes, _failed_solve(error)), **found)
        failure = self._teach_published(values, scaled_sigmas)
        self._remember(situation, passage, blind, arrival)
        return self._review(
            heat,
            not failure,
            notes + failure,
            **found,
            reconciled=reconciled_columns(situation, arrival),
            residuals=balance_scores(situation, arrival),
            suspects=suspects_of(situation, arrival, scaled_sigmas),
            alarms=self._watch.update(arrival, self._recent),
            relined=passage.lining.renewed,
            lance_changed=passage.lance.renewed,
        )

    def situation(self, heat: Heat) -> Situation:
        """The heat set against what is known now, for the calculations that build on the balances."""
        charge = read_charge(heat, self.plant, self._model, self._usual)
        passage = self._clock.passage_to(charge.heat)
        for name, value in {"idle_share": passage.idle_share, **self._tracking.carryover.values}.items():
            charge.values[self._model.index[name]] = value
        return Situation(
            self.plant,
            self._model,
            **vars(charge),
            noise_scale=self._tracker.noise_scale,
            belief=self._belief(passage),
            band_factors=self._calibration.factors,
        )

    @property
    def parameters(self) -> dict[str, Parameter]:
        """Every parameter as the strategy now has it. A frozen one has a sigma of 0."""
        belief = self._belief()
        sigmas = (belief.sigmas * ~self._tracker.held).tolist()
        return {
            prior.name: replace(prior, value=value, sigma=sigma)
            for prior, value, sigma in zip(self._priors, belief.mean.tolist(), sigmas, strict=True)
        }

    @property
    def frozen(self) -> tuple[str, ...]:
        return tuple(name for name, held in zip(self._model.parameters, self._tracker.held, strict=True) if held)

    def separability(self) -> Separability | None:
        """Which wear parameters the recent heats' measurements can tell apart. None before the first heat."""
        if not self._recent.rows:
            return None
        belief = self._tracker.belief
        sigmas = np.array([prior.sigma * (prior.group == "wear") for prior in self._priors]) * ~self._tracker.held
        prior = Prior(belief.mean, sigmas, belief.low, belief.high)
        return separability(self._model.balances, self._recent.observations(), prior)

    def log_reline(self) -> None:
        """The next heat is the first on a new lining. Not needed where the heats carry `lining_age`."""
        self._clock.reline_logged = True

    def log_lance_change(self) -> None:
        """The next heat is the first with a new lance. Not needed where the heats carry `lance_age`."""
        self._clock.lance_change_logged = True

    def freeze(self, name: str, value: float | None = None) -> None:
        """Hold a parameter, at its present value unless one is given, until it is reset."""
        present = self._parameter(name)
        if value is not None and not present.low <= value <= present.high:
            raise InputError(f"{name}: {value:g} is outside {present.low:g} to {present.high:g} {present.unit}.")
        self._restart(name, present.value if value is None else value, 0.0)

    def reset(self, name: str) -> None:
        """Put a parameter back to the plant's prior, and let it learn again."""
        prior = self._priors[self._model.parameter_index[self._parameter(name).name]]
        self._restart(name, prior.value, prior.sigma)

    def switch(self, strategy: str) -> None:
        """Propose with another strategy from now on. It starts from the last few heats."""
        if strategy not in STRATEGIES:
            raise InputError(f"There is no strategy {strategy!r}. Choose from {', '.join(STRATEGIES)}.")
        self.strategy, self._calibration = strategy, Calibration()
        self._published = None if strategy == "tracking" else published_strategy(strategy, self.plant, self._model)
        if self._published:
            for index in self._tracker.held.nonzero()[0]:
                self._published.restart(index, self._tracker.belief.mean[index], 0.0)
            for values, sigmas in self._recent.rows:
                with suppress(FloatingPointError):
                    self._published.learn(values, sigmas)

    def state(self) -> dict[str, Any]:
        """Everything learned, as strict JSON. It is a cache of the heats, valid for this plant and STATE_VERSION."""
        parts = {name: part.state() for name, part in self._parts().items()}
        return {"version": STATE_VERSION, "strategy": self.strategy, "heats_learned": self.heats_learned, **parts}

    @classmethod
    def from_state(cls, plant: Plant, state: Mapping[str, Any]) -> "Converter":
        """A converter that goes on exactly as the one that gave this `state` would."""
        if state.get("version") != STATE_VERSION:
            raise InputError("This saved state is from another version. Record the heats again to rebuild it.")
        converter = cls(plant, state["strategy"])
        converter.heats_learned = state["heats_learned"]
        for name, part in converter._parts().items():
            part.restore(state[name])
        return converter

    def copy(self) -> "Converter":
        """An independent twin, to try something on."""
        return self.from_state(self.plant, self.state())

    def _parts(self) -> dict[str, Any]:
        parts = ("usual", "clock", "recent", "tracking", "watch", "calibration", "tail", "published")
        return {name: part for name in parts if (part := getattr(self, f"_{name}")) is not None}

    def _belief(self, passage: Passage | None = None) -> Belief:
        if self._published:
            return self._published.belief
        return self._tracking.forecast(passage) if passage else self._tracker.belief

    def _track(self, situation: Situation, passage: Passage, blind: Blind, values: Array, sigmas: Array) -> Arrival:
        if self._published:
            # Tracking learns from its own prediction, not from that of the strategy in use.
            situation = replace(situation, belief=self._tracking.forecast(passage), band_factors={})
            point, values, sigmas = observe(situation, self._usual)
            blind = Blind.at(situation, point)
        return self._tracking.learn(situation, blind, values, sigmas)

    def _remember(self, situation: Situation, passage: Passage, blind: Blind, arrival: Arrival) -> None:
        """Update everything but the parameters."""
        heat, carbon_pct = situation.heat, float(arrival.readings[self._model.index["end_c_pct"]])
        self._calibration.learn(blind.misses(heat, carbon_pct), blind.sigmas)
        self._tail.learn(situation)
        set_aside = {note.column for note in (*situation.notes, *situation.result_notes) if note.kind == "set aside"}
        self._usual.learn(heat, situation["hot_metal_t"], situation["aim_c_pct"], set_aside)
        self._clock.advance(heat, passage)
        # These hold the variances that tracking settled on, so a gross error stays harmless.
        self._recent.rows.append((arrival.readings, arrival.sigmas))
        if passage.lining.renewed or passage.lance.renewed:
            self._watch.settle()
        self.heats_learned += 1

    def _teach_published(self, values: Array, sigmas: Array) -> tuple[Note, ...]:
        try:
            if self._published:
                self._published.learn(values, sigmas)
        except FloatingPointError as error:
            return (_failed_solve(error),)
        return ()

    def _parameter(self, name: str) -> Parameter:
        if name not in self._model.parameter_index:
            raise InputError(f"There is no parameter {name!r}. The names are {', '.join(self._model.parameters)}.")
        return self.parameters[name]

    def _restart(self, name: str, value: float, sigma: float) -> None:
        index = self._model.parameter_index[name]
        self._tracker.restart(index, value, sigma)
        if self._published:
            self._published.restart(index, value, sigma)
        self._watch.settle()

    def _review(self, heat: Heat, learned: bool, notes: tuple[Note, ...], **found: Any) -> Review:
        belief, names = self._belief(), self._model.parameters
        values, sigmas = (dict(zip(names, row.tolist(), strict=True)) for row in (belief.mean, belief.sigmas))
        return Review(heat.heat_id, heat.converter, learned, notes, values, sigmas, **found)


def refusal(heat: Heat, error: InputError) -> Note:
    return Note("refused", "", str(error).removeprefix(f"Heat {heat.heat_id}").lstrip(":, ").rstrip("."), str(error))


def _failed_solve(error: Exception) -> Note:
    text = f"This heat could not be reconciled ({error}), so the last good parameters stay. Check its results."
    return Note("warning", "", f"solve failed ({error}), last good parameters kept", text)
