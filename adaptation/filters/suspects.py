"""The suspect readings of one observation, against a filter's belief.

The filter's own update fits them in half the time of `estimate`, but has none of its safeguards. So where it
converges slowly, as with a wild reading, the search starts again with `estimate`.
"""

from contextlib import suppress
from functools import partial
from typing import Self

import numpy as np

from adaptation.diagnosis.gross_errors import find_suspects
from adaptation.diagnosis.scores import Evidence
from adaptation.diagnosis.suspects import Kind, Suspect, suspects_in
from adaptation.filters.arrival import Arrival, arrive
from adaptation.filters.kalman import Belief
from adaptation.kernel import identity
from adaptation.model import Array, Model
from adaptation.problem import Observations, Prior
from adaptation.solvers.gauss_newton import estimate

_MAX_ITERATIONS = 15
_ON_BOUND_SIGMAS = 1e-6


def suspect_readings(model: Model, arrival: Arrival, sigmas: Array, alpha: float, tolerance: float) -> list[Suspect]:
    """`find_suspects` for the readings of an `arrival`, at their stated `sigmas`."""
    with suppress(FloatingPointError):
        return suspects_in(_ArrivalFit(model, arrival.prior, arrival, sigmas, tolerance), alpha)
    belief, start = arrival.prior, (arrival.variables[None], arrival.posterior.mean)
    # A parameter that is held has no variance but rounding, which the estimator must not take for a prior.
    free = belief.sigmas > 1e-9 * np.nan_to_num(belief.high - belief.low, posinf=0.0)
    covariance = belief.covariance * np.outer(free, free) * (1 + 1e-9 * np.eye(len(free)))
    prior = Prior(belief.mean, covariance=covariance, low=belief.low, high=belief.high)
    result = estimate(model, Observations(arrival.readings, sigmas), prior, start, tolerance=tolerance)
    return find_suspects(result, alpha, observation=0, tolerance=tolerance)


class _ArrivalFit:
    """Solved with these sigmas from where another arrival ended. Raises FloatingPointError where that is not safe."""

    def __init__(self, model: Model, prior: Belief, near: Arrival, sigmas: Array, tolerance: float) -> None:
        self._model, self._prior, self._sigmas, self._tolerance = model, prior, sigmas, tolerance
        observation, found = Observations(near.readings, sigmas), near
        solve = partial(arrive, model, observation, tolerance=tolerance, max_iterations=_MAX_ITERATIONS)
        least_margins = _ON_BOUND_SIGMAS * prior.sigmas
        while True:
            found = solve(prior, start=(found.variables, found.posterior.mean))
            mean = found.posterior.mean
            held = (np.minimum(mean - prior.low, prior.high - mean) < least_margins).nonzero()[0].tolist()
            if not held:
                break
            # A parameter on a bound absorbs no error, so it counts as known.
            for at in held:
                prior, least_margins[at] = prior.given(identity(len(mean))[at], mean[at]), -np.inf
        if np.isinf(found.unmeasured_variances).any():
            raise FloatingPointError("a variable cannot be determined")
        self._arrival, (pull, information) = found, found.innovation.along(found.by_variables)
        readings = Evidence(pull[None], information[None], information * np.square(observation.noise))
        self.evidence: dict[Kind, tuple[tuple[str, ...], Evidence]] = {"reading": (model.variables, readings)}

    def without(self, cause: Suspect) -> Self:
        sigmas = self._sigmas.copy()
        sigmas[self._model.variables.index(cause.name)] = np.inf
        return type(self)(self._model, self._prior, self._arrival, sigmas, self._tolerance)

    def error_of(self, cause: Suspect, cleaned: Self) -> tuple[float, float]:
        at, found = self._model.variables.index(cause.name), cleaned._arrival
        variance = found.unmeasured_variances[np.count_nonzero(np.isinf(cleaned._sigmas[:at]))]
        return found.readings[at] - found.variables[at], np.sqrt(self._sigmas[at] ** 2 + variance)
