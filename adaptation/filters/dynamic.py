"""Reconcile the states and inputs of a linear dynamic system (Maquin 2001, 6).

    x[k + 1] = A x[k] + B u[k]        y[k] = C x[k] + noise        z[k] = D u[k] + noise

The inputs are measured like the outputs, and nothing is assumed of the first state. NaN marks a missing reading.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from adaptation.errors import InputError
from adaptation.filters.diffuse import DiffuseGaussian
from adaptation.model import Array

_COLUMNS_AT_ONCE = 256


class Sensors:
    """Readings of `matrix` times a vector, with errors given by sigmas [m] or a covariance [m, m]."""

    def __init__(self, matrix: ArrayLike, noise: ArrayLike) -> None:
        self.matrix: Array = np.array(matrix, dtype=float, ndmin=2)
        given, count = np.array(noise, dtype=float, ndmin=1), len(self.matrix)
        self.covariance: Array = given if given.ndim == 2 else np.diag(given * np.abs(given))
        if self.covariance.shape != (count, count) or not np.isfinite(self.matrix.sum() + self.covariance.sum()):
            raise InputError(f"These {count} sensors need finite numbers: {count} sigmas or a square covariance.")
        if not np.allclose(self.covariance, self.covariance.T) or (np.linalg.eigvalsh(self.covariance) <= 0).any():
            raise InputError("The sensors' covariance must be symmetric and positive definite.")

    def whiten(self, readings: ArrayLike) -> tuple[Array, Array]:
        """Rows and values of the readings present, mixed so that their errors are independent with sigma 1."""
        values = np.array(readings, dtype=float, ndmin=1)
        if values.shape != (len(self.matrix),) or np.isinf(values).any():
            raise InputError(f"Expected {len(self.matrix)} finite or missing readings, not {values.tolist()}.")
        present = ~np.isnan(values)
        root = np.linalg.cholesky(self.covariance[np.ix_(present, present)])
        mixed = np.linalg.solve(root, np.column_stack([self.matrix, values])[present])
        return mixed[:, :-1], mixed[:, -1]


class LinearSystem:
    """`transition` is A, `control` is B, `outputs` read the state and `inputs` read the input."""

    def __init__(self, transition: ArrayLike, control: ArrayLike, outputs: Sensors, inputs: Sensors) -> None:
        a, b = np.array(transition, dtype=float, ndmin=2), np.array(control, dtype=float, ndmin=2)
        self.state_size, self.input_size = outputs.matrix.shape[1], inputs.matrix.shape[1]
        wanted = (self.state_size, self.state_size), (self.state_size, self.input_size)
        if (a.shape, b.shape) != wanted or not np.isfinite(a.sum() + b.sum()):
            raise InputError(f"To match the sensors, A and B must be finite with shapes {wanted[0]} and {wanted[1]}.")
        self.advance, self.outputs, self.inputs = np.hstack([a, b]), outputs, inputs


@dataclass(frozen=True)
class DynamicEstimate:
    """States and the inputs that led to them: one of each from the filter, N and N − 1 over a horizon."""

    states: Array
    state_sigmas: Array
    inputs: Array
    input_sigmas: Array
    objective: float


class DynamicFilter:
    """The end of an ever-growing horizon, at a constant cost a step. What is not yet observable has infinite sigma."""

    def __init__(self, system: LinearSystem) -> None:
        size = system.state_size + system.input_size
        self.system, self.objective, self.steps = system, 0.0, 0
        self.belief = DiffuseGaussian(np.zeros(size), np.zeros((size, size)), np.eye(size))

    def update(self, outputs: ArrayLike, inputs: ArrayLike | None = None) -> DynamicEstimate:
        """Take y[k] and z[k − 1], the reading of the input that led to it. The first step has no input."""
        system, belief, n = self.system, self.belief, self.system.state_size
        identity = np.eye(len(belief.mean))
        readings = [(system.outputs.whiten(outputs), identity[:n])]
        if inputs is not None:
            readings.append((system.inputs.whiten(inputs), identity[n:]))
        if self.steps:
            belief.transform(identity[:n])
            belief.extend(system.input_size)
            belief.transform(np.vstack([system.advance, identity[n:]]))
        for (rows, values), part in readings:
            self.objective += sum(
                belief.impose(row, value, 1.0) for row, value in zip(rows @ part, values, strict=True)
            )
        self.steps += 1
        sigmas = belief.sigmas
        return DynamicEstimate(belief.mean[:n], sigmas[:n], belief.mean[n:], sigmas[n:], self.objective)

    def state(self) -> dict[str, Any]:
        belief = {key: getattr(self.belief, key).tolist() for key in ("mean", "covariance", "unknown")}
        return {"steps": self.steps, "objective": self.objective, "belief": belief}

    def restore(self, state: Mapping[str, Any]) -> None:
        self.steps, self.objective = state["steps"], state["objective"]
        self.belief = DiffuseGaussian(**{key: np.array(value, dtype=float) for key, value in state["belief"].items()})


def reconcile_horizon(system: LinearSystem, outputs: ArrayLike, inputs: ArrayLike) -> DynamicEstimate:
    """Every state and input from all of N output readings [N, m] and the N − 1 input readings between them."""
    y, z = np.array(outputs, dtype=float), np.array(inputs, dtype=float)
    if len(y) < 2 or len(z) != len(y) - 1:
        raise InputError(f"A horizon needs two or more outputs and one input fewer, not {len(y)} and {len(z)}.")
    _check_observable(system, y, z)

    n, stride, steps = system.state_size, system.state_size + system.input_size, len(z)
    size = steps * stride + n
    rows, values = zip(*_readings_in_order(system, y, z), strict=True)
    design, readings = scipy.sparse.block_diag(rows, format="csc"), np.concatenate(values)
    dynamics = scipy.sparse.kron(scipy.sparse.eye(steps, steps + 1), system.advance)
    dynamics -= scipy.sparse.kron(scipy.sparse.eye(steps, steps + 1, k=1), np.eye(n, stride))
    dynamics = dynamics.tocsc()[:, :size]
    solver = scipy.sparse.linalg.splu(
        scipy.sparse.bmat([[design.T @ design, dynamics.T], [dynamics, None]], format="csc")
    )
    solution = solver.solve(np.pad(design.T @ readings, (0, steps * n)))[:size]
    variances = [
        solver.solve(np.eye(solver.shape[0], min(_COLUMNS_AT_ONCE, size - first), -first)).diagonal(-first)
        for first in range(0, size, _COLUMNS_AT_ONCE)
    ]
    means, sigmas = (
        np.pad(vector, (0, stride - n)).reshape(-1, stride)
        for vector in (solution, np.sqrt(np.maximum(np.concatenate(variances), 0.0)))
    )
    objective = float(np.square(design @ solution - readings).sum())
    return DynamicEstimate(means[:, :n], sigmas[:, :n], means[:-1, n:], sigmas[:-1, n:], objective)


def _readings_in_order(system: LinearSystem, outputs: Array, inputs: Array) -> Iterator[tuple[Array, Array]]:
    yield system.outputs.whiten(outputs[0])
    for y, z in zip(outputs[1:], inputs, strict=True):
        yield system.inputs.whiten(z)
        yield system.outputs.whiten(y)


def _check_observable(system: LinearSystem, outputs: Array, inputs: Array) -> None:
    """The rank condition of equation 95: the readings must determine the first state and every input."""
    recursion = DynamicFilter(system)
    for y, z in zip(outputs, [None, *inputs], strict=True):
        recursion.update(y, z)
    if missing := system.state_size + len(inputs) * system.input_size - recursion.belief.resolved:
        raise InputError(
            f"The system is not observable over this horizon: the readings leave {missing} of its states and inputs "
            "undetermined. Add a sensor or lengthen the horizon."
        )
