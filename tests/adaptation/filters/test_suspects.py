import numpy as np
import pytest

from adaptation import Observations, Prior, estimate, find_suspects
from adaptation.filters import Belief, arrive, suspect_readings
from tests.adaptation.paper_models import RANGES_4_5, SIGMAS_4_5, SMALL, true_states


def faulty_observations(prior):
    """Each has one reading 8 to 15 sigmas off."""
    rng = np.random.default_rng(0)
    belief = Belief(prior.mean, prior.covariance, prior.low, prior.high)
    for truth in true_states(SMALL, [[2, 1]] * 30, RANGES_4_5, rng):
        errors = rng.normal(size=len(truth))
        errors[rng.integers(len(truth))] = rng.choice([-1, 1]) * rng.uniform(8, 15)
        observation = Observations(truth + SIGMAS_4_5 * errors, SIGMAS_4_5)
        yield observation, arrive(SMALL, observation, belief, gross_sigmas=3)


def assert_the_same(found, expected):
    assert [set(one.names) for one in found] == [set(one.names) for one in expected]
    for own, other in zip(found, expected, strict=True):
        if own.name == other.name:
            assert (own.score, own.bias) == pytest.approx((other.score, other.bias), rel=1e-3)
            assert own.bias_sigma == pytest.approx(other.bias_sigma, rel=0.05)


@pytest.mark.parametrize("low", [-np.inf, [1.99, 0.995]])
def test_the_filters_update_names_the_suspects_that_the_estimator_names(low, monkeypatch):
    prior, named, on_bound = Prior([2, 1], [0.04, 0.02], low), 0, 0
    monkeypatch.delattr("adaptation.filters.suspects.estimate")
    monkeypatch.setattr("adaptation.filters.suspects._MAX_ITERATIONS", 100)
    for observation, arrival in faulty_observations(prior):
        result = estimate(SMALL, observation, prior)
        expected = find_suspects(result, 0.01, observation=0)
        assert_the_same(suspect_readings(SMALL, arrival, observation.sigmas[0], 0.01, 1e-6), expected)
        named, on_bound = named + bool(expected), on_bound + bool(result.on_bound)
    assert named > 15
    assert (on_bound > 10) == np.isfinite(low).all()


def test_a_fit_that_converges_slowly_goes_to_the_estimator(monkeypatch):
    prior = Prior([2, 1], [0.04, 0.02])
    monkeypatch.setattr("adaptation.filters.suspects._MAX_ITERATIONS", 1)
    found = []
    for observation, arrival in faulty_observations(prior):
        found += (own := suspect_readings(SMALL, arrival, observation.sigmas[0], 0.01, 1e-6))
        assert_the_same(own, find_suspects(estimate(SMALL, observation, prior), 0.01, observation=0))
    assert len(found) > 15
