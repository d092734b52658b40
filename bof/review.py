"""What a finished heat showed: reconciled values, suspect measurements and drift alarms."""

from dataclasses import dataclass, field

import numpy as np

from adaptation import Observations, Prior, estimate, find_suspects
from adaptation.filters import Arrival
from adaptation.model import Array
from bof.alarms import Alarm
from bof.balances import EQUATIONS
from bof.glossary import label, unit
from bof.heat import HOT_METAL, RESULTS
from bof.model import SCATTER_OF_RESULT
from bof.parameters import TRUSTED
from bof.screening import Note, Noted
from bof.situation import Situation

SUSPECT_FALSE_ALARM_RATE = 0.01
# No reading with a smaller normalised correction can be a suspect at that rate.
_LEAST_SUSPECT_SCORE = 2.5


@dataclass(frozen=True)
class Suspect:
    """A reading that the balances contradict. `bias` is the reading less the value that would fit.

    An error in any of `alternatives` would fit as well, as would an upset in the blow itself.
    """

    column: str
    reading: float
    bias: float
    bias_sigma: float
    alternatives: tuple[str, ...]

    @property
    def text(self) -> str:
        others = " or ".join(label(column).lower() for column in self.alternatives)
        return (
            f"{label(self.column)} reads {abs(self.bias):.3g} {unit(self.column)} {'high' if self.bias > 0 else 'low'} "
            f"for the balances. {f'An error in {others} would fit as well. ' if others else ''}Check the entry."
        )


@dataclass(frozen=True)
class Review(Noted):
    """The outcome of recording one heat.

    `predicted` and `predicted_sigmas` are the readings expected at the aim carbon with the ore actually added, blind to
    the results. `residuals` are each balance's miss in its own sigmas, where it could be tested. `parameters` are the
    strategy's after this heat. The diagnosis always comes from `tracking`, whichever strategy proposes.
    """

    heat_id: str
    converter: str
    learned: bool
    notes: tuple[Note, ...]
    parameters: dict[str, float]
    parameter_sigmas: dict[str, float]
    predicted: dict[str, float] = field(default_factory=dict)
    predicted_sigmas: dict[str, float] = field(default_factory=dict)
    measured: dict[str, float] = field(default_factory=dict)
    reconciled: dict[str, float] = field(default_factory=dict)
    residuals: dict[str, float] = field(default_factory=dict)
    suspects: tuple[Suspect, ...] = ()
    alarms: tuple[Alarm, ...] = ()
    relined: bool = False
    lance_changed: bool = False


def measured_columns(situation: Situation) -> dict[str, float]:
    columns = (*HOT_METAL, *(f"{name}_t" for name in situation.model.materials), *RESULTS)
    row = situation.heat.row()
    return {column: row[column] for column in columns if column in row}


def reconciled_columns(situation: Situation, arrival: Arrival) -> dict[str, float]:
    """The values that close the balances. A reading trusted only in part is drawn towards its usual value."""
    model, mean = situation.model, arrival.posterior.mean
    values = dict(zip(model.variables, arrival.variables.tolist(), strict=True))
    for name in TRUSTED:
        usual = values[f"usual_{name}"]
        values[name] = usual + float(mean[model.parameter_index[f"{name}_trust"]]) * (values[name] - usual)
    # Where the oxygen was judged at another carbon than the one read, the analysis itself still stands.
    if situation.heat.end_c_pct is not None:
        values["end_c_pct"] *= situation.heat.end_c_pct / arrival.readings[model.index["end_c_pct"]].item()
    charged = (f"{name}_t" for name in model.materials if values[f"{name}_t"])
    return {column: values[column] for column in (*HOT_METAL, *charged, *RESULTS)}


def balance_scores(situation: Situation, arrival: Arrival) -> dict[str, float]:
    closures = [situation.model.parameter_index[f"{name}_closure"] for name in EQUATIONS]
    scores = arrival.raw_innovation.scores(arrival.by_parameters[:, closures]).tolist()
    tested = (situation.heat.get(result) is not None for result in SCATTER_OF_RESULT)
    return {name: score for name, score, seen in zip(EQUATIONS, scores, tested, strict=True) if seen}


def suspects_of(situation: Situation, arrival: Arrival, sigmas: Array) -> tuple[Suspect, ...]:
    """Serial elimination on one heat, keeping the causes that are readings and would leave a possible value."""
    if np.abs(arrival.raw_innovation.scores(arrival.by_variables) * (sigmas > 0)).max() < _LEAST_SUSPECT_SCORE:
        return ()
    belief, measured = arrival.prior, measured_columns(situation)
    # A parameter that is held has no variance but rounding, which the estimator must not take for a prior.
    free = belief.sigmas > 1e-9 * (belief.high - belief.low)
    covariance = belief.covariance * np.outer(free, free) * (1 + 1e-9 * np.eye(len(free)))
    prior = Prior(belief.mean, covariance=covariance, low=belief.low, high=belief.high)
    start = arrival.variables[None], belief.mean
    result = estimate(situation.model.balances, Observations(arrival.readings, sigmas), prior, start, tolerance=0.01)
    suspects = []
    for found in find_suspects(result, SUSPECT_FALSE_ALARM_RATE, observation=0):
        causes = [
            cause
            for cause in (found, *found.alternatives)
            if cause.name in measured and _is_possible(situation, cause.name, measured[cause.name] - cause.bias)
        ]
        if causes:
            first, *others = causes
            names = tuple(other.name for other in others)
            suspects.append(Suspect(first.name, measured[first.name], first.bias, first.bias_sigma, names))
    return tuple(suspects)


def _is_possible(situation: Situation, column: str, value: float) -> bool:
    low, high = situation.plant.sensor(column).limits(situation["hot_metal_t"])
    return low <= value <= high
