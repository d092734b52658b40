"""A linear program over named weights, solved by HiGHS. It knows which limits bind and which conflict."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import highspy
import numpy as np

from bof.charge.limits import Limit

# Rounding moves the cost by less than the gap. Proving more, or searching sub-problems, takes ten times as long.
_OPTIONS = {
    "output_flag": False,
    "mip_rel_gap": 3e-4,
    "mip_max_nodes": 300,
    "mip_allow_restart": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}


@dataclass(frozen=True)
class Solution:
    """`savings` is what loosening each limit by one unit would save, and `misses` how far each gave way."""

    weights_t: dict[str, float]
    savings: dict[str, float]
    misses: dict[str, float]


def cheapest(
    prices: Mapping[str, float],
    bounds: Mapping[str, tuple[float, float]],
    limits: Sequence[Limit],
    penalties: Mapping[str, float],
    steps: Mapping[str, float] | None = None,
) -> Solution | None:
    """The cheapest weights, or None if there are none.

    A limit named in `penalties` may give way, at that price a unit. A weight named in `steps` is a multiple of it.
    """
    units = {name: (steps or {}).get(name, 1.0) for name in bounds}
    highs = _loaded(bounds, limits, units)
    for at, name in enumerate(bounds):
        highs.changeColCost(at, prices.get(name, 0.0) * units[name])
        if steps and name in steps:
            highs.changeColIntegrality(at, highspy.HighsVarType.kInteger)
    yielding = [(row, limit.name) for row, limit in enumerate(limits) if limit.name in penalties]
    for row, name in yielding:
        for side in (1.0, -1.0):
            highs.addCol(penalties[name], 0, math.inf, 1, np.array([row], dtype=np.int32), np.array([side]))
    if not _solves(highs):
        return None
    found = highs.getSolution()
    values, slacks = found.col_value[: len(units)], np.reshape(found.col_value[len(units) :], (-1, 2)).sum(axis=1)
    weights_t = {
        name: round(round(value) * unit, 9) if steps and name in steps else max(value, 0.0)
        for (name, unit), value in zip(units.items(), values, strict=True)
    }
    return Solution(
        weights_t,
        {limit.name: abs(dual) for limit, dual in zip(limits, found.row_dual, strict=True)},
        {name: slack for (_, name), slack in zip(yielding, slacks.tolist(), strict=True)},
    )


def conflict(bounds: Mapping[str, tuple[float, float]], limits: Sequence[Limit]) -> list[Limit]:
    """An irreducible infeasible set: limits that cannot hold together, though they can without any one of them.

    Empty if all can hold. HiGHS drops the earlier limits first.
    """
    highs = _loaded(bounds, limits, dict.fromkeys(bounds, 1.0))
    strategy = int(highspy.IisStrategy.kIisStrategyFromLp) | int(highspy.IisStrategy.kIisStrategyIrreducible)
    highs.setOptionValue("iis_strategy", strategy)
    return [limits[row] for row in highs.getIis()[1].row_index_]


def _loaded(
    bounds: Mapping[str, tuple[float, float]], limits: Sequence[Limit], units: Mapping[str, float]
) -> highspy.Highs:
    highs, index = highspy.Highs(), {name: at for at, name in enumerate(bounds)}
    for option, value in _OPTIONS.items():
        highs.setOptionValue(option, value)
    low, high = np.array([np.divide(bounds[name], units[name]) for name in bounds]).T.copy()
    highs.addVars(len(index), low, high)
    for limit in limits:
        at = np.array([index[name] for name in limit.shares], dtype=np.int32)
        shares = np.array([share * units[name] for name, share in limit.shares.items()])
        highs.addRow(limit.low, limit.high, len(at), at, shares)
    return highs


def _solves(highs: highspy.Highs) -> bool:
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kSolutionLimit:
        return bool(highs.getSolution().value_valid)
    return bool(highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)
