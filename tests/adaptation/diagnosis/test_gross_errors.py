import numpy as np
import pytest

from adaptation import (
    Model,
    Observations,
    Prior,
    balance_residuals,
    estimate,
    find_suspects,
    global_test,
    normalised_corrections,
)
from tests.adaptation.paper_models import (
    EIGHT,
    EIGHT_PRIOR,
    EIGHT_READINGS,
    EIGHT_SIGMAS,
    RANGES_4_5,
    SIGMAS_4_5,
    SMALL,
    clean_windows,
    flow_network,
    true_states,
)

NETWORK, FLOWS, METER_SIGMAS = flow_network()


@pytest.fixture(scope="module")
def clean():
    return list(clean_windows(np.random.default_rng(0), 2000))


def test_table_3_7_of_francken():
    residuals = balance_residuals(EIGHT, Observations(EIGHT_READINGS, EIGHT_SIGMAS), EIGHT_PRIOR)
    assert residuals.values[0] == pytest.approx([-7.43, 0.36, 1.43], abs=0.01)
    assert residuals.normalised(exact_parameters=True)[0] == pytest.approx([-2.47, 0.083, 0.97], rel=0.01)
    assert residuals.normalised()[0] == pytest.approx([-1.78, 0.081, 0.9], rel=0.01)


def test_normalised_corrections_of_table_3_11():
    result = estimate(EIGHT, Observations(EIGHT_READINGS, EIGHT_SIGMAS), Prior(EIGHT_PRIOR.mean, 0))
    assert normalised_corrections(result)[0] == pytest.approx([-1.61, -2.06, 0.83, 2.99, -0.29], abs=0.04)


def test_an_equation_with_an_unmeasured_variable_is_not_tested_alone():
    sigmas = np.where(np.arange(16) == 0, np.inf, METER_SIGMAS)
    normalised = balance_residuals(NETWORK, Observations(FLOWS + np.arange(16) ** 1.1, sigmas)).normalised()[0]
    assert (normalised == 0).tolist() == [True] + [False] * 8


def test_clean_data_raise_false_alarms_at_the_stated_rate(clean):
    results = [result for result, _, _ in clean]
    # Three binomial sigmas of 2,000 trials at 5 % are 1.5 points.
    assert np.mean([not global_test(result).passed for result in results]) == pytest.approx(0.05, abs=0.015)
    assert np.mean([abs(normalised_corrections(result)) > 1.96 for result in results]) == pytest.approx(0.05, abs=0.01)
    residuals = [balance_residuals(SMALL, result.observations, result.prior).normalised() for result in results]
    assert np.mean(np.abs(residuals) > 1.96) == pytest.approx(0.05, abs=0.01)
    # The causes are correlated, which makes Šidák's bound conservative.
    assert 0.025 < np.mean([bool(find_suspects(result)) for result in results]) < 0.06


def test_95_percent_intervals_cover_93_to_97_percent(clean):
    variables = [abs(result.variables - truth) < 1.96 * result.variable_sigmas for result, truth, _ in clean]
    parameters = [abs(result.parameters - truth) < 1.96 * result.parameter_sigmas for result, _, truth in clean]
    coverage = np.concatenate([np.mean(variables, axis=(0, 1)), np.mean(parameters, axis=0)])
    assert coverage == pytest.approx(0.95, abs=0.02)


def test_two_biases_are_found_and_sized_as_equation_129_of_maquin():
    readings = FLOWS + METER_SIGMAS * np.random.default_rng(0).normal(size=16)
    readings[[6, 11]] += [15, -9]
    suspects = {
        suspect.name: suspect for suspect in find_suspects(estimate(NETWORK, Observations(readings, METER_SIGMAS)))
    }
    assert suspects.keys() == {"q7", "q12"}
    matrix = NETWORK.linearise([readings], [])[1][0]
    weights, biased = np.linalg.inv(matrix * METER_SIGMAS**2 @ matrix.T), matrix[:, [6, 11]]
    covariance = np.linalg.inv(biased.T @ weights @ biased)
    assert [suspects["q7"].bias, suspects["q12"].bias] == pytest.approx(
        covariance @ biased.T @ weights @ matrix @ readings
    )
    assert [suspects["q7"].bias_sigma, suspects["q12"].bias_sigma] == pytest.approx(covariance.diagonal() ** 0.5)


def test_every_cause_that_fits_equally_is_named_and_no_other():
    model = Model(lambda x, a: {"one": x["a"] - x["b"] - x["c"], "two": x["d"] - x["e"]}, "abcde")
    first, second = find_suspects(estimate(model, Observations([20, 4, 6, 5, 12.9], [1, 1, 1, 1, 1])))
    assert {first.names, second.names} == {("a", "b", "c"), ("d", "e")}


@pytest.mark.parametrize(
    ("bias", "wear", "name", "kind", "size"), [(0.3, 0, "x4", "sensor", 0.3), (0, 0.15, "a2", "parameter", -0.15)]
)
def test_a_lying_sensor_is_told_from_a_worn_vessel(bias, wear, name, kind, size):
    rng = np.random.default_rng(0)
    truth = true_states(SMALL, [[2, 1 + wear]] * 40, RANGES_4_5, rng)
    readings = truth + SIGMAS_4_5 * rng.normal(size=truth.shape) + [0, 0, 0, bias, 0]
    (suspect,) = find_suspects(estimate(SMALL, Observations(readings, SIGMAS_4_5), Prior([2, 1], [0.04, 0.02])), 0.01)
    assert (suspect.names, suspect.kind) == ((name,), kind)
    assert suspect.bias == pytest.approx(size, abs=3 * suspect.bias_sigma)


def test_a_constant_bias_that_a_parameter_could_equally_explain_names_both():
    model = Model(lambda x, a: {"heat": x["in"] - x["out"] - a["loss"]}, ["in", "out"], ["loss"])
    (suspect,) = find_suspects(estimate(model, Observations([[10, 4], [12, 6], [11, 5]], [0, 0.5]), Prior([1], 0.5)))
    assert set(suspect.names) == {"out", "loss"}


def test_one_observation_can_be_tried_alone():
    readings = np.tile(FLOWS, (3, 1))
    readings[0, 6] += 20
    readings[2, 11] += 10
    result = estimate(NETWORK, Observations(readings, METER_SIGMAS))
    assert [(suspect.name, suspect.observation) for suspect in find_suspects(result, observation=-1)] == [("q12", 2)]
    assert find_suspects(result, observation=1) == []


def test_a_parameter_held_by_its_bound_is_tested_as_if_it_were_fixed():
    model = Model(lambda x, a: {"gain": x["x"] - a["a"]}, ["x"], ["a"])
    held = estimate(model, Observations([5], 1), Prior([2], 100, high=2))
    assert normalised_corrections(held)[0, 0] == pytest.approx(3)
    assert not global_test(held).passed
