"""Try other set-points, and put them in force with a reason."""

from dataclasses import astuple

import streamlit as st

from adaptation import InputError
from app.pages import session
from app.pages.entry import parse
from app.pages.heat.desk import Desk
from app.pages.heat.draft import Draft
from app.pages.heat.readouts import end_point
from app.pages.markup import figures, moment, notice, number, remark
from app.shop import ConflictError, Issued
from bof import Heat, temperature_range


def show(desk: Desk) -> None:
    draft = desk.draft
    if desk.refusal:
        remark("Once there is a proposal, you can try other set-points here.")
        return
    if desk.correction:
        remark("The sublance has corrected this heat. If you blow it otherwise, record what went in under Results.")
        return
    present = desk.in_force or desk.proposal
    ore_place, oxygen_place, reason_place = st.columns([1, 1, 2], gap="xsmall")
    with ore_place:
        draft.field("try-ore_t", "Other ore, t", number("ore_t", present.ore_t))
    with oxygen_place:
        draft.field("try-oxygen_nm3", "Other oxygen, Nm³", number("oxygen_nm3", present.oxygen_nm3))
    with reason_place:
        draft.field("reason", "Reason for the override")
    try:
        figures(end_point(desk.converter.predict(_tried(desk))))
    except InputError as error:
        notice(str(error), "bad")
    st.button("Issue as an override", key=f"{draft.key}-override", on_click=_override, args=(draft, desk.issued))
    draft.show_message("override")
    remark("To try another charge, change any input on the left. Nothing is stored until you issue or save it.")
    worst = st.expander("Worst case for the end temperature, if blown as proposed", key="worst-case", on_change="rerun")
    if worst.open:
        with worst:
            _worst_case(desk)


def _worst_case(desk: Desk) -> None:
    try:
        found = temperature_range(desk.converter, desk.heat, desk.shown)
    except InputError as error:
        notice(str(error), "bad")
        return
    notice(found.text)
    remark(found.premises.text)


def _tried(desk: Desk) -> Heat:
    present = desk.in_force or desk.proposal
    typed = {column: parse(column, desk.draft.text(f"try-{column}")) for column in ("ore_t", "oxygen_nm3")}
    values = {column: getattr(present, column) if value is None else value for column, value in typed.items()}
    return desk.as_charged(desk.heat.as_planned()).changed(**values)


def _override(draft: Draft, seen: Issued | None) -> None:
    with draft.saving("override"):
        desk = Desk(session.shop(), draft)
        tried, reason = _tried(desk), draft.text("reason").strip()
        wanted = tried.materials_t["ore"], tried.oxygen_nm3 or 0.0, reason
        # All that could refuse the override is tried first, so that a refusal issues nothing.
        desk.converter.predict(tried)
        if not reason:
            raise InputError("An override needs a reason. Say in a few words why the proposal does not fit.")
        if (now := desk.issued) and now != seen and not (now.override and astuple(now.override)[:3] == wanted):
            last = now.override or now
            raise ConflictError(f"{last.author} issued other set-points at {moment(last.at)}. Look at them first.")
        issued = desk.shop.issue(desk.heat, revision=draft.revision)
        desk.shop.override(issued.id, *wanted)
        draft.saved(desk.heat, "override", "The override is in force. The proposal stays on record beside it.")
