"""The published ways for a converter to learn from its heats. Our own is in `bof.tracking`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from adaptation import Prior, SlidingWindow
from adaptation.estimators import Robust
from adaptation.filters import Belief
from adaptation.model import Array
from bof.model import SCATTER_OF_RESULT, ConverterModel
from bof.plant import Plant, StrategyName

STRATEGIES: tuple[str, ...] = get_args(StrategyName)

# A window's prior is the room a parameter has to move from one window to the next: this share of its first sigma.
_WINDOW_SHARE = 0.05
_ROBUST: dict[str, Robust] = {"window-contaminated": "contaminated", "window-reweighted": "reweighted"}


class Fixed:
    """`none`: the plant's priors, for ever."""

    def __init__(self, plant: Plant, model: ConverterModel) -> None:
        self._model, prior = model, plant_prior(plant)
        self.belief = Belief(prior.mean, prior.covariance, prior.low, prior.high)
        self._held = prior.sigma == 0

    def learn(self, values: Array, sigmas: Array) -> None:
        """Take in one finished heat. On a FloatingPointError nothing has changed."""

    def restart(self, index: int, value: float, sigma: float) -> None:
        """Set one parameter afresh. A sigma of 0 holds it there."""
        mean = self.belief.mean.copy()
        mean[index], self._held[index] = value, sigma == 0
        self.belief = replace(self.belief, mean=mean)

    def state(self) -> dict[str, Any]:
        return {"mean": self.belief.mean.tolist(), "held": self._held.tolist()}

    def restore(self, state: Mapping[str, Any]) -> None:
        self.belief, self._held = replace(self.belief, mean=np.array(state["mean"])), np.array(state["held"])


class Traditional(Fixed):
    """Francken 1.8: believe every reading, and filter what each balance then misses by."""

    def __init__(self, plant: Plant, model: ConverterModel) -> None:
        super().__init__(plant, model)
        self.belief = replace(self.belief, covariance=np.zeros_like(self.belief.covariance))
        self._gain = plant.adaptation.gain
        self._scatters = model.columns(tuple(SCATTER_OF_RESULT.values()))
        self._closures = [
            model.parameter_index[name.replace("scatter", "closure")] for name in SCATTER_OF_RESULT.values()
        ]

    def learn(self, values: Array, sigmas: Array) -> None:
        # Where a result is measured its equation gives a miss; elsewhere the equation gives the result.
        index = self._model.index
        unknown = [name if np.isinf(sigmas[index[name]]) else scatter for name, scatter in SCATTER_OF_RESULT.items()]
        with np.errstate(all="ignore"):
            misses = self._model.solve(values, self.belief.mean, unknown)[0][self._scatters]
        mean = self.belief.mean.copy()
        mean[self._closures] += self._gain * misses * ~self._held[self._closures]
        self.belief = replace(self.belief, mean=np.clip(mean, self.belief.low, self.belief.high))


class Window(Fixed):
    """Francken 4.2 and 4.3: the wear parameters, estimated with the measurements of the last few heats."""

    def __init__(self, plant: Plant, model: ConverterModel, robust: Robust | None) -> None:
        super().__init__(plant, model)
        self._room = window_prior(plant).sigma
        self.belief = replace(self.belief, covariance=np.diag(self._room**2))
        self._window = SlidingWindow(
            model.balances, self._prior(), plant.adaptation.window_heats, robust, tolerance=1e-3
        )

    def learn(self, values: Array, sigmas: Array) -> None:
        result = self._window.update(values, sigmas)
        if not result.converged:
            raise FloatingPointError(result.message)
        self.belief = replace(self.belief, mean=result.parameters, covariance=result.parameter_covariance)

    def restart(self, index: int, value: float, sigma: float) -> None:
        super().restart(index, value, sigma)
        self._window.prior, self._window.parameters = self._prior(), self.belief.mean

    def state(self) -> dict[str, Any]:
        return {**super().state(), "covariance": self.belief.covariance.tolist(), "window": self._window.state()}

    def restore(self, state: Mapping[str, Any]) -> None:
        super().restore(state)
        self.belief = replace(self.belief, covariance=np.array(state["covariance"]))
        self._window.prior = self._prior()
        self._window.restore(state["window"])

    def _prior(self) -> Prior:
        return Prior(self.belief.mean, self._room * ~self._held, self.belief.low, self.belief.high)


def plant_prior(plant: Plant) -> Prior:
    return Prior(*np.array([(prior.value, prior.sigma, prior.low, prior.high) for prior in plant.priors()]).T)


def window_prior(plant: Plant) -> Prior:
    """Only the wear parameters move."""
    whole, wears = plant_prior(plant), [prior.group == "wear" for prior in plant.priors()]
    return Prior(whole.mean, _WINDOW_SHARE * whole.sigma * wears, whole.low, whole.high)


def published_strategy(name: str, plant: Plant, model: ConverterModel) -> Fixed:
    """Any strategy but `tracking`."""
    if name.startswith("window"):
        return Window(plant, model, _ROBUST.get(name))
    return {"none": Fixed, "traditional": Traditional}[name](plant, model)
