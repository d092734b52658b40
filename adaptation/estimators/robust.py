"""Estimates that gross errors cannot drag (Francken 2010, 4.3). Both forms widen the sigma of a doubtful reading.

They follow the thesis, because trials compare them with `tracking` as published. That is why they do not share the
filters' rule, `Innovation.discounted`, which also judges only one observation and never takes a verdict back.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from adaptation.diagnosis.gross_errors import GROSS_ERROR_SIGMAS
from adaptation.diagnosis.scores import UNCHECKED, evidence_of_outliers
from adaptation.errors import InputError
from adaptation.model import Array, Model
from adaptation.problem import Observations, Prior
from adaptation.result import Estimate
from adaptation.solvers.gauss_newton import estimate

Robust = Literal["contaminated", "reweighted"]
Solver = Callable[..., Estimate]

# Francken, 4.3.1.1: one reading in ten is gross, and then ten times as noisy.
GROSS_SHARE = 0.1
GROSS_WIDENING = 10.0

_MAX_ROUNDS = 60
_SETTLED = 0.03
# The tolerance, in sigmas, of a solve that only decides the next weights.
ROUGH = 1e-3


def robust_estimate(
    model: Model, observations: Observations, prior: Prior | None = None, method: Robust = "reweighted"
) -> Estimate:
    """Like `estimate`. The result's `observations` hold the sigmas finally used.

    `reweighted` tests the normalised corrections and sets the worst readings aside. `contaminated` maximises the
    likelihood of errors drawn from two normal laws. That has a local maximum for every choice of culprit, so the
    same tests choose where it starts.
    """
    check_method(method)
    return make_robust(estimate(model, observations, prior, tolerance=ROUGH), observations, method, estimate, 1e-6)


def make_robust(first: Estimate, stated: Observations, method: Robust, solve: Solver, tolerance: float) -> Estimate:
    """Go on from a first estimate, whose sigmas may already be wider than those stated."""
    result = _set_aside_outliers(first, stated, method, solve)
    if method == "contaminated":
        # The weights settle only to a few per cent, so a finer solve would add nothing.
        return _maximise_mixture(result, stated, solve)
    if result.converged and tolerance < ROUGH:
        return _again(result, result.observations.sigmas, solve, tolerance) or result
    return result


def check_method(method: str) -> None:
    if method not in get_args(Robust):
        raise InputError(f"Unknown robust method {method!r}. Choose {' or '.join(get_args(Robust))}.")


def _set_aside_outliers(result: Estimate, stated: Observations, method: Robust, solve: Solver) -> Estimate:
    restored = np.zeros(stated.values.shape, dtype=bool)
    for _ in range(_MAX_ROUNDS):
        if not result.converged:
            break
        evidence, used = evidence_of_outliers(result), result.observations.noise
        aside = used > GROSS_ERROR_SIGMAS * stated.noise
        # What each score would be with that reading's own sigma as stated.
        variance = np.maximum(evidence.bias_sigma**2 - used**2, 0.0) + stated.noise**2
        squares = evidence.bias**2 / variance
        failing = (squares > GROSS_ERROR_SIGMAS**2) & ~aside

        # A reading is restored at most once, so the search cannot cycle. The mixture restores through its weights.
        cleared = aside & (squares <= GROSS_ERROR_SIGMAS**2) & ~restored & (evidence.leverage > UNCHECKED)
        cleared &= (method == "reweighted") & ~failing.any(axis=1, keepdims=True)
        if not failing.any() and not cleared.any():
            break
        sigmas = result.observations.sigmas.copy()
        place = _best_of_each_row(cleared, -squares)
        sigmas[place], restored[place] = stated.sigmas[place], True

        # One large error drags the parameters and with them every other row, so the lesser ones wait.
        due = failing & (squares >= squares[failing].max(initial=0.0) / 4)
        # Of two readings that fit alike, blame the one that needs the smaller error for its sigma.
        place = _best_of_each_row(due, squares + np.log(np.maximum(stated.noise**2 / variance, 1e-300)))
        sigmas[place] = GROSS_WIDENING * stated.noise[place]
        if method == "reweighted":
            sigmas[place] = np.maximum(sigmas[place], np.abs(evidence.bias[place]))
        following = _again(result, sigmas, solve)
        if following is None:
            break
        result = following
    return result


def _best_of_each_row(eligible: NDArray[np.bool_], merit: Array) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    rows = np.flatnonzero(eligible.any(axis=1))
    return rows, np.where(eligible[rows], merit[rows], -np.inf).argmax(axis=1)


def _maximise_mixture(result: Estimate, stated: Observations, solve: Solver) -> Estimate:
    """Reweighted least squares on equation 4.44, taken reading by reading so that one fault spares its neighbours."""
    measured, ratio = stated.noise > 0, GROSS_WIDENING**-2
    log_odds = np.log(GROSS_SHARE / (1 - GROSS_SHARE) / GROSS_WIDENING)
    for _ in range(_MAX_ROUNDS):
        if not result.converged:
            break
        errors = np.divide(result.variables - stated.values, stated.noise, out=np.zeros(measured.shape), where=measured)
        # Not `scipy.special.expit`, which every worker of a trial would have to load.
        gross = 1 / (1 + np.exp((ratio - 1) / 2 * errors**2 - log_odds))
        widening = (1 - gross + gross * ratio) ** -0.5
        if (np.abs(stated.noise * widening - result.observations.noise) <= _SETTLED * result.observations.noise).all():
            break
        following = _again(result, stated.sigmas * widening, solve)
        if following is None:
            break
        result = following
    return result


def _again(result: Estimate, sigmas: Array, solve: Solver, tolerance: float = ROUGH) -> Estimate | None:
    start = result.variables, result.parameters
    following = solve(result.model, result.observations.with_sigmas(sigmas), result.prior, start, tolerance=tolerance)
    return replace(following, iterations=result.iterations + following.iterations) if following.converged else None
