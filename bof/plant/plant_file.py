"""A site's materials, grades, sensors and limits, laid over the built-in plant."""

import dataclasses
import re
import tomllib
import weakref
from collections.abc import Callable, Mapping
from functools import cache
from importlib import resources
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, TypeVar
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from pydantic import Field, StringConstraints, model_validator

from bof.chemistry.elements import RESIDUALS
from bof.plant.columns import Sensor
from bof.plant.glossary import label
from bof.plant.heat import AIM_RANGES, COLUMNS, OPTIONAL, Heat
from bof.plant.materials import LADLE_ELEMENTS, Alloy, Material
from bof.plant.priors import Parameter, built_in_parameters
from bof.plant.retired import retirement_note
from bof.plant.table import Name, NonNegative, Percent, Positive, Table

# Each has its module in `bof.learning.strategies`.
STRATEGIES = (
    "none",
    "traditional",
    "window",
    "window-contaminated",
    "window-reweighted",
    "tracking",
)

if TYPE_CHECKING:
    StrategyName = str
    Residual = str
    LadleElement = str
    OptionalColumn = str
else:
    StrategyName, Residual = Literal[STRATEGIES], Literal[RESIDUALS]
    LadleElement, OptionalColumn = Literal[LADLE_ELEMENTS], Literal[OPTIONAL]
Derived = TypeVar("Derived")
AlloyName = Annotated[str, StringConstraints(pattern=r"^[a-z][a-z0-9_]{0,33}$")]
Basicity = Annotated[float, Field(ge=1, le=6)]
MaterialName = Annotated[str, StringConstraints(pattern=r"^[a-z][a-z0-9_]{0,39}$")]

_TAKEN_NAMES = re.compile(
    r"gas(_.*)?|aim_c|dust|any_(scrap|addition)|ore_(sigma|proposed)|(hot_metal|usual|last|recent)_.*"
)


def _aim(name: str, *default: None) -> Any:
    return Field(*default, ge=AIM_RANGES[name][0], le=AIM_RANGES[name][1])


class Grade(Table):
    """Aims, and the window either side of them that counts as a hit."""

    aim_temperature_c: float = _aim("aim_temperature_c")
    aim_c_pct: float = _aim("aim_c_pct")
    aim_p_pct: float | None = _aim("aim_p_pct", None)
    temperature_window_c: Positive = 15
    c_window_pct: Positive = 0.02
    max_residuals_pct: dict[Residual, Percent] = {}
    ladle_pct: dict[LadleElement, tuple[Percent, Percent]] = Field({}, description="The least and most of each element")

    @model_validator(mode="after")
    def _has_ranges(self) -> Self:
        for element, (low, high) in self.ladle_pct.items():
            if low >= high:
                raise ValueError(f"ladle_pct.{element}: the least ({low:g}) must be below the most ({high:g})")
        return self


class ParameterPrior(Table):
    """A site's own knowledge of a parameter. A sigma of 0 fixes it."""

    value: float | None = None
    sigma: NonNegative | None = None
    low: float | None = None
    high: float | None = None
    drift: NonNegative | None = None


class Adaptation(Table):
    strategy: StrategyName
    window_heats: int = Field(ge=1, le=1000)
    gain: float = Field(gt=0, le=1)


class Slag(Table):
    """The slag aimed for, and the materials that make it."""

    aim_basicity: Basicity
    aim_mgo_pct: float = Field(ge=0, le=20)
    lime: str
    dolomite: str
    silica: str = Field("", description="The flux that brings a small slag up to its least weight")
    min_kg_per_t: float = Field(ge=0, le=200, description="The least slag on a tonne of hot metal")
    basicity_by_si: tuple[tuple[Percent, Basicity], ...] = Field((), description="Pairs of silicon and aim basicity")
    mgo_saturation: float | None = Field(None, ge=0.3, le=2, description="The aim MgO as a multiple of saturation")
    slopping_si_pct: Percent = Field(description="Hot metal with more silicon gets a warning")
    first_basicity: Basicity = Field(description="Of a slag that is poured off in mid-blow")

    @model_validator(mode="after")
    def _silicon_rises(self) -> Self:
        if any(first[0] >= second[0] for first, second in pairwise(self.basicity_by_si)):
            raise ValueError("basicity_by_si: write pairs of silicon and basicity, with the silicon rising")
        return self

    def basicity_at(self, si_pct: float) -> float:
        """The aim for this hot metal. Beyond the pairs, the nearest holds."""
        if not self.basicity_by_si:
            return self.aim_basicity
        return float(np.interp(si_pct, *np.transpose(self.basicity_by_si)))


