"""A made-up heat, blown in vessels whose true parameters are known."""

import numpy as np

from bof import Converter, Heat, Plant

HEAT = Heat(
    heat_id="next",
    hot_metal_t=115,
    hot_metal_temperature_c=1350,
    hot_metal_c_pct=4.6,
    hot_metal_si_pct=0.45,
    hot_metal_mn_pct=0.3,
    hot_metal_p_pct=0.1,
    scrap_t=16,
    lime_t=4,
    burnt_dolomite_t=1.5,
    aim_temperature_c=1650,
    aim_c_pct=0.06,
)


def vessel(**true_parameters):
    return Converter(Plant(parameters={name: {"value": value} for name, value in true_parameters.items()}), "none")


def blow(converter, truth, heat=HEAT, random=None):
    """The heat as recorded, after a blow to the converter's set-points in the vessel `truth`."""
    proposal = converter.propose(heat, as_charged=True)
    heat = heat.changed(ore_t=proposal.ore_t, oxygen_nm3=proposal.oxygen_nm3)
    end, noise = truth.predict(heat), np.zeros(3) if random is None else random.normal(size=3)
    return heat.changed(
        end_temperature_c=end.end_temperature_c + 8 * noise[0],
        end_c_pct=end.end_c_pct * (1 + 0.1 * noise[1]),
        steel_t=end.steel_t + noise[2],
    )


def run(converter, truth, heats, seed=0):
    random = np.random.default_rng(seed)
    return [converter.record(blow(converter, truth, random=random)) for _ in range(heats)]
