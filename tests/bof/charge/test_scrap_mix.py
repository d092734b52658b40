import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bof import Converter, Heat, InputError, Plant
from tests.bof.charge.heats import as_proposed, is_multiple, learned_converter, scrap_yard, usual_heats
from tests.bof.charge.ipopt_charge import ipopt_cost

ORDER = Heat(heat_id="1", aim_temperature_c=1655, aim_c_pct=0.05)


def assert_within_plant_limits(plant, plan):
    weights_t, limits = plan.proposal.materials_t | {"ore": plan.proposal.ore_t}, plant.limits

    def holds(amount, most):
        return most is None or amount <= most + 1e-6

    for name, material in plant.materials.items():
        assert weights_t[name] >= material.min_t - 1e-6
        assert holds(weights_t[name], material.max_t)
        assert holds(weights_t[name], material.stock_t)
    for key, group in plant.groups.items():
        total_t = sum(t for name, t in weights_t.items() if plant.materials[name].group == key)
        assert total_t >= group.min_t - 1e-6
        assert holds(total_t, group.max_t)
    assert holds(plan.hot_metal_t, limits.hot_metal_max_t)
    assert holds(sum(plan.scrap_t.values()), limits.chute_max_t)
    assert holds(sum(t / plant.materials[n].density_t_per_m3 for n, t in plan.scrap_t.items()), limits.chute_max_m3)


@pytest.mark.parametrize(("seed", "materials"), [(0, 15), (1, 20), (2, 20), (3, 30), (4, 100)])
def test_the_mix_costs_what_ipopt_finds_on_the_full_model(seed, materials):
    converter = Converter(scrap_yard(seed, materials))
    assert converter.plan_charge(ORDER, 270).cost == pytest.approx(ipopt_cost(converter, ORDER, 270), rel=1e-3)


@pytest.mark.parametrize("grade", ["deep drawing", "structural"])
def test_the_mix_costs_what_ipopt_finds_after_learning(grade):
    converter, heat = learned_converter(), Heat(heat_id="1", grade=grade)
    assert converter.plan_charge(heat, 180).cost == pytest.approx(ipopt_cost(converter, heat, 180), rel=1e-3)


@settings(max_examples=20)
@given(st.integers(0, 3), usual_heats(), st.floats(100, 320))
def test_the_charge_fed_forward_lands_on_the_order(seed, heat, steel_t):
    converter = Converter(plant := scrap_yard(seed))
    plan = converter.plan_charge(heat.changed(hot_metal_t=None, scrap_t=None), steel_t)
    assert_within_plant_limits(plant, plan)
    assert plan.proposal == converter.propose(plan.heat)
    assert all(is_multiple(t, 0.1) for name, t in plan.scrap_t.items() if name != "lot_1")
    if plan.feasible:
        aims, end = plant.grades["default"], converter.predict(as_proposed(plan.heat, plan.proposal))
        assert end.steel_t == pytest.approx(steel_t, abs=0.15)
        assert end.end_temperature_c == pytest.approx(heat.aim_temperature_c, abs=1)
        assert end.end_p_pct < 1.01 * aims.aim_p_pct
        assert all(end.residuals_pct[element] <= pct for element, pct in aims.max_residuals_pct.items())
        assert plan.proposal.ore_t >= 0.003 * plan.hot_metal_t
    else:
        assert "at most" in " ".join(plan.conflicts)


def test_a_binding_limit_saves_what_it_says():
    tight, eased = (Converter(Plant(limits={"chute_max_t": t})).plan_charge(ORDER, 270) for t in (30, 40))
    (chute,) = tight.binding
    assert chute.name == "limits.chute_max_t"
    assert tight.cost - eased.cost == pytest.approx(10 * chute.saving_per_unit, abs=50)
    assert tight.cost_per_t == pytest.approx(tight.cost / 270, rel=1e-3)


def test_given_weights_are_kept():
    plan = Converter().plan_charge(ORDER.changed(hot_metal_t=235.55, pig_iron_t=3.21, lime_t=9, ore_t=50), 270)
    assert (plan.hot_metal_t, plan.scrap_t["pig_iron"], plan.proposal.materials_t["lime"]) == (235.55, 3.21, 9)
    assert plan.feasible
    assert plan.proposal.end.steel_t == pytest.approx(270, abs=0.1)


def test_free_materials_give_a_plan_too():
    free = Plant(
        materials={name: {"price_per_t": 0} for name in Plant().materials}, limits={"hot_metal_price_per_t": 0}
    )
    plan = Converter(free).plan_charge(ORDER, 270)
    assert (plan.feasible, plan.cost) == (True, 0)


def test_too_large_an_order_names_the_limits_and_gives_the_largest_charge():
    converter = Converter(plant := Plant(limits={"hot_metal_max_t": 200, "chute_max_t": 40}))
    plan = converter.plan_charge(ORDER, 900)
    assert {"the order of 900 t of steel", "at most 200 t of hot metal", "at most 40 t in the chute"} <= {
        *plan.conflicts
    }
    assert_within_plant_limits(plant, plan)
    most_t = plan.proposal.end.steel_t
    assert [converter.plan_charge(ORDER, most_t + more_t).feasible for more_t in (-0.5, 0.5)] == [True, False]


def test_a_fixed_scrap_that_breaks_the_copper_limit_is_named():
    plant = Plant(
        materials={"scrap": {"min_t": 40}},
        limits={"hot_metal_max_t": 260},
        grades={"default": {"max_residuals_pct": {"cu": 0.01}}},
    )
    plan = Converter(plant).plan_charge(ORDER, 270)
    assert {"at most 0.01 % copper", "at least 40 t of scrap"} <= {*plan.conflicts}
    assert plan.scrap_t["scrap"] == 40
    assert "gives up at most 0.01 % copper" in plan.notes[0].text


def test_a_given_weight_beyond_a_limit_is_cut_back():
    plan = Converter(Plant(limits={"chute_max_t": 40})).plan_charge(ORDER.changed(scrap_t=55), 270)
    assert plan.conflicts == ("55 t of scrap, as entered", "at most 40 t in the chute")
    assert plan.scrap_t == {"scrap": 40}


def test_a_narrow_hot_metal_scale_does_not_refuse_a_possible_order():
    assert Converter(Plant(sensors={"hot_metal_t": {"low": 100, "high": 130}})).plan_charge(ORDER, 150).feasible


def test_a_plant_whose_own_limits_conflict_is_refused_with_their_names():
    converter = Converter(Plant(materials={"scrap": {"min_t": 50}}, limits={"chute_max_t": 40}))
    with pytest.raises(InputError, match=r"materials\.scrap\.min_t.*limits\.chute_max_t"):
        converter.plan_charge(ORDER, 270)


@pytest.mark.parametrize("steel_t", [0, -5, math.nan, math.inf, 270_000])
def test_a_senseless_order_is_refused(steel_t):
    with pytest.raises(InputError, match="steel_t"):
        Converter().plan_charge(ORDER, steel_t)


@pytest.mark.parametrize("column", ["scrap_t", "unobtainium_t"])
def test_an_impossible_weight_is_refused_and_not_guessed(column):
    with pytest.raises(InputError, match=column):
        Converter().plan_charge(ORDER.changed(**{column: 42_000}), 270)
