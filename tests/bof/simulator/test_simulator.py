from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bof import Converter, InputError
from bof.plant import RESULTS
from bof.simulator import SCENARIOS, as_practised, campaign, demo, history, in_built_in_materials, simulated_plant
from bof.simulator.physics import end_point


@pytest.fixture(scope="module")
def steady():
    return list(campaign("steady", 3, 200))


def series(heats, name):
    return np.array([heat.wear[name] for heat in heats])


def test_a_seed_gives_the_same_heats_and_another_seed_or_converter_does_not():
    first = history(campaign("everything", 1, 10))
    assert first == history(campaign("everything", 1, 10))
    for other in (campaign("everything", 2, 10), campaign("everything", 1, 10, converter=2)):
        assert [heat.hot_metal_t for heat in history(other)] != [heat.hot_metal_t for heat in first]


def test_a_heat_has_the_same_luck_however_it_is_blown(steady):
    for heat in steady[:20]:
        ore_t, oxygen_nm3 = heat.practice
        plain, other = heat.blow(ore_t, oxygen_nm3), heat.blow(ore_t + 1, oxygen_nm3 - 300)
        errors_c = [blow.recorded.end_temperature_c - blow.true["end_temperature_c"] for blow in (plain, other)]
        assert errors_c[0] == pytest.approx(errors_c[1], abs=1)  # readings are whole degrees
        assert as_practised(heat, sublance=True).true == plain.true


def test_planned_heats_give_nothing_away_and_say_that_they_are_simulated(steady):
    for heat in steady[:20]:
        assert heat.planned == heat.planned.as_planned()
        assert heat.planned.heat_id.startswith("sim-")


def test_ore_and_oxygen_act_as_in_a_real_vessel(steady):
    for heat in steady[:20]:
        needed_nm3 = [heat.oxygen_needed_nm3(ore_t, 0.05) for ore_t in (1, 2)]
        ends = [heat.blow(ore_t, oxygen_nm3).true for ore_t, oxygen_nm3 in zip((1, 2), needed_nm3, strict=True)]
        assert [end["end_c_pct"] for end in ends] == pytest.approx([0.05, 0.05], rel=1e-6)
        capacity_gj_per_c = 0.00082 * ends[0]["steel_t"] + 0.00204 * ends[0]["slag_t"]
        assert 4.0 < (ends[0]["end_temperature_c"] - ends[1]["end_temperature_c"]) * capacity_gj_per_c < 6.2
        # 90 % hematite holds 189 Nm³ a tonne, less what its gangue takes into the slag as iron oxide.
        assert 165 < needed_nm3[0] - needed_nm3[1] < 205


@given(ore_t=st.floats(0, 16), oxygen_nm3=st.floats(5000, 13000), position=st.integers(0, 199))
def test_any_blow_has_a_physical_end_point(steady, ore_t, oxygen_nm3, position):
    heat = steady[position]
    end, further = heat.blow(ore_t, oxygen_nm3).true, heat.blow(ore_t, oxygen_nm3 + 100).true
    assert all(end[name] > 0 for name in RESULTS)
    assert further["end_c_pct"] < end["end_c_pct"]
    assert further["end_temperature_c"] > end["end_temperature_c"]
    assert end["steel_t"] < heat.planned.hot_metal_t + sum(heat.planned.materials_t.values()) + ore_t


def test_readings_scatter_as_the_plant_says_they_do(steady):
    outcomes = [as_practised(heat) for heat in steady]
    for name in ("end_temperature_c", "end_c_pct", "steel_t", "oxygen_nm3"):
        sensor = simulated_plant().sensors[name]
        scores = [(one.recorded.get(name) - one.true[name]) / sensor.sigma_at(one.true[name]) for one in outcomes]
        assert np.std(scores) == pytest.approx(1, abs=0.15)
        assert abs(np.mean(scores)) < 0.25


def test_the_model_cannot_match_the_truth_even_with_the_true_wear_and_no_noise(steady):
    converter, misses_c = Converter(simulated_plant(), "none"), []
    for name, value in steady[0].wear.items():
        converter.freeze(name, value)
    for heat in steady[:30]:
        charge = {name: value for name, value in heat.planned.row().items() if name.endswith("_t") or "metal" in name}
        true = end_point(charge | heat.wear, end_c_pct=heat.planned.aim_c_pct)
        misses_c.append(true["end_temperature_c"] - converter.predict(heat.planned).end_temperature_c)
    assert 1 < np.std(misses_c) < 10


def test_wear_raises_the_heat_loss_and_a_new_part_undoes_its_own(steady):
    assert np.ptp(series(steady, "heat_loss_mj_per_t")) == 0
    heats = list(campaign("reline", 3, 240))
    steps = np.diff(series(heats, "heat_loss_mj_per_t"))
    assert np.flatnonzero(steps < 0).tolist() == [119]
    assert heats[120].planned.lining_age == 1
    new_lances = [position for position, heat in enumerate(heats[1:]) if heat.planned.lance_age == 1]
    assert len(new_lances) >= 3
    assert np.flatnonzero(np.diff(series(heats, "post_combustion_pct")) < 0).tolist() == new_lances


