"""From a plant's file to its distinct heats in running order."""

from collections import Counter
from functools import partial

import numpy as np
import pandas as pd

from adaptation import InputError
from app.files.binding import Binding, bind
from app.files.cells import quoted, text_of
from app.files.column_map import ColumnMap
from app.files.delimited import Delimited
from app.files.findings import Findings
from app.files.gathering import Gathered, gather
from app.files.heat_table import UNREADABLE_WEIGHT_T, HeatTable
from app.files.layout import Layout, layout_of
from app.files.magnitudes import misfit
from app.files.names import TEXT_COLUMNS, is_material
from app.files.ordering import counts_down, running_order
from app.files.source import Source
from app.files.texts import respelt
from bof import Plant
from bof.model import Note
from bof.plant import AIMS, label

_UNKNOWN_CONVERTER = "unknown"


def read_heats(
    source: Source, plant: Plant, column_map: ColumnMap | None = None, *, results_only_ok: bool = False
) -> HeatTable:
    """Read a CSV, TSV or Excel file. With `results_only_ok`, it needs no column but `heat_id`.

    A fault in one cell or row is reported in the table's findings. InputError is for a file that cannot be read
    without guessing.
    """
    column_map = column_map or ColumnMap()
    layout = layout_of(source, plant, column_map)
    findings = Findings(layout.grid.place)
    bindings = bind(layout, plant, column_map, findings, results_only_ok)
    gathered = gather(layout, bindings, column_map, findings)
    _check_magnitudes(gathered, bindings, plant, findings.place)
    _report_unreadable(gathered, bindings, findings)
    _report_code_page(gathered, layout, findings)

    values, count = gathered.values, len(gathered.rows)
    if "grade" in values:
        values["grade"] = respelt(values["grade"], list(plant.grades), kept=plant.grades)
    if "converter" in values:
        commonest_first = [name for name, _ in Counter(filter(None, values["converter"])).most_common()]
        values["converter"] = respelt(values["converter"], commonest_first)
    for column, rule in column_map.columns.items():
        if rule.value is not None:
            is_text = column in TEXT_COLUMNS
            values[column] = np.array([text_of(rule.value)], dtype=object) if is_text else np.array([rule.value])
            values[column] = values[column].repeat(count)
    converters = _converter_codes(gathered, findings, results_only_ok)
    kept, conflicts = _last_of_repeats(gathered, converters, findings)

    instants = np.full(count, np.datetime64("NaT", "us"))
    if "start_time" in values:
        instants = values["start_time"] - np.nan_to_num(gathered.zone_offsets_s).astype("timedelta64[s]")
    order = kept[running_order(values["heat_id"][kept], converters[kept], instants[kept], column_map.newest_first)]
    if np.isnat(instants).all() and not column_map.newest_first and counts_down(values["heat_id"][order]):
        text = "the heat ids count down, yet run in the file's order. If the newest is first, set newest_first = true"
        findings.add("order", "", f"{text} in the column map.")
    return HeatTable(values, gathered.zone_offsets_s, order, partial(_notes, gathered, conflicts), findings)


def _check_magnitudes(gathered: Gathered, bindings: dict[str, Binding], plant: Plant, place: str) -> None:
    weights = gathered.values.get("hot_metal_t", np.empty(0))
    vessel = plant.sensors["hot_metal_t"]
    weights = weights[(weights > vessel.low) & (weights <= vessel.high)]
    usual_t = float(np.median(weights)) if len(weights) else None
    for column in sorted(bindings, key=lambda name: name != "hot_metal_t"):
        values, binding = gathered.values[column], bindings[column]
        if values.dtype == float and (found := misfit(column, values, usual_t, plant)):
            way_out = f"If the column is in {found.written_in}, set {found.remedy} for it in the column map."
            if binding.rule.unit or binding.rule.scale != 1 or (binding.unit and binding.unit.factor != 1):
                way_out = "That is after conversion, so check the column's unit and scale in the column map."
            if column not in (*AIMS, "trim_ore_t"):
                way_out += f" If the values are right, widen sensors.{column} in the plant file."
            raise InputError(f"{place}, row {gathered.rows[found.position]}, {binding.title}: {found.cause}. {way_out}")


def _report_unreadable(gathered: Gathered, bindings: dict[str, Binding], findings: Findings) -> None:
    for column, cells in gathered.unreadable.items():
        for position, text in cells.items():
            where, cause = f"row {gathered.rows[position]}, {bindings[column].title}", _unreadable(column, text)
            if column in ("hot_metal_t", "start_time") and len(cells) > 2 and pd.isna(gathered.values[column]).all():
                way_out = "Check that this is the right column, or leave it out with ignore in the column map."
                if column == "start_time":
                    way_out = "If date and time have a column each, join them with plus in the column map."
                raise InputError(f"{findings.place}, {where}: {cause}, nor is any other in the column. {way_out}")
            findings.add("unreadable cell", where, f"{cause} and is set aside.")
        if is_material(column):
            gathered.values[column][list(cells)] = UNREADABLE_WEIGHT_T


