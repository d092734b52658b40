"""The slag that a heat is to end with."""

from dataclasses import dataclass, replace

from bof.chemistry.partition import mgo_saturation_pct
from bof.model.inputs import HeatInputs

# All assumed. More lime than this many times the aim basicity asks for stays undissolved, whatever the partition says.
_MOST_BASICITY_FACTOR = 1.4
SILICA_POOR_BASICITY = 6.0
"""A slag with little silica is richer in iron oxide, which dissolves lime up to this basicity."""
_LEAST_SECOND_SLAG_KG_PER_T = 70.0


@dataclass(frozen=True)
class SlagAims:
    basicity: float
    most_basicity: float
    """At which lime stops being added for phosphorus."""
    mgo_pct: float
    least_t: float

    @classmethod
    def of(cls, heat: HeatInputs) -> "SlagAims":
        slag, is_second = heat.plant.slag, heat["deslag_pct"] > 0
        basicity, mgo_pct = slag.basicity_at(heat["hot_metal_si_pct"]), slag.aim_mgo_pct
        if slag.mgo_saturation:
            mgo_pct = slag.mgo_saturation * mgo_saturation_pct(basicity, heat.aims.aim_temperature_c)
        most = max(_MOST_BASICITY_FACTOR * basicity, SILICA_POOR_BASICITY * is_second)
        least_kg_per_t = max(slag.min_kg_per_t, _LEAST_SECOND_SLAG_KG_PER_T * is_second)
        return cls(basicity, most, mgo_pct, least_kg_per_t / 1000 * heat["hot_metal_t"])

    def once_blowing(self) -> "SlagAims":
        """Only phosphorus calls for more flux then."""
        return replace(self, basicity=0.0, least_t=0.0)
