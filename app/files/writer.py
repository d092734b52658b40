"""Tables as CSV or .xlsx, in which text never becomes a formula."""

import codecs
import csv
import math
import os
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from itertools import chain, islice
from pathlib import Path
from typing import Any, BinaryIO, Literal

import numpy as np
import pandas as pd
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from adaptation import InputError
from app.files.cells import guarded, unguarded
from app.files.heat_table import HeatTable
from app.files.names import in_table_order
from app.files.replacing import PathName, replacing
from bof import Heat
from bof.plant import UNKNOWN_WEIGHT_T

Kind = Literal["csv", "tsv", "xlsx"]
Value = str | int | float | datetime | None
MAX_SHEET_ROWS = 1_048_575
_OTHER_FORMATS = (".xls", ".xlsm", ".xlsb", ".ods", ".json", ".parquet", ".pdf", ".db", ".toml", ".gz", ".zip")


def write_table(
    rows: Iterable[Mapping[str, Any]] | pd.DataFrame,
    target: PathName | BinaryIO,
    columns: Sequence[str] | None = None,
    kind: Kind | None = None,
) -> None:
    """Write rows as they come. A path is replaced only when all is written, and its extension gives the kind.

    Without `columns`, a list of rows has every key that any has, and a stream has those of its first row.
    """
    if isinstance(target, str | os.PathLike):
        kind = kind or kind_of(target)
        with replacing(target) as stream:
            return write_table(rows, stream, columns, kind)
    records: Iterable[Iterable[Any]]
    if isinstance(rows, pd.DataFrame):
        frame = rows if columns is None else rows.reindex(columns=list(columns))
        columns, records = [str(name) for name in frame.columns], frame.itertuples(index=False, name=None)
    else:
        remaining = iter(rows)
        first = [] if columns is not None else list(islice(remaining, None if isinstance(rows, Sequence) else 1))
        columns = list(dict.fromkeys(chain.from_iterable(first))) if columns is None else columns
        records = (map(row.get, columns) for row in chain(first, remaining))
    lines = ([_plain(value) for value in record] for record in chain([columns], records))
    return _write_xlsx(lines, target) if kind == "xlsx" else _write_text(lines, target, "\t" if kind == "tsv" else ",")


def write_heats(heats: Iterable[Heat], target: PathName | BinaryIO, kind: Kind | None = None) -> None:
    """Write a heat table that `read_heats` reads back with no column map."""
    heats = heats if isinstance(heats, Sequence) else list(heats)
    given = heats.columns if isinstance(heats, HeatTable) else (column for heat in heats for column in heat.row())
    columns = in_table_order(chain(("heat_id", "converter", "hot_metal_t"), given))
    write_table(map(row_of, heats), target, columns, kind)


def row_of(heat: Heat) -> dict[str, Any]:
    """A weight that is not known is written so, and reads back the same."""
    unknown = {f"{name}_t": "unknown" for name, weight_t in heat.materials_t.items() if weight_t == UNKNOWN_WEIGHT_T}
    return heat.row() | unknown


def kind_of(path: PathName, rows: int = 0) -> Kind:
    """The kind of table a path asks for. Raises InputError if that is not written, or cannot hold the rows."""
    suffix = Path(path).suffix.lower()
    if suffix in _OTHER_FORMATS:
        raise InputError(f"{path}: tables are not written as {suffix}. End the name in .csv, .tsv or .xlsx.")
    if suffix == ".xlsx" and rows > MAX_SHEET_ROWS:
        raise InputError(f"{path}: a sheet holds at most {MAX_SHEET_ROWS:,} rows. Write a .csv file.")
    return "xlsx" if suffix == ".xlsx" else "tsv" if suffix == ".tsv" else "csv"


def _plain(value: Any) -> Value:
    if type(value) is float:
        return None if math.isnan(value) else value
    if isinstance(value, np.generic):
        value = pd.Timestamp(value) if isinstance(value, np.datetime64) else value.item()
    if value is None or value is pd.NA or value is pd.NaT or (isinstance(value, float) and math.isnan(value)):
        return None
    return value if isinstance(value, str | int | float | datetime) else str(value)


def _write_text(lines: Iterator[list[Value]], stream: BinaryIO, separator: str) -> None:
    writer = csv.writer(codecs.getwriter("utf-8")(stream, "replace"), delimiter=separator)
    writer.writerows([_as_cell(value, separator) for value in line] for line in lines)


def _as_cell(value: Value, separator: str) -> Value:
    # Unless commas separate the cells, 50.875 could as well be fifty thousand, and 50.8750 could not.
    if isinstance(value, float) and separator != "," and re.fullmatch(r"-?\d+\.\d{3}", repr(value)):
        return f"{value!r}0"
    return guarded(value) if isinstance(value, str) else value


class _AllDigits(float):
    """XlsxWriter formats a number to 16 digits, and some need 17 to be read back the same."""

    def __format__(self, _: str) -> str:
        return repr(float(self)).upper()


def _write_xlsx(lines: Iterator[list[Value]], stream: BinaryIO) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        book = xlsxwriter.Workbook(stream, {"constant_memory": True, "tmpdir": scratch})
        sheet, bold = book.add_worksheet(), book.add_format({"bold": True})
        as_time = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
        sheet.freeze_panes(1, 0)
        try:
            for row, line in enumerate(lines):
                if row > MAX_SHEET_ROWS:
                    raise InputError(f"A sheet holds at most {MAX_SHEET_ROWS:,} rows. Write a .csv file.")
                for column, value in enumerate(line):
                    if row == 0:
                        sheet.set_column(column, column, max(len(str(value)) + 2, 19 if "time" in str(value) else 10))
                    if isinstance(value, datetime) and value.tzinfo is None and not value.microsecond:
                        sheet.write_datetime(row, column, value, as_time)
                    elif isinstance(value, bool):
                        sheet.write_boolean(row, column, value)
                    elif isinstance(value, int | float) and math.isfinite(value):
                        sheet.write_number(row, column, _AllDigits(value))
                    elif value is not None:
                        _write_string(sheet, row, column, str(value), None if row else bold)
        finally:
            try:
                book.close()
            except FileCreateError as error:
                raise error.args[0] from None


def _write_string(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    # XlsxWriter takes text between these tags for its own rich text markup, and writes it unescaped.
    is_like_markup = text.startswith("<r>") and text.endswith("</r>")
    # A workbook needs no apostrophes, but reading removes them, so text that has its own gets one more.
    text = text if unguarded(text) == text else guarded(text)
    sheet.write_string(row, column, f"{text} " if is_like_markup else text, style)