def cooling_c(scenario, steady):
    """How much colder each heat ends than the very same heat of the steady scenario."""
    other = list(campaign(scenario, 3, len(steady)))
    ends = [[heat.blow(*heat.practice).true["end_temperature_c"] for heat in heats] for heats in (steady, other)]
    return np.subtract(*ends), other


def test_a_scrap_change_cools_the_heats_from_halfway(steady):
    colder_c, _ = cooling_c("scrap-change", steady)
    assert not colder_c[:100].any()
    assert colder_c[100:115].mean() > 5


def test_a_stop_cools_the_next_heat_and_less_the_one_after(steady):
    colder_c, heats = cooling_c("idle", steady)
    hours = [(b.planned.start_time - a.planned.start_time).total_seconds() / 3600 for a, b in pairwise(heats)]
    stops = np.flatnonzero(np.array(hours[:-1]) > 2) + 1
    assert np.median(colder_c[stops]) > 1.5 * np.median(colder_c[stops + 1]) > 10


def test_faulty_sensors_misread_the_same_metal(steady):
    faulty = list(campaign("sensor-faults", 3, 200))
    readings_c = [[heat.planned.hot_metal_temperature_c for heat in heats] for heats in (faulty, steady)]
    assert np.subtract(*readings_c).tolist() == [0] * 100 + [20] * 100
    shares = [heats[-1].blow(2, 9000).true["oxygen_nm3"] for heats in (steady, faulty)]
    assert shares[0] / shares[1] == pytest.approx(1.02, abs=0.001)


def test_messy_records_hold_gaps_typing_errors_and_late_results_about_the_same_heats(steady):
    clean = [as_practised(heat) for heat in steady]
    messy = [as_practised(heat) for heat in campaign("messy-records", 3, 200)]
    assert [one.true for one in messy] == [one.true for one in clean]
    right, written = (pd.DataFrame(one.recorded.row() for one in both)[list(RESULTS[:6])] for both in (clean, messy))
    assert 0.02 < written.isna().mean(axis=None) < 0.06
    assert 0 < ((written != right) & written.notna()).mean(axis=None) < 0.02
    late = [one for one in messy if one.lab_late_by_heats]
    assert 15 < len(late) < 45
    assert all(one.at_turndown.end_p_pct is None for one in late)
    assert all(one.at_turndown.end_temperature_c == one.recorded.end_temperature_c for one in late)


def test_a_dip_sees_the_bath_before_the_end_and_stays_in_the_record(steady):
    heat = steady[0]
    ore_t, oxygen_nm3 = heat.practice
    dipped = heat.dip(0.5, 0.88 * oxygen_nm3)
    recorded = heat.blow(ore_t, oxygen_nm3, dipped).recorded
    assert not dipped.is_finished
    assert recorded.sublance_c_pct > 2 * recorded.end_c_pct
    assert recorded.trim_ore_t == pytest.approx(ore_t - 0.5)
    for totals in ((0.4, oxygen_nm3), (ore_t, 0.5 * oxygen_nm3)):
        with pytest.raises(InputError, match="less than what had gone in"):
            heat.blow(*totals, dipped)


def test_results_still_at_the_lab_are_not_in_the_history(steady):
    late = [replace(heat, recorder=replace(heat.recorder, lab_late_by_heats=2)) for heat in steady[:4]]
    assert [heat.end_c_pct is None for heat in history(late)] == [False, False, True, True]


def test_the_demo_is_labelled_and_ready_to_propose():
    shown = demo(heats=20, planned=2)
    assert shown.plant.simulated
    assert [heat.start_time for heat in shown.history] == sorted(heat.start_time for heat in shown.history)
    assert [heat.converter for heat in shown.planned] == ["1", "1", "2", "2"]
    assert all(Converter(shown.plant).propose(heat).oxygen_nm3 > 0 for heat in shown.planned)


def test_merging_the_scraps_keeps_their_weight(steady):
    heat = steady[0].planned
    merged = in_built_in_materials(heat)
    assert sum(merged.materials_t.values()) == pytest.approx(sum(heat.materials_t.values()))
    assert Converter().propose(merged, as_charged=True).status == "ok"


def test_bad_requests_are_refused_at_once(steady):
    with pytest.raises(InputError, match=", ".join(SCENARIOS)):
        campaign("calm")
    with pytest.raises(InputError, match="seed of 0 or more"):
        campaign("wear", seed=-1)
    for ore_t, oxygen_nm3 in ((-1, 9000), (1, 0), (np.nan, 9000), (1, np.inf), (1, 1e7), (5000, 9000)):
        with pytest.raises(InputError, match=r"ore and oxygen"):
            steady[0].blow(ore_t, oxygen_nm3)
