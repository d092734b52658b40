import json

import numpy as np
import pytest

from adaptation import InputError, Observations, PageHinkley, Prior, balance_residuals, isolate_drift, signature_table
from tests.adaptation.paper_models import RANGES_6_5, SEVEN, SEVEN_NOMINAL, readings_of_6_4, true_states

PRIOR = Prior(SEVEN_NOMINAL, SEVEN_NOMINAL / 10)


def changes(detector, values):
    return [change for value in values if (change := detector.update(value))]


@pytest.mark.parametrize("size", [2, -2])
def test_page_hinkley_dates_and_sizes_a_step_either_way(size):
    values = np.random.default_rng(0).normal(size=150) + size * (np.arange(150) >= 100)
    first = changes(PageHinkley.with_false_alarms(one_in=5000, jump=2), values)[0]
    assert abs(first.began - 100) <= 3
    assert 100 <= first.detected < 110
    assert first.size == pytest.approx(size, abs=1)


@pytest.mark.parametrize("jump", [0.5, 1, 2])
def test_page_hinkley_raises_false_alarms_at_its_stated_rate(jump):
    values = np.random.default_rng(0).normal(size=200_000).tolist()
    assert len(changes(PageHinkley.with_false_alarms(200, jump), values)) == pytest.approx(1000, rel=0.1)


def test_a_missing_value_passes_the_time_and_nothing_else():
    (change,) = changes(PageHinkley(jump=1, threshold=4), [0, 3, np.nan, 3])
    assert (change.began, change.detected, change.size) == (1, 3, 3)


def test_a_restored_detector_continues_exactly():
    values = np.random.default_rng(1).normal(0.4, size=300)
    first, second = PageHinkley(1, 4), PageHinkley(1, 4)
    changes(first, values[:101])
    second.restore(json.loads(json.dumps(first.state())))
    assert changes(first, values[101:]) == changes(second, values[101:]) != []


def test_the_residual_alarms_of_6_4_1_1_have_the_signature_of_a1():
    residuals = balance_residuals(SEVEN, readings_of_6_4({"a1": 0.3}, seed=0), Prior(SEVEN_NOMINAL, 0)).normalised()
    alarms = {
        name: found[0]
        for name, series in zip(SEVEN.equations, residuals.T, strict=True)
        if (found := changes(PageHinkley.with_false_alarms(10_000), series))
    }
    assert [name for name, signature in signature_table(SEVEN).items() if signature == tuple(alarms)] == ["a1"]
    assert all(alarm.detected > 70 for alarm in alarms.values())


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("drifts", [{}, {"a1": 0.3}, {"a1": 0.3, "a5": 15}])
def test_the_bank_names_what_drifted_and_no_more(drifts, seed):
    (best,) = isolate_drift(SEVEN, readings_of_6_4(drifts, seed), PRIOR)
    assert best.shifts.keys() == drifts.keys()
    assert all(shift > 0 for shift in best.shifts.values())
    if "a1" in drifts:
        # Over the last 25 of its 130 observations, a ramp averages 0.91 of its end.
        assert best.shifts["a1"] == pytest.approx(0.91 * drifts["a1"], abs=3 * best.shift_sigmas["a1"])


def test_the_bank_names_both_parameters_when_the_data_cannot_choose():
    state = true_states(SEVEN, [SEVEN_NOMINAL + 2 * np.eye(7)[6]], RANGES_6_5, np.random.default_rng(0))
    one_point = Observations(state, 0.01)
    explanations = isolate_drift(SEVEN, one_point, PRIOR, ["a6", "a7"])
    assert {tuple(explanation.shifts) for explanation in explanations} == {("a6",), ("a7",)}


def test_an_unknown_candidate_is_named():
    with pytest.raises(InputError, match="a9"):
        isolate_drift(SEVEN, readings_of_6_4({}, 0), PRIOR, ["a9"])
