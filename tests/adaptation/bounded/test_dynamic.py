"""Chapters 3 and 4 of Alhaj Dibo 2005. It gives the faults' times but not their sizes or the inputs."""

import numpy as np
import pytest

from adaptation import InputError
from adaptation.bounded import DynamicSystem, Interval, IntervalObserver, ParityTest
from tests.adaptation.bounded.systems import RESONANT, SIX_SENSORS, SQUARE, TALL, WIDE, draw, dynamic_failures, follow


@pytest.mark.parametrize(
    ("system", "steps", "faults"),
    [
        (SQUARE, 100, [(0, 20, 30, 3), (1, 50, 60, 3), (2, 70, 80, 3)]),
        (WIDE, 100, [(0, 20, 30, 3), (1, 50, 60, 3)]),
        (TALL, 100, [(0, 20, 30, 3), (1, 50, 60, 3), (4, 70, 80, 3)]),
        (RESONANT, 700, [(0, 50, 100, 15), (1, 600, 650, 30)]),
    ],
    ids=["square", "wide", "tall", "resonant"],
)
def test_faults_are_isolated_at_every_step_and_the_state_stays_enclosed(system, steps, faults):
    for step, (truth, faulty, seen) in enumerate(follow(np.random.default_rng(2), system, steps, faults)):
        assert (step, seen.suspects, seen.consistent) == (step, faulty, not faulty)
        assert seen.state.contains(truth).all()
    assert (seen.state.radius < 0.1 * np.abs(truth).max() + 0.2).all()


@pytest.mark.parametrize("system", [SQUARE, WIDE, TALL, RESONANT], ids=["square", "wide", "tall", "resonant"])
def test_healthy_runs_raise_no_alarm_and_enclose_the_state(system):
    assert dynamic_failures(np.random.default_rng(3), system, draws=250) == 0


def test_spare_sensors_isolate_a_fault_in_the_very_first_readings():
    ((truth, _, seen),) = follow(np.random.default_rng(4), TALL, 1, [(3, 0, 0, 10)])
    assert seen.suspects == (3,) and seen.state.contains(truth).all()


def test_noise_disturbance_and_missing_readings_widen_the_enclosure_by_their_bounds():
    one = Interval.of([[1]])
    observer = IntervalObserver(DynamicSystem(one, one, one, Interval.of(-1, 1), Interval.of(-0.5, 0.5)))
    observer.step([10], [2])
    seen = observer.step([np.nan], [0])
    assert seen.consistent and (seen.state.low[0], seen.state.high[0]) == pytest.approx((10.5, 13.5))


def test_the_wrong_number_of_readings_is_refused():
    with pytest.raises(InputError, match="2 given for 3 sensors"):
        IntervalObserver(SQUARE).step([1, 2], [0])


def test_parity_detects_the_faults_of_3_4_5_and_nothing_else():
    directions = np.zeros((2, 6, 3))
    directions[0, [0, 3, 5], [1, 0, 2]] = -0.15, -0.2, -0.14
    directions[1, [1, 2, 4], [0, 2, 1]] = 0.1, 0.1, 0.3
    parity, rng = ParityTest(SIX_SENSORS, directions), np.random.default_rng(5)
    for step in range(2000):
        matrix = SIX_SENSORS + np.tensordot(draw(rng, Interval.of([-1, -1], 1)), directions, 1)
        fault = 3.0 * np.array([20 <= step <= 30, 50 <= step <= 60, 70 <= step <= 80, 0, 0, 0])
        residuals = parity.residuals(matrix @ rng.uniform(-1, 1, 3) + fault)
        assert residuals.low.shape == (3,)
        assert residuals.contains(0).all() != fault.any(), step


def test_parity_applies_to_the_window_of_a_dynamic_system():
    system = DynamicSystem(
        Interval.around([[0.8, 0.2], [0, 0.5]], [[0.02, 0], [0, 0]]), Interval.of([[0], [1]]), Interval.of([[1, 0]])
    )
    rng = np.random.default_rng(6)
    parity = ParityTest.of(system.window([[0], [0]], np.zeros((3, 1))).matrix)
    for _ in range(50):
        state, inputs, readings = rng.uniform(-1, 1, 2), rng.uniform(-1, 1, (3, 1)), []
        for applied in inputs:
            readings.append(state[:1])
            state = draw(rng, system.transition) @ state + system.control.centre @ applied
        assert parity.residuals(system.window(inputs[:2], readings).right_side).contains(0).all()
        readings[2] = readings[2] + 0.3
        assert not parity.residuals(system.window(inputs[:2], readings).right_side).contains(0).all()


def test_parity_needs_redundancy():
    with pytest.raises(InputError, match="more readings than unknowns"):
        ParityTest(np.eye(2), [])
