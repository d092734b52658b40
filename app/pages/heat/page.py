"""The layout of the Heat page."""

from functools import partial

import streamlit as st

from app.pages import session
from app.pages.heat import inputs, log, mix, override, picker, results, set_point_panel, sublance, why
from app.pages.heat.draft import choose
from app.pages.heat.page_state import PageState

_BEFORE_RESULTS = {
    "Why": why.show,
    "Charge mix": mix.show,
    "What-if and override": override.show,
    "Sublance": sublance.show,
    "Results": results.show,
    "Inputs and log": log.show,
}
_AFTER_RESULTS = {name: _BEFORE_RESULTS[name] for name in ("Results", "Inputs and log")}


def show() -> None:
    shop = session.shop()
    left, right = st.columns([7, 12], gap="medium")
    with left:
        draft = picker.pick(shop)
    page = PageState(shop, draft)
    # The set-points are sent first, and the charts last.
    with right:
        set_point_panel.show(page)
    with left, st.container(key="inputs", gap="xsmall"):
        inputs.show(draft)
    with right:
        sections = _AFTER_RESULTS if draft.is_finished else _BEFORE_RESULTS
        # Whoever opens a tab is at work on this heat, so the screen stops following the shop.
        stay = partial(choose, draft.converter, draft.stored.heat.heat_id if draft.stored else picker.NEW)
        tabs = st.tabs(list(sections), key=f"sections-{len(sections)}", on_change=stay)
        for tab, show_section in zip(tabs, sections.values(), strict=True):
            if tab.open:
                with tab:
                    show_section(page)
    if not draft.is_finished:
        with left:
            why.show_balance(page)
