"""Whether the mean of a stream has shifted, and since when: the Page-Hinkley or CUSUM test (Francken 2010, 6.4.1)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import scipy

from adaptation.errors import InputError

# Siegmund's correction for how far a sum of normal steps overshoots its threshold.
_OVERSHOOT = 1.166


@dataclass(frozen=True)
class Change:
    """A shift of the mean. Times count the values seen, from 0."""

    began: int
    detected: int
    size: float


class PageHinkley:
    """Two-sided test for a shift of at least `jump` in the mean of a stream. It starts afresh after each alarm.

    >>> detector = PageHinkley(jump=1, threshold=4)
    >>> [change for value in [0, 0.2, -0.1, 2, 2, 2] if (change := detector.update(value))]
    [Change(began=3, detected=5, size=2.0)]
    """

    def __init__(self, jump: float, threshold: float, mean: float = 0.0) -> None:
        if not (jump > 0 and threshold > 0):
            raise InputError("A Page-Hinkley test needs a positive jump and threshold.")
        self.jump, self.threshold, self.mean = jump, threshold, mean
        self._time = 0
        # For a rise and for a fall: the sum above its lowest point, when it left it, and the values since.
        self._sums, self._began, self._counts = [0.0, 0.0], [0, 0], [0, 0]

    @classmethod
    def with_false_alarms(cls, one_in: float, jump: float = 1.0) -> Self:
        """For standard normal, independent values: on average one false alarm in so many of them."""

        def excess(threshold: float) -> float:
            reach = jump * (threshold + _OVERSHOOT)
            return (math.expm1(reach) - reach) / jump**2 - one_in

        if not (jump > 0 and excess(0) < 0 and one_in < 1e100):
            raise InputError(f"No threshold gives one false alarm in {one_in:g} with a jump of {jump:g}.")
        return cls(jump, scipy.optimize.brentq(excess, 0, 500 / jump))

    def update(self, value: float) -> Change | None:
        """Take the next value. A missing one (NaN) only passes the time."""
        self._time += 1
        if not math.isfinite(value):
            return None
        departure, slack, sums = float(value) - self.mean, self.jump / 2, self._sums
        for side, sign in (0, 1), (1, -1):
            if (total := sums[side] + sign * departure - slack) <= 0:
                sums[side] = 0.0
                continue
            if not sums[side]:
                self._began[side], self._counts[side] = self._time - 1, 0
            sums[side] = total
            self._counts[side] += 1
            if total > self.threshold:
                size = sign * (total / self._counts[side] + slack)
                self._sums = [0.0, 0.0]
                return Change(self._began[side], self._time - 1, size)
        return None

    def state(self) -> dict[str, Any]:
        return {"time": self._time, "sums": [*self._sums], "began": [*self._began], "counts": [*self._counts]}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._time = state["time"]
        self._sums, self._began, self._counts = [*state["sums"]], [*state["began"]], [*state["counts"]]
