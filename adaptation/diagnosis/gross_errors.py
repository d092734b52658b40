"""Detect, locate and size gross errors (Maquin 2001, 7; Francken 2010, 3.3.7)."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from adaptation.diagnosis.scores import Evidence, Scores
from adaptation.diagnosis.suspects import Kind, Suspect, suspects_in
from adaptation.errors import InputError
from adaptation.model import Array, Model
from adaptation.problem import Observations, Prior
from adaptation.result import Estimate
from adaptation.solvers.gauss_newton import estimate

GROSS_ERROR_SIGMAS = 3.0
"""A normalised correction beyond this marks a gross error: the three-sigma rule."""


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
    return suspects_in(_EstimateFit(result, observation, tolerance), alpha) if result.converged else []


@dataclass
class _EstimateFit:
    result: Estimate
    observation: int | None
    tolerance: float

    @cached_property
    def evidence(self) -> dict[Kind, tuple[tuple[str, ...], Evidence]]:
        scores, model = Scores(self.result), self.result.model
        if self.observation is None:
            return {
                "reading": (model.variables, scores.readings),
                "sensor": (model.variables, scores.sensors),
                "parameter": (model.parameters, scores.parameters),
            }
        leverage = np.zeros_like(scores.readings.leverage)
        leverage[self.observation] = scores.readings.leverage[self.observation]
        return {"reading": (model.variables, replace(scores.readings, leverage=leverage))}

    def without(self, cause: Suspect) -> Self | None:
        result = self.result
        model, observations, prior = result.model, result.observations, result.prior
        if cause.kind == "parameter":
            prior = prior.without(model.parameters.index(cause.name))
        else:
            sigmas, column = observations.sigmas.copy(), model.variables.index(cause.name)
            rows = observations.noise[:, column] > 0 if cause.observation is None else cause.observation
            sigmas[rows, column] = np.inf
            observations = observations.with_sigmas(sigmas)
        found = estimate(model, observations, prior, (result.variables, result.parameters), tolerance=self.tolerance)
        return replace(self, result=found) if found.converged else None

    def error_of(self, cause: Suspect, cleaned: Self) -> tuple[float, float]:
        stated, found = self.result, cleaned.result
        if cause.kind == "parameter":
            i = stated.model.parameters.index(cause.name)
            sigma = np.hypot(stated.prior.sigma[i], found.parameter_sigmas[i])
            return stated.prior.mean[i] - found.parameters[i], sigma
        i = stated.model.variables.index(cause.name)
        errors = stated.observations.values[:, i] - found.variables[:, i]
        sigmas = np.hypot(stated.observations.sigmas[:, i], found.variable_sigmas[:, i])
        if cause.observation is not None:
            return errors[cause.observation], sigmas[cause.observation]
        if (known := np.isfinite(sigmas) & (sigmas > 0)).any():
            return np.average(errors[known], weights=sigmas[known] ** -2), cause.bias_sigma
        return cause.bias, cause.bias_sigma
