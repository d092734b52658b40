import casadi
import numpy as np
import pytest

from adaptation.solvers.lanes import LANES, in_lanes

X, A = casadi.SX.sym("x", 3), casadi.SX.sym("a", 2)
CURVED = casadi.vertcat(
    casadi.exp(A[0] * X[0]) / X[1] - 3 * X[2] ** A[1],
    casadi.if_else(X[0] > 1, casadi.log(X[1]), casadi.fmin(X[2], A[0])) + casadi.sqrt(A[1]),
)
TABLE = casadi.interpolant("table", "linear", [[0, 1, 2]], [0, 3, 4])


@pytest.mark.parametrize(
    "outputs",
    [
        [CURVED, casadi.jacobian(CURVED, X)],
        [casadi.vertcat(0, 7, A[0], X[1], X[1])],
        [TABLE(X[0]) * A[0]],
    ],
    ids=["curved", "no arithmetic", "a table"],
)
def test_lanes_give_the_bits_of_one_observation_at_a_time(outputs):
    function = casadi.Function("f", [X, A], [*map(casadi.densify, outputs)])
    x, a = np.random.default_rng(0).uniform(0.5, 1.5, (3, LANES)), [0.7, 1.3]
    together = in_lanes(function, shared=[1]).call([x, a])
    alone = [function.call([column, a]) for column in x.T]
    for found, expected in zip(together, zip(*alone, strict=True), strict=True):
        assert found.nonzeros() == [value for one in expected for value in one.nonzeros()]
