import casadi as ca
import numpy as np
import pandas as pd
import pytest

from bof import Converter, InputError, Plant
from bof.ladle.tapped import Tapped, chill_c
from bof.plant import LADLE
from bof.simulator import simulated_plant
from tests.bof.ladle.taps import closed_loop, practised

ALLOYS = simulated_plant().alloy_columns
EMPTY = dict.fromkeys(ALLOYS)


@pytest.fixture(scope="module")
def learned():
    return practised(80)


@pytest.fixture
def converter(learned):
    return learned[0].copy()


@pytest.fixture
def structural(learned):
    return next(heat for heat in learned[1] if heat.grade == "structural")


def cheapest_by_ipopt(plan):
    """On the analysis as a ratio, where the plan multiplies through to make it linear."""
    problem = ca.Opti()
    weights_t = problem.variable(len(ALLOYS))
    problem.minimize(ca.dot(ca.DM([alloy.price_per_t for alloy in ALLOYS.values()]), weights_t) / 1000)
    problem.subject_to(weights_t >= 0)
    for element, (low, high) in plan.ranges_pct.items():
        yields = [plan.recoveries[element][c] * getattr(alloy, f"{element}_pct") for c, alloy in ALLOYS.items()]
        pct = (plan.steel_t * plan.before_pct[element] + ca.dot(ca.DM(yields), weights_t)) / (
            plan.steel_t + ca.sum1(weights_t)
        )
        margin = plan.margins_pct[element]
        problem.subject_to(problem.bounded(low + margin if low else -np.inf, pct, high - margin))
    problem.solver("ipopt", {"print_time": False}, {"print_level": 0, "sb": "yes", "tol": 1e-10})
    try:
        return 1000 * problem.solve().value(problem.f)
    except RuntimeError:
        return None


def test_the_plan_costs_what_ipopts_optimum_does_but_for_a_weighing_step(learned):
    converter, heats = learned
    plans = [converter.plan_ladle(heat.changed(**EMPTY)) for heat in heats]
    costs = [(plan.cost, best) for plan in plans if (best := cheapest_by_ipopt(plan))]
    assert len(costs) >= 15
    one_step_of_each = sum(alloy.price_per_t * alloy.step_t for alloy in ALLOYS.values())
    assert all(abs(ours - best) <= one_step_of_each / 2 for ours, best in costs)


def test_in_closed_loop_95_in_100_simulated_heats_land_in_range():
    assert pd.concat(closed_loop(seed, 90)[30:] for seed in (20, 21)).hit.mean() >= 0.95


def test_a_bath_with_more_oxygen_takes_more_aluminium(converter, structural):
    low, high = (converter.plan_ladle(structural.changed(**EMPTY, end_o_ppm=ppm)) for ppm in (250, 500))
    assert high.oxygen_ppm > low.oxygen_ppm
    assert high.recoveries["al"]["ladle_al_t"] < low.recoveries["al"]["ladle_al_t"]
    assert high.cost > low.cost


def test_neither_the_plan_nor_the_forecast_sees_the_ladles_analysis(converter, structural):
    other = structural.changed(ladle_mn_pct=1.3, ladle_c_pct=40, ladle_si_pct=None)
    assert converter.plan_ladle(other) == converter.plan_ladle(structural)
    assert converter.copy().record(other).predicted == converter.record(structural).predicted


def test_alloys_never_enter_the_vessel(converter, structural):
    assert converter.propose(structural) == converter.propose(structural.changed(**EMPTY))
    assert converter.predict(structural) == converter.predict(structural.changed(ladle_simn_t=99))


def test_a_weight_that_is_given_is_kept_and_its_phosphorus_counted(converter, structural):
    free, given = (converter.plan_ladle(structural.changed(**EMPTY | own)) for own in ({}, {"ladle_femn_hc_t": 0.7005}))
    assert given.alloys_t["ladle_femn_hc_t"] == 0.7005
    assert given.analysis_pct["mn"] == pytest.approx(free.analysis_pct["mn"], abs=0.02)
    brought_pct = sum(t * ALLOYS[c].p_pct for c, t in given.alloys_t.items()) / given.steel_t
    assert given.analysis_pct["p"] - given.before_pct["p"] == pytest.approx(brought_pct, rel=0.4)


def test_a_grade_out_of_reach_names_the_element_and_the_nearest_analysis(converter, structural):
    stock = {name: {"stock_t": 0.3} for name in ("simn", "femn_hc", "femn_mc")}
    converter.change_plant(converter.plant.changed(alloys=stock))
    plan = converter.plan_ladle(structural.changed(**EMPTY))
    assert plan.unreachable == ("mn",)
    assert [plan.alloys_t[f"ladle_{name}_t"] for name in stock] == [0.3] * 3
    assert f"manganese cannot reach 0.95 to 1.25 %, nearest {plan.analysis_pct['mn']:.3f} %" in plan.status


def test_a_grade_with_no_ranges_and_an_impossible_alloy_are_refused(converter, structural):
    with pytest.raises(InputError, match="ladle_pct"):
        Converter().plan_ladle(structural)
    with pytest.raises(InputError, match="ladle_al_t 160"):
        converter.plan_ladle(structural.changed(ladle_al_t=160))


@pytest.mark.parametrize(
    ("slip", "named"),
    [
        ({"ladle_simn_t": 2400}, "ladle_simn_t 2,400"),
        ({"ladle_simn_t": 0.24}, "does not fit the alloys"),
        ({"ladle_mn_pct": 0.11}, "ladle_mn_pct 0.11 does not fit"),
    ],
)
def test_an_implausible_alloy_or_analysis_is_named_and_teaches_nothing(converter, structural, slip, named):
    unanalysed = converter.copy()
    unanalysed.record(structural.changed(**dict.fromkeys(LADLE)))
    assert named in converter.record(structural.changed(**slip)).status
    assert converter.plan_ladle(structural.changed(**EMPTY)) == unanalysed.plan_ladle(structural.changed(**EMPTY))


def test_a_weaker_delivery_is_learned_although_it_first_looks_like_errors(converter, structural):
    weaker = structural.changed(ladle_mn_pct=0.75 * structural.ladle_mn_pct)
    statuses = [converter.record(weaker).status for _ in range(12)]
    assert "does not fit" in statuses[0]
    assert "does not fit" not in statuses[-1]


def test_a_material_whose_name_is_that_of_an_alloy_stays_a_material(structural):
    plant = Plant(materials={"ladle_carbon": {"kind": "fuel", "c_pct": 90}})
    without, fuelled = (Converter(plant).propose(structural.changed(ladle_carbon_t=t), as_charged=True) for t in (0, 1))
    assert fuelled.oxygen_nm3 > without.oxygen_nm3 + 500


def test_a_hundredth_of_high_carbon_ferromanganese_chills_by_about_the_20_c_of_the_handbooks():
    killed = Tapped(100, 1600, 0, np.zeros(5), np.zeros(5))
    assert chill_c(killed, [(ALLOYS["ladle_femn_hc_t"], 1)]) == pytest.approx(20, abs=3)
