"""The balances as a model F(x, a) = 0 for one list of materials."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from adaptation import Model
from adaptation.model import Array
from bof.balances import Streams, Values, streams
from bof.heat import HOT_METAL, RESULTS
from bof.materials import Material
from bof.parameters import CARRIED, TRUSTED, built_in_parameters

# What one heat adds to each equation beyond the parameters, with its sigma before any is learned.
SCATTER_SIGMAS = {
    "iron_scatter": 12.0,  # kg/t
    "oxygen_scatter": 0.8,  # Nm³/t
    "heat_scatter": 15.0,  # MJ/t
    "slag_scatter": 4.0,  # kg/t
    "basicity_scatter": 0.08,  # ln ratio
    "slag_iron_scatter": 0.08,  # ln ratio
    "manganese_scatter": 0.12,  # log₁₀
    "phosphorus_scatter": 0.12,  # log₁₀
    "post_combustion_scatter": 1.0,  # % CO₂
}

SCATTER_OF_RESULT = {
    "steel_t": "iron_scatter",
    "oxygen_nm3": "oxygen_scatter",
    "end_temperature_c": "heat_scatter",
    "slag_t": "slag_scatter",
    "slag_basicity": "basicity_scatter",
    "slag_fe_pct": "slag_iron_scatter",
    "end_mn_pct": "manganese_scatter",
    "end_p_pct": "phosphorus_scatter",
}
"""The result that each equation chiefly settles, with that equation's scatter, in the order of the equations."""

# Given the charge, ore and oxygen, the equations settle these.
END_POINT = tuple(name for name in RESULTS if name != "oxygen_nm3")


class ConverterModel:
    """`balances` holds the equations. `outputs` holds what follows from a solution, heat terms as `<name>_gj`."""

    def __init__(self, materials: Mapping[str, Material]) -> None:
        self.materials = dict(materials)
        charged = (*HOT_METAL, *(f"{name}_t" for name in materials))
        self.variables = (
            *charged,
            *RESULTS,
            *SCATTER_SIGMAS,
            "idle_share",
            "aim_c_pct",
            *dict.fromkeys(carried.variable for carried in CARRIED),
            *(f"usual_{name}" for name in (*charged, "aim_c_pct")),
        )
        self.parameters = tuple(parameter.name for parameter in built_in_parameters(materials))
        self.index = {name: i for i, name in enumerate(self.variables)}
        self.parameter_index = {name: i for i, name in enumerate(self.parameters)}
        self.balances = Model(lambda x, a: self._streams(x, a).residuals, self.variables, self.parameters)
        self.outputs = Model(self._outputs, self.variables, self.parameters)
        self._columns: dict[tuple[str, ...], NDArray[np.intp]] = {}

    def columns(self, names: Sequence[str]) -> NDArray[np.intp]:
        key = tuple(names)
        if key not in self._columns:
            self._columns[key] = np.array([self.index[name] for name in key], dtype=np.intp)
        return self._columns[key]

    def solve(self, values: Array, parameters: Array, unknown: Sequence[str]) -> tuple[Array, Array, Array]:
        """Newton's method on one unknown for each equation, from `values`. Returns x, dF/dx and dF/da.

        Raises FloatingPointError where the balances have no solution.
        """
        at, values = self.columns(unknown), values.copy()
        # These stay positive: a step may take at most three quarters of what is left.
        positive = np.array([name in ("end_c_pct", "slag_t", "steel_t", "end_temperature_c") for name in unknown])
        for _ in range(60):
            residuals, by_variables, by_parameters = self.balances.linearise(values[None], parameters)
            try:
                step = np.linalg.solve(by_variables[0][:, at], -residuals[0])
            except np.linalg.LinAlgError:
                break
            relative = step / (np.abs(values[at]) + 1e-3)
            length = np.abs(relative).max()
            if not length < np.inf:
                break
            values[at] += step * min(1.0, 0.75 / max(-relative[positive].min(initial=0), 1e-9))
            # Convergence is quadratic, so the error left is about the square of this.
            if length < 1e-5:
                return values, by_variables[0], by_parameters[0]
        raise FloatingPointError("the balances have no solution for this charge")

    def _streams(self, x: Values, a: Values) -> Streams:
        believed = {name: x[f"usual_{name}"] + a[f"{name}_trust"] * (x[name] - x[f"usual_{name}"]) for name in TRUSTED}
        return streams(self.materials, {**x, **believed}, a)

    def _outputs(self, x: Values, a: Values) -> Values:
        found = self._streams(x, a)
        return {**found.outputs, **{f"{name}_gj": heat for name, heat in found.heat_gj.items()}}


def converter_model(materials: Mapping[str, Material]) -> ConverterModel:
    """The model for these materials, built once and shared."""
    return _cached(tuple(materials.items()))


@lru_cache(maxsize=16)
def _cached(materials: tuple[tuple[str, Material], ...]) -> ConverterModel:
    return ConverterModel(dict(materials))
