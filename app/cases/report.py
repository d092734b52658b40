"""Prints the analysis of a case, as tables or as JSON."""

import json
import math
from dataclasses import asdict
from typing import Any

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table

from adaptation import Suspect, balance_residuals, classify_variables, global_test, normalised_corrections
from adaptation.model import Array
from app.cases.analysis import Analysis

_MAX_OBSERVATIONS_SHOWN = 10


def print_json(analysis: Analysis) -> None:
    print(json.dumps(_document(analysis), indent=2, allow_nan=False))


def _document(analysis: Analysis) -> dict[str, Any]:
    tested, model = analysis.tested, analysis.tested.model
    known = np.isfinite(analysis.variable_sigmas)
    estimates, sigmas = {}, {}
    for i in np.flatnonzero(known.any(axis=0)):
        estimates[model.variables[i]] = _per_observation(analysis.variables[:, i], known[:, i])
        sigmas[model.variables[i]] = _per_observation(analysis.variable_sigmas[:, i], known[:, i])
    for i in tested.prior.movable:
        if np.isfinite(analysis.parameter_sigmas[i]):
            estimates[model.parameters[i]] = float(analysis.parameters[i])
            sigmas[model.parameters[i]] = float(analysis.parameter_sigmas[i])
    residuals = balance_residuals(model, tested.observations, tested.prior)
    normalised, testable = residuals.normalised(), np.isfinite(residuals.sigmas) & (residuals.sigmas > 0)
    document = {
        "method": analysis.method,
        "estimates": estimates,
        "sigmas": sigmas,
        "objective": analysis.objective,
        "unobservable": _unobservable(analysis),
        "suspects": list(dict.fromkeys(name for suspect in analysis.suspects for name in suspect.names)),
        "causes": [_cause(suspect) for suspect in analysis.suspects],
        "global_test": asdict(global_test(tested)),
        "normalised_residuals": [_per_observation(*pair) for pair in zip(normalised.T, testable.T, strict=True)],
        "notes": analysis.notes,
    }
    if analysis.sigma_factors is not None:
        document["sigma_factors"] = analysis.sigma_factors
    if analysis.sensitivity is not None:
        document["sensitivity"] = {
            kind: {
                variable: {
                    parameter: _per_observation(slopes[:, i, j], known[:, i])
                    for j, parameter in enumerate(model.parameters)
                    if np.isfinite(tested.prior.sigma[j])
                }
                for i, variable in enumerate(model.variables)
            }
            for kind, slopes in asdict(analysis.sensitivity).items()
        }
    return document


def _per_observation(numbers: Array, known: np.ndarray) -> float | list[float | None] | None:
    items = [number if exists else None for number, exists in zip(numbers.tolist(), known, strict=True)]
    return items if len(items) > 1 else items[0]


def _cause(suspect: Suspect) -> dict[str, Any]:
    observation = None if suspect.observation is None else suspect.observation + 1
    return {**asdict(suspect), "observation": observation, "alternatives": [*map(_cause, suspect.alternatives)]}


def _unobservable(analysis: Analysis) -> list[str]:
    model = analysis.tested.model
    sigmas = np.concatenate([analysis.variable_sigmas.max(axis=0), analysis.parameter_sigmas])
    return [name for name, sigma in zip(model.variables + model.parameters, sigmas, strict=True) if np.isinf(sigma)]


def print_tables(analysis: Analysis) -> None:
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 200
    title = "".join(letter if letter.isprintable() else " " for letter in analysis.case.title)
    console.print(f"{title or analysis.case.source} ({analysis.method})", style="bold")
    count = len(analysis.variables)
    corrections = normalised_corrections(analysis.tested)
    for row in range(max(count - _MAX_OBSERVATIONS_SHOWN, 0), count):
        console.print(_variable_table(analysis, row, corrections[row]))
    if count > _MAX_OBSERVATIONS_SHOWN:
        console.print(f"These are the last {_MAX_OBSERVATIONS_SHOWN} of {count} observations. --json gives them all.")
    if len(analysis.tested.prior.movable):
        console.print(_parameter_table(analysis))
    if analysis.sensitivity is not None:
        console.print(_slope_table(analysis, "estimate", analysis.sensitivity.estimates[-1]))
        console.print(_slope_table(analysis, "variance", analysis.sensitivity.variances[-1]))
    for line in _findings(analysis):
        console.print(line, soft_wrap=True)