class Limits(Table):
    """What the plant can charge. `kg_per_t` is per tonne of hot metal."""

    coolant: str = Field(description="The one that is calculated. The names with `ore` then stand for it")
    fuel: str
    hot_metal_price_per_t: NonNegative
    ore_max_kg_per_t: Positive
    ore_min_kg_per_t: NonNegative = Field(description="Kept for trimming when the scrap mix is chosen")
    fuel_max_kg_per_t: NonNegative
    flux_max_kg_per_t: Positive
    scrap_max_kg_per_t: NonNegative
    oxygen_step_nm3: Positive
    hot_metal_step_t: Positive
    hot_metal_max_t: Positive | None = None
    chute_max_t: Positive | None = None
    chute_max_m3: Positive | None = None


class MaterialGroup(Table):
    """Limits on the sum of the materials that name this group."""

    min_t: NonNegative = 0
    max_t: NonNegative | None = None
    max_m3: NonNegative | None = None


class Plant(Table):
    """`Plant()` is the built-in plant; arguments are the tables of a plant file and change only what they name.

    >>> Plant(materials={"lime": {"cao_pct": 88}}).materials["lime"].mgo_pct
    1.5
    """

    format: Literal[1] = 1
    name: Name = ""
    simulated: bool = False
    time_zone: str = Field("", max_length=100, description="Of times given without an offset, such as Europe/Berlin")
    adaptation: Adaptation
    slag: Slag
    limits: Limits
    grades: dict[Name, Grade]
    materials: dict[MaterialName, Material] = Field(max_length=200)
    alloys: dict[AlloyName, Alloy] = Field({}, max_length=40)
    groups: dict[Name, MaterialGroup] = {}
    also_recorded: tuple[OptionalColumn, ...] = Field((), description="Optional columns to show before a heat has them")
    sensors: dict[str, Sensor]
    parameters: dict[str, ParameterPrior] = {}

    def __init__(self, /, **tables: Any) -> None:
        super().__init__(**tables)

    @model_validator(mode="before")
    @classmethod
    def _over_defaults(cls, tables: Any) -> Any:
        if not isinstance(tables, Mapping):
            return tables
        merged = _merged(_defaults(), tables)
        sensors, materials = merged["sensors"], merged["materials"]
        if isinstance(sensors, dict) and isinstance(materials, dict):
            for table, role in (("limits", "coolant"), ("slag", "silica")):
                name = merged[table].get(role) if isinstance(merged[table], dict) else None
                if isinstance(name, str) and name in _built_in()["on_request"]:
                    own = materials.get(name, {})
                    # One that states its kind is the plant's own, whatever it is called.
                    if isinstance(own, dict) and "kind" not in own:
                        materials[name] = _built_in()["on_request"][name] | own
            for name, material in materials.items():
                if isinstance(sensors.get(f"{name}_t"), dict) and isinstance(material, dict):
                    sensors[f"{name}_t"] = _merged(sensors[_shared_sensor(material.get("kind"))], sensors[f"{name}_t"])
        return merged

    @model_validator(mode="after")
    def _names_resolve(self) -> Self:
        for name, material in self.materials.items():
            if _TAKEN_NAMES.fullmatch(name) or f"{name}_t" in Heat.model_fields:
                raise ValueError(f"materials.{name}: the name {name}_t already has a meaning; choose another")
            if material.group is not None and material.group not in self.groups:
                raise ValueError(f"materials.{name}.group: there is no [groups.{material.group}]")
        roles = {"slag.lime": (self.slag.lime, "flux"), "slag.dolomite": (self.slag.dolomite, "flux")}
        roles |= {"limits.fuel": (self.limits.fuel, "fuel"), "materials.ore": ("ore", "coolant")}
        roles |= {"limits.coolant": (self.limits.coolant, "coolant")}
        roles |= {"slag.silica": (self.slag.silica, "flux")} if self.slag.silica else {}
        if self.slag.silica in (self.slag.lime, self.slag.dolomite):
            raise ValueError(f"slag.silica: {self.slag.silica!r} is the lime or the dolomite already")
        for place, (name, kind) in roles.items():
            if name not in self.materials or self.materials[name].kind != kind:
                raise ValueError(f"{place}: {name!r} must be a material of kind {kind!r}")
        for name in self.sensors.keys() - _defaults()["sensors"].keys() - {f"{name}_t" for name in self.materials}:
            raise ValueError(f"sensors.{name}: no measured column has this name")
        try:
            self.zone  # noqa: B018
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f"time_zone: {self.time_zone!r} is unknown; write it like Asia/Shanghai") from None
        priors = {prior.name: prior for prior in self.priors()}
        for name in self.parameters:
            if retirement_note(name):
                continue
            if name not in priors:
                raise ValueError(f"parameters.{name}: no such parameter; the names are {', '.join(priors)}")
            prior = priors[name]
            if not prior.low <= prior.value <= prior.high:
                raise ValueError(f"parameters.{name}: {prior.value:g} is outside {prior.low:g} to {prior.high:g}")
        return self

    @property
    def zone(self) -> ZoneInfo | None:
        return ZoneInfo(self.time_zone) if self.time_zone else None

    @property
    def notes(self) -> tuple[str, ...]:
        """On what is accepted in this plant file, but has no effect."""
        return tuple(filter(None, map(retirement_note, self.parameters)))

    def sensor(self, column: str) -> Sensor:
        """The sensor of a measured column. A material with none of its own shares the one of its kind."""
        if column in self.sensors:
            return self.sensors[column]
        if material := self.materials.get(column.removesuffix("_t")):
            return self.sensors[_shared_sensor(material.kind)]
        if column in self.alloy_columns:
            return self.sensors["any_alloy_t"]
        raise KeyError(column)

    @property
    def alloy_columns(self) -> dict[str, Alloy]:
        """By heat table column. A material of the same name, such as ladle_slag, keeps its column."""
        return _alloy_columns(self)

    def worded(self, text: str) -> str:
        """A sentence or a title of ours, with this plant's coolant in the place of ore.

        >>> Plant(limits={"coolant": "sinter"}).worded("Ore: add more ore_t of ore before the dip.")
        'Sinter: add more ore_t of sinter before the dip.'
        """
        name = label(f"{self.limits.coolant}_t")
        return re.sub(r"\b[Oo]re\b", lambda word: name if word[0] == "Ore" else name.lower(), text)

    def with_coolant_as_ore(self) -> "Plant":
        """The plant as the calculations take it: its calculated coolant stands in the place of ore."""
        if (coolant := self.limits.coolant) == "ore" or coolant not in self.materials:
            return self
        materials = {name: one for name, one in self.materials.items() if name != coolant}
        sensors = self.sensors | {"ore_t": self.sensor(f"{coolant}_t")}
        return self.model_copy(update={"materials": materials | {"ore": self.materials[coolant]}, "sensors": sensors})

    def grade(self, name: str | None) -> Grade:
        """The named grade, or the default one."""
        return self.grades.get(name or "default", self.grades["default"])

    def priors(self) -> tuple[Parameter, ...]:
        """Every parameter, with this site's changes."""
        return _priors(self)

    def changed(self, **tables: Any) -> "Plant":
        """A copy with these tables laid over it."""
        return Plant(**_merged(self.model_dump(), tables))


