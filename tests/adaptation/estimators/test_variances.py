import numpy as np
import pytest

from adaptation import InputError, Model, Observations, Prior, learn_sigmas
from tests.adaptation.paper_models import RANGES_4_5, SIGMAS_4_5, SMALL, true_states

PIPE = Model(lambda x, a: {"first": x["a"] - x["b"], "second": x["b"] - x["c"]}, "abc")
SIGMAS = np.array([0.5, 1.0, 2.0])


def test_three_meters_on_one_flow_give_grubbs_estimates():
    rng = np.random.default_rng(0)
    a, b, c = (readings := rng.uniform(0, 100, (2000, 1)) + SIGMAS * rng.normal(size=(2000, 3))).T
    learned = learn_sigmas(PIPE, Observations(readings, 1))
    products = [np.mean((a - b) * (a - c)), np.mean((b - a) * (b - c)), np.mean((c - a) * (c - b))]
    assert learned.factors**2 == pytest.approx(products, rel=1e-3)
    assert (learned.settled, learned.undetermined) == (True, ())


def test_sigmas_of_a_nonlinear_system_are_recovered_from_a_poor_guess():
    rng = np.random.default_rng(0)
    truth = true_states(SMALL, [[2, 1]] * 3000, RANGES_4_5, rng)
    learned = learn_sigmas(
        SMALL, Observations(truth + SIGMAS_4_5 * rng.normal(size=truth.shape), 0.5), Prior([2, 1], 1)
    )
    assert 0.5 * learned.factors[1:] == pytest.approx(SIGMAS_4_5[1:], rel=0.1)


def test_two_meters_on_one_flow_give_only_their_total():
    rng = np.random.default_rng(0)
    readings = rng.uniform(0, 100, (500, 1)) + 2 * rng.normal(size=(500, 2))
    learned = learn_sigmas(Model(lambda x, a: {"pipe": x["a"] - x["b"]}, "ab"), Observations(readings, 1))
    assert learned.undetermined == ("a", "b")
    assert np.square(learned.factors).sum() == pytest.approx(np.square(np.diff(readings)).mean(), rel=1e-3)


def test_a_steady_state_gives_each_scatter_about_the_weighted_mean():
    readings = 50 + SIGMAS * np.random.default_rng(0).normal(size=(400, 3))
    learned = learn_sigmas(PIPE, Observations(readings, 1), steady=True)
    flow = np.average(readings.mean(axis=0), weights=learned.factors**-2)
    assert learned.estimate.variables[0] == pytest.approx(flow)
    assert learned.factors**2 == pytest.approx(np.square(readings - flow).mean(axis=0), rel=1e-3)


def test_perfect_readings_leave_the_sigmas_positive_and_say_so():
    learned = learn_sigmas(PIPE, Observations([[1, 1, 1], [2, 2, 2]], 1))
    assert (learned.factors > 0).all()
    assert learned.undetermined == ("a", "b", "c")


def test_one_observation_is_no_history():
    with pytest.raises(InputError, match="several observations"):
        learn_sigmas(PIPE, Observations([1, 2, 3], 1))
