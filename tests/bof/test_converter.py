import json
from dataclasses import asdict

import pytest

from bof import Converter
from bof.plant import STRATEGIES
from bof.simulator import simulated_plant
from tests.bof.vessels import HEAT


def test_a_planned_heat_teaches_nothing(settled):
    before = json.dumps(settled.state())
    assert not settled.record(HEAT).learned
    settled.propose(HEAT.changed(scrap_t=3))
    assert json.dumps(settled.state()) == before


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_restored_state_goes_on_exactly(strategy, messy_heats):
    converter = Converter(simulated_plant(), strategy)
    for heat in messy_heats[:62]:
        converter.record(heat)
    converter.freeze("dust_loss_kg_per_t")
    converter.log_lance_change()
    twin = Converter.from_state(converter.plant, json.loads(json.dumps(converter.state(), allow_nan=False)))
    for heat in messy_heats[62:]:
        assert asdict(twin.record(heat)) == asdict(converter.record(heat))
