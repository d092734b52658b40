"""The sliding window against IPOPT, on the converter model and simulated heats. The last word printed is the ratio.

Both solve the same windows, from the same start (the last solution and the new heat's readings), to the same
tolerance, and both are timed from arrays in to arrays out. IPOPT is built beforehand, with exact Hessians, scaled
unknowns, the fixed quantities taken out and its multipliers carried over from the last window.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
import time
from typing import NamedTuple

import casadi
import numpy as np

from adaptation import Model, Prior, SlidingWindow
from bof import Converter, Plant
from bof.learning.strategies.window import window_prior
from bof.model.converter_model import converter_model
from bof.model.observation import observe
from bof.simulator import campaign, history, in_built_in_materials

LENGTH, LONG_LENGTH, WINDOWS, REPEATS = 20, 200, 40, 8
EQUAL = 1e-5
TOLERANCE = EQUAL / 2
IPOPT = {
    "print_level": 0,
    "sb": "yes",
    "tol": TOLERANCE,
    "warm_start_init_point": "yes",
    "mu_init": 1e-7,
    "warm_start_bound_push": 1e-9,
    "warm_start_mult_bound_push": 1e-9,
}


class Solved(NamedTuple):
    variables: np.ndarray
    parameters: np.ndarray
    iterations: int
    seconds: float
    """Of CPU."""


def simulated_observations(plant: Plant, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Values and sigmas [count, v] of a wearing converter, as the `window` strategy receives them."""
    converter, rows = Converter(plant), []
    for heat in map(in_built_in_materials, history(campaign("wear", seed=0, heats=count))):
        observed = observe(converter.heat_state(heat))
        rows.append((observed.values, observed.sigmas))
        converter.record(heat)
    values, sigmas = zip(*rows, strict=True)
    return np.array(values), np.array(sigmas)


class IpoptWindow:
    """One programme for every window: readings, weights and the prior mean are its parameters."""

    def __init__(self, model: Model, prior: Prior, values: np.ndarray, sigmas: np.ndarray) -> None:
        self.prior, self.free = prior, np.flatnonzero(sigmas.max(axis=0))
        typical = np.where(np.isinf(sigmas), 0.05 * np.abs(values), sigmas)
        self.sizes, self.spread = typical.max(axis=0)[self.free], prior.sigma[prior.movable]
        moves, shifts = casadi.SX.sym("moves", len(self.free), LENGTH), casadi.SX.sym("shifts", len(self.spread))
        readings = casadi.SX.sym("readings", len(model.variables), LENGTH)
        weights, mean = casadi.SX.sym("weights", *moves.shape), casadi.SX.sym("mean", len(prior.mean))
        x, a = casadi.SX(readings), casadi.SX(mean)
        x[self.free.tolist(), :] += casadi.diag(self.sizes) @ moves
        a[prior.movable.tolist()] += self.spread * shifts
        programme = {
            "x": casadi.veccat(moves, shifts),
            "p": casadi.veccat(readings, weights, mean),
            "f": casadi.sumsqr(weights * moves) + casadi.sumsqr(shifts),
            "g": casadi.vec(model.function.map(LENGTH)(x, a)),
        }
        options = {
            "ipopt": IPOPT,
            "print_time": False,
            "error_on_fail": True,
            "calc_lam_p": False,
            "oracle_options": {"cse": True},
        }
        self.solver = casadi.nlpsol("window", "ipopt", programme, options)
        self.forces, self.bound_forces = np.zeros((LENGTH, len(model.equations))), np.zeros(len(self.spread))

    def solve(self, values: np.ndarray, sigmas: np.ndarray, start: np.ndarray, mean: np.ndarray) -> Solved:
        began = time.process_time()
        free, movable, fixed = self.free, self.prior.movable, sigmas[:, self.free] == 0
        reach = np.where(fixed, 0.0, np.inf)
        arguments = {
            "x0": np.append((start - values)[:, free] / self.sizes, np.zeros(len(movable))),
            "p": np.concatenate([values, self.sizes / np.where(fixed, np.inf, sigmas[:, free]), mean], axis=None),
            "lbx": np.append(-reach, (self.prior.low - mean)[movable] / self.spread),
            "ubx": np.append(reach, (self.prior.high - mean)[movable] / self.spread),
            "lam_g0": np.append(self.forces[1:], np.zeros_like(self.forces[0])),
            "lam_x0": np.append(np.zeros(reach.size), self.bound_forces),
        }
        found = self.solver(lbg=0, ubg=0, **arguments)
        self.forces = found["lam_g"].full().reshape(self.forces.shape)
        self.bound_forces = found["lam_x"].full().ravel()[reach.size :]
        moves, shifts = np.split(found["x"].full().ravel(), [reach.size])
        variables, parameters = values.copy(), mean.copy()
        variables[:, free] += self.sizes * moves.reshape(reach.shape)
        parameters[movable] += self.spread * shifts
        seconds = time.process_time() - began
        return Solved(variables, parameters, self.solver.stats()["iter_count"], seconds)


