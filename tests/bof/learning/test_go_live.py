"""A crew offsets most of each surplus off the record, and then starts to follow the set-points."""

import json

import numpy as np
import pytest

from bof import Converter, Plant, check_heat
from bof.runs import replay
from tests.bof.vessels import HEAT, blow, vessel

TRUTH = vessel()
USUAL_ORE_T = TRUTH.propose(HEAT, as_charged=True).ore_t


def varied(random):
    return HEAT.changed(
        scrap_t=random.normal(16, 1.5),
        hot_metal_temperature_c=random.normal(1350, 20),
        hot_metal_si_pct=random.normal(0.45, 0.06),
    )


def as_steered(heat, random, offset=0.7, level_c=0):
    """The crew's own ore and oxygen, and an end point that has lost heat which no record shows."""
    surplus_c = TRUTH.predict(heat.changed(ore_t=USUAL_ORE_T)).end_temperature_c - 1650
    hidden_c = offset * surplus_c + level_c
    ore_t = USUAL_ORE_T + (surplus_c - hidden_c) / 45 + random.normal(0, 0.3)
    end = TRUTH.predict(heat.changed(ore_t=ore_t))
    reading_c = end.end_temperature_c - hidden_c + random.normal(0, 5)
    return heat.changed(ore_t=ore_t, oxygen_nm3=end.oxygen_nm3 + random.normal(0, 60), end_temperature_c=reading_c)


def after(heats):
    converter = Converter()
    for heat in heats:
        converter.record(heat)
    return converter


def steered_history(count=200, **crew):
    random = np.random.default_rng(1)
    return [as_steered(varied(random), random, **crew) for _ in range(count)]


@pytest.fixture(scope="module")
def taught():
    return after(steered_history())


def follow(converter, heats):
    random = np.random.default_rng(2)
    misses = []
    for _ in range(heats):
        heat = blow(converter, TRUTH, varied(random), random)
        misses.append(heat.end_temperature_c - 1650)
        converter.record(heat)
    return np.array(misses)


def ore_per_tonne_of_scrap(converter, pick=lambda proposal: proposal, scrap_t=15):
    less, usual = (pick(converter.propose(HEAT.changed(scrap_t=t), as_charged=True)).ore_t for t in (scrap_t, 16))
    return (less - usual) / (16 - scrap_t)


def test_the_set_points_keep_the_physical_gain_and_the_forecast_has_the_crews(taught):
    physical = ore_per_tonne_of_scrap(TRUTH)
    assert ore_per_tonne_of_scrap(taught) == pytest.approx(physical, rel=0.15)
    assert ore_per_tonne_of_scrap(taught, lambda one: one.as_steered) == pytest.approx(0.3 * physical, rel=0.3)


def test_a_history_says_how_much_it_explains_and_then_that_it_is_followed(taught):
    found = taught.steering()
    assert found.explained == pytest.approx(0.3, abs=0.1)
    assert f"explain {100 * found.explained:.0f} ±" in found.text and "not being followed" in found.text
    live = taught.copy()
    follow(live, 1)
    assert not live.steering().followed
    follow(live, 5)
    assert "are being followed" in live.steering().text
    assert live.propose(HEAT).steered is None


def test_a_clean_history_has_no_forecast_beside_its_set_points():
    rows = [step.row() for step in replay(steered_history(80, offset=0))]
    assert all(row["ore_as_steered_t"] == row["ore_proposed_t"] for row in rows)
    assert all(row["oxygen_as_steered_nm3"] == row["oxygen_proposed_nm3"] for row in rows)


def test_a_crew_that_cooled_every_heat_is_caught_up_with_in_a_few():
    misses = follow(after(steered_history(level_c=60)), 20)
    assert misses[:2].mean() == pytest.approx(60, abs=20)
    assert np.sqrt(np.mean(misses[4:] ** 2)) < 15


def test_set_points_that_were_issued_count_as_followed_whatever_would_be_proposed_now(taught):
    told, untold, random = taught.copy(), taught.copy(), np.random.default_rng(3)
    other = vessel(heat_loss_mj_per_t=130, oxygen_efficiency_pct=97)
    for heat in (varied(random) for _ in range(4)):
        told.record(blow(other, TRUTH, heat), issued=other.propose(heat, as_charged=True))
        untold.record(blow(other, TRUTH, heat))
    assert (told.steering().followed, untold.steering().followed) == (True, False)


def test_a_saved_state_goes_live_exactly_as_the_converter_does(taught):
    live = taught.copy()
    follow(live, 1)
    twin = Converter.from_state(Plant(), json.loads(json.dumps(live.state())))
    assert twin.propose(HEAT) == live.propose(HEAT)
    assert follow(twin, 5).tolist() == follow(live, 5).tolist()


def test_a_steered_heat_is_not_called_inconsistent_for_its_steering(taught):
    assert check_heat(taught, as_steered(HEAT.changed(scrap_t=12), np.random.default_rng(4))).consistent


@pytest.mark.parametrize("change", [{"scrap_t": 0}, {"scrap_t": 32}, {"hot_metal_c_pct": 3.5}, {"lime_t": 9}])
def test_beyond_the_range_seen_the_textbook_applies_and_the_input_is_named(taught, change):
    def moved_c(converter):
        return converter.predict(HEAT.changed(**change)).end_temperature_c - converter.predict(HEAT).end_temperature_c

    assert moved_c(taught) == pytest.approx(moved_c(TRUTH), rel=0.1)
    assert [note.column for note in taught.propose(HEAT.changed(**change)).notes if "beyond" in note.text] == [*change]


def test_a_converter_that_has_had_no_end_temperature_says_so():
    converter = after(heat.changed(end_temperature_c=None) for heat in steered_history(3))
    assert "no end temperature" in converter.propose(HEAT).status
    assert "never been given an end temperature" in converter.steering().text
    converter.record(steered_history(1)[0])
    assert converter.propose(HEAT).status == "ok"


def test_a_retired_parameter_is_accepted_with_a_note_and_changes_nothing(caplog):
    plant = Plant(parameters={"heat_carryover": {"value": 0.5, "sigma": 0}})
    converter = Converter(plant)
    converter.freeze("recent_ore_heat_mj_per_kg", 1)
    converter.reset("steel_carryover")
    assert "heat_carryover is retired" in plant.notes[0] and "steel_carryover is retired" in caplog.text
    assert converter.propose(HEAT) == Converter().propose(HEAT)
