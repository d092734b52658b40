"""Whatever the records hold, the converter answers with finite numbers or a named refusal, and then recovers."""

import json
import math

import numpy as np
import pytest

from bof import Converter, Heat, InputError, Plant
from bof.plant import HOT_METAL, RESULTS, STRATEGIES, SUBLANCE
from bof.simulator import campaign, history, in_built_in_materials

PLANT = Plant()
CHARGE = {"hot_metal_t": 115, "hot_metal_temperature_c": 1350, "hot_metal_c_pct": 4.6, "hot_metal_si_pct": 0.45}
CHARGE |= {"scrap_t": 18, "lime_t": 4, "aim_temperature_c": 1650, "aim_c_pct": 0.06}
BLOWN = {"ore_t": 2, "oxygen_nm3": 6200, "end_temperature_c": 1650, "end_c_pct": 0.06, "steel_t": 122}
COLUMNS = (*HOT_METAL, *RESULTS, *SUBLANCE[:3], *(f"{name}_t" for name in PLANT.materials))


def wild_heat(random):
    """A few columns go missing, impossible, or anywhere in their possible range, its ends included."""
    row = {
        **CHARGE,
        **BLOWN,
        "lining_age": random.choice([1, 500, 90_000]),
        "aim_c_pct": random.choice([0.01, 0.06, 1.5]),
    }
    for column in random.choice(COLUMNS, random.integers(1, 8)):
        low, high = PLANT.sensor(column).limits(115)
        row[str(column)] = [None, low, high, -1, 1e300, *random.uniform(low, high, 3)][random.integers(8)]
    return Heat(heat_id="wild", **row)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_wild_records_never_crash_a_converter_or_leave_it_lost(strategy):
    random, converter, usual = np.random.default_rng(7), Converter(PLANT, strategy), Heat(heat_id="usual", **CHARGE)
    answered = 0
    for _ in range(100):
        heat = wild_heat(random)
        try:
            row = converter.propose(heat).row()
        except InputError as error:
            assert "Heat wild" in str(error)
        else:
            assert all(math.isfinite(value) for value in row.values() if not isinstance(value, str))
            assert row["ore_t"] >= 0
            assert row["oxygen_nm3"] > 0
            answered += 1
        reconciled = converter.record(heat).reconciled
        assert all(reconciled.get(name, 1) > 0 for name in ("steel_t", "slag_t", "end_c_pct"))
    assert answered >= 60
    json.dumps(converter.state(), allow_nan=False)

    # The wild heats pass for steered ones, so `tracking` needs its reference charge to come back too.
    for _ in range(300 if strategy == "tracking" else 80):
        converter.record(usual.changed(**BLOWN))
    if strategy != "none":
        proposal = converter.propose(usual, as_charged=True)
        assert proposal.ore_t == pytest.approx(BLOWN["ore_t"], abs=0.5)
        assert proposal.oxygen_nm3 == pytest.approx(BLOWN["oxygen_nm3"], abs=150)


@pytest.mark.parametrize("typed_c", [1460, 1490, 1520])
def test_a_mistyped_temperature_is_noticed_where_the_steel_is_not_weighed(typed_c):
    converter, heats = Converter(), []
    for heat in history(campaign("steady", 0, 30)):
        charge = {name: in_built_in_materials(heat).get(name) for name in ("hot_metal_t", "scrap_t", "lime_t", "ore_t")}
        heats.append(Heat(heat_id="1", **charge, **{name: heat.get(name) for name in RESULTS[:3]}))
    for heat in heats[:-1]:
        converter.record(heat)
    review = converter.record(heats[-1].changed(end_temperature_c=typed_c))
    assert review.learned and review.suspects
    assert review.reconciled["steel_t"] == pytest.approx(charge["hot_metal_t"] + charge["scrap_t"], rel=0.25)
