"""Newton's method for a square system: the model's equations, solved for as many of its variables.

The libraries cannot keep a variable positive, and are slower (`benchmarks/library_alternatives.py`).
"""

import math
from collections.abc import Collection, Sequence

import casadi
import numpy as np

from adaptation.kernel import CASADI_LOCK, Kernel, largest, pivots_of, solved
from adaptation.model import Array, Model

_MAX_ITERATIONS = 60
# Convergence is quadratic, so the relative error left is about the square of this.
_LAST_STEP = 1e-4
# A variable that must stay positive loses at most this share of its value in one step.
_FRACTION_TO_BOUNDARY = 0.75


class SquareSystem:
    """Build one for each choice of unknowns, and keep it. A whole step is one call, with the sparsity worked out once.

    `positive` names the variables that must stay above zero. Steps are judged against each unknown's size plus `floor`,
    so with a floor an unknown can reach zero, and pass it slowly. `settles` names, for each equation, variables that
    it depends on strongly. All the unknowns but one must be among them, as they are the pivots.

    >>> square = Model(lambda x, a: {"area": x["side"] ** 2 - x["area"]}, ["side", "area"])
    >>> SquareSystem(square, ["side"], ["side"]).solve(np.array([1.0, 9.0]), np.empty(0)).round(9)
    array([3., 9.])
    """

    def __init__(
        self,
        model: Model,
        unknown: Sequence[str],
        positive: Collection[str],
        floor: float = 0.0,
        settles: Sequence[Sequence[str]] = (),
    ) -> None:
        self._at = np.array([model.variables.index(name) for name in unknown])
        with CASADI_LOCK:
            x, a = model.function.sx_in()
            unknowns = x[self._at.tolist()]
            given = casadi.vertcat(*(x[at] for at, name in enumerate(model.variables) if name not in unknown), a)
            residuals = model.function(x, a)
            both = casadi.cse(casadi.horzcat(casadi.jacobian(residuals, unknowns), residuals))
            # Most of the arithmetic involves no unknown, and is done once before the steps.
            both, symbols, constants = casadi.extract_parametric(both, given, {"extract_trivial": True})
            step = -casadi.densify(solved(both[:, :-1], both[:, -1], pivots_of(unknown, settles)))
            relative = step / (casadi.fabs(unknowns) + floor)
            fall = casadi.mmax(casadi.vertcat(0, *(-relative[at] for at, n in enumerate(unknown) if n in positive)))
            moved = unknowns + step * casadi.fmin(1, _FRACTION_TO_BOUNDARY / casadi.fmax(fall, 1e-9))
            # A maximum passes over NaN, which the sum does not.
            length = casadi.if_else(casadi.sum1(casadi.fabs(relative)) < math.inf, casadi.norm_inf(relative), math.inf)
            constants, symbols = (casadi.vertcat(casadi.SX(0, 1), *part) for part in (constants, symbols))
            self._step = Kernel.of([unknowns, symbols], [moved, length])
            # Hardly any solve takes fewer than two steps.
            second = self._step.function(self._step.function(unknowns, constants)[:-1], constants)
            self._start = Kernel.of([x, a], [casadi.densify(second), casadi.densify(constants)])

    def solve(self, values: Array, parameters: Array) -> Array:
        """x, from a start at `values`. Raises FloatingPointError if no solution is found."""
        (unknowns, constants), count = self._step.inputs, len(self._at)
        with CASADI_LOCK:
            found = self._start(values, parameters)
            constants[:] = found[count + 1 :]
            for _ in range(_MAX_ITERATIONS):
                if (length := found.item(count)) < _LAST_STEP:
                    values = values.copy()
                    values[self._at] = found[:count]
                    return values
                if length == math.inf:
                    break
                unknowns[:], found = found[:count], self._step.output
                self._step.run()
        raise FloatingPointError("the equations have no solution near the starting values")


def positive_share(relative_steps: Array) -> float:
    """The share of a step to take so that these variables stay positive: the fraction-to-boundary rule."""
    return min(1.0, _FRACTION_TO_BOUNDARY / max(largest(-relative_steps), 1e-9))
