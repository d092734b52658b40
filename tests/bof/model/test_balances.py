"""Conservation, checked from a proposal's reported streams alone."""

from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bof import Converter, Heat, Plant
from bof.chemistry import thermochemistry as thermo
from bof.chemistry.elements import OXIDES
from bof.model.slags import CARRIED_SLAG, FIRST_SLAG_C, KEPT_SLAG, KEPT_SLAG_C

PLANT = Plant(limits={"coolant": "dri"}, slag={"silica": "quartzite"})
PRIORS = {prior.name: prior.value for prior in PLANT.priors()}
ATOMIC = {"h": 1.008, "c": 12.011, "o": 15.999, "mg": 24.305, "si": 28.085, "p": 30.974}
ATOMIC |= {"ca": 40.078, "mn": 54.938, "fe": 55.845, "ti": 47.867, "v": 50.942, "al": 26.982}
FORMULAS = {
    "fe2o3": {"fe": 2, "o": 3},
    "feo": {"fe": 1, "o": 1},
    "cao": {"ca": 1, "o": 1},
    "mgo": {"mg": 1, "o": 1},
    "sio2": {"si": 1, "o": 2},
    "mno": {"mn": 1, "o": 1},
    "p2o5": {"p": 2, "o": 5},
    "tio2": {"ti": 1, "o": 2},
    "v2o3": {"v": 2, "o": 3},
    "al2o3": {"al": 2, "o": 3},
    "co": {"c": 1, "o": 1},
    "co2": {"c": 1, "o": 2},
    "h2o": {"h": 2, "o": 1},
}
MOST_KG_PER_T = {"scrap": 220, "pig_iron": 40, "lime": 50, "limestone": 15, "raw_dolomite": 10, "burnt_dolomite": 15}
MOST_KG_PER_T |= {"magnesia": 4, "sinter": 10, "ferrosilicon": 4, "coke": 5, "quartzite": 8}


@st.composite
def heats(draw):
    metal_t = draw(st.floats(30, 350))
    ranges = {"temperature_c": (1280, 1450), "c_pct": (4, 5), "si_pct": (0.1, 1.2), "mn_pct": (0.05, 0.8)}
    ranges |= {"p_pct": (0.04, 0.2), "s_pct": (0.005, 0.06), "ti_pct": (0, 0.3), "v_pct": (0, 0.4)}
    ranges |= {"wait_min": (0, 60)}
    return Heat(
        heat_id="random",
        hot_metal_t=metal_t,
        **{f"hot_metal_{name}": draw(st.floats(*ends)) for name, ends in ranges.items()},
        **{f"{name}_t": draw(st.floats(0, most)) * metal_t / 1000 for name, most in MOST_KG_PER_T.items()},
        last_slag_t=draw(st.floats(0, 0.06)) * metal_t,
        deslag_pct=draw(st.floats(0, 70)),
        aim_temperature_c=draw(st.floats(1600, 1700)),
        aim_c_pct=draw(st.floats(0.03, 0.4)),
    )


def elements(species_t):
    total = Counter()
    for species, weight_t in species_t.items():
        atoms = FORMULAS.get(species, {species: 1})
        masses = {element: count * ATOMIC.get(element, 1) for element, count in atoms.items()}
        total.update({element: weight_t * mass / sum(masses.values()) for element, mass in masses.items()})
    return total


def scaled(fractions, weight_t):
    return {part: share * weight_t for part, share in fractions.items()}


def with_iron(solutes_pct):
    return {**scaled(solutes_pct, 0.01), "fe": 1 - sum(solutes_pct.values()) / 100}


def as_oxides(parts_t):
    """A slag whose iron, manganese and the like are given as elements."""
    oxides = Counter({"o": 0.33 * parts_t.get("fe", 0)})
    for part, weight_t in parts_t.items():
        formula = OXIDES[part].formula if part in OXIDES else part
        oxides[formula] += weight_t / elements({formula: 1})[part] if part in OXIDES else weight_t
    return oxides


