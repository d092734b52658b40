"""Detection and isolation by leaving one measurement out (Alhaj Dibo 2005, 2.2.7 and 2.3.3)."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from adaptation.bounded.interval import Interval


@dataclass(frozen=True)
class FaultCandidate:
    """A measurement whose failure alone could explain a contradiction."""

    index: int
    bounds: Interval
    """All values, with this measurement left out. Its own entry holds its true value, if it is the only fault."""
    excess: float
    """The least it must lie beyond its tolerance, in tolerances."""


@dataclass(frozen=True)
class Diagnosis:
    bounds: Interval | None
    """Encloses every state that fits. None is a proof that no state does."""
    suspects: tuple[FaultCandidate, ...] = ()
    """Smallest fault first. Every other measurement is proved unable to explain the contradiction alone."""

    @property
    def consistent(self) -> bool:
        return self.bounds is not None


class Balances(ABC):
    """Equations that can narrow a box of values without losing any solution."""

    @abstractmethod
    def narrow(self, box: Interval, wanted: Sequence[int] = ()) -> Interval | None:
        """A box that holds every solution within `box`, tightest on the `wanted` entries. None proves there is none."""

    def narrow_each(self, boxes: Sequence[Interval], wanted: Sequence[Sequence[int]]) -> list[Interval | None]:
        return [self.narrow(box, entries) for box, entries in zip(boxes, wanted, strict=True)]

    def diagnose(self, box: Interval, measured: Sequence[int], wanted: Sequence[int] = ()) -> Diagnosis:
        """Narrow `box`, and if it is contradictory find which of the `measured` entries could be to blame."""
        bounds = self.narrow(box, wanted)
        return Diagnosis(bounds, () if bounds else self.isolate(box, measured, wanted))

    def isolate(
        self, box: Interval, measured: Sequence[int], wanted: Sequence[int] = (), possible: Interval | None = None
    ) -> tuple[FaultCandidate, ...]:
        """Try `box` without each `measured` entry in turn. It may then take any `possible` value, by default any."""
        possible = possible or Interval.unbounded(box.low.size)
        trials = self.narrow_each(
            [box.replaced(index, possible[index]) for index in measured],
            [sorted({index, *wanted}) for index in measured],
        )
        suspects = [
            FaultCandidate(index, trial, _excess(box[index], trial[index]))
            for index, trial in zip(measured, trials, strict=True)
            if trial is not None
        ]
        return tuple(sorted(suspects, key=lambda suspect: round(suspect.excess, 6)))


def _excess(measured: Interval, implied: Interval) -> float:
    gap = max(float(implied.low - measured.high), float(measured.low - implied.high), 0.0)
    return gap / float(measured.radius) if measured.radius > 0 else np.inf


def shrunk(before: Interval, after: Interval, share: float) -> NDArray[np.bool_]:
    """The entries that have gained a bound or lost `share` of their width: another round may then narrow more."""
    gained = (np.isinf(before.low) > np.isinf(after.low)) | (np.isinf(before.high) > np.isinf(after.high))
    with np.errstate(invalid="ignore", over="ignore"):
        return gained | (before.radius - after.radius > share * before.radius + 1e-9 * after.magnitude)
