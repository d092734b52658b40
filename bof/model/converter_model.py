"""The balances as a model F(x, a) = 0 for one list of materials."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike, NDArray

from adaptation import Model
from adaptation.model import Array
from adaptation.solvers import SquareSystem
from bof.chemistry.partition import Scalar
from bof.model.balances import SETTLES, Streams, Values, streams
from bof.model.steering import LIVE, STEERING, off_the_record
from bof.model.textbook import textbook_slopes
from bof.plant.glossary import bias_of, process_noise_of, reference_of, reliability_of
from bof.plant.heat import BALANCES, PRACTICE, RESULTS, measured_columns
from bof.plant.materials import Material
from bof.plant.priors import SHRUNK_READINGS, built_in_parameters

NOISE_OF_RESULT = dict(SETTLES)
"""The process noise of the equation that chiefly settles each result, in the order of the equations."""
PROCESS_NOISE_SIGMAS = {
    **{NOISE_OF_RESULT[result]: balance.noise_sigma for result, balance in BALANCES.items()},
    process_noise_of("post_combustion"): 1.0,  # % CO₂, assumed
}
"""Before any level is learned."""

AIMS_IN_MODEL = ("aim_temperature_c", "aim_c_pct")
END_POINT = tuple(name for name in RESULTS if name != "oxygen_nm3")
"""The unknowns when ore and oxygen are given."""
_NOT_AIMED = tuple(name for name in END_POINT if name not in ("end_temperature_c", "end_c_pct"))
AT_AIM_CARBON = ("end_temperature_c", "oxygen_nm3", *_NOT_AIMED)
"""The unknowns when the ore is given and the blow stops on carbon."""
FOR_SET_POINTS = ("ore_t", "oxygen_nm3", *_NOT_AIMED)
"""The unknowns when both aims are met."""

# The balances divide by these, or have a second root where one is negative.
POSITIVE = ("end_c_pct", "slag_t", "steel_t", "end_temperature_c")


class Balances(Model):
    """A second slag is over a quarter of the arithmetic, so a heat with only one has a model without it."""

    def __init__(
        self, equations: Callable[[Values, Values], Values], variables: Sequence[str], parameters: Sequence[str]
    ) -> None:
        super().__init__(equations, variables, parameters)
        self._deslag = self.variables.index("deslag_pct")
        self._one_slag = Model(self._with_one_slag, variables, parameters)

    def _with_one_slag(self, x: Values, a: Values) -> Values:
        residuals = self.function(ca.vertcat(*{**x, "deslag_pct": 0.0}.values()), ca.vertcat(*a.values()))
        return dict(zip(self.equations, ca.vertsplit(residuals), strict=True))

    def at(self, values: Array) -> Model:
        """The cheapest model that holds for these values, of one heat or of several."""
        has_two = values.item(self._deslag) if values.ndim == 1 else values[:, self._deslag].any()
        return self if has_two else self._one_slag

    def linearise(self, x: ArrayLike, a: ArrayLike) -> tuple[Array, Array, Array]:
        return Model.linearise(self.at(np.asarray(x)), x, a)

    def linearise_at(self, x: ArrayLike, a: ArrayLike, by_parameters: bool = True) -> tuple[Array, Array, Array]:
        return Model.linearise_at(self.at(np.asarray(x)), x, a, by_parameters)


class ConverterModel:
    """`balances` holds the equations. `outputs` holds what follows from a solution, heat terms as `<name>_gj`."""

    def __init__(self, materials: Mapping[str, Material]) -> None:
        self.materials, self.textbook = dict(materials), textbook_slopes(materials)
        self.measured = measured_columns(materials)
        charged = [column for column in self.measured if column not in (*PRACTICE, *RESULTS)]
        self.inputs = {name: i for i, name in enumerate((*charged, *AIMS_IN_MODEL))}
        """Those that have a value in the reference charge, by position."""
        self.variables = (
            *self.measured,
            *PROCESS_NOISE_SIGMAS,
            "idle_share",
            STEERING,
            LIVE,
            *AIMS_IN_MODEL,
            *map(reference_of, self.inputs),
        )
        self.parameters = tuple(parameter.name for parameter in built_in_parameters(materials))
        self.index = {name: i for i, name in enumerate(self.variables)}
        self.input_columns = np.array([self.index[name] for name in self.inputs])
        self.reference_columns = np.array([self.index[reference_of(name)] for name in self.inputs])
        self.is_material = np.array([name[:-2] in materials and name.endswith("_t") for name in self.inputs])
        """For each of the `inputs`."""
        self.parameter_index = {name: i for i, name in enumerate(self.parameters)}
        others = [name for name in self.variables if name not in RESULTS]
        self.causes = {name: i for i, name in enumerate((*others, *self.parameters))}
        """All that settles the results, by position: the other variables, and then the parameters."""
        self.other_variables = np.array([self.index[name] for name in others])
        self.balances = Balances(lambda x, a: self.streams(x, a).residuals, self.variables, self.parameters)
        self._systems: dict[tuple[Model, tuple[str, ...]], SquareSystem] = {}
        self._columns: dict[tuple[str, ...], NDArray[np.intp]] = {}

    @cached_property
    def outputs(self) -> Model:
        return Model(self._outputs, self.variables, self.parameters)

    @cached_property
    def by_results(self) -> Model:
        """The same equations with only the results as variables. Its parameters are the `causes`."""
        return Model(lambda x, a: self.streams({**a, **x}, a).residuals, RESULTS, self.causes)

    def columns(self, names: Sequence[str]) -> NDArray[np.intp]:
        key = tuple(names)
        if key not in self._columns:
            self._columns[key] = np.array([self.index[name] for name in key], dtype=np.intp)
        return self._columns[key]

    def solve(self, values: Array, parameters: Array, unknown: Sequence[str]) -> Array:
        """x, solved for as many unknowns as equations. Raises FloatingPointError where that fails."""
        if not (system := self._systems.get(key := (self.balances.at(values), tuple(unknown)))):
            system = self._systems[key] = SquareSystem(*key, POSITIVE, 1e-3, SETTLES)
        try:
            return system.solve(values, parameters)
        except FloatingPointError:
            raise FloatingPointError("the balances have no solution for this charge") from None

    def streams(self, x: Values, a: Values) -> Streams:
        """With the readings shrunk, and with what is done off the record."""
        x = {**x, **shrunk_readings(x, a)}
        unrecorded = off_the_record(self.materials, self.textbook, x, a)
        found = streams(
            self.materials, x, {**a, **{bias_of(n): a[bias_of(n)] + more for n, more in unrecorded.items()}}
        )
        return replace(found, outputs=found.outputs | {f"unrecorded_{n}": more for n, more in unrecorded.items()})

    def _outputs(self, x: Values, a: Values) -> Values:
        found = self.streams(x, a)
        return {**found.outputs, **{f"{name}_gj": heat for name, heat in found.heat_gj.items()}}


def shrunk_readings(x: Values, a: Values) -> dict[str, Scalar]:
    """The best estimates from the readings that may be largely noise: each drawn towards the reference charge."""
    references = {name: x[reference_of(name)] for name in SHRUNK_READINGS}
    return {name: mean + a[reliability_of(name)] * (x[name] - mean) for name, mean in references.items()}


def converter_model(materials: Mapping[str, Material]) -> ConverterModel:
    """The model for these materials, built once and shared."""
    return _cached(tuple(materials.items()))


@lru_cache(maxsize=16)
def _cached(materials: tuple[tuple[str, Material], ...]) -> ConverterModel:
    return ConverterModel(dict(materials))
