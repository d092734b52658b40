"""Slag practice, sulphur, the plant's own coolant, and the hot metal as it arrives."""

import re

import pytest

from bof import Converter, Heat, Plant
from bof.charge import explain_change, heat_balance

HEAT = Heat(
    heat_id="1",
    **{"hot_metal_t": 115, "hot_metal_temperature_c": 1370, "hot_metal_c_pct": 4.6, "hot_metal_si_pct": 0.45},
    **{"hot_metal_mn_pct": 0.3, "hot_metal_p_pct": 0.1, "hot_metal_s_pct": 0.025, "scrap_t": 15},
    **{"aim_temperature_c": 1650, "aim_c_pct": 0.06},
)
SEMI_STEEL = HEAT.changed(hot_metal_si_pct=0.01, hot_metal_mn_pct=0.05, hot_metal_c_pct=3.7, scrap_t=0)
FLUXED = HEAT.changed(lime_t=4.5, burnt_dolomite_t=2.3)


def propose(heat=HEAT, **tables):
    return Converter(Plant(**tables)).propose(heat)


def as_run(heat, proposal):
    added = {f"{name}_t": weight_t for name, weight_t in proposal.materials_t.items() if weight_t}
    return heat.changed(**added, ore_t=proposal.ore_t, oxygen_nm3=proposal.oxygen_nm3)


def test_a_silica_flux_brings_semi_steel_to_the_least_slag_at_the_aim_basicity():
    end = propose(SEMI_STEEL, slag={"silica": "quartzite", "min_kg_per_t": 60}).end
    assert (end.slag_t, end.slag_basicity) == pytest.approx((0.06 * 115, 3.2), rel=0.02)


def test_with_no_silica_flux_lime_goes_as_far_as_it_dissolves_and_the_rest_is_named():
    proposal = propose(SEMI_STEEL, slag={"min_kg_per_t": 60})
    assert 1000 * proposal.materials_t["lime"] / 115 > 10
    assert "slag.silica" in proposal.notes[0].text


def test_a_heat_with_slag_enough_gets_no_silica():
    assert propose(slag={"silica": "quartzite"}).materials_t == propose().materials_t | {"quartzite": 0}


def test_the_cheapest_charge_keeps_the_least_slag():
    plant = Plant(slag={"silica": "quartzite", "min_kg_per_t": 60})
    plan = Converter(plant).plan_charge(SEMI_STEEL.changed(hot_metal_t=None), 110)
    assert plan.feasible
    assert plan.proposal.end.slag_t == pytest.approx(0.06 * plan.hot_metal_t, rel=0.02)


@pytest.mark.parametrize(("si_pct", "basicity"), [(0.2, 4.0), (0.5, 3.4), (0.8, 2.8)])
def test_the_aim_basicity_follows_silicon(si_pct, basicity):
    end = propose(
        HEAT.changed(hot_metal_si_pct=si_pct), slag={"basicity_by_si": [[0.3, 4], [0.5, 3.4], [0.7, 2.8]]}
    ).end
    assert end.slag_basicity == pytest.approx(basicity, abs=0.03)


def test_saturation_takes_more_magnesia_in_a_hotter_or_less_basic_slag():
    def mgo_pct(aim_c, basicity):
        slag = {"mgo_saturation": 1, "aim_basicity": basicity}
        return propose(HEAT.changed(aim_temperature_c=aim_c), slag=slag).end.slag_pct["mgo"]

    assert 6 < mgo_pct(1620, 3.2) < mgo_pct(1690, 3.2) - 1 < mgo_pct(1690, 2.2) - 2 < 10


def test_high_silicon_warns_of_slopping_unless_a_second_slag_is_planned():
    rich = HEAT.changed(hot_metal_si_pct=1.0)
    assert "slopping" in propose(rich).status
    assert propose(rich.changed(deslag_pct=50)).status == propose().status == "ok"


def test_the_second_slag_that_a_warning_advises_gives_the_phosphorus_that_it_promises():
    heat = HEAT.changed(hot_metal_si_pct=0.3, hot_metal_p_pct=0.17, aim_p_pct=0.012)
    (note,) = propose(heat).notes
    share_pct, promised_pct = map(float, re.search(r"at (\d+) %.*ends at ([\d.]+) %", note.text).groups())
    second = propose(heat.changed(deslag_pct=share_pct))
    assert second.end.end_p_pct == pytest.approx(promised_pct, abs=2e-4)
    assert second.end.end_p_pct < propose(heat).end.end_p_pct
    assert f"pour off {share_pct:g} %" in second.second_slag


