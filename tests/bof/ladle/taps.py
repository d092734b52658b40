"""Simulated heats that are tapped with the converter's alloys."""

import pandas as pd

from bof import Converter
from bof.simulator import as_practised, campaign, simulated_plant


def closed_loop(seed, heats, learns=True):
    """One row a heat. With `learns` false the ladle's analysis is never recorded, so the recoveries stay fixed."""
    converter, rows = Converter(simulated_plant()), []
    for virtual in campaign("whole-heat", seed, heats):
        proposal = converter.propose(virtual.planned, as_charged=True)
        blown = virtual.blow(proposal.ore_t, proposal.oxygen_nm3)
        plan = converter.plan_ladle(blown.recorded)
        tapped = virtual.tap(blown, plan.alloys_t)
        converter.record((tapped if learns else blown).recorded)
        hit = all(low <= tapped.true[f"ladle_{e}_pct"] <= high for e, (low, high) in plan.ranges_pct.items())
        rows.append({"hit": hit, "cost_per_t": plan.cost / blown.true["steel_t"], "chance": plan.chance})
    return pd.DataFrame(rows)


def practised(heats, seed=0):
    """A converter that has learned this many heats of the shop's own practice, and the next twenty."""
    converter = Converter(simulated_plant())
    records = [as_practised(one, sublance=False).recorded for one in campaign("whole-heat", seed, heats + 20)]
    for heat in records[:heats]:
        converter.record(heat)
    return converter, records[heats:]
