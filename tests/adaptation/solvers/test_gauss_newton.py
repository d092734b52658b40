import casadi
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from adaptation import Model, Observations, Prior, estimate, find_suspects, normalised_corrections
from tests.adaptation.ipopt_reference import solve_with_ipopt
from tests.adaptation.paper_models import (
    RANGES_4_5,
    RANGES_6_1,
    SEVEN,
    SEVEN_NOMINAL,
    SIGMAS_4_5,
    SMALL,
    true_states,
)

INF = np.inf


def model_of(equations, variables, parameters=""):
    def named(x, a):
        return dict(zip("abcdef", equations(*x.values(), *a.values()), strict=False))

    return Model(named, variables.split(), parameters.split())


def random_correlations(rng, size):
    return np.corrcoef(rng.normal(size=(size, 4 * size)))


@given(seed=st.integers(0, 10_000), correlated=st.booleans(), bounded=st.booleans())
def test_estimate_equals_ipopt_with_any_mix_of_fixed_missing_correlated_and_bounded(seed, correlated, bounded):
    rng = np.random.default_rng(seed)
    truth = true_states(SEVEN, np.tile(SEVEN_NOMINAL, (8, 1)), RANGES_6_1, rng)
    sigmas = np.tile(0.02 * np.abs(truth).mean(axis=0), (8, 1))
    sigmas[range(8), rng.integers(0, 5, 8)] = rng.choice([0, 0.1, INF], 8)
    values = truth + np.minimum(sigmas, 0.2) * rng.normal(size=truth.shape)
    observations = Observations(values, sigmas, random_correlations(rng, 5) if correlated else None)
    spread = SEVEN_NOMINAL * rng.choice([0, 0.03, 0.1], 7)
    covariance = np.outer(spread, spread) * (random_correlations(rng, 7) if correlated else np.eye(7))
    mean = SEVEN_NOMINAL + spread * rng.normal(size=7) / 2
    reach = spread * rng.uniform(0, 0.5, (2, 7)) if bounded else np.full((2, 7), INF)
    prior = Prior(mean, low=mean - reach[0], high=mean + reach[1], covariance=covariance).without(rng.integers(7))

    result = estimate(SEVEN, observations, prior)
    variables, parameters, objective = solve_with_ipopt(SEVEN, observations, prior)
    assert result.converged
    np.testing.assert_allclose(result.parameters, parameters, rtol=1e-5)
    np.testing.assert_allclose(result.variables, variables, rtol=1e-5, atol=1e-6)
    assert result.objective == pytest.approx(objective, rel=1e-5)


@given(st.lists(st.integers(-9, 9), min_size=10, max_size=10), st.sampled_from([0.1, INF]))
def test_units_do_not_matter(exponents, prior_sigma):
    rng = np.random.default_rng(1)
    truth = true_states(SMALL, [[2, 1]] * 6, RANGES_4_5, rng)
    values, sigmas = truth + SIGMAS_4_5 * rng.normal(size=truth.shape), np.tile(SIGMAS_4_5, (6, 1))
    sigmas[0, 1] = sigmas[2, [0, 3]] = sigmas[4, :4] = INF
    per_x, per_a, per_equation = np.split(10.0 ** np.array(exponents), [5, 7])

    def rescaled(x, a):
        residuals = SMALL.function(casadi.vertcat(*x.values()) / per_x, casadi.vertcat(*a.values()) / per_a)
        return {name: residuals[i] * per_equation[i] for i, name in enumerate(SMALL.equations)}

    plain = estimate(SMALL, Observations(values, sigmas), Prior([2, 1], prior_sigma))
    scaled = estimate(
        Model(rescaled, SMALL.variables, SMALL.parameters),
        Observations(values * per_x, sigmas * per_x),
        Prior(per_a * [2, 1], prior_sigma * per_a),
    )
    np.testing.assert_allclose(scaled.parameters / per_a, plain.parameters, rtol=1e-6)
    np.testing.assert_allclose(scaled.variable_sigmas / per_x, plain.variable_sigmas, rtol=1e-4)
    assert scaled.redundancy == plain.redundancy