def test_a_second_slag_recorded_as_proposed_is_predicted_as_proposed():
    heat = HEAT.changed(hot_metal_si_pct=1.0, deslag_pct=50)
    proposal = propose(heat)
    end = Converter().predict(as_run(heat, proposal))
    assert (end.end_temperature_c, end.end_p_pct) == pytest.approx((1650, proposal.end.end_p_pct), rel=1e-3)
    assert proposal.end.slag_basicity == pytest.approx(3.2, abs=0.03)


def test_kept_slag_adds_its_own_weight_and_brings_phosphorus_back():
    plain, kept = (propose(FLUXED.changed(last_slag_t=weight_t)).end for weight_t in (None, 4))
    assert kept.slag_t - plain.slag_t == pytest.approx(4, rel=0.05)
    assert kept.slag_pct["p2o5"] * kept.slag_t > plain.slag_pct["p2o5"] * plain.slag_t + 0.9 * 4 * 2


def test_a_wait_is_a_colder_reading():
    waited, colder = propose(HEAT.changed(hot_metal_wait_min=25)), propose(HEAT.changed(hot_metal_temperature_c=1350))
    assert (waited.ore_t, waited.oxygen_nm3) == (colder.ore_t, colder.oxygen_nm3)


def test_titanium_left_empty_is_none_until_the_converter_has_had_it():
    converter, rich = Converter(), FLUXED.changed(hot_metal_ti_pct=0.2)
    assert converter.propose(FLUXED).inputs["hot_metal_ti_pct"] == 0
    converter.record(as_run(rich, converter.propose(rich)).changed(end_temperature_c=1650))
    assert converter.propose(FLUXED).status == "assumed: hot_metal_ti_pct 0.2 %"


@pytest.mark.parametrize("column", ["hot_metal_v_pct", "hot_metal_wait_min", "last_slag_t", "deslag_pct"])
def test_an_impossible_optional_input_is_named_and_left_out(column):
    mistyped = propose(HEAT.changed(**{column: 450}))
    assert mistyped.status.startswith(f"set aside: {column} 450")
    assert mistyped.ore_t == propose().ore_t


def test_the_new_streams_leave_the_losses_of_the_heat_balance_and_the_waterfall_whole():
    rich = HEAT.changed(hot_metal_ti_pct=0.1, hot_metal_v_pct=0.2, hot_metal_wait_min=20, last_slag_t=4, deslag_pct=40)
    losses_gj = heat_balance(Plant(), propose(rich)).sinks_gj["Losses"]
    assert losses_gj == pytest.approx((80 + 0.4 * 25) * 0.115, rel=1e-6)
    *_, rounding = explain_change(Plant(), propose(), propose(rich))
    assert abs(rounding.ore_t) < 0.05


@pytest.mark.parametrize(("s_pct", "is_at_risk"), [(0.06, True), (0.012, False)])
def test_a_proposal_warns_when_the_sulphur_limit_is_at_risk(s_pct, is_at_risk):
    proposal = propose(HEAT.changed(hot_metal_s_pct=s_pct), grades={"default": {"max_residuals_pct": {"s": 0.02}}})
    assert ("sulphur" in proposal.status) == is_at_risk


def test_an_order_whose_sulphur_the_slag_takes_up_is_feasible():
    plant = Plant(grades={"default": {"max_residuals_pct": {"s": 0.02}}})
    assert Converter(plant).plan_charge(HEAT.changed(hot_metal_t=None, scrap_t=None), 120).feasible


@pytest.mark.parametrize("coolant", ["sinter", "pellets", "dri"])
def test_the_plants_coolant_is_calculated_and_recorded_under_either_name(coolant):
    plant, heat = Plant(limits={"coolant": coolant}), FLUXED.changed(scrap_t=25)
    proposal = Converter(plant).propose(heat)
    assert proposal.row()[f"{coolant}_t"] == proposal.ore_t > 0
    # A plant that calculates ore predicts the same, given this material as a plain addition.
    plain = Converter(Plant(materials={coolant: plant.materials[coolant]}))
    own = heat.changed(**{f"{coolant}_t": proposal.ore_t}, oxygen_nm3=proposal.oxygen_nm3)
    assert plain.predict(own).end_temperature_c == pytest.approx(1650, abs=1.5)
    by_name, as_ore = Converter(plant), Converter(plant)
    by_name.record(own.changed(end_temperature_c=1670))
    as_ore.record(as_run(heat, proposal).changed(end_temperature_c=1670))
    assert by_name.state() == as_ore.state()


def test_two_weights_for_the_one_coolant_are_named():
    heat = FLUXED.changed(ore_t=2, sinter_t=3, oxygen_nm3=5900)
    review = Converter(Plant(limits={"coolant": "sinter"})).record(heat)
    assert (review.status, review.measured["ore_t"]) == ("warning: ore_t differs from sinter_t", 3)
