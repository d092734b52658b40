"""A fast Gauss-Newton solver for a problem that is solved over and over from near its answer.

The model is specialised once, with the zeros and the fixed parameters folded in and no slopes for what cannot move. The
blocks are inverted only while the point still moves far. Later steps reuse them and correct what is left of the
optimality conditions, which needs one gradient and no Jacobian, so they end at the same solution for half the work.

It stands beside `estimate` for speed alone (`benchmarks/library_alternatives.py`), and has none of its safeguards: a
problem that is singular, correlated or slow to converge goes to `estimate` instead.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

import casadi
import numpy as np
from numpy.typing import NDArray

from adaptation.kernel import CASADI_LOCK, clipped, inverted, largest
from adaptation.linearisation.quadratic import Quadratic
from adaptation.model import Array, Model
from adaptation.problem import Observations, Prior
from adaptation.result import Estimate
from adaptation.solvers.gauss_newton import CONTRACTION, error_left, search
from adaptation.solvers.lanes import LANES, in_lanes

_MAX_ITERATIONS = 25
# After a step of more than this many sigmas, a block is inverted afresh.
_FAR = 0.3
_ALL, _NEWEST = slice(None), slice(-1, None)
# An unmeasured variable is treated as read at its latest value, with this many times the variance its equations
# would give it. The pull of that reading vanishes at the solution, and the blocks need no extra rows for it.
_VAGUE = 1e6
# Beyond this product of an equation's variance and its weight, the equations are dependent to within rounding.
_DEPENDENT = 1e10


def warm_estimate(
    model: Model,
    observations: Observations,
    prior: Prior,
    start: tuple[Array, Array],
    *,
    tolerance: float = 1e-6,
    may_rescue: bool = True,
) -> Estimate:
    """`estimate`, for a caller that keeps the same model and fixed parameters from one solve to the next."""
    moving, fixed = observations.sigmas.any(axis=0), np.where(prior.sigma, np.nan, prior.mean)
    if observations.correlations is None and prior.proper and len(prior.movable) and np.count_nonzero(moving):
        with CASADI_LOCK, np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            absent = ~(moving | observations.values.any(axis=0))
            pattern = moving.tobytes(), absent.tobytes(), fixed.tobytes(), len(observations.values)
            workspace = _workspace(model, *pattern)
            if found := workspace.solve(observations, prior, start, tolerance):
                multipliers = workspace.multipliers.copy()
                return WarmEstimate(model, observations, prior, *found, pattern=pattern, multipliers=multipliers)
    return search(model, observations, prior, start, tolerance, may_rescue)


class Blocks(NamedTuple):
    """A linearisation for the variables at `columns` and the movable parameters, in the terms of `Step`."""

    columns: NDArray[np.intp]
    by_variables: Array
    by_parameters: Array
    weights: Array
    covariance: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class WarmEstimate(Estimate):
    """Its covariance comes from the specialised model too, and the next window starts from the same linearisation."""

    pattern: tuple[bytes, bytes, bytes, int] = field(repr=False)
    multipliers: Array = field(repr=False)

    @cached_property
    def blocks(self) -> Blocks:
        """At the solution. Unmeasured variables are only vague here, so it is exact to about one part in _VAGUE."""
        with CASADI_LOCK, np.errstate(all="ignore"):
            own = _workspace(self.model, *self.pattern)
            own.linearise(self.observations, self.variables, self.parameters[self.prior.movable])
            if not np.isfinite(covariance := own.hessian(self.prior)[1]).all():
                raise FloatingPointError("the slopes at the solution are not finite numbers")
            arrays = own.by_variables.copy(), own.by_parameters.copy(), own.weights.copy()
            return Blocks(own.special.free, *arrays, covariance)

    def _inverse_hessian(self) -> tuple[Array, Array]:
        return self.blocks.covariance, np.empty((len(self.prior.movable), 0))


class _Specialised:
    """One observation's equations as functions of (moving variables, multipliers, parameters, fixed variables)."""

    def __init__(self, model: Model, moving: bytes, absent: bytes, fixed: bytes) -> None:
        """Two flags for each variable, the second for one held at 0, and the parameters, with NaN for the movable."""
        values = np.frombuffer(fixed)
        x, a = casadi.SX.sym("x", len(model.variables)), casadi.SX(values)
        movable = casadi.SX.sym("a", int(np.isnan(values).sum()))
        multipliers = casadi.SX.sym("multipliers", len(model.equations))
        a[np.flatnonzero(np.isnan(values)).tolist()] = movable
        residuals = casadi.cse(model.function(x * casadi.DM(1 - np.frombuffer(absent, dtype=bool)), a))
        self.free = np.flatnonzero(np.frombuffer(moving, dtype=bool))
        self.held = np.setdiff1d(np.flatnonzero(casadi.which_depends(residuals, x, 1, False)), self.free)
        free, held = (
            casadi.vertcat(casadi.SX(0, 1), *(x[i] for i in part.tolist())) for part in (self.free, self.held)
        )

        def function(*outputs: casadi.SX) -> casadi.Function:
            inputs = [free, multipliers, movable, held]
            return casadi.Function("specialised", inputs, [*map(casadi.densify, outputs)], {"cse": True})

        unknowns, split = casadi.vertcat(free, movable), [0, free.numel(), free.numel() + movable.numel()]
        by_variables, by_parameters = casadi.vertsplit(casadi.jacobian(residuals, unknowns).T, split)
        self.jacobians = function(residuals, by_variables, by_parameters)
        pulls = casadi.vertsplit(casadi.gradient(casadi.dot(multipliers, residuals), unknowns), split)
        self.jacobians_in_lanes = in_lanes(self.jacobians, shared=[2])
        self.gradients_in_lanes = in_lanes(function(residuals, *pulls), shared=[2])


