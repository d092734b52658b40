"""The fields of a heat's plan: grade and aims, hot metal, scrap and additions."""

import streamlit as st

from app.pages.entry import as_typed
from app.pages.heat.draft import CIRCUMSTANCES, Draft
from app.pages.markup import heading
from bof.plant import AIMS, HOT_METAL


def show(draft: Draft) -> None:
    plant = draft.plant
    heading("Grade and aims")
    places = st.columns(1 if draft.stored else 2, gap="xsmall")
    with places[0]:
        _grade(draft)
    if not draft.stored:
        with places[1]:
            draft.field("heat_id", "Heat number")
    default = plant.grade(draft.text("grade"))
    draft.fields(AIMS, 3, {aim: as_typed(getattr(default, aim)) for aim in AIMS})

    heading("Hot metal", "An empty analysis takes its running mean")
    draft.fields(HOT_METAL, 4)

    materials = {f"{name}_t": material.kind for name, material in plant.materials.items() if name != "ore"}
    ordered = sorted(materials, key=lambda column: materials[column] != "scrap")
    worked_out = {f"{name}_t": "worked out" for name in (plant.slag.lime, plant.slag.dolomite, plant.limits.fuel)}
    placeholders = {} if draft.is_finished else worked_out
    heading("Scrap and additions")
    draft.fields([column for column in ordered if column in draft.in_view], 4, placeholders)
    with st.expander("Other materials, start time and ages"), st.container(gap="xsmall"):
        draft.fields([column for column in ordered if column not in draft.in_view], 3, placeholders)
        draft.fields(CIRCUMSTANCES, 2, {"start_time": "YYYY-MM-DD hh:mm"})


def _grade(draft: Draft) -> None:
    key, present = draft.field_key("grade"), draft.text("grade")
    if key not in st.session_state:
        st.session_state[key] = present
    st.selectbox(
        "Grade",
        list(dict.fromkeys([*draft.plant.grades, present, ""])),
        key=key,
        format_func=lambda name: name or "(none)",
        on_change=draft.take_grade,
        persist_state="session",
    )