def run_window(window: SlidingWindow, state: dict, values: np.ndarray, sigmas: np.ndarray) -> list[Solved]:
    """The estimate after each heat, from a saved state."""
    window.restore(state)
    solved = []
    for row in zip(values, sigmas, strict=True):
        began = time.process_time()
        result = window.update(*row)
        solved.append(Solved(result.variables, result.parameters, result.iterations, time.process_time() - began))
        if not result.converged:
            sys.exit(f"The window failed: {result.message}")
    return solved


def run_ipopt(ipopt: IpoptWindow, starts: list[Solved], values: np.ndarray, sigmas: np.ndarray) -> list[Solved]:
    """The same windows, each from the solution that ours had before it."""
    solved = []
    for newest, last in enumerate(starts, LONG_LENGTH):
        rows = slice(newest + 1 - LENGTH, newest + 1)
        start = np.vstack([last.variables[1:], values[newest]])
        solved.append(ipopt.solve(values[rows], sigmas[rows], start, last.parameters))
    return solved


def relative_difference(ours: Solved, theirs: Solved, sigmas: np.ndarray, prior: Prior) -> float:
    """Some quantities pass through zero or stay there, so a size is the largest in the window, or else the sigma."""
    differences = np.append(np.abs(ours.variables - theirs.variables).max(axis=0), ours.parameters - theirs.parameters)
    sizes = np.maximum(
        np.abs(np.append(np.abs(theirs.variables).max(axis=0), theirs.parameters)), np.append(sigmas, prior.sigma)
    )
    return float((np.abs(differences) / np.maximum(sizes, 1e-300)).max())


def report(name: str, rounds: list[list[Solved]]) -> float:
    """Print and return the mean CPU milliseconds. Other work only ever adds time, so each window takes its best."""
    milliseconds = 1000 * np.min([[one.seconds for one in solved] for solved in rounds], axis=0).mean()
    print(f"{name}: {milliseconds:.2f} ms, {np.mean([one.iterations for one in rounds[-1]]):.1f} iterations")
    return float(milliseconds)


def main() -> None:
    plant = Plant()
    model, prior = converter_model(plant.materials).balances, window_prior(plant)
    values, sigmas = simulated_observations(plant, LONG_LENGTH + WINDOWS)
    short, long = (SlidingWindow(model, prior, length, tolerance=TOLERANCE) for length in (LENGTH, LONG_LENGTH))
    warming, timed = (values[:LONG_LENGTH], sigmas[:LONG_LENGTH]), (values[LONG_LENGTH:], sigmas[LONG_LENGTH:])
    before = run_window(short, short.state(), *warming)[-1]
    run_window(long, long.state(), *warming)
    short_state, long_state, ipopt = short.state(), long.state(), IpoptWindow(model, prior, values, sigmas)

    ours, theirs, longer = [], [], []
    for _ in range(REPEATS):
        ours.append(run_window(short, short_state, *timed))
        theirs.append(run_ipopt(ipopt, [before, *ours[-1][:-1]], values, sigmas))
        longer.append(run_window(long, long_state, *timed))

    print(
        f"Converter model: {len(model.equations)} equations, {len(model.variables)} variables of which "
        f"{len(ipopt.free)} move, {len(prior.movable)} parameters estimated. {WINDOWS} windows of simulated heats."
    )
    ours_ms, theirs_ms = report(f"Window of {LENGTH}", ours), report(f"IPOPT on {LENGTH}", theirs)
    long_ms = report(f"Window of {LONG_LENGTH}", longer)
    print(f"A window of {LONG_LENGTH} costs {long_ms / ours_ms:.1f} times a window of {LENGTH}")
    noise = np.where(np.isinf(sigmas), 0, sigmas).max(axis=0)
    worst = max(relative_difference(*pair, noise, prior) for pair in zip(ours[-1], theirs[-1], strict=True))
    print(f"Largest relative difference between the answers: {worst:.1e}")
    if not worst < EQUAL:
        sys.exit(f"The answers differ by more than {EQUAL:g}.")
    print(f"Speed ratio: {theirs_ms / ours_ms:.1f}")


if __name__ == "__main__":
    main()
