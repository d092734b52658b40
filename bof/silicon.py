"""More silicon must call for more ore, even after the cooling of the fluxes that it also calls for.

Every other physical sign is kept by one parameter's bounds. This one binds three parameters together.
"""

from dataclasses import replace

import numpy as np

from adaptation.filters import Belief
from bof.plant import Plant
from bof.situation import AT_AIM_CARBON, Point, Situation
from bof.thermochemistry import OXYGEN_PER_KG

# A twentieth of what the balances give.
_LEAST_HEAT_MJ_PER_KG = 1.5
# Round figures for a basic slag, enough to size the fluxes to within the margin above.
_SLAG_PER_SILICON, _LIME_YIELD = 13.0, 0.85


def keep_silicon_warming(belief: Belief, situation: Situation, blind: Point) -> Belief:
    """The most likely parameters for which the rule holds, judged at the heat just predicted."""
    model, metal_t = situation.model, situation["hot_metal_t"]
    coolings, charge = np.zeros(len(belief.mean)), np.zeros(len(model.variables))
    coolings[model.parameter_index["hot_metal_si_cooling_mj_per_kg"]] = 1.0
    charge[model.index["hot_metal_si_pct"]] = 100 / metal_t
    for flux, weight_t in _fluxes_for_a_tonne_of_silicon(situation.plant):
        coolings[model.parameter_index[f"{flux}_cooling_mj_per_kg"]] += weight_t
        charge[model.index[f"{flux}_t"]] += weight_t
    warming = blind.response(AT_AIM_CARBON)[AT_AIM_CARBON.index("end_temperature_c")] @ blind.by_variables
    heat_mj_per_kg = warming @ charge / -warming[model.index["heat_scatter"]] * metal_t / 1000
    lacking = _LEAST_HEAT_MJ_PER_KG - heat_mj_per_kg + coolings @ (belief.mean - blind.parameters)
    lever = belief.covariance @ coolings
    if lacking <= 0 or coolings @ lever <= 0:
        return belief
    mean = belief.mean - lever * lacking / (coolings @ lever)
    return replace(belief, mean=mean).within_bounds()


def _fluxes_for_a_tonne_of_silicon(plant: Plant) -> list[tuple[str, float]]:
    slag = plant.slag
    lime, dolomite = plant.materials[slag.lime], plant.materials[slag.dolomite]
    dolomite_t = slag.aim_mgo_pct * _SLAG_PER_SILICON / max(dolomite.mgo_pct, 10)
    lime_t = 100 * slag.aim_basicity * (1 + OXYGEN_PER_KG["si"]) / _LIME_YIELD - dolomite_t * dolomite.cao_pct
    return [(slag.dolomite, dolomite_t), (slag.lime, max(lime_t, 0) / max(lime.cao_pct, 10))]
