import pytest

from bof import Converter
from bof.plant import STRATEGIES
from bof.simulator import simulated_plant
from bof.trials import replay
from tests.bof.vessels import HEAT, blow, vessel


@pytest.mark.parametrize("weight_t", [None, 0, 115_000])
def test_a_heat_with_no_possible_weight_is_refused_and_the_replay_goes_on(weight_t):
    refused, following = replay([HEAT.changed(hot_metal_t=weight_t), HEAT])
    assert refused.status.startswith("refused: hot_metal_t")
    assert refused.row()["ore_proposed_t"] is None
    assert following.status == "ok"


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_heats_ore_and_results_change_no_proposal_up_to_its_own(strategy, messy_heats):
    heats = messy_heats[:12]
    altered = [*heats[:8], heats[8].changed(ore_t=0.4, oxygen_nm3=9100, end_temperature_c=1610), *heats[9:]]
    first, second = ([step.proposal for step in replay(h, simulated_plant(), strategy)] for h in (heats, altered))
    assert first[:9] == second[:9]
    assert strategy == "none" or first[9].ore_t != second[9].ore_t


def test_each_converter_learns_separately():
    hot = blow(Converter(), vessel(heat_loss_mj_per_t=50))
    steps = list(replay([hot, HEAT.changed(converter="2"), HEAT]))
    assert steps[1].proposal.ore_t == steps[0].proposal.ore_t < steps[2].proposal.ore_t
