"""The warnings that several stages give."""

from bof.model.heat_state import HeatState
from bof.model.notes import Note
from bof.model.point import Point

# Smaller misses than these are not worth a warning. Assumed.
SLIGHT_C = 0.5
_SLIGHT_P_SHARE = 0.02


def too_cold(column: str, ore: str, shortfall_c: float, remedy: str) -> Note:
    """`ore` is the least that the heat can get, in words."""
    text = f"Even with {ore} this heat ends {shortfall_c:.0f} °C below its aim. {remedy}"
    return Note("warning", column, f"too cold for ore, shortfall {shortfall_c:.0f} °C", text.strip())


def too_hot(column: str, surplus_c: float, remedy: str) -> Note:
    text = f"With the most ore allowed this heat still ends {surplus_c:.0f} °C above its aim. {remedy}"
    return Note("warning", column, f"ore at its limit, surplus {surplus_c:.0f} °C", text.strip())


def phosphorus_notes(state: HeatState, point: Point, remedy: str) -> list[Note]:
    aim_pct, end_pct = state.aims.aim_p_pct, point["end_p_pct"]
    if not aim_pct or end_pct <= (1 + _SLIGHT_P_SHARE) * aim_pct:
        return []
    text = f"Phosphorus is expected at {end_pct:.4f} %, above its aim of {aim_pct:g} %. {remedy}"
    return [Note("warning", "aim_p_pct", f"phosphorus {end_pct:.4f} % is above its aim", text)]


def unentered_notes(state: HeatState) -> list[Note]:
    """Before the blow an empty weight is worked out, so one left empty afterwards is most likely an oversight."""
    fluxes_t = sum(state[f"{name}_t"] for name, m in state.plant.materials.items() if m.kind == "flux")
    lime = f"{state.plant.slag.lime}_t"
    missing = [("ore_t", "ore")] * ("ore" not in state.heat.materials_t)
    missing += [(lime, "flux")] * (not fluxes_t and state.heat.get(lime) is None)
    return [
        Note("assumed", column, f"no {what}", f"No {what} is entered, so none is assumed. Enter what has gone in.")
        for column, what in missing
    ]
