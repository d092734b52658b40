"""Read a file's heat rows, block by block, into one array for each heat table column."""

from collections import Counter
from dataclasses import dataclass
from itertools import islice

import numpy as np

from adaptation import InputError
from app.files.binding import Binding
from app.files.cells import quoted, text_of
from app.files.column_map import Column, ColumnMap
from app.files.delimited import Delimited
from app.files.findings import Findings
from app.files.layout import Layout
from app.files.names import TEXT_COLUMNS
from app.files.numerals import NumberColumn, prevailing
from app.files.rows import HeatRows
from app.files.texts import TextColumn
from app.files.times import TimeColumn
from app.files.units import Unit

_CELLS_IN_A_BLOCK = 200_000


@dataclass
class Gathered:
    """Arrays with an item for each heat row, in the file's order. `unreadable` is by column, then by position."""

    rows: np.ndarray
    values: dict[str, np.ndarray]
    zone_offsets_s: np.ndarray
    unreadable: dict[str, dict[int, str]]
    short_rows: dict[int, str]


def gather(layout: Layout, bindings: dict[str, Binding], column_map: ColumnMap, findings: Findings) -> Gathered:
    numbers = {
        column: [NumberColumn(binding) for _ in binding.indices]
        for column, binding in bindings.items()
        if column not in (*TEXT_COLUMNS, "start_time")
    }
    texts = {column: TextColumn(bindings[column]) for column in bindings.keys() & {"converter", "grade"}}
    times = {column: TimeColumn(bindings[column]) for column in ("start_time",) if column in bindings}
    joined: dict[str, TextColumn | TimeColumn] = {**texts, **times}

    heat_rows = HeatRows(layout, bindings, findings)
    remaining, ids, row_blocks = iter(heat_rows), list[str](), []
    while block := list(islice(remaining, _CELLS_IN_A_BLOCK // len(layout.headers) + 1)):
        row_numbers, block_ids, cells = zip(*block, strict=True)
        row_blocks.append(np.array(row_numbers))
        ids += block_ids
        by_column = list(zip(*cells, strict=False))
        for column, parts in numbers.items():
            for index, part in zip(bindings[column].indices, parts, strict=True):
                part.add(by_column[index])
        for column, gatherer in joined.items():
            sources = (map(text_of, by_column[index]) for index in bindings[column].indices)
            gatherer.add([" ".join(pieces) for pieces in zip(*sources, strict=True)])
    if not ids:
        skipped = next((f" {finding}" for finding in findings.kept if finding.kind == "footer"), "")
        raise InputError(f"{findings.place}: there are no heats below the header in row {layout.header_row}.{skipped}")

    rows = np.concatenate(row_blocks)
    values = {"heat_id": np.array(ids, dtype=object)} | {column: text.values() for column, text in texts.items()}
    gathered = Gathered(rows, values, np.full(len(rows), np.nan), {}, heat_rows.short)

    def in_doubt(column: str, position: int, text: str, readings: str, keys: str) -> InputError:
        place = f"{findings.place}, row {rows[position]}, {bindings[column].title}"
        return InputError(f"{place}: {quoted(text)} {readings}, and the other rows do not settle it. Set {keys}.")

    for column, time in times.items():
        if (order := column_map.date_order or time.order()) is None:
            keys = 'date_order = "dmy", "mdy" or "ymd" in the column map'
            raise in_doubt(column, *time.first_doubt(), "is ambiguous as to which is the day and which the month", keys)
        values[column], gathered.zone_offsets_s = time.values(order)

    shown = sum((part.marks_shown for parts in numbers.values() for part in parts), Counter[str]())
    is_comma_separated = isinstance(layout.grid, Delimited) and layout.grid.separator == ","
    for column, parts in numbers.items():
        terms = []
        for part in parts:
            decimal = column_map.decimal or prevailing(shown) or prevailing(part.marks_shown)
            for mark, doubt in part.first_doubts.items() if decimal is None else ():
                if mark == "," or not is_comma_separated:
                    keys = 'decimal = "." or "," in the column map'
                    raise in_doubt(column, *doubt, "is ambiguous: its mark may be for decimals or thousands", keys)
            terms.append(part.values(decimal or "."))
        unreadable = {position: text for part in parts for position, text in part.unreadable.items()}
        values[column] = _converted(terms, bindings[column], unreadable)
        gathered.unreadable[column] = unreadable
    gathered.unreadable |= {column: gatherer.unreadable for column, gatherer in joined.items()}
    return gathered


def _converted(terms: list[np.ndarray], binding: Binding, unreadable: dict[int, str]) -> np.ndarray:
    """The sum of a column's sources in the heat table's unit. Adds to `unreadable` what overflows."""
    values, unit = terms[0], binding.unit or Unit("")
    with np.errstate(all="ignore"):
        if len(terms) > 1:
            values = np.where(np.isnan(terms).all(axis=0), np.nan, np.nansum(terms, axis=0))
        if binding.rule.zero_is_missing:
            values[values == 0] = np.nan
        if binding.rule != Column() or unit.factor != 1 or unit.zero:
            values = _without_binary_noise(unit.converted(values * binding.rule.scale))
    unreadable |= {position: f"{terms[0][position]:g}" for position in np.flatnonzero(np.isinf(values)).tolist()}
    values[list(unreadable)] = np.nan
    return values


def _without_binary_noise(values: np.ndarray) -> np.ndarray:
    """To 12 digits: exports hold 0.1169999999999999 for 0.117, and changing a unit adds more of the same."""
    power = 10.0 ** np.clip(11 - np.floor(np.log10(np.abs(values))), 0, 22)
    return np.round(values * power) / power
