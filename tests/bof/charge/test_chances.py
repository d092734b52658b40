import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from bof.charge.chances import normal_rectangle

limits = st.lists(st.floats(-8, 8) | st.just(0.0), min_size=2, max_size=2).map(sorted).map(np.array)


@given(limits, limits, st.floats(-0.99, 0.99))
def test_the_chance_of_both_equals_the_integral_of_the_density(first, second, correlation):
    def slice_at(x):
        inside = stats.norm.cdf(second, correlation * x, np.sqrt(1 - correlation**2))
        return stats.norm.pdf(x) * (inside[1] - inside[0])

    expected = integrate.quad(slice_at, *first, points=np.linspace(*first, 9), epsabs=1e-10)[0]
    assert normal_rectangle(first, second, correlation) == pytest.approx(expected, abs=1e-7)
