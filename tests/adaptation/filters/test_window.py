import json
from concurrent.futures import ThreadPoolExecutor

import casadi
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from adaptation import (
    InputError,
    Model,
    Observations,
    Prior,
    SlidingWindow,
    estimate,
    normalised_corrections,
    robust_estimate,
)
from adaptation.diagnosis.scores import evidence_of_outliers
from adaptation.solvers.warm import WarmEstimate
from tests.adaptation.ipopt_reference import solve_with_ipopt
from tests.adaptation.paper_models import (
    RANGES_4_1,
    RANGES_4_5,
    SIGMAS_4_5,
    SMALL,
    drifting_parameters,
    parameter_errors,
    readings_of_4_2,
    readings_of_4_3,
    true_states,
    with_faults_of_table_4_6,
)

PRIOR_4_2 = Prior([2, 1], [0.1, 0.05])
PRIOR_4_7 = Prior([2, 1], [0.04, 0.02])
FORMS = [None, "contaminated", "reweighted"]


def _with_a_sum(x, a):
    residuals = casadi.vertsplit(SMALL.function(casadi.vertcat(*x.values()), casadi.vertcat(*a.values())))
    return dict(zip("abcd", [*residuals, residuals[0] + residuals[1]], strict=True))


REPEATED = Model(_with_a_sum, SMALL.variables, SMALL.parameters)


@pytest.mark.parametrize("gaps", [False, True])
def test_window_equals_ipopt(gaps):
    values, sigmas, _ = readings_of_4_2(gaps, seed=0)
    window = SlidingWindow(SMALL, PRIOR_4_2, 20)
    for k in range(200):
        prior = Prior(window.parameters, PRIOR_4_2.sigma)
        result = window.update(values[k], sigmas[k])
        if k % 20 == 9:
            rows = slice(max(k - 19, 0), k + 1)
            variables, parameters, _ = solve_with_ipopt(SMALL, Observations(values[rows], sigmas[rows]), prior)
            np.testing.assert_allclose(result.parameters, parameters, rtol=1e-5)
            np.testing.assert_allclose(result.variables, variables, rtol=1e-5)


@pytest.mark.parametrize("gaps", [False, True])
def test_window_follows_drifting_parameters(gaps):
    values, sigmas, _ = readings_of_4_2(gaps, seed=1)
    unadapted = np.sqrt(np.square(drifting_parameters()[20:] - PRIOR_4_2.mean).mean(axis=0))
    # The window lags by half its length, which costs more on the swing of a2 than on the ramp of a1.
    assert (parameter_errors(SlidingWindow(SMALL, PRIOR_4_2, 20), values, sigmas) < [0.4, 0.75] * unadapted).all()


def test_missing_readings_are_rebuilt_within_their_sigmas():
    values, sigmas, truth = readings_of_4_2(gaps=True, seed=2)
    window, errors = SlidingWindow(SMALL, PRIOR_4_2, 20), []
    for row, (value, sigma) in enumerate(zip(values, sigmas, strict=True)):
        result = window.update(value, sigma)
        errors += [*((result.variables[-1] - truth[row]) / result.variable_sigmas[-1])[np.isinf(sigma)]]
    assert len(errors) == 100
    assert 0.7 < np.std(errors) < 1.5


@pytest.mark.parametrize("seed", range(3))
def test_only_the_robust_windows_withstand_the_faults_of_table_4_6(seed):
    clean = readings_of_4_3(seed)
    baseline = parameter_errors(SlidingWindow(SMALL, PRIOR_4_7, 20), clean, SIGMAS_4_5)
    faulty = with_faults_of_table_4_6(clean)
    plain, *robust = (parameter_errors(SlidingWindow(SMALL, PRIOR_4_7, 20, form), faulty, SIGMAS_4_5) for form in FORMS)
    assert (robust / baseline).max() < 1.5 < (plain / baseline).max()


@pytest.mark.parametrize("form", FORMS[1:])
@pytest.mark.parametrize("step", [0.5, 1.5])
def test_a_robust_window_does_not_reject_a_real_step_for_ever(form, step):
    rng = np.random.default_rng(0)
    parameters = np.repeat([[2, 1], [2 + step, 1]], [30, 70], axis=0)
    window = SlidingWindow(SMALL, PRIOR_4_7, 20, form)
    for state in true_states(SMALL, parameters, RANGES_4_5, rng):
        window.update(state + SIGMAS_4_5 * rng.normal(size=5), SIGMAS_4_5)
    assert window.parameters == pytest.approx(parameters[-1], abs=0.15)


def test_contaminated_estimate_maximises_the_likelihood_of_the_mixture():
    rng = np.random.default_rng(0)
    truth = true_states(SMALL, [[2, 1]] * 10, RANGES_4_5, rng)
    values = truth + SIGMAS_4_5 * rng.normal(size=truth.shape)
    values[3, 2] += 12 * SIGMAS_4_5[2]
    observations = Observations(values, SIGMAS_4_5)

    def mixture(observations, prior, x, a):
        squares = ((x - observations.values) / observations.sigmas) ** 2
        density = 0.9 * casadi.exp(-squares / 2) + 0.1 / 10 * casadi.exp(-squares / 200)
        return casadi.sumsqr((a - prior.mean) / prior.sigma) / 2 - casadi.sum1(casadi.sum2(casadi.log(density)))

    result = robust_estimate(SMALL, observations, PRIOR_4_7, "contaminated")
    variables, parameters, _ = solve_with_ipopt(SMALL, observations, PRIOR_4_7, mixture, start=(truth, [2, 1]))
    assert np.abs((result.variables - variables) / SIGMAS_4_5).max() < 0.02
    assert np.abs((result.parameters - parameters) / PRIOR_4_7.sigma).max() < 0.02


