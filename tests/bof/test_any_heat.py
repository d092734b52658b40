"""Whatever the records hold, the converter answers with finite numbers or a named refusal, and then recovers."""

import json
import math

import numpy as np
import pytest

from bof import Converter, Heat, InputError, Plant
from bof.plant import HOT_METAL, RESULTS, STRATEGIES, SUBLANCE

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
