"""The set-points, large enough for the far side of the room, with their standing and the buttons that change it."""

from contextlib import suppress

import streamlit as st

from adaptation import InputError
from app.pages import session
from app.pages.heat.draft import Draft
from app.pages.heat.page_state import PageState
from app.pages.heat.picker import go_on
from app.pages.heat.readouts import band, end_point, reading, sentences
from app.pages.markup import Html, Tone, amount, chip, moment, notices, number, table, tag, titled
from app.shop import Issued
from bof import Proposal
from bof.plant import AIMS, label, unit

Lines = list[tuple[str, Tone]]


def show(page: PageState) -> None:
    """Always the same number of elements, so that a field further down keeps its focus."""
    draft = page.draft
    try:
        markup, lines = _finished(page) if draft.is_finished else _proposed(page)
    except InputError as error:
        markup, lines = (
            _board(draft, chip("No proposal", "warning"), _pair(None, None), css="blank"),
            [(str(error), "bad")],
        )
        if not draft.text("hot_metal_t").strip():
            lines = [("Type the hot metal weight to get a proposal, or work out a charge under Charge mix.", "plain")]
    st.html(markup)
    with st.container(key="actions", gap="xsmall"):
        if draft.clash:
            _clash(draft)
        else:
            _buttons(page)
        # Below the buttons, which must not move from under a finger as a warning comes or goes.
        draft.show_message("set-points")
        notices([(draft.news, "warning"), *lines] if draft.news else lines)


def _proposed(page: PageState) -> tuple[Html, Lines]:
    draft, shown, in_force, lines = page.draft, page.shown, page.in_force, sentences(page.shown.notes)
    asides = [
        f"{band(column, sigma)} {unit(column)}, 95 % band"
        for column, sigma in (("ore_t", shown.ore_sigma_t), ("oxygen_nm3", shown.oxygen_sigma_nm3))
    ]
    end, chances, standing = shown.end, shown.chances, chip("Not issued")
    if in_force:
        standing = chip(f"Issued at {moment(in_force.at)}", "good")
        if _amounts(in_force.proposal) != _amounts(page.proposal):
            standing = chip("Issued, but out of date", "warning")
            advice = f"The model has changed since, and now gives {_both(page.proposal)}. Issue again to use that."
            lines.insert(0, (advice, "warning"))
    elif page.issued:
        standing = chip("Inputs changed: not issued", "warning")
        was = f"The set-points issued at {moment(page.issued.at)}, {_both(page.issued)}, were for other inputs."
        lines.insert(0, (f"{was} Issue again, or undo the changes.", "warning"))
    elif draft.stored and draft.edited(draft.plan_columns):
        standing = chip("What-if: not issued", "warning")
    if draft.stored and (edited := draft.edited(draft.plan_columns)):
        lines.append((f"Differs from the stored plan: {', '.join(label(c).lower() for c in edited)}.", "plain"))
        with suppress(InputError):
            planned = page.converter.propose(draft.stored.heat.as_planned())
            for at, column in enumerate(("ore_t", "oxygen_nm3")):
                change = getattr(shown, column) - getattr(planned, column)
                asides[at] += f" · {number(column, change, signed=True)} on the plan"

    expected = end_point(end, chances)
    if correction := page.correction:
        standing = chip("Corrected by the sublance", "good") if in_force else standing
        asides = [
            f"in all; {amount('ore_t', correction.trim_ore_t)} after the dip",
            f"in all; {amount('oxygen_nm3', correction.oxygen_left_nm3)} after the dip",
        ]
        expected = end_point(correction.end, correction.chances)
        lines = (lines if not in_force else []) + sentences(correction.notes)
    elif in_force and (override := in_force.override):
        standing = chip(f"Overridden at {moment(override.at)}", "warning")
        asides = [f"proposed: {amount(column, getattr(shown, column))}" for column in ("ore_t", "oxygen_nm3")]
        lines.insert(0, (f"Override by {override.author}: {override.reason}", "plain"))
        blown = page.as_charged(page.heat.as_planned()).changed(oxygen_nm3=override.oxygen_nm3)
        expected = end_point(page.converter.predict(blown))
    if draft.stored and draft.stored.state == "withdrawn":
        standing, in_force = chip("Withdrawn: do not blow", "bad"), None

    pair = _pair(page.set_points.ore_t, page.set_points.oxygen_nm3, asides)
    rows = _row("Additions", _additions(page)), _row("Expected end point, with 95 % bands", expected)
    return _board(draft, standing, pair, *rows, css="issued" * bool(in_force)), lines


