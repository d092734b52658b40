"""Where the means of several series moved together: steps, ramps and known shapes, chosen one at a time.

The noise may hold upsets that fade in a few samples, so every test uses the long-run covariance. The constants are
assumed, and were tried on the simulator and on plants A and B.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from adaptation.model import Array

LEAST_SAMPLES = 40
_MOST_SHAPES, _LEAST_STEP, _LEAST_RAMP = 7, 8, 40
_FADE, _LAGS = 0.88, 20
# The chi-square that a shape must gain. A step or ramp is the best of very many, so it must gain more than a known one.
_PRICES = {"step": 19.0, "ramp": 16.0, "known": 13.0}
_NUISANCE_PRICE, _LOOK_AHEAD, _LOOK_AHEAD_PRICE = 7.0, 3, 4.0
# Between a step and a ramp that fit alike, the step is the simpler account.
_RANKING_PRICES = {"step": 16.0, "ramp": 17.0}
# Other starts and forms that fit within this chi-square widen a shift's interval.
_AS_GOOD = 8.0
# Wider than 1.96, because the long-run covariance is itself estimated, and from what the chosen shapes leave.
_BAND_SIGMAS = 2.7
_WINSORISED_SIGMAS, _MEDIAN_SAMPLES = 3.6, 15


@dataclass(frozen=True)
class Shape:
    """`form` is `step`, `ramp`, or the name of a known shape. The first two rise from 0 at `start` to 1 at the end."""

    form: str
    start: int = 0


# A ramp over all the samples is one shape and not the best of many.
_TREND, _TREND_PRICE = Shape("ramp"), 10.5


@dataclass(frozen=True)
class Shift:
    """`size`, `low` and `high` have a value for each series, NaN where it has too few samples."""

    shape: Shape
    size: Array
    low: Array
    high: Array
    covariance: Array
    starts: tuple[int, int]
    """The earliest and latest that fit as well."""
    chi_square: float


@dataclass(frozen=True)
class Shifts:
    found: tuple[Shift, ...]
    cleaned: Array
    """The series with single wild values drawn in."""
    fitted: Array
    long_run: Array
    """n times the covariance of a mean of n samples."""


def find_shifts(series: Array, known: Mapping[str, Array] | None = None) -> Shifts:
    """`series` is [samples, k], with NaN for a missing value. A `known` shape's size is for a rise of 1 in it."""
    fit, chosen = _Fit(winsorised_series(series), known or {}), list[Shape]()
    trying = list[Shape]()
    # A level that leaves and comes back shows only to two or three shapes at once, so the search looks that far ahead.
    while len(trying) < min(len(chosen) + _LOOK_AHEAD, _MOST_SHAPES) and (best := fit.best(trying)):
        trying.append(best)
        # An early choice may have stood in for several shapes, so each is made again beside the others.
        for at in range(len(trying) - 1):
            trying[at] = fit.best(trying[:at] + trying[at + 1 :]) or trying[at]
        long_run, extra = fit.long_run(trying), _LOOK_AHEAD_PRICE * (len(trying) - len(chosen) - 1)
        if all(
            fit.gain(trying[:at] + trying[at + 1 :], one, long_run) > _price(one) + extra
            for at, one in enumerate(trying)
        ):
            chosen = list(trying)
    # What is too faint to report still biases the rest if it is left out.
    design = list(chosen)
    trend = [] if any(one.form == "ramp" for one in chosen) else [_TREND]
    for shape in (*map(Shape, fit.known), *trend):
        if chosen and shape not in design and fit.gain(design, shape, fit.long_run([*design, shape])) > _NUISANCE_PRICE:
            design.append(shape)
    long_run = fit.long_run(design)
    found = tuple(fit.shift(shape, [one for one in design if one != shape], long_run) for shape in chosen)
    return Shifts(found, fit.cleaned, fit.fitted(design), long_run)


