"""Set impossible values aside, and say so."""

from adaptation import InputError
from bof.model.notes import Note
from bof.plant.glossary import label, unit
from bof.plant.heat import COLUMNS, Heat
from bof.plant.plant_file import Plant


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
    if column in COLUMNS and COLUMNS[column].limits:
        return COLUMNS[column].limits
    if column == "trim_ore_t":
        column = "ore_t"
    measured = column in plant.sensors or (column.endswith("_t") and column[:-2] in plant.materials)
    return plant.sensor(column).limits(metal_t) if measured else None


def _outside(column: str, value: float, low: float, high: float) -> str:
    return f"{value:,.10g} is outside {low:,.5g} to {high:,.5g} {unit(column)}"
