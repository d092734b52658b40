"""What each input has been on this converter: its running mean, its reference value and its range."""

import math
from collections.abc import Mapping
from functools import cache
from itertools import compress, repeat
from operator import attrgetter
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from adaptation.diagnosis import GROSS_ERROR_SIGMAS
from adaptation.kernel import Array, Kernel
from adaptation.model import shared_names
from bof.chemistry.partition import Scalar
from bof.model.converter_model import ConverterModel
from bof.model.seen import Ranges
from bof.plant.heat import ANALYSES, HOT_METAL, Heat
from bof.plant.plant_file import Grade, Plant

# Assumed, and tried on plants A and B.
_MEAN_MEMORY_HEATS, _SPREAD_MEMORY_HEATS, _SPREAD_HEAD_START_HEATS = 20, 50, 3
_REFERENCE_MEMORY_HEATS, _RANGE_MEMORY_HEATS = 100, 250
_EDGE_STEP_SPREADS, _MARGIN_SPREADS, _FEW_HEATS = 0.5, 1.0, 15
LASTING = ("hot_metal_ti_pct", "hot_metal_v_pct", "hot_metal_wait_min")
"""The optional inputs that a heat has whether or not they are recorded."""
# For a weight that is not known, before any heat has shown the shop's practice. For a tonne of hot metal. Assumed.
_USUAL_SHARES, _OTHER_SHARE = {"scrap_t": 0.18, "lime_t": 0.04}, 0.01
_hot_metal_of, _lasting_of = attrgetter(*HOT_METAL), attrgetter(*LASTING)


def winsorised(departure: float, sigma: float, limit: float = GROSS_ERROR_SIGMAS) -> float:
    """Held to `limit` sigmas, so that a typing error barely moves a running statistic.

    >>> winsorised(-50, 2), winsorised(1, 2)
    (-6.0, 1)
    """
    most = limit * sigma
    return most if departure > most else -most if departure < -most else departure


class RunningMean(NamedTuple):
    """`mean` and `spread` follow the last few heats, and `reference` about a hundred. `low` to `high` has been seen.

    The methods take CasADi vectors, with an entry for each input.
    """

    mean: Scalar
    spread: Scalar
    resolution: Scalar
    """A difference too small to matter, or to be measured."""
    reference: Scalar = 0.0
    low: Scalar = 0.0
    high: Scalar = 0.0
    heats: Scalar = 0.0

    def after(self, reading: Scalar) -> "RunningMean":
        heats, most = (
            self.heats + 1,
            GROSS_ERROR_SIGMAS * ca.fmax(ca.fmax(self.spread, 0.01 * ca.fabs(self.mean)), 1e-4),
        )
        departure = ca.fmin(ca.fmax(reading - self.mean, -most), most)
        reference = self.reference + (self.mean + departure - self.reference) / ca.fmin(heats, _REFERENCE_MEMORY_HEATS)
        memory = ca.fmin(heats + _SPREAD_HEAD_START_HEATS, _SPREAD_MEMORY_HEATS)
        spread = ca.sqrt(self.spread**2 + (departure**2 - self.spread**2) / memory)
        low, high = (
            ca.if_else(self.heats, edge + (reference - edge) / _RANGE_MEMORY_HEATS, self.mean + departure)
            for edge in (self.low, self.high)
        )
        # An edge moves out by a limited step, so that it takes in a new practice in a few heats, but no typing error.
        step = ca.fmax(_EDGE_STEP_SPREADS * spread, self.resolution)
        low -= ca.fmin(ca.fmax(low - reading, 0), step)
        high += ca.fmin(ca.fmax(reading - high, 0), step)
        mean = self.mean + departure / ca.fmin(heats, _MEAN_MEMORY_HEATS)
        return RunningMean(mean, spread, self.resolution, reference, low, high, heats)

    def seen(self) -> list[Scalar]:
        """The rows of `Ranges`. The margin allows for what more heats like these would show, but never for "none"."""
        margin = self.spread * (_MARGIN_SPREADS + _FEW_HEATS / ca.fmax(self.heats, 1))
        low = ca.if_else(self.heats < _FEW_HEATS, self.low - margin, ca.fmax(self.low - margin, self.low / 2))
        return [
            ca.if_else(self.heats, self.reference, self.mean),
            ca.if_else(self.heats, low - self.resolution, -math.inf),
            ca.if_else(self.heats, self.high + margin + self.resolution, math.inf),
            ca.fmax(self.spread, self.resolution / 2),
        ]


