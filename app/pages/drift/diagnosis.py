"""Suspect sensors, drift alarms, and which parameters the measurements can tell apart."""

from collections.abc import Sequence

import streamlit as st

from app.pages import charts
from app.pages.drift.panels import Row, View, grid
from app.pages.markup import Html, amount, chip, heading, notice, remark, table
from app.shop import Shop
from bof import Converter
from bof.plant import label

_MOST_ALARMS = 100


def sensors(_: Shop, views: Sequence[View]) -> None:
    found = [view.within(view.history.suspects) for view in views]
    doubted = [
        view.within(view.history.alarms).explode("sensors").rename(columns={"sensors": "column"}) for view in views
    ]
    names = sorted({label(column) for rows in (*found, *doubted) for column in rows["column"]}, reverse=True)
    if not names:
        notice("The balances contradict no reading in these heats.", "good")
        return
    traces = [
        [
            view.marks(rows, [label(column) for column in rows["column"]], name, symbol, colour, 11)
            for rows, name, symbol, colour in (
                (suspects[suspects["bias"] > 0], "Reads high", "triangle-up", charts.ORANGE),
                (suspects[suspects["bias"] <= 0], "Reads low", "triangle-down", charts.BLUE),
                (alarmed, "A bias would explain the alarm", "x", charts.RED),
            )
        ]
        for view, suspects, alarmed in zip(views, found, doubted, strict=True)
    ]
    axis = {"type": "category", "categoryarray": names, "range": [-0.5, len(names) - 0.5], "dtick": 1}
    chart = grid(views, [Row("Suspect readings", axis, traces)], 70 + 30 * len(names))
    charts.show(chart, "suspects", "Suspect readings by sensor and heat", chart.layout.height, zoom=True)
    heading(
        "Estimated bias", "The reading less the value that would fit. Scattered signs are slips; one sign is a bias"
    )
    rows = [
        (
            view.converter,
            label(str(column)),
            int((own["bias"] > 0).sum()),
            int((own["bias"] <= 0).sum()),
            amount(str(column), own["bias"].median(), signed=True),
            own["heat_id"].iloc[-1],
            ", ".join(label(other).lower() for other in own["alternatives"].iloc[-1]),
        )
        for view, suspects in zip(views, found, strict=True)
        for column, own in sorted(suspects.groupby("column"), key=lambda group: -len(group[1]))
    ]
    header = (
        "Converter",
        "Sensor",
        "Times high",
        "Times low",
        "Median bias",
        "Last heat",
        "Would fit that heat as well",
    )
    table("Estimated bias", header, rows, numeric=(2, 3, 4))


def alarms(_: Shop, views: Sequence[View]) -> None:
    rows = [
        (view.converter, alarm.heat_id, f"{number:,}", alarm.text)
        for view in views
        for number, alarm in view.within(view.history.alarms)[::-1].head(_MOST_ALARMS).iterrows()
    ]
    if rows:
        table("Drift alarms", ("Converter", "Heat", "Number", "Alarm"), rows, numeric=[2])
    else:
        notice("No drift alarm in these heats.", "good")


def separability(shop: Shop, views: Sequence[View]) -> None:
    remark(
        "Judged on what the recent heats measured. Those marked estimated can be told from one another. "
        "A confused one acts like those named beside it, so its drift shows in them too."
    )
    for place, view in zip(st.columns(len(views)), views, strict=True):
        with place:
            heading(f"Converter {view.converter}")
            rows = _standings(shop.converter(view.converter))
            table("What can be told apart", ("Parameter", "Now", "Standing", "Acts like"), rows, numeric=[1])


def _standings(converter: Converter) -> list[tuple[str, str, Html, str]]:
    found, parameters, rows = converter.separability(), converter.parameters, []
    for name, parameter in parameters.items():
        if parameter.group != "wear":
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