class _Workspace:
    """The arrays of one solve, wired to CasADi once. Each has a row for each observation, but for the parameters."""

    def __init__(self, special: _Specialised, count: int) -> None:
        v, n, p, fixed = (special.jacobians.numel_in(i) for i in range(4))
        # The lanes beyond the last row are worked out too, and never read.
        shapes = (v,), (n,), (fixed,), (n,), (n, v), (n, p), (v,), (p,)
        padded = [np.zeros((math.ceil(count / LANES) * LANES, *shape)) for shape in shapes]
        x, multipliers, held, residuals, by_variables, by_parameters, pull_x, pulls_a = padded
        self.x, self.multipliers, self.held, self.residuals = (rows[:count] for rows in padded[:4])
        self.by_variables, self.by_parameters, self.pull_x, self.pulls_a = (rows[:count] for rows in padded[4:])
        self.special, self.a = special, np.zeros(p)
        self.spread, self.weighted = np.zeros((count, v, n)), np.zeros((count, n, p))
        self.covariances, self.weights = np.zeros((count, n, n)), np.zeros((count, n, n))
        self.variances, self.per_sigma = np.zeros((count, v)), np.zeros((count, v))
        self._linearised_at: tuple[bytes, bytes] | None = None
        """The parameters, and every row but the oldest, if the arrays hold just what `linearise` made of them."""

        self._alive: list[object] = []
        inputs, slopes = (x, multipliers, self.a, held), (residuals, by_variables, by_parameters)
        self.linearise_all = self._wire(special.jacobians_in_lanes, inputs, slopes)
        self.measure = self._wire(special.gradients_in_lanes, inputs, (residuals, pull_x, pulls_a))
        newest = ([array if array is self.a else array[count - 1] for array in arrays] for arrays in (inputs, slopes))
        self.linearise_newest = self._wire(special.jacobians, *newest)

    def _wire(self, function: casadi.Function, inputs: Sequence[Array], outputs: Sequence[Array]) -> Callable[[], None]:
        """A call that reads and writes these arrays in place, in as many turns as they take."""
        if (turns := inputs[0].size // function.numel_in(0)) > 1:
            function = function.map(turns, [array is self.a for array in inputs], [False] * len(outputs))
        buffer, evaluate = function.buffer()
        for attach, arrays in ((buffer.set_arg, inputs), (buffer.set_res, outputs)):
            for i, array in enumerate(arrays):
                attach(i, array.data)
        self._alive += [function, buffer]
        return evaluate

    def linearise(self, observations: Observations, variables: Array, movable: Array) -> None:
        """Go to a point and eliminate there. If a window has just slid from the same point, only one row is new."""
        free, last, self._linearised_at = self.special.free, self._linearised_at, None
        self.x[:], self.held[:], self.a[:] = variables.take(free, 1), variables.take(self.special.held, 1), movable
        sigmas = observations.sigmas.take(free, 1)
        point, rows = np.concatenate((self.x, self.held, sigmas), 1), _ALL
        if last == (movable.tobytes(), point[:-1].tobytes()):
            rows, slopes = _NEWEST, (self.residuals, self.by_variables, self.by_parameters)
            eliminated = self.variances, self.per_sigma, self.spread, self.covariances, self.weights, self.weighted
            for kept in (*slopes, *eliminated):
                kept[:-1] = kept[1:]
        (self.linearise_all if rows is _ALL else self.linearise_newest)()
        self.variances[rows], self.per_sigma[rows] = _variances(self.by_variables[rows], sigmas[rows])
        self._invert(rows)
        self._linearised_at = movable.tobytes(), point[1:].tobytes()

    def hessian(self, prior: Prior) -> tuple[Array, Array]:
        """What all the rows and the prior say of the parameters, and its inverse."""
        p = len(self.a)
        hessian = self.by_parameters.reshape(-1, p).T.dot(self.weighted.reshape(-1, p)) + prior.information
        inverse = inverted(hessian)
        return hessian, (inverse + inverse.T) / 2

    def solve(
        self, observations: Observations, prior: Prior, start: tuple[Array, Array], tolerance: float
    ) -> tuple[Array, Array, int] | None:
        """The variables, the parameters and the number of steps, or None if this problem needs more care."""
        free, movable, x, a = self.special.free, prior.movable, self.x, self.a
        readings, measured = observations.values.take(free, 1), np.sign(observations.noise.take(free, 1))
        variables = np.where(observations.sigmas, start[0], observations.values)
        mean, low, high = prior.mean[movable], prior.low[movable], prior.high[movable]
        self.linearise(observations, variables, clipped(start[1][movable], low, high))
        self.multipliers[:] = self.pull_x[:] = self.pulls_a[:] = 0.0
        self._linearised_at = None

        hessian, covariance = self.hessian(prior)
        weighted, every_row, last = self.weighted.reshape(-1, len(a)), np.ones(len(x)), 0.0
        for iteration in range(1, _MAX_ITERATIONS + 1):
            unmet = (readings - x) * measured + self.variances * self.pull_x
            misses = self.by_variables @ unmet[:, :, None] + self.residuals[:, :, None]
            pull = prior.information.dot(mean - a) + every_row.dot(self.pulls_a) - misses.ravel().dot(weighted)
            moved = a + (shift := covariance.dot(pull))
            if np.count_nonzero((moved < low) | (moved > high)):
                shift = Quadratic(hessian, pull).minimise(low - a, high - a)
                moved = clipped(a + shift, low, high)
            a[:] = moved
            relief = self.weights @ misses + weighted.dot(shift).reshape(misses.shape)
            correction = unmet - (self.spread @ relief)[:, :, 0]
            x += correction
            self.multipliers -= relief[:, :, 0]

            lengths = np.abs(correction * self.per_sigma)
            if not math.isfinite(length := largest(lengths)):
                return None
            if error_left(length, last) <= tolerance and shift.dot(hessian).dot(shift) <= (10 * tolerance) ** 2:
                break
            if iteration == _MAX_ITERATIONS or (iteration > 2 and not length < CONTRACTION * last):
                return None
            if length > _FAR:
                everywhere = lengths[:-1].max(initial=0.0) > _FAR
                (self.linearise_all if everywhere else self.linearise_newest)()
                self._invert(_ALL if everywhere else _NEWEST)
                hessian, covariance = self.hessian(prior)
            self.measure()
            last = length

        if not largest(np.abs(self.weights * self.covariances)) < _DEPENDENT:
            return None
        parameters = prior.mean.copy()
        variables[:, free], parameters[movable] = x, a
        return variables, parameters, iteration

    def _invert(self, rows: slice) -> None:
        """Eliminate the variables of these rows."""
        by_variables = self.by_variables[rows]
        spread = np.multiply(by_variables.mT, self.variances[rows, :, None], out=self.spread[rows])
        weights = self.weights[rows] = inverted(np.matmul(by_variables, spread, out=self.covariances[rows]))
        np.matmul(weights, self.by_parameters[rows], out=self.weighted[rows])


_specialise = lru_cache(maxsize=256)(_Specialised)


@lru_cache(maxsize=16)
def _workspace(model: Model, moving: bytes, absent: bytes, fixed: bytes, count: int) -> _Workspace:
    return _Workspace(_specialise(model, moving, absent, fixed), count)


def _variances(by_variables: Array, sigmas: Array) -> tuple[Array, Array]:
    """The variance of every reading, and one over the size that its steps are judged against, each [N, v]."""
    unmeasured = np.isinf(sigmas)
    variances, squares = np.where(unmeasured, 0.0, sigmas * sigmas), by_variables * by_variables
    information = (np.reciprocal(squares @ variances[:, :, None]).mT @ squares)[:, 0]
    variances = np.where(unmeasured, 1 / information, variances)
    return np.where(unmeasured, _VAGUE * variances, variances), 1 / np.sqrt(np.where(variances, variances, 1.0))