_FIELDS, _RESOLUTION = len(RunningMean._fields), RunningMean._fields.index("resolution")


@cache
def _learning(size: int) -> Kernel:
    """Takes the table and the readings, NaN where there is none. Gives the new table, and below it what is seen."""

    def learn(table: ca.SX, readings: ca.SX) -> list[ca.SX]:
        before = RunningMean(*ca.vertsplit_n(table, _FIELDS))
        pairs = zip(before.after(readings), before, strict=True)
        after = RunningMean(*(ca.if_else(readings < math.inf, new, old) for new, old in pairs))
        return [*after, *after.seen()]

    return Kernel.traced(learn, _FIELDS * size, size)


class RunningMeans:
    """Of the hot metal, the aims, and each material per tonne of hot metal. The starting values are assumed."""

    def __init__(self, plant: Plant, model: ConverterModel) -> None:
        sensors = {name: plant.sensors[name] for name in (*ANALYSES, *LASTING)}
        means = {
            name: RunningMean(s.usual or 0, s.spread or s.high / 10, s.sigma_at(s.usual or 0))
            for name, s in sensors.items()
        }
        for name, material in plant.materials.items():
            means[f"{name}_t"] = RunningMean(0.0, *((0.15, 0.01) if material.kind == "scrap" else (0.02, 0.004)))
        means |= {"aim_temperature_c": RunningMean(1650, 50, 10), "aim_c_pct": RunningMean(0.06, 0.2, 0.02)}
        means["hot_metal_t"] = RunningMean(0.0, 1.0, 1.0)
        self._model, self._index = model, {name: at for at, name in enumerate((*model.inputs, *LASTING))}
        self._set(np.array([means[name] for name in self._index], dtype=float).T)

    def __getitem__(self, column: str) -> RunningMean:
        return RunningMean(*self._table[:, self._index[column]].tolist())

    @property
    def lasting(self) -> list[str]:
        """Those of LASTING that a heat has had."""
        return list(compress(LASTING, self._table[-1, -len(LASTING) :].tolist()))

    def seen(self, metal_t: float) -> Ranges:
        """For a heat of this size. Before the first heat, the weights and aims in hand are the reference."""
        table = self._seen * np.where(self._model.is_material, metal_t, 1.0)
        if not self._has_started:
            table[:3, [name not in ANALYSES for name in self._model.inputs]] = 0.0
        return Ranges(self._model.inputs, table)

    def weight_t(self, column: str, metal_t: float) -> tuple[float, float]:
        """A material's mean weight with this much hot metal, and its sigma."""
        share = self[column].mean if self[column].heats else _USUAL_SHARES.get(column, _OTHER_SHARE)
        return share * metal_t, max(self[column].spread, 0.005) * metal_t

    def learn(self, heat: Heat, metal_t: float, aims: Grade, set_aside: set[str]) -> None:
        index = self._index
        if not self._has_started:
            self._table[:, index["hot_metal_t"]] = RunningMean(metal_t, 0.1 * metal_t, 0.03 * metal_t)
        shares = [weight_t / metal_t for weight_t in map(heat.materials_t.get, self._model.materials, repeat(0.0))]
        readings = [*_hot_metal_of(heat), *shares, aims.aim_temperature_c, aims.aim_c_pct, *_lasting_of(heat)]
        for column in set_aside:
            if column[:-2] in self._model.materials:
                readings[index[column]] = None
        self._set(self._table, readings)

    def take_over(self, other: "RunningMeans") -> None:
        """Go on from what was seen under another plant file, which may have had other materials and sensors."""
        table = self._table.copy()
        for mine, theirs in zip(*shared_names(list(self._index), list(other._index)), strict=True):
            if other._table[-1, theirs]:
                table[:, mine] = other._table[:, theirs]
                if mine != self._index["hot_metal_t"]:
                    table[_RESOLUTION, mine] = self._table[_RESOLUTION, mine]
        self._set(table)

    def state(self) -> dict[str, Any]:
        return dict(zip(self._index, self._table.T.tolist(), strict=True))

    def restore(self, state: Mapping[str, Any]) -> None:
        self._set(np.array([state[name] for name in self._index]).T)

    @property
    def _has_started(self) -> bool:
        return bool(self._table.item(-1, self._index["hot_metal_t"]))

    def _set(self, table: Array, readings: Any = None) -> None:
        both = _learning(len(self._index))(table.ravel(), readings).reshape(-1, len(self._index))
        self._table, self._seen = both[:_FIELDS], both[_FIELDS:, : len(self._model.inputs)]
