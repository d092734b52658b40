import json
from dataclasses import asdict
from datetime import datetime, timedelta

import numpy as np
import pytest

from bof import Converter, Heat, InputError, Plant
from bof.explain import explain_change
from bof.replay import replay
from bof.simulator import campaign, history, simulated_plant
from bof.strategies import STRATEGIES
from bof.vessel import Ageing

HEAT = Heat(
    heat_id="next",
    hot_metal_t=115,
    hot_metal_temperature_c=1350,
    hot_metal_c_pct=4.6,
    hot_metal_si_pct=0.45,
    hot_metal_mn_pct=0.3,
    hot_metal_p_pct=0.1,
    scrap_t=16,
    lime_t=4,
    burnt_dolomite_t=1.5,
    aim_temperature_c=1650,
    aim_c_pct=0.06,
)


def vessel(**true_parameters):
    return Converter(Plant(parameters={name: {"value": value} for name, value in true_parameters.items()}), "none")


def blow(converter, truth, heat=HEAT, random=None):
    """The heat as recorded, after a blow to the converter's set-points in the vessel `truth`."""
    proposal = converter.propose(heat, as_charged=True)
    heat = heat.changed(ore_t=proposal.ore_t, oxygen_nm3=proposal.oxygen_nm3)
    end, noise = truth.predict(heat), np.zeros(3) if random is None else random.normal(size=3)
    return heat.changed(
        end_temperature_c=end.end_temperature_c + 8 * noise[0],
        end_c_pct=end.end_c_pct * (1 + 0.1 * noise[1]),
        steel_t=end.steel_t + noise[2],
    )


def run(converter, truth, heats, seed=0):
    random = np.random.default_rng(seed)
    return [converter.record(blow(converter, truth, random=random)) for _ in range(heats)]


@pytest.fixture
def settled():
    converter = Converter()
    run(converter, vessel(), 80)
    return converter


@pytest.fixture(scope="module")
def messy_heats():
    return list(history(campaign("everything", 1, heats=70)))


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
    assert closures == pytest.approx([40 * (1 - 0.7**k) for k in (1, 2, 3)], rel=1e-4)


def test_a_cold_heat_gets_no_ore_and_its_shortfall():
    cold = HEAT.changed(scrap_t=42)
    proposal = Converter().propose(cold, as_charged=True)
    assert proposal.ore_t == 0
    assert proposal.shortfall_c == pytest.approx(1650 - Converter().predict(cold).end_temperature_c)
    assert f"shortfall {proposal.shortfall_c:.0f} °C" in proposal.status


def test_scrap_beyond_all_experience_gets_a_warning(settled):
    assert "scrap_t" not in settled.propose(HEAT.changed(scrap_t=22)).status
    assert "scrap_t 40 t is far above the usual 16 t" in settled.propose(HEAT.changed(scrap_t=40)).status


def test_a_missing_analysis_is_named_and_widens_the_band(settled):
    whole, lacking = settled.propose(HEAT), settled.propose(HEAT.changed(hot_metal_c_pct=None))
    assert whole.status == "ok"
    assert "assumed: hot_metal_c_pct" in lacking.status
    assert lacking.oxygen_sigma_nm3 > whole.oxygen_sigma_nm3


@pytest.mark.parametrize(("column", "value"), [("oxygen_nm3", 58e6), ("end_temperature_c", 16575), ("steel_t", -3)])
def test_an_impossible_result_is_named_and_the_rest_is_used(column, value, settled):
    heat, twin = blow(settled, vessel(heat_loss_mj_per_t=130, oxygen_efficiency_pct=97)), settled.copy()
    review = settled.record(heat.changed(**{column: value}))
    assert review.learned
    assert f"set aside: {column}" in review.status
    assert review.parameters == twin.record(heat.changed(**{column: None})).parameters


@pytest.mark.parametrize("weight_t", [None, 0, 115_000])
def test_a_heat_with_no_possible_weight_is_refused_and_the_replay_goes_on(weight_t):
    refused, following = replay([HEAT.changed(hot_metal_t=weight_t), HEAT])
    assert refused.status.startswith("refused: hot_metal_t")
    assert refused.row()["ore_proposed_t"] is None
    assert following.status == "ok"


@pytest.mark.parametrize("strategy", ["tracking", "window"])
def test_a_failed_solve_keeps_the_last_good_parameters_and_says_so(strategy, monkeypatch):
    converter = Converter(strategy=strategy)
    run(converter, vessel(heat_loss_mj_per_t=150), 3)
    before, heat = converter.parameters, blow(converter, vessel())

    def undefined(*arguments, **options):
        raise FloatingPointError("equation heat has no finite value")

    monkeypatch.setattr(
        "adaptation." + {"tracking": "filters.tracker.arrive", "window": "linearisation.step.eliminate"}[strategy],
        undefined,
    )
    review = converter.record(heat)
    assert not review.learned
    assert "last good parameters kept" in review.status
    assert converter.parameters == before


