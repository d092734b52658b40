"""Detect, locate and size gross errors (Maquin 2001, 7; Francken 2010, 3.3.7)."""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Literal

import numpy as np
import scipy

from adaptation.diagnosis.scores import UNCHECKED, Evidence, Scores
from adaptation.errors import InputError
from adaptation.model import Array, Model
from adaptation.problem import Observations, Prior
from adaptation.result import Estimate
from adaptation.solvers.gauss_newton import estimate

# Causes whose objectives differ by less than this are within a likelihood ratio of e: the data cannot choose.
EQUAL_FIT = 2.0
MAX_SUSPECTS = 25
GROSS_ERROR_SIGMAS = 3.0
"""A normalised correction beyond this marks a gross error: the three-sigma rule."""

Kind = Literal["reading", "sensor", "parameter"]


@dataclass(frozen=True)
class GlobalTest:
    """The χ² test of the objective."""

    objective: float
    degrees_of_freedom: int
    p_value: float
    passed: bool


@dataclass(frozen=True)
class Residuals:
    """The residual of each equation at the raw readings, [N, n]. An unknown in an equation makes its sigma infinite."""

    values: Array
    measurement_sigmas: Array
    """From the measurement errors alone."""
    sigmas: Array
    """With the uncertainty of the parameters too."""

    def normalised(self, exact_parameters: bool = False) -> Array:
        """Standard normal when nothing is wrong; 0 for an equation that cannot be tested alone."""
        sigmas = self.measurement_sigmas if exact_parameters else self.sigmas
        return np.divide(self.values, sigmas, out=np.zeros_like(sigmas), where=sigmas > 0)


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


def global_test(result: Estimate, alpha: float = 0.05) -> GlobalTest:
    """Whether the corrections as a whole are as small as the sigmas say. Clean data fail a share `alpha` of times."""
    degrees = result.redundancy + len(result.on_bound)
    p_value = float(scipy.special.chdtrc(degrees, result.objective)) if degrees else 1.0
    return GlobalTest(result.objective, degrees, p_value, p_value >= alpha)


def balance_residuals(model: Model, observations: Observations, prior: Prior | None = None) -> Residuals:
    """The equations at the readings and the prior mean, before anything is estimated (Francken, table 3.7)."""
    prior = prior or Prior()
    values, by_variables, by_parameters = model.linearise(observations.values, prior.mean)
    by_variables = np.where(observations.noise[:, None, :] > 0, by_variables, 0.0)
    by_parameters = np.where(prior.sigma > 0, by_parameters, 0.0)
    with np.errstate(invalid="ignore", over="ignore"):
        measured = (observations.times_covariance(by_variables) * by_variables).sum(axis=2)
        free = np.isinf(prior.sigma)
        modelled = (by_parameters @ np.where(free[:, None] | free, 0.0, prior.covariance) * by_parameters).sum(axis=2)
    in_variables, in_parameters = model.structure
    defined = np.isfinite(values + measured + modelled)
    measured[(observations.unmeasured @ in_variables.T) | ~defined] = np.inf
    modelled[(in_parameters @ free) | ~defined] = np.inf
    return Residuals(np.where(defined, values, 0.0), np.sqrt(measured), np.sqrt(measured + np.maximum(modelled, 0.0)))


def normalised_corrections(result: Estimate) -> Array:
    """Reading less estimate, over the sigma of that difference, [N, v]; 0 for a reading that nothing checks."""
    return Scores(result).readings.score


def find_suspects(
    result: Estimate, alpha: float = 0.05, observation: int | None = None, *, tolerance: float = 1e-6
) -> list[Suspect]:
    """Serial elimination: set the most suspect cause aside, estimate again, and repeat until the rest agree.

    This names causes at a stated false alarm rate, for a person to check. The filters and robust estimators instead
    lower a reading's weight, and need no verdict on it.

    Clean data give a suspect at most a share `alpha` of times, however many readings there are. With `observation`,
    only the readings of that row are tried. `tolerance` is that of `estimate`. A failed estimate has no suspects.
    """
    if not 0 < alpha < 1:
        raise InputError(f"The false alarm rate must lie between 0 and 1, not {alpha}.")
    if not result.converged:
        return []
    original = result
    found: list[Suspect] = []
    causes = _significant_causes(Scores(result), alpha, observation)
    while causes and len(found) < MAX_SUSPECTS:
        first, *others = causes
        without = _set_aside(result, first, tolerance)
        scores = Scores(without) if without.converged else None
        causes = _significant_causes(scores, alpha, observation) if scores else []
        still_suspect = {_identity(cause) for cause in causes}
        alternatives = [
            cause
            for cause in others
            if first.score**2 - cause.score**2 < EQUAL_FIT and _identity(cause) not in still_suspect
        ]
        if scores:
            alternatives = [cause for cause in alternatives if abs(_score_of(cause, scores)) < abs(cause.score) / 2]
        found.append(replace(first, alternatives=tuple(alternatives)))
        result = without if without.converged else result
    return [_sized(suspect, original, result) for suspect in found]


