"""What each input has been on this converter: its running mean, its reference value and its range."""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass, replace
from typing import Any

from adaptation.diagnosis import GROSS_ERROR_SIGMAS
from bof.model.seen import NOTHING_SEEN, Seen
from bof.plant.heat import ANALYSES, Heat
from bof.plant.plant_file import Grade, Plant

# Assumed, and tried on plants A and B.
_MEAN_MEMORY_HEATS, _SPREAD_MEMORY_HEATS, _SPREAD_HEAD_START_HEATS = 20, 50, 3
_REFERENCE_MEMORY_HEATS, _RANGE_MEMORY_HEATS = 100, 250
_EDGE_STEP_SPREADS, _MARGIN_SPREADS, _FEW_HEATS = 0.5, 1.0, 15
LASTING = ("hot_metal_ti_pct", "hot_metal_v_pct", "hot_metal_wait_min")
"""The optional inputs that a heat has whether or not they are recorded."""
# For a weight that is not known, before any heat has shown the shop's practice. For a tonne of hot metal. Assumed.
_USUAL_SHARES, _OTHER_SHARE = {"scrap_t": 0.18, "lime_t": 0.04}, 0.01


def winsorised(departure: float, sigma: float, limit: float = GROSS_ERROR_SIGMAS) -> float:
    """Held to `limit` sigmas, so that a typing error barely moves a running statistic.

    >>> winsorised(-50, 2), winsorised(1, 2)
    (-6.0, 1)
    """
    return min(max(departure, -limit * sigma), limit * sigma)


@dataclass
class RunningMean:
    """`mean` and `spread` follow the last few heats, and `reference` about a hundred. `low` to `high` has been seen."""

    mean: float
    spread: float
    resolution: float
    """A difference too small to matter, or to be measured."""
    reference: float = 0.0
    low: float = 0.0
    high: float = 0.0
    count: int = 0

    def learn(self, reading: float) -> None:
        self.count += 1
        sigma = max(self.spread, 0.01 * abs(self.mean), 1e-4)
        departure = winsorised(reading - self.mean, sigma)
        if self.count == 1:
            self.low = self.high = self.mean + departure
        self.reference += (self.mean + departure - self.reference) / min(self.count, _REFERENCE_MEMORY_HEATS)
        self.mean += departure / min(self.count, _MEAN_MEMORY_HEATS)
        memory = min(self.count + _SPREAD_HEAD_START_HEATS, _SPREAD_MEMORY_HEATS)
        self.spread = math.sqrt(self.spread**2 + (departure**2 - self.spread**2) / memory)
        # An edge moves out by a limited step, so that it takes in a new practice in a few heats, but no typing error.
        step = max(_EDGE_STEP_SPREADS * self.spread, self.resolution)
        self.low += (self.reference - self.low) / _RANGE_MEMORY_HEATS
        self.high += (self.reference - self.high) / _RANGE_MEMORY_HEATS
        self.low -= min(max(self.low - reading, 0.0), step)
        self.high += min(max(reading - self.high, 0.0), step)

    def seen(self, per: float = 1.0) -> Seen:
        """The margin allows for what more heats like these would show. It never takes in "none at all"."""
        if not self.count:
            return Seen(self.mean * per, -math.inf, math.inf)
        margin = self.spread * (_MARGIN_SPREADS + _FEW_HEATS / self.count)
        low = self.low - margin if self.count < _FEW_HEATS else max(self.low - margin, self.low / 2)
        return Seen(self.reference * per, (low - self.resolution) * per, (self.high + margin + self.resolution) * per)


class RunningMeans:
    """Of the hot metal, the aims, and each material per tonne of hot metal. The starting values are assumed."""

    def __init__(self, plant: Plant) -> None:
        sensors = {name: plant.sensors[name] for name in (*ANALYSES, *LASTING)}
        self._means = {
            name: RunningMean(s.usual or 0, s.spread or s.high / 10, s.sigma_at(s.usual or 0))
            for name, s in sensors.items()
        }
        for name, material in plant.materials.items():
            self._means[f"{name}_t"] = RunningMean(0.0, *((0.15, 0.01) if material.kind == "scrap" else (0.02, 0.004)))
        self._means["aim_temperature_c"] = RunningMean(1650, 50, 10)
        self._means["aim_c_pct"] = RunningMean(0.06, 0.2, 0.02)
        self._materials = [f"{name}_t" for name in plant.materials]

    def __getitem__(self, column: str) -> RunningMean:
        return self._means[column]

    def seen(self, metal_t: float) -> dict[str, Seen]:
        """By column, for a heat of this size. Before the first heat, the weights and aims in hand are the reference."""
        found = {
            name: mean.seen(metal_t if name in self._materials else 1.0)
            for name, mean in self._means.items()
            if name not in LASTING
        }
        if "hot_metal_t" in found:
            return found
        return {name: found[name] if name in ANALYSES else NOTHING_SEEN for name in ("hot_metal_t", *found)}

    def spread(self, column: str, metal_t: float) -> float:
        """Of one input from heat to heat, in its own unit, and never far below its resolution."""
        per = metal_t if column in self._materials else 1.0
        return per * max(self[column].spread, self[column].resolution / 2)

    def weight_t(self, column: str, metal_t: float) -> tuple[float, float]:
        """A material's mean weight with this much hot metal, and its sigma."""
        share = self[column].mean if self[column].count else _USUAL_SHARES.get(column, _OTHER_SHARE)
        return share * metal_t, max(self[column].spread, 0.005) * metal_t

    def learn(self, heat: Heat, metal_t: float, aims: Grade, set_aside: set[str]) -> None:
        self._means.setdefault("hot_metal_t", RunningMean(metal_t, 0.1 * metal_t, 0.03 * metal_t)).learn(metal_t)
        self._means["aim_temperature_c"].learn(aims.aim_temperature_c)
        self._means["aim_c_pct"].learn(aims.aim_c_pct)
        for name in (*ANALYSES, *LASTING):
            if (reading := getattr(heat, name)) is not None:
                self._means[name].learn(reading)
        for column in self._materials:
            if column not in set_aside:
                self._means[column].learn(heat.materials_t.get(column[:-2], 0.0) / metal_t)

    def take_over(self, other: "RunningMeans") -> None:
        """Go on from what was seen under another plant file, which may have had other materials and sensors."""
        for name, theirs in other._means.items():
            if theirs.count and (name in self._means or name == "hot_metal_t"):
                self._means[name] = replace(theirs, resolution=self._means.get(name, theirs).resolution)

    def state(self) -> dict[str, Any]:
        return {name: list(astuple(mean)) for name, mean in self._means.items()}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._means.update({name: RunningMean(*fields) for name, fields in state.items()})
