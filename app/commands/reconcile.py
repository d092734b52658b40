"""`bof reconcile`: balance a system written in a case file."""

from pathlib import Path
from typing import Annotated

import typer

from adaptation import InputError
from app.cases.analysis import Method, analyse
from app.cases.reader import read_case
from app.cases.report import print_json, print_tables


def command(
    case_file: Annotated[Path, typer.Argument(metavar="CASE", help="A TOML file of equations and readings.")],
    method: Annotated[Method, typer.Option(help="How errors are modelled.")] = Method.LEAST_SQUARES,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")] = False,
    sensitivity: Annotated[
        bool, typer.Option("--sensitivity", help="Also show how each parameter moves the estimates and variances.")
    ] = False,
) -> None:
    """Reconcile the readings of any balance system, and name what is suspect or cannot be known."""
    if sensitivity and method != Method.LEAST_SQUARES:
        raise InputError(f"--sensitivity goes with --method {Method.LEAST_SQUARES} only.")
    case = read_case(case_file)
    if method == Method.INTERVAL:
        from app.cases.interval import report_interval

        report_interval(case, as_json)
    else:
        (print_json if as_json else print_tables)(analyse(case, method, sensitivity))
