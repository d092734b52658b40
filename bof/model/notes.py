"""What a result says beside its figures: values set aside or assumed, warnings and refusals."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from adaptation import InputError
from bof.plant.heat import Heat


@dataclass(frozen=True)
class Note:
    """Something the reader of a result must know.

    Attributes
    ----------
    kind : `set aside`, `assumed`, `warning` or `refused`.
    column : The heat table column that it concerns, or empty.
    summary : A few words, as they stand in a status.
    text : A sentence that says what to do.
    """

    kind: Literal["set aside", "assumed", "warning", "refused"]
    column: str
    summary: str
    text: str

    def __str__(self) -> str:
        return f"{self.kind}: {self.summary}"


def status(notes: Iterable[Note]) -> str:
    """`ok`, or everything that was assumed, set aside or refused."""
    return "; ".join(dict.fromkeys(map(str, notes))) or "ok"


def set_aside_columns(notes: Iterable[Note]) -> set[str]:
    return {note.column for note in notes if note.kind == "set aside"}


class Noted:
    """A result that carries notes."""

    notes: tuple[Note, ...]

    @property
    def status(self) -> str:
        return status(self.notes)


def refusal(heat: Heat, error: InputError) -> Note:
    """An error as a note. The summary leaves out the heat's name, as a status stands beside it."""
    return Note("refused", "", str(error).removeprefix(f"Heat {heat.heat_id}").lstrip(":, ").rstrip("."), str(error))
