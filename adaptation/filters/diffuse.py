"""The exact diffuse Kalman filter, for a state of which nothing is known at first.

It stands beside `kalman.Belief` because an infinite variance cannot go through the ordinary update, and a large finite
one would leave "not observable" to rounding.
"""

import numpy as np

from adaptation.model import Array

_ROUNDING = 1e-9


class DiffuseGaussian:
    """A normal law that may be infinitely wide along the columns of `unknown`, kept exactly."""

    def __init__(self, mean: Array, covariance: Array, unknown: Array) -> None:
        self.mean, self.covariance, self.unknown = mean, covariance, unknown
        self.resolved = 0
        """How many unknown directions the equations have determined."""

    @property
    def sigmas(self) -> Array:
        return np.where(self.unknown.any(axis=1), np.inf, np.sqrt(np.maximum(self.covariance.diagonal(), 0.0)))

    def impose(self, row: Array, value: float, variance: float = 0.0) -> float:
        """Take in row · x = value, to within a variance. Returns what that adds to the objective."""
        innovation, cross_covariance = value - row @ self.mean, self.covariance @ row
        innovation_variance, along_unknown = row @ cross_covariance + variance, _product(row, self.unknown)
        if along_unknown.any():
            gain, cost = self.unknown @ along_unknown / (along_unknown @ along_unknown), 0.0
            self.unknown = _product(self.unknown, np.linalg.qr(along_unknown[:, None], mode="complete").Q[:, 1:])
            self.resolved += 1
        elif innovation_variance > _ROUNDING**1.5 * (np.abs(row) @ np.sqrt(np.abs(self.covariance.diagonal()))) ** 2:
            gain, cost = cross_covariance / innovation_variance, float(innovation**2 / innovation_variance)
        else:
            return 0.0
        kept = np.eye(len(row)) - np.outer(gain, row)
        self.mean = self.mean + gain * innovation
        self.covariance = _product(kept @ self.covariance, kept.T) + variance * np.outer(gain, gain)
        return cost

    def transform(self, matrix: Array) -> None:
        """Become the law of matrix · x."""
        self.mean, self.covariance = matrix @ self.mean, matrix @ self.covariance @ matrix.T
        unknown = _product(matrix, self.unknown)
        # Only the span matters. Trimming and rescaling it keeps a long run from growing or overflowing.
        sizes = np.abs(unknown).max(axis=0, initial=0.0)
        self.unknown = unknown[:, sizes > 0] / sizes[sizes > 0]
        if self.unknown.shape[1] > len(matrix):
            self.unknown = _product(self.unknown, np.linalg.qr(self.unknown.T).Q)

    def extend(self, count: int) -> None:
        """Append quantities of which nothing is known."""
        size, directions = self.unknown.shape
        self.mean, self.covariance = np.pad(self.mean, (0, count)), np.pad(self.covariance, (0, count))
        self.unknown = np.pad(self.unknown, (0, count))
        self.unknown[size:, directions:] = np.eye(count)


def _product(left: Array, right: Array) -> Array:
    """left @ right, with the entries that cancel to rounding made exactly zero."""
    product = left @ right
    return np.where(np.abs(product) > _ROUNDING**1.5 * (np.abs(left) @ np.abs(right)), product, 0.0)
