"""The iterated Kalman update: joint estimation on one observation, with all earlier ones as a Gaussian arrival cost.

It solves the problem of `estimate` for one observation, and has its own Gauss-Newton loop because it works in
covariance form. The prior may then be singular, as a filter's is, and an instrumental variable may replace dF/da.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from adaptation.filters.kalman import Belief, Innovation
from adaptation.kernel import clipped
from adaptation.linearisation.elimination import MAX_INVERSE, Unmeasured, eliminate, nominal_squares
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

    @cached_property
    def along_parameters(self) -> tuple[Array, Array]:
        """`Innovation.along` each parameter."""
        return self.innovation.along(self.by_parameters)

    @property
    def raw_along_parameters(self) -> tuple[Array, Array]:
        raw = self.raw_innovation
        return self.along_parameters if raw is self.innovation else raw.along(self.by_parameters)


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
    """Reconcile one observation with independent errors, and weigh it against the prior. May raise FloatingPointError.

    A reading whose normalised correction exceeds `gross_sigmas` is discounted. The variables at the indices `positive`
    are kept above zero.

    `instrument` [v, p] is dx/da at a point chosen before the outcome was known. Slopes taken at the outcome are
    correlated with its noise, which would bias the parameters. These are not, so they serve as instrumental variables.
    """
    readings, noise, unmeasured = observation.values[0], observation.noise[0], observation.unmeasured[0].nonzero()[0]
    measured, variances = np.sign(noise), noise * noise
    size, none_added = measured / (noise + (1 - measured)), np.zeros(len(readings))
    variables, parameters, share, last_step = readings, prior.mean, 1.0, None
    for iteration in range(max_iterations):
        residuals, by_variables, jacobian = model.linearise_at(variables, parameters)
        to_readings = (readings - variables) * measured
        at_prior = residuals + by_variables.dot(to_readings)
        if instrument is None:
            at_prior += jacobian.dot(prior.mean - parameters)
        else:
            jacobian = (-by_variables).dot(instrument)
        cross_covariance = jacobian.dot(prior.covariance)
        covariance = cross_covariance.dot(jacobian.T)
        if not math.isfinite(at_prior.dot(covariance.diagonal())):
            name = model.equations[np.isfinite(at_prior + covariance.diagonal()).argmin()]
            raise FloatingPointError(f"equation {name} has no finite value")
        inverse = _regular_inverse(by_variables, variables, variances, unmeasured, covariance)
        inverse = inverse or _any_inverse(by_variables, variables, observation, covariance)
        precision, gain, squares, size[unmeasured] = inverse
        innovation, added, move, left = Innovation(at_prior, precision), none_added, to_readings, at_prior
        if iteration <= _LAST_JUDGEMENT and (raw := innovation).misfit > gross_sigmas**2:
            innovation, added = raw.discounted(by_variables * measured, variances, gross_sigmas)
            # The variance added to a discounted reading takes its own share of the residuals.
            gross_errors = -added * innovation.precision.dot(at_prior).dot(by_variables)
            move, left = move + gross_errors, left + by_variables.dot(gross_errors)
        move = move - left.dot(gain)
        length, moved = np.abs(move * size).max(), parameters
        # An instrument is not the model's own slope, so the parameters take one step along it and are not iterated.
        if instrument is None:
            shift = -innovation.precision.dot(at_prior).dot(cross_covariance)
            moved = clipped(prior.mean + shift, prior.low, prior.high)
            length = max(length, np.abs(jacobian.dot(moved - parameters) / np.sqrt(squares)).max())
        if length < tolerance or iteration == _LAST_JUDGEMENT:
            sigmas = observation.sigmas[0] if added is none_added else np.sqrt(observation.sigmas[0] ** 2 + added)
        if length < tolerance:
            posterior, variables = prior.updated(jacobian, innovation).within_bounds(), variables + move
            return Arrival(prior, posterior, readings, variables, sigmas, by_variables, jacobian, innovation, raw)

        if instrument is None:
            step = (moved - parameters) / np.maximum(prior.sigmas, 1e-9)
            share, last_step = share * (_DAMPING if last_step is not None and step.dot(last_step) < 0 else 1.0), step
        taken = min(share, positive_share(move[list(positive)] / variables[list(positive)])) if positive else share
        variables = variables + taken * move
        parameters = parameters if moved is parameters else parameters + taken * (moved - parameters)
        if iteration == _LAST_JUDGEMENT and added is not none_added:
            observation, variances = observation.with_sigmas(sigmas), variances + added
    raise FloatingPointError(f"no solution in {max_iterations} iterations")


class _Inverse(NamedTuple):
    precision: Array
    """Of the residuals, with the prior's share of their covariance."""
    gain: Array
    """Takes residuals to minus the correction of every variable, [n, v]."""
    squares: Array
    """The square of each equation's natural size."""
    per_size: Array
    """One over each unmeasured variable's natural size."""


def _regular_inverse(
    by_variables: Array, variables: Array, variances: Array, unmeasured: NDArray[np.intp], covariance: Array
) -> _Inverse | None:
    """The bordered matrix of `eliminate`, with `covariance` added. None unless it is far from singular."""
    n, spread, border = len(by_variables), by_variables * variances, by_variables.take(unmeasured, 1)
    of_readings, block = spread.dot(by_variables.T), np.zeros((n + len(unmeasured),) * 2)
    block[:n, :n], block[:n, n:], block[n:, :n] = of_readings + covariance, border, border.T
    if np.count_nonzero(squares := of_readings.diagonal()) < n:
        squares = np.where(squares, squares, nominal_squares(border, variables[unmeasured]))
    norms = np.reciprocal(squares).dot(border * border)
    try:
        inverse = np.linalg.inv(block)
    except np.linalg.LinAlgError:
        return None
    largest = np.abs(inverse.diagonal()).dot(np.concatenate([squares, norms]))
    if np.count_nonzero(squares) < n or not largest < MAX_INVERSE:
        return None
    precision = inverse[:n, :n].astype(float)
    gain = precision.dot(spread)
    gain[:, unmeasured] = inverse[:n, n:]
    return _Inverse(precision, gain, squares, np.sqrt(norms))


def _any_inverse(by_variables: Array, variables: Array, observation: Observations, covariance: Array) -> _Inverse:
    n, identity = len(by_variables), np.eye(len(by_variables))
    found = eliminate(by_variables[None], variables[None], observation, Unmeasured(observation))
    # (weights⁻¹ + covariance)⁻¹, for weights that may be singular
    precision = np.linalg.solve(identity + found.weights[0] @ covariance, found.weights[0])
    precision, scales = (precision + precision.T) / 2, found.scales[0]
    return _Inverse(
        precision, (found.gain[0] @ (identity - covariance @ precision)).T, scales[:n] ** -2, 1 / scales[n:]
    )
