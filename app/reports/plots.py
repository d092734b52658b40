"""A trial's plots. Their text is the product's own, never a name from a user's file."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.colors import qualitative
from plotly.subplots import make_subplots

from app.reports.tabulation import PARAMETERS
from bof.model import BAND_SIGMAS
from bof.trials import METRICS, Trial

_SMOOTHING_HEATS = 10
_MOST_POINTS = 400
_COLOURS = {
    "tracking": "#0072b2",
    "tracking + sublance": "#009e73",
    "traditional": "#d55e00",
    "none": "#999999",
    "running mean": "#e69f00",
    "as operated": "#666666",
}
_DASHES = ("dash", "dot", "dashdot", "longdash", "longdashdot", "2px,6px", "12px,8px")
_WEAR_SHOWN = ("heat_loss_mj_per_t", "post_combustion_pct", "oxygen_efficiency_pct")


def figures(trial: Trial, case: str) -> list[go.Figure]:
    """The plots of one case, each titled and marked as simulated or inferred."""
    summary, misses = trial.summary[trial.summary.case == case], trial.misses[trial.misses.case == case]
    spare = cycle(qualitative.Safe)
    colours = {label: _COLOURS.get(label) or next(spare) for label in trial.labels}
    dashes = cycle(_DASHES)
    lines = {
        label: {"color": colour, "dash": "solid" if label == trial.reference else next(dashes)}
        for label, colour in colours.items()
    }
    found = [
        _scores(summary, colours),
        _spread(misses, lines),
        _over_time(misses, lines),
        *_sweeps(trial, summary),
        *_wear(trial, case),
    ]
    marks = ", ".join(["simulated"] * trial.simulated + ["inferred"] * (trial.mode == "replay"))
    for figure in found:
        figure.update_layout(
            title_text=f"{figure.layout.title.text} ({marks})",
            template="plotly_white",
            margin={"t": 70, "b": 50, "r": 20},
        )
    return found


def _with_intervals(rows: pd.DataFrame, scale: float = 1) -> dict[str, list[float]]:
    above, below = scale * (rows.high - rows.value), scale * (rows.value - rows.low)
    return {"array": above.tolist(), "arrayminus": below.tolist()}


def _scores(summary: pd.DataFrame, colours: dict[str, str]) -> go.Figure:
    known = set(summary.dropna(subset="value").metric)
    hit = "both_hit_rate" if "both_hit_rate" in known else "temperature_hit_rate"
    shown = [METRICS[name] for name in (hit, "temperature_rmse_c", "oxygen_rmse_nm3")]
    figure = make_subplots(cols=len(shown), shared_yaxes=True)
    for column, metric in enumerate(shown, 1):
        rows, scale = summary[summary.metric == metric.name], 100 if metric.kind == "rate" else 1
        figure.add_bar(
            x=(scale * rows.value).tolist(),
            y=rows.contender.tolist(),
            error_x=_with_intervals(rows, scale),
            marker_color=[colours[label] for label in rows.contender],
            name=metric.label,
            orientation="h",
            row=1,
            col=column,
        )
        figure.update_xaxes(title_text=metric.label, col=column)
    figure.update_yaxes(autorange="reversed")
    return figure.update_layout(title="Scores, with 95 % intervals", showlegend=False, height=160 + 30 * len(colours))


def _spread(misses: pd.DataFrame, lines: dict[str, dict[str, str]]) -> go.Figure:
    figure, margins_c = go.Figure(), np.arange(61)
    for label, rows in misses[misses.scored].groupby("contender", sort=False):
        within = np.searchsorted(np.sort(rows.temperature_miss_c.abs().round(9)), margins_c, side="right") / len(rows)
        figure.add_scatter(x=margins_c.tolist(), y=(100 * within).tolist(), name=label, line=lines[label])
    return figure.update_layout(
        title="Heats within a margin of the aim", xaxis_title="Margin, ± °C", yaxis_title="Heats, %", height=420
    )


def _over_time(misses: pd.DataFrame, lines: dict[str, dict[str, str]]) -> go.Figure:
    figure, heats = go.Figure(), misses.position.max() + 1
    stride = -(-heats // _MOST_POINTS)
    span = max(_SMOOTHING_HEATS, 5 * stride, 50 // misses.run.nunique())
    for label, rows in misses.groupby("contender", sort=False):
        squares = (rows.temperature_miss_c**2).groupby(rows.position).mean()
        rmse_c = (squares.rolling(span, min_periods=1).mean() ** 0.5)[::stride]
        figure.add_scatter(x=(rmse_c.index + 1).tolist(), y=rmse_c.tolist(), name=label, line=lines[label])
    for position in misses.position[misses.since_change == 0].unique()[:20].tolist():
        figure.add_vline(position + 1, line_dash="dot", line_color="grey", annotation_text="change")
    return figure.update_layout(
        title=f"Temperature RMSE over the last {span} heats",
        xaxis_title="Heat of the run",
        yaxis={"title": "°C", "type": "log"},
        height=420,
    )


def _sweeps(trial: Trial, summary: pd.DataFrame) -> Iterator[go.Figure]:
    rmse = summary[summary.metric == "temperature_rmse_c"].set_index("contender")
    for setting, title in (("gain", "Gain"), ("window_heats", "Window length")):
        swept = [contender for contender in trial.contenders if getattr(contender, setting)]
        if len({getattr(contender, setting) for contender in swept}) < 2:
            continue
        figure = go.Figure()
        for strategy, dash in zip(dict.fromkeys(contender.strategy for contender in swept), _DASHES, strict=False):
            labels = {getattr(one, setting): one.label for one in swept if one.strategy == strategy}
            rows = rmse.loc[list(labels.values())]
            figure.add_scatter(
                x=list(labels), y=rows.value.tolist(), error_y=_with_intervals(rows), name=strategy, line_dash=dash
            )
        if "tracking" in rmse.index:
            figure.add_hline(rmse.value["tracking"], line_color=_COLOURS["tracking"], annotation_text="tracking")
        yield figure.update_layout(
            title=f"Sweep of the {title.lower()}",
            xaxis={"title": title, "type": "log", "tickvals": list(labels)},
            yaxis={"title": "Temperature RMSE, °C", "rangemode": "tozero"},
            showlegend=True,
            height=380,
        )


def _wear(trial: Trial, case: str) -> Iterator[go.Figure]:
    wear = trial.wear
    if wear.empty or (own := wear[(wear.case == case) & (wear.contender == trial.reference)]).empty:
        return
    figure = make_subplots(rows=len(_WEAR_SHOWN), shared_xaxes=True)
    for row, name in enumerate(_WEAR_SHOWN, 1):
        track = own[own.parameter == name]
        track, reach = track[:: -(-len(track) // _MOST_POINTS)], BAND_SIGMAS * track.sigma
        band = {"line_width": 0, "legendgroup": "band", "fillcolor": "rgba(0, 114, 178, 0.15)"}
        for label, values, style in (
            ("", track.estimate - reach[track.index], band),
            ("95 % band", track.estimate + reach[track.index], {**band, "fill": "tonexty"}),
            ("estimate", track.estimate, {"line_color": _COLOURS["tracking"], "legendgroup": "estimate"}),
            ("truth", track.true, {"line_color": "#d55e00", "line_dash": "dash", "legendgroup": "truth"}),
        ):
            heats, listed = (track.position + 1).tolist(), row == 1 and bool(label)
            figure.add_scatter(
                x=heats, y=values.tolist(), name=label, mode="lines", showlegend=listed, row=row, col=1, **style
            )
        figure.update_yaxes(title_text=f"{PARAMETERS[name].label}<br>{PARAMETERS[name].unit}", row=row)
    figure.update_xaxes(title_text="Heat of the run", row=len(_WEAR_SHOWN))
    yield figure.update_layout(title=f"Wear as {trial.reference} sees it, first seed", height=600)
