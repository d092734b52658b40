"""What is known of a heat table column. `Heat` declares each one with these."""

from dataclasses import dataclass
from typing import Literal, Self

from pydantic import model_validator

from bof.plant.table import NonNegative, Positive, Table

Stage = Literal["identity", "hot metal", "practice", "aim", "sublance", "result", "ladle"]


class Sensor(Table):
    """How well a column is measured, and which values are possible at all.

    `sigma` and `tolerance` each add an absolute part to a part in % of the reading. Outside `low` to `high` a value is
    impossible; with `per_tonne` those two are per tonne of hot metal. `usual` and `spread` start the running mean.
    """

    sigma: NonNegative = 0
    sigma_pct: NonNegative = 0
    tolerance: NonNegative = 0
    tolerance_pct: NonNegative = 0
    low: NonNegative
    high: Positive
    per_tonne: bool = False
    usual: NonNegative | None = None
    spread: Positive | None = None

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.low >= self.high:
            raise ValueError(f"low ({self.low:g}) must be below high ({self.high:g})")
        if self.usual is not None and not self.low <= self.usual <= self.high:
            raise ValueError(f"usual ({self.usual:g}) is outside low to high ({self.low:g} to {self.high:g})")
        return self

    def limits(self, hot_metal_t: float) -> tuple[float, float]:
        """The possible values in a heat of this size."""
        per = hot_metal_t if self.per_tonne else 1.0
        return self.low * per, self.high * per

    def sigma_at(self, reading: float) -> float:
        return self.sigma + self.sigma_pct / 100 * abs(reading)

    def tolerance_at(self, reading: float) -> float:
        return self.tolerance + self.tolerance_pct / 100 * abs(reading)


@dataclass(frozen=True)
class Balance:
    """The equation that chiefly settles a result. Its residual is written in `bof.model.balances`, in this `unit`.

    What the equation cannot explain is split in two. Process noise belongs to one heat, and has `noise_sigma` until its
    level is learned. The bias term lasts from heat to heat: it changes by `bias_drift` in one, within `bias_range`.
    """

    name: str
    unit: str
    noise_sigma: float
    bias_drift: float
    bias_range: tuple[float, float]


@dataclass(frozen=True)
class Column:
    """`sensor` is the built-in one, and `limits` are the possible values of a column that has none."""

    stage: Stage
    label: str
    unit: str = ""
    sensor: Sensor | None = None
    limits: tuple[float, float] | None = None
    balance: Balance | None = None
    typical: float = 0.0
    """Where a solver starts a result. Per tonne of hot metal if its sensor is."""
    optional: bool = False
    """Shown only on a plant that records it."""
