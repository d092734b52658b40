"""Try other set-points, and put them in force with a reason."""

from dataclasses import astuple

import streamlit as st

from adaptation import InputError
from app.pages import session
from app.pages.entry import parse
from app.pages.heat.draft import Draft
from app.pages.heat.page_state import PageState
from app.pages.heat.readouts import end_point
from app.pages.markup import figures, moment, notice, number, remark
from app.shop import ConflictError, Issued
from bof import Heat, temperature_range


def show(page: PageState) -> None:
    draft = page.draft
    if page.refusal:
        remark("Once there is a proposal, you can try other set-points here.")
        return
    if page.correction:
        remark("The sublance has corrected this heat. If you blow it otherwise, record what went in under Results.")
        return
    present = page.in_force or page.proposal
    ore_place, oxygen_place, reason_place = st.columns([1, 1, 2], gap="xsmall")
    with ore_place:
        draft.field("try-ore_t", "Other ore, t", number("ore_t", present.ore_t))
    with oxygen_place:
        draft.field("try-oxygen_nm3", "Other oxygen, Nm³", number("oxygen_nm3", present.oxygen_nm3))
    with reason_place:
        draft.field("reason", "Reason for the override")
    try:
        figures(end_point(page.converter.predict(_tried(page))))
    except InputError as error:
        notice(str(error), "bad")
    st.button("Issue as an override", key=f"{draft.key}-override", on_click=_override, args=(draft, page.issued))
    draft.show_message("override")
    remark("To try another charge, change any input on the left. Nothing is stored until you issue or save it.")
    worst = st.expander("Worst case for the end temperature, if blown as proposed", key="worst-case", on_change="rerun")
    if worst.open:
        with worst:
            _worst_case(page)


def _worst_case(page: PageState) -> None:
    try:
        found = temperature_range(page.converter, page.heat, page.shown)
    except InputError as error:
        notice(str(error), "bad")
        return
    notice(found.text)
    remark(found.premises.text)


def _tried(page: PageState) -> Heat:
    present = page.in_force or page.proposal
    typed = {column: parse(column, page.draft.text(f"try-{column}")) for column in ("ore_t", "oxygen_nm3")}
    values = {column: getattr(present, column) if value is None else value for column, value in typed.items()}
    return page.as_charged(page.heat.as_planned()).changed(**values)


def _override(draft: Draft, seen: Issued | None) -> None:
    with draft.saving("override"):
        page = PageState(session.shop(), draft)
        tried, reason = _tried(page), draft.text("reason").strip()
        wanted = tried.materials_t["ore"], tried.oxygen_nm3 or 0.0, reason
        # All that could refuse the override is tried first, so that a refusal issues nothing.
        page.converter.predict(tried)
        if not reason:
            raise InputError("An override needs a reason. Say in a few words why the proposal does not fit.")
        if (now := page.issued) and now != seen and not (now.override and astuple(now.override)[:3] == wanted):
            last = now.override or now
            raise ConflictError(f"{last.author} issued other set-points at {moment(last.at)}. Look at them first.")
        issued = page.shop.issue(page.heat, revision=draft.revision)
        page.shop.override(issued.id, *wanted)
        draft.saved(page.heat, "override", "The override is in force. The proposal stays on record beside it.")
