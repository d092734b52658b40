"""Between what an operator types and the values of the heat table."""

import math
import re
from datetime import datetime
from typing import Any

from adaptation import InputError
from bof.plant import label, unit

TEXT_COLUMNS = ("heat_id", "grade")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
# Only these run into thousands, so only in these can a comma be anything but a decimal mark.
_LARGE_UNITS = ("Nm³", "°C", "heats")


def parse(column: str, typed: str | None) -> Any:
    """None for an empty field.

    >>> parse("end_c_pct", "0,045"), parse("oxygen_nm3", "6,240"), parse("ore_t", " ")
    (0.045, 6240.0, None)
    """
    text = (typed or "").strip()
    if not text or column in TEXT_COLUMNS:
        return text or None
    if column == "start_time":
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            raise InputError(f"Start time: “{text}” is not a time. Write it like 2026-03-01 14:30.") from None
    return parse_number(label(column), text, thousands=unit(column) in _LARGE_UNITS)


def parse_number(name: str, typed: str, *, thousands: bool = False) -> float:
    digits = typed.strip().replace("−", "-")
    if thousands:
        digits = re.sub(r"(?<=\d)\s(?=\d{3}\b)", "", digits)
    digits = digits.replace(",", "" if thousands and _THOUSANDS.fullmatch(digits) else ".")
    if not _NUMBER.fullmatch(digits) or not math.isfinite(float(digits)):
        raise InputError(f"{name}: “{typed}” is not a number. Type the digits alone, with no unit.")
    return float(digits)


def as_typed(value: Any) -> str:
    """
    >>> as_typed(1650.0), as_typed(0.1 + 0.2), as_typed(None)
    ('1650', '0.3', '')
    """
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds")
    return "" if value is None else value if isinstance(value, str) else f"{value:.10g}"