def winsorised_series(series: Array) -> Array:
    """Held to a few sigmas about a running median, so that a typing error counts little and a step in full."""
    cleaned = np.full(series.shape, np.nan)
    for column, values in enumerate(series.T):
        if (seen := np.isfinite(values)).any():
            median = scipy.ndimage.median_filter(values[seen], _MEDIAN_SAMPLES, mode="mirror")
            reach = _WINSORISED_SIGMAS * 1.48 * np.median(np.abs(np.diff(values[seen], prepend=median[0]))) / 2**0.5
            cleaned[seen, column] = np.clip(values[seen], median - reach, median + reach)
    return cleaned


def long_run_covariance(residuals: Array) -> Array:
    """For white noise plus an upset that fades. A missing residual is NaN."""
    seen, values = np.isfinite(residuals).astype(float), np.nan_to_num(residuals)

    def at_lag(lag: int) -> Array:
        end = len(values) - lag
        products = values[:end].T @ values[lag:] / np.maximum(seen[:end].T @ seen[lag:], 1)
        return (products + products.T) / 2

    fades = _FADE ** np.arange(1, min(_LAGS, len(values) - 1) + 1)
    white = at_lag(0)
    sigmas = np.sqrt(np.maximum(white.diagonal(), 1e-12))
    scale = np.outer(sigmas, sigmas)
    upset = sum((fade * at_lag(lag) for lag, fade in enumerate(fades, 1)), 0 * white) / max(float(fades @ fades), 1e-9)
    # An upset reaches the next samples only where there are any.
    share = np.sqrt(np.outer(*[seen.mean(axis=0)] * 2))
    return scale * (_at_least(white / scale, 0.05) + 2 * _FADE / (1 - _FADE) * share * _at_least(upset / scale, 0.05))


def _at_least(matrix: Array, floor: float) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.maximum(values, floor) @ vectors.T


