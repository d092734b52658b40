"""Chapter 2 of Alhaj Dibo 2005."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from adaptation import InputError
from adaptation.bounded import Interval, LinearBalances, Signatures
from adaptation.bounded.residuals import eliminate
from tests.adaptation.bounded.systems import FLOWS, METERS, UNCERTAIN_FLOWS, static_failures

FAULTY = METERS.true_value([2.04, 10.64, 8.06, 14.11, 4.03])  # (2.49)
UNCERTAIN_FAULTY = METERS.true_value([2.04, 11.43, 8.04, 13.93, 4.20])  # (2.94)


def ends(interval):
    return np.stack([interval.low, interval.high], axis=-1)


def without_second(box):
    return box.replaced(1, Interval.unbounded(()))


def test_residuals_are_those_of_equation_2_51():
    printed = {
        (-1, -1, 1, 0, 0): (-8.83, -0.37),
        (-1, -2, 0, 1, 0): (-16.85, -1.50),
        (1, -1, 0, 0, 1): (-8.35, -1.58),
        (0, 1, 1, -1, 0): (-2.17, 11.31),
        (0, -2, 1, 0, 1): (-16.39, -2.74),
        (0, -3, 0, 1, 1): (-24.41, -3.87),
        (1, 0, -2, 1, 0): (-6.57, 6.62),
        (2, 0, -1, 0, 1): (-3.61, 2.88),
        (-3, 0, 0, 1, -2): (-4.95, 6.46),
        (0, 0, 3, -2, 1): (-11.99, 11.15),
    }
    signatures = Signatures(FLOWS, depth=2)
    residuals = signatures.residuals(FAULTY)
    assert len(residuals.low) == len(printed)
    for row, expected in printed.items():
        (ours,) = np.flatnonzero(((signatures.balances.magnitude > 0) == np.not_equal(row, 0)).all(axis=1))
        scale = np.dot(row, row) / (signatures.balances.centre[ours] @ row)
        assert ends(residuals[ours] * scale) == pytest.approx(expected, abs=0.011)


def test_residuals_are_those_of_equation_2_96():
    first, second, third = (UNCERTAIN_FLOWS[row] for row in range(3))
    pairs = [(second, first), (third, first), (second, third)]
    rows = [first, second, third, *(eliminate(*pair, column) for column in (0, 1) for pair in pairs)]
    printed = [
        # The paper has -0.33 here, a misprint: its own figures give -0.95 (1.525 + 9.35) + 1.05 × 9.8125 = -0.03.
        (-10.98, -0.03),
        (-20.13, -1.50),
        (-9.90, -1.56),
        (-18.06, 5.91),
        (-21.05, -1.49),
        (-30.81, -2.62),
        (-10.07, 9.78),
        (-5.22, 4.40),
        (-7.43, 7.95),
    ]
    # The paper rounds the readings' ranges to two decimals before it multiplies them.
    assert np.array([ends(row @ UNCERTAIN_FAULTY) for row in rows]) == pytest.approx(np.array(printed), abs=0.025)


def test_the_last_residual_of_2_96_is_wider_than_it_need_be():
    """Eliminating two values depends on the order. The paper's row gives the paper's range, and ours lies inside."""
    printed_row = Interval.of([0, 0, 2.14, -3.61, 1], [0, 0, 4.78, -1.26, 1])
    assert ends(printed_row @ UNCERTAIN_FAULTY) == pytest.approx([-44.72, 37.45], abs=0.1)
    first, second, third = (UNCERTAIN_FLOWS[row] for row in range(3))
    row = eliminate(eliminate(third, first, 0), eliminate(second, first, 0), 1)
    assert (printed_row + Interval.of(-1e-9, 1e-9)).contains(ends(row).T).all()


@pytest.mark.parametrize(("matrix", "box"), [(FLOWS, FAULTY), (UNCERTAIN_FLOWS, UNCERTAIN_FAULTY)])
def test_signature_distances_point_to_the_second_meter(matrix, box):
    assert Signatures(matrix, depth=2).distances(box) == pytest.approx([2.24, 1, 2.65, 2.65, 2.24], abs=0.005)


@pytest.mark.parametrize(("matrix", "box"), [(FLOWS, FAULTY), (UNCERTAIN_FLOWS, UNCERTAIN_FAULTY)])
def test_leaving_one_out_isolates_the_second_meter(matrix, box):
    diagnosis = LinearBalances(matrix).diagnose(box, measured=range(5))
    assert not diagnosis.consistent
    assert [suspect.index for suspect in diagnosis.suspects] == [1]
    assert METERS.reading(diagnosis.suspects[0].bounds).high[1] < 10.64


def test_inner_box_is_that_of_equation_2_55():
    inner = LinearBalances(FLOWS).inner_box(without_second(FAULTY), free=[0, 1])
    printed = [[1.52, 2.31], [5.49, 6.32], [7.02, 8.64], [12.51, 14.96], [3.18, 4.80]]
    assert ends(inner) == pytest.approx(np.array(printed), abs=0.011)


def test_inner_box_with_interval_coefficients_is_as_large_as_that_of_2_99():
    inner = LinearBalances(UNCERTAIN_FLOWS).inner_box(without_second(UNCERTAIN_FAULTY), free=[0, 1])
    assert inner.radius[:2].prod() == pytest.approx(0.2723 * 0.2726, rel=0.03)


def test_inner_box_is_no_guarantee():
    """The paper calls the readings (2.57) faulty because x2 misses the inner box. This state fits them all."""
    box, state = METERS.true_value([2.04, 8.05, 8.06, 14.11, 4.03]), np.array([2.25, 6.75, 9, 15.75, 4.5])
    assert not (FLOWS @ state).any() and box.contains(state).all()
    assert not LinearBalances(FLOWS).inner_box(without_second(box), free=[0, 1]).contains(state).all()
    assert LinearBalances(FLOWS).narrow(box, range(5)).contains(state).all()


def test_inner_box_needs_values_that_determine_the_rest():
    assert LinearBalances(FLOWS).inner_box(FAULTY, free=[0, 1]) is None
    with pytest.raises(InputError, match="as many free values"):
        LinearBalances(FLOWS).inner_box(without_second(FAULTY), free=[0])


def test_hull_with_interval_coefficients_is_reached_by_their_corners():
    box = without_second(UNCERTAIN_FAULTY)
    uncertain = UNCERTAIN_FLOWS.radius > 1e-9
    reached = []
    for signs in product((-1, 1), repeat=uncertain.sum()):
        matrix = FLOWS.copy()
        matrix[uncertain] += UNCERTAIN_FLOWS.radius[uncertain] * signs
        for direction in (1, -1):
            best = linprog(direction * np.eye(5)[1], A_eq=matrix, b_eq=np.zeros(3), bounds=ends(box))
            reached.append(best.x[1])
    hull = LinearBalances(UNCERTAIN_FLOWS).narrow(box, [1])
    assert ends(hull[1]) == pytest.approx([min(reached), max(reached)], abs=1e-6)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_verdict_is_sharp_in_any_unit(unit):
    node = LinearBalances([[1, 1, -1]])
    assert node.narrow(Interval.of([0.1, 0.1, 0.3], [0.1, 0.2, 0.5]) * unit) is not None
    assert node.narrow(Interval.of([0.1, 0.1, 0.30001], [0.1, 0.2, 0.5]) * unit) is None


def test_exact_values_are_checked_too():
    node = LinearBalances([[1, 1, -1]])
    assert node.narrow(Interval.of([0.1, 0.2, 0.3])) is not None
    assert node.narrow(Interval.of([0.1, 0.2, 0.31])) is None


def test_two_faults_leave_no_single_suspect():
    diagnosis = LinearBalances([[1, -1, 0, 0], [0, 0, 1, -1]]).diagnose(Interval.around([1, 2, 3, 4], 0.1), range(4))
    assert not diagnosis.consistent and diagnosis.suspects == ()


def test_the_smallest_fault_comes_first():
    diagnosis = LinearBalances([[1, -1]]).diagnose(Interval.around([10, 14], [0.5, 1.5]), range(2))
    assert [suspect.index for suspect in diagnosis.suspects] == [1, 0]
    assert [suspect.excess for suspect in diagnosis.suspects] == pytest.approx([2 / 1.5, 2 / 0.5])


@pytest.mark.parametrize("matrix", [FLOWS, UNCERTAIN_FLOWS])
def test_healthy_readings_raise_no_alarm_and_enclose_the_truth(matrix):
    assert static_failures(np.random.default_rng(1), matrix, draws=500) == 0
