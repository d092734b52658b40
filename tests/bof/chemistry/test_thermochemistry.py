"""Enthalpies in MJ/kg, rebuilt by Hess's law from NASA's polynomials and published heats, with no constant of ours."""

import math

import cantera
import pytest

from bof.chemistry import thermochemistry as thermo
from bof.chemistry.elements import OXIDES
from bof.chemistry.partition import dissolved_oxygen_pct
from bof.chemistry.thermochemistry import CALCINATION, HEAT_CAPACITY, TO_REFERENCE

SPECIES = {
    species.name: species
    for source in ("nasa_gas.yaml", "nasa_condensed.yaml")
    for species in cantera.Species.list_from_file(source)
}
COLD_K, HOT_K = 298.15, 1873.15


def weight(name):
    return SPECIES[name].molecular_weight


def cold(name):
    return SPECIES[name].thermo.h(COLD_K) / 1e6


def hot(name):
    return SPECIES[name].thermo.h(HOT_K) / 1e6


def capacity(name):
    return SPECIES[name].thermo.cp(HOT_K - 50) / 1e6 / weight(name)


# Heats of solution in iron, MJ/kmol: The Making, Shaping and Treating of Steel, table 2.2.
OXYGEN = hot("O2") / 2 - 117.15
SILICON = hot("Si(L)") - 131.5
IRON, CARBON_KG = hot("Fe(L)"), weight("C")
CARBON = hot("C(gr)") + 22.6
# From lime and quartz at 25 °C, by the enthalpies of formation of Ca₂SiO₄ (−2307.5), CaO (−635.09) and SiO₂ (−910.86).
DICALCIUM_SILICATE = 2307.5 - 2 * 635.09 - 910.86


@pytest.mark.parametrize(
    ("ours", "nasa"),
    [
        (TO_REFERENCE["fe"], IRON / weight("Fe")),
        (TO_REFERENCE["cao"], (hot("CaO(s)") - cold("CaO(s)")) / weight("CaO(s)")),
        (TO_REFERENCE["mgo"], (hot("MgO(s)") - cold("MgO(s)")) / weight("MgO(s)")),
        (TO_REFERENCE["sio2"], (hot("SiO2(L)") - cold("SiO2(Lqz)")) / weight("SiO2(L)")),
        (TO_REFERENCE["inert"], (hot("AL2O3(a)") - cold("AL2O3(a)")) / weight("AL2O3(a)")),
        (TO_REFERENCE["co2"], (hot("CO2") - cold("CO2")) / weight("CO2")),
        (TO_REFERENCE["h2o"], (hot("H2O") - cold("H2O(L)")) / weight("H2O")),
        (TO_REFERENCE["fe2o3"], (2 * IRON + 3 * OXYGEN - cold("Fe2O3(s)")) / weight("Fe2O3(s)")),
        (TO_REFERENCE["feo"], (IRON + OXYGEN - cold("FeO(s)")) / weight("FeO(s)")),
        (CALCINATION["cao"], (cold("CaO(s)") + cold("CO2") - cold("CaCO3(caL)")) / weight("CO2")),
        (CALCINATION["mgo"], (cold("MgO(s)") + cold("CO2") - cold("MgCO3(s)")) / weight("CO2")),
        (TO_REFERENCE["o2"], OXYGEN / weight("O")),
        (TO_REFERENCE["c"], CARBON / CARBON_KG),
        (OXIDES["c"].heat_mj_per_kg, (CARBON + OXYGEN - hot("CO")) / CARBON_KG),
        (thermo.CARBON_TO_CO2 - OXIDES["c"].heat_mj_per_kg, (hot("CO") + OXYGEN - hot("CO2")) / CARBON_KG),
        (OXIDES["si"].heat_mj_per_kg, (SILICON + 2 * OXYGEN - hot("SiO2(L)") + DICALCIUM_SILICATE) / weight("Si")),
        (thermo.IRON_TO_SLAG, (IRON + 1.15 * OXYGEN - 0.7 * hot("FeO(L)") - 0.15 * hot("Fe2O3(s)")) / weight("Fe")),
        (HEAT_CAPACITY["steel"], capacity("Fe(L)")),
        (HEAT_CAPACITY["co"], capacity("CO")),
        (HEAT_CAPACITY["co2"], capacity("CO2")),
        (HEAT_CAPACITY["h2o"], capacity("H2O")),
    ],
)
def test_enthalpy_agrees_with_nasa_within_3_percent(ours, nasa):
    assert ours == pytest.approx(nasa, rel=0.03)


def test_the_heat_of_carbon_and_oxygen_is_what_their_equilibrium_implies():
    """By van 't Hoff, from how the product of the two rises with temperature."""
    cool, warm = (dissolved_oxygen_pct(0.05, celsius) for celsius in (1550, 1650))
    mj_per_kmol = 8.314e-3 * math.log(warm / cool) / (1 / 1823.15 - 1 / 1923.15)
    assert OXIDES["c"].heat_mj_per_kg == pytest.approx(mj_per_kmol / CARBON_KG, rel=0.03)


def test_limestone_takes_what_nasa_gives_for_calcite():
    share = weight("CO2") / weight("CaCO3(caL)")
    nasa = (hot("CaO(s)") + hot("CO2") - cold("CaCO3(caL)")) / weight("CaCO3(caL)")
    assert thermo.charging_enthalpy_mj_per_kg({"cao": 1 - share, "co2": share}) == pytest.approx(nasa, rel=0.03)


@pytest.mark.parametrize(
    ("element", "metal", "solution_mj_per_kmol", "oxide", "atoms"),
    [("ti", "Ti(b)", -31.1, "TiO2(ru)", 1), ("v", "V(cr)", -20.7, "V2O3(s)", 2), ("al", "AL(L)", -63.2, "AL2O3(a)", 2)],
)
def test_titanium_vanadium_and_aluminium_agree_with_the_polynomials(element, metal, solution_mj_per_kmol, oxide, atoms):
    dissolved = hot(metal) + solution_mj_per_kmol
    released = dissolved + OXIDES[element].oxygen_atoms * OXYGEN - hot(oxide) / atoms
    assert OXIDES[element].heat_mj_per_kg == pytest.approx(released / weight(metal), rel=0.03)
    assert TO_REFERENCE[element] == pytest.approx(dissolved / weight(metal), abs=0.04)
