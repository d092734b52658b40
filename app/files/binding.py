"""Which of a file's columns feeds each heat table column."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from adaptation import InputError
from app.files.cells import Cell, quoted, text_of
from app.files.column_map import Column, ColumnMap
from app.files.findings import Findings
from app.files.layout import Layout
from app.files.names import MATERIAL_COLUMN, Vocabulary, did_you_mean, key_of, unit_in_header, words_of
from app.files.units import Unit, unit_named, units_of
from bof import Plant
from bof.plant import is_revealed_by_blow


@dataclass(frozen=True)
class Binding:
    """`indices` are the source and its `plus` columns. `twins` have the source's header and must agree with it."""

    column: str
    header: str
    indices: tuple[int, ...]
    twins: tuple[int, ...]
    rule: Column
    unit: Unit | None

    @property
    def title(self) -> str:
        """The column as messages name it."""
        return self.column if key_of(self.header) == key_of(self.column) else f"{quoted(self.header)} ({self.column})"

    def part_of(self, text: str) -> str | None:
        """What the rule's pattern picks from a cell, or None if it does not match."""
        if not self.rule.pattern or not text:
            return text
        match = re.search(self.rule.pattern, text)
        return match and (match[1 if match.re.groups else 0] or "").strip()


def bind(
    layout: Layout, plant: Plant, column_map: ColumnMap, findings: Findings, results_only_ok: bool
) -> dict[str, Binding]:
    """The map's columns, then every other header that names a heat table column. The rest are reported."""
    vocabulary, headers = Vocabulary(plant), layout.headers
    place = f"{layout.grid.place}, row {layout.header_row}"
    units_row = _units_row(layout)
    bindings: dict[str, Binding] = {}

    def add(column: str, indices: list[int], twins: list[int], rule: Column) -> None:
        header, named = headers[indices[0]], vocabulary.named(headers[indices[0]])
        unit = unit_named(rule.unit or "", column)
        # A scale without a unit is the whole conversion, whatever the header says.
        if unit is None and rule.scale == 1:
            unit = unit_in_header(header, column) or (named.unit if named and named.column == column else None)
            unit = unit or unit_named(units_row.get(indices[0], ""), column)
        unit = unit or next(iter(units_of(column)), None)
        bindings[column] = Binding(column, header, tuple(indices), tuple(twins), rule, unit)

    for column, rule in column_map.columns.items():
        if column not in vocabulary.columns:
            hint = did_you_mean(column, vocabulary.columns) or " Add it to the plant file's materials."
            raise InputError(f"Column map, columns.{column}: the plant has no material {column[:-2]}.{hint}")
        if rule.value is not None:
            continue
        wanted = (rule.source or column, *rule.plus)
        found = [_indices_of(header, headers) for header in wanted]
        if not rule.source and not found[0]:
            found[0] = [i for i, text in enumerate(headers) if (n := vocabulary.named(text)) and n.column == column]
        if rule.occurrence:
            found[0] = found[0][rule.occurrence - 1 : rule.occurrence]
        if all(found):
            add(column, [indices[0] for indices in found], found[0][1:], rule)
            continue
        header = wanted[found.index([])]
        which = f"occurrence {rule.occurrence} of " if rule.occurrence and not found[0] else ""
        cause = f"there is no {which}column {quoted(header)}, which the column map gives for {column}."
        if column == "heat_id" or not (results_only_ok or is_revealed_by_blow(column)):
            raise InputError(f"{place}: {cause}{did_you_mean(header, headers) or ' Correct the map or the export.'}")
        findings.add("absent column", f"row {layout.header_row}", cause)

    taken = {headers[index] for binding in bindings.values() for index in binding.indices}
    free = [i for i, text in enumerate(headers) if text and text not in taken and not _is_ignored(text, column_map)]
    claims = defaultdict(list)
    for index in free:
        if (named := vocabulary.named(headers[index])) and named.column not in column_map.columns:
            claims[named.column].append((index, named.exact))
    for column, claimants in claims.items():
        first, *twins = [index for index, exact in claimants if exact] or [index for index, _ in claimants]
        add(column, [first], twins, Column())

    for column in ("heat_id",) if results_only_ok else ("heat_id", "hot_metal_t"):
        if column not in bindings and column not in column_map.columns:
            seen = ", ".join(quoted(header) for header in headers[:6] if header) + (", ..." * (len(headers) > 6))
            way_out = "Rename its column, or name it in a column map (--columns)."
            raise InputError(f"{place}: there is no {column} column among {seen}. {way_out}")

    used = {index for binding in bindings.values() for index in (*binding.indices, *binding.twins)}
    for index in (index for index in free if index not in used):
        header = headers[index]
        hint = did_you_mean(header, (name for name in vocabulary.columns if name not in bindings))
        # A weight is kept, so that every heat that has some says what its balances leave out.
        material = "_".join(words_of(header))
        if MATERIAL_COLUMN.fullmatch(material) and material not in (*vocabulary.columns, *bindings):
            add(material, [index], [], Column())
            hint = hint or " If it is a material, add it to the plant file."
        findings.add("unknown column", f"column {index + 1}", f"{quoted(header)} is unknown and is not used.{hint}")
    return {column: bindings[column] for column in (*vocabulary.columns, *sorted(bindings)) if column in bindings}


def _indices_of(header: str, headers: Sequence[str]) -> list[int]:
    """An exact spelling wins, since a file may have both `P` and `p`."""
    exact = [index for index, text in enumerate(headers) if text == header]
    return exact or [index for index, text in enumerate(headers) if key_of(text) == key_of(header)]


def _is_ignored(header: str, column_map: ColumnMap) -> bool:
    patterns = (".*".join(map(re.escape, pattern.split("*"))) for pattern in column_map.ignore)
    return any(re.fullmatch(pattern, header, re.IGNORECASE | re.DOTALL) for pattern in patterns)


def _units_row(layout: Layout) -> dict[int, str]:
    row: Sequence[Cell] = layout.sample[0] if layout.sample else ()
    texts = dict(enumerate(map(text_of, row)))
    return {} if any(text[:1].isdigit() for text in texts.values()) else texts