def significant_score(alpha: float, tests: int) -> float:
    """The size that the largest of so many standard normal scores passes a share `alpha` of times, after Šidák.

    >>> round(significant_score(0.05, 1), 2)
    1.96
    """
    return -NormalDist().inv_cdf(-math.expm1(math.log1p(-alpha) / tests) / 2)


def _significant_causes(scores: Scores, alpha: float, observation: int | None) -> list[Suspect]:
    """Most suspect first. Among equals, the one that needs the smallest error for its sigma."""
    model, leverage = scores.model, scores.readings.leverage
    if observation is not None:
        leverage = np.zeros_like(leverage)
        leverage[observation] = scores.readings.leverage[observation]
    families: list[tuple[Kind, tuple[str, ...], Evidence]]
    families = [("reading", model.variables, replace(scores.readings, leverage=leverage))]
    if observation is None:
        families += [("sensor", model.variables, scores.sensors), ("parameter", model.parameters, scores.parameters)]
    sizes = np.sort(np.concatenate([np.abs(e.score[e.leverage > UNCHECKED]) for _, _, e in families]))
    if not len(sizes):
        return []
    # Causes that no data could tell apart count once.
    tests = 1 + np.count_nonzero(np.diff(sizes) > 1e-9 * sizes[1:])
    threshold = significant_score(alpha, int(tests))
    if sizes[-1] <= threshold:
        return []

    ranked = []
    for kind, names, evidence in families:
        for place in map(tuple, np.argwhere(np.abs(evidence.score) > threshold).tolist()):
            score, bias, sigma = (float(array[place]) for array in (evidence.score, evidence.bias, evidence.bias_sigma))
            cause = Suspect(names[place[-1]], kind, place[0] if kind == "reading" else None, score, bias, sigma)
            ranked.append((2 * np.log(abs(cause.score)) + 1e-6 * np.log(evidence.leverage[place]), cause))
    return [cause for _, cause in sorted(ranked, key=lambda pair: -pair[0])]


def _identity(cause: Suspect) -> tuple[str, Kind, int | None]:
    return cause.name, cause.kind, cause.observation


def _score_of(cause: Suspect, scores: Scores) -> float:
    if cause.kind == "parameter":
        return scores.parameters.score[scores.model.parameters.index(cause.name)]
    column = scores.model.variables.index(cause.name)
    return (
        scores.sensors.score[column] if cause.observation is None else scores.readings.score[cause.observation, column]
    )


def _set_aside(result: Estimate, cause: Suspect, tolerance: float) -> Estimate:
    model, observations, prior = result.model, result.observations, result.prior
    if cause.kind == "parameter":
        prior = prior.without(model.parameters.index(cause.name))
    else:
        sigmas = observations.sigmas.copy()
        rows = observations.noise[:, model.variables.index(cause.name)] > 0
        sigmas[rows if cause.observation is None else cause.observation, model.variables.index(cause.name)] = np.inf
        observations = observations.with_sigmas(sigmas)
    return estimate(model, observations, prior, (result.variables, result.parameters), tolerance=tolerance)


def _sized(suspect: Suspect, original: Estimate, cleaned: Estimate) -> Suspect:
    """Size the bias against the estimate that leaves out every suspect, so that two faults do not blur each other."""
    if cleaned.prior is original.prior and cleaned.observations is original.observations:
        return suspect
    if suspect.kind == "parameter":
        i = original.model.parameters.index(suspect.name)
        bias = original.prior.mean[i] - cleaned.parameters[i]
        sigma = np.hypot(original.prior.sigma[i], cleaned.parameter_sigmas[i])
    else:
        i = original.model.variables.index(suspect.name)
        errors = original.observations.values[:, i] - cleaned.variables[:, i]
        sigmas = np.hypot(original.observations.sigmas[:, i], cleaned.variable_sigmas[:, i])
        if suspect.observation is not None:
            bias, sigma = errors[suspect.observation], sigmas[suspect.observation]
        elif (known := np.isfinite(sigmas) & (sigmas > 0)).any():
            bias, sigma = np.average(errors[known], weights=sigmas[known] ** -2), suspect.bias_sigma
        else:
            return suspect
    return replace(suspect, bias=float(bias), bias_sigma=float(sigma)) if np.isfinite(sigma) else suspect
