"""Alloys at tap in closed loop, with learned recoveries and with fixed ones. All of it is simulated."""

import pandas as pd

from tests.bof.ladle.taps import closed_loop

SEEDS, HEATS, WARM_UP = 12, 200, 40

if __name__ == "__main__":
    for name, learns in (("learned", True), ("fixed", False)):
        runs = [closed_loop(seed, HEATS, learns)[WARM_UP:] for seed in range(SEEDS)]
        every, worst = pd.concat(runs).mean(), min(run.hit.mean() for run in runs)
        print(f"{name:8} in range {every.hit:.1%} (worst seed {worst:.1%}), {every.cost_per_t:.2f} a tonne")
