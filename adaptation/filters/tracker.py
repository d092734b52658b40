"""Follow drifting parameters with a true arrival cost. On a linear model with nothing learned, a Kalman filter."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from adaptation.diagnosis.change_detection import PageHinkley
from adaptation.filters.arrival import Arrival, InstrumentalSlopes, arrive
from adaptation.filters.kalman import Belief
from adaptation.filters.noise import DriftRates, NoiseLevels
from adaptation.kernel import add_to_diagonal, clipped, identity, outer
from adaptation.model import Array, Model, shared_names
from adaptation.problem import Observations, Prior

# Assumed, and tried on plants A and B and the simulator.
# A parameter that follows a noise level drifts at no less than this share of its stated rate.
_LEAST_FOLLOWED = 0.5
# It starts with this share of its prior sigma, and gains the rest as the noise grows between these multiples.
_FIRST_PRIOR_SHARE = 0.25
_PRIOR_SHARES, _NOISY_BETWEEN = np.array([_FIRST_PRIOR_SHARE, 1.0]), np.array([1.0, 1.3])
# The test for a step, in sigmas of the scores. On white scores it gives about one false alarm in 60,000.
_STEP_JUMP, _STEP_THRESHOLD = 2.0, 5.0
# The jump allowed for after a step. A larger step is detected again, and a run of gross errors opens the prior little.
_STEP_SIGMAS = 2.0
# The best explanation of a misfit may take an absurd error. The last try accepts one this share as good.
_LOOSE_TIE = 0.5


class Tracker:
    """Parameters move as a ← prior mean + fade · (a − prior mean) + drift · noise, and each observation counts once.

    learn_noise: the variables whose sigmas are learned.
    learn_drift: the parameters whose drift is learned.
    follows_noise: scales a parameter's drift and prior sigma with the learned noise of a variable. While the model
        fits, the parameter stays near its prior mean. As the noise grows its prior widens, and moves by `noisy_shift`.
    may_step: the parameters whose variance is raised when a Page-Hinkley test finds a step in their scores.
    positive: the variables that must end above zero.
    gross_sigmas: the normalised correction beyond which a reading loses weight.
    """

    def __init__(
        self,
        model: Model,
        prior: Prior,
        drift: ArrayLike,
        fade: ArrayLike = 1.0,
        *,
        learn_noise: Iterable[str] = (),
        learn_drift: Iterable[str] = (),
        follows_noise: Mapping[str, str] | None = None,
        noisy_shift: ArrayLike = 0.0,
        may_step: Iterable[str] = (),
        positive: Iterable[str] = (),
        gross_sigmas: float = np.inf,
        tolerance: float = 1e-6,
    ) -> None:
        self.model, self.prior, self.gross_sigmas, self.tolerance = model, prior, gross_sigmas, tolerance
        self.belief = Belief(prior.mean, prior.covariance, prior.low, prior.high)
        self.held = prior.sigma == 0
        """Parameters that neither move nor learn."""
        self._drift, self._fade, self._noisy_shift = (
            np.full(len(prior.mean), each, dtype=float) for each in (drift, fade, noisy_shift)
        )
        learns_drift, may_jump = (np.isin(model.parameters, list(names)) for names in (learn_drift, may_step))
        follows, self._positive = follows_noise or {}, [model.variables.index(name) for name in positive]
        self._followers = np.array([model.parameters.index(name) for name in follows], dtype=np.intp)
        self._followed = np.array([model.variables.index(name) for name in follows.values()], dtype=np.intp)
        self._prior_share = np.ones(len(prior.mean))
        self._prior_share[self._followers] = _FIRST_PRIOR_SHARE
        self.belief = replace(self.belief, covariance=prior.covariance * np.outer(self._prior_share, self._prior_share))
        stepping = np.flatnonzero(may_jump).tolist()
        self._step_tests = {index: PageHinkley(_STEP_JUMP, _STEP_THRESHOLD) for index in stepping}
        self._noise = NoiseLevels(np.isin(model.variables, list(learn_noise)))
        self._rates, self._keeps_drift = DriftRates(learns_drift | may_jump), ~learns_drift
        self._follow_noise()

    @property
    def noise_scale(self) -> Array:
        """The learned multiplier on each variable's sigma."""
        return self._noise.scale

    @property
    def drift(self) -> Array:
        """Each parameter's expected change in one step, as learned."""
        return self._learned_drift * ~self.held

    def _follow_noise(self) -> None:
        """Call this when the noise levels or the drift rates have changed."""
        scale = self._rates.scale.copy()
        scale[self._keeps_drift] = 1.0
        scale[self._followers] *= np.maximum(self._noise.scale[self._followed], _LEAST_FOLLOWED)
        self._learned_drift = self._drift * scale

    def forecast(self, transition: Array | None = None, reopen: ArrayLike = 0.0) -> Belief:
        """The belief one step on. Changes nothing.

        `transition` [p, p] is a known linear change, such as wear with age, and `reopen` [p] the sigma of a jump.
        """
        mean, covariance = self.belief.mean, self.belief.covariance
        if transition is not None:
            # Few parameters take part in a known change, and only their rows need the product.
            rows = (transition != identity(len(mean))).ravel().nonzero()[0] // len(mean)
            rows = rows[~self.held[rows]]
            part, mean, covariance = np.asarray(transition).take(rows, 0), mean.copy(), covariance.copy()
            mean[rows], across = part.dot(mean), part.dot(covariance)
            among = across.dot(part.T)
            across[:, rows] = (among + among.T) / 2
            covariance[rows], covariance[:, rows] = across, across.T
        mean, covariance = self._faded(mean, covariance, self._fade, np.square(self._learned_drift) + np.square(reopen))
        return self.belief.moved(clipped(mean, self.prior.low, self.prior.high), covariance)

    def _faded(self, mean: Array, covariance: Array, kept: Array, added_variances: Array) -> tuple[Array, Array]:
        """With this share kept of each departure from the prior mean. What is held stays as it is."""
        if np.count_nonzero(self.held):
            kept, added_variances = np.where(self.held, 1.0, kept), np.where(self.held, 0.0, added_variances)
        lost, kept_of_covariance = _fading(kept.tobytes())
        faded = covariance * kept_of_covariance
        add_to_diagonal(faded, added_variances)
        return mean + lost * (self.prior.mean - mean), faded

    def update(
        self,
        values: ArrayLike,
        sigmas: ArrayLike,
        forecast: Belief | None = None,
        anchor: Array | InstrumentalSlopes | None = None,
    ) -> Arrival:
        """Learn from one observation. On a FloatingPointError nothing has changed.

        `anchor` is the released name of the instrumental variable: see `instrument` in `arrive`. An array is dx/da
        for every variable.
        """
        if not isinstance(anchor, InstrumentalSlopes | None):
            anchor = InstrumentalSlopes(np.arange(len(anchor)), np.asarray(anchor, dtype=float))
        observation = Observations(values, np.asarray(sigmas) * self.noise_scale)
        settings: dict[str, Any] = {
            "instrument": anchor,
            "gross_sigmas": self.gross_sigmas,
            "tolerance": self.tolerance,
        }
        arrival = self._arrival(partial(arrive, self.model, observation, forecast or self.forecast(), **settings))
        self.belief = arrival.posterior
        (pull, information), count = arrival.along_unknowns, len(arrival.variables)
        self._noise.learn(pull[:count], information[:count], observation.noise[0])
        evidence = pull[count:], information[count:], arrival.raw_along_parameters[1]
        self._allow_for_steps(arrival, self._rates.learn(*evidence, self._drift, self.drift, self._fade))
        self._follow_noise()
        self._widen_priors_with_noise()
        return arrival

    def _arrival(self, solve: Callable[..., Arrival]) -> Arrival:
        """Free steps often come back from beyond zero where held ones would stall, so they are tried first."""
        if not self._positive:
            return solve()
        with suppress(FloatingPointError):
            if min(map((arrival := solve()).variables.item, self._positive)) > 0:
                return arrival
        with suppress(FloatingPointError):
            return solve(positive=self._positive)
        return solve(positive=self._positive, tie=_LOOSE_TIE)

    def _allow_for_steps(self, arrival: Arrival, scores: Array) -> None:
        if stepped := [index for index, test in self._step_tests.items() if test.update(scores.item(index))]:
            information, sigmas = arrival.raw_along_parameters[1], np.zeros(len(scores))
            sigmas[stepped] = _STEP_SIGMAS / np.sqrt(information[stepped])
            self.reopen(np.minimum(sigmas, self.prior.sigma))

    def _widen_priors_with_noise(self) -> None:
        opened = np.interp(self._noise.scale[self._followed], _NOISY_BETWEEN, _PRIOR_SHARES)
        if np.count_nonzero(opened > self._prior_share[self._followers]):
            wanted = self._prior_share.copy()
            wanted[self._followers] = np.maximum(opened, wanted[self._followers])
            self.reopen(self.prior.sigma * np.sqrt(wanted**2 - self._prior_share**2))
            shift = self._noisy_shift * (wanted - self._prior_share) / (1 - _FIRST_PRIOR_SHARE) * ~self.held
            self.belief = replace(self.belief, mean=np.clip(self.belief.mean + shift, self.prior.low, self.prior.high))
            self._prior_share = wanted

    def reopen(self, sigmas: Array) -> None:
        """Allow for a jump of about this size in each parameter."""
        self.belief = replace(self.belief, covariance=self.belief.covariance + np.diag(sigmas**2 * ~self.held))

    def forget(self, shares: Array, in_full: ArrayLike = False) -> None:
        """Draw each parameter this share of the way back to its prior, which is narrowed unless `in_full`."""
        kept, sigmas = 1 - shares, self.prior.sigma * np.maximum(in_full, _FIRST_PRIOR_SHARE)
        variances = (1 - kept * kept) * sigmas * sigmas
        self.belief = self.belief.moved(*self._faded(self.belief.mean, self.belief.covariance, kept, variances))

    def relearn_noise(self) -> None:
        """After a change of regime, learn the noise levels as fast as at first. The priors widen with them again."""
        self._noise.relearn()
        self._prior_share[self._followers] = _FIRST_PRIOR_SHARE

    def restart(self, index: int, value: float, sigma: float) -> None:
        """Forget what is known of one parameter. A sigma of 0 holds it at the value."""
        mean, covariance = self.belief.mean.copy(), self.belief.covariance.copy()
        if sigma == 0:
            # Taking it as known narrows the parameters that are correlated with it.
            covariance = self.belief.given(identity(len(mean))[index], mean[index]).covariance.copy()
        covariance[index] = covariance[:, index] = 0.0
        mean[index], covariance[index, index], self.held[index] = value, sigma**2, sigma == 0
        self.belief = replace(self.belief, mean=mean, covariance=covariance)

    def take_over(self, other: "Tracker") -> None:
        """Go on from what a tracker of another model has learned, for the parameters and variables of the same name."""
        mine, theirs = shared_names(self.model.parameters, other.model.parameters)
        mean, covariance = self.belief.mean.copy(), self.belief.covariance.copy()
        mean[mine], covariance[np.ix_(mine, mine)] = (
            other.belief.mean[theirs],
            other.belief.covariance[np.ix_(theirs, theirs)],
        )
        self.belief = replace(self.belief, mean=mean, covariance=covariance)
        self.held[mine], self._prior_share[mine] = other.held[theirs], other._prior_share[theirs]
        self._rates.take_over(other._rates, mine, theirs)
        self._noise.take_over(other._noise, *shared_names(self.model.variables, other.model.variables))
        self._follow_noise()
        for own, their in zip(mine, theirs, strict=True):
            if own in self._step_tests and their in other._step_tests:
                self._step_tests[own].restore(other._step_tests[their].state())

    def state(self) -> dict[str, Any]:
        """Everything learned, as JSON."""
        sums = np.zeros((2, len(self.held)))
        for index, test in self._step_tests.items():
            sums[:, index] = test.state()["sums"]
        return {
            "mean": self.belief.mean.tolist(),
            "covariance": self.belief.covariance.tolist(),
            "openness": self._prior_share.tolist(),
            "held": self.held.tolist(),
            "noise": self._noise.state(),
            "rates": self._rates.state() | {"rise": sums[0].tolist(), "fall": sums[1].tolist()},
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        """Continue exactly from a `state`."""
        self.belief = replace(self.belief, mean=np.array(state["mean"]), covariance=np.array(state["covariance"]))
        self.held, self._prior_share = np.array(state["held"]), np.array(state["openness"])
        self._noise.restore(state["noise"])
        self._rates.restore(rates := state["rates"])
        self._follow_noise()
        for index, test in self._step_tests.items():
            test.restore(test.state() | {"sums": [rates["rise"][index], rates["fall"][index]]})


@lru_cache(maxsize=16)
def _fading(kept: bytes) -> tuple[Array, Array]:
    """The share lost of each departure, and that kept of each covariance. The same shares come at every step."""
    shares = np.frombuffer(kept)
    return 1 - shares, outer(shares, shares)
