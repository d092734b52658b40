"""Serial elimination: set the most suspect cause aside, fit again, and repeat until the rest agree (Maquin 2001, 7)."""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Literal, Protocol, Self

import numpy as np

from adaptation.diagnosis.scores import UNCHECKED, Evidence

# Causes whose objectives differ by less than this are within a likelihood ratio of e: the data cannot choose.
EQUAL_FIT = 2.0
MAX_SUSPECTS = 25

Kind = Literal["reading", "sensor", "parameter"]


@dataclass(frozen=True)
class Suspect:
    """One `reading`, a `sensor` biased in every observation, or a `parameter` that has left its prior."""

    name: str
    kind: Kind
    observation: int | None
    """The row of a reading."""
    score: float
    """Standard normal if it is not at fault."""
    bias: float
    """The stated value less the true one."""
    bias_sigma: float
    alternatives: tuple["Suspect", ...] = ()
    """Other causes that would explain the same misfit as well."""

    @property
    def names(self) -> tuple[str, ...]:
        """Everything that could be to blame."""
        return tuple(dict.fromkeys(cause.name for cause in (self, *self.alternatives)))


class Fit(Protocol):
    """A converged solution, whether an estimator's or a filter's."""

    @property
    def evidence(self) -> dict[Kind, tuple[tuple[str, ...], Evidence]]:
        """For each kind of cause that is tried: the names, and the evidence against each."""

    def without(self, cause: Suspect) -> Self | None:
        """With nothing known of this cause. None if that has no solution."""

    def error_of(self, cause: Suspect, cleaned: Self) -> tuple[float, float]:
        """A cause's stated value less that in a fit that leaves it out, and the sigma of that."""


def suspects_in(original: Fit, alpha: float) -> list[Suspect]:
    """Clean data give a suspect at most a share `alpha` of times, however many causes are tried."""
    found: list[Suspect] = []
    fit, causes = original, _significant_causes(original, alpha)
    while causes and len(found) < MAX_SUSPECTS:
        first, *others = causes
        without = fit.without(first)
        causes = _significant_causes(without, alpha) if without else []
        still_suspect = {_identity(cause) for cause in causes}
        alternatives = [
            cause
            for cause in others
            if first.score**2 - cause.score**2 < EQUAL_FIT and _identity(cause) not in still_suspect
        ]
        if without:
            alternatives = [cause for cause in alternatives if abs(_score_of(cause, without)) < abs(cause.score) / 2]
        found.append(replace(first, alternatives=tuple(alternatives)))
        fit = without or fit
    return found if fit is original else [_sized(suspect, original, fit) for suspect in found]


def significant_score(alpha: float, tests: int) -> float:
    """The size that the largest of so many standard normal scores passes a share `alpha` of times, after Šidák.

    >>> round(significant_score(0.05, 1), 2)
    1.96
    """
    return -NormalDist().inv_cdf(-math.expm1(math.log1p(-alpha) / tests) / 2)


def _significant_causes(fit: Fit, alpha: float) -> list[Suspect]:
    """Most suspect first. Among equals, the one that needs the smallest error for its sigma."""
    sizes = np.sort(np.concatenate([np.abs(e.score[e.leverage > UNCHECKED]) for _, e in fit.evidence.values()]))
    if not len(sizes):
        return []
    # Causes that no data could tell apart count once.
    tests = 1 + np.count_nonzero(np.diff(sizes) > 1e-9 * sizes[1:])
    threshold = significant_score(alpha, int(tests))
    if sizes[-1] <= threshold:
        return []

    ranked = []
    for kind, (names, evidence) in fit.evidence.items():
        for place in map(tuple, np.argwhere(np.abs(evidence.score) > threshold).tolist()):
            score, bias, sigma = (float(array[place]) for array in (evidence.score, evidence.bias, evidence.bias_sigma))
            cause = Suspect(names[place[-1]], kind, place[0] if kind == "reading" else None, score, bias, sigma)
            ranked.append((2 * np.log(abs(cause.score)) + 1e-6 * np.log(evidence.leverage[place]), cause))
    return [cause for _, cause in sorted(ranked, key=lambda pair: -pair[0])]


def _identity(cause: Suspect) -> tuple[str, Kind, int | None]:
    return cause.name, cause.kind, cause.observation


def _score_of(cause: Suspect, fit: Fit) -> float:
    names, evidence = fit.evidence[cause.kind]
    return (evidence.score if cause.observation is None else evidence.score[cause.observation])[names.index(cause.name)]


def _sized(suspect: Suspect, original: Fit, cleaned: Fit) -> Suspect:
    """Size the bias against the fit that leaves out every suspect, so that two faults do not blur each other."""
    bias, sigma = original.error_of(suspect, cleaned)
    return replace(suspect, bias=float(bias), bias_sigma=float(sigma)) if np.isfinite(sigma) else suspect
