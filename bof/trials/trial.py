"""The outcome of a trial."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import pandas as pd

from bof.runs.contenders import Contender
from bof.trials.statistics import compare, go_live, recovery
from bof.trials.verdicts import closed_loop_verdict, replay_verdict

_CAVEATS = {
    "closed loop": (
        "Simulated. Each strategy blew the same virtual heats with the same luck, and the misses are those of the true "
        "end point. They compare strategies, and do not promise what a real plant will reach."
    ),
    "replay": (
        "These heats were not blown to the proposals. Each miss is inferred, not measured: the recorded end point is "
        "moved to the proposal along fixed physical gains. Only “as operated” is measured, and the operators could "
        "also react during the blow. This assumes that the crew would have steered each heat just as it did, so it "
        "scores a forecast and rewards weak gains. Only a closed loop can judge set-points."
    ),
}


@dataclass(frozen=True, eq=False)
class Trial:
    """A `case` is a scenario, or the history in a replay. A `run` is a seed, or a converter in a replay."""

    mode: Literal["closed loop", "replay"]
    plant_name: str
    simulated: bool
    contenders: tuple[Contender, ...]
    misses: pd.DataFrame
    """A row for each heat and contender: set-points, misses and verdicts. Only `scored` rows enter the figures."""
    notes: tuple[str, ...]
    coverage: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Closed loop: the share of heats on which each wear parameter's 95 % band held its true value."""
    wear: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Closed loop: each wear parameter's truth, estimate and sigma, heat by heat, for the first seed."""

    @property
    def caveat(self) -> str:
        """What must be said beside any of the figures."""
        return ("Simulated records. " if self.simulated and self.mode == "replay" else "") + _CAVEATS[self.mode]

    @property
    def cases(self) -> list[str]:
        return list(self.misses.case.unique())

    @property
    def labels(self) -> list[str]:
        """Of the contenders, and of the baselines in a replay."""
        return list(self.misses.contender.unique())

    @property
    def reference(self) -> str:
        """Whom the others are compared with: `tracking` if it takes part, and else the first."""
        return "tracking" if "tracking" in self.labels else self.labels[0]

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each case, contender and metric: its `value`, and its `difference` from the reference's.

        Both have 95 % intervals. `verdict` says whether the contender is better or worse than the reference.
        """
        parts = {case: compare(misses, self.reference) for case, misses in self.misses.groupby("case", sort=False)}
        return pd.concat(parts, names=["case"]).reset_index("case").reset_index(drop=True)

    @cached_property
    def recovery(self) -> pd.DataFrame:
        """A row for each contender in each case that has a sudden change."""
        changing = self.misses[self.misses.since_change.notna()].groupby(["case", "contender"], sort=False)
        return pd.DataFrame([{"case": case, "contender": label, **recovery(rows)} for (case, label), rows in changing])

    @cached_property
    def go_live(self) -> pd.DataFrame:
        """A row for each contender in each go-live scenario."""
        if "since_go_live" not in self.misses:
            return pd.DataFrame()
        live = self.misses[self.misses.since_go_live.notna()].groupby(["case", "contender"], sort=False)
        return pd.DataFrame([{"case": case, "contender": label, **go_live(rows)} for (case, label), rows in live])

    def verdict(self, case: str | None = None) -> str:
        """In a sentence or two, for one case or else for each."""
        if case is None:
            return " ".join(f"{name}: " * (len(self.cases) > 1) + self.verdict(name) for name in self.cases)
        summary = self.summary[self.summary.case == case]
        return replay_verdict(summary) if self.mode == "replay" else closed_loop_verdict(summary, self.reference)

    def value(self, case: str, contender: str, metric: str) -> float:
        return float(self.summary.set_index(["case", "contender", "metric"]).value[case, contender, metric])
