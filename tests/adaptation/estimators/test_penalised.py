import casadi
import numpy as np
import pytest

from adaptation import (
    InputError,
    Model,
    Observations,
    Prior,
    equation_by_equation,
    estimate,
    penalised_estimate,
    sensitivity,
)
from adaptation.estimators.penalised import reduction_factors
from tests.adaptation.ipopt_reference import solve_with_ipopt, squares
from tests.adaptation.paper_models import EIGHT, EIGHT_PRIOR, EIGHT_READINGS, EIGHT_SIGMAS, flow_network

READINGS = Observations(EIGHT_READINGS, EIGHT_SIGMAS)
EXACT = Prior(EIGHT_PRIOR.mean, 0)
SPLITTER = Model(lambda x, a: {"top": x["p"] - a["a"] * x["f"], "bottom": x["q"] - a["b"] * x["f"]}, "fpq", "ab")
SPLITS = Prior([0.4, 0.6], [0.03, 0.02])


def test_reduction_factors_of_table_3_8():
    # The table prints 0.31 for the first; its own formula gives 0.280.
    assert reduction_factors(EIGHT, READINGS, EIGHT_PRIOR)[0] == pytest.approx([0.280, 0.02, 0.073], abs=0.003)


def test_penalised_estimate_minimises_the_penalised_sum():
    result = penalised_estimate(EIGHT, READINGS, EIGHT_PRIOR)

    def penalised(observations, prior, x, a):
        return squares(observations, prior, x, a) + casadi.sumsqr(result.weights[0] * EIGHT.function(x.T, a))

    variables, _, objective = solve_with_ipopt(EIGHT, READINGS, EXACT, penalised, constrained=False)
    np.testing.assert_allclose(result.variables, variables, rtol=1e-5)
    assert result.with_slack.objective == pytest.approx(objective, rel=1e-5)


def test_chosen_weights_leave_each_residual_its_reduction_factor():
    observations = Observations([10, 5, 5], 0.2)
    raw = SPLITTER.linearise(observations.values, SPLITS.mean)[0]
    left = penalised_estimate(SPLITTER, observations, SPLITS).residuals
    np.testing.assert_allclose(left / raw, reduction_factors(SPLITTER, observations, SPLITS))


def test_exact_parameters_give_the_exact_reconciliation():
    result, exact = penalised_estimate(EIGHT, READINGS, EXACT), estimate(EIGHT, READINGS, EXACT)
    np.testing.assert_allclose(result.variables, exact.variables)
    np.testing.assert_allclose(result.variable_sigmas, exact.variable_sigmas)


def test_penalised_sigmas_match_the_scatter_under_both_kinds_of_error():
    rng = np.random.default_rng(0)
    shares = SPLITS.mean + SPLITS.sigma * rng.normal(size=(4000, 2))
    truth = 10 * np.column_stack([np.ones(4000), shares])
    result = penalised_estimate(SPLITTER, Observations(truth + 0.2 * rng.normal(size=truth.shape), 0.2), SPLITS, [5, 9])
    assert ((result.variables - truth) / result.variable_sigmas).std(axis=0) == pytest.approx(1, abs=0.05)


def test_penalising_needs_a_prior_on_every_parameter():
    with pytest.raises(InputError, match="b has none"):
        penalised_estimate(SPLITTER, Observations([10, 5, 5], 0.2), SPLITS.without(1))


def test_each_stage_is_the_estimate_from_the_equations_so_far():
    model, flows, sigmas = flow_network()
    sigmas = np.where(np.isin(np.arange(16), [1, 3, 12]), np.inf, sigmas)
    observations = Observations(flows + np.random.default_rng(0).normal(size=16), sigmas)
    stages = equation_by_equation(estimate(model, observations))
    for count, stage in enumerate(stages, 1):

        def first(x, a, count=count):
            return {str(i): model.function(casadi.vertcat(*x.values()), [])[i] for i in range(count)}

        partial = estimate(Model(first, model.variables), observations)
        known = np.isfinite(stage.sigmas)
        np.testing.assert_allclose(stage.sigmas, partial.variable_sigmas[0])
        np.testing.assert_allclose(stage.variables[known], partial.variables[0, known])
        assert sum(done.cost for done in stages[:count]) == pytest.approx(partial.objective, abs=1e-9)


def test_the_last_stage_of_a_penalised_estimate_is_that_estimate():
    result = penalised_estimate(EIGHT, READINGS, EIGHT_PRIOR)
    np.testing.assert_allclose(
        equation_by_equation(result.with_slack)[-1].variables[:5], result.variables[0], rtol=1e-6
    )


def test_sensitivity_of_the_estimates_equals_differences_of_ipopt():
    slopes = sensitivity(estimate(EIGHT, READINGS, EXACT)).estimates[0]
    for j, shift in enumerate(1e-4 * np.eye(8)):
        up, down = (solve_with_ipopt(EIGHT, READINGS, Prior(EXACT.mean + sign * shift, 0))[0] for sign in (1, -1))
        np.testing.assert_allclose(slopes[:, j], (up - down)[0] / 2e-4, atol=1e-3)


def test_sensitivity_of_a_variance_equals_its_derivative_on_paper():
    # With y = a x and both sigmas 1, the variance of x is 1 / (1 + a²).
    model = Model(lambda x, a: {"gain": x["y"] - a["a"] * x["x"]}, "xy", "a")
    variances = sensitivity(estimate(model, Observations([1, 3], 1), Prior([2], 0))).variances
    assert variances[0, 0, 0] == pytest.approx(-2 * 2 / (1 + 2**2) ** 2, rel=1e-6)
