"""Newton's method for a square system: the model's equations, solved for as many of its variables.

The libraries cannot keep a variable positive, and are slower (`benchmarks/library_alternatives.py`).
"""

from collections.abc import Collection
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from adaptation.model import Array, Model

_MAX_ITERATIONS = 60
# Convergence is quadratic, so the relative error left is about the square of this.
_LAST_STEP = 1e-5
# A variable that must stay positive loses at most this share of its value in one step.
_FRACTION_TO_BOUNDARY = 0.75


def solve_equations(
    model: Model,
    values: Array,
    parameters: Array,
    unknown: NDArray[np.intp],
    positive: Collection[str],
    floor: float = 0.0,
) -> tuple[Array, Array, Array]:
    """Solve for the variables at the indices `unknown`, starting from `values`. Returns x, dF/dx and dF/da.

    `positive` names the variables that must stay above zero. Steps are judged against each unknown's size plus `floor`,
    so with a floor an unknown can reach zero, and pass it slowly. Raises FloatingPointError if no solution is found.

    >>> square = Model(lambda x, a: {"area": x["side"] ** 2 - x["area"]}, ["side", "area"])
    >>> solve_equations(square, np.array([1.0, 9.0]), np.empty(0), np.array([0]), ["side"])[0].round(9)
    array([3., 9.])
    """
    values, kept_positive = values.copy(), np.array([model.variables[at] in positive for at in unknown.tolist()])
    with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
        for _ in range(_MAX_ITERATIONS):
            residuals, by_variables, by_parameters = model.linearise(values[None], parameters)
            step = np.linalg.solve(by_variables[0][:, unknown], -residuals[0])
            relative = step / (np.abs(values[unknown]) + floor)
            length = np.abs(relative).max()
            if not length < np.inf:
                break
            values[unknown] += step * positive_share(relative[kept_positive])
            if length < _LAST_STEP:
                return values, by_variables[0], by_parameters[0]
    raise FloatingPointError("the equations have no solution near the starting values")


def positive_share(relative_steps: Array) -> float:
    """The share of a step to take so that these variables stay positive: the fraction-to-boundary rule."""
    return min(1.0, _FRACTION_TO_BOUNDARY / max(-relative_steps.min(initial=0), 1e-9))
