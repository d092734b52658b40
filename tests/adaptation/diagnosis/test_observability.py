import numpy as np
import pytest

from adaptation import Model, Observations, Prior, classify_variables, estimate, separability, signature_table
from adaptation.diagnosis import dependent_equations
from tests.adaptation.paper_models import RANGES_6_1, SEVEN, SEVEN_NOMINAL, readings_of_6_4

INF = np.inf


def test_variables_are_classed_as_the_flowsheet_shows():
    def flowsheet(x, a):
        return {
            "pipe": x["feed"] - x["middle"],
            "tee": x["middle"] + x["dose"] + x["water"] - x["mixed"],
            "split": x["mixed"] - x["left"] - x["right"],
        }

    model = Model(flowsheet, ["feed", "middle", "dose", "water", "mixed", "left", "right"])
    result = estimate(model, Observations([10, 11, 1, 2, 0, 0, 0], [1, 1, 0, 1, INF, INF, INF]))
    expected = ["redundant", "redundant", "fixed", "unchecked", "observable", "unobservable", "unobservable"]
    assert list(classify_variables(result).values()) == expected


def test_only_the_dependent_equations_are_named():
    def flows(x, a):
        return {"one": x["a"] - x["b"], "two": x["b"] - x["c"], "apart": x["c"] - x["d"], "overall": x["a"] - x["c"]}

    assert dependent_equations(estimate(Model(flows, "abcd"), Observations([1, 2, 3, 4], 1))) == (
        "one",
        "two",
        "overall",
    )


def test_signature_table_6_7():
    rows = {"r1": "a1 a2 a3", "r2": "a2 a4 a5", "r3": "a1 a6 a7"}
    assert signature_table(SEVEN) == {a: tuple(r for r in rows if a in rows[r]) for a in SEVEN.parameters}


@pytest.mark.parametrize("seed", range(3))
def test_the_confusion_of_a6_and_a7_is_flagged_before_estimating(seed):
    observations = readings_of_6_4({}, seed, RANGES_6_1)
    verdict = separability(SEVEN, observations, Prior(SEVEN_NOMINAL, [0, 0, 0, 0, 0, 0.03, 0.08]))
    assert verdict.confused in ({"a6": ("a7",)}, {"a7": ("a6",)})
    assert verdict.same_signature == (("a6", "a7"),)

    apart = separability(SEVEN, observations, Prior(SEVEN_NOMINAL, [0, 0, 0.3, 0, 1, 0, 0.3]))
    assert (set(apart.separable), apart.confused, apart.same_signature) == ({"a3", "a5", "a7"}, {}, ())


def test_a_confusion_is_flagged_even_when_the_data_say_little_of_either_parameter():
    observations = readings_of_6_4({}, 0, RANGES_6_1)
    window = Observations(observations.values[:20], observations.sigmas[:20])
    verdict = separability(SEVEN, window, Prior(SEVEN_NOMINAL, [0, 0, 0, 0, 0, 0.03, 0.08]))
    assert verdict.alike == (("a6", "a7"),)


def test_a_missing_analysis_hides_one_parameter_and_confuses_others():
    def vessel(x, a):
        return {"slag": x["slag"] - a["oxidation"], "heat": x["heat"] - a["loss"] - a["burn"] * x["gas"]}

    model, prior = Model(vessel, ["slag", "heat", "gas"], ["oxidation", "loss", "burn"]), Prior([1, 1, 1], [1, 2, 1])
    blind = separability(model, Observations([[1, 2, 1]] * 4, [INF, 0.1, 0]), prior)
    assert (blind.separable, blind.confused, blind.unseen) == (("loss",), {"burn": ("loss",)}, ("oxidation",))
    varied = separability(model, Observations([[1, 1, 0], [1, 3, 2]], [0.1, 0.1, 0]), prior)
    assert set(varied.separable) == set(model.parameters)
