"""During the blow: when to dip, and what remains after the dip."""

import streamlit as st

from adaptation import InputError
from app.pages import session
from app.pages.heat import simulated
from app.pages.heat.draft import Draft
from app.pages.heat.page_state import PageState
from app.pages.heat.readouts import band, end_point, reading, sentences
from app.pages.markup import amount, figures, notice, notices, number, remark
from bof.plant import SUBLANCE

_COLUMNS = (*SUBLANCE[:3], "ore_t", "trim_ore_t")


def show(page: PageState) -> None:
    draft = page.draft
    try:
        dip = page.dip
    except InputError:
        remark("Once there is a proposal, this says when to dip the sublance, and corrects the blow from its readings.")
        return
    notice(
        f"Add {amount('ore_t', dip.ore_t)} of ore and hold {amount('ore_t', dip.held_ore_t)} back. "
        f"Dip at {amount('oxygen_nm3', dip.oxygen_nm3)}, where {amount('end_temperature_c', dip.temperature_c)} "
        f"and {dip.c_pct:.2f} % carbon are expected."
    )
    draft.fields(_COLUMNS, 5, {"ore_t": number("ore_t", dip.ore_t)})
    with st.container():
        _correction(page)
    with st.container(horizontal=True, gap="xsmall"):
        st.button("Take the correction", type="primary", key=f"{draft.key}-dip", on_click=_take, args=(draft,))
        if virtual := simulated.virtual_heat(page):
            st.button("Simulate the dip", on_click=simulated.dip, args=(draft, virtual, dip))
    draft.show_message("sublance")


def _correction(page: PageState) -> None:
    oxygen, temperature, carbon = (page.draft.text(column).strip() for column in SUBLANCE[:3])
    if not (oxygen and (temperature or carbon)):
        remark("Type the oxygen blown so far, and the temperature or carbon that the sublance read.")
        return
    try:
        found = page.converter.correct(page.dipped(page.draft.heat(_COLUMNS)))
    except InputError as error:
        notice(str(error), "bad")
        return
    left_band, trim_band = band("oxygen_nm3", found.oxygen_left_sigma_nm3), band("ore_t", found.trim_ore_sigma_t)
    figures(
        [
            reading("ore_t", found.trim_ore_t, trim_band, "Ore to add"),
            reading("oxygen_nm3", found.oxygen_left_nm3, left_band, "Oxygen to blow"),
            reading("oxygen_nm3", found.oxygen_nm3, "on the meter", "Stop at"),
            *(one for at, one in enumerate(end_point(found.end, found.chances)) if at in (0, 1, 5)),
        ]
    )
    notices(sentences(found.notes))


def _take(draft: Draft) -> None:
    with draft.saving("sublance"):
        page = PageState(session.shop(), draft)
        dipped = page.dipped(page.draft.heat(_COLUMNS))
        found = page.converter.correct(dipped)
        totals = {"ore_t": round(found.ore_t, 6), "trim_ore_t": round(found.trim_ore_t, 6)}
        heat = page.shop.correct(dipped.changed(**totals), revision=draft.revision).stored.heat
        draft.fill(totals)
        draft.saved(heat, "sublance", "The readings are stored, and the set-points above are now the corrected totals.")
