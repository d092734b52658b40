"""A heat as the model's variables: screened, and completed from the running means and its grade."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from adaptation import InputError
from adaptation.model import Array
from bof.model.converter_model import PROCESS_NOISE_SIGMAS, ConverterModel
from bof.model.notes import Note, set_aside_columns
from bof.model.running_means import RunningMeans
from bof.model.screening import screen
from bof.plant.glossary import label, reference_of, unit
from bof.plant.heat import AIMS, ANALYSES, COLUMNS, RESULTS, Heat, is_revealed_by_blow
from bof.plant.plant_file import Grade, Plant

# Assumed, and tried on plants A and B.
# Hot metal further than this share from its running mean is another size of heat, or a typing error.
_FAR_WEIGHT_SHARE = 0.3
# Scrap is far above its running mean when it passes both of these.
_FAR_SCRAP_SPREADS, _FAR_SCRAP_T_PER_T = 4, 0.1
_HEATS_BEFORE_WARNINGS = 5


@dataclass(frozen=True)
class HeatInputs:
    """`values` and `sigmas` cover the model's variables before the blow: no ore, and the aims as the end point."""

    plant: Plant
    model: ConverterModel
    heat: Heat
    """Without its impossible values."""
    aims: Grade
    values: Array
    sigmas: Array
    notes: tuple[Note, ...]
    """On the charge and aims."""
    result_notes: tuple[Note, ...]
    """On what the blow revealed. Like `ore_added_t`, they are kept apart so that no proposal depends on them."""
    ore_added_t: float
    """The running mean if the entry was set aside."""
    ore_added_sigma_t: float

    def __getitem__(self, name: str) -> float:
        return float(self.values[self.model.index[name]])

    @property
    def readings(self) -> dict[str, float]:
        """What was entered and is possible, of the model's variables."""
        row = self.heat.row()
        return {column: row[column] for column in self.model.measured if column in row}

    @property
    def set_aside(self) -> set[str]:
        """The columns whose values were impossible."""
        return set_aside_columns((*self.notes, *self.result_notes))

    def require(self, *columns: str) -> None:
        """Raise InputError if one of these values from the blow was set aside."""
        for note in self.result_notes:
            if note.column in columns:
                raise InputError(f"Heat {self.heat.heat_id}: {note.summary}. Correct the entry.")


def weighing_sigma_t(plant: Plant, column: str, weight_t: float) -> float:
    """What was not added is known exactly."""
    return plant.sensor(column).sigma_at(weight_t) if weight_t else 0.0


def read_inputs(given: Heat, plant: Plant, model: ConverterModel, means: RunningMeans) -> HeatInputs:
    """Raises InputError for a heat with no possible hot metal weight."""
    heat, set_aside = screen(given, plant)
    metal_t, notes = heat.hot_metal_t, [note for note in set_aside if not is_revealed_by_blow(note.column)]
    assert metal_t is not None
    known = {"hot_metal_t": _hot_metal_t(metal_t, plant, means, notes)} | _analyses(heat, plant, means, notes)
    for name, weight_t in heat.materials_t.items():
        known[f"{name}_t"] = weight_t, weighing_sigma_t(plant, f"{name}_t", weight_t)
    for column in [note.column for note in set_aside if note.column in {f"{name}_t" for name in plant.materials}]:
        known[column] = means.weight_t(column, metal_t)
        notes += [_assumed(column, known[column][0], "its mean share of the charge")] * (column != "ore_t")
    ore_added = known.pop("ore_t", (0.0, 0.0))
    notes += _scrap_notes(heat, metal_t, plant, means)
    aims = _aims(heat, plant, notes)

    exact = typical_results(metal_t) | _reference_charge(known, aims, plant, means)
    exact |= {"end_temperature_c": aims.aim_temperature_c, "end_c_pct": aims.aim_c_pct, "aim_c_pct": aims.aim_c_pct}
    known |= {name: (value, 0.0) for name, value in exact.items()}
    known |= {name: (0.0, sigma) for name, sigma in PROCESS_NOISE_SIGMAS.items()}
    values, sigmas = np.array([known.get(name, (0.0, 0.0)) for name in model.variables]).T.copy()
    revealed = tuple(note for note in set_aside if is_revealed_by_blow(note.column))
    return HeatInputs(plant, model, heat, aims, values, sigmas, tuple(notes), revealed, *ore_added)


