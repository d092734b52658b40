"""The iterated Kalman update: joint estimation on one observation, with all earlier ones as a Gaussian arrival cost.

It solves the problem of `estimate` for one observation, and has its own Gauss-Newton loop because it works in
covariance form. The prior may then be singular, as a filter's is, and an instrumental variable may replace dF/da.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import NamedTuple, ParamSpec

import numpy as np
from numpy.typing import NDArray

from adaptation.filters.kalman import TIE, Belief, Innovation
from adaptation.kernel import clipped, identity, inverted, largest
from adaptation.linearisation.elimination import MAX_INVERSE, Unmeasured, eliminate, nominal_squares
from adaptation.model import Array, Model
from adaptation.problem import Observations
from adaptation.solvers.gauss_newton import CONTRACTION, error_left
from adaptation.solvers.newton import positive_share

# Gross errors are judged up to this iteration. Later, two readings could pass the blame back and forth for ever.
_LAST_JUDGEMENT = 2
# Parameters that turn far back show a curved fit, on which full steps oscillate. Each turn shortens the steps by this.
_DAMPING = 0.6
_Arguments = ParamSpec("_Arguments")


class InstrumentalSlopes(NamedTuple):
    """dx/da at a point chosen before the outcome was known, for the variables that follow the parameters at all."""

    variables: NDArray[np.intp]
    slopes: Array


@dataclass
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
    unmeasured_variances: Array
    """Of the estimates of the unmeasured variables, in order. Infinite if any of them cannot be determined."""

    @cached_property
    def along_unknowns(self) -> tuple[Array, Array]:
        """`Innovation.along` each variable, and then each parameter."""
        return self.innovation.along(np.concatenate((self.by_variables, self.by_parameters), 1))

    @cached_property
    def raw_along_parameters(self) -> tuple[Array, Array]:
        if self.raw_innovation is not self.innovation:
            return self.raw_innovation.along(self.by_parameters)
        (pull, information), count = self.along_unknowns, len(self.variables)
        return pull[count:], information[count:]


def _with_floating_point_errors(function: Callable[_Arguments, Arrival]) -> Callable[_Arguments, Arrival]:
    @wraps(function)
    def guarded(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> Arrival:
        try:
            with np.errstate(all="ignore"):
                return function(*arguments, **keywords)
        except np.linalg.LinAlgError:
            raise FloatingPointError("the equations are singular") from None

    return guarded


@_with_floating_point_errors
def arrive(
    model: Model,
    observation: Observations,
    prior: Belief,
    *,
    start: tuple[Array, Array] | None = None,
    instrument: InstrumentalSlopes | None = None,
    gross_sigmas: float = np.inf,
    tie: float = TIE,
    positive: Sequence[int] = (),
    tolerance: float = 1e-3,
    max_iterations: int = 40,
) -> Arrival:
    """Reconcile one observation with independent errors, and weigh it against the prior. May raise FloatingPointError.

    A reading whose normalised correction exceeds `gross_sigmas` is discounted: of those within `tie` of the worst, the
    one that needs the smallest error. The variables at the indices `positive` are kept above zero.

    Slopes taken at the outcome are correlated with its noise, which would bias the parameters. Those of an
    `instrument` are not, so they serve as instrumental variables.
    """
    readings, sigmas, measured = observation.values[0], observation.sigmas[0], np.sign(observation.noise[0])
    variables, parameters = start or (readings, prior.mean)
    share, last_step, last_full_length = 1.0, None, 0.0
    if instrument:
        across = instrument.slopes.dot(prior.covariance)
        among = across.dot(instrument.slopes.T)
    for iteration in range(max_iterations):
        residuals, by_variables, jacobian = model.linearise_at(variables, parameters, not instrument)
        move = (readings - variables) * measured
        left = at_prior = residuals + by_variables.dot(move)
        if instrument:
            through = by_variables.take(instrument.variables, 1)
            covariance = through.dot(among).dot(through.T)
        else:
            at_prior += jacobian.dot(prior.mean - parameters)
            cross_covariance = jacobian.dot(prior.covariance)
            covariance = cross_covariance.dot(jacobian.T)
        if not math.isfinite(at_prior.dot(covariance.diagonal())):
            name = model.equations[np.isfinite(at_prior + covariance.diagonal()).argmin()]
            raise FloatingPointError(f"equation {name} has no finite value")
        if not iteration:
            block = _Block(observation, by_variables)
        precision, response, spread = block.inverse(by_variables, variables, covariance)
        innovation, added = Innovation(at_prior, precision), None
        if iteration <= _LAST_JUDGEMENT and (raw := innovation).misfit > gross_sigmas**2:
            innovation, added = raw.discounted(by_variables * measured, block.variances, gross_sigmas, tie)
            # The variance added to a discounted reading takes its own share of the residuals.
            gross_errors = added * innovation.precision.dot(at_prior).dot(by_variables)
            move, left = move - gross_errors, left - by_variables.dot(gross_errors)
        move -= left.dot(response).dot(spread)
        length, moved = largest(np.abs(move * block.per_size)), parameters
        # An instrument is not the model's own slope, so the parameters take one step along it and are not iterated.
        if not instrument:
            shift = innovation.precision.dot(at_prior).dot(cross_covariance)
            moved = clipped(prior.mean - shift, prior.low, prior.high)
            length = max(length, largest(np.abs(jacobian.dot(moved - parameters) * block.per_equation)))
        is_near = error_left(length, last_full_length) < tolerance
        if added is not None and (is_near or iteration == _LAST_JUDGEMENT):
            sigmas = np.sqrt(sigmas * sigmas + added)
        if is_near:
            if instrument:
                jacobian, cross_covariance = (-through).dot(instrument.slopes), (-through).dot(across)
            posterior = prior.updated(jacobian, innovation, cross_covariance).within_bounds()
            variables = variables + move
            found = variables, sigmas, by_variables, jacobian, innovation, raw, -block.diagonal[len(residuals) :]
            return Arrival(prior, posterior, readings, *found)

        if not instrument:
            step = (moved - parameters) / np.maximum(prior.sigmas, 1e-9)
            turns_back = last_step is not None and step.dot(last_step) < -CONTRACTION * last_step.dot(last_step)
            share, last_step = share * (_DAMPING if turns_back else 1.0), step
        taken = min(share, positive_share(move.take(positive) / variables.take(positive))) if positive else share
        variables, last_full_length = (variables + move, length) if taken == 1 else (variables + taken * move, 0.0)
        parameters = parameters if moved is parameters else parameters + taken * (moved - parameters)
        if iteration == _LAST_JUDGEMENT and added is not None:
            block.widen(sigmas)
    raise FloatingPointError(f"no solution in {max_iterations} iterations")


class _Block:
    """The bordered matrix of `eliminate` for one observation, with the prior's share of the covariance added.

    Its natural sizes are those at the readings. `per_size` and `per_equation` are one over them. `diagonal` is that
    of its last inverse.
    """

    def __init__(self, observation: Observations, by_variables: Array) -> None:
        noise, unmeasured, n = observation.noise[0], observation.unmeasured[0], len(by_variables)
        self._observation, self.variances, columns = observation, noise * noise, unmeasured.nonzero()[0]
        slopes_squared = by_variables * by_variables
        if np.count_nonzero(squares := slopes_squared.dot(self.variances)) < n:
            nominal = nominal_squares(by_variables, observation.values[0], unmeasured)
            squares = np.where(squares, squares, np.where(nominal, nominal, 1.0))
        self.per_equation = squares**-0.5
        norms = np.reciprocal(squares).dot(slopes_squared.take(columns, 1))
        self.per_size = np.reciprocal(noise)
        self.per_size[noise == 0] = 0.0
        self.per_size[columns] = np.sqrt(norms)
        self._scales = np.concatenate([squares, norms])
        # G V, and below it a row to pick each unmeasured variable.
        self._spread, self._matrix = np.empty((len(self._scales), len(noise))), np.zeros((len(self._scales),) * 2)
        identity(len(noise)).take(columns, 0, self._spread[n:])

    def widen(self, sigmas: Array) -> None:
        self._observation = self._observation.with_sigmas(sigmas)
        self.variances = np.square(self._observation.noise[0])

    def inverse(self, by_variables: Array, variables: Array, covariance: Array) -> tuple[Array, Array, Array]:
        """The precision of the residuals, and two factors that take residuals to minus the variables' corrections."""
        n, matrix = len(by_variables), self._matrix
        np.multiply(by_variables, self.variances, self._spread[:n])
        columns = self._spread.dot(by_variables.T)
        columns[:n] += covariance
        matrix[:, :n], matrix[:n, n:] = columns, columns[n:].T
        try:
            inverse: Array = inverted(matrix)
            self.diagonal = inverse.diagonal()
            if np.abs(self.diagonal).dot(self._scales) < MAX_INVERSE:
                return inverse[:n, :n].copy(), inverse[:n], self._spread
        except np.linalg.LinAlgError:
            pass
        self.diagonal = np.full(len(matrix), -np.inf)
        return self._of_any_rank(by_variables, variables, covariance)

    def _of_any_rank(self, by_variables: Array, variables: Array, covariance: Array) -> tuple[Array, Array, Array]:
        ones, observation = identity(len(by_variables)), self._observation
        found = eliminate(by_variables[None], variables[None], observation, Unmeasured(observation))
        # (weights⁻¹ + covariance)⁻¹, for weights that may be singular
        precision = np.linalg.solve(ones + found.weights[0] @ covariance, found.weights[0])
        precision = (precision + precision.T) / 2
        return precision, ones - precision @ covariance, found.gain[0].T
