"""Fixed physical gains that move a recorded heat to other set-points. No strategy learns or changes them."""

import math

import pandas as pd
import scipy

# Hematite ore, with the lance oxygen that it replaces.
ORE_COOLING_MJ_PER_T = 5700.0
ORE_OXYGEN_NM3_PER_T = 185.0
# Of a tonne of hot metal and scrap once blown: 0.92 t of steel at 0.82 MJ/(t K) and 0.08 t of slag at 2.04.
_HEAT_CAPACITY_MJ_PER_T_K = 0.92 * 0.82 + 0.08 * 2.04
# A tonne of charge takes this much oxygen to burn 1 % of carbon, and this much more, for iron, as carbon falls e-fold.
_CARBON_NM3_PER_PCT, _IRON_NM3 = 9.6, 1.2


def ore_cooling_c_per_t(charge_t: pd.Series) -> pd.Series:
    return ORE_COOLING_MJ_PER_T / (_HEAT_CAPACITY_MJ_PER_T_K * charge_t)


def carbon_after_pct(carbon_pct: pd.Series, more_oxygen_nm3: pd.Series, charge_t: pd.Series) -> pd.Series:
    """The carbon reached with more oxygen, or with less: a C + b ln C falls by the oxygen blown per tonne."""
    ratio = _CARBON_NM3_PER_PCT / _IRON_NM3
    level = ratio * carbon_pct + (ratio * carbon_pct).map(math.log) - more_oxygen_nm3 / charge_t / _IRON_NM3
    return scipy.special.wrightomega(level) / ratio