def _finished(page: PageState) -> tuple[Html, Lines]:
    draft, stored, issued = page.draft, page.report.stored, page.issued
    heat, grade = stored.heat, draft.plant.grade(stored.heat.grade)
    asides = [f"issued: {amount(c, getattr(issued, c))}" if issued else "none issued" for c in ("ore_t", "oxygen_nm3")]
    pair = _pair(heat.get("ore_t"), heat.oxygen_nm3, asides, ("Ore added", "Oxygen blown"))
    aims = {aim: getattr(heat, aim) or getattr(grade, aim) for aim in AIMS}
    measured = [
        reading(column, heat.get(column), f"aim {number(aim, aims[aim])}" if aims.get(aim) else "")
        for column in ("end_temperature_c", "end_c_pct", "end_p_pct", "end_mn_pct", "steel_t")
        for aim in [column.replace("end_", "aim_")]
    ]
    materials = {f"{name}_t": t for name, t in heat.materials_t.items() if _is_addition(draft, name)}
    added = [reading(column, weight_t, "as recorded") for column, weight_t in materials.items() if weight_t]
    standing = chip("Finished, and excluded from learning" if stored.state == "excluded" else "Finished")
    rows = _row("Additions", added or [reading("lime_t", None)]), _row("Measured end point", measured)
    edits: Lines = [("The changes to this heat are not saved yet. Save them under Results.", "warning")]
    return _board(draft, standing, pair, *rows, css="finished"), edits if draft.edited(draft.plan_columns) else []


def _board(draft: Draft, standing: Html, pair: Html, *rows: Html, css: str = "") -> Html:
    heat_id = draft.heat_id
    place = " · ".join(filter(None, (f"Converter {draft.converter}", draft.text("grade"))))
    header = tag("header", tag("h1", f"Heat {heat_id}" if heat_id else "New heat"), tag("span", place), standing)
    return tag(
        "section", header, pair, tag("div", *rows, css="rows"), css=f"set-point-panel {css}", aria_label="Set-points"
    )


def _pair(
    ore_t: float | None,
    oxygen_nm3: float | None,
    asides: list[str] | None = None,
    names: tuple[str, str] = ("Ore", "Oxygen"),
) -> Html:
    cards = [
        tag(
            "div",
            tag("div", name, css="name"),
            tag("div", tag("span", number(column, value), css=column), " ", tag("small", unit(column)), css="value"),
            tag("div", aside, css="aside"),
            css="set-point",
        )
        for name, column, value, aside in zip(
            names, ("ore_t", "oxygen_nm3"), (ore_t, oxygen_nm3), asides or ["", ""], strict=True
        )
    ]
    return tag("div", *cards, css="set-points")


def _row(title: str, items: list[Html]) -> Html:
    return tag("div", tag("h2", title), tag("div", *items, css="figures"))


def _additions(page: PageState) -> list[Html]:
    plant = page.draft.plant
    return [
        reading(f"{name}_t", weight_t, "worked out" if page.heat.get(f"{name}_t") is None else "as entered")
        for name, weight_t in page.shown.materials_t.items()
        if _is_addition(page.draft, name) and (weight_t or name == plant.slag.lime)
    ]


def _is_addition(draft: Draft, name: str) -> bool:
    return name != "ore" and name in draft.plant.materials and draft.plant.materials[name].kind != "scrap"


def _amounts(proposal: Proposal) -> tuple[object, ...]:
    return proposal.ore_t, proposal.oxygen_nm3, proposal.materials_t


def _both(set_points: Proposal | Issued) -> str:
    return f"{amount('ore_t', set_points.ore_t)} of ore and {amount('oxygen_nm3', set_points.oxygen_nm3)}"


def _buttons(page: PageState) -> None:
    draft = page.draft
    with st.container(horizontal=True, gap="xsmall"):
        if draft.is_finished:
            st.button("Go to the next heat", type="primary", on_click=go_on, args=(draft.converter,))
        else:
            settled = page.issued and not page.refusal and page.in_force
            st.button(
                "Issue set-points",
                type="secondary" if settled else "primary",
                key=f"{draft.key}-issue",
                on_click=_issue,
                args=(draft,),
            )
            st.button("Save as planned", key=f"{draft.key}-plan", on_click=_plan, args=(draft,))
        if draft.stored and draft.edited():
            st.button("Undo changes", on_click=draft.revert, args=(draft.columns,))
        if draft.stored and draft.stored.state == "planned":
            st.space("stretch")
            with st.popover("Withdraw", type="tertiary"):
                st.button("Take this heat off the plan", on_click=_withdraw, args=(draft,))


def _clash(draft: Draft) -> None:
    theirs = draft.clash
    assert theirs is not None
    text = f"{theirs.author} changed this heat at {moment(theirs.at)}, while you were editing it. Choose what to keep."
    notices([(text, "bad")])
    clashing = draft.clashing(theirs)
    rows = [(titled(column), text or "empty", draft.text(column) or "empty") for column, text in clashing.items()]
    table("Values that differ", ("", "Stored now", "Yours"), rows, numeric=(1, 2))
    with st.container(horizontal=True, gap="xsmall"):
        st.button("Take the stored values", on_click=draft.revert, args=(clashing,))
        st.button("Keep my values", on_click=draft.rebase, args=(theirs,))


def _issue(draft: Draft) -> None:
    with draft.saving("set-points"):
        shop, heat = session.shop(), draft.heat()
        issued = shop.issue(heat, revision=draft.revision)
        draft.saved(heat, "set-points", f"Issued {_both(issued)}.")


def _plan(draft: Draft) -> None:
    with draft.saving("set-points"):
        stored = session.shop().correct(draft.heat(), revision=draft.revision).stored
        draft.saved(stored.heat, "set-points", "Saved as planned. No set-points were issued.")


def _withdraw(draft: Draft) -> None:
    with draft.saving("set-points"):
        session.shop().withdraw(draft.converter, draft.heat_id)
        draft.tell("set-points", "Taken off the plan. Saving it as planned brings it back.")
