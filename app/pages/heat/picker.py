"""Which converter and which heat are open."""

import re

import streamlit as st

from app.pages.heat.draft import Draft, choose, chosen, drafts
from app.shop import Search, Shop, StoredHeat
from bof import Plant

NEW = ""
_FIRST_CONVERTER = "1"
_RECENT_HEATS = 30
_MOST_OVERTAKEN_BY = 2


def pick(shop: Shop) -> Draft:
    converter_place, heat_place, new_place = st.columns([3, 7, 3], gap="xsmall", vertical_alignment="bottom")
    with converter_place:
        converter = _pick_converter(shop)
    plant, planned = shop.plant(), shop.planned(converter)
    recent = shop.search(Search(converter, states=("finished", "excluded")), _RECENT_HEATS)
    listed = {stored.heat.heat_id: stored for stored in (*planned, *recent)}

    heat_id = chosen()[converter] if converter in chosen() else _follow(converter, planned, recent)
    stored = listed.get(heat_id) or (shop.heat(converter, heat_id) if heat_id else None)
    listed |= {heat_id: stored} if stored else {}
    with heat_place:
        _pick_heat(converter, heat_id, listed, len(planned))
    new_place.button("New heat", on_click=choose, args=(converter, NEW), width="stretch")

    page = drafts()
    # A screen that stays open for weeks keeps only the drafts that hold something.
    for name in [name for name, draft in page.items() if name != (converter, heat_id) and not draft.is_touched]:
        page.pop(name).forget()
    if (converter, heat_id) not in page:
        suggested = {} if stored else {"heat_id": _next_id([*planned[-1:], *recent[:1]])}
        page[converter, heat_id] = Draft(plant, converter, stored, suggested)
        page[converter, heat_id].in_view |= _usual_materials(plant, [*recent[:10], *filter(None, [stored])])
    draft = page[converter, heat_id]
    draft.meet(plant, stored)
    return draft


def _follow(converter: str, planned: list[StoredHeat], recent: list[StoredHeat]) -> str:
    """A screen that nobody works at goes from heat to heat as they are posted and finished."""
    followed = st.session_state.setdefault("followed", {})
    heat_id = followed.get(converter, NEW)
    if (draft := drafts().get((converter, heat_id))) and draft.is_touched:
        choose(converter, heat_id)
    elif coming := next_planned(planned, recent):
        heat_id = followed[converter] = coming.heat.heat_id
    return heat_id


def go_on(converter: str) -> None:
    """To the next planned heat, now or when one is posted."""
    chosen().pop(converter, None)
    st.session_state.get("followed", {}).pop(converter, None)


def next_planned(planned: list[StoredHeat], recent: list[StoredHeat]) -> StoredHeat | None:
    """The first one after the last heat blown, or else one just overtaken. Older ones simply never got results."""
    for overtaken_by in range(_MOST_OVERTAKEN_BY + 1):
        after = recent[overtaken_by].position if overtaken_by < len(recent) else ""
        if coming := next((stored for stored in planned if stored.position > after), None):
            return coming
    return None


def open_heat(converter: str, heat_id: str) -> None:
    st.session_state["converter"] = converter
    choose(converter, heat_id)


def _pick_converter(shop: Shop) -> str:
    """Kept in the address, so that each screen can bookmark its own."""
    names, state = [summary.name for summary in shop.converters()], st.session_state
    wanted = (state.get("converter") or st.query_params.get("converter") or "").replace("\0", "").strip()[:200]
    # An empty store has no names yet, so the first is only lent until the plant's own arrive.
    lent = not wanted or (wanted == _FIRST_CONVERTER and state.get("converter-lent") and wanted not in chosen())
    state["converter-lent"] = lent and not names
    if lent:
        wanted = names[0] if names else _FIRST_CONVERTER
    if state.get("converter") != wanted:
        state["converter"] = wanted
    if not state["converter-lent"] and st.query_params.get("converter") != wanted:
        st.query_params["converter"] = wanted
    options = names if wanted in names else [*names, wanted]
    st.selectbox("Converter", options, key="converter", accept_new_options=True, persist_state="session")
    return wanted


def _pick_heat(converter: str, heat_id: str, listed: dict[str, StoredHeat], planned: int) -> None:
    labels = {
        name: " · ".join(filter(None, (name, stored.heat.grade, stored.state))) for name, stored in listed.items()
    }
    labels[NEW] = "New heat"
    # The browser knows an option by its label, so a changed list is a new field.
    key = f"heat-{hash((converter, *labels.values()))}"
    if st.session_state.get(key) != heat_id:
        st.session_state[key] = heat_id
    st.selectbox(
        f"Heat ({planned or 'none'} planned)",
        list(labels),
        key=key,
        format_func=labels.__getitem__,
        on_change=lambda: choose(converter, st.session_state[key] or NEW),
    )


def _next_id(latest: list[StoredHeat]) -> str:
    """The last heat's, counted on by one. Empty where that does not end in a number."""
    last = max(latest, key=lambda stored: stored.position).heat.heat_id if latest else "0"
    following = re.sub(r"[0-9]+$", lambda digits: str(int(digits[0]) + 1).zfill(len(digits[0])), last)
    return "" if following == last else following


def _usual_materials(plant: Plant, heats: list[StoredHeat]) -> set[str]:
    used = {name for stored in heats for name, weight_t in stored.heat.materials_t.items() if weight_t}
    return {f"{name}_t" for name in (*used, "scrap", plant.slag.lime, plant.slag.dolomite)}
