"""Adaptive filtering: learn the noise of the readings and the drift of the parameters from the innovations.

The constants are assumed, and were tried on plants A and B and the simulator.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from adaptation.filters.arrival import Arrival
from adaptation.filters.kalman import Innovation
from adaptation.kernel import clipped
from adaptation.model import Array

# Early observations count equally, and the stated sigma as this many of them. Later the memory settles.
_NOISE_HEAD_START, _NOISE_MEMORY = 4, 150
# How fast a drift rate follows the evidence, and how fast it returns to the stated one.
_DRIFT_GAIN, _DRIFT_RETURN = 0.03, 0.001
# A parameter whose drift makes less than this share of the innovation's variance is not observed.
_LEAST_SHARE = 2e-5
_LONGEST_MEMORY = 0.98
_LOG_VARIANCE_RANGE = 5.0


@dataclass
class _Multipliers:
    log_variance: Array

    @property
    def scale(self) -> Array:
        return np.exp(self.log_variance / 2)

    def _move(self, step: Array) -> None:
        self.log_variance = clipped(self.log_variance + step, -_LOG_VARIANCE_RANGE, _LOG_VARIANCE_RANGE)

    def take_over(self, other: Self, mine: list[int], theirs: list[int]) -> None:
        for name, values in vars(self).items():
            values[mine] = getattr(other, name)[theirs]

    def state(self) -> dict[str, Any]:
        return {name: values.tolist() for name, values in vars(self).items()}

    def restore(self, state: Mapping[str, Any]) -> None:
        vars(self).update({name: np.array(state[name]) for name in vars(self)})


@dataclass
class NoiseLevels(_Multipliers):
    """Multipliers on the sigmas of some quantities, by recursive variance component estimation.

    A variance is right when its squared corrections average what the filter expects of them.
    """

    share: Array
    """The running mean of each quantity's redundancy number: the share of its error that shows in its correction."""
    count: Array

    @classmethod
    def start(cls, size: int) -> Self:
        return cls(np.zeros(size), np.full(size, 0.5), np.zeros(size))

    def learn(self, innovation: Innovation, jacobian: Array, variances: Array) -> None:
        """`variances` are those that the innovation was weighed with, and zero for what is not to be learned."""
        pull, information = innovation.along(jacobian)
        share = variances * information
        seen = share > 1e-3
        self.count += seen
        gain = seen / np.minimum(self.count + _NOISE_HEAD_START, _NOISE_MEMORY)
        self.share += gain * (share - self.share)
        # The floor slows the learning of a quantity with little redundancy, as the innovation says little about it.
        self._move(gain * (variances * pull**2 - share) / np.maximum(self.share, 0.3))


@dataclass
class DriftRates(_Multipliers):
    """Multipliers on each parameter's drift.

    With the right drift, successive pulls on a parameter are uncorrelated. Pulls that keep their sign mean that it
    moves faster than assumed, and pulls that alternate that it moves more slowly.
    """

    recent_pull: Array

    @classmethod
    def start(cls, size: int) -> Self:
        return cls(*np.zeros((2, size)))

    def learn(self, arrival: Arrival, stated_drift: Array, drift: Array, fade: Array) -> Array:
        """Returns each parameter's score, or NaN where this observation says too little of it."""
        pull, information = arrival.along_parameters
        # Judged before gross errors are discounted, or a large step would count as no information.
        raw_information = arrival.raw_along_parameters[1]
        seen = (stated_drift**2 * raw_information > _LEAST_SHARE) & (information > 0)
        score = seen * pull / np.sqrt(information + ~seen)
        memory = clipped(fade * (1 - drift * np.sqrt(information)), 0.3, _LONGEST_MEMORY)
        self._move(_DRIFT_GAIN * score * self.recent_pull - _DRIFT_RETURN * self.log_variance)
        self.recent_pull = memory * self.recent_pull + np.sqrt(1 - memory**2) * score
        return np.where(seen, score, np.nan)
