"""The Kalman update, with bounds on the state and a rule for gross errors."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from adaptation.kernel import add_to_diagonal, clipped, column_sums, largest, outer
from adaptation.model import Array

_MAX_DISCOUNTS = 8
# Readings whose squared normalised corrections are within this ratio explain an innovation equally well.
TIE = 0.99
# Turns 0 / 0 into 0.
_TINY = 1e-300


@dataclass
class Innovation:
    """The residuals of the equations at the readings and the prior mean, with their inverse covariance.

    Unmeasured variables are projected out of the `precision`, which may therefore be singular.
    """

    residuals: Array
    precision: Array

    def along(self, jacobian: Array) -> tuple[Array, Array]:
        """For the quantity of each column: its pull, the slope of the log likelihood, and the variance of that pull.

        Their ratio is the shift of that quantity alone that best closes the equations.
        """
        weighted = self.precision.dot(jacobian)
        pull, information = (-self.residuals).dot(weighted), column_sums(jacobian * weighted)
        # What the unmeasured variables absorb leaves only rounding, which must not pass for information.
        untestable = information <= (1e-9 * self.precision.diagonal()).dot(jacobian * jacobian) + 1e-18
        pull[untestable] = information[untestable] = 0.0
        return pull, information

    @property
    def misfit(self) -> float:
        """The χ² of the residuals. No score's square exceeds it."""
        return float(self.residuals.dot(self.precision).dot(self.residuals))

    def scores(self, jacobian: Array) -> Array:
        """Pulls in their own sigmas: standard normal if all is well, and zero where nothing can be tested."""
        pull, information = self.along(jacobian)
        return pull / np.sqrt(information + _TINY)

    def discounted(
        self, jacobian: Array, variances: Array, limit: float, tie: float = TIE
    ) -> tuple["Innovation", Array]:
        """Raise the variance of the worst reading until its score is `limit`, then of the next, while any is beyond it.

        A reading's influence then falls as its error grows. Also returns the variance added to each reading.
        """
        innovation, added = self, np.zeros(len(variances))
        for _ in range(_MAX_DISCOUNTS):
            if innovation.misfit <= limit**2:
                break
            pull, information = innovation.along(jacobian)
            squares = pull * pull / (information + _TINY)
            if (most := largest(squares)) <= 1.001 * limit**2:
                break
            # Among equal explanations, blame the reading that needs the fewest of its own sigmas.
            worst = ((squares >= max(tie * most, 1.0005 * limit**2)) * information * variances).argmax()
            more = (squares.item(worst) / limit**2 - 1) / information.item(worst)
            weighted = innovation.precision.dot(jacobian[:, worst])
            lost = outer(weighted, weighted) * (more / (1 + more * information.item(worst)))
            innovation = Innovation(self.residuals, innovation.precision - lost)
            added[worst] += more
        return innovation, added


@dataclass
class Belief:
    """A filter's Gaussian state, with bounds. Unlike a `Prior` it is never inverted, so it may be singular."""

    mean: Array
    covariance: Array
    low: Array
    high: Array

    @property
    def sigmas(self) -> Array:
        return np.sqrt(np.maximum(self.covariance.diagonal(), 0.0))

    def estimate(self, index: int) -> tuple[float, float]:
        """One entry's mean and sigma."""
        return self.mean.item(index), max(self.covariance.item(index, index), 0.0) ** 0.5

    def moved(self, mean: Array, covariance: Array | None = None) -> Self:
        """With the same bounds."""
        return type(self)(mean, self.covariance if covariance is None else covariance, self.low, self.high)

    def updated(self, jacobian: Array, innovation: Innovation, cross_covariance: Array | None = None) -> Self:
        """The Kalman update. `jacobian` [n, p] is how the residuals follow the state. Bounds are not applied.

        `cross_covariance` is the jacobian times the covariance, if that is at hand.

        >>> prior = Belief(np.zeros(1), np.eye(1), np.array([-9.0]), np.array([9.0]))
        >>> posterior = prior.updated(np.eye(1), Innovation(np.array([-2.0]), np.array([[0.5]])))
        >>> posterior.mean, posterior.covariance
        (array([1.]), array([[0.5]]))
        """
        cross_covariance = jacobian.dot(self.covariance) if cross_covariance is None else cross_covariance
        gain = cross_covariance.T.dot(innovation.precision)
        # The two halves of the loss are each other's transpose, so rounding cannot make the covariance lopsided.
        half = (-0.5 * gain).dot(cross_covariance)
        covariance = half + half.T
        covariance += self.covariance
        return self.moved(self.mean - gain.dot(innovation.residuals), covariance)

    def given(self, row: Array, value: float) -> Self:
        """Conditioned on row · state = value. Unchanged if that combination has no variance."""
        if (variance := row @ self.covariance @ row) <= 0:
            return self
        return self.updated(row[None], Innovation(np.array([row @ self.mean - value]), np.array([[1 / variance]])))

    def within_bounds(self) -> Self:
        """With the mean moved inside the bounds. An entry held on a bound moves those correlated with it."""
        mean = self.mean
        inside = bounds = clipped(mean, self.low, self.high)
        outside = inside != mean
        if not np.count_nonzero(outside):
            return self
        free = (variances := self.covariance.diagonal()) > 0
        while np.count_nonzero(outside := outside & free):
            bounds, free = np.where(outside, inside, bounds), free ^ outside
            held = (free ^ (variances > 0)).nonzero()[0]
            rows = self.covariance.take(held, 0)
            block = rows.take(held, 1)
            add_to_diagonal(block, 1e-12 * variances[held])
            point = mean + np.linalg.solve(block, (bounds - mean)[held]).dot(rows)
            inside = clipped(point, self.low, self.high)
            outside = inside != point
        return self.moved(inside)
