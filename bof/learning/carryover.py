"""The lagged variables: what the last heats say about the next."""

from collections.abc import Mapping
from typing import Any

from bof.chemistry.thermochemistry import HEAT_CAPACITY
from bof.model.converter_model import AT_AIM_CARBON
from bof.model.observation import ObservedHeat
from bof.model.running_means import winsorised
from bof.plant.glossary import reference_of
from bof.plant.priors import LAGGED_TERMS

# Assumed, and tried on plants A and B.
_RECENT_HEATS = 8
_MOST_EXTRA_METAL_KG_PER_T = 150


class Carryover:
    """`values` are model variables: the last heat's prediction errors, and the ore added beyond what seemed needed.

    Operators see things that no record holds, such as wet scrap or a hot lining, and their extra ore shows it.
    Metal left in the ladle is weighed with one heat and poured with the next, so the last weight counts too.
    """

    def __init__(self) -> None:
        self.values = dict.fromkeys((term.variable for term in LAGGED_TERMS), 0.0)

    def learn(self, observed: ObservedHeat, carbon_pct: float) -> None:
        """`carbon_pct` is where the blow is taken to have stopped."""
        state, predicted, sigmas = observed.state, observed.predicted, observed.predicted_sigmas
        metal_t, errors = state["hot_metal_t"], observed.prediction_errors(carbon_pct)
        error = {name: winsorised(errors.get(name, 0.0), sigma) for name, sigma in sigmas.items()}
        capacity_gj_per_c = HEAT_CAPACITY["steel"] * predicted["steel_t"] + HEAT_CAPACITY["slag"] * predicted["slag_t"]
        cold_c = winsorised(state.aims.aim_temperature_c - predicted["end_temperature_c"], sigmas["end_temperature_c"])
        extra_ore_t = cold_c / -predicted.slopes(AT_AIM_CARBON, "ore_t")["end_temperature_c"]
        extra_ore, recent = 1000 * extra_ore_t / metal_t, self.values["recent_extra_ore_kg_per_t"]
        extra_metal = 1000 * (1 - state[reference_of("hot_metal_t")] / metal_t)
        self.values = {
            "last_heat_miss_mj_per_t": -1000 * capacity_gj_per_c * error["end_temperature_c"] / metal_t,
            "last_oxygen_miss_nm3_per_t": error["oxygen_nm3"] / metal_t,
            "last_steel_miss_kg_per_t": -1000 * error["steel_t"] / metal_t,
            "last_extra_metal_kg_per_t": winsorised(extra_metal, _MOST_EXTRA_METAL_KG_PER_T, limit=1),
            "last_extra_ore_kg_per_t": extra_ore,
            "recent_extra_ore_kg_per_t": recent + (extra_ore - recent) / _RECENT_HEATS,
        }

    def state(self) -> dict[str, Any]:
        return dict(self.values)

    def restore(self, state: Mapping[str, Any]) -> None:
        self.values = dict(state)
