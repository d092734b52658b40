"""What each input has been on this converter: its running mean, and the reference charge."""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from typing import Any

from adaptation.diagnosis import GROSS_ERROR_SIGMAS
from bof.plant.heat import ANALYSES, Heat
from bof.plant.plant_file import Plant

# Assumed, and tried on plants A and B.
_MEAN_MEMORY_HEATS, _SPREAD_MEMORY_HEATS, _SPREAD_HEAD_START_HEATS = 20, 50, 3
_REFERENCE_HEATS = 30


def winsorised(departure: float, sigma: float, limit: float = GROSS_ERROR_SIGMAS) -> float:
    """Held to `limit` sigmas, so that a typing error barely moves a running statistic.

    >>> winsorised(-50, 2), winsorised(1, 2)
    (-6.0, 1)
    """
    return min(max(departure, -limit * sigma), limit * sigma)


@dataclass
class RunningMean:
    """`mean` and `spread` follow the last few heats. `reference` is the mean of the first heats, and then stays.

    Learned effects are measured from the reference. If it moved, what they had learned would shift with it.
    """

    mean: float
    spread: float
    reference: float
    count: int = 0

    def learn(self, reading: float) -> None:
        self.count += 1
        departure = winsorised(reading - self.mean, max(self.spread, 0.01 * abs(self.mean), 1e-4))
        self.mean += departure / min(self.count, _MEAN_MEMORY_HEATS)
        if self.count <= _REFERENCE_HEATS:
            self.reference = self.mean
        memory = min(self.count + _SPREAD_HEAD_START_HEATS, _SPREAD_MEMORY_HEATS)
        self.spread = math.sqrt(self.spread**2 + (departure**2 - self.spread**2) / memory)


class RunningMeans:
    """Of the hot metal, the carbon aim, and each material per tonne of hot metal. The starting values are assumed."""

    def __init__(self, plant: Plant) -> None:
        sensors = {name: plant.sensors[name] for name in ANALYSES}
        self._means = {
            name: RunningMean(s.usual or 0, s.spread or s.high / 10, s.usual or 0) for name, s in sensors.items()
        }
        for name, material in plant.materials.items():
            self._means[f"{name}_t"] = RunningMean(0.0, 0.15 if material.kind == "scrap" else 0.02, 0.0)
        self._means["aim_c_pct"] = RunningMean(0.06, 0.2, 0.06)
        self._materials = [f"{name}_t" for name in plant.materials]

    def __getitem__(self, column: str) -> RunningMean:
        return self._means[column]

    def hot_metal(self, metal_t: float) -> RunningMean:
        """Before the first heat, the vessel is taken to be the size of the heat in hand."""
        return self._means.get("hot_metal_t") or RunningMean(metal_t, 0.1 * metal_t, metal_t)

    def reference(self, column: str, in_hand: float, per: float = 1.0) -> float:
        """A column's value in the reference charge, times `per`. Before the first heat, the value `in_hand`."""
        return self[column].reference * per if self[column].count else in_hand

    def weight_t(self, column: str, metal_t: float) -> tuple[float, float]:
        """A material's mean weight with this much hot metal, and its sigma."""
        return self[column].mean * metal_t, max(self[column].spread, 0.005) * metal_t

    def learn(self, heat: Heat, metal_t: float, aim_c_pct: float, set_aside: set[str]) -> None:
        self._means.setdefault("hot_metal_t", self.hot_metal(metal_t)).learn(metal_t)
        self._means["aim_c_pct"].learn(aim_c_pct)
        for name in ANALYSES:
            if (reading := getattr(heat, name)) is not None:
                self._means[name].learn(reading)
        for column in self._materials:
            if column not in set_aside:
                self._means[column].learn(heat.materials_t.get(column[:-2], 0.0) / metal_t)

    def state(self) -> dict[str, Any]:
        return {name: list(astuple(mean)) for name, mean in self._means.items()}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._means.update({name: RunningMean(*fields) for name, fields in state.items()})