def typical_results(metal_t: float) -> dict[str, float]:
    """Where a solver starts."""
    columns = {name: COLUMNS[name] for name in RESULTS}
    return {name: c.typical * (metal_t if c.sensor and c.sensor.per_tonne else 1) for name, c in columns.items()}


def _hot_metal_t(metal_t: float, plant: Plant, means: RunningMeans, notes: list[Note]) -> tuple[float, float]:
    """A weight that may be a typing error gets its whole departure as a sigma, so that it teaches little."""
    running, sigma_t = means.hot_metal(metal_t), plant.sensors["hot_metal_t"].sigma_at(metal_t)
    if running.count < _HEATS_BEFORE_WARNINGS or abs(metal_t / running.mean - 1) <= _FAR_WEIGHT_SHARE:
        return metal_t, sigma_t
    cause = f"{metal_t:g} t is far from the usual {running.mean:.0f} t"
    notes.append(Note("warning", "hot_metal_t", f"hot_metal_t {cause}", f"Hot metal {cause}. Check the weight."))
    return metal_t, sigma_t + abs(metal_t - running.mean)


def _analyses(heat: Heat, plant: Plant, means: RunningMeans, notes: list[Note]) -> dict[str, tuple[float, float]]:
    found = {}
    for name in ANALYSES:
        sensor, running = plant.sensors[name], means[name]
        if (reading := getattr(heat, name)) is not None:
            found[name] = reading, sensor.sigma_at(reading)
        else:
            found[name] = running.mean, max(running.spread, 2 * sensor.sigma_at(running.mean))
            # Sulphur hardly moves a set-point.
            notes += [_assumed(name, running.mean, "its running mean")] * (name != "hot_metal_s_pct")
    return found


def _aims(heat: Heat, plant: Plant, notes: list[Note]) -> Grade:
    grade = plant.grade(heat.grade)
    own = {name: aim for name in AIMS if (aim := getattr(heat, name))}
    if heat.grade not in plant.grades:
        for name in ("aim_temperature_c", "aim_c_pct"):
            if name not in own:
                notes.append(_assumed(name, getattr(grade, name), "the default grade's"))
    return grade.model_copy(update=own)


def _reference_charge(
    known: Mapping[str, tuple[float, float]], aims: Grade, plant: Plant, means: RunningMeans
) -> dict[str, float]:
    """What learned effects are measured from. Those of the hot metal's weight stop growing at another size of heat."""
    metal_t = known["hot_metal_t"][0]
    far_t, weights = _FAR_WEIGHT_SHARE * metal_t, [f"{name}_t" for name in plant.materials]
    charge = {
        "hot_metal_t": min(max(means.hot_metal(metal_t).reference, metal_t - far_t), metal_t + far_t),
        **{name: means[name].reference for name in ANALYSES},
        **{name: means.reference(name, known.get(name, (0, 0))[0], per=metal_t) for name in weights},
        "aim_c_pct": means.reference("aim_c_pct", aims.aim_c_pct),
    }
    return {reference_of(column): value for column, value in charge.items()}


def _scrap_notes(heat: Heat, metal_t: float, plant: Plant, means: RunningMeans) -> list[Note]:
    """A learned cooling rate holds for the charges it was learned on, and may be far too low beyond them."""
    scraps = [name for name, material in plant.materials.items() if material.kind == "scrap"]
    running = [means[f"{name}_t"] for name in scraps]
    scrap_t, mean_t = sum(heat.materials_t.get(name, 0.0) for name in scraps), metal_t * sum(r.mean for r in running)
    far_t = metal_t * max(_FAR_SCRAP_SPREADS * math.hypot(*(r.spread for r in running)), _FAR_SCRAP_T_PER_T)
    if min((r.count for r in running), default=0) < _HEATS_BEFORE_WARNINGS or scrap_t - mean_t <= far_t:
        return []
    cause = f"{scrap_t:g} t is far above the usual {mean_t:.0f} t"
    text = f"Scrap {cause}, so the heat may end colder than predicted. Check the weight, and hold the ore back."
    return [Note("warning", "scrap_t", f"scrap_t {cause}", text)]


def _assumed(column: str, value: float, source: str) -> Note:
    amount = f"{value:.4g} {unit(column)}"
    text = f"{label(column)} is not known, so {source}, {amount}, is assumed. Enter it for a surer proposal."
    return Note("assumed", column, f"{column} {amount}", text)
