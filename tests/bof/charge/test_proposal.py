import numpy as np
import pytest

from bof import Converter
from bof.charge import explain_change
from bof.simulator import campaign, simulated_plant
from tests.bof.vessels import HEAT


def test_a_cold_heat_gets_no_ore_and_its_shortfall():
    cold = HEAT.changed(scrap_t=42)
    proposal = Converter().propose(cold, as_charged=True)
    assert proposal.ore_t == 0
    assert proposal.shortfall_c == pytest.approx(1650 - Converter().predict(cold).end_temperature_c)
    assert f"shortfall {proposal.shortfall_c:.0f} °C" in proposal.status


def test_the_waterfall_adds_up_and_blames_only_what_changed():
    converter = Converter()
    earlier, later = (
        converter.propose(heat, as_charged=True) for heat in (HEAT, HEAT.changed(hot_metal_si_pct=0.6, scrap_t=18))
    )
    causes = {cause.label: cause.ore_t for cause in explain_change(converter.plant, earlier, later)}
    assert causes.pop("Silicon") > 0.5
    assert causes.pop("Scrap") < -0.3
    assert list(causes.values()) == pytest.approx([0] * len(causes), abs=1e-6)


def test_the_chance_of_a_hit_matches_the_hits_on_a_simulated_plant():
    converter, chances, hits = Converter(simulated_plant()), [], []
    for virtual in campaign("steady", 3, heats=400):
        proposal, grade = (
            converter.propose(virtual.planned, as_charged=True),
            converter.heat_state(virtual.planned).aims,
        )
        heat = virtual.blow(proposal.ore_t, proposal.oxygen_nm3).recorded
        converter.record(heat)
        if None not in (heat.end_temperature_c, heat.end_c_pct):
            chances.append(proposal.chances.both)
            hits.append(
                abs(heat.end_temperature_c - grade.aim_temperature_c) <= grade.temperature_window_c
                and abs(heat.end_c_pct - grade.aim_c_pct) <= grade.c_window_pct
            )
    assert np.mean(chances[60:]) == pytest.approx(np.mean(hits[60:]), abs=0.08)
