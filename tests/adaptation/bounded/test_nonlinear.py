import casadi
import numpy as np
import pytest

from adaptation import InputError
from adaptation.bounded import Interval, LinearBalances, NonlinearBalances
from tests.adaptation.bounded.systems import METERS, UNCERTAIN_FLOWS


def function_of(equations, size):
    z = casadi.SX.sym("z", size)
    return casadi.Function("equations", [z], [casadi.vertcat(*equations(*casadi.vertsplit(z)))])


def random_term(rng, leaves, depth):
    if not depth:
        return leaves[rng.integers(len(leaves))] * rng.choice([1, -1, 0.3]) + rng.choice([0, 0, 1.5])
    x, y = (random_term(rng, leaves, rng.integers(depth)) for _ in range(2))
    power = rng.choice([2, 3, 4, -1, -2, 0.5, 0.3, 1.7, -0.6])
    terms = [x + y, x - y, x * y, x * y, x / y, x**power, x**power, casadi.exp(x), casadi.log(x), casadi.fabs(x)]
    terms += [casadi.fmax(x, y), casadi.fmin(x, y), 2.5**x, casadi.sqrt(x), x / (2 * x - y), x * y / (3 * y + 0.7)]
    return terms[rng.integers(len(terms))]


def test_a_known_solution_of_random_equations_is_never_lost():
    rng, checked = np.random.default_rng(7), 0
    while checked < 300:
        z = casadi.SX.sym("z", 6)
        terms = casadi.vertcat(*(random_term(rng, casadi.vertsplit(z[:3]), 3) for _ in range(3)))
        truth = np.append(rng.uniform(-2, 3, 3), np.zeros(3))
        truth[3:] = casadi.Function("terms", [z], [terms])(truth).full().ravel()
        if not (np.abs(truth) < 1e6).all() or not is_defined(terms, z, truth):
            continue
        below, above = rng.choice([1e-10, 0.01, 0.5, 3, np.inf], (2, 6)) * (1 + np.abs(truth))
        balances = NonlinearBalances(casadi.Function("equations", [z], [terms - z[3:]]), splits=checked % 3)
        bounds = balances.narrow(Interval.of(truth - below, truth + above), range(6))
        assert bounds is not None and (bounds + Interval.of(-1e-11, 1e-11)).contains(truth).all(), (terms, truth)
        checked += 1


def is_defined(terms, z, point):
    parts, pending = [], casadi.vertsplit(terms)
    while pending:
        parts.append(pending.pop())
        pending += [parts[-1].dep(i) for i in range(parts[-1].n_dep())]
    return np.isfinite(casadi.Function("parts", [z], [casadi.vertcat(*parts)])(point).full()).all()


def test_curvature_that_a_linearisation_misses_raises_no_alarm():
    """At x = 0 the tangent of x² is flat, so it would call y = 1 impossible."""
    parabola = NonlinearBalances(function_of(lambda x, y: [x**2 - y], 2))
    assert parabola.narrow(Interval.of([-1, 0.99], [1, 1.01])) is not None
    assert parabola.narrow(Interval.of([-1, 1.001], [1, 1.01])) is None


def test_a_share_of_a_sum_is_known_to_be_at_most_one():
    share = NonlinearBalances(function_of(lambda k, x, y, z: [k * x / (x + y) - z], 4))
    bounds = share.narrow(Interval.of([1, 1, 1, -np.inf], [2, 99, 3, np.inf]))
    assert bounds.low[3] <= 1 / 4 and 2 * 99 / 100 <= bounds.high[3] < 2


def test_splitting_closes_in_on_the_true_range():
    """x (1 − x) e^x peaks at the golden section."""
    function, peak = function_of(lambda x, y: [x * (1 - x) * casadi.exp(x) - y], 2), (5**0.5 - 1) / 2
    highest = peak * (1 - peak) * np.exp(peak)
    bounds = NonlinearBalances(function, splits=40).narrow(Interval.of([0, -np.inf], [1, np.inf]), [1])
    assert highest <= bounds.high[1] < 1.01 * highest
    assert NonlinearBalances(function, splits=40).narrow(Interval.of([0, 1.01 * highest], [1, 9]), [1]) is None


def test_interval_parameters_give_the_hull_of_interval_coefficients():
    def equations(*z):
        return casadi.vertsplit(casadi.reshape(casadi.vertcat(*z[5:]), 5, 3).T @ casadi.vertcat(*z[:5]))

    box = METERS.true_value([2.04, 11.43, 8.04, 13.93, 4.20])
    coefficients = Interval(UNCERTAIN_FLOWS.low.ravel(), UNCERTAIN_FLOWS.high.ravel())
    (ours,) = (
        NonlinearBalances(function_of(equations, 20))
        .diagnose(Interval.join([box, coefficients]), range(5), range(5))
        .suspects
    )
    (exact,) = LinearBalances(UNCERTAIN_FLOWS).diagnose(box, range(5), range(5)).suspects
    assert ours.index == exact.index
    assert ours.bounds.low[:5] == pytest.approx(exact.bounds.low, abs=1e-6)
    assert ours.bounds.high[:5] == pytest.approx(exact.bounds.high, abs=1e-6)


def test_unknowns_that_no_single_equation_bounds_are_still_found():
    pair = NonlinearBalances(function_of(lambda x, y, s, d: [x + y - s, x - y - d], 4))
    bounds = pair.narrow(Interval.of([-np.inf, -np.inf, 9, 1], [np.inf, np.inf, 11, 3]), [0, 1])
    assert (*bounds.low[:2], *bounds.high[:2]) == pytest.approx((5, 3, 7, 5))


def test_a_function_with_no_enclosure_is_named():
    with pytest.raises(InputError, match="erf"):
        NonlinearBalances(function_of(lambda x: [casadi.erf(x)], 1))