def test_covariances_equal_the_inverse_of_the_full_linear_system():
    model = model_of(lambda x, y, z, a, b: [x + y - a, y - 2 * z + a + b], "x y z", "a b")
    correlations = np.array([[1, 0.4, 0], [0.4, 1, 0], [0, 0, 1]])
    result = estimate(model, Observations([1, 2, 3], [0.1, 0.2, INF], correlations), Prior([3, 1], [0.3, 0.5]))
    information = np.zeros((5, 5))
    information[:2, :2] = np.linalg.inv([[0.01, 0.008], [0.008, 0.04]])
    information[3:, 3:] = np.diag([0.3**-2, 0.5**-2])
    slopes = np.array([[1, 1, 0, -1, 0], [0, 1, -2, 1, 1]])
    full = np.linalg.inv(np.block([[information, slopes.T], [slopes, np.zeros((2, 2))]]))
    np.testing.assert_allclose(result.variable_covariance(), full[:3, :3], atol=1e-12)
    np.testing.assert_allclose(result.parameter_covariance, full[3:5, 3:5], atol=1e-12)
    assert result.redundancy == 1


def test_a_parameter_with_no_prior_gives_ordinary_regression():
    x, y = np.arange(6.0), np.array([1.1, 2.9, 5.2, 6.8, 9.1, 11.2])
    line = model_of(lambda x, y, slope, offset: [slope * x + offset - y], "x y", "slope offset")
    result = estimate(line, Observations(np.column_stack([x, y]), [0, 0.2]), Prior([0, 0], INF))
    fitted, covariance = np.polyfit(x, y, 1, w=np.full(6, 5.0), cov="unscaled")
    np.testing.assert_allclose(result.parameters, fitted)
    np.testing.assert_allclose(result.parameter_covariance, covariance)
    assert result.redundancy == 4


def test_parameters_seen_only_as_a_sum_are_unobservable_and_so_is_what_depends_on_one():
    model = model_of(lambda x, y, z, a, b, c: [x - a - b, y - a, z - a - b - c], "x y z", "a b c")
    result = estimate(model, Observations([[4, 0, 0], [6, 0, 0]], [1, INF, INF]), Prior([0, 0, 1], [INF, INF, 2]))
    assert result.parameter_sigmas.tolist() == [INF, INF, pytest.approx(2)]
    assert result.variable_sigmas[0] == pytest.approx([0.5**0.5, INF, 4.5**0.5])
    assert result.variables[0, [0, 2]] == pytest.approx([5, 6])


def test_a_parameter_that_an_unmeasured_variable_absorbs_is_unobservable():
    model = model_of(lambda x, u, a: [0.3 * x - 0.7 * u * a], "x u", "a")
    result = estimate(model, Observations([[4, 1], [6, 1]], [1, INF]), Prior([1], INF))
    assert result.parameter_sigmas.tolist() == [INF]
    assert result.redundancy == 0


@pytest.mark.parametrize("high", [INF, 0.35])
def test_an_equation_between_parameters_alone_is_kept(high):
    split = model_of(lambda f, p, q, a, b: [p - a * f, q - b * f, a + b - 1], "f p q", "a b")
    observations, prior = Observations([10, 4.4, 5.9], 0.2), Prior([0.3, 0.6], 0.1, high=[high, INF])
    result = estimate(split, observations, prior)
    _, parameters, objective = solve_with_ipopt(split, observations, prior)
    assert result.parameters == pytest.approx(parameters, rel=1e-6)
    assert result.objective == pytest.approx(objective, rel=1e-6)
    assert result.on_bound == (("a",) if high < INF else ())
    assert result.parameter_covariance.sum() == pytest.approx(0, abs=1e-12)


def test_a_parameter_on_its_bound_is_named():
    result = estimate(model_of(lambda x, a: [x - a], "x", "gain"), Observations([5], 1), Prior([1], 1, high=2))
    assert result.parameters.tolist() == [2]
    assert result.message == "converged with gain on a bound"


def test_a_repeated_equation_changes_nothing():
    observations = Observations([10, 4, 5], [1, 0.5, 0.5])
    once = estimate(model_of(lambda x, y, z: [x - y - z], "x y z"), observations)
    twice = estimate(model_of(lambda x, y, z: [x - y - z, 0.3 * (y + z - x)], "x y z"), observations)
    np.testing.assert_allclose(twice.variables, once.variables)
    np.testing.assert_allclose(twice.variable_sigmas, once.variable_sigmas)
    assert twice.redundancy == 1


