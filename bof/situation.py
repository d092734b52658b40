"""One heat set against what its converter knows: the starting point of every calculation."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from adaptation import InputError
from adaptation.filters import Belief
from adaptation.model import Array
from bof.glossary import label, unit
from bof.heat import AIMS, ANALYSES, Heat
from bof.model import END_POINT, SCATTER_SIGMAS, ConverterModel
from bof.plant import Grade, Plant
from bof.screening import Note, is_revealed_by_blow, screen
from bof.usual import Usual

_FOLLOWERS = tuple(name for name in END_POINT if name not in ("end_temperature_c", "end_c_pct"))
FOR_SET_POINTS = ("ore_t", "oxygen_nm3", *_FOLLOWERS)
"""The unknowns when both aims are met."""
AT_AIM_CARBON = ("end_temperature_c", "oxygen_nm3", *_FOLLOWERS)
"""The unknowns when the ore is given and the blow stops on carbon."""
FOR_END_POINT = END_POINT
"""The unknowns when ore and oxygen are given."""

# Learned effects of weight reach only this far from the usual one: beyond it is another size of heat.
_WEIGHT_EFFECT_REACH = 0.3
_LEAST_UNUSUAL_SCRAP_T_PER_T = 0.1


@dataclass(frozen=True)
class Point:
    """A solution of the balances. `point["steel_t"]` reads a variable or an output."""

    model: ConverterModel
    values: Array
    parameters: Array
    by_variables: Array
    by_parameters: Array

    def __getitem__(self, name: str) -> float:
        return float(self.values[self.model.index[name]]) if name in self.model.index else self.outputs[name]

    @cached_property
    def outputs(self) -> dict[str, float]:
        found = self.model.outputs.linearise(self.values[None], self.parameters)[0][0]
        return dict(zip(self.model.outputs.equations, found.tolist(), strict=True))

    def response(self, unknown: Sequence[str]) -> Array:
        """Takes a miss of the equations to the change of the unknowns that mends it, [unknowns, equations]."""
        return -np.linalg.inv(self.by_variables[:, self.model.columns(unknown)]).astype(float, copy=False)

    def slopes(self, unknown: Sequence[str], given: str) -> dict[str, float]:
        """How each unknown follows one given variable."""
        found = self.response(unknown) @ self.by_variables[:, self.model.index[given]]
        return dict(zip(unknown, found.tolist(), strict=True))


@dataclass(frozen=True)
class Situation:
    """`values` and `sigmas` cover the model's variables before the blow: no ore, the aims as the end point.

    `heat` is screened. `band_factors` widen or narrow the band of a result by what its past misses showed.
    """

    plant: Plant
    model: ConverterModel
    heat: Heat
    aims: Grade
    values: Array
    sigmas: Array
    noise_scale: Array
    belief: Belief
    band_factors: Mapping[str, float]
    notes: tuple[Note, ...]
    """On the charge and aims."""
    result_notes: tuple[Note, ...]
    """On what the blow revealed, kept apart so that no proposal depends on it."""

    def __getitem__(self, name: str) -> float:
        return float(self.values[self.model.index[name]])

    def solve(self, unknown: Sequence[str], start: Point | None = None, **given: float) -> Point:
        """Solve for one unknown an equation, with some variables changed. Raises InputError if nothing fits."""
        values = self.values.copy()
        if start is not None:
            at = self.model.columns(unknown)
            values[at] = start.values[at]
        for name, value in given.items():
            values[self.model.index[name]] = value
        try:
            with np.errstate(all="ignore"):
                values, by_variables, by_parameters = self.model.solve(values, self.belief.mean, unknown)
        except FloatingPointError as error:
            raise InputError(f"Heat {self.heat.heat_id}: {error}. Check its weights and analyses.") from None
        return Point(self.model, values, self.belief.mean, by_variables, by_parameters)

    def with_materials(self, **weights_t: float) -> "Situation":
        """The same heat with these `<material>_t` weights, which may not include ore."""
        values, sigmas = self.values.copy(), self.sigmas.copy()
        for column, weight_t in weights_t.items():
            at = self.model.index[column]
            values[at], sigmas[at] = weight_t, weighing_sigma_t(self.plant, column, weight_t)
        return replace(self, heat=self.heat.changed(**weights_t), values=values, sigmas=sigmas)

    def miss_covariance(self, point: Point) -> Array:
        """How far the equations may miss at a point, from the inputs, the scatter and the parameters."""
        sigmas = self.sigmas * self.noise_scale
        sigmas[self.model.index["ore_t"]] = weighing_sigma_t(self.plant, "ore_t", point["ore_t"])
        spread = point.by_variables * sigmas
        return spread @ spread.T + point.by_parameters @ self.belief.covariance @ point.by_parameters.T

    def reading_covariance(self, point: Point) -> Array:
        """Of the readings of AT_AIM_CARBON: balances and sensors together, corrected by past misses."""
        response = point.response(AT_AIM_CARBON)
        sensors = [self.plant.sensors[name].sigma_at(point[name]) ** 2 for name in AT_AIM_CARBON]
        factors = np.array([self.band_factors.get(name, 1.0) for name in AT_AIM_CARBON])
        return (response @ self.miss_covariance(point) @ response.T + np.diag(sensors)) * np.outer(factors, factors)


def weighing_sigma_t(plant: Plant, column: str, weight_t: float) -> float:
    """What was not added is known exactly."""
    return plant.sensor(column).sigma_at(weight_t) if weight_t else 0.0


@dataclass(frozen=True)
class Charge:
    """A screened heat as the model's variables, before anything learned about the vessel enters."""

    heat: Heat
    aims: Grade
    values: Array
    sigmas: Array
    notes: tuple[Note, ...]
    result_notes: tuple[Note, ...]


