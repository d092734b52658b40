"""Estimation as the observations arrive, one at a time."""

from adaptation.filters.arrival import Arrival, InstrumentalSlopes, arrive
from adaptation.filters.kalman import Belief
from adaptation.filters.noise import NoiseLevels
from adaptation.filters.suspects import suspect_readings

__all__ = ["Arrival", "Belief", "InstrumentalSlopes", "NoiseLevels", "arrive", "suspect_readings"]
