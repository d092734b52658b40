"""How often the findings and alarms are right: on simulated faults, and on plant A if its records are at hand.

python -m benchmarks.drift_findings [--seeds 20] [--first-seed 0]
"""

import argparse
import os
from pathlib import Path

import numpy as np

from app.files import read_heats
from bof import Converter, Plant
from bof.trials import Workers
from tests.bof.findings.faults import CAUSES, HEATS, finds_meter_step, judged

STEP_EVERY_HEATS = 190


def on_plant_a(path: Path) -> None:
    heats, converter, alarms, found = list(read_heats(path, Plant())), Converter(), 0, []
    for at, heat in enumerate(heats):
        if at and at % STEP_EVERY_HEATS == 0:
            found.append(finds_meter_step(converter.copy(), heats[at : at + 50]))
        alarms += len(converter.record(heat).alarms)
    print(f"Plant A: {alarms} alarms in {len(heats):,} heats.")
    print(f"A 4 % step in its oxygen meter raised an alarm within 50 heats at {sum(found)} of {len(found)} places.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    print(f"Simulated, {HEATS} heats a seed. Seeds whose top finding has the cause; holds the size; alarms in all")
    for scenario in CAUSES:
        seeds = range(options.first_seed, options.first_seed + options.seeds)
        counts = np.array(Workers().map(judged, [(scenario, seed) for seed in seeds])).sum(axis=0)
        print(f"{scenario:14}", *(f"{count:3}" for count in counts), flush=True)
    if (path := Path(os.environ.get("BOF_PLANT_DATA", "../shared/plants")) / "plant-a.csv").exists():
        on_plant_a(path)


if __name__ == "__main__":
    main()
