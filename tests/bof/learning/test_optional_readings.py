"""What the optional inputs and readings teach, against the simulator's truth."""

import numpy as np
import pytest

from bof import Converter
from bof.simulator import as_practised, campaign, simulated_plant


def learned(scenario, seed, heats):
    converter, rows = Converter(simulated_plant()), []
    for virtual in campaign(scenario, seed, heats):
        outcome = as_practised(virtual, sublance=False)
        rows.append((virtual, outcome, converter.record(outcome.recorded)))
    return converter, rows


@pytest.mark.parametrize("seed", [0, 1])
def test_the_off_gas_recovers_the_lances_wear_with_a_third_of_the_band(seed):
    (blind, _), (reading, rows) = (learned(scenario, seed, 300) for scenario in ("lance-wear", "off-gas"))
    for name in ("post_combustion_pct", "lance_wear_pct"):
        assert reading.parameters[name].sigma <= blind.parameters[name].sigma / 3
    misses = [
        review.parameters["post_combustion_pct"] - one.wear["post_combustion_pct"] for one, _, review in rows[50:]
    ]
    assert np.sqrt(np.mean(np.square(misses))) < 0.5
    # A lance gains 3 % in 110 heats, more slowly at first.
    assert reading.parameters["lance_wear_pct"].value == pytest.approx(2.5, abs=1)


def test_the_cooling_rate_and_the_sulphur_are_learned():
    converter, rows = learned("whole-heat", 0, 250)
    assert converter.parameters["wait_cooling_c_per_min"].value == pytest.approx(1.25, abs=0.25)
    ratios = [review.predicted["end_s_pct"] / outcome.true["end_s_pct"] for _, outcome, review in rows[50:]]
    assert np.median(ratios) == pytest.approx(1, abs=0.05)


def test_the_probe_narrows_the_carbon_before_the_lab_reports():
    converter, rows = learned("off-gas", 2, 100)
    heat = rows[-1][1].recorded.changed(end_c_pct=None, gas_co2_pct=None)
    probed, blind = (converter.advise(one).estimate for one in (heat, heat.changed(end_o_ppm=None)))
    assert probed.sigmas["end_c_pct"] < 0.8 * blind.sigmas["end_c_pct"]