def once_per_plant(work_out: Callable[[Plant], Derived]) -> Callable[[Plant], Derived]:
    """`functools.cache` for a plant, which has no hash. The answer is shared, and lives as long as the plant."""
    answers: dict[int, Derived] = {}

    def cached(plant: Plant) -> Derived:
        if id(plant) not in answers:
            answers[id(plant)] = work_out(plant)
            weakref.finalize(plant, answers.pop, id(plant), None)
        return answers[id(plant)]

    return cached


@once_per_plant
def _priors(plant: Plant) -> tuple[Parameter, ...]:
    own = {name: prior.model_dump(exclude_none=True) for name, prior in plant.parameters.items()}
    return tuple(
        dataclasses.replace(prior, **own[prior.name], source="The plant file") if own.get(prior.name) else prior
        for prior in built_in_parameters(plant.materials)
    )


@once_per_plant
def _alloy_columns(plant: Plant) -> dict[str, Alloy]:
    return {f"ladle_{name}_t": one for name, one in plant.alloys.items() if f"ladle_{name}" not in plant.materials}


def _shared_sensor(kind: str | None) -> str:
    return "any_scrap_t" if kind == "scrap" else "any_addition_t"


@cache
def _built_in() -> dict[str, Any]:
    return tomllib.loads(resources.files("bof.plant").joinpath("defaults.toml").read_text(encoding="utf-8"))


@cache
def _defaults() -> dict[str, Any]:
    tables = {name: table for name, table in _built_in().items() if name != "on_request"}
    declared = {name: column.sensor.model_dump(exclude_unset=True) for name, column in COLUMNS.items() if column.sensor}
    return tables | {"sensors": declared | tables["sensors"]}


def _merged(base: Any, changes: Any) -> Any:
    if isinstance(changes, Table):
        changes = changes.model_dump()
    if not isinstance(changes, Mapping):
        return changes
    base = base if isinstance(base, Mapping) else {}
    return {key: _merged(base.get(key), changes[key] if key in changes else base[key]) for key in {**base, **changes}}