def blown(heat):
    """The streams in and out, as tonnes of each species."""
    proposal = Converter(PLANT).propose(heat, as_charged=True)
    end, metal_t = proposal.end, heat.hot_metal_t
    analysis = {element: heat.get(f"hot_metal_{element}_pct") for element in ("c", "si", "mn", "p", "s", "ti", "v")}
    cold = {
        name: scaled(PLANT.materials[name].fractions(), weight_t)
        for name, weight_t in {**heat.materials_t, "dri": proposal.ore_t}.items()
    }
    fed = {
        "hot_metal": scaled(with_iron(analysis), metal_t),
        "old_slag": scaled(CARRIED_SLAG, PRIORS["slag_carryover_kg_per_t"] / 1000 * metal_t),
        "kept_slag": as_oxides({part: share * heat.last_slag_t for part, share in KEPT_SLAG.items() if part != "o"}),
        "lance": {"o": proposal.oxygen_nm3 * 1.429e-3 * PRIORS["oxygen_efficiency_pct"] / 100},
    }
    steel = {"c": end.end_c_pct, "mn": end.end_mn_pct, "p": end.end_p_pct, "o": end.dissolved_o_ppm / 1e4}
    slag = {**end.slag_pct, "fe": end.slag_fe_pct, "o": 0.33 * end.slag_fe_pct}
    slag["cao"] *= 100 / PRIORS["lime_dissolved_pct"]
    steam_kmol = end.gas_nm3 / 22.414 - 1000 * (end.gas_co_t / 28.010 + end.gas_co2_t / 44.009)
    left = {
        "steel": scaled(with_iron(steel | end.residuals_pct), end.steel_t),
        "slag": scaled({**slag, "inert": 100 - sum(slag.values())}, end.slag_t / 100),
        "first_slag": as_oxides(end.poured_t),
        "gas": {"co": end.gas_co_t, "co2": end.gas_co2_t, "h2o": steam_kmol * 18.015 / 1000},
        "dust": scaled({"fe": 1, "o": 0.33 * thermo.DUST_BURNT_SHARE}, PRIORS["dust_loss_kg_per_t"] / 1000 * metal_t),
    }
    return end, fed, cold, left


def total_elements(*streams):
    total = Counter()
    for stream in streams:
        total.update(elements(stream))
    return total


@given(heats())
def test_every_element_closes(heat):
    _, fed, cold, left = blown(heat)
    entering, leaving = total_elements(*fed.values(), *cold.values()), total_elements(*left.values())
    assert set(entering) == set(leaving)
    for element, weight_t in entering.items():
        assert leaving[element] == pytest.approx(weight_t, rel=1e-6, abs=1e-9), element


@given(heats())
def test_energy_closes(heat):
    """Each stream gets one enthalpy over the elements dissolved at 1600 °C, where the model sums reactions."""
    end, fed, cold, left = blown(heat)
    capacity, burning = thermo.HEAT_CAPACITY, {element: oxide.heat_mj_per_kg for element, oxide in OXIDES.items()}
    per_kg = {oxide: elements({oxide: 1}) for oxide in FORMULAS}
    formed = {
        "co": -burning["c"] * per_kg["co"]["c"],
        "co2": -thermo.CARBON_TO_CO2 * per_kg["co2"]["c"],
        **{o.formula: -burning[e] * per_kg[o.formula][e] for e, o in OXIDES.items() if e != "c"},
    }

    def formation_gj(stream):
        return sum(formed.get(species, 0) * weight_t for species, weight_t in stream.items())

    def slag_gj(stream, temperature_c):
        heated_gj = capacity["slag"] * sum(stream.values()) * (temperature_c - 1600)
        return heated_gj + formation_gj(stream) - thermo.IRON_TO_SLAG * stream["fe"]

    charged_c = heat.hot_metal_temperature_c - PRIORS["wait_cooling_c_per_min"] * heat.hot_metal_wait_min
    entering_gj = (
        capacity["hot_metal"] * (charged_c - 1600) * heat.hot_metal_t
        + slag_gj(fed["kept_slag"], KEPT_SLAG_C)
        + formation_gj(fed["old_slag"])
        - thermo.TO_REFERENCE["o2"] * fed["lance"]["o"]
        + sum(formation_gj(stream) - thermo.charging_enthalpy_mj_per_kg(stream) for stream in cold.values())
    )
    leaving_gj = (
        (capacity["steel"] * end.steel_t + capacity["slag"] * end.slag_t) * (end.end_temperature_c - 1600)
        + formation_gj(left["slag"])
        - thermo.IRON_TO_SLAG * (left["slag"]["fe"] + left["dust"]["o"] / 0.33)
        + formation_gj(left["gas"])
        + sum(capacity[gas] * weight_t for gas, weight_t in left["gas"].items()) * (thermo.OFF_GAS_C - 1600)
        + slag_gj(left["first_slag"], FIRST_SLAG_C)
        + (PRIORS["heat_loss_mj_per_t"] + PRIORS["deslag_loss_mj_per_t"] * heat.deslag_pct / 100)
        * heat.hot_metal_t
        / 1000
    )
    throughput_gj = sum(heat_gj for heat_gj in end.heat_gj.values() if heat_gj > 0)
    assert leaving_gj == pytest.approx(entering_gj, abs=1e-6 * throughput_gj)
    assert sum(end.heat_gj.values()) == pytest.approx(0, abs=1e-6 * throughput_gj)


@given(heats())
def test_the_set_points_fed_forward_land_on_the_aims(heat):
    converter = Converter(PLANT)
    proposal = converter.propose(heat, as_charged=True)
    end = converter.predict(heat.changed(ore_t=proposal.ore_t, oxygen_nm3=proposal.oxygen_nm3))
    assert end.end_c_pct == pytest.approx(heat.aim_c_pct, rel=1e-6)
    if "ore at its limit" not in proposal.status:
        assert end.end_temperature_c == pytest.approx(heat.aim_temperature_c - proposal.shortfall_c, abs=1e-4)
