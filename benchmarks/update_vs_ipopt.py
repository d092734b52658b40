"""The default strategy's update against IPOPT and against its bare linear algebra, on simulated heats.

Both reconcile one heat and estimate every parameter with it, to the same tolerance. IPOPT is built beforehand, with
exact Hessians and scaled unknowns. It starts from the readings, as we do, and from the last heat's multipliers. It is
also spared work that ours does: it is given the final slopes by the parameters and the verdict on gross errors, and
it returns no covariance. The last word printed is the ratio.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
import time
from collections.abc import Callable
from functools import partial
from unittest.mock import patch

import casadi
import numpy as np

from adaptation import Model
from adaptation.filters import Arrival, arrive
from benchmarks.window_vs_ipopt import IPOPT
from bof import Converter
from bof.simulator import campaign, history, in_built_in_materials

WARM_UP, HEATS, REPEATS = 100, 60, 8
TOLERANCE_SIGMAS = 0.02


class IpoptUpdate:
    """The parameters move by a square root of their covariance, times unknowns that are standard normal."""

    def __init__(self, model: Model, arrivals: list[Arrival]) -> None:
        typical = np.array(
            [np.where(np.isinf(one.sigmas), 0.05 * np.abs(one.readings), one.sigmas) for one in arrivals]
        )
        self.free = np.flatnonzero(typical.max(axis=0))
        self.sizes, (n, p) = typical.max(axis=0)[self.free], arrivals[0].by_parameters.shape
        moves, shifts, weights = (casadi.SX.sym("unknown", size) for size in (len(self.free), p, len(self.free)))
        readings, mean, slopes = (
            casadi.SX.sym("x", len(model.variables)),
            casadi.SX.sym("a", p),
            casadi.SX.sym("j", p, n),
        )
        x = casadi.SX(readings)
        x[self.free.tolist()] += self.sizes * moves
        program = {
            "x": casadi.vertcat(moves, shifts),
            "p": casadi.veccat(readings, mean, weights, slopes),
            "f": casadi.sumsqr(weights * moves) + casadi.sumsqr(shifts),
            "g": model.function(x, mean) + slopes.T @ shifts,
        }
        options = {"ipopt": IPOPT | {"tol": TOLERANCE_SIGMAS}, "print_time": False, "calc_lam_p": False}
        self.solver = casadi.nlpsol(
            "update", "ipopt", program, options | {"error_on_fail": True, "oracle_options": {"cse": True}}
        )
        self.forces = np.zeros(n)

    def prepared(self, arrival: Arrival) -> Callable[[], tuple[np.ndarray, np.ndarray]]:
        """A call that gives the variables and the parameters."""
        values, vectors = np.linalg.eigh(arrival.prior.covariance)
        root, sigmas = vectors * np.sqrt(np.maximum(values, 0)), arrival.sigmas[self.free]
        weights = self.sizes / np.where(sigmas, sigmas, np.inf)
        given = np.concatenate([arrival.readings, arrival.prior.mean, weights, arrival.by_parameters @ root], axis=None)
        reach = np.append(np.where(sigmas, np.inf, 0.0), np.full(len(root), np.inf))

        def solve() -> tuple[np.ndarray, np.ndarray]:
            found = self.solver(p=given, lbx=-reach, ubx=reach, lbg=0, ubg=0, lam_g0=self.forces)
            self.forces, variables = found["lam_g"].full(), arrival.readings.copy()
            moves, shifts = np.split(found["x"].full().ravel(), [len(self.free)])
            variables[self.free] += self.sizes * moves
            return variables, arrival.prior.mean + root @ shifts

        return solve


def floor(arrival: Arrival) -> Callable[[], object]:
    """One Kalman update of this size, with the slopes given: no model, no iteration and no check."""
    slopes, jacobian, covariance = arrival.by_variables, arrival.by_parameters, arrival.prior.covariance
    variances, residuals = np.minimum(arrival.sigmas, 1e3) ** 2, arrival.innovation.residuals

    def update() -> object:
        spread, cross = slopes * variances, jacobian.dot(covariance)
        precision = np.linalg.inv(spread.dot(slopes.T) + cross.dot(jacobian.T))
        forces = precision.dot(residuals)
        return forces.dot(spread), forces.dot(cross), covariance - cross.T.dot(precision.dot(cross))

    return update


def seconds_of(call: Callable[[], object]) -> float:
    began = time.process_time()
    call()
    return time.process_time() - began


def main() -> None:
    converter = Converter()
    with patch("adaptation.filters.tracker.arrive", wraps=arrive) as watched:
        for heat in history(campaign("wear", seed=0, heats=WARM_UP + HEATS), sublance=False):
            converter.record(in_built_in_materials(heat))
    ours = [partial(arrive, *call.args, **call.kwargs) for call in watched.call_args_list[WARM_UP:]]
    arrivals = [call() for call in ours]
    ipopt = IpoptUpdate(ours[0].args[0], arrivals)
    calls = {"Our update": ours, "IPOPT": [*map(ipopt.prepared, arrivals)], "Floor": [*map(floor, arrivals)]}

    worst = 0.0
    for arrival, solve in zip(arrivals, calls["IPOPT"], strict=True):
        (variables, parameters), prior = solve(), arrival.prior
        apart = np.abs(arrival.variables - variables)[ipopt.free] / ipopt.sizes
        moved = np.abs(prior.updated(arrival.by_parameters, arrival.innovation).mean - parameters) / prior.sigmas
        worst = max(worst, apart.max(), moved.max())
    print(f"Largest difference between the answers: {worst:.1e} sigmas")
    if not worst < TOLERANCE_SIGMAS:
        sys.exit(f"The answers differ by more than {TOLERANCE_SIGMAS:g} sigmas.")

    # Other work only ever adds time, so each heat takes its best.
    rounds = [[[seconds_of(call) for call in own] for own in calls.values()] for _ in range(REPEATS)]
    ours_ms, ipopt_ms, floor_ms = means = 1000 * np.min(rounds, axis=0).mean(axis=1)
    print(*(f"{name}: {ms:.3f} ms" for name, ms in zip(calls, means, strict=True)), sep="\n")
    print(f"Ours takes {ours_ms / floor_ms:.1f} times the floor\nSpeed ratio: {ipopt_ms / ours_ms:.1f}")


if __name__ == "__main__":
    main()
