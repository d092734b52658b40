"""How a site's export becomes the heat table."""

import json
import re
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import Field, StringConstraints, field_validator, model_validator

from app.files.names import FIXED_COLUMNS, MATERIAL_COLUMN, TEXT_COLUMNS, did_you_mean
from app.files.settings_file import parsed, settings_text
from app.files.source import Source
from app.files.units import unit_named, units_for
from bof.plant import Name, Table

Header = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


class Column(Table):
    """Where one heat table column comes from. A bare string stands for its `source`."""

    source: Header | None = Field(default=None, description="The file's header; the column's own name if left out")
    occurrence: int | None = Field(default=None, ge=1, description="Which of several columns with that header, from 1")
    plus: tuple[Header, ...] = Field(
        default=(), description="Further columns: numbers are added, text and times joined"
    )
    pattern: str | None = Field(
        default=None, description="A regular expression; its first group, or its match, is read"
    )
    unit: str | None = None
    scale: float = Field(default=1, ge=1e-12, le=1e12, description="Multiplies the cell, before any change of unit")
    zero_is_missing: bool = False
    empty_is_zero: bool = False
    value: float | Name | None = Field(default=None, description="The same for every heat, in the heat table's unit")

    @model_validator(mode="before")
    @classmethod
    def _from_header(cls, given: Any) -> Any:
        return {"source": given} if isinstance(given, str) else given

    @field_validator("pattern")
    @classmethod
    def _compiles(cls, pattern: str | None) -> str | None:
        try:
            re.compile(pattern or "")
        except (re.error, OverflowError) as error:
            raise ValueError(f"this is not a regular expression: {error}") from None
        return pattern

    @model_validator(mode="after")
    def _agrees_with_itself(self) -> Self:
        if self.value is not None and len(self.model_dump(exclude_defaults=True)) > 1:
            raise ValueError("a fixed value takes no other key. Give either value or source")
        if self.zero_is_missing and self.empty_is_zero:
            raise ValueError("zero_is_missing and empty_is_zero contradict each other. Keep one")
        return self


class ColumnMap(Table):
    """Everything is optional: what is left out is worked out from the file."""

    format: Literal[1] = 1
    encoding: str | None = None
    separator: str | None = Field(default=None, pattern=r'^[^"\r\n]$')
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    sheet: str | None = None
    header_row: int | None = Field(default=None, ge=1, le=1000)
    newest_first: bool = Field(default=False, description="For a file with neither start times nor numeric heat ids")
    ignore: tuple[Header, ...] = Field(
        default=(), description="Headers neither read nor reported; * stands for any text"
    )
    columns: dict[str, Column] = Field(default_factory=dict)

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, encoding: str | None) -> str | None:
        try:
            b"heat".decode(encoding or "utf-8", "replace")
        except (LookupError, ValueError):
            raise ValueError(f"{encoding!r} is not an encoding. Try utf-8, cp1252, cp1251 or gbk") from None
        return encoding

    @model_validator(mode="after")
    def _fits_the_heat_table(self) -> Self:
        for name, column in self.columns.items():
            if cause := _misfit(name, column):
                raise ValueError(f"columns.{name}: {cause}")
        return self

    def headers(self) -> list[str]:
        """The headers the map reads."""
        return [header for column in self.columns.values() for header in (column.source, *column.plus) if header]


def _misfit(name: str, column: Column) -> str | None:
    if name not in FIXED_COLUMNS and not MATERIAL_COLUMN.fullmatch(name):
        hint = did_you_mean(name, FIXED_COLUMNS) or ' Write heat table name = "the file\'s header".'
        return f"the heat table has no such column.{hint}"
    if column.unit is not None and unit_named(column.unit, name) is None:
        return f"{column.unit!r} is not a unit of this column. Use {', '.join((*units_for(name), 'a scale'))}"
    if name in ("heat_id", "start_time") and column.value is not None:
        return "this differs from heat to heat, so it cannot have a fixed value"
    if name in (*TEXT_COLUMNS, "start_time"):
        return "scale and empty_is_zero are for numbers" if column.scale != 1 or column.empty_is_zero else None
    return f"the value {column.value!r} should be a number, without quotes" if isinstance(column.value, str) else None


def read_column_map(source: Source) -> ColumnMap:
    return column_map_from_toml(*settings_text(source))


def column_map_from_toml(text: str, name: str = "column map") -> ColumnMap:
    return parsed(ColumnMap, text, name)


def column_map_to_toml(column_map: ColumnMap) -> str:
    """One line to a column, as a person would write it."""
    settings = column_map.model_dump(exclude_defaults=True, exclude={"columns"})
    lines = [tomli_w.dumps({"format": column_map.format, **settings}), "[columns]"]
    for name, column in column_map.columns.items():
        keys = {key: _inline(value) for key, value in column.model_dump(exclude_defaults=True).items()}
        table = "{ " + ", ".join(f"{key} = {value}" for key, value in keys.items()) + " }"
        lines.append(f"{name} = {keys['source'] if list(keys) == ['source'] else table}")
    return "\n".join(lines) + "\n"


def _inline(value: Any) -> str:
    # JSON's strings, numbers and arrays are TOML's too, but for the delete character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
