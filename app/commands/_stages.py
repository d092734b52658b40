"""What the commands for the stages of a heat share: one answer for each heat of a table."""

import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any, Protocol, TypeVar

import typer

from adaptation import InputError
from app.commands._options import load_heats
from app.commands._store import converters_for, printable
from bof import EndPoint
from bof.model import BAND_SIGMAS, Note, refusal, status

JsonOption = Annotated[bool, typer.Option("--json", help="Print a list with one object a heat.")]


class _Answer(Protocol):
    @property
    def notes(self) -> tuple[Note, ...]: ...
    def row(self) -> dict[str, Any]: ...


Answer = TypeVar("Answer", bound=_Answer)


def answer_each(
    work_out: Callable[..., Answer],
    describe: Callable[[Answer], Iterable[tuple[str, str]]],
    *,
    heats: Path,
    db: str | None,
    plant_file: Path | None,
    columns: Path | None,
    as_json: bool,
    with_issued: bool = False,
) -> list[Answer]:
    """Print each heat's answer, or why it has none. Raises InputError if no heat has one.

    `work_out` takes a converter and a heat, and `with_issued` the set-points in force as `issued`.
    """
    answers, refusals, rows = [], [], list[dict[str, Any]]()
    with converters_for(db, plant_file) as source:
        table = load_heats(heats, source.plant, columns, results_only_ok=True)
        for index, given in enumerate(table):
            heat, notes = source.completed(given), table.notes(index)
            row: dict[str, Any] = {"heat_id": heat.heat_id, "converter": heat.converter}
            converter = source.converter_for(heat)
            try:
                issued = {"issued": source.in_force(heat)} if with_issued else {}
                answers.append(answer := work_out(converter, heat, **issued))
            except InputError as error:
                refusals.append(error)
                lines, notes = [], (*notes, refusal(heat, error))
            else:
                row, lines, notes = answer.row(), list(describe(answer)), (*notes, *answer.notes)
            rows.append({**row, "status": status(notes), "warnings": [note.text for note in notes]})
            if not as_json:
                lines += [("Refused" if note.kind == "refused" else "Note", note.text) for note in notes]
                title = f"Heat {heat.heat_id}, converter {heat.converter}"
                told = (f"  {source.plant.worded(name):<10} {source.plant.worded(text)}" for name, text in lines)
                typer.echo("\n".join(map(printable, [title, *told])) + "\n")
    if as_json:
        names = dict.fromkeys(name for row in rows for name in row)
        typer.echo(json.dumps([names | row for row in rows], indent=2, allow_nan=False))
    if refusals and not answers:
        raise InputError(f"{heats}: no heat could be worked out. {refusals[0]}")
    return answers


def end_point_text(end: EndPoint) -> str:
    """With 95 % bands."""
    band = {name: BAND_SIGMAS * sigma for name, sigma in end.sigmas.items()}
    return (
        f"{end.end_temperature_c:.0f} ± {band['end_temperature_c']:.0f} °C, "
        f"{end.end_c_pct:.3f} ± {band['end_c_pct']:.3f} % C, {end.end_p_pct:.3f} ± {band['end_p_pct']:.3f} % P"
    )
