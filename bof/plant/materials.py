"""What goes into the vessel besides hot metal and oxygen, and into the ladle."""

from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, create_model, model_validator

from bof.chemistry.elements import ELEMENTS
from bof.plant.table import NonNegative, Percent, Positive, Table

_COMPOUNDS = ("fe2o3", "feo", "cao", "mgo", "sio2", "co2", "h2o")
_PARTS = (*ELEMENTS, *_COMPOUNDS)
LADLE_ELEMENTS = ("c", "si", "mn", "p", "al")


class _Metal(Table):
    kind: Literal["scrap", "flux", "coolant", "fuel"]
    fe_pct: Percent | None = None


if TYPE_CHECKING:
    _WithElements = _Metal
else:
    _WithElements = create_model("_WithElements", __base__=_Metal, **{f"{e}_pct": (Percent, 0) for e in ELEMENTS})


class Material(_WithElements):
    """A cold addition: its analysis by weight, and what the charge calculation may do with it.

    It has a `<symbol>_pct` for each of ELEMENTS. What the analysis leaves of 100 % is iron in a scrap with no `fe_pct`,
    and otherwise inert slag such as alumina.
    """

    fe2o3_pct: Percent = 0
    feo_pct: Percent = 0
    cao_pct: Percent = 0
    mgo_pct: Percent = 0
    sio2_pct: Percent = 0
    co2_pct: Percent = 0
    h2o_pct: Percent = 0

    price_per_t: NonNegative = 0
    density_t_per_m3: Positive = Field(1.5, description="Bulk density, for the chute's volume")
    step_t: Positive = Field(0.01, description="Weighing step")
    min_t: NonNegative = Field(0, description="Least per heat; equal to max_t for a fixed material")
    max_t: NonNegative | None = Field(None, description="Most per heat")
    stock_t: NonNegative | None = None
    group: str | None = None

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        _require_at_most_100((self.fe_pct or 0) + sum(getattr(self, f"{part}_pct") for part in _PARTS))
        if self.max_t is not None and self.min_t > self.max_t:
            raise ValueError(f"min_t ({self.min_t:g}) is above max_t ({self.max_t:g})")
        return self

    def fractions(self) -> dict[str, float]:
        """Mass fractions that add up to one, with `fe` and `inert` filled in."""
        parts = {part: getattr(self, f"{part}_pct") / 100 for part in _PARTS}
        rest = max(0.0, 1 - sum(parts.values()))
        iron = rest if self.fe_pct is None and self.kind == "scrap" else (self.fe_pct or 0) / 100
        return {**parts, "fe": iron, "inert": max(0.0, rest - iron)}


class Alloy(Table):
    """An addition to the ladle at tap. What its analysis leaves of 100 % counts as iron."""

    c_pct: Percent = 0
    si_pct: Percent = 0
    mn_pct: Percent = 0
    p_pct: Percent = 0
    al_pct: Percent = 0

    price_per_t: NonNegative = 0
    step_t: Positive = Field(0.001, description="Weighing step")
    max_t: NonNegative | None = Field(None, description="Most per heat")
    stock_t: NonNegative | None = None

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        _require_at_most_100(sum(getattr(self, f"{element}_pct") for element in LADLE_ELEMENTS))
        return self

    def fractions(self) -> dict[str, float]:
        parts = {element: getattr(self, f"{element}_pct") / 100 for element in LADLE_ELEMENTS}
        return {**parts, "fe": max(0.0, 1 - sum(parts.values()))}


def _require_at_most_100(total_pct: float) -> None:
    if total_pct > 100 + 1e-9:
        raise ValueError(f"the analysis adds up to {total_pct:g} %, which is over 100")
