import json
from pathlib import Path

import pytest

from adaptation import InputError
from app.cases.interval import check_case, report_interval
from app.cases.reader import parse_case, read_case

CASES = Path(__file__).parents[3] / "data" / "cases"

# From a separate linear program, to four decimals. Entries not listed keep their given range.
HULLS = {
    "bounded-consistent": (
        [],
        {
            "x1": (1.7333, 2.3125),
            "x2": (6.5333, 7.1125),
            "x3": (8.2666, 9.425),
            "x4": (14.7999, 16.5375),
            "x5": (4.2208, 4.8),
        },
    ),
    "bounded-fault": (["x2"], {"x2": (4.9222, 7.1125), "x3": (6.55415, 9.425), "x4": (11.5833, 16.5375)}),
    "bounded-network": (
        ["x3"],
        {
            "x1": (42.3545, 50.6112),
            "x3": (24.0727, 28.9223),
            "x4": (39.8091, 47.389),
            "x5": (29.9909, 35.7112),
            "x8": (18.1727, 21.6889),
            "x10": (15.0818, 17.9112),
            "x15": (20.8909, 25.0333),
        },
    ),
}


def checked(equations, variables, parameters=""):
    lines = [f"equations = {equations!r}", "[variables]", *variables.split(";"), "[parameters]", *parameters.split(";")]
    return check_case(parse_case("\n".join(lines), "case.toml"))


@pytest.mark.parametrize("name", HULLS)
def test_published_cases_through_the_command(run_bof, name):
    suspects, narrowed = HULLS[name]
    result = json.loads(run_bof("reconcile", CASES / f"{name}.toml", "--method", "interval", "--json").stdout)
    assert (result["consistent"], result["suspects"]) == (not suspects, suspects)
    for variable, given in read_case(CASES / f"{name}.toml").variables.items():
        assert result["bounds"][variable] == pytest.approx(narrowed.get(variable, (given.low, given.high)), abs=1e-6)


def test_the_table_gives_the_verdict_and_the_suspects_range(capsys):
    report_interval(read_case(CASES / "bounded-fault.toml"), as_json=False)
    text = capsys.readouterr().out
    assert "Provably inconsistent" in text
    assert "Suspect: x2, whose true value would be 4.9222 to 7.1125." in text


def test_a_blend_with_an_interval_parameter():
    findings = check_case(read_case(CASES / "bounded-ladle.toml"))
    assert set(findings.suspects) == {"ladle_si_pct", "first_si_pct", "second_si_pct"}
    assert next(iter(findings.suspects)) == "ladle_si_pct"
    poorest, richest = (0.38 * 81 + 0.68 * 39.5) / 120.5, (0.42 * 79 + 0.72 * 40.5) / 119.5
    low, high = findings.bounds["ladle_si_pct"]
    assert poorest - 1e-3 < low <= poorest and richest <= high < richest + 1e-3


def test_unmeasured_and_fixed_entries():
    findings = checked(["y = x^n"], "x = {low=-3, high=-2}; y = {start=1}", "n = {value=3, sigma=0}")
    assert findings.consistent and findings.bounds["y"] == pytest.approx((-27, -8))


def test_a_parameter_is_suspected_when_no_reading_will_do():
    findings = checked(
        ["y = k*x", "w = k*v"],
        "x = {low=1, high=1.1}; y = {low=3, high=3.3}; v = {low=2, high=2.2}; w = {low=6, high=6.6}",
        "k = {low=1, high=2}",
    )
    assert list(findings.suspects) == ["k"]
    assert findings.suspects["k"] == pytest.approx((3 / 1.1, 3.3))


@pytest.mark.parametrize("equation", ["x^2 + 1", "x - x + 1", "exp(x) + 1", "sqrt(x) + 1"])
def test_an_equation_with_no_solution_has_no_suspect(equation):
    findings = checked([equation], "x = {low=-1, high=1}")
    assert (findings.consistent, findings.suspects, findings.bounds) == (False, {}, {})


@pytest.mark.parametrize(
    ("equation", "entry", "message"),
    [
        ("x - y", "{low=2, high=1}", "variables.y: low 2 is above high 1"),
        ("x - y", "{value=1, sigma=0.1}", "variables.y: a sigma bounds nothing"),
        ("x - y", "{value=[1, 2], sigma=0}", "variables.y: --method interval takes one observation"),
        ("x*y - 1", "{start=1}", "variables.y: no finite bounds follow"),
        ("x - y + log(0)", "{start=1}", "equations: A constant part"),
    ],
)
def test_what_the_method_cannot_take_is_named(equation, entry, message):
    with pytest.raises(InputError, match=f"case.toml, {message}"):
        checked([equation], f"x = {{low=-1, high=1}}; y = {entry}")
