"""One function of scalars, worked out for many observations side by side.

CasADi's `map` takes each observation through every instruction in turn. Choosing the next instruction costs several
times its arithmetic, so here each instruction is chosen once, and applied to LANES observations.
"""

from collections.abc import Collection

import casadi
import numpy as np

LANES = 20


def in_lanes(function: casadi.Function, shared: Collection[int] = ()) -> casadi.Function:
    """`function.map(LANES)` to the last bit, with a column for each observation. `shared` inputs are common.

    >>> x, a = casadi.SX.sym("x", 2), casadi.SX.sym("a")
    >>> scaled = in_lanes(casadi.Function("f", [x, a], [a * casadi.sum1(x)]), shared=[1])
    >>> scaled(np.arange(2 * LANES).reshape(LANES, 2).T, 10).full()[0, :3]
    array([10., 50., 90.])
    """
    widths = [1 if at in shared else LANES for at in range(function.n_in())]
    inputs = [casadi.MX.sym("input", function.numel_in(at), width) for at, width in enumerate(widths)]
    rows, work = [casadi.vertsplit(one) for one in inputs], dict[int, casadi.MX]()
    outputs = [dict[int, casadi.MX]() for _ in range(function.n_out())]
    for at in range(function.n_instructions()):
        operation = function.instruction_id(at)
        given, result = function.instruction_input(at), function.instruction_output(at)
        if operation == casadi.OP_CALL:
            return function.map(LANES, [width == 1 for width in widths], [False] * function.n_out())
        if operation == casadi.OP_OUTPUT:
            outputs[result[0]][result[1]] = work[given[0]]
        elif operation == casadi.OP_INPUT:
            work[result[0]] = rows[given[0]][given[1]]
        elif operation == casadi.OP_CONST:
            work[result[0]] = casadi.MX(function.instruction_constant(at))
        elif len(given) == 1:
            work[result[0]] = casadi.MX.unary(operation, work[given[0]])
        else:
            work[result[0]] = casadi.MX.binary(operation, work[given[0]], work[given[1]])
    return casadi.Function("in_lanes", inputs, list(map(_by_observation, outputs)))


def _by_observation(entries: dict[int, casadi.MX]) -> casadi.MX:
    """A column for each observation. An entry is a row of LANES, or one number for them all."""
    distinct = {hash(entry): entry for entry in entries.values()}
    sizes = [entry.numel() for entry in distinct.values()]
    places = {
        key: first + np.arange(LANES) * (size > 1)
        for key, first, size in zip(distinct, np.cumsum([0, *sizes[:-1]]), sizes, strict=True)
    }
    order = np.array([places[hash(entries[at])] for at in range(len(entries))]).T.ravel().tolist()
    return casadi.reshape(casadi.densify(casadi.horzcat(*distinct.values()))[order], len(entries), LANES)
