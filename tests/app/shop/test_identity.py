"""A heat has one identity, and one place in time."""

from datetime import UTC, datetime, timedelta, timezone

import pytest

from app.shop import Action, ConflictError, Search
from bof import Heat, Plant
from bof.model import status
from tests.app.store.runs import assert_learned, finished, planned, run_of

YEAR = timedelta(days=365)


def next_year(number, **changes):
    return finished(number + 1000, heat_id=str(number), start_time=finished(number).start_time + YEAR).changed(
        **changes
    )


def ids(shop):
    return [one.heat.heat_id for one in shop.all_heats()]


def told(shop, *heats):
    return [status(one.notes) for one in shop.record_many(heats)]


@pytest.mark.parametrize("later_first", [False, True])
def test_two_yearly_files_are_different_heats(shop, later_first):
    years = [run_of(8), [next_year(number) for number in range(1, 9)]]
    for year in years[:: -1 if later_first else 1] * 2:
        shop.record_many(year)
    assert_learned(shop, *years[0], *years[1])
    assert shop.heat("1", "3").heat == years[1][2]
    shop.apply(Action("exclude", "1", "3@2025-03-01"))
    assert_learned(shop, *years[0][:2], *years[0][3:], *years[1])


def test_a_planned_heat_inherits_nothing_from_last_year(shop):
    shop.record_many(run_of(4))
    issued = shop.issue(planned(1, start_time=next_year(1).start_time), merge=True)
    assert not issued.heat.is_finished
    assert shop.last_issued("1", "1") == issued and shop.report("1", "1@2025-03-01").issued is None
    assert shop.record(Heat(heat_id="2", end_p_pct=0.011)).outcome == "waiting"
    shop.record(next_year(2))
    assert_learned(shop, *run_of(4), next_year(2, end_p_pct=0.011))


def test_where_nothing_shows_a_reused_number_the_store_asks(shop):
    years = run_of(5, start_time=None), [next_year(number, start_time=None) for number in range(1, 6)]
    shop.record_many(years[0])
    with pytest.raises(ConflictError, match="new or a correction"):
        shop.record_many(years[1])
    for year, meant in ((years[1], "new"), (years[1], "new"), (years[0], None)):
        shop.record_many(year, meant=meant)
    assert_learned(shop, *years[0], *years[1])
    shop.record(other := finished(77, heat_id="5", start_time=None), meant="correction")
    assert_learned(shop, *years[0], *years[1][:4], other)


def test_a_restarted_counter_goes_to_the_end_and_says_so(shop):
    shop.record_many(finished(number, start_time=None) for number in (9998, 9999))
    assert "restarted after heat 9999" in told(shop, finished(1, start_time=None))[0]
    assert told(shop, finished(3, start_time=None), finished(2, start_time=None)) == ["ok", "ok"]
    assert ids(shop) == ["9998", "9999", "1", "2", "3"]


def test_a_lab_value_waits_for_its_heat(shop):
    assert shop.record(Heat(heat_id="7", end_p_pct=0.011)).review is None
    shop.record_many([Heat(heat_id="7", end_mn_pct=0.1), Heat(heat_id="8", end_p_pct=0.012)])
    assert (shop.converters(), shop.count()) == ([], 0)
    assert [one.heat.heat_id for one in shop.waiting()] == ["8", "7"]
    shop.record(finished(7, converter="B"))
    shop.withdraw("1", "8")
    assert shop.waiting() == []
    assert_learned(shop, finished(7, converter="B", end_p_pct=0.011, end_mn_pct=0.1), name="B")


def test_results_of_zero_leave_a_heat_planned(shop):
    assert shop.record(planned(1, oxygen_nm3=0, end_temperature_c=0)).stored.state == "planned"
    issued = shop.issue(Heat(heat_id="1"), merge=True)
    assert issued.oxygen_nm3 > 5000
    shop.record(finished(1))
    shop.record(planned(1, oxygen_nm3=0, slag_t=0))
    assert_learned(shop, finished(1), issued=issued)


@pytest.mark.parametrize("zone", ["Asia/Shanghai", ""])
def test_a_client_that_adds_its_offset_neither_reorders_heats_nor_invents_idle_time(shop, zone):
    shop.change_plant(plant := Plant(time_zone=zone))
    heats = run_of(6)
    for heat in heats:
        offset = timezone(timedelta(hours=8)) if heat.heat_id in "34" else None
        shop.record(heat.changed(start_time=heat.start_time.replace(tzinfo=offset)))
    assert_learned(shop, *heats, plant=plant)


def test_setting_the_zone_puts_the_stored_heats_in_order(shop):
    in_utc = finished(3, start_time=(finished(3).start_time - timedelta(hours=8)).replace(tzinfo=UTC))
    shop.record_many([*run_of(2), in_utc, finished(4), finished(5, start_time=None)])
    shop.apply(Action("lance_change", "1", "4"))
    assert ids(shop)[0] == "3"
    shop.change_plant(plant := Plant(time_zone="Asia/Shanghai"))
    shop.record(finished(6))
    lance_change = type(shop.converter("1")).log_lance_change
    assert_learned(shop, *run_of(3), lance_change, finished(4), finished(5, start_time=None), finished(6), plant=plant)
    assert shop.count(Search(since=datetime(2025, 3, 1, 0, 10, tzinfo=UTC))) == 3


@pytest.mark.parametrize("zone", ["Europe/Berlin", ""])
@pytest.mark.parametrize("as_file", [False, True])
def test_the_repeated_autumn_hour_keeps_the_heats_in_order(shop, zone, as_file):
    shop.change_plant(Plant(time_zone=zone))
    clock = [(1, 25), (2, 5), (2, 45), (2, 20), (2, 58), (3, 40)]
    heats = [finished(n, start_time=datetime(2025, 10, 26, *time)) for n, time in enumerate(clock, 1)]
    for batch in [sorted(heats, key=lambda heat: heat.start_time)] if as_file else [[heat] for heat in heats]:
        shop.record_many(batch)
    assert ids(shop) == list("123456")


@pytest.mark.parametrize("year", [2015, 2052])
@pytest.mark.parametrize("as_file", [False, True])
def test_a_mistyped_year_is_named_and_the_heat_keeps_its_place(shop, year, as_file):
    heats = run_of(5)
    heats[2] = finished(3, start_time=heats[2].start_time.replace(year=year))
    batches = [sorted(heats, key=lambda heat: heat.start_time)] if as_file else [[heat] for heat in heats]
    assert f"the year {year} looks mistyped" in " ".join(text for batch in batches for text in told(shop, *batch))
    assert_learned(shop, *heats)
    shop.record(finished(3))
    shop.record_many(heats)
    assert_learned(shop, *run_of(5))


def test_a_heat_that_lands_far_back_says_so(shop):
    shop.record_many(run_of(30)[1:28])
    early, late = told(shop, finished(1), finished(29))
    assert "far back" in early and late == "ok"
