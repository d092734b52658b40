"""After the blow: tap, reblow or cool; then record the results, add the lab's, or correct them."""

from contextlib import suppress

import streamlit as st

from adaptation import InputError
from app.pages import review, session
from app.pages.heat import picker, simulated
from app.pages.heat.draft import BLOW, Draft
from app.pages.heat.page_state import PageState
from app.pages.heat.readouts import end_point, sentences
from app.pages.markup import amount, figures, heading, notice, notices, number, remark
from app.shop import Recorded, Search
from bof import Heat
from bof.plant import RESULTS, SUBLANCE

_OUTCOMES = {
    "completed": "The results are added.",
    "corrected": "The correction is saved; the old values stay in the log.",
}


def show(page: PageState) -> None:
    draft = page.draft
    set_points = None
    if not draft.is_finished:
        with suppress(InputError):
            set_points = page.set_points
    with st.container(gap="xsmall"):
        draft.fields(("ore_t", *RESULTS), 5, {"ore_t": number("ore_t", set_points.ore_t)} if set_points else {})
    with st.container(horizontal=True, gap="xsmall", vertical_alignment="center"):
        title = "Save changes" if draft.is_finished else "Record results"
        st.button(title, type="primary", key=f"{draft.key}-record", on_click=_record, args=(draft,))
        if draft.is_finished:
            reason = "Reason, if this is a correction"
            draft.field("correction", reason, reason, labelled=False)
        if set_points:
            values = {"ore_t": set_points.ore_t, "oxygen_nm3": set_points.oxygen_nm3}
            trim = {"trim_ore_t": page.correction.trim_ore_t} if page.correction else {}
            st.button("Fill in the set-points", on_click=draft.fill, args=(values | trim,))
            if virtual := simulated.virtual_heat(page):
                st.button("Simulate the blow", on_click=simulated.blow, args=(draft, virtual, *values.values()))
    draft.show_message("results")
    if draft.is_finished:
        review.show(page.report)
        with st.expander("Sublance readings"):
            draft.fields(SUBLANCE, 4)
    else:
        _advice(page)


def _blown(page: PageState) -> Heat:
    heat = page.draft.heat(BLOW)
    return heat if page.refusal else page.as_charged(heat, page.set_points.ore_t)


def _advice(page: PageState) -> None:
    if page.refusal or not page.draft.text("oxygen_nm3").strip():
        remark(
            "Type the oxygen blown to get advice on tapping. Ore and additions left empty are recorded as proposed. "
            "The lab's results can be added later."
        )
        return
    try:
        advice = page.converter.advise(_blown(page))
    except InputError as error:
        notice(str(error), "bad")
        return
    notices([(advice.text, "good" if advice.action == "tap" else "warning"), *sentences(advice.notes)])
    heading("The bath now", "Readings and balances weighed together, ahead of the lab")
    figures(end_point(advice.estimate))
    if advice.action != "tap":
        remark("If you reblow or cool, record the totals and the last readings.")


def _record(draft: Draft) -> None:
    with draft.saving("results"):
        page, was_finished = PageState(session.shop(), draft), draft.is_finished
        if was_finished and not draft.edited():
            return
        heat = _blown(page)
        if not heat.is_finished:
            raise InputError("There is no result to record. Type at least the oxygen blown or the end temperature.")
        recorded = page.shop.correct(heat, revision=draft.revision, reason=draft.text("correction"))
        text = _OUTCOMES.get(recorded.outcome, "Saved.") if was_finished else f"Recorded.{_lesson(page, recorded)}"
        draft.fill({"correction": None})
        draft.saved(recorded.stored.heat, "results", text)


def _lesson(page: PageState, recorded: Recorded) -> str:
    """How the heat moved the next proposal, or with nothing planned, the proposal for one like itself."""
    shop, own, name = page.shop, recorded.stored, page.draft.converter
    coming = picker.next_planned(shop.planned(name), shop.search(Search(name, states=("finished",)), 3))
    heat = (coming or own).heat.as_planned()
    try:
        before, after = recorded.before.propose(heat), shop.converter(name).propose(heat)
    except InputError:
        return ""
    ore, oxygen = (
        f"{number(column, getattr(before, column))} → {amount(column, getattr(after, column))}"
        for column in ("ore_t", "oxygen_nm3")
    )
    return f" For {f'heat {heat.heat_id}' if coming else 'a heat like this one'}, ore goes {ore} and oxygen {oxygen}."
