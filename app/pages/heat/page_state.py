"""Everything that one run of the Heat page asks about the open heat, asked once."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property

from adaptation import InputError
from app.pages.entry import parse
from app.pages.heat.draft import DIP_READINGS, TRIED, Draft, Stage
from app.pages.heat.readouts import in_words
from app.pages.markup import amount
from app.shop import HeatReport, Issued, Search, Shop, StoredHeat
from bof import Advice, Converter, Correction, Dip, EndPoint, Heat, LadlePlan, Proposal
from bof.model import screen
from bof.plant import RESULTS, SUBLANCE

DIP_COLUMNS = (*DIP_READINGS, "ore_t", "trim_ore_t")
_RECENT_HEATS = 10
# After this long a finished heat has left the vessel, and advice on it would mislead.
_IN_THE_VESSEL = timedelta(minutes=20)


@dataclass(frozen=True)
class PageState:
    """The properties raise InputError for a heat that cannot be read or blown."""

    shop: Shop
    draft: Draft

    @cached_property
    def heat(self) -> Heat:
        return self.draft.heat()

    @cached_property
    def recent(self) -> list[StoredHeat]:
        """The converter's last finished heats, newest first."""
        return self.shop.search(Search(self.draft.converter, states=("finished",)), _RECENT_HEATS)

    def is_usual(self, column: str) -> bool:
        """Whether this converter's heats mostly have a value in this column. With no heats, they should."""
        return 2 * sum(one.heat.get(column) is not None for one in self.recent) >= len(self.recent)

    @cached_property
    def awaits_dip(self) -> bool:
        """During the blow, on a converter whose heats mostly have one."""
        stage = self.draft.stage
        with suppress(InputError):
            usual = stage == "Blow" and self.recent and self.is_usual("sublance_oxygen_nm3")
            return bool((stage == "Sublance" or usual) and not self.is_withheld and self.dip)
        return False

    @cached_property
    def converter(self) -> Converter:
        if self.draft.stored and self.trial == "assigned" and not self.draft.is_finished:
            return self.shop.converter_for(self.draft.stored.heat)
        return self.report.before if self.draft.is_finished else self.shop.converter(self.draft.converter)

    @cached_property
    def trial(self) -> str:
        return self.shop.trial_standing(self.draft.converter, self.draft.stored)

    @property
    def is_withheld(self) -> bool:
        """In a trial a heat has no figures before it is assigned, and none at all if it is left to the crew."""
        return self.trial in ("unassigned", "crew") and not self.draft.is_finished

    @cached_property
    def handle(self) -> str:
        return self.shop.handle(self.draft.stored) if self.draft.stored else self.draft.heat_id

    @cached_property
    def report(self) -> HeatReport:
        return self.shop.report(self.draft.converter, self.handle)

    # Before the blow

    @cached_property
    def proposal(self) -> Proposal:
        """For the inputs on screen, from all that is known now."""
        return self.converter.propose(self.heat.as_planned())

    @cached_property
    def refusal(self) -> str:
        """Why the heat cannot be blown, if so."""
        try:
            self.proposal  # noqa: B018
        except InputError as error:
            return in_words(str(error))
        return ""

    @property
    def has_proposal(self) -> bool:
        return not (self.is_withheld or self.refusal)

    @cached_property
    def issued(self) -> Issued | None:
        return self.shop.last_issued(self.draft.converter, self.handle) if self.draft.stored else None

    @cached_property
    def in_force(self) -> Issued | None:
        """What was issued. Only at the charge, with other inputs on screen, does a new proposal take its place."""
        issued = self.issued
        return issued if issued and (self.draft.stage != "Charge" or issued.is_for(self.heat)) else None

    @property
    def shown(self) -> Proposal:
        return self.in_force.proposal if self.in_force else self.proposal

    @cached_property
    def tried(self) -> Heat:
        """The heat blown with the ore and oxygen typed for an override."""
        present = self.in_force or self.proposal
        typed = {column: parse(column, self.draft.text(field)) for field, column in TRIED.items()}
        values = {column: getattr(present, column) if value is None else value for column, value in typed.items()}
        return self.as_charged(self.heat.as_planned()).changed(**values)

    @cached_property
    def tried_end(self) -> EndPoint:
        tried = self.tried
        try:
            return self.converter.predict(tried)
        except InputError:
            ore, oxygen = (amount(column, tried.get(column)) for column in TRIED.values())
            raise InputError(f"This heat cannot take {ore} of ore with {oxygen}. Check the override.") from None

    # During the blow

    @cached_property
    def dip(self) -> Dip:
        return self.converter.plan_dip(self.as_charged(self.heat.as_planned()), issued=self.in_force)

    @cached_property
    def dipped(self) -> Heat:
        """With the readings as typed, or else as stored. Ore left empty is what the plan for the dip puts in first."""
        heat = self.draft.heat(DIP_COLUMNS) if self.draft.edited(SUBLANCE) else self.heat
        for note in screen(heat, self.draft.plant)[1]:
            if note.column in DIP_COLUMNS:
                raise InputError(note.text)
        return self.as_charged(heat, self.dip.ore_t)

    @property
    def has_dip(self) -> bool:
        oxygen, *readings = (self.draft.text(column).strip() for column in DIP_READINGS)
        return bool(oxygen and any(readings))

    @cached_property
    def correction(self) -> Correction | None:
        """Once there are usable sublance readings."""
        with suppress(InputError):
            return self.converter.correct(self.dipped) if self.has_dip and not self.is_withheld else None
        return None

    @property
    def set_points(self) -> Correction | Issued | Proposal:
        """Whatever has the last word on `ore_t` and `oxygen_nm3`."""
        return self.correction or self.in_force or self.proposal

    def as_charged(self, heat: Heat, ore_t: float | None = None) -> Heat:
        """A heat's empty additions filled from the proposal, since after the blow empty would mean none."""
        if self.draft.is_finished:
            return heat
        weights_t = {f"{name}_t": weight_t for name, weight_t in self.shown.materials_t.items() if weight_t}
        weights_t[self._coolant_column(heat)] = (self.in_force or self.proposal).ore_t if ore_t is None else ore_t
        return heat.changed(**{column: t for column, t in weights_t.items() if heat.get(column) is None})

    def _coolant_column(self, heat: Heat) -> str:
        own = f"{self.draft.plant.limits.coolant}_t"
        return own if heat.get(own) else "ore_t"

    # After the blow

    @cached_property
    def blown(self) -> Heat:
        """As it would be recorded. A correction that is on show counts as followed."""
        heat = self.draft.heat(self.draft.blow_columns)
        if not self.has_proposal or self.draft.is_finished:
            return heat
        if (found := self.correction) and self.draft.edited(DIP_READINGS) and heat.trim_ore_t is None:
            return self.as_charged(heat.changed(ore_t=found.ore_t, trim_ore_t=found.trim_ore_t))
        return self.as_charged(heat, self.set_points.ore_t)

    @cached_property
    def is_turned_down(self) -> bool:
        """Whether the blow is over and the steel is still in the vessel."""
        draft, stored = self.draft, self.draft.stored
        if not (stored and draft.is_finished):
            return any(draft.text(column).strip() not in ("", "0") for column in RESULTS)
        is_last = bool(self.recent) and self.recent[0].key == stored.key
        return (
            is_last
            and bool(self.issued or draft.recorded_here or self.trial == "crew")
            and datetime.now(UTC) - stored.at < _IN_THE_VESSEL
        )

    @cached_property
    def advice(self) -> Advice:
        """With the meter not read, the blow is taken to have stopped at its set-point."""
        heat = self.blown
        if self.is_withheld and not heat.oxygen_nm3:
            raise InputError("Type the oxygen blown, and what went in, to get advice.")
        return self.converter.advise(heat if heat.oxygen_nm3 else heat.changed(oxygen_nm3=self.set_points.oxygen_nm3))

    @property
    def may_tap(self) -> bool:
        with suppress(InputError):
            return self.advice.action == "tap"
        return False

    @property
    def has_ladle_ranges(self) -> bool:
        return bool(self.draft.plant.grade(self.draft.text("grade")).ladle_pct)

    @cached_property
    def ladle(self) -> LadlePlan:
        """For the bath on screen. The alloys typed so far are left out, so that the plan holds still beside them."""
        heat = self.blown.changed(**dict.fromkeys(self.draft.plant.alloy_columns))
        return self.converter.plan_ladle(
            heat if heat.oxygen_nm3 else heat.changed(oxygen_nm3=self.set_points.oxygen_nm3)
        )

    # The stage

    @property
    def stage(self) -> Stage:
        """Where the heat is, by what is stored and typed."""
        if self.is_turned_down:
            return "Tap" if self.may_tap else "Turndown"
        if self.draft.is_finished:
            return "Tap"
        if self.has_dip:
            return "Sublance"
        with suppress(InputError):
            return "Blow" if self.in_force or self.trial == "crew" else "Charge"
        return "Charge"

    @property
    def stage_to_enter(self) -> Stage:
        """The one whose values the store is waiting for."""
        if (stored := self.draft.stored) is None or stored.heat.is_finished:
            return "Tap" if stored else "Charge"
        if stored.heat.sublance_oxygen_nm3:
            return "Turndown" if stored.heat.sublance_temperature_c or stored.heat.sublance_c_pct else "Sublance"
        is_issued = self.trial == "crew" or (self.issued and self.issued.is_for(stored.heat))
        return "Blow" if stored.state == "planned" and is_issued else "Charge"