def test_a_planned_heat_teaches_nothing(settled):
    before = json.dumps(settled.state())
    assert not settled.record(HEAT).learned
    settled.propose(HEAT.changed(scrap_t=3))
    assert json.dumps(settled.state()) == before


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


def test_tracking_is_the_same_whichever_strategy_proposed_before_the_switch(messy_heats):
    always, switched = Converter(simulated_plant()), Converter(simulated_plant(), "traditional")
    for heat in messy_heats[:30]:
        always.record(heat), switched.record(heat)
    switched.switch("tracking")
    planned = messy_heats[30].as_planned()
    assert switched.propose(planned).ore_t == pytest.approx(always.propose(planned).ore_t, abs=0.05)


def test_a_lying_probe_is_a_suspect_with_its_bias(settled):
    heat = blow(settled, vessel())
    assert settled.copy().record(heat).suspects == ()
    (suspect,) = settled.record(heat.changed(end_temperature_c=heat.end_temperature_c + 90)).suspects
    assert "end_temperature_c" in (suspect.column, *suspect.alternatives)
    assert suspect.column != "end_temperature_c" or suspect.bias == pytest.approx(90, abs=10)
    assert blow(settled, vessel()).end_temperature_c == pytest.approx(1650, abs=6)


def test_a_step_in_heat_loss_raises_one_alarm_with_its_start(settled):
    assert not any(review.alarms for review in run(settled, vessel(), 100, seed=1))
    reviews = run(settled, vessel(heat_loss_mj_per_t=145), 40, seed=2)
    ((at, alarm),) = [(at, alarm) for at, review in enumerate(reviews) for alarm in review.alarms]
    assert alarm.balance == "heat"
    assert alarm.shift > 0
    assert "heat_loss_mj_per_t" in alarm.parameters
    assert abs(at - alarm.heats_ago) <= 2


def test_a_logged_reline_speeds_the_recovery(settled):
    relined, unaware = vessel(heat_loss_mj_per_t=70), settled.copy()
    settled.log_reline()
    assert run(settled, relined, 2)[0].relined
    run(unaware, relined, 2)
    misses = [abs(blow(converter, relined).end_temperature_c - 1650) for converter in (settled, unaware)]
    assert misses[0] < 8 < misses[1]


def test_a_mistyped_age_is_no_reline_but_a_fresh_count_is():
    part, renewed = Ageing(), []
    for age in (800, 801, 8020, 803, 802, None, 805, 1):
        part = part.next(age, logged=False)
        renewed.append(part.renewed)
    assert renewed == [False] * 7 + [True]


def test_a_long_stop_calls_for_less_ore():
    converter, noon = Converter(), datetime(2026, 1, 5, 12)
    converter.record(blow(converter, vessel(), HEAT.changed(start_time=noon)))
    soon, late = (converter.propose(HEAT.changed(start_time=noon + timedelta(minutes=m))) for m in (40, 600))
    assert late.ore_t < soon.ore_t - 0.3


@pytest.mark.parametrize("strategy", ["tracking", "window"])
def test_a_frozen_parameter_holds_until_it_is_reset(strategy):
    converter, worn = Converter(strategy=strategy), vessel(heat_loss_mj_per_t=160)
    converter.freeze("heat_loss_mj_per_t", 100)
    assert run(converter, worn, 3)[-1].parameters["heat_loss_mj_per_t"] == 100
    converter.reset("heat_loss_mj_per_t")
    assert run(converter, worn, 10)[-1].parameters["heat_loss_mj_per_t"] not in (100, 110)
    with pytest.raises(InputError, match="outside"):
        converter.freeze("post_combustion_pct", 90)


def test_without_a_slag_analysis_slag_oxidation_is_not_separable(settled):
    found = settled.separability()
    assert "heat_loss_mj_per_t" in found.separable
    assert "slag_oxidation_pct" not in found.separable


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
        proposal, grade = converter.propose(virtual.planned, as_charged=True), converter.situation(virtual.planned).aims
        heat = virtual.blow(proposal.ore_t, proposal.oxygen_nm3).recorded
        converter.record(heat)
        if None not in (heat.end_temperature_c, heat.end_c_pct):
            chances.append(proposal.chances.both)
            hits.append(
                abs(heat.end_temperature_c - grade.aim_temperature_c) <= grade.temperature_window_c
                and abs(heat.end_c_pct - grade.aim_c_pct) <= grade.c_window_pct
            )
    assert np.mean(chances[60:]) == pytest.approx(np.mean(hits[60:]), abs=0.08)