def test_reweighting_sets_aside_a_slipped_decimal_point_and_nothing_else():
    rng = np.random.default_rng(3)
    truth = true_states(SMALL, [[2, 1]] * 10, RANGES_4_1, rng)
    values = truth + 0.01 * rng.normal(size=truth.shape)
    values[4, 0] *= 10
    result = robust_estimate(SMALL, Observations(values, 0.01), PRIOR_4_2)
    assert np.argwhere(result.observations.sigmas > 0.01).tolist() == [[4, 0]]
    assert result.parameters == pytest.approx([2, 1], abs=0.01)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("stop", [0, 3, 45])
def test_a_restored_window_continues_bit_for_bit(form, stop):
    values, sigmas, _ = readings_of_4_2(gaps=True, seed=0)
    values = with_faults_of_table_4_6(values)
    first, second = (SlidingWindow(SMALL, PRIOR_4_2, 20, form) for _ in range(2))
    for k in range(stop):
        first.update(values[k], sigmas[k])
    second.restore(json.loads(json.dumps(first.state(), allow_nan=False)))
    for k in range(stop, stop + 10):
        assert (first.update(values[k], sigmas[k]).variables == second.update(values[k], sigmas[k]).variables).all()
    assert first.state() == second.state()


@pytest.mark.parametrize("form", FORMS)
def test_a_failed_solve_keeps_the_last_good_parameters_and_spoils_no_later_one(form):
    model = Model(lambda x, a: {"law": casadi.log(x["x"]) - a["a"]}, ["x"], ["a"])
    window = SlidingWindow(model, Prior([0], 1), 5, form)
    good, state = window.update([2], [0.1]).parameters, window.state()
    failed = window.update([-2], [0.1])
    assert not failed.converged
    assert "law" in failed.message
    assert failed.parameters == good
    assert window.state() == state
    assert window.update([2], [0.1]).converged


def test_a_window_refuses_what_does_not_fit_it():
    with pytest.raises(InputError, match="contaminated or reweighted"):
        SlidingWindow(SMALL, PRIOR_4_2, 20, "huber")
    with pytest.raises(InputError, match="5 values, not 2"):
        SlidingWindow(SMALL, PRIOR_4_2, 20).update([1, 2], [1, 1])
    with pytest.raises(InputError, match="other variables or parameters"):
        SlidingWindow(SMALL, PRIOR_4_2, 20).restore({"parameters": [1.0], "values": []})


@given(seed=st.integers(0, 10_000), tight=st.booleans(), repeated=st.booleans())
def test_a_window_equals_the_general_estimator_whatever_is_missing_fixed_or_bounded(seed, tight, repeated):
    rng, model = np.random.default_rng(seed), REPEATED if repeated else SMALL
    prior = Prior([2, 1], [0.1, rng.choice([0, 0.05])], high=[2.01 if tight else np.inf, np.inf])
    window = SlidingWindow(model, prior, 4)
    for state in true_states(SMALL, [[2.1, 1]] * 8, RANGES_4_5, rng):
        sigmas = np.where(rng.random(5) < 0.3, np.inf, SIGMAS_4_5 / 10)
        sigmas[rng.integers(5)] = rng.choice([0, 0.02])
        found = window.update(state + np.minimum(sigmas, 0.02) * rng.normal(size=5), sigmas)
        general = estimate(model, found.observations, found.prior)
        known = np.isfinite(general.variable_sigmas)
        assert found.converged
        np.testing.assert_allclose(found.parameters, general.parameters, rtol=1e-5)
        np.testing.assert_allclose(found.variables[known], general.variables[known], rtol=1e-5, atol=1e-6)
        np.testing.assert_allclose(found.variable_sigmas, general.variable_sigmas, rtol=1e-3, atol=1e-9)
        assert found.on_bound == general.on_bound


def test_windows_in_threads_do_not_disturb_each_other():
    def follow(seed):
        values, sigmas, _ = readings[seed]
        return parameter_errors(SlidingWindow(SMALL, PRIOR_4_2, 20), values, sigmas).tolist()

    readings = [readings_of_4_2(gaps=True, seed=seed) for seed in range(4)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(follow, range(4))) == [follow(seed) for seed in range(4)]


@pytest.mark.parametrize("form", FORMS)
def test_a_window_gives_the_same_bits_whether_or_not_another_is_solved_in_between(form):
    values, sigmas, _ = readings_of_4_2(gaps=True, seed=4)

    def results(other):
        window = SlidingWindow(SMALL, PRIOR_4_2, 5, form)
        for k in range(40):
            result = window.update(values[k], sigmas[k])
            yield result.variables.tolist(), result.parameter_covariance.tolist()
            if other:
                assert other.update(values[k + 50], sigmas[k + 50]).parameter_sigmas.all()

    assert list(results(None)) == list(results(SlidingWindow(SMALL, PRIOR_4_2, 5, form)))


@pytest.mark.parametrize("gaps", [False, True])
def test_a_windows_covariance_and_outlier_scores_are_those_of_the_general_estimator(gaps):
    values, sigmas, _ = readings_of_4_2(gaps, seed=5)
    window = SlidingWindow(SMALL, PRIOR_4_2, 20)
    results = [window.update(*row) for row in zip(values[:120], sigmas[:120], strict=True)]
    for result in results[20::9]:
        assert isinstance(result, WarmEstimate)
        general = estimate(SMALL, result.observations, result.prior)
        np.testing.assert_allclose(result.parameter_covariance, general.parameter_covariance, rtol=1e-4)
        np.testing.assert_allclose(evidence_of_outliers(result).score, normalised_corrections(general), atol=1e-3)
