"""Closed loop on the simulator: each contender blows the same heats, and learns only from what is recorded of them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from adaptation import InputError
from bof.charge.proposal import SetPoints
from bof.charge.set_points import AsCharged
from bof.converter import Converter
from bof.model.heat_state import BAND_SIGMAS
from bof.plant.heat import Heat
from bof.plant.plant_file import STRATEGIES
from bof.simulator.blow import Outcome, VirtualHeat
from bof.simulator.campaign import campaign
from bof.simulator.history import history
from bof.simulator.scenarios import Scenario, scenario_named
from bof.simulator.shop import simulated_plant
from bof.trials.contenders import Contender, distinct
from bof.trials.misses import aims_of, judged
from bof.trials.trial import Trial
from bof.workers import Progress, Workers


@dataclass(frozen=True)
class _Run:
    misses: pd.DataFrame
    coverage: pd.DataFrame
    wear: pd.DataFrame


def closed_loop_trial(
    contenders: Iterable[Contender | str] = STRATEGIES,
    scenarios: Iterable[str | Scenario] = ("wear",),
    seeds: int | Iterable[int] = 20,
    heats: int = 200,
    warm_up: int | None = None,
    workers: Workers | None = None,
    progress: Progress | None = None,
) -> Trial:
    """Run every contender through every scenario for each seed. A number of seeds counts from 0.

    The first `warm_up` heats of a run are not scored: by default a fifth of them, and at most 40. A go-live scenario's
    history comes before the `heats`, and by default they are all scored.
    """
    entered, numbers = distinct(contenders), list(range(seeds) if isinstance(seeds, int) else dict.fromkeys(seeds))
    cases = list(dict.fromkeys(scenario_named(one) if isinstance(one, str) else one for one in scenarios))
    warm_ups = {case: (0 if case.go_live else min(heats // 5, 40)) if warm_up is None else warm_up for case in cases}
    if not cases or not numbers or min(numbers) < 0 or heats < 1:
        raise InputError("A trial needs at least one scenario, one heat and one seed, and no seed may be negative.")
    if not 0 <= (warm_up or 0) < heats:
        raise InputError(f"The warm-up must be 0 to {heats - 1} heats, to leave some of the {heats} to score.")
    tasks = [
        (case, seed, contender, heats, warm_ups[case], seed == numbers[0])
        for case in cases
        for seed in numbers
        for contender in entered
    ]
    runs = (workers or Workers()).map(_run, tasks, progress)
    misses, coverage, wear = (
        pd.concat([getattr(run, part) for run in runs], ignore_index=True) for part in vars(runs[0])
    )
    unscored = f"; the first {max(warm_ups.values())} are not scored" * any(warm_ups.values())
    notes = [f"Seeds: {len(numbers)}. Each is another vessel, run for {heats} heats{unscored}."]
    if any(case.go_live for case in cases):
        notes.append("A go-live scenario learns its history before those, and has no warm-up unless one is given.")
    if fallbacks := int(misses.refused.sum()):
        notes.append(f"{fallbacks:,} proposals were refused. Those heats were blown to the shop's own practice.")
    coverage = coverage.groupby(["case", "contender", "parameter"], sort=False, as_index=False).covered.mean()
    return Trial("closed loop", simulated_plant().name, True, entered, judged(misses), tuple(notes), coverage, wear)


@lru_cache(maxsize=2)
def _campaign(scenario: Scenario, seed: int, heats: int) -> tuple[list[Heat], tuple[VirtualHeat, ...]]:
    """The records of the history, and the heats to blow."""
    virtual = campaign(scenario, seed, scenario.history_heats + heats)
    return history(islice(virtual, scenario.history_heats), sublance=False), tuple(virtual)


def _run(scenario: Scenario, seed: int, contender: Contender, heats: int, warm_up: int, keep_wear: bool) -> _Run:
    plant, change_at = simulated_plant(), scenario.change_at(heats)
    records, rows, wear = _LateResults(contender.converter(plant)), [], []
    recorded, coming = _campaign(scenario, seed, heats)
    for heat in recorded:
        records.converter.learn(heat)
    for position, virtual in enumerate(coming):
        aims, refused = plant.grade(virtual.planned.grade), False
        try:
            advised, outcome = _blow(records.converter, virtual, contender.sublance)
        except InputError:
            advised, outcome, refused = _Advised(*virtual.practice), virtual.blow(*virtual.practice), True
        ore_t, oxygen_nm3 = advised.ore_t, advised.oxygen_nm3
        reading_off_c = abs((outcome.recorded.end_temperature_c or np.nan) - advised.end_temperature_c)
        records.record(outcome, None if refused or contender.sublance else advised)
        oxygen_miss_nm3 = virtual.oxygen_needed_nm3(ore_t, aims.aim_c_pct) - oxygen_nm3
        rows.append(
            {
                "position": position,
                "heat_id": virtual.planned.heat_id,
                "scored": position >= warm_up,
                "refused": refused,
                "since_change": np.nan if change_at is None else float(position - change_at),
                **aims_of(aims),
                "ore_t": ore_t,
                "oxygen_nm3": oxygen_nm3,
                "temperature_miss_c": outcome.true["end_temperature_c"] - aims.aim_temperature_c,
                "carbon_miss_pct": outcome.true["end_c_pct"] - aims.aim_c_pct,
                "oxygen_miss_nm3": oxygen_miss_nm3,
                "since_go_live": float(position) if scenario.go_live else np.nan,
                "temperature_in_band": _within(reading_off_c, advised.temperature_sigma_c),
                "oxygen_in_band": _within(abs(oxygen_miss_nm3), advised.oxygen_sigma_nm3),
            }
        )
        estimates = zip(virtual.wear.items(), records.converter.estimates(virtual.wear), strict=True)
        wear += [(position, *true, *estimate) for true, estimate in estimates]

    def table(body: list, columns: list[str] | None = None) -> pd.DataFrame:
        identity = {"case": scenario.name, "run": seed, "contender": contender.label}
        frame = pd.DataFrame(body, columns=columns)
        return frame.assign(**identity)[[*identity, *frame]]

    track = table(wear, ["position", "parameter", "true", "estimate", "sigma"])
    # These two never move a wear parameter, so they claim no band for one.
    track = track[:0] if contender.strategy in ("none", "traditional") else track
    covered = track.assign(covered=(track.estimate - track.true).abs() <= BAND_SIGMAS * track.sigma)[
        track.position >= warm_up
    ]
    coverage = covered.groupby(["case", "contender", "parameter"], sort=False, as_index=False).covered.mean()
    return _Run(table(rows), coverage, track if keep_wear else track[:0])


class _Advised(NamedTuple):
    """The sigmas are for the end temperature's reading, and for the oxygen needed."""

    ore_t: float
    oxygen_nm3: float
    end_temperature_c: float = np.nan
    temperature_sigma_c: float = np.nan
    oxygen_sigma_nm3: float = np.nan