class _Fit:
    def __init__(self, cleaned: Array, known: Mapping[str, Array]) -> None:
        self.cleaned, self.known, self._time = cleaned, known, np.linspace(0, 1, len(cleaned))
        self._usable = np.isfinite(cleaned).sum(axis=0) >= LEAST_SAMPLES
        self._seen = (np.isfinite(cleaned) & self._usable).T.astype(float)
        self._values = np.nan_to_num(cleaned).T * self._seen

    def column(self, shape: Shape) -> Array:
        if shape.form in self.known:
            return self.known[shape.form]
        since = self._time - self._time[shape.start]
        return (since >= 0).astype(float) if shape.form == "step" else np.maximum(since, 0) / since[-1]

    def fitted(self, shapes: Sequence[Shape]) -> Array:
        design = self._design(shapes)
        lines = [
            design @ np.linalg.lstsq(design * seen[:, None], y)[0]
            for seen, y in zip(self._seen, self._values, strict=True)
        ]
        return np.where(self._usable, np.array(lines).T, np.nan)

    def long_run(self, shapes: Sequence[Shape]) -> Array:
        return long_run_covariance(self.cleaned - self.fitted(shapes))

    def best(self, chosen: Sequence[Shape]) -> Shape | None:
        """The shape that gains most over its price."""
        if not self._usable.any():
            return None
        options, long_run = self._options(chosen), self.long_run(chosen)
        for _ in range(2):
            gains = {form: self._chi_square(*both, long_run) for form, both in options.items()}
            if gains["ramp"].max() < _PRICES["ramp"] + _AS_GOOD:
                gains["ramp"][0] += (_PRICES["ramp"] - _TREND_PRICE) * (gains["ramp"][0] > 0)
            form = max(
                gains,
                key=lambda form: (
                    gains[form].max() - _RANKING_PRICES.get(form, _PRICES["known"]) if gains[form].any() else -np.inf
                ),
            )
            shape = Shape(form, int(gains[form].argmax()))
            # A change that is still in the residuals passes for noise, so the noise is judged again without it.
            long_run = self.long_run([*chosen, shape])
        return shape if self._chi_square(*options[form], long_run)[shape.start] > 0 else None

    def gain(self, chosen: Sequence[Shape], shape: Shape, long_run: Array) -> float:
        return float(self._chi_square(*self._options(chosen)[shape.form], long_run)[shape.start])

    def shift(self, shape: Shape, others: Sequence[Shape], long_run: Array) -> Shift:
        options = self._options(others)
        chi_square = float(self._chi_square(*options[shape.form], long_run)[shape.start])
        ends, starts = [], list[int]()
        for form in [shape.form] if shape.form in self.known else ["step", "ramp"]:
            pulls, information = options[form]
            worse = chi_square - self._chi_square(pulls, information, long_run)
            near = np.flatnonzero(worse <= min(_AS_GOOD, chi_square / 2))
            # A profile likelihood: the worse an alternative fits, the less it adds to either side of its own size.
            reach = _BAND_SIGMAS * np.sqrt(
                (1 - np.maximum(worse[near, None], 0) / _AS_GOOD) * long_run.diagonal() / information[near]
            )
            sizes = pulls[near] / information[near]
            ends += [sizes - reach, sizes + reach]
            starts += near.tolist() * (form == shape.form)
        pulls, information = (part[shape.start] for part in options[shape.form])
        blank, every = np.where(self._usable, 1.0, np.nan), np.concatenate(ends)
        covariance = long_run / np.sqrt(np.outer(information, information))
        return Shift(
            shape,
            blank * pulls / information,
            blank * every.min(axis=0),
            blank * every.max(axis=0),
            covariance,
            (min(starts), max(starts)),
            chi_square,
        )

    def _design(self, shapes: Sequence[Shape]) -> Array:
        return np.column_stack([np.ones(len(self._time)), *map(self.column, shapes)])

    def _options(self, chosen: Sequence[Shape]) -> dict[str, tuple[Array, Array]]:
        """By form, x'My and x'Mx for every start and series, where M projects the chosen shapes out."""
        design, time, found = self._design(chosen), self._time, dict[str, list[tuple[Array, Array]]]()
        span = np.maximum(1 - time, 1e-12)
        for seen, values in zip(self._seen, self._values, strict=True):
            vectors, sizes, _ = np.linalg.svd(design * seen[:, None], full_matrices=False)
            basis = vectors[:, sizes > 1e-9 * max(sizes[0], 1)]
            # The residual, and then the basis, each multiplied into every candidate.
            both = np.column_stack([values - basis @ (basis.T @ values), basis])
            steps, counts = _from_each(both), [_from_each(seen * time**power) for power in range(3)]
            ramps = (_from_each(both * time[:, None]) - time[:, None] * steps) / span[:, None]
            ramp_squares = (counts[2] - 2 * time * counts[1] + time**2 * counts[0]) / span**2
            products = {
                "step": (steps, counts[0], (counts[0] >= _LEAST_STEP) & (seen.sum() - counts[0] >= 2 * _LEAST_STEP)),
                "ramp": (ramps, ramp_squares, counts[0] >= _LEAST_RAMP),
                **{name: ((x @ both)[None], np.array([seen @ x**2]), True) for name, x in self.known.items()},
            }
            for form, (product, squares, allowed) in products.items():
                information = squares - (product[:, 1:] ** 2).sum(axis=1)
                allowed = allowed & (information > 1e-4 * squares + 1e-9)
                found.setdefault(form, []).append((product[:, 0] * allowed, np.where(allowed, information, 1e-9)))
        return {
            form: (np.array([one[0] for one in parts]).T, np.array([one[1] for one in parts]).T)
            for form, parts in found.items()
        }

    def _chi_square(self, pulls: Array, information: Array, long_run: Array) -> Array:
        scores = (pulls / np.sqrt(information))[:, self._usable]
        return np.einsum("ij,ij->i", scores @ np.linalg.inv(long_run[np.ix_(self._usable, self._usable)]), scores)


def _price(shape: Shape) -> float:
    return _TREND_PRICE if shape == _TREND else _PRICES.get(shape.form, _PRICES["known"])


def _from_each(values: Array) -> Array:
    """The sum from each row to the last."""
    return np.cumsum(values[::-1], axis=0)[::-1]
