"""How iron, oxygen, manganese and phosphorus divide between steel and slag at the end of a blow.

Each function takes numbers or CasADi expressions. The constants are textbook values, not checked against the papers.
"""

from typing import Any

import casadi as ca

from bof.chemistry.thermochemistry import FEO_PER_FE, ZERO_CELSIUS_K

Scalar = Any

REFERENCE_CARBON_PCT = 0.06
TYPICAL_LOG_PHOSPHORUS_PARTITION = 2.2  # Healy's value for a typical turndown slag


def dissolved_oxygen_pct(carbon_pct: Scalar, temperature_c: Scalar) -> Scalar:
    """Oxygen in steel at equilibrium with 1 atm of CO: log₁₀ 1/([C][O]) = 1160/T + 2.003.

    >>> round(dissolved_oxygen_pct(0.05, 1600), 3)
    0.048
    """
    return 10 ** -(1160 / (temperature_c + ZERO_CELSIUS_K) + 2.003) / carbon_pct


def slag_iron_pct(carbon_pct: Scalar, at_reference_pct: Scalar, steepness: Scalar) -> Scalar:
    """Total iron in slag, which climbs as carbon runs out and oxygen turns to iron.

    Turkdogan's (FeO)·√[C] = constant is a steepness of 0.5 and holds below 0.1 % C. Over the whole range of aims the
    curve is flatter, so the steepness is a parameter.

    >>> round(slag_iron_pct(0.03, 16, 0.25), 1)
    19.0
    """
    return at_reference_pct * ca.exp(steepness * ca.log(REFERENCE_CARBON_PCT / carbon_pct))


def log_manganese_partition(slag_fe_pct: Scalar, temperature_c: Scalar) -> Scalar:
    """log₁₀ of (Mn)/[Mn], from Turkdogan's log₁₀ (MnO)/([Mn](FeO)) = 7452/T − 3.478."""
    manganese_in_oxide = 0.7745
    feo_pct = FEO_PER_FE * slag_fe_pct
    return 7452 / (temperature_c + ZERO_CELSIUS_K) - 3.478 + _log10(manganese_in_oxide * feo_pct)


def log_phosphorus_partition(slag_cao_pct: Scalar, slag_fe_pct: Scalar, temperature_c: Scalar) -> Scalar:
    """log₁₀ of (P)/[P] after Healy (1970): 22350/T + 0.08 (CaO) + 2.5 log₁₀ (Fe) − 16.

    >>> round(10 ** log_phosphorus_partition(45, 16, 1650))
    171
    """
    return 22350 / (temperature_c + ZERO_CELSIUS_K) + 0.08 * slag_cao_pct + 2.5 * _log10(slag_fe_pct) - 16


def _log10(value: Scalar) -> Scalar:
    return ca.log(value) / ca.log(10)
