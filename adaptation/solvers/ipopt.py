"""The whole problem solved by IPOPT, for when it is too curved for Gauss-Newton steps to converge."""

import casadi
import numpy as np

from adaptation.kernel import CASADI_LOCK
from adaptation.model import Array, Model
from adaptation.problem import Observations, Prior

_OPTIONS = {
    "print_time": False,
    "show_eval_warnings": False,
    "calc_lam_p": False,
    "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-10, "max_iter": 200, "bound_relax_factor": 0},
}


def solve_with_curvature(
    model: Model, observations: Observations, prior: Prior, start: tuple[Array, Array], equation_scales: Array
) -> tuple[Array, Array] | None:
    """The variables and parameters at a local optimum, or None."""
    count, v = observations.values.shape
    origin = np.concatenate(start, axis=None)
    stated = np.concatenate([observations.values, prior.mean], axis=None)
    sigmas = np.concatenate([observations.sigmas, prior.sigma], axis=None)
    sizes = np.where((sigmas > 0) & np.isfinite(sigmas), sigmas, np.where(origin == 0, 1.0, np.abs(origin)))
    low = np.concatenate([np.full(count * v, -np.inf), prior.low])
    high = np.concatenate([np.full(count * v, np.inf), prior.high])
    free = np.flatnonzero(sigmas)
    if len(free) < equation_scales.size:
        return None
    among_all = np.zeros(prior.covariance.shape)
    among_all[np.ix_(prior.movable, prior.movable)] = prior.information

    with CASADI_LOCK:
        blocks = [*observations.information(), among_all]
        information = casadi.diagcat(*(casadi.sparsify(casadi.DM(block)) for block in blocks))
        stretch = casadi.diag(casadi.DM(sizes))[:, free.tolist()]
        moves = casadi.MX.sym("moves", len(free))
        point = origin + stretch @ moves
        variables, parameters = casadi.vertsplit(point, [0, count * v, len(origin)])
        residuals = model.function.map(count)(casadi.reshape(variables, v, count), parameters)
        problem = {
            "x": moves,
            "f": casadi.dot(point - stated, information @ (point - stated)),
            "g": casadi.vec(residuals) * equation_scales.ravel(),
        }
        solver = casadi.nlpsol("second_order", "ipopt", problem, _OPTIONS)
        found = solver(lbx=((low - origin) / sizes)[free], ubx=((high - origin) / sizes)[free], lbg=0, ubg=0)
        if not solver.stats()["success"]:
            return None
        solution = origin + (stretch @ found["x"]).full().ravel()
    return solution[: count * v].reshape(count, v), solution[count * v :]
