"""Before blowing: fluxes, ore or fuel, and oxygen, as the plant can weigh them."""

from collections.abc import Sequence
from dataclasses import replace

from adaptation import InputError
from bof.charge.additions import Additions, most_basicity, roles
from bof.charge.limits import plant_limits, room_for
from bof.glossary import label
from bof.proposal import Proposal, proposal_at
from bof.screening import Note
from bof.situation import AT_AIM_CARBON, FOR_END_POINT, Point, Situation

# Smaller misses than these are not worth a note.
SLIGHT_C = 0.5
_SLIGHT_BASICITY = 0.15
_SLIGHT_MGO_PCT = 0.5
_SLIGHT_P_SHARE = 0.02


def plan_blow(situation: Situation) -> Proposal:
    """Work out the lime, dolomite and fuel that the heat leaves empty, then ore and oxygen.

    Each is rounded before the next is worked out, and the end point follows from the rounded values.
    `shortfall_c` is the shortfall before any fuel worked out here.
    """
    plant, limits = situation.plant, plant_limits(situation.plant)
    lime, dolomite, fuel = roles(plant)
    fluxes = [column for column in dict.fromkeys((lime, dolomite)) if is_empty(situation, column)]
    may_fuel = is_empty(situation, fuel)
    for name, material in plant.materials.items():
        column = f"{name}_t"
        if material.min_t and material.kind != "scrap" and name != "ore" and is_empty(situation, column):
            room = room_for(situation, limits, column, {})
            situation = situation.with_materials(**{column: room.weigh(material.min_t)})

    additions, aim_c = Additions(situation, limits, {}, plant.slag.aim_basicity), situation.aims.aim_temperature_c
    usual_flux = dict.fromkeys(fluxes, 0.02 * situation["hot_metal_t"])
    point = additions.settle(situation.solve(AT_AIM_CARBON, None, **usual_flux), [*fluxes, "ore_t"])
    unfuelled, trimmer = point, "ore_t"
    if may_fuel and point["end_temperature_c"] < aim_c - SLIGHT_C:
        fuelled = additions.settle(additions.weigh(point, ["ore_t"]), [*fluxes, fuel])
        # Silicon calls for lime, and that lime may take more heat than the silicon gave.
        if fuelled["end_temperature_c"] > point["end_temperature_c"] + SLIGHT_C:
            point, trimmer = fuelled, fuel
    point = additions.weigh(point, fluxes)
    point = additions.weigh(additions.settle(point, [trimmer]), [trimmer])

    added_fuel_t = point[fuel] - unfuelled[fuel]
    situation = situation.with_materials(**{column: point[column] for column in {*fluxes, fuel} if point[column]})
    shortfall_c = aim_c - (unfuelled if added_fuel_t else point)["end_temperature_c"]
    if unfuelled["end_temperature_c"] > aim_c - SLIGHT_C:
        shortfall_c = 0.0
    notes = [
        *_slag_notes(situation, point, fluxes),
        *_heat_notes(situation, point, unfuelled, shortfall_c, added_fuel_t),
    ]
    proposal = proposal_at(situation, stop_on_meter(situation, point))
    notes += _step_notes(situation, point, proposal)
    return replace(proposal, shortfall_c=max(shortfall_c, 0.0), notes=(*situation.notes, *notes))


def is_empty(situation: Situation, column: str) -> bool:
    """Whether the heat leaves a weight to be worked out. One set aside as impossible was charged, so it does not."""
    return situation.heat.get(column) is None and all(note.column != column for note in situation.notes)


def stop_on_meter(situation: Situation, point: Point, blown_nm3: float = 0.0, least_steps: int = 1) -> Point:
    """The end point once the oxygen still to blow is rounded to the meter's step."""
    step_nm3 = situation.plant.limits.oxygen_step_nm3
    oxygen_nm3 = blown_nm3 + max(round((point["oxygen_nm3"] - blown_nm3) / step_nm3), least_steps) * step_nm3
    try:
        return replace(situation, values=point.values).solve(FOR_END_POINT, oxygen_nm3=round(oxygen_nm3, 9))
    except InputError:
        if point["oxygen_nm3"] < blown_nm3:
            raise
        # On a very small vessel one step can be more than the bath takes.
        return point


