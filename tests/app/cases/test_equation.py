import contextlib
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adaptation import InputError
from app.cases.equation import MAX_DEPTH, MAX_LENGTH, parse_equation

VALUES = {"x": 1.5, "y_2": -0.25, "yield": 3.0, "ρ": 7.0}


def value_of(text):
    return float(parse_equation(text, VALUES).evaluate(VALUES))


def _grow(terms):
    """Pairs of a text and its value, worked out here and not by the parser."""
    return st.one_of(
        st.builds(lambda a, b: (f"({a[0]}) + {b[0]}", a[1] + b[1]), terms, terms),
        st.builds(lambda a, b: (f"{a[0]}-({b[0]})", a[1] - b[1]), terms, terms),
        st.builds(lambda a, b: (f"({a[0]})*({b[0]})", a[1] * b[1]), terms, terms),
        st.builds(lambda a, b: (f"({a[0]}) / (1 + ({b[0]})^2)", a[1] / (1 + b[1] ** 2)), terms, terms),
        terms.map(lambda a: (f"exp(-({a[0]})**2)", math.exp(-(a[1] ** 2)))),
        terms.map(lambda a: (f"log(sqrt(2 + ({a[0]})^2))", math.log(2 + a[1] ** 2) / 2)),
    )


LEAVES = st.sampled_from(list(VALUES.items())) | st.floats(0, 10).map(lambda number: (repr(number), number))


@settings(max_examples=200)
@given(st.recursive(LEAVES, _grow, max_leaves=8))
def test_an_expression_has_its_arithmetic_value(pair):
    assert value_of(pair[0]) == pytest.approx(pair[1], rel=1e-9, abs=1e-9)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("8 / 4 / 2", 1),
        ("8 - 4 - 2", 2),
        ("1 + 2 * 3", 7),
        ("2 × 3 − 1 = .5e1 - 1.", 1),
        ("9^9^9^9", math.inf),
        ("+".join(["1"] * 1500), 1500),
    ],
    ids=lambda given: str(given)[:20],
)
def test_precedence_is_that_of_mathematics(text, value):
    assert value_of(text) == value


@settings(max_examples=500)
@given(st.text() | st.lists(st.sampled_from([*"x()+-*/^=.,e1 [_", "exp", "log(", "**"])).map("".join))
def test_any_text_is_read_or_refused_with_a_message(text):
    with contextlib.suppress(InputError):
        assert isinstance(value_of(text), float)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x + Yield", r"column 5: unknown name Yield \(is it yield\?\)"),
        ("abs(x)", "abs is not a function. The functions are exp, log, sqrt"),
        ("__import__('os')", "not a function"),
        ("x.real", "found '.'"),
        ("x[0]", r"found '\['"),
        ("x if x else 1", "found 'if'"),
        ("x(1 + x)", r"Write \* to multiply"),
        ("2x", "expected an operator"),
        ("0,5 * x", "decimals with a point"),
        ("x = 1 = 2", "found '='"),
        ("(x", "found the end"),
        ("", "found the end"),
        ("1e999", "too large"),
        ("(" * (MAX_DEPTH + 1) + "x" + ")" * (MAX_DEPTH + 1), "nested"),
        ("-" * 3000 + "x", "nested"),
        ("x^" * 1000 + "x", "nested"),
        ("x" + " " * MAX_LENGTH, "limit"),
    ],
    ids=lambda given: given[:20],
)
def test_whatever_is_not_arithmetic_is_refused_with_its_place(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_equation(text, VALUES)
