"""The iterated Kalman update: joint estimation on one observation, with all earlier ones as a Gaussian arrival cost.

It solves the problem of `estimate` for one observation, and has its own Gauss-Newton loop because it works in
covariance form. The prior may then be singular, as a filter's is, and an instrumental variable may replace dF/da.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from adaptation.filters.kalman import Belief, Innovation
from adaptation.linearisation.elimination import Unmeasured, eliminate
from adaptation.model import Array, Model
from adaptation.problem import Observations
from adaptation.solvers.newton import positive_share

# Gross errors are judged up to this iteration. Later, two readings could pass the blame back and forth for ever.
_LAST_JUDGEMENT = 2
# Parameters that turn back show a curved fit, on which full steps oscillate. Each turn shortens the steps by this.
_DAMPING = 0.6


@dataclass(frozen=True)
class Arrival:
    """The outcome for one observation. `sigmas` and `innovation` have gross errors discounted; `raw_innovation` not."""

    prior: Belief
    posterior: Belief
    readings: Array
    variables: Array
    sigmas: Array
    by_variables: Array
    by_parameters: Array
    innovation: Innovation
    raw_innovation: Innovation


@contextmanager
def _as_floating_point_errors() -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except np.linalg.LinAlgError:
        raise FloatingPointError("the equations are singular") from None


@_as_floating_point_errors()
def arrive(
    model: Model,
    observation: Observations,
    prior: Belief,
    *,
    instrument: Array | None = None,
    gross_sigmas: float = np.inf,
    positive: Sequence[int] = (),
    tolerance: float = 1e-3,
    max_iterations: int = 40,
) -> Arrival:
    """Reconcile one observation and weigh it against the prior. Raises FloatingPointError where that fails.

    A reading whose normalised correction exceeds `gross_sigmas` is discounted. The variables at the indices `positive`
    are kept above zero.

    `instrument` [v, p] is dx/da at a point chosen before the outcome was known. Slopes taken at the outcome are
    correlated with its noise, which would bias the parameters. These are not, so they serve as instrumental variables.
    """
    readings, at, measured = observation.values[0], Unmeasured(observation), observation.noise[0] > 0
    per_sigma = measured / np.where(measured, observation.noise[0], 1.0)
    variables, parameters, share = readings, prior.mean, 1.0
    last_step, per_prior_sigma = np.zeros(len(parameters)), 1 / np.maximum(prior.sigmas, 1e-9)
    for iteration in range(max_iterations):
        residuals, by_variables, by_parameters = model.linearise(variables[None], parameters)
        jacobian = by_parameters[0] if instrument is None else -by_variables[0] @ instrument
        to_readings = (readings - variables) * measured
        at_prior = residuals[0] + by_variables[0] @ to_readings + jacobian @ (prior.mean - parameters)
        if not np.isfinite(at_prior.sum()):
            name = model.equations[np.isfinite(at_prior).argmin()]
            raise FloatingPointError(f"equation {name} has no finite value")
        cross_covariance = prior.covariance @ jacobian.T
        elimination = eliminate(by_variables, variables[None], observation, at)
        innovation = Innovation(at_prior, _widened(elimination.weights[0], jacobian @ cross_covariance))
        variances, added = observation.noise[0] ** 2, np.zeros(len(readings))
        if iteration <= _LAST_JUDGEMENT:
            raw = innovation
            if gross_sigmas < np.inf:
                innovation, added = raw.discounted(by_variables[0] * measured, variances, gross_sigmas)
        sigmas = np.sqrt(observation.sigmas[0] ** 2 + added)

        multipliers = innovation.precision @ at_prior
        shift = -cross_covariance @ multipliers
        # The variance added to a discounted reading takes its own share of the residuals.
        gross_errors = -added * (multipliers @ by_variables[0])
        left = at_prior + jacobian @ shift + by_variables[0] @ gross_errors
        move = to_readings + gross_errors - elimination.gain[0] @ left
        # An instrument is not the model's own slope, so the parameters take one step along it and are not iterated.
        moved = np.minimum(np.maximum(prior.mean + shift, prior.low), prior.high) if instrument is None else parameters

        size = per_sigma.copy()
        size[at.columns] = 1 / elimination.scales[0, len(left) + at.slots]
        by_shift = jacobian @ (moved - parameters) * elimination.scales[0, : len(left)]
        if max(np.abs(move * size).max(), np.abs(by_shift).max()) < tolerance:
            posterior = prior.updated(jacobian, innovation).within_bounds()
            variables = variables + move
            return Arrival(prior, posterior, readings, variables, sigmas, by_variables[0], jacobian, innovation, raw)
        step = (moved - parameters) * per_prior_sigma
        share *= _DAMPING if step @ last_step < 0 else 1.0
        taken = min(share, positive_share(move[list(positive)] / variables[list(positive)]))
        variables, parameters, last_step = variables + taken * move, parameters + taken * (moved - parameters), step
        if iteration == _LAST_JUDGEMENT:
            observation = observation.with_sigmas(sigmas)
    raise FloatingPointError(f"no solution in {max_iterations} iterations")


def _widened(precision: Array, covariance: Array) -> Array:
    """(precision⁻¹ + covariance)⁻¹, for a precision that may be singular."""
    widened = np.linalg.solve(np.eye(len(precision)) + precision @ covariance, precision)
    return (widened + widened.T) / 2