def read_charge(given: Heat, plant: Plant, model: ConverterModel, usual: Usual) -> Charge:
    """Screen a heat, and fill what it lacks from the running priors and its grade."""
    heat, set_aside = screen(given, plant)
    notes = [note for note in set_aside if not is_revealed_by_blow(note.column)]
    assert heat.hot_metal_t is not None
    metal_t = heat.hot_metal_t
    usual_metal_t, doubt_t = _usual_weight_t(metal_t, usual, notes)
    known = {"hot_metal_t": (metal_t, plant.sensors["hot_metal_t"].sigma_at(metal_t) + doubt_t)}
    for name in ANALYSES:
        if (reading := getattr(heat, name)) is not None:
            known[name] = reading, plant.sensors[name].sigma_at(reading)
        else:
            known[name] = usual[name].mean, max(usual[name].spread, 2 * plant.sensors[name].sigma_at(usual[name].mean))
            # Sulphur hardly moves a set-point.
            notes += [_assumed(name, usual[name].mean, "the usual value")] if name != "hot_metal_s_pct" else []
    for name, weight_t in heat.materials_t.items():
        if name != "ore":
            known[f"{name}_t"] = weight_t, weighing_sigma_t(plant, f"{name}_t", weight_t)
    for column in [note.column for note in notes if note.kind == "set aside"]:
        if column.removesuffix("_t") in plant.materials and column.endswith("_t"):
            known[column] = usual.weight_t(column, metal_t)
            notes.append(_assumed(column, known[column][0], "the usual share of the charge"))

    notes += _unusual_scrap(heat, metal_t, plant, usual)
    aims, weights = _aims(heat, plant, notes), [f"{name}_t" for name in plant.materials]
    start = {
        "end_temperature_c": aims.aim_temperature_c,
        "end_c_pct": aims.aim_c_pct,
        **{name: per_t * metal_t for name, per_t in (("oxygen_nm3", 54), ("steel_t", 1.06), ("slag_t", 0.1))},
        **{"end_mn_pct": 0.12, "end_p_pct": 0.015, "slag_fe_pct": 16, "slag_basicity": 3},
        **{f"usual_{name}": usual[name].reference for name in ANALYSES},
        **{f"usual_{name}": usual.reference_t(name, known.get(name, (0, 0))[0], metal_t) for name in weights},
        "usual_hot_metal_t": usual_metal_t,
        "aim_c_pct": aims.aim_c_pct,
        "usual_aim_c_pct": usual["aim_c_pct"].reference if usual["aim_c_pct"].count else aims.aim_c_pct,
    }
    known |= {name: (value, 0.0) for name, value in start.items()}
    known |= {name: (0.0, sigma) for name, sigma in SCATTER_SIGMAS.items()}
    values, sigmas = np.array([known.get(name, (0.0, 0.0)) for name in model.variables]).T.copy()
    revealed = tuple(note for note in set_aside if is_revealed_by_blow(note.column))
    return Charge(heat, aims, values, sigmas, tuple(notes), revealed)


def _aims(heat: Heat, plant: Plant, notes: list[Note]) -> Grade:
    grade = plant.grade(heat.grade)
    own = {name: aim for name in AIMS if (aim := getattr(heat, name))}
    if heat.grade not in plant.grades:
        for name in ("aim_temperature_c", "aim_c_pct"):
            if name not in own:
                notes.append(_assumed(name, getattr(grade, name), "the default grade's"))
    return grade.model_copy(update=own)


def _usual_weight_t(metal_t: float, usual: Usual, notes: list[Note]) -> tuple[float, float]:
    """The weight that effects are measured from, and the extra sigma of a weight that may be a typing error."""
    prior, doubt_t = usual.hot_metal(metal_t), 0.0
    if prior.count >= 5 and abs(metal_t / prior.mean - 1) > _WEIGHT_EFFECT_REACH:
        cause, doubt_t = f"{metal_t:g} t is far from the usual {prior.mean:.0f} t", abs(metal_t - prior.mean)
        notes.append(Note("warning", "hot_metal_t", f"hot_metal_t {cause}", f"Hot metal {cause}. Check the weight."))
    reach_t = _WEIGHT_EFFECT_REACH * metal_t
    return min(max(prior.reference, metal_t - reach_t), metal_t + reach_t), doubt_t


def _unusual_scrap(heat: Heat, metal_t: float, plant: Plant, usual: Usual) -> list[Note]:
    """A learned cooling rate holds for the charges it was learned on, and may be far too low beyond them."""
    scraps = [name for name, material in plant.materials.items() if material.kind == "scrap"]
    priors = [usual[f"{name}_t"] for name in scraps]
    scrap_t, usual_t = sum(heat.materials_t.get(name, 0.0) for name in scraps), metal_t * sum(p.mean for p in priors)
    reach_t = metal_t * max(4 * math.hypot(*(prior.spread for prior in priors)), _LEAST_UNUSUAL_SCRAP_T_PER_T)
    if min((prior.count for prior in priors), default=0) < 5 or scrap_t - usual_t <= reach_t:
        return []
    cause = f"{scrap_t:g} t is far above the usual {usual_t:.0f} t"
    text = f"Scrap {cause}, so the heat may end colder than predicted. Check the weight, and hold the ore back."
    return [Note("warning", "scrap_t", f"scrap_t {cause}", text)]


def _assumed(column: str, value: float, source: str) -> Note:
    amount = f"{value:.4g} {unit(column)}"
    text = f"{label(column)} is not known, so {source}, {amount}, is assumed. Enter it for a surer proposal."
    return Note("assumed", column, f"{column} {amount}", text)
