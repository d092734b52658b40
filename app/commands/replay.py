"""`bof replay`: walk a history in order, proposing for each heat and then learning from it."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from adaptation import InputError
from app.commands._options import ColumnsOption, HeatsArgument, PlantOption, StrategyOption, load_heats
from app.files import HeatTable, check_writable, read_plant, write_table
from app.files.heat_table import UNREADABLE_WEIGHT_T
from app.files.replacing import is_stream
from app.files.writer import kind_of
from bof import Converter, Plant
from bof.replay import COLUMNS, Replayed, replay
from bof.screening import Note


def command(
    heats: HeatsArgument,
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="Where to write the rows: .csv, .tsv or .xlsx.")],
    strategy: StrategyOption = None,
    plant_file: PlantOption = None,
    columns: ColumnsOption = None,
) -> None:
    """Walk a history in order: propose for each heat, then learn from it. No store is used."""
    kind_of(out)
    check_writable(out, inputs=(heats, plant_file, columns))
    plant = read_plant(plant_file)
    strategy = Converter(plant, strategy).strategy
    table = load_heats(heats, plant, columns)
    tally = _Tally()
    write_table(_rows(table, plant, strategy, tally), out, COLUMNS, kind_of(out, len(table)))
    if not tally.proposed:
        raise InputError(f"{heats}: no heat could be given a proposal. {tally.first_refusal} See {out} for each.")
    typer.echo(f"Replayed {len(table):,} heats with {strategy} into {out}.\n{tally}", err=is_stream(out))


def _rows(table: HeatTable, plant: Plant, strategy: str, tally: "_Tally") -> Iterator[dict[str, Any]]:
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False, refresh_per_second=2) as progress:
        for index, replayed in enumerate(
            progress.track(replay(table, plant, strategy), len(table), description="Heats")
        ):
            status = _status(replayed.status, table.notes(index))
            tally.add(replayed, status)
            yield {**replayed.row(), "status": status}


def _status(of_converter: str, of_reader: tuple[Note, ...]) -> str:
    if not of_reader:
        return of_converter
    # The reader's note quotes the cell itself, so the converter's note on its stand-in says nothing more.
    stand_ins = tuple(f"set aside: {note.column} {UNREADABLE_WEIGHT_T:g} " for note in of_reader)
    rest = [part for part in of_converter.split("; ") if part != "ok" and not part.startswith(stand_ins)]
    return "; ".join([*map(str, of_reader), *rest])


@dataclass
class _Tally:
    proposed: int = 0
    learned: int = 0
    refused: int = 0
    first_refusal: str = ""
    set_aside: Counter[str] = field(default_factory=Counter)

    def add(self, replayed: Replayed, status: str) -> None:
        self.learned += replayed.review.learned
        self.set_aside.update(set(re.findall(r"set aside: (\w+)", status)))
        if replayed.proposal is not None:
            self.proposed += 1
            return
        self.refused += 1
        self.first_refusal = self.first_refusal or f"Heat {replayed.heat.heat_id}: {status}."

    def __str__(self) -> str:
        lines = [f"Proposed for {self.proposed:,}, learned from {self.learned:,}, refused {self.refused:,}."]
        if self.set_aside:
            counts = ", ".join(f"{column} {count:,}" for column, count in self.set_aside.most_common())
            lines.append(f"Values set aside: {counts}. The status column names each.")
        return "\n".join(lines)