def _blow(converter: Converter, virtual: VirtualHeat, sublance: bool) -> tuple[_Advised, Outcome]:
    if not sublance:
        found = AsCharged(converter.heat_state(virtual.planned))
        advised = _Advised(found.ore_t, found.oxygen_nm3, found.point["end_temperature_c"], *found.sigmas())
        return advised, virtual.blow(found.ore_t, found.oxygen_nm3)
    # As before the blow, only ore and oxygen are the contender's to set.
    dip = converter.plan_dip(virtual.planned.changed(**{f"{converter.plant.limits.fuel}_t": 0}))
    dipped = virtual.dip(dip.ore_t, dip.oxygen_nm3)
    rest = converter.correct(dipped)
    sigmas = rest.end.sigmas["end_temperature_c"], rest.oxygen_left_sigma_nm3
    advised = _Advised(rest.ore_t, rest.oxygen_nm3, rest.end.end_temperature_c, *sigmas)
    return advised, virtual.blow(rest.ore_t, rest.oxygen_nm3, dipped)


def _within(miss: float, sigma: float) -> float:
    return np.nan if math.isnan(miss + sigma) else float(miss <= BAND_SIGMAS * sigma)


class _LateResults:
    """Records heats as a store does: when a lab result comes late, the heats from that one on are learned again."""

    def __init__(self, converter: Converter) -> None:
        self.converter = self._before_waiting = converter
        self._waiting: list[Outcome] = []

    def record(self, outcome: Outcome, proposed: SetPoints | None) -> None:
        """`proposed` is what the converter would propose for this heat as it stands, if that is at hand."""
        due = any(late.lab_late_by_heats == age for age, late in enumerate(reversed(self._waiting), 1))
        outcomes = [*self._waiting, outcome] if due else [outcome]
        if due:
            self.converter, self._waiting = self._before_waiting, []
        for age, heat in reversed(list(enumerate(reversed(outcomes)))):
            complete = heat.lab_late_by_heats <= age
            if not complete and not self._waiting:
                self._before_waiting = self.converter.copy()
            if not complete or self._waiting:
                self._waiting.append(heat)
            self.converter.learn(heat.recorded if complete else heat.at_turndown, issued=None if due else proposed)
