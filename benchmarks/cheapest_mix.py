"""The cheapest mix against IPOPT on the full model, on made-up scrap yards: `python -m benchmarks.cheapest_mix`.

Times are CPU time on a converter that is already built. IPOPT's include posing its problem, as ours do.
"""

import statistics
import time
from collections.abc import Callable
from typing import Any

from bof import Converter, Heat
from tests.bof.charge.heats import scrap_yard
from tests.bof.charge.ipopt_charge import ipopt_cost

HEAT = Heat.model_validate({"heat_id": "1", "aim_temperature_c": 1655, "aim_c_pct": 0.05})
STEEL_T, IMPOSSIBLE_STEEL_T = 270, 900
YARDS = 10


def timed(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    start_s = time.process_time()
    return work(*arguments), time.process_time() - start_s


def main() -> None:
    print("| Materials | Median, s | Slowest, s | Impossible order, slowest, s | IPOPT ÷ ours | Largest cost gap, % |")
    print("|---|---|---|---|---|---|")
    for materials in (20, 100, 200):
        ours_s, impossible_s, ratios, gaps_pct = [], [], [], []
        for seed in range(YARDS):
            converter = Converter(scrap_yard(seed, materials))
            # The first order on a plant also builds its slopes.
            converter.plan_charge(HEAT, STEEL_T - 20)
            plan, plan_s = timed(converter.plan_charge, HEAT, STEEL_T)
            cost, ipopt_s = timed(ipopt_cost, converter, HEAT, STEEL_T)
            ours_s.append(plan_s)
            impossible_s.append(timed(converter.plan_charge, HEAT, IMPOSSIBLE_STEEL_T)[1])
            ratios.append(ipopt_s / plan_s)
            gaps_pct.append(100 * abs(plan.cost / cost - 1))
        times = f"{statistics.median(ours_s):.2f} | {max(ours_s):.2f} | {max(impossible_s):.2f}"
        print(f"| {materials} | {times} | {statistics.median(ratios):.1f} | {max(gaps_pct):.3f} |")


if __name__ == "__main__":
    main()
