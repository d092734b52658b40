import operator
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from adaptation import InputError
from adaptation.bounded import Interval, Sensor
from tests.adaptation.bounded.systems import METERS

numbers = st.floats(-1e6, 1e6).filter(lambda number: number == 0 or abs(number) > 1e-30)
triples = st.lists(numbers, min_size=3, max_size=3).map(sorted)


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv])
@given(first=triples, second=triples)
def test_arithmetic_encloses_the_exact_rational_result(operation, first, second):
    result = operation(Interval.of(first[0], first[2]), Interval.of(second[0], second[2]))
    for x in first:
        for y in second:
            if y or operation is not operator.truediv:
                assert float(result.low) <= operation(Fraction(x), Fraction(y)) <= float(result.high)


@pytest.mark.parametrize(
    ("divisor", "quotient"),
    [((0, 4), (0.25, np.inf)), ((-4, 0), (-np.inf, -0.25)), ((-1, 1), (-np.inf, np.inf)), ((2, np.inf), (0, 1))],
)
def test_division_by_an_interval_that_reaches_zero_or_infinity(divisor, quotient):
    result = Interval.of(1, 2) / Interval.of(*divisor)
    assert (result.low, result.high) == pytest.approx(quotient)


def test_sensor_gives_the_ranges_of_equation_2_50():
    box = METERS.true_value([2.04, 10.64, 8.06, 14.11, 4.03])
    assert box.low == pytest.approx([1.52, 8.69, 6.54, 11.58, 3.18], abs=0.0051)
    assert box.high == pytest.approx([2.31, 13.06, 9.84, 17.40, 4.80], abs=0.0051)


def test_sensor_inverts_a_negative_reading():
    box = METERS.true_value(-1.0)[0]
    assert (box.low, box.high) == pytest.approx((-1.21 / 0.8, -1.19 / 1.2))


@pytest.mark.parametrize("high", [[3, 1], [3, np.nan]])
def test_reversed_or_missing_bounds_name_the_entry(high):
    with pytest.raises(InputError, match="entry 1: low 2"):
        Interval.of([1, 2], high)


def test_a_gain_that_may_be_zero_names_the_sensor():
    with pytest.raises(InputError, match="sensor 1"):
        Sensor(Interval.around([1, 1], [0.1, 1]), Interval.of(0))