def _unreadable(column: str, text: str) -> str:
    expected = "a usable name" if column in TEXT_COLUMNS else "a date" if column == "start_time" else "a number"
    return f"{quoted(text)} is not {expected}"


def _report_code_page(gathered: Gathered, layout: Layout, findings: Findings) -> None:
    if isinstance(layout.grid, Delimited) and layout.grid.encoding.inferred:
        names = (name for column in TEXT_COLUMNS for name in gathered.values.get(column, ()))
        if example := next((name for name in names if name and not name.isascii()), None):
            reading = f"the file states no encoding, and as {layout.grid.encoding.name} it has {quoted(example)}"
            findings.add("encoding", "", f"{reading}. If that is misspelt, set encoding in the column map.")


def _converter_codes(gathered: Gathered, findings: Findings, results_only_ok: bool) -> np.ndarray:
    """A number for each row's converter. A blank is the file's only converter, or else kept apart from them all."""
    names = gathered.values.get("converter", np.full(len(gathered.rows), None))
    blank = pd.isna(names)
    distinct = pd.unique(names[~blank])
    if results_only_ok:
        # A late result may leave its converter blank, for the store to find by the heat id.
        blank &= ~np.isnan(gathered.values.get("hot_metal_t", np.nan))
    if not len(distinct):
        gathered.values.pop("converter", None)
    elif len(distinct) == 1 and not gathered.unreadable.get("converter"):
        names[blank] = distinct[0]
    else:
        names[blank] = _UNKNOWN_CONVERTER
        for position in np.flatnonzero(blank).tolist():
            gathered.unreadable["converter"].setdefault(position, "")
            text = f"the heat has no converter, so it runs on one called {_UNKNOWN_CONVERTER}."
            findings.add("unreadable cell", f"row {gathered.rows[position]}, converter", text)
    return pd.factorize(names)[0]


def _last_of_repeats(
    gathered: Gathered, converters: np.ndarray, findings: Findings
) -> tuple[np.ndarray, dict[int, str]]:
    """The last row of each heat, in the order the heats first appear, and how earlier rows disagree with it."""
    ids, rows = gathered.values["heat_id"], gathered.rows
    heats = pd.factorize(pd.factorize(ids)[0] * (converters.max() + 2) + converters)[0]
    positions = np.arange(len(heats))
    last = np.zeros(heats.max() + 1, dtype=int)
    np.maximum.at(last, heats, positions)
    dropped = positions[last[heats] != positions]
    final = last[heats[dropped]]
    differs = {
        column: (values[dropped] != values[final]) & ~(pd.isna(values[dropped]) & pd.isna(values[final]))
        for column, values in gathered.values.items()
    }
    conflicting = np.any(list(differs.values()), axis=0)
    conflicts = {}
    for k in np.flatnonzero(conflicting):
        columns = [column for column, differing in differs.items() if differing[k]]
        listed = ", ".join(columns[:3]) + (f" and {len(columns) - 3} more" if len(columns) > 3 else "")
        conflicts[int(final[k])] = f"rows {rows[dropped[k]]} and {rows[final[k]]} differ in {listed}"
        text = f"heat {quoted(ids[final[k]])} comes again in row {rows[final[k]]} and differs in {listed}"
        findings.add("conflicting repeat", f"row {rows[dropped[k]]}", f"{text}. The last is kept.")
    if len(same := dropped[~conflicting]):
        text = f"this row comes again with the same values and counts once ({len(same):,} such in all)."
        findings.add("repeat", f"row {rows[same[0]]}", text)
    return last, conflicts


def _notes(gathered: Gathered, conflicts: dict[int, str], position: int) -> tuple[Note, ...]:
    notes = []
    for column, cells in gathered.unreadable.items():
        if position in cells:
            cause = _unreadable(column, cells[position])
            text = f"{label(column)} {cause}, so it was set aside. Check the entry."
            notes.append(Note("set aside", column, f"{column} {cause}", text))
    if cause := gathered.short_rows.get(int(gathered.rows[position]), ""):
        notes.append(Note("warning", "", f"the row {cause}", f"The heat's row {cause}. Check its values."))
    if cause := conflicts.get(position, ""):
        text = f"The heat is repeated, and {cause}. The last was kept; check that it is the right one."
        notes.append(Note("warning", "", f"conflicting repeat, last kept ({cause})", text))
    return tuple(notes)
