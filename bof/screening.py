"""Set impossible values aside, and say so."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from adaptation import InputError
from bof.glossary import label, unit
from bof.heat import AIMS, RESULTS, SUBLANCE, Heat
from bof.plant import AIM_RANGES, Plant

_AGE_RANGE = (0.0, 100_000.0)


@dataclass(frozen=True)
class Note:
    """Something the reader of a proposal or review must know. `text` is a sentence that says what to do."""

    kind: Literal["set aside", "assumed", "warning", "refused"]
    column: str
    summary: str
    text: str

    def __str__(self) -> str:
        return f"{self.kind}: {self.summary}"


def status(notes: Iterable[Note]) -> str:
    """`ok`, or everything that was assumed, set aside or refused."""
    return "; ".join(dict.fromkeys(map(str, notes))) or "ok"


class Noted:
    """A result that carries notes."""

    notes: tuple[Note, ...]

    @property
    def status(self) -> str:
        return status(self.notes)


def is_revealed_by_blow(column: str) -> bool:
    return column == "ore_t" or column in RESULTS or column in SUBLANCE


def screen(heat: Heat, plant: Plant) -> tuple[Heat, list[Note]]:
    """The heat without its impossible values, and a note for each.

    Without a possible hot metal weight nothing else can be judged, so that raises InputError.
    """
    metal_t, scale = heat.hot_metal_t, plant.sensors["hot_metal_t"]
    if metal_t is None:
        raise InputError(f"Heat {heat.heat_id}, hot_metal_t: the weight is missing. Enter it to get a proposal.")
    if metal_t <= 0 or not scale.low <= metal_t <= scale.high:
        cause = _outside("hot_metal_t", metal_t, scale.low, scale.high)
        raise InputError(f"Heat {heat.heat_id}, hot_metal_t: {cause}. Correct the weight, or its unit.")
    notes = []
    for column, value in heat.row().items():
        limits = _limits(column, metal_t, plant)
        if limits is not None and not limits[0] <= value <= limits[1]:
            cause = _outside(column, value, *limits)
            text = f"{label(column)} {cause}, so it was set aside. Check the entry."
            notes.append(Note("set aside", column, f"{column} {cause}", text))
    for name in heat.materials_t:
        if name not in plant.materials:
            text = f"The plant has no material called {name}, so it was left out. Add it to the plant's materials."
            notes.append(Note("set aside", f"{name}_t", f"{name}_t is not a material of this plant", text))
    return (heat.changed(**{note.column: None for note in notes}) if notes else heat), notes


def _limits(column: str, metal_t: float, plant: Plant) -> tuple[float, float] | None:
    if column in AIMS:
        return AIM_RANGES[column]
    if column in ("lining_age", "lance_age"):
        return _AGE_RANGE
    if column == "trim_ore_t":
        column = "ore_t"
    measured = column in plant.sensors or (column.endswith("_t") and column[:-2] in plant.materials)
    return plant.sensor(column).limits(metal_t) if measured else None


def _outside(column: str, value: float, low: float, high: float) -> str:
    return f"{value:,.10g} is outside {low:,.5g} to {high:,.5g} {unit(column)}"
