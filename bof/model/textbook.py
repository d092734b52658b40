"""The textbook's slopes: what each input does to a typical heat's balances, with nothing learned."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from adaptation import Model
from adaptation.solvers import SquareSystem
from bof.chemistry.partition import REFERENCE_CARBON_PCT
from bof.model.balances import SETTLES, streams
from bof.plant.glossary import process_noise_of
from bof.plant.heat import ANALYSES, COLUMNS, RESULTS, typical_results
from bof.plant.materials import Material
from bof.plant.priors import built_in_parameters

_HEAT = process_noise_of("heat")
_AIMED = {"aim_temperature_c": "end_temperature_c", "aim_c_pct": "end_c_pct"}
# Steel and slag left in the vessel stand in for the scrap and fluxes, so that one typical heat fits every plant.
_TYPICAL_CHARGE = {"steel_carryover_kg_per_t": 150.0, "slag_carryover_kg_per_t": 55.0}


@dataclass(frozen=True)
class Slopes:
    """By column: for one unit of an analysis, a tonne on a tonne of hot metal, or ln of the carbon aim."""

    surplus_mj_per_t: dict[str, float]
    oxygen_nm3_per_t: dict[str, float]
    typical_oxygen_nm3_per_t: float


def textbook_slopes(materials: Mapping[str, Material]) -> Slopes:
    """Of the hot metal's analyses, the aims, the scraps and the fluxes. Coolants and fuels answer a surplus."""
    weights = [f"{name}_t" for name, material in materials.items() if material.kind in ("scrap", "flux")]
    priors = {prior.name: prior.value for prior in built_in_parameters(materials)} | _TYPICAL_CHARGE
    names = [*RESULTS, _HEAT, *ANALYSES, *weights]
    model = Model(lambda x, _: streams(materials, defaultdict(float, x, hot_metal_t=1.0), priors).residuals, names)
    typical = typical_results(1.0) | {name: sensor.usual for name in ANALYSES if (sensor := COLUMNS[name].sensor)}
    unknown = [_HEAT, "oxygen_nm3", *(name for name in RESULTS if name not in ("oxygen_nm3", *_AIMED.values()))]
    at = np.array([names.index(name) for name in unknown])
    start = np.array([typical.get(name) or 0.0 for name in names])
    values = SquareSystem(model, unknown, ("slag_t",), 1e-3, SETTLES).solve(start, np.zeros(0))
    jacobian = model.linearise_at(values, ())[1]
    by_name = dict(zip(names, -np.linalg.solve(jacobian[:, at], jacobian)[:2].T, strict=True))
    by_name["end_c_pct"] *= REFERENCE_CARBON_PCT
    slopes = {name: by_name[_AIMED.get(name, name)].tolist() for name in (*ANALYSES, *_AIMED, *weights)}
    surplus, oxygen = ({name: both[row] for name, both in slopes.items()} for row in range(2))
    return Slopes(surplus, oxygen, float(values[names.index("oxygen_nm3")]))
