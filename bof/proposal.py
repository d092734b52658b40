"""Set-points for a heat, the end point they lead to, and how sure both are."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from adaptation import InputError
from adaptation.model import Array
from bof.materials import RESIDUALS
from bof.model import END_POINT
from bof.screening import Note, Noted
from bof.situation import AT_AIM_CARBON, FOR_END_POINT, FOR_SET_POINTS, Point, Situation

BAND_SIGMAS = 1.96
"""Half the width of a 95 % band."""

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_TEMPERATURE, _OXYGEN = AT_AIM_CARBON.index("end_temperature_c"), AT_AIM_CARBON.index("oxygen_nm3")


@dataclass(frozen=True)
class EndPoint:
    """The state at turndown. `sigmas` are those of the readings, by heat table column."""

    oxygen_nm3: float
    end_temperature_c: float
    end_c_pct: float
    end_mn_pct: float
    end_p_pct: float
    steel_t: float
    slag_t: float
    slag_fe_pct: float
    slag_basicity: float
    dissolved_o_ppm: float
    residuals_pct: dict[str, float]
    slag_pct: dict[str, float]
    gas_nm3: float
    gas_co2_t: float
    gas_co_t: float
    heat_gj: dict[str, float]
    """The heat balance about 1600 °C: sources positive, sinks negative, summing to zero."""
    sigmas: dict[str, float]


@dataclass(frozen=True)
class Chances:
    """Of landing in the grade's window, if the set-points are followed with no correction during the blow."""

    temperature: float
    carbon: float
    both: float


@dataclass(frozen=True)
class Proposal(Noted):
    """Ore and oxygen for one heat. A 95 % band is 1.96 sigma either side.

    `ore_sigma_t` is that of the ore that would land on the aim temperature, and `oxygen_sigma_nm3` that of the oxygen
    the meter will show at the aim carbon. `inputs` and `parameters` are all that the set-points came from.
    """

    heat_id: str
    converter: str
    ore_t: float
    ore_sigma_t: float
    oxygen_nm3: float
    oxygen_sigma_nm3: float
    materials_t: dict[str, float]
    """Everything to add but ore, as given or as worked out."""
    shortfall_c: float
    """How far below the aim a heat too cold for ore will end."""
    end: EndPoint
    chances: Chances
    notes: tuple[Note, ...]
    inputs: dict[str, float]
    parameters: dict[str, float]

    def row(self) -> dict[str, float | str]:
        """The main figures, by heat table name."""
        return {
            "heat_id": self.heat_id,
            "converter": self.converter,
            "status": self.status,
            "ore_t": self.ore_t,
            "ore_sigma_t": self.ore_sigma_t,
            "oxygen_nm3": self.oxygen_nm3,
            "oxygen_sigma_nm3": self.oxygen_sigma_nm3,
            **{f"{name}_t": weight_t for name, weight_t in self.materials_t.items()},
            **{name: getattr(self.end, name) for name in (*END_POINT, "dissolved_o_ppm", "gas_nm3", "gas_co2_t")},
            "temperature_sigma_c": self.end.sigmas["end_temperature_c"],
            "shortfall_c": self.shortfall_c,
            "hit_chance": self.chances.both,
        }


def ore_limit_t(situation: Situation) -> float:
    plant, ore = situation.plant, situation.plant.materials["ore"]
    limits_t = (plant.limits.ore_max_kg_per_t / 1000 * situation["hot_metal_t"], ore.max_t, ore.stock_t)
    return min(limit_t for limit_t in limits_t if limit_t is not None)


def set_points(situation: Situation) -> Point:
    """Ore and oxygen that meet both aims. Where no allowed amount of ore can, the nearest, at the aim carbon."""
    point = situation.solve(FOR_SET_POINTS)
    allowed_t = min(max(point["ore_t"], 0.0), ore_limit_t(situation))
    return point if allowed_t == point["ore_t"] else situation.solve(AT_AIM_CARBON, point, ore_t=allowed_t)


def predict(situation: Situation, ore_t: float, oxygen_nm3: float | None = None) -> EndPoint:
    """The end point for this ore and oxygen. With no oxygen given, the blow stops at the aim carbon."""
    point = situation.solve(AT_AIM_CARBON, ore_t=ore_t)
    if oxygen_nm3 is None:
        return _end_point(point, _sigmas(AT_AIM_CARBON, situation.reading_covariance(point)))
    point = situation.solve(FOR_END_POINT, point, ore_t=ore_t, oxygen_nm3=oxygen_nm3)
    return _end_point(point, _sigmas(_AT_GIVEN_OXYGEN, _at_given_oxygen(point, situation.reading_covariance(point))))


