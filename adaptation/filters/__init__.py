"""Estimation as the observations arrive, one at a time."""

from adaptation.filters.arrival import Arrival, InstrumentalSlopes, arrive
from adaptation.filters.kalman import Belief
from adaptation.filters.noise import NoiseLevels

__all__ = ["Arrival", "Belief", "InstrumentalSlopes", "NoiseLevels", "arrive"]
