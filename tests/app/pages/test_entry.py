from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adaptation import InputError
from app.pages.entry import as_typed, parse
from app.pages.markup import amount, tag


@pytest.mark.parametrize(
    ("column", "typed", "value"),
    [
        ("end_c_pct", "0.045", 0.045),
        ("end_c_pct", " 0,045 ", 0.045),
        ("end_c_pct", ".045", 0.045),
        ("ore_t", "1,250", 1.25),
        ("oxygen_nm3", "6,240", 6240),
        ("oxygen_nm3", "13 020", 13020),
        ("oxygen_nm3", "6240,5", 6240.5),
        ("end_temperature_c", "1,650", 1650),
        ("start_time", "2026-03-01 14:30", datetime(2026, 3, 1, 14, 30)),
        ("heat_id", " 007 ", "007"),
        ("ore_t", "", None),
    ],
)
def test_typed_text_is_read_as_the_operator_meant_it(column, typed, value):
    assert parse(column, typed) == value


@pytest.mark.parametrize("typed", ["12o", "nan", "inf", "1e999", "1.2.3", "1 2", "1_000", "2 t", "9" * 400])
def test_anything_else_is_refused_by_name(typed):
    with pytest.raises(InputError, match=r"^Ore: .* is not a number"):
        parse("ore_t", typed)


@given(st.floats(0, 1e6), st.sampled_from(["ore_t", "oxygen_nm3", "end_c_pct"]))
def test_a_value_put_in_a_field_reads_back(value, column):
    assert parse(column, as_typed(value)) == pytest.approx(value, rel=1e-9)


def test_text_and_attributes_are_escaped_but_markup_is_not():
    assert tag("p", tag("b", "<i>"), title='"><x>') == '<p title="&quot;&gt;&lt;x&gt;"><b>&lt;i&gt;</b></p>'


def test_a_change_too_small_to_show_has_no_sign():
    assert [amount("ore_t", change, signed=True) for change in (-0.001, -0.25)] == ["0.00 t", "−0.25 t"]
