"""More silicon must call for more ore, even after the cooling of the fluxes that it also calls for.

Every other physical sign is kept by one parameter's bounds. This one binds three parameters together.
"""

from dataclasses import replace

import numpy as np

from adaptation.filters import Belief
from bof.chemistry.elements import OXIDES
from bof.model.converter_model import AT_AIM_CARBON
from bof.model.point import Point
from bof.plant.glossary import process_noise_of
from bof.plant.plant_file import Plant

# Assumed: a twentieth of what the balances give.
_LEAST_HEAT_MJ_PER_KG = 1.5
# Assumed round figures for a basic slag, enough to size the fluxes to within the margin above.
_SLAG_PER_SILICON, _LIME_YIELD = 13.0, 0.85


def keep_silicon_warming(belief: Belief, predicted: Point, plant: Plant) -> Belief:
    """The most likely parameters for which the rule holds, judged at the heat just predicted."""
    model, metal_t = predicted.model, predicted["hot_metal_t"]
    coolings, charge = np.zeros(len(belief.mean)), np.zeros(len(model.variables))
    coolings[model.parameter_index["hot_metal_si_cooling_mj_per_kg"]] = 1.0
    charge[model.index["hot_metal_si_pct"]] = 100 / metal_t
    for flux, weight_t in _fluxes_for_a_tonne_of_silicon(plant):
        coolings[model.parameter_index[f"{flux}_cooling_mj_per_kg"]] += weight_t
        charge[model.index[f"{flux}_t"]] += weight_t
    warming = predicted.response(AT_AIM_CARBON)[AT_AIM_CARBON.index("end_temperature_c")] @ predicted.by_variables
    heat_mj_per_kg = warming @ charge / -warming[model.index[process_noise_of("heat")]] * metal_t / 1000
    most_cooling = coolings @ predicted.parameters + heat_mj_per_kg - _LEAST_HEAT_MJ_PER_KG
    if coolings @ belief.mean <= most_cooling:
        return belief
    # An inequality is no measurement, so the covariance stays.
    return replace(belief, mean=belief.given(coolings, most_cooling).mean).within_bounds()


def _fluxes_for_a_tonne_of_silicon(plant: Plant) -> list[tuple[str, float]]:
    slag = plant.slag
    lime, dolomite = plant.materials[slag.lime], plant.materials[slag.dolomite]
    dolomite_t = slag.aim_mgo_pct * _SLAG_PER_SILICON / max(dolomite.mgo_pct, 10)
    lime_t = 100 * slag.aim_basicity * (1 + OXIDES["si"].oxygen_kg_per_kg) / _LIME_YIELD - dolomite_t * dolomite.cao_pct
    return [(slag.dolomite, dolomite_t), (slag.lime, max(lime_t, 0) / max(lime.cao_pct, 10))]
