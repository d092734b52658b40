import json

import numpy as np
import pytest

from adaptation import Model, Observations, Prior, Tracker, estimate
from adaptation.filters import Belief

OUTPUTS = Model(
    lambda x, a: {"one": x["y1"] - a["level"] - a["slope"] * x["u"] - a["upset"], "two": x["y2"] - 2 * a["level"]},
    ["u", "y1", "y2"],
    ["level", "slope", "upset"],
)
LEVEL = Model(lambda x, a: {"reading": x["y"] - a["level"]}, ["y"], ["level"])


def follow(tracker, readings, sigma=1.0):
    means = []
    for reading in readings:
        tracker.update([reading], [sigma])
        means.append(tracker.belief.mean[0])
    return np.array(means)


@pytest.mark.parametrize("missing_share", [0, 0.3])
def test_equals_a_kalman_filter_on_a_linear_model(missing_share):
    random = np.random.default_rng(1)
    drift, fade, noise = np.array([0.05, 0.01, 0.3]), np.array([1, 1, 0.8]), np.array([0.5, 2.0])
    mean, covariance = np.array([1.0, -2.0, 0.0]), np.diag([9.0, 4.0, 0.25])
    tracker = Tracker(OUTPUTS, Prior(mean, covariance=covariance), drift, fade)
    for _ in range(200):
        u, y, seen = random.normal(), random.normal(3, 2, 2), random.random(2) >= missing_share
        tracker.update([u, *y], [0, *np.where(seen, noise, np.inf)])

        mean, covariance = fade * mean, np.diag(fade) @ covariance @ np.diag(fade) + np.diag(drift**2)
        rows = np.array([[1, u, 1], [2, 0, 0]])[seen]
        gain = covariance @ rows.T @ np.linalg.inv(rows @ covariance @ rows.T + np.diag(noise[seen] ** 2))
        mean, covariance = mean + gain @ (y[seen] - rows @ mean), covariance - gain @ rows @ covariance

        np.testing.assert_allclose(tracker.belief.mean, mean, rtol=1e-8, atol=1e-10)
        np.testing.assert_allclose(tracker.belief.covariance, covariance, rtol=1e-8, atol=1e-10)


def test_one_nonlinear_step_equals_the_joint_estimate():
    model = Model(lambda x, a: {"flow": x["in"] - a["k"] * x["a"] * x["b"]}, ["in", "a", "b"], ["k"])
    readings, sigmas, prior = [14.0, 2.0, 3.0], [0.3, 0.1, 0.2], Prior([2.0], [0.2])
    arrival = Tracker(model, prior, 0.0, tolerance=1e-10).update(readings, sigmas)
    joint = estimate(model, Observations(readings, sigmas), prior, tolerance=1e-10)
    np.testing.assert_allclose(arrival.variables, joint.variables[0], rtol=1e-7)
    np.testing.assert_allclose(arrival.posterior.mean, joint.parameters, rtol=1e-7)
    np.testing.assert_allclose(arrival.posterior.covariance, joint.parameter_covariance, rtol=1e-5)


@pytest.mark.parametrize("true_sigma", [0.3, 4.0])
def test_learns_the_noise_of_a_reading(true_sigma):
    tracker = Tracker(LEVEL, Prior([0], [10]), 0.0, learn_noise=["y"], gross_sigmas=3)
    follow(tracker, np.random.default_rng(2).normal(5, true_sigma, 600))
    assert tracker.noise_scale[0] == pytest.approx(true_sigma, rel=0.15)


@pytest.mark.parametrize("true_drift", [0.03, 0.5])
def test_learns_how_fast_a_parameter_drifts(true_drift):
    random = np.random.default_rng(3)
    tracker = Tracker(LEVEL, Prior([0], [10]), 0.12, learn_drift=["level"])
    follow(tracker, random.normal(0, true_drift, 2000).cumsum() + random.normal(size=2000))
    assert true_drift / 2 < tracker.drift[0] < 2 * true_drift


def test_a_gross_error_barely_moves_a_robust_tracker():
    readings = [*np.random.default_rng(4).normal(size=100), 500]
    plain, robust = (follow(Tracker(LEVEL, Prior([0], [10]), 0.1, gross_sigmas=k), readings) for k in (np.inf, 3))
    assert abs(plain[-1] - plain[-2]) > 20
    assert abs(robust[-1] - robust[-2]) < 0.01


def test_a_lasting_step_is_not_dismissed_as_gross_errors():
    readings = np.random.default_rng(5).normal(size=130) + 15 * (np.arange(130) >= 100)
    tracker = Tracker(LEVEL, Prior([0], [10]), 0.02, may_step=["level"], gross_sigmas=3)
    assert follow(tracker, readings)[110:] == pytest.approx(15, abs=1.5)


def test_a_parameter_on_its_bound_hands_the_rest_to_its_partner():
    # Only the sum is well known, so it must survive the projection.
    covariance = np.array([[1, -0.9999], [-0.9999, 1]])
    point = Belief(np.array([-1.0, 5.0]), covariance, np.array([0, -np.inf]), np.full(2, np.inf)).within_bounds().mean
    assert point == pytest.approx([0, 4], abs=1e-3)


def test_a_failed_update_changes_nothing():
    model = Model(lambda x, a: {"root": x["y"] ** 0.5 - a["level"]}, ["y"], ["level"])
    tracker = Tracker(model, Prior([1], [1]), 0.1, learn_noise=["y"])
    before = json.dumps(tracker.state())
    with pytest.raises(FloatingPointError, match="equation root"):
        tracker.update([-4], [0.1])
    assert json.dumps(tracker.state()) == before
