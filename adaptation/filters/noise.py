"""Adaptive filtering: learn the noise of the readings and the drift of the parameters from the innovations.

The constants are assumed, and were tried on plants A and B and the simulator.
"""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, Self

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from adaptation.kernel import Kernel
from adaptation.model import Array

# Early observations count equally, and the stated sigma as this many of them. Later the memory settles.
_NOISE_HEAD_START, _NOISE_MEMORY = 4, 150
# How fast a drift rate follows the evidence, and how fast it returns to the stated one.
_DRIFT_GAIN, _DRIFT_RETURN = 0.03, 0.001
# A parameter whose drift makes less than this share of the innovation's variance is not observed.
_LEAST_SHARE = 2e-5
_LONGEST_MEMORY = 0.98
_LOG_VARIANCE_RANGE = 5.0


_Rule = Callable[..., list[ca.SX]]


class _Multipliers:
    """A table with a column for each quantity, whose first row is the logarithm of the multiplier on its variance.

    `scale` is the multiplier on each sigma. A `rule` takes the table's rows and then some rows of evidence, for the
    quantities that learn. It gives the new rows, and may add others.
    """

    def __init__(self, start: Mapping[str, float], rule: _Rule, evidence_rows: int, learns: ArrayLike) -> None:
        self._names, flags = tuple(start), np.array(learns, dtype=bool)
        self._kernel = _traced(rule, len(start), evidence_rows, tuple(flags.tolist()))
        self._set(np.outer(list(start.values()), np.ones(len(flags))))

    def _set(self, table: Array) -> None:
        self._table, self.scale = table, np.exp(0.5 * table[0])

    def _learn(self, *evidence: Array) -> Array:
        rows = self._kernel(self._table.ravel(), *evidence).reshape(self._kernel.size // (len(self.scale) or 1), -1)
        self._set(rows[: len(self._names)])
        return rows

    def take_over(self, other: Self, mine: list[int], theirs: list[int]) -> None:
        self._table[:, mine] = other._table[:, theirs]
        self._set(self._table)

    def state(self) -> dict[str, Any]:
        return dict(zip(self._names, self._table.tolist(), strict=True))

    def restore(self, state: Mapping[str, Any]) -> None:
        self._set(np.array([state[name] for name in self._names], dtype=float))


@lru_cache(maxsize=64)
def _traced(rule: _Rule, rows: int, evidence_rows: int, learns: tuple[bool, ...]) -> Kernel:
    size, at = len(learns), [place for place, flag in enumerate(learns) if flag]

    def learn(table: ca.SX, *evidence: ca.SX) -> list[ca.SX]:
        before = [table[row * size : (row + 1) * size, 0] for row in range(rows)]
        found = rule(*(row[at, 0] for row in (*before, *evidence)))
        after = [*before, *(ca.SX(size, 1) for _ in found[rows:])]
        for whole, part in zip(after, found, strict=True):
            whole[at, 0] = part
        return after

    return Kernel.traced(learn, rows * size, *[size] * evidence_rows)


def _within(values: ca.SX, low: float, high: float) -> ca.SX:
    return ca.fmin(ca.fmax(values, low), high)


def _moved(log_variance: ca.SX, step: ca.SX) -> ca.SX:
    return _within(log_variance + step, -_LOG_VARIANCE_RANGE, _LOG_VARIANCE_RANGE)


class NoiseLevels(_Multipliers):
    """Multipliers on the sigmas of some quantities, by recursive variance component estimation.

    A variance is right when its squared corrections average what the filter expects of them.
    """

    def __init__(self, learns: ArrayLike) -> None:
        super().__init__({"log_variance": 0.0, "share": 0.5, "count": 0.0}, self._after, 3, learns)

    def learn(self, pull: Array, information: Array, sigmas: Array) -> None:
        """From `Innovation.along` each quantity, and the `sigmas` that the innovation was weighed with."""
        self._learn(pull, information, sigmas)

    def relearn(self) -> None:
        """Move as fast as at first."""
        self._table[self._names.index("count")] = 0.0

    @staticmethod
    def _after(
        log_variance: ca.SX, mean_share: ca.SX, count: ca.SX, pull: ca.SX, information: ca.SX, sigma: ca.SX
    ) -> list[ca.SX]:
        # The redundancy number: the share of a quantity's error that shows in its correction.
        share = sigma**2 * information
        seen = share > 1e-3
        gain = seen / ca.fmin(count + seen + _NOISE_HEAD_START, _NOISE_MEMORY)
        mean_share = mean_share + gain * (share - mean_share)
        # The floor slows the learning of a quantity with little redundancy, as the innovation says little about it.
        step = gain * ((sigma * pull) ** 2 - share) / ca.fmax(mean_share, 0.3)
        return [_moved(log_variance, step), mean_share, count + seen]


class DriftRates(_Multipliers):
    """Multipliers on each parameter's drift.

    With the right drift, successive pulls on a parameter are uncorrelated. Pulls that keep their sign mean that it
    moves faster than assumed, and pulls that alternate that it moves more slowly.
    """

    def __init__(self, learns: ArrayLike) -> None:
        super().__init__({"log_variance": 0.0, "recent_pull": 0.0}, self._after, 6, learns)

    def learn(
        self, pull: Array, information: Array, raw_information: Array, stated_drift: Array, drift: Array, fade: Array
    ) -> Array:
        """Returns the score of each parameter that learns, or NaN where this observation says too little of it."""
        return self._learn(pull, information, raw_information, stated_drift, drift, fade)[-1]

    @staticmethod
    def _after(log_variance: ca.SX, recent_pull: ca.SX, *evidence: ca.SX) -> list[ca.SX]:
        pull, information, raw_information, stated_drift, drift, fade = evidence
        # Judged before gross errors are discounted, or a large step would count as no information.
        seen = (stated_drift**2 * raw_information > _LEAST_SHARE) * (information > 0)
        score = seen * pull / ca.sqrt(information + (1 - seen))
        memory = _within(fade * (1 - drift * ca.sqrt(information)), 0.3, _LONGEST_MEMORY)
        return [
            _moved(log_variance, _DRIFT_GAIN * score * recent_pull - _DRIFT_RETURN * log_variance),
            memory * recent_pull + ca.sqrt(1 - memory**2) * score,
            score / seen,
        ]
