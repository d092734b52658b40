"""Reads an equation from text. Only numbers, declared names, + - * / ^, brackets, exp, log and sqrt get through.

The text is never executed: it becomes a list of steps for a stack, which has no depth to overflow.
"""

import difflib
import math
import operator
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, NoReturn

import casadi

from adaptation import InputError

MAX_LENGTH = 4000
MAX_DEPTH = 40
NAME = re.compile(r"[^\W\d]\w*")

_TOKEN = re.compile(rf"(?P<number>([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?)|(?P<name>{NAME.pattern})|\*\*|\S")
_TYPESET = {"−": "-", "–": "-", "×": "*", "·": "*", "÷": "/", "**": "^"}
_BINARY = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": operator.pow}
_FUNCTIONS = {"exp": casadi.exp, "log": casadi.log, "sqrt": casadi.sqrt}


@dataclass(frozen=True)
class _Apply:
    function: Callable[..., Any]
    arity: int


@dataclass(frozen=True)
class Equation:
    """An expression that equals zero.

    >>> float(parse_equation("2 * x^2 = sqrt(y)", ["x", "y"]).evaluate({"x": 3, "y": 16}))
    14.0
    """

    text: str
    steps: tuple[float | str | _Apply, ...]

    @property
    def names(self) -> frozenset[str]:
        return frozenset(step for step in self.steps if isinstance(step, str))

    def evaluate(self, values: Mapping[str, Any]) -> Any:
        """The CasADi expression for given symbols or numbers. Constants fold in floating point, so none can hang."""
        stack: list[Any] = []
        for step in self.steps:
            if isinstance(step, _Apply):
                stack[-step.arity :] = [step.function(*stack[-step.arity :])]
            else:
                stack.append(casadi.SX(values[step] if isinstance(step, str) else step))
        return stack[0]


def parse_equation(text: str, names: Collection[str]) -> Equation:
    """Read `expression` or `left = right`. Raises InputError with the column and the cause."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"it has {len(text)} characters and the limit is {MAX_LENGTH}. Split it with a new variable.")
    return Equation(text, _Parser(text, names).parse())


class _Parser:
    def __init__(self, text: str, names: Collection[str]) -> None:
        self.names = names
        self.tokens = [
            (found.lastgroup or _TYPESET.get(found[0], found[0]), found[0], found.start() + 1)
            for found in _TOKEN.finditer(text)
        ]
        self.tokens.append(("end", "", len(text) + 1))
        self.position = 0
        self.steps: list[float | str | _Apply] = []

    def parse(self) -> tuple[float | str | _Apply, ...]:
        self._sum(0)
        if self._take("="):
            self._sum(0)
            self.steps.append(_Apply(operator.sub, 2))
        self._expect("end", "an operator")
        return tuple(self.steps)

    def _sum(self, depth: int) -> None:
        self._product(depth)
        while sign := self._take("+", "-"):
            self._product(depth)
            self.steps.append(_Apply(_BINARY[sign], 2))

    def _product(self, depth: int) -> None:
        self._factor(depth)
        while sign := self._take("*", "/"):
            self._factor(depth)
            self.steps.append(_Apply(_BINARY[sign], 2))

    def _factor(self, depth: int) -> None:
        if depth > MAX_DEPTH:
            self._refuse(f"it is nested more than {MAX_DEPTH} deep. Split it with a new variable")
        if sign := self._take("+", "-"):
            self._factor(depth + 1)
            if sign == "-":
                self.steps.append(_Apply(operator.neg, 1))
            return
        self._operand(depth)
        if self._take("^"):
            self._factor(depth + 1)
            self.steps.append(_Apply(operator.pow, 2))

    def _operand(self, depth: int) -> None:
        kind, text, _ = self.tokens[self.position]
        if kind == "number":
            if math.isinf(float(text)):
                self._refuse("the number is too large")
            self.steps.append(float(text))
            self.position += 1
        elif kind != "name":
            self._bracket(depth, "a number or a name")
        elif self.tokens[self.position + 1][0] == "(":
            if text not in _FUNCTIONS:
                advice = "Write * to multiply" if text in self.names else f"The functions are {', '.join(_FUNCTIONS)}"
                self._refuse(f"{text} is not a function. {advice}")
            self.position += 1
            self._bracket(depth, "(")
            self.steps.append(_Apply(_FUNCTIONS[text], 1))
        elif text in self.names:
            self.steps.append(text)
            self.position += 1
        else:
            by_lower = {name.lower(): name for name in self.names}
            close = difflib.get_close_matches(text.lower(), by_lower, n=1)
            hint = f" (is it {by_lower[close[0]]}?)" if close else ""
            self._refuse(f"unknown name {text}{hint}. Declare it under [variables] or [parameters]")

    def _bracket(self, depth: int, wanted: str) -> None:
        self._expect("(", wanted)
        self._sum(depth + 1)
        self._expect(")", "an operator or )")

    def _take(self, *kinds: str) -> str | None:
        kind = self.tokens[self.position][0]
        if kind not in kinds:
            return None
        self.position += 1
        return kind

    def _expect(self, kind: str, wanted: str) -> None:
        if not self._take(kind):
            text = self.tokens[self.position][1]
            hint = ". Write decimals with a point" if text == "," else ""
            self._refuse(f"expected {wanted}, found {repr(text) if text else 'the end'}{hint}")

    def _refuse(self, cause: str) -> NoReturn:
        raise InputError(f"column {self.tokens[self.position][2]}: {cause}.")