def _table(title: str | None, name: str, *headings: str) -> Table:
    table = Table(title=title, title_justify="left", box=box.SIMPLE_HEAD)
    table.add_column(name, overflow="fold")
    for heading in headings:
        table.add_column(heading, justify="right", overflow="fold")
    return table


def _variable_table(analysis: Analysis, row: int, corrections: Array) -> Table:
    title = f"Observation {row + 1}" if len(analysis.variables) > 1 else None
    table = _table(title, "Variable", "Reading", "Estimate", "Normalised correction", "Status")
    observations = analysis.tested.observations
    for i, (name, status) in enumerate(classify_variables(analysis.tested, row).items()):
        table.add_row(
            name,
            _with_sigma(observations.values[row, i], observations.sigmas[row, i]),
            _with_sigma(analysis.variables[row, i], analysis.variable_sigmas[row, i]),
            f"{corrections[i]:+.2f}" if corrections[i] else "",
            status,
        )
    return table


def _parameter_table(analysis: Analysis) -> Table:
    table, prior = _table(None, "Parameter", "Prior", "Estimate"), analysis.tested.prior
    for i in prior.movable:
        table.add_row(
            analysis.tested.model.parameters[i],
            _with_sigma(prior.mean[i], prior.sigma[i]),
            _with_sigma(analysis.parameters[i], analysis.parameter_sigmas[i]),
        )
    return table


def _slope_table(analysis: Analysis, what: str, slopes: Array) -> Table:
    model, stated = analysis.tested.model, np.isfinite(analysis.tested.prior.sigma).nonzero()[0]
    where = ", in the last observation" if len(analysis.variables) > 1 else ""
    table = _table(f"Change of {what} per unit{where}", "Parameter", *model.variables)
    for j in stated:
        table.add_row(model.parameters[j], *(f"{slope:.3g}" for slope in slopes[:, j]))
    return table


def _findings(analysis: Analysis) -> list[str]:
    test = global_test(analysis.tested)
    if test.degrees_of_freedom:
        verdict = "the readings agree" if test.passed else "the readings do not agree"
        lines = [
            f"Global test: {verdict} with the equations (χ² {test.objective:.4g}, "
            f"degrees of freedom {test.degrees_of_freedom}, p {test.p_value:.2g})."
        ]
    else:
        lines = ["Global test: nothing is redundant, so no error could show."]
    several = len(analysis.variables) > 1
    for suspect in analysis.suspects:
        lines.append(f"Suspect: {_described(suspect, several)}.")
        lines += [f"  or, fitting as well: {_described(other, several)}." for other in suspect.alternatives]
    if test.degrees_of_freedom and not analysis.suspects:
        lines.append("No reading or parameter stands out as suspect.")
    if unobservable := _unobservable(analysis):
        lines.append(f"Unobservable: {', '.join(unobservable)}.")
    if analysis.sigma_factors:
        factors = ", ".join(f"{name} × {factor:.3g}" for name, factor in analysis.sigma_factors.items())
        lines.append(f"Learned sigmas, against those stated: {factors}.")
    return lines + analysis.notes


def _described(suspect: Suspect, several: bool) -> str:
    size, side = _with_sigma(abs(suspect.bias), suspect.bias_sigma), "high" if suspect.bias > 0 else "low"
    if suspect.kind == "parameter":
        return f"the value given for {suspect.name} is too {side} by {size}"
    where = " in every observation" if suspect.observation is None else f" in observation {suspect.observation + 1}"
    return f"{suspect.name} reads {side} by {size}{where if several else ''}"


def _with_sigma(value: float, sigma: float) -> str:
    """The value to the third significant digit of its sigma."""
    if math.isinf(sigma):
        return "-"
    if not sigma:
        return f"{round(value, 12):z.10g}"
    decimals = 2 - math.floor(math.log10(sigma))
    return (
        f"{value:z.{max(decimals, 0)}f} ± {sigma:.{max(decimals, 0)}f}"
        if -9 < decimals < 9
        else f"{value:.6g} ± {sigma:.3g}"
    )
