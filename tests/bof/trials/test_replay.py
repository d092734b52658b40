from unittest.mock import patch

import pytest

from bof import Converter
from bof.model import screen
from bof.model.observation import observe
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


@pytest.mark.parametrize(("strategy", "predictions"), [("tracking", 1), ("traditional", 2)])
def test_a_heat_is_screened_once_and_predicted_once_by_each_strategy_that_learns(strategy, predictions, messy_heats):
    with (
        patch("bof.model.inputs.screen", wraps=screen) as screened,
        patch("bof.learning.learner.observe", wraps=observe) as predicted,
    ):
        list(replay(messy_heats[:5], simulated_plant(), strategy))
    assert (screened.call_count, predicted.call_count) == (5, 5 * predictions)


def test_a_replay_equals_proposing_and_recording_in_turn(messy_heats):
    converter = Converter(simulated_plant())
    for step in replay(messy_heats[:20], simulated_plant()):
        assert step.proposal == converter.propose(step.heat, as_charged=True)
        assert step.review == converter.record(step.heat)
