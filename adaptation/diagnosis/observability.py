"""What the measurements can and cannot tell (Maquin 2001, 5; Francken 2010, 6.4)."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from adaptation.diagnosis.scores import UNCHECKED, Scores
from adaptation.errors import InputError
from adaptation.linearisation.step import Stepper
from adaptation.model import Array, Model
from adaptation.problem import Observations, Prior
from adaptation.result import Estimate
from adaptation.solvers.gauss_newton import estimate

# A confused parameter names those whose standardised regression coefficient on its effect is at least this. Assumed.
_MATERIAL = 0.25


class Status(StrEnum):
    FIXED = "fixed"
    REDUNDANT = "redundant"
    """Measured, and checked by the other measurements."""
    UNCHECKED = "unchecked"
    """Measured, but an error in it could never show."""
    OBSERVABLE = "observable"
    """Not measured, but it follows from what is."""
    UNOBSERVABLE = "unobservable"


@dataclass(frozen=True)
class Separability:
    """Every parameter that the prior does not fix is in `separable`, in `unseen` or a key of `confused`."""

    separable: tuple[str, ...]
    """Can be estimated together, best known first."""
    confused: dict[str, tuple[str, ...]]
    """Acts on the measurements as these separable ones do, so a drift of either would be shared between them."""
    unseen: tuple[str, ...]
    """The measurements say too little about it to improve on its prior."""
    alike: tuple[tuple[str, str], ...]
    """Pairs whose effects on the measurements are nearly proportional, however small those are."""
    same_signature: tuple[tuple[str, ...], ...]
    """Groups that enter the same equations, which no pattern of residual alarms can tell apart."""


def classify_variables(result: Estimate, observation: int = -1) -> dict[str, Status]:
    """The standing of each variable in one observation of a converged estimate."""
    sigmas = result.observations.sigmas[observation]
    checked = Scores(result).readings.leverage[observation] > UNCHECKED
    unknown = np.isinf(result.variable_sigmas[observation])
    statuses = np.select(
        [sigmas == 0, unknown, np.isinf(sigmas), checked],
        [Status.FIXED, Status.UNOBSERVABLE, Status.OBSERVABLE, Status.REDUNDANT],
        Status.UNCHECKED,
    )
    return dict(zip(result.model.variables, map(Status, statuses), strict=True))


def dependent_equations(result: Estimate) -> tuple[str, ...]:
    """Equations of which some combination says nothing, so that one of them could be left out."""
    step = result.linearisation
    if step.elimination.rigid is None:
        return ()
    slopes = np.concatenate([step.by_variables, step.by_parameters], axis=2)[-1]
    slopes /= np.maximum(np.abs(slopes).max(axis=0), 1e-300)
    slopes /= np.maximum(np.abs(slopes).max(axis=1, keepdims=True), 1e-300)
    left, values, _ = np.linalg.svd(slopes)
    involved = np.abs(left[:, np.count_nonzero(values > 1e-8) :]).sum(axis=1) > 1e-6
    return tuple(result.model.equations[i] for i in involved.nonzero()[0])


def signature_table(model: Model) -> dict[str, tuple[str, ...]]:
    """The equations that each parameter enters (Francken, table 6.7)."""
    columns = zip(model.parameters, model.structure[1].T, strict=True)
    return {name: tuple(model.equations[i] for i in column.nonzero()[0]) for name, column in columns}


def separability(model: Model, observations: Observations, prior: Prior, likeness: float = 0.9) -> Separability:
    """Which parameters these observations can tell apart, judged at the prior mean and before estimating any.

    Parameters are taken best known first. One is confused if its effect on the measurements has a multiple
    correlation above `likeness` with the effects of those already taken.
    """
    names = [model.parameters[i] for i in prior.movable]
    information, raw = _information(model, observations, prior)
    strength = np.where(information.diagonal() > 1e-12 * raw, information.diagonal(), 0.0)
    # The data's information over the prior's. Below a quarter, the sigma shrinks by less than a tenth.
    gain = strength * np.minimum(prior.sigma[prior.movable], 1e100) ** 2
    seen = gain > 0.25
    scale = np.where(strength > 0, strength, np.inf) ** -0.5
    cosines = information * np.outer(scale, scale)

    taken: list[int] = []
    left = cosines.copy()
    while (eligible := seen & (left.diagonal() > 1 - likeness**2)).any():
        best = int(np.argmax(np.where(eligible, gain * left.diagonal(), -1.0)))
        taken.append(best)
        left = left - np.outer(left[best], left[best]) / left[best, best]
    confused = {}
    for i in np.setdiff1d(seen.nonzero()[0], taken):
        weights = np.abs(np.linalg.solve(cosines[np.ix_(taken, taken)], cosines[taken, i]))
        order = [j for j in np.argsort(-weights) if weights[j] >= min(_MATERIAL, weights.max())]
        confused[names[i]] = tuple(names[taken[j]] for j in order)

    groups: dict[tuple[str, ...], list[str]] = {}
    for name, signature in signature_table(model).items():
        if name in names and signature:
            groups.setdefault(signature, []).append(name)
    return Separability(
        tuple(names[i] for i in taken),
        confused,
        tuple(names[i] for i in (~seen).nonzero()[0]),
        tuple((names[i], names[j]) for i, j in np.argwhere(np.triu(np.abs(cosines) > likeness, 1))),
        tuple(tuple(group) for group in groups.values() if len(group) > 1),
    )


def _information(model: Model, observations: Observations, prior: Prior) -> tuple[Array, Array]:
    """What the data say of the movable parameters, and what they would say if nothing absorbed their effect."""
    held = Prior(prior.mean, 0.0)
    # Slopes taken at the raw readings would pass off their noise as information.
    reconciled = estimate(model, observations, held)
    try:
        with np.errstate(all="ignore"):
            step = Stepper(model, observations, held)(reconciled.variables, prior.mean)
    except FloatingPointError as error:
        raise InputError(f"The parameters cannot be judged at their prior: {error}.") from None
    slopes, elimination = step.by_parameters[:, :, prior.movable], step.elimination
    scaled = slopes * step.equation_scales[:, :, None]
    information = (slopes.mT @ elimination.weights @ slopes).sum(axis=0)
    if elimination.rigid is not None:
        # An equation that no variable can move pins its parameters, as a very precise measurement would.
        pinned = elimination.rigid @ slopes
        information += 1e6 * (pinned.mT @ pinned).sum(axis=0)
    return information, np.square(scaled).sum(axis=(0, 1))
