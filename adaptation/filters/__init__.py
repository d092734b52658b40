"""Estimation as the observations arrive, one at a time."""

from adaptation.filters.arrival import Arrival, arrive
from adaptation.filters.kalman import Belief
from adaptation.filters.noise import NoiseLevels

__all__ = ["Arrival", "Belief", "NoiseLevels", "arrive"]
