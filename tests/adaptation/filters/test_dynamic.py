import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from adaptation import DynamicFilter, InputError, LinearSystem, Sensors, reconcile_horizon

A, B = np.array([[0.9, 0.2], [-0.1, 0.7]]), np.array([[0.5], [1.0]])
C, NOISE, INPUT_SIGMA = np.array([[1.0, 0.0], [1.0, 1.0]]), np.array([[0.04, 0.01], [0.01, 0.09]]), 0.3
SYSTEM = LinearSystem(A, B, Sensors(C, NOISE), Sensors([[1]], [INPUT_SIGMA]))


def simulate(count, seed):
    rng = np.random.default_rng(seed)
    inputs, states = rng.normal(size=(count - 1, 1)), [rng.normal(size=2)]
    for u in inputs:
        states.append(A @ states[-1] + B @ u)
    outputs = states @ C.T + rng.multivariate_normal([0, 0], NOISE, count)
    return np.array(states), outputs, inputs + INPUT_SIGMA * rng.normal(size=inputs.shape)


def run(recursion, outputs, inputs):
    return [recursion.update(y, z) for y, z in zip(outputs, [None, *inputs], strict=True)]


def test_horizon_equals_least_squares_on_the_first_state_and_the_inputs():
    _, outputs, inputs = simulate(8, 0)
    unknowns = np.eye(2 + 7)
    maps = [unknowns[:2]]
    for k in range(7):
        maps.append(A @ maps[-1] + B @ unknowns[[2 + k]])
    whiten = np.linalg.inv(np.linalg.cholesky(NOISE))
    design = np.vstack([*(whiten @ C @ m for m in maps), unknowns[2:] / INPUT_SIGMA])
    solution, (objective,), _, _ = np.linalg.lstsq(design, np.append(outputs @ whiten.T, inputs / INPUT_SIGMA))
    covariance = np.linalg.inv(design.T @ design)

    result = reconcile_horizon(SYSTEM, outputs, inputs)
    np.testing.assert_allclose(result.states, [m @ solution for m in maps])
    np.testing.assert_allclose(result.inputs[:, 0], solution[2:])
    np.testing.assert_allclose(result.state_sigmas**2, [(m @ covariance @ m.T).diagonal() for m in maps])
    np.testing.assert_allclose(result.input_sigmas[:, 0] ** 2, covariance.diagonal()[2:])
    assert result.objective == pytest.approx(objective)


@given(seed=st.integers(0, 1000), count=st.integers(2, 100))
def test_filter_equals_the_end_of_the_horizon_with_readings_missing(seed, count):
    _, outputs, inputs = simulate(count, seed)
    outputs[1::3, seed % 2] = inputs[1::4] = np.nan
    last, whole = run(DynamicFilter(SYSTEM), outputs, inputs)[-1], reconcile_horizon(SYSTEM, outputs, inputs)
    for field in ("states", "state_sigmas", "inputs", "input_sigmas"):
        np.testing.assert_allclose(getattr(last, field), getattr(whole, field)[-1], rtol=1e-8, atol=1e-10)
    assert last.objective == pytest.approx(whole.objective)


def test_filter_sigmas_match_its_errors():
    states, outputs, inputs = simulate(1500, 1)
    results = run(DynamicFilter(SYSTEM), outputs, inputs)
    errors = [(result.states - state) / result.state_sigmas for result, state in zip(results, states, strict=True)]
    assert np.std(errors, axis=0) == pytest.approx(1, abs=0.1)


def test_a_state_is_unknown_until_enough_readings_have_come():
    system = LinearSystem(A, B, Sensors(C[0], [0.2]), Sensors([[1]], [INPUT_SIGMA]))
    first, second = run(DynamicFilter(system), [[1], [2]], [[0.5]])
    assert first.state_sigmas.tolist() == [pytest.approx(0.2), np.inf]
    assert np.isfinite(second.state_sigmas).all()


def test_an_unobservable_system_is_refused():
    system = LinearSystem(np.eye(2), B, Sensors([[1, 1]], [0.2]), Sensors([[1]], [0.3]))
    with pytest.raises(InputError, match="leave 1 of its states"):
        reconcile_horizon(system, np.ones((30, 1)), np.ones((29, 1)))


@pytest.mark.parametrize("stop", [0, 1, 5])
def test_a_restored_filter_continues_exactly(stop):
    _, outputs, inputs = simulate(8, 2)
    first, second, steps = (
        DynamicFilter(SYSTEM),
        DynamicFilter(SYSTEM),
        list(zip(outputs, [None, *inputs], strict=True)),
    )
    for step in steps[:stop]:
        first.update(*step)
    second.restore(json.loads(json.dumps(first.state(), allow_nan=False)))
    for step in steps[stop:]:
        assert (first.update(*step).states == second.update(*step).states).all()


@pytest.mark.parametrize("noise", [[[1, 2], [2, 1]], [1, 0], [1, -1], [1, np.nan], [1]])
def test_an_invalid_covariance_is_refused(noise):
    with pytest.raises(InputError, match="covariance"):
        Sensors(C, noise)