@pytest.mark.parametrize(
    ("equations", "sigmas", "cause"),
    [
        (lambda x, y: [x - y, x + y - 5, x - y - 1], 1, "equations a, c contradict each other"),
        (lambda x, y: [x - y, 2 * x - 2 * y - 1e-4], [1, INF], "equations a, b contradict each other"),
        (lambda x, y: [x - y], 0, "equation a cannot hold"),
        (lambda x, y: [x - y, casadi.log(x - 7)], 1, "at the starting values, equation b or its slope is not a finite"),
        (lambda x, y: [x - y, x**2 + 1], 1, "equation b|equations a, b"),
        (lambda x, y: [x * 1e200 * y - 1], 1, "overflow"),
    ],
)
def test_an_impossible_problem_is_reported_and_not_raised(equations, sigmas, cause):
    result = estimate(model_of(equations, "x y"), Observations([2, 3], sigmas))
    assert not result.converged
    assert any(words in result.message for words in cause.split("|")), result.message
    assert result.variables.tolist() == [[2, 3]]


@pytest.mark.parametrize(
    ("equations", "values", "sigmas"),
    [
        (lambda x, y: [casadi.log(x) - y], [100, -3], [INF, 0.1]),  # the full step leaves the domain
        (lambda x, y: [casadi.atan(x) - y], [5, 0.1], [INF, 0]),  # Newton's method diverges
        (lambda x, y: [casadi.exp(x) - y], [-5, 1000], [INF, 1]),  # the full step overflows
        (lambda x, y: [x**2 + y**2 - 1], [30, 4], [1, 2]),  # the full steps oscillate
        (lambda x, y: [x**2 + y**2 - 1], [0.03, 0.02], [1, 1.01]),  # they crawl
        (lambda x, y: [x * y - 1], [-3, 8], [0.1, 0.1]),
    ],
)
def test_hard_problems_reach_a_true_optimum(equations, values, sigmas):
    model, observations = model_of(equations, "x y"), Observations(values, sigmas)
    result = estimate(model, observations)
    assert result.converged, result.message
    polished, _, _ = solve_with_ipopt(model, observations, Prior(), start=(result.variables, []))
    np.testing.assert_allclose(result.variables, polished, rtol=1e-5, atol=1e-5)


def test_sigmas_near_the_rounding_of_the_values_still_converge():
    result = estimate(model_of(lambda x, y: [x - y**2], "x y"), Observations([2e6, 1414.2135623], [1e-9, 1e-7]))
    assert result.variables[0, 1] == pytest.approx(2e6**0.5, rel=1e-13)


@pytest.mark.parametrize("vague", [1e1, 1e3, 1e6, 1e9])
def test_a_huge_sigma_gives_the_answer_of_no_measurement(vague):
    model = model_of(lambda x, y, z, a: [x - y**2, a * y**2 - z], "x y z", "a")
    wide, absent = (
        estimate(model, Observations([4, 5, 4.001], [1e-3, sigma, 1e-3]), Prior([1], 1e-4)) for sigma in (vague, INF)
    )
    np.testing.assert_allclose(wide.variables, absent.variables, rtol=1e-7)
    np.testing.assert_allclose(wide.variable_sigmas, absent.variable_sigmas, rtol=1e-3)
    assert wide.redundancy == 2
    np.testing.assert_allclose(normalised_corrections(wide)[0, ::2], normalised_corrections(absent)[0, ::2], rtol=1e-3)
    assert find_suspects(wide) == []


def test_what_is_fixed_needs_no_slope():
    model = model_of(lambda x, y, z, power: [casadi.sqrt(z) + x**power - y], "x y z", "power")
    result = estimate(model, Observations([-2, 4, 0], [0.1, INF, 0]), Prior([2], 0))
    assert result.variable_sigmas[0] == pytest.approx([0.1, 0.4, 0])


def test_a_contradiction_shows_in_any_units():
    assert not estimate(model_of(lambda x, y: [x - y], "x y"), Observations([2e-12, 3e-12], 0)).converged
    assert estimate(model_of(lambda x, y: [3 * x - y], "x y"), Observations([0.1e12, 0.3e12], 0)).converged
