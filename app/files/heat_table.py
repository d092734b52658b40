"""The heats of a file, held by column and made into `Heat` objects one at a time."""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from app.files.findings import Finding, Findings
from app.files.names import in_table_order
from app.files.times import moment_at
from bof import Heat
from bof.model import Note

if TYPE_CHECKING:
    import pandas as pd

_HEATS_AT_A_TIME = 500


class HeatTable(Sequence[Heat]):
    """The distinct heats in running order. A cell that is empty, or whose column is absent, is not in `heat.row()`.

    `columns` are the heat table columns that the file or its map gives. Without `converter` among them, every heat
    has the default one.
    """

    def __init__(
        self,
        values: dict[str, np.ndarray],
        zone_offsets_s: np.ndarray,
        order: np.ndarray,
        notes_at: Callable[[int], tuple[Note, ...]],
        findings: Findings,
    ) -> None:
        self.columns = in_table_order(values)
        self.findings: tuple[Finding, ...] = tuple(findings.kept)
        self.finding_counts = findings.by_column
        self._values = {column: values[column] for column in self.columns}
        self._zone_offsets_s, self._order, self._notes_at, self._findings = zone_offsets_s, order, notes_at, findings

    def __len__(self) -> int:
        return len(self._order)

    @overload
    def __getitem__(self, index: int) -> Heat: ...
    @overload
    def __getitem__(self, index: slice) -> list[Heat]: ...
    def __getitem__(self, index: int | slice) -> Heat | list[Heat]:
        if not isinstance(index, slice):
            return self._heats_at(self._order[[index]])[0]
        return self._heats_at(self._order[index])

    def __iter__(self) -> Iterator[Heat]:
        for first in range(0, len(self), _HEATS_AT_A_TIME):
            yield from self[first : first + _HEATS_AT_A_TIME]

    def notes(self, index: int) -> tuple[Note, ...]:
        """What the reader has to say of one heat: its unreadable cells, and repeats of it that disagree."""
        return self._notes_at(int(self._order[index]))

    def summary(self, each: int = 5) -> list[str]:
        """Lines to show: the first findings of each kind, and how many more there are."""
        return self._findings.summary(each)

    def frame(self) -> "pd.DataFrame":
        """A copy with one row to a heat."""
        import pandas as pd

        frame = pd.DataFrame({column: values[self._order] for column, values in self._values.items()})
        if not np.isnan(self._zone_offsets_s).all():
            frame["start_time"] = [self._start_time(position) for position in self._order]
        return frame

    def _heats_at(self, positions: np.ndarray) -> list[Heat]:
        columns = {column: values[positions].tolist() for column, values in self._values.items()}
        if "start_time" in columns:
            columns["start_time"] = list(map(self._start_time, positions.tolist()))
        return [
            Heat.model_validate(dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)
        ]

    def _start_time(self, position: int) -> Any:
        return moment_at(self._values["start_time"][position], float(self._zone_offsets_s[position]))
