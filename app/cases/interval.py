"""`bof reconcile --method interval`: checks a case whose entries are ranges, and prints the result."""

import json
import math
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table

from adaptation import InputError, Model
from adaptation.bounded import Interval, NonlinearBalances
from app.cases.case import Bounded, Case, Entry

Range = tuple[float, float]

# Splits of a nonlinear case, times its entries. Each split costs a linear program for every bound.
_SPLIT_BUDGET = 200


@dataclass(frozen=True)
class Findings:
    given: dict[str, Range]
    consistent: bool
    suspects: dict[str, Range]
    """For each, the range of its true value if it is the only fault. Smallest fault first."""
    bounds: dict[str, Range]
    """With the first suspect left out. Empty if no single entry explains a contradiction."""
    is_linear: bool


def report_interval(case: Case, as_json: bool) -> None:
    findings = check_case(case)
    if not as_json:
        _print_table(case, findings)
        return
    document = {
        "method": "interval",
        "consistent": findings.consistent,
        "suspects": list(findings.suspects),
        "bounds": findings.bounds,
        "suspect_bounds": {
            name: [end if math.isfinite(end) else None for end in ends] for name, ends in findings.suspects.items()
        },
    }
    print(json.dumps(document, indent=2, allow_nan=False))


def check_case(case: Case) -> Findings:
    given = {
        name: _range(f"{case.source}, {section}.{name}", entry)
        for section, entries in (("variables", case.variables), ("parameters", case.parameters))
        for name, entry in entries.items()
    }
    # A fixed parameter goes in as a number, so that x^n keeps its meaning for a negative x.
    fixed = {name: given[name][0] for name in case.parameters if given[name][0] == given[name][1]}
    names = [name for name in given if name not in fixed]
    model = Model(
        lambda x, _: {str(i): equation.evaluate({**x, **fixed}) for i, equation in enumerate(case.equations)}, names
    )
    try:
        balances = NonlinearBalances(model.function, splits=_SPLIT_BUDGET // len(names))
    except InputError as error:
        raise InputError(f"{case.source}, equations: {error}") from None

    ranges = Interval.of(*np.array([given[name] for name in names]).T)
    everything = range(len(names))
    hull = balances.narrow(ranges, everything)
    consistent, suspects = hull is not None, []
    # Readings are doubted first, and the stated ranges of parameters only if no reading will do.
    for entries in (case.variables, case.parameters):
        if hull is None:
            stated = [i for i in everything if isinstance(entries.get(names[i]), Bounded) and ranges.is_bounded[i]]
            suspects = list(balances.isolate(ranges, stated))
            # Narrowing every entry is a closer look, which may yet clear a suspect.
            while suspects and not (hull := balances.narrow(suspects[0].bounds, everything)):
                suspects.pop(0)

    for index in np.flatnonzero(~hull.is_bounded) if hull else ():
        section = "variables" if names[index] in case.variables else "parameters"
        cause = f"the readings contradict the equations, and without {names[suspects[0].index]} " if suspects else ""
        raise InputError(
            f"{case.source}, {section}.{names[index]}: {cause}no finite bounds follow for it. "
            "Give it, or an entry it depends on, a low and a high."
        )
    return Findings(
        given,
        consistent,
        {names[suspect.index]: _ends(suspect.bounds[suspect.index]) for suspect in suspects},
        {name: _ends(hull[i]) for i, name in enumerate(names)} if hull else {},
        balances.is_linear,
    )


def _range(place: str, entry: Entry) -> Range:
    if isinstance(entry, Bounded):
        return entry.low, entry.high
    if len(entry.values) > 1 or len(entry.sigmas) > 1:
        raise InputError(f"{place}: --method interval takes one observation, not a list. Give it a low and a high.")
    if entry.sigmas[0] == 0:
        return entry.values[0], entry.values[0]
    if math.isinf(entry.sigmas[0]):
        return entry.low, entry.high
    raise InputError(f"{place}: a sigma bounds nothing, so --method interval cannot take it. Give only low and high.")


def _ends(interval: Interval) -> Range:
    return float(interval.low), float(interval.high)


def _print_table(case: Case, findings: Findings) -> None:
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 200
    title = "".join(letter if letter.isprintable() else " " for letter in case.title)
    console.print(f"{title or case.source} (interval)", style="bold")
    if findings.bounds:
        heading = f"Guaranteed without {next(iter(findings.suspects))}" if findings.suspects else "Guaranteed"
        table = Table("Entry", "Given", heading, box=box.SIMPLE_HEAD)
        for name, ends in findings.bounds.items():
            table.add_row(name, _shown(findings.given[name], outwards=False), _shown(ends))
        console.print(table)
    for line in _verdict(findings):
        console.print(line, soft_wrap=True)


def _verdict(findings: Findings) -> list[str]:
    if findings.consistent and findings.is_linear:
        return ["Consistent: values within the given ranges close every equation."]
    if findings.consistent:
        return ["Consistent: no contradiction is proved. Every solution lies within these bounds, which may be wider."]
    causes = [f"Suspect: {name}, whose true value would be {_shown(ends)}." for name, ends in findings.suspects.items()]
    return [
        "Provably inconsistent: no values within the given ranges close every equation.",
        *(causes or ["No single entry explains it. Several are wrong, or an equation is."]),
    ]


def _shown(ends: Range, outwards: bool = True) -> str:
    if not any(map(math.isfinite, ends)):
        return "any"
    if outwards:
        ends = (_rounded(ends[0], ROUND_FLOOR), _rounded(ends[1], ROUND_CEILING))
    return f"{ends[0]:z.10g} to {ends[1]:z.10g}"


def _rounded(value: float, direction: str) -> float:
    """To six digits. The margin left for rounding lies past the ninth, and would turn 4.8 into 4.80001."""
    return float(Context(prec=6, rounding=direction).create_decimal(f"{value:.8e}"))
