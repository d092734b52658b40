"""Whether a live trial keeps its plan's word: `tracking` against `traditional`, in closed loop on the simulator.

python -m benchmarks.live_trials [--seeds 30]
"""

import argparse

import numpy as np

from bof.trials import Workers
from tests.bof.trials.live import run_live


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=30)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    workers = Workers(options.jobs if options.jobs > 0 else None)
    planned, decided, held = np.array(workers.map(run_live, [(seed,) for seed in range(options.seeds)])).T
    print(f"{options.seeds} simulated trials of {planned.min()} to {planned.max()} heats, median {np.median(planned)}.")
    print(f"Decided within the plan: {decided.sum()}, where the plan claims 80 %.")
    print(f"The interval held the true gain at every look: {held.sum()}.")


if __name__ == "__main__":
    main()