def proposal_at(situation: Situation, point: Point, notes: tuple[Note, ...] = ()) -> Proposal:
    """Describe a solution of the balances as a proposal, with any further notes."""
    at_aim_carbon = situation.reading_covariance(point)
    at_given_oxygen = _at_given_oxygen(point, at_aim_carbon)
    sigmas = _sigmas(AT_AIM_CARBON, at_aim_carbon)
    cooling_c_per_t = -point.slopes(AT_AIM_CARBON, "ore_t")["end_temperature_c"]
    if not (point["oxygen_nm3"] > 0 and cooling_c_per_t > 0):
        raise InputError(f"Heat {situation.heat.heat_id}: this charge cannot be blown. Check its weights and aims.")
    model, miss_c = situation.model, point["end_temperature_c"] - situation.aims.aim_temperature_c
    shortfall_c = max(-miss_c, 0.0) if point["ore_t"] == 0 else 0.0
    solved = {"ore_t", "oxygen_nm3", *END_POINT}
    inputs = {name: point[name] for name in model.variables if name not in solved and not name.endswith("_scatter")}
    return Proposal(
        heat_id=situation.heat.heat_id,
        converter=situation.heat.converter,
        ore_t=point["ore_t"],
        ore_sigma_t=sigmas["end_temperature_c"] / cooling_c_per_t,
        oxygen_nm3=point["oxygen_nm3"],
        oxygen_sigma_nm3=sigmas["oxygen_nm3"],
        materials_t={name: inputs[f"{name}_t"] for name in model.materials if name != "ore"},
        shortfall_c=shortfall_c,
        end=_end_point(point, _sigmas(_AT_GIVEN_OXYGEN, at_given_oxygen)),
        chances=_chances(situation, point, at_given_oxygen),
        notes=(*situation.notes, *notes, *_temperature_notes(situation, point, miss_c)),
        inputs=inputs | {name: getattr(situation.aims, name) for name in ("aim_temperature_c", "aim_c_pct")},
        parameters=dict(zip(model.parameters, point.parameters.tolist(), strict=True)),
    )


def _temperature_notes(situation: Situation, point: Point, miss_c: float) -> list[Note]:
    if point["ore_t"] == 0 and miss_c <= -0.5:
        text = f"Even with no ore this heat ends {-miss_c:.0f} °C below its aim. Charge less scrap, or add fuel."
        return [Note("warning", "ore_t", f"too cold for ore, shortfall {-miss_c:.0f} °C", text)]
    if miss_c >= 0.5 and point["ore_t"] + situation.plant.materials["ore"].step_t > ore_limit_t(situation):
        text = f"With the most ore allowed this heat still ends {miss_c:.0f} °C above its aim. Charge more scrap."
        return [Note("warning", "ore_t", f"ore at its limit, surplus {miss_c:.0f} °C", text)]
    return []


_AT_GIVEN_OXYGEN = tuple("end_c_pct" if name == "oxygen_nm3" else name for name in AT_AIM_CARBON)


def _at_given_oxygen(point: Point, at_aim_carbon: Array) -> Array:
    """Stopping on oxygen turns the doubt about the oxygen needed into doubt about the carbon reached."""
    by_carbon = np.array(list(point.slopes(AT_AIM_CARBON, "end_c_pct").values()))
    change = np.eye(len(by_carbon))
    change[:, _OXYGEN] -= by_carbon / by_carbon[_OXYGEN]
    change[_OXYGEN, _OXYGEN] = -1 / by_carbon[_OXYGEN]
    return change @ at_aim_carbon @ change.T


def _sigmas(names: tuple[str, ...], covariance: Array) -> dict[str, float]:
    return dict(zip(names, np.sqrt(covariance.diagonal()).tolist(), strict=True))


def _chances(situation: Situation, point: Point, covariance: Array) -> Chances:
    """Temperature and the logarithm of carbon are taken as jointly normal: oxygen is nearly linear in ln C."""
    aims, carbon_pct = situation.aims, point["end_c_pct"]
    sigma_c, sigma_pct = math.sqrt(covariance[_TEMPERATURE, _TEMPERATURE]), math.sqrt(covariance[_OXYGEN, _OXYGEN])
    correlation = covariance[_TEMPERATURE, _OXYGEN] / (sigma_c * sigma_pct)
    sides = np.array([-1.0, 1.0])
    hot = (aims.aim_temperature_c + sides * aims.temperature_window_c - point["end_temperature_c"]) / sigma_c
    edges_pct = np.maximum(aims.aim_c_pct + sides * aims.c_window_pct, 1e-9)
    carbon = np.log(edges_pct / carbon_pct) * carbon_pct / sigma_pct
    low, high = np.clip(hot, -6, 6)
    nodes = (low + high) / 2 + (high - low) / 2 * _NODES
    inside = sides @ ndtr((carbon[:, None] - correlation * nodes) / math.sqrt(max(1 - correlation**2, 1e-9)))
    both = (high - low) / 2 * _WEIGHTS @ (np.exp(-(nodes**2) / 2) * inside) / math.sqrt(2 * math.pi)
    each = float(sides @ ndtr(hot)), float(sides @ ndtr(carbon))
    return Chances(*each, min(float(both), *each))


def _end_point(point: Point, sigmas: dict[str, float]) -> EndPoint:
    outputs = point.outputs
    return EndPoint(
        **{name: point[name] for name in ("oxygen_nm3", *END_POINT)},
        **{name: outputs[name] for name in ("dissolved_o_ppm", "gas_nm3", "gas_co2_t", "gas_co_t")},
        residuals_pct={element: outputs[f"end_{element}_pct"] for element in RESIDUALS},
        slag_pct={oxide: outputs[f"slag_{oxide}_pct"] for oxide in ("cao", "sio2", "mgo", "mno", "p2o5")},
        heat_gj={name.removesuffix("_gj"): heat for name, heat in outputs.items() if name.endswith("_gj")},
        sigmas=sigmas,
    )
