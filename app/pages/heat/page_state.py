"""Everything that one run of the Heat page asks about the open heat, asked once."""

from dataclasses import dataclass
from functools import cached_property

from adaptation import InputError
from app.pages.heat.draft import Draft
from app.shop import HeatReport, Issued, Shop
from bof import Converter, Correction, Dip, Heat, Proposal


@dataclass(frozen=True)
class PageState:
    """The properties raise InputError for a heat that cannot be read or blown."""

    shop: Shop
    draft: Draft

    @cached_property
    def heat(self) -> Heat:
        return self.draft.heat()

    @cached_property
    def converter(self) -> Converter:
        stored = self.draft.stored
        if stored and stored.heat.is_finished:
            return self.report.before
        return self.shop.converter(self.draft.converter)

    @cached_property
    def report(self) -> HeatReport:
        return self.shop.report(self.draft.converter, self.draft.heat_id)

    @cached_property
    def proposal(self) -> Proposal:
        """For the inputs on screen, from all that is known now."""
        return self.converter.propose(self.heat.as_planned())

    @cached_property
    def issued(self) -> Issued | None:
        stored = self.draft.stored
        return self.shop.last_issued(self.draft.converter, stored.heat.heat_id) if stored else None

    @cached_property
    def in_force(self) -> Issued | None:
        """The issued proposal, if it was for the inputs on screen. Entering what it worked out is no change."""
        if (issued := self.issued) is None:
            return None
        then, now = issued.heat.as_planned().row(), self.heat.as_planned().row()
        weights_t = {f"{name}_t": weight_t for name, weight_t in issued.proposal.materials_t.items()}
        return issued if then.keys() <= now.keys() and weights_t | then == weights_t | now else None

    @cached_property
    def correction(self) -> Correction | None:
        """Once usable sublance readings are stored."""
        try:
            return self.converter.correct(self.dipped(self.heat)) if self.heat.sublance_oxygen_nm3 else None
        except InputError:
            return None

    @cached_property
    def dip(self) -> Dip:
        return self.converter.plan_dip(self.as_charged(self.heat.as_planned()))

    def dipped(self, heat: Heat) -> Heat:
        """Ore left empty is what the plan for the dip puts in before it."""
        return self.as_charged(heat, self.dip.ore_t)

    @property
    def shown(self) -> Proposal:
        return self.in_force.proposal if self.in_force else self.proposal

    @property
    def set_points(self) -> Correction | Issued | Proposal:
        """Whatever has the last word on `ore_t` and `oxygen_nm3`."""
        return self.correction or self.in_force or self.proposal

    def as_charged(self, heat: Heat, ore_t: float | None = None) -> Heat:
        """A heat's empty additions filled from the proposal, since after the blow empty would mean none."""
        if self.draft.is_finished:
            return heat
        weights_t = {f"{name}_t": weight_t for name, weight_t in self.shown.materials_t.items() if weight_t}
        weights_t["ore_t"] = (self.in_force or self.proposal).ore_t if ore_t is None else ore_t
        return heat.changed(**{column: t for column, t in weights_t.items() if heat.get(column) is None})

    @property
    def refusal(self) -> str:
        """Why there is no proposal, if there is none."""
        try:
            self.proposal  # noqa: B018
        except InputError as error:
            return str(error)
        return ""