def phosphorus_notes(situation: Situation, point: Point, remedy: str) -> list[Note]:
    aim_pct, end_pct = situation.aims.aim_p_pct, point["end_p_pct"]
    if not aim_pct or end_pct <= (1 + _SLIGHT_P_SHARE) * aim_pct:
        return []
    text = f"Phosphorus is expected at {end_pct:.4f} %, above its aim of {aim_pct:g} %. {remedy}"
    return [Note("warning", "aim_p_pct", f"phosphorus {end_pct:.4f} % is above its aim", text)]


def _slag_notes(situation: Situation, point: Point, fluxes: Sequence[str]) -> list[Note]:
    plant, notes = situation.plant, []
    (lime, dolomite, _), basicity, mgo_pct = roles(plant), point["slag_basicity"], point["slag_mgo_pct"]
    for column, title, found, aim, slight in (
        (lime, "basicity", basicity, plant.slag.aim_basicity, _SLIGHT_BASICITY),
        (dolomite, "MgO", mgo_pct, plant.slag.aim_mgo_pct, _SLIGHT_MGO_PCT),
    ):
        if column in fluxes and found < aim - slight:
            miss = f"slag {title} {found:.1f} is below its aim of {aim:g}"
            text = f"With the most {label(column).lower()} allowed, {miss}. Check the flux limits and the stock."
            notes.append(Note("warning", column, miss, text))
    if lime not in fluxes:
        remedy = "Add lime, or leave it empty to have it worked out."
    elif basicity > most_basicity(plant) - _SLIGHT_BASICITY:
        remedy = (
            f"Lime stops at a basicity of {most_basicity(plant):.1f}, as more would not dissolve. Plan a second slag."
        )
    else:
        remedy = "No more lime is allowed, or more would not help. Plan a second slag."
    return notes + phosphorus_notes(situation, point, remedy)


def _heat_notes(situation: Situation, point: Point, unfuelled: Point, shortfall_c: float, fuel_t: float) -> list[Note]:
    aim_c, fuel = situation.aims.aim_temperature_c, roles(situation.plant)[2]
    miss_c = point["end_temperature_c"] - aim_c
    if shortfall_c >= SLIGHT_C:
        ore = "the least ore allowed" if point["ore_t"] else "no ore"
        text = f"Even with {ore} this heat ends {shortfall_c:.0f} °C below its aim. "
        addition = f"{fuel_t:.2f} t of {label(fuel).lower()}"
        step_c = (shortfall_c + miss_c) / fuel_t * situation.plant.materials[fuel[:-2]].step_t if fuel_t else 0.0
        if not fuel_t:
            text += "Charge less scrap, or add fuel."
        elif miss_c < -max(2 * step_c, 1.0):
            text += f"The most fuel allowed, {addition}, leaves it {-miss_c:.0f} °C short. Charge less scrap."
        else:
            text += f"The proposal makes that up with {addition}; less scrap would save the fuel."
        return [Note("warning", "ore_t", f"too cold for ore, shortfall {shortfall_c:.0f} °C", text)]
    if unfuelled["end_temperature_c"] >= aim_c + SLIGHT_C and miss_c >= SLIGHT_C:
        text = f"With the most ore allowed this heat still ends {miss_c:.0f} °C above its aim. Charge more scrap."
        return [Note("warning", "ore_t", f"ore at its limit, surplus {miss_c:.0f} °C", text)]
    return []


def _step_notes(situation: Situation, at_aim_carbon: Point, proposal: Proposal) -> list[Note]:
    aims, end = situation.aims, proposal.end
    if abs(end.end_c_pct - at_aim_carbon["end_c_pct"]) <= aims.c_window_pct / 2:
        return []
    step = f"{situation.plant.limits.oxygen_step_nm3:g} Nm³"
    text = f"An oxygen step of {step} is coarse for this heat: it ends at {end.end_c_pct:.3f} % carbon. Stop on carbon."
    return [Note("warning", "oxygen_nm3", f"oxygen step of {step} is too coarse", text)]
