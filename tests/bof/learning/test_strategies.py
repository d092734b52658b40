import pytest

from bof import Converter, InputError, Plant
from bof.plant import STRATEGIES
from bof.simulator import simulated_plant
from tests.bof.vessels import HEAT, blow, run, vessel


@pytest.mark.parametrize("strategy", STRATEGIES[1:])
def test_every_learning_strategy_locks_on_to_a_worn_vessel(strategy):
    converter, worn = Converter(strategy=strategy), vessel(heat_loss_mj_per_t=190, oxygen_efficiency_pct=95)
    assert blow(converter, worn).end_temperature_c < 1590
    run(converter, worn, 30)
    landed = blow(converter, worn)
    assert landed.end_temperature_c == pytest.approx(1650, abs=8)
    assert landed.end_c_pct == pytest.approx(0.06, abs=0.01)


def test_none_never_learns():
    converter = Converter(strategy="none")
    before = converter.propose(HEAT, as_charged=True)
    run(converter, vessel(heat_loss_mj_per_t=190), 5)
    assert converter.propose(HEAT, as_charged=True).ore_t == pytest.approx(before.ore_t)


def test_traditional_filters_the_miss_with_its_gain():
    converter, worn = Converter(Plant(adaptation={"gain": 0.3}), "traditional"), vessel(heat_loss_mj_per_t=150)
    closures = [converter.record(blow(converter, worn)).parameters["heat_closure"] for _ in range(3)]
    miss = 150 - Converter().parameters["heat_loss_mj_per_t"].value
    assert closures == pytest.approx([miss * (1 - 0.7**k) for k in (1, 2, 3)], rel=1e-4)


@pytest.mark.parametrize("strategy", ["tracking", "window"])
def test_a_failed_solve_keeps_the_last_good_parameters_and_says_so(strategy, monkeypatch):
    converter = Converter(strategy=strategy)
    run(converter, vessel(heat_loss_mj_per_t=150), 3)
    before, heat = converter.parameters, blow(converter, vessel())

    def undefined(*arguments, **options):
        raise FloatingPointError("equation heat has no finite value")

    monkeypatch.setattr(
        "adaptation." + {"tracking": "filters.tracker.arrive", "window": "filters.window.warm_estimate"}[strategy],
        undefined,
    )
    review = converter.record(heat)
    assert not review.learned
    assert "last good parameters kept" in review.status
    assert converter.parameters == before


def test_tracking_is_the_same_whichever_strategy_proposed_before_the_switch(messy_heats):
    always, switched = Converter(simulated_plant()), Converter(simulated_plant(), "traditional")
    for heat in messy_heats[:30]:
        always.record(heat), switched.record(heat)
    switched.switch("tracking")
    planned = messy_heats[30].as_planned()
    assert switched.propose(planned).ore_t == pytest.approx(always.propose(planned).ore_t, abs=0.05)


@pytest.mark.parametrize("strategy", ["tracking", "window"])
def test_a_frozen_parameter_holds_until_it_is_reset(strategy):
    converter, worn = Converter(strategy=strategy), vessel(heat_loss_mj_per_t=160)
    converter.freeze("heat_loss_mj_per_t", 100)
    assert run(converter, worn, 3)[-1].parameters["heat_loss_mj_per_t"] == 100
    converter.reset("heat_loss_mj_per_t")
    assert run(converter, worn, 10)[-1].parameters["heat_loss_mj_per_t"] not in (100, 110)
    with pytest.raises(InputError, match="outside"):
        converter.freeze("post_combustion_pct", 90)
