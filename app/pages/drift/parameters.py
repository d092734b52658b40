"""The learned parameters: those that the records have moved or narrowed, and what would reveal the rest."""

from collections.abc import Sequence

import pandas as pd
import streamlit as st

from app.pages import charts
from app.pages.drift.period import Period
from app.pages.markup import Html, chip, heading, remark, table
from app.reports.panels import Row, View, grid
from bof import Converter
from bof.model import BAND_SIGMAS
from bof.plant import Parameter

# The first heats still show the prior, whose band would flatten everything after it.
_SETTLING_HEATS = 20
_GROUPS = {
    "wear": "Wear",
    "trend": "Trends",
    "closure": "Bias terms",
    "trust": "Reliability of readings",
    "material": "Materials",
    "steering": "Steering off the record",
}
# A parameter is still at its prior while it keeps this share of its sigma. Assumed.
_UNSEEN_SHARE = 0.7
_REVEALED_BY = {
    "post_combustion_pct": "The off-gas CO₂ ratio, or slag iron on most heats",
    "slag_oxidation_pct": "Slag iron",
    "slag_iron_steepness": "Slag iron, at several carbon aims",
    "dust_loss_kg_per_t": "The steel's weight, with slag iron",
    "steel_carryover_kg_per_t": "The weight of the dust, which alone tells it from dust",
    "slag_carryover_kg_per_t": "The slag's weight",
    "lime_dissolved_pct": "Slag basicity",
    "wait_cooling_c_per_min": "Waits of several lengths",
    **dict.fromkeys(("deslag_loss_mj_per_t", "first_slag_partition"), "More heats with a second slag"),
    "idle_loss_mj_per_t": "Start times, and some long stops",
    "lining_wear_mj_per_t": "Lining ages, over most of a campaign",
    **dict.fromkeys(
        ("lance_wear_pct", "lance_efficiency_pct", "lance_oxidation_pct"), "Lance ages, over several lances"
    ),
    **dict.fromkeys(("manganese_factor", "manganese_slag_share"), "End manganese"),
    **dict.fromkeys(("phosphorus_factor", "phosphorus_response", "phosphorus_slag_share"), "End phosphorus"),
}
_REVEALED_IN_GROUP = {
    "material": "Heats with more and less of it",
    "trust": "Heats in which that reading varies",
    "steering": "Heats that follow the set-points after a steered history",
    "closure": "The result of that balance",
    "wear": "End temperature, oxygen and slag analyses",
}


def show(period: Period) -> None:
    group = st.selectbox("Parameters", list(_GROUPS), format_func=_GROUPS.__getitem__, key="parameter-group", width=320)
    views = [view for view in period.views() if len(view.x)]
    priors = [prior for prior in period.shop.plant().priors() if prior.group == group]
    priors = [one for one in priors if not one.needs or any(view.history.measured[one.needs].any() for view in views)]
    seen = [prior for prior in priors if any(_is_seen(view, prior) for view in views)]
    if seen:
        remark("These bands are of the level, and mostly show how little it can be shared out. Trends has the change.")
        chart = grid(views, [parameter_row(views, prior) for prior in seen])
        charts.show(chart, "parameters", "Each parameter with its 95 % band", chart.layout.height, zoom=True)
    if unseen := [prior for prior in priors if prior not in seen]:
        heading("Still at their priors", "These records say little of them")
        rows = [
            (
                one.label,
                f"{one.value:z.3g} ± {BAND_SIGMAS * one.sigma:.2g} {one.unit}",
                _REVEALED_BY.get(one.name) or _REVEALED_IN_GROUP.get(group, ""),
            )
            for one in unseen
        ]
        table("Still at their priors", ("Parameter", "Prior", "What would reveal it"), rows, numeric=[1])
    apart = st.expander("Which wear parameters can be told apart", key="separability", on_change="rerun")
    if apart.open:
        with apart:
            _separability(period)


def _is_seen(view: View, prior: Parameter) -> bool:
    value, sigma = (table[prior.name].iloc[-1] for table in (view.history.parameters, view.history.parameter_sigmas))
    # An effect starts narrower than its prior, so only a move shows that it has been learned.
    is_narrowed = sigma < _UNSEEN_SHARE * prior.sigma and not (prior.balance and prior.group != "wear")
    return bool(is_narrowed or abs(value - prior.value) > sigma)


def parameter_row(views: Sequence[View], prior: Parameter) -> Row:
    bands = []
    for view in views:
        value, reach = view.history.parameters[prior.name], BAND_SIGMAS * view.history.parameter_sigmas[prior.name]
        bands.append(pd.DataFrame({"value": value, "low": value - reach, "high": value + reach}))
    seen = pd.concat([view.within(band) for view, band in zip(views, bands, strict=True)])
    settled = seen[seen.index > min(_SETTLING_HEATS, seen.index.max() // 2)]
    low, high = min(settled["low"].min(), seen["value"].quantile(0.02)), settled["high"].max()
    margin = 0.08 * (high - low) or 0.1 * abs(high) or 1
    low, high = low - margin, max(high, seen["value"].quantile(0.98)) + margin
    traces = [
        [view.band(band["low"], band["high"]), view.line(band["value"], "Estimate"), *view.events(low, high)]
        for view, band in zip(views, bands, strict=True)
    ]
    return Row(f"{prior.label}, {prior.unit}", {"range": [low, high], "nticks": 5}, traces)


def _separability(period: Period) -> None:
    remark("A confused one acts like those named beside it, so its drift shows in them too.")
    for place, name in zip(st.columns(len(period.names)), period.names, strict=True):
        with place:
            heading(f"Converter {name}")
            rows = _standings(period.shop.converter(name))
            table("What can be told apart", ("Parameter", "Now", "Standing", "Acts like"), rows, numeric=[1])


def _standings(converter: Converter) -> list[tuple[str, str, Html, str]]:
    found, parameters, rows = converter.separability(), converter.parameters, []
    for name, parameter in parameters.items():
        if parameter.group != "wear" or (
            parameter.needs and not (found and name in (*found.separable, *found.confused))
        ):
            continue
        standing, alike = chip("not seen"), ""
        if name in converter.frozen:
            standing = chip("frozen")
        elif found and name in found.separable:
            standing = chip("estimated", "good")
        elif found and name in found.confused:
            standing = chip("confused", "warning")
            alike = ", ".join(parameters[other].label.lower() for other in found.confused[name])
        rows.append((parameter.label, f"{parameter.value:z.3g} {parameter.unit}", standing, alike))
    return rows
