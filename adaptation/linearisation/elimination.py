"""Eliminate each observation's variables from the linearised problem (Francken 2010, 4.15 to 4.17).

With G = dF/dx, V the covariance of the measurements and U the columns of G for unmeasured variables, an
observation whose equations have residuals e has multipliers λ and a move u of its unmeasured variables given by

    [G V Gᵀ  U] [λ]     [e]
    [  Uᵀ    0] [u] = − [0]

All observations are inverted in one batch. Those with dependent equations or unobservable variables make the matrix
singular, and go through singular value decompositions instead.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from adaptation.kernel import inverted
from adaptation.model import Array
from adaptation.problem import Observations

RANK_TOLERANCE = 1e-9
_ROUNDING = 1e-14
MAX_INVERSE = 1e8
# An equation with no measurement in it is scaled as if its unmeasured variables were known to this share.
_NOMINAL_SHARE = 0.01


class Unmeasured:
    """Where each observation's unmeasured variables are, padded to one width so that they can be batched."""

    def __init__(self, observations: Observations) -> None:
        self.rows, self.columns = observations.unmeasured.nonzero()
        self.slots = np.arange(len(self.rows)) - self.rows.searchsorted(self.rows)
        self.width = int(self.slots.max()) + 1 if len(self.rows) else 0
        self.padding = np.ones((len(observations.values), self.width))
        self.padding[self.rows, self.slots] = 0.0


@dataclass
class Elimination:
    """How each observation's variables respond to residuals of its equations."""

    unmeasured: Unmeasured
    spread: Array
    """G V, [N, n, v]."""
    response: Array
    """Takes residuals e to −(λ, u), [N, n + width, n]."""
    scales: Array
    """The inverse of the natural size of each equation and unmeasured variable, [N, n + width]."""
    rigid: Array | None
    """Its nonzero rows are combinations of the equations that no variable enters, [N, n, n]."""
    singular: NDArray[np.bool_] | None = None
    singular_gain: Array | None = None
    """G V times the weights would cancel to noise in the singular blocks, so their gain is kept as found."""

    @property
    def weights(self) -> Array:
        """The inverse covariance of the redundant part of the equations, [N, n, n]."""
        return self.response[:, : self.spread.shape[1]]

    @cached_property
    def gain(self) -> Array:
        """Takes residuals e to minus the correction of every variable, [N, v, n]."""
        at = self.unmeasured
        gain = self.spread.mT @ self.weights
        if self.singular is not None:
            gain[self.singular] = self.singular_gain
        gain[at.rows, at.columns] = self.response[at.rows, self.spread.shape[1] + at.slots]
        return gain


def eliminate(by_variables: Array, variables: Array, observations: Observations, at: Unmeasured) -> Elimination:
    """Invert every observation's block at one linearisation."""
    count, n, _ = by_variables.shape
    size = n + at.width
    spread = observations.times_covariance(by_variables)
    blocks = np.zeros((count, size, size))
    np.matmul(spread, by_variables.mT, out=blocks[:, :n, :n])
    diagonal = blocks.reshape(count, -1)[:, :: size + 1]
    squares = diagonal.copy()
    if not squares.max() < np.inf:
        raise FloatingPointError("the numbers overflow")
    if not squares[:, :n].all():
        fallback = nominal_squares(by_variables, variables, observations.unmeasured)
        squares[:, :n] = np.where(squares[:, :n] > 0, squares[:, :n], np.where(fallback > 0, fallback, 1.0))
    if at.width:
        border = blocks[:, n:, :n]
        border[at.rows, at.slots] = by_variables[at.rows, :, at.columns]
        blocks[:, :n, n:] = border.mT
        diagonal[:, n:] = at.padding
        norms = (np.square(border) @ (1 / squares[:, :n, None]))[:, :, 0]
        squares[:, n:] = norms + (norms == 0)
    scales = 1 / np.sqrt(squares)
    scaling = scales[:, :, None] * scales[:, None, :]
    blocks *= scaling

    try:
        with np.errstate(all="ignore"):
            inverse = inverted(blocks)
    except np.linalg.LinAlgError:
        inverse = np.full_like(blocks, np.inf)
    response = inverse[:, :, :n]
    if np.abs(inverse).max() < MAX_INVERSE:
        return Elimination(at, spread, response * scaling[:, :, :n], scales, None)

    singular = ~(np.abs(inverse).max(axis=(1, 2)) < MAX_INVERSE)
    noise, per_equation = observations.noise[singular], scales[singular, :n]
    root = by_variables[singular] * noise[:, None, :] * per_equation[:, :, None]
    mixing = None if observations.correlations is None else np.linalg.cholesky(observations.correlations).astype(float)
    rigid = np.zeros((count, n, n))
    response[singular], rigid[singular], gain = _pseudo_invert(root, mixing, blocks[singular, :n, n:])
    gain *= noise[:, :, None] * per_equation[:, None, :]
    return Elimination(at, spread, response * scaling[:, :, :n], scales, rigid * scales[:, None, :n], singular, gain)


def nominal_squares(by_variables: Array, variables: Array, unmeasured: ArrayLike = True) -> Array:
    """The squared size of an equation with no measurement in it, for one observation or for several."""
    nominal = _NOMINAL_SHARE * np.where(variables == 0, 1.0, variables) * np.asarray(unmeasured)
    return np.square(by_variables * nominal[..., None, :]).sum(axis=-1)


def _pseudo_invert(root: Array, mixing: Array | None, border: Array) -> tuple[Array, Array, Array]:
    """Response, rigid combinations and gain of blocks of any rank, whose G V Gᵀ is (root mixing)(root mixing)ᵀ."""
    identity = np.eye(root.shape[1])
    solve_unmeasured = np.linalg.pinv(border, RANK_TOLERANCE) if border.size else border.mT
    redundant = identity - border @ solve_unmeasured
    # The rank is judged with every sensor scaled alike, or one with a huge sigma would hide the others.
    alike = root / np.maximum(np.abs(root).max(axis=1, keepdims=True), 1e-300)
    independent = np.linalg.svd(redundant @ alike, compute_uv=False) > RANK_TOLERANCE

    mixed = root if mixing is None else root @ mixing
    left, values, right = np.linalg.svd(redundant @ mixed, full_matrices=False)
    kept = (values > RANK_TOLERANCE) | (independent & (values > _ROUNDING))
    left = left * kept[:, None, :]
    whitened = left / np.where(kept, values, 1.0)[:, None, :]
    gain = right.mT @ whitened.mT
    moves = solve_unmeasured @ (identity - mixed @ gain)
    rigid = redundant - left @ left.mT
    rigid[np.abs(rigid) < RANK_TOLERANCE] = 0.0
    return np.concatenate([whitened @ whitened.mT, moves], axis=1), rigid, gain if mixing is None else mixing @ gain
