"""Numbers written with either decimal mark, with or without thousands separators."""

import math
import re
import unicodedata
from array import array
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from app.files.binding import Binding
from app.files.cells import Cell, is_no_value, text_of
from app.files.units import unit_named

_PLAIN = re.compile(r"-?[0-9]{1,15}(\.[0-9]{4,20}|\.[0-9]{1,2})?")
_EITHER_WAY = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_WITH_UNIT = re.compile(r"(.*\d)\s*([^\d\s.,].{0,10})")
_FORMS = {
    mark: re.compile(
        rf"[-+]?(\d*|[1-9]\d{{0,2}}([{other} '’]\d{{3}})+|[1-9]\d?(,\d\d)+,\d{{3}})([{mark}]\d*)?([eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}


class Numeral(NamedTuple):
    """`shows` is the decimal mark the cell proves. `doubt` is the mark in a cell like 1,234, read here as a decimal."""

    value: float
    shows: str = ""
    doubt: str = ""


def numeral(text: str) -> Numeral | None:
    if _PLAIN.fullmatch(text):
        return Numeral(float(text), "." if "." in text else "")
    text = unicodedata.normalize("NFKC", text) if text.isascii() or not re.search("[²³¹]", text) else text
    text = text.replace("−", "-").removeprefix("'")
    if match := _EITHER_WAY.fullmatch(text):
        return Numeral(float(text.replace(",", ".")), doubt=match[1])
    for mark, other in (".,", ",."):
        if _FORMS[mark].fullmatch(text):
            try:
                value = float(re.sub(f"[{other} '’]", "", text).replace(mark, "."))
            except ValueError:
                continue
            return Numeral(value, mark if mark in text or other in text else "") if math.isfinite(value) else None
    return None


class NumberColumn:
    """Gathers one column of the file. Cells like 1,234 wait for `values`, when the whole file has been seen."""

    def __init__(self, binding: Binding) -> None:
        self.unreadable: dict[int, str] = {}
        self.marks_shown = Counter[str]()
        self.first_doubts: dict[str, tuple[int, str]] = {}
        # These grow in place, where joining blocks at the end would need the memory twice.
        self._binding, self._values, self._doubts = binding, array("d"), array("B")

    def add(self, cells: Sequence[Cell]) -> None:
        # Plant figures repeat, so each distinct cell of a block is read once.
        codes, distinct = pd.factorize(np.array(cells, dtype=object), use_na_sentinel=False)
        read = [self._read(cell) for cell in distinct]
        values, shows, doubts = map(np.array, zip(*(number or Numeral(math.nan) for number in read), strict=True))
        start = len(self._values)
        for position in np.flatnonzero(np.array([number is None for number in read])[codes]).tolist():
            self.unreadable[start + position] = text_of(cells[position])
        for mark in ".,":
            self.marks_shown[mark] += int((shows == mark)[codes].sum())
            if mark not in self.first_doubts and (doubtful := (doubts == mark)[codes]).any():
                self.first_doubts[mark] = start + int(doubtful.argmax()), text_of(cells[doubtful.argmax()])
        self._values.frombytes(values[codes].tobytes())
        self._doubts.frombytes(doubts.astype("S1")[codes].tobytes())

    def values(self, decimal: str) -> np.ndarray:
        """In the file's unit, with NaN for no value. Call it once."""
        values = np.frombuffer(self._values)
        in_thousands = np.frombuffer(self._doubts, "S1") == (b"," if decimal == "." else b".")
        values[in_thousands] = np.round(1000 * values[in_thousands])
        return values

    def _read(self, cell: Cell) -> Numeral | None:
        binding = self._binding
        if not isinstance(cell, str) and not binding.rule.pattern:
            return Numeral(cell) if math.isfinite(cell) else None
        text = text_of(cell)
        if is_no_value(text):
            return Numeral(0.0 if binding.rule.empty_is_zero else math.nan)
        if not (part := binding.part_of(text)):
            return None
        if number := numeral(part):
            return number
        match = _WITH_UNIT.fullmatch(part)
        is_own_unit = match and binding.unit and unit_named(match[2], binding.column) == binding.unit
        return numeral(match[1]) if match and is_own_unit else None


def prevailing(counts: Counter[str]) -> str | None:
    """The convention that the evidence shows, allowing for a few slips of the log_writer."""
    (first, most), (_, fewer) = [*counts.most_common(2), ("", 0), ("", 0)][:2]
    return first if most > 0 and most >= 4 * fewer else None
