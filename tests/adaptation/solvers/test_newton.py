import pickle

import casadi
import numpy as np
import pytest

from adaptation import Model
from adaptation.solvers import SquareSystem

NAMES = [f"x{at}" for at in range(7)]


@pytest.mark.parametrize("seed", range(5))
def test_a_sparse_linear_system_equals_lapack_even_where_one_unknown_has_no_pivot(seed):
    random = np.random.default_rng(seed)
    matrix = random.normal(size=(7, 7)) * (random.random((7, 7)) < 0.3) + 3 * np.eye(7) + np.roll(np.eye(7), 1, axis=1)
    matrix[2, 2], right = 0, random.normal(size=7)

    def equations(x, a):
        sums = [sum(float(entry) * x[name] for entry, name in zip(row, NAMES, strict=True)) for row in matrix]
        return {f"row {at}": total - right[at] for at, total in enumerate(sums)}

    system = SquareSystem(Model(equations, NAMES), NAMES[::-1], (), 1.0, [[name] * (name != "x2") for name in NAMES])
    for one in (system, pickle.loads(pickle.dumps(system))):
        np.testing.assert_allclose(one.solve(np.ones(7), ()), np.linalg.solve(matrix, right), atol=1e-10)


@pytest.mark.parametrize("equation", [lambda x: x**2 + 1, lambda x: casadi.log(-x), lambda x: 0 * x + 1])
def test_an_equation_with_no_solution_is_an_error_beside_one_that_is_solved(equation):
    model = Model(lambda x, a: {"easy": x["y"] - 1, "hard": equation(x["x"])}, ["y", "x"])
    with pytest.raises(FloatingPointError):
        SquareSystem(model, ["y", "x"], (), settles=[["y"], ["x"]]).solve(np.ones(2), ())
