"""The state of the bath at turndown, and how sure it is."""

from dataclasses import dataclass, field

from adaptation.kernel import identity
from adaptation.model import Array
from bof.chemistry.elements import RESIDUALS, SLAG_OXIDES
from bof.model.converter_model import AT_AIM_CARBON, END_POINT
from bof.model.heat_state import HeatState, sigmas_of
from bof.model.point import Point
from bof.plant.heat import OPTIONAL, RESULTS

_SLAG_ANALYSIS = ("cao", "sio2", "mgo", *(oxide.formula for oxide in SLAG_OXIDES.values()), "s")
_OXYGEN = AT_AIM_CARBON.index("oxygen_nm3")
SHOWN_RESULTS = tuple(name for name in END_POINT if name not in OPTIONAL)
"""Those of every plant, for the rows of the answers."""
AT_GIVEN_OXYGEN = tuple("end_c_pct" if name == "oxygen_nm3" else name for name in AT_AIM_CARBON)
"""The uncertain readings when the blow stops on the oxygen meter."""


@dataclass(frozen=True)
class EndPoint:
    """The bath and slag at turndown. `end["steel_t"]` reads any result by its heat table column.

    Attributes
    ----------
    oxygen_nm3 : Blown in all, as the meter shows it.
    end_temperature_c, end_c_pct, end_mn_pct, end_p_pct : The steel's temperature and analysis.
    steel_t, slag_t : Their weights.
    slag_fe_pct, slag_basicity : Total iron in the slag, and its dissolved CaO over SiO₂.
    dissolved_o_ppm : Oxygen in the steel, at equilibrium with its carbon.
    residuals_pct : Sulphur and the tramp elements in the steel, by symbol.
    slag_pct : The slag's oxides other than iron's, by formula, and its sulphur.
    gas_nm3 : Off-gas: CO, CO₂ and steam.
    gas_co2_t, gas_co_t : The weights of two of those.
    heat_gj : The heat balance about 1600 °C, by term. Sources are positive, sinks negative, and the sum is zero.
    sigmas : The standard deviation of each result's reading, by heat table column. What stops the blow has none.
    other_results : Any result of the heat table that has no attribute above, by column, such as `end_s_pct`.
    poured_t : What deslagging took out, by constituent. Iron and the other elements went as their oxides.
    """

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
    sigmas: dict[str, float]
    other_results: dict[str, float] = field(default_factory=dict)
    poured_t: dict[str, float] = field(default_factory=dict)

    def __getitem__(self, column: str) -> float:
        return float({**vars(self), **self.other_results}[column])


def end_point_at(point: Point, sigmas: dict[str, float]) -> EndPoint:
    outputs, named = point.outputs, EndPoint.__dataclass_fields__
    return EndPoint(
        **{name: point[name] for name in RESULTS if name in named},
        **{name: outputs[name] for name in ("dissolved_o_ppm", "gas_nm3", "gas_co2_t", "gas_co_t")},
        residuals_pct={element: point[f"end_{element}_pct"] for element in RESIDUALS},
        slag_pct={oxide: outputs[f"slag_{oxide}_pct"] for oxide in _SLAG_ANALYSIS},
        heat_gj={name.removesuffix("_gj"): heat for name, heat in outputs.items() if name.endswith("_gj")},
        sigmas=sigmas,
        other_results={name: point[name] for name in RESULTS if name not in named},
        poured_t={name[7:-2]: t for name, t in outputs.items() if t and name.startswith("poured_")},
    )


def predict(state: HeatState) -> EndPoint:
    """The end point for the heat's own ore and oxygen. With no oxygen given, the blow stops at the aim carbon."""
    state.require("ore_t", "oxygen_nm3")
    ore_t, oxygen_nm3 = state.ore_added_t, state.heat.oxygen_nm3
    point = state.solve(AT_AIM_CARBON, ore_t=ore_t)
    if oxygen_nm3 is None:
        return end_point_at(point, state.reading_sigmas(point))
    point = state.solve(END_POINT, point, ore_t=ore_t, oxygen_nm3=oxygen_nm3)
    return end_point_at(point, sigmas_on_meter(point, state.reading_covariance(point)))


def sigmas_on_meter(point: Point, at_aim_carbon: Array) -> dict[str, float]:
    """Of the readings when the blow stops on the oxygen meter."""
    return sigmas_of(AT_GIVEN_OXYGEN, at_given_oxygen(point, at_aim_carbon))


def at_given_oxygen(point: Point, at_aim_carbon: Array) -> Array:
    """The covariance of AT_GIVEN_OXYGEN: uncertainty in the oxygen needed becomes uncertainty in the carbon reached."""
    by_carbon = point.moves("end_c_pct")
    change = identity(len(by_carbon)).copy()
    change[:, _OXYGEN] -= by_carbon / by_carbon[_OXYGEN]
    change[_OXYGEN, _OXYGEN] = -1 / by_carbon[_OXYGEN]
    return change.dot(at_aim_carbon).dot(change.T)
