"""A heat as the model's variables: screened, and completed from the running means and its grade."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from adaptation import InputError
from adaptation.model import Array
from bof.model.converter_model import AIMS_IN_MODEL, PROCESS_NOISE_SIGMAS, ConverterModel
from bof.model.notes import Note, set_aside_columns
from bof.model.running_means import LASTING, RunningMeans
from bof.model.screening import screen
from bof.model.seen import Seen, is_range_note, range_notes
from bof.model.slags import first_flux_pct
from bof.plant.glossary import label, reference_of, unit
from bof.plant.heat import AIMS, ANALYSES, PRACTICE, Heat, is_revealed_by_blow, typical_results
from bof.plant.plant_file import Grade, Plant

# A value beyond the range seen may be a typing error, so this share of its excess adds to its sigma. Assumed.
_DOUBTED_SHARE = 0.3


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
    seen: Mapping[str, Seen]
    """By input."""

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
            if note.column in columns and note.kind == "set aside":
                raise InputError(f"Heat {self.heat.heat_id}: {note.summary}. Correct the entry.")


def weighing_sigma_t(plant: Plant, column: str, weight_t: float) -> float:
    """What was not added is known exactly."""
    return plant.sensor(column).sigma_at(weight_t) if weight_t else 0.0


def read_inputs(given: Heat, plant: Plant, model: ConverterModel, means: RunningMeans) -> HeatInputs:
    """Raises InputError for a heat with no possible hot metal weight."""
    heat, set_aside = screen(given, plant)
    revealed = tuple(
        note for note in set_aside if is_revealed_by_blow(note.column) or note.column in plant.alloy_columns
    )
    metal_t, notes = heat.hot_metal_t, [note for note in set_aside if note not in revealed]
    assert metal_t is not None
    known = {"hot_metal_t": (metal_t, plant.sensors["hot_metal_t"].sigma_at(metal_t))}
    known |= _analyses(heat, plant, means, notes)
    for name, weight_t in heat.materials_t.items():
        known[f"{name}_t"] = weight_t, weighing_sigma_t(plant, f"{name}_t", weight_t)
    for column in [
        n.column for n in set_aside if n.kind == "set aside" and n.column.removesuffix("_t") in plant.materials
    ]:
        known[column] = means.weight_t(column, metal_t)
        notes += [_assumed(column, known[column][0], "its usual share of the charge")] * (column != "ore_t")
    ore_added = known.pop("ore_t", (0.0, 0.0))
    known |= _practice(heat, plant, means, notes)
    if heat.deslag_pct and heat.first_flux_pct is None:
        charge = {name: value for name, (value, _) in known.items()}
        known["first_flux_pct"] = first_flux_pct(plant.materials, charge, plant.slag.first_basicity), 0.0
    aims = _aims(heat, plant, notes)

    known |= {name: (getattr(aims, name), 0.0) for name in AIMS_IN_MODEL}
    seen = means.seen(metal_t)
    taken = {name: known.get(name, (0.0, 0.0))[0] for name in seen}
    notes += range_notes({name: value for name, value in taken.items() if name != "ore_t"}, seen)
    for name in {note.column for note in notes if is_range_note(note)} & known.keys() - set(AIMS_IN_MODEL):
        known[name] = taken[name], known[name][1] + _DOUBTED_SHARE * abs(seen[name].excess(taken[name]))

    exact = typical_results(metal_t) | {reference_of(name): seen[name].reference(taken[name]) for name in seen}
    exact |= {"end_temperature_c": aims.aim_temperature_c, "end_c_pct": aims.aim_c_pct}
    known |= {name: (value, 0.0) for name, value in exact.items()}
    known |= {name: (0.0, sigma) for name, sigma in PROCESS_NOISE_SIGMAS.items()}
    values, sigmas = np.array([known.get(name, (0.0, 0.0)) for name in model.variables]).T.copy()
    return HeatInputs(plant, model, heat, aims, values, sigmas, tuple(notes), revealed, *ore_added, seen)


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


def _practice(heat: Heat, plant: Plant, means: RunningMeans, notes: list[Note]) -> dict[str, tuple[float, float]]:
    """One that is left empty is none, unless it is LASTING and this converter's heats have had it."""
    found = {}
    for name in PRACTICE:
        if reading := getattr(heat, name):
            found[name] = reading, plant.sensors[name].sigma_at(reading)
        elif reading is None and name in LASTING and means[name].count:
            found[name] = means[name].mean, means[name].spread
            notes.append(_assumed(name, means[name].mean, "its running mean"))
    return found


def _aims(heat: Heat, plant: Plant, notes: list[Note]) -> Grade:
    grade = plant.grade(heat.grade)
    own = {name: aim for name in AIMS if (aim := getattr(heat, name))}
    if heat.grade not in plant.grades:
        for name in ("aim_temperature_c", "aim_c_pct"):
            if name not in own:
                notes.append(_assumed(name, getattr(grade, name), "the default grade's"))
    return grade.model_copy(update=own)


def _assumed(column: str, value: float, source: str) -> Note:
    amount = f"{value:.4g} {unit(column)}"
    text = f"{label(column)} is not known, so {source}, {amount}, is assumed. Enter it for a surer proposal."
    return Note("assumed", column, f"{column} {amount}", text)
