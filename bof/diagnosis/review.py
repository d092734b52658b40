"""What a finished heat showed: reconciled values, suspect measurements and drift alarms."""

from dataclasses import dataclass, field, replace

from adaptation.filters import Arrival
from bof.diagnosis.alarms import Alarm, Clearance, Watch
from bof.diagnosis.suspects import SuspectReading, suspects_of
from bof.ladle.review import LadleReview
from bof.learning.learner import Learner, Lesson
from bof.model.converter_model import shrunk_readings
from bof.model.heat_state import HeatState
from bof.model.notes import Note, Noted
from bof.plant.glossary import bias_of
from bof.plant.heat import BALANCES, EQUATIONS, HOT_METAL, RESULTS
from bof.plant.retired import WithRetired


@dataclass(frozen=True)
class Review(Noted):
    """The outcome of recording one heat.

    The reconciliation and the diagnosis come from `tracking`, whichever strategy proposes.

    Attributes
    ----------
    heat_id, converter : The heat.
    learned : Whether the strategy learned from it.
    notes : What was assumed, set aside or refused, and any warnings. `status` gives them in a line.
    parameters, parameter_sigmas : The strategy's estimates after this heat, by name.
    predicted, predicted_sigmas : The a priori prediction of each result, at the aim carbon with the ore that was added.
        Until the set-points are followed, it is for a heat that is steered as the last ones were.
        That of the ladle's analysis is from the turndown results and the alloys added.
    measured : The readings that were used, by column.
    reconciled : The nearest values that close the balances.
    residuals : The residual of each balance that could be tested, in its own sigmas.
    suspects : The readings that the balances contradict.
    alarms : The drifts found at this heat.
    relined, lance_changed : Whether it was the first heat on a new part.
    levels : By balance, how far its result lay from that of a vessel that never changes: in °C for heat, and else in %.
    cleared : The alarms that ended at this heat.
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
    suspects: tuple[SuspectReading, ...] = ()
    alarms: tuple[Alarm, ...] = ()
    relined: bool = False
    lance_changed: bool = False
    levels: dict[str, float] = field(default_factory=dict)
    cleared: tuple[Clearance, ...] = ()


def review_of(lesson: Lesson, learner: Learner, watch: Watch | None = None) -> Review:
    """`learner` has just given this `lesson`."""
    heat, observed, arrival, belief = lesson.heat, lesson.observed, lesson.arrival, learner.strategy.belief
    values, sigmas = (
        WithRetired(zip(learner.model.parameters, row.tolist(), strict=True)) for row in (belief.mean, belief.sigmas)
    )
    review = Review(heat.heat_id, heat.converter, lesson.learned, lesson.notes, values, sigmas)
    if observed:
        review = replace(
            review,
            predicted=observed.expected,
            predicted_sigmas=observed.predicted_sigmas,
            measured=observed.state.readings,
        )
    if observed and arrival and watch:
        review = replace(
            review,
            reconciled=_reconciled(observed.state, arrival),
            residuals=_residuals(observed.state, arrival),
            suspects=suspects_of(observed, arrival),
            **vars(watch),
            relined=lesson.relined,
            lance_changed=lesson.lance_changed,
        )
    return review


def with_ladle(review: Review, ladle: LadleReview) -> Review:
    return replace(
        review,
        predicted=review.predicted | ladle.predicted,
        predicted_sigmas=review.predicted_sigmas | ladle.sigmas,
        notes=(*review.notes, *ladle.notes),
    )


def _reconciled(state: HeatState, arrival: Arrival) -> dict[str, float]:
    model = state.model
    values = dict(zip(model.variables, arrival.variables.tolist(), strict=True))
    values |= shrunk_readings(values, dict(zip(model.parameters, arrival.posterior.mean.tolist(), strict=True)))
    # The carbon reading may have been shrunk towards the aim to judge the oxygen, but the analysis itself stands.
    if state.heat.end_c_pct is not None:
        values["end_c_pct"] *= state.heat.end_c_pct / arrival.readings[model.index["end_c_pct"]].item()
    return {column: values[column] for column in model.measured if values[column] or column in (*HOT_METAL, *RESULTS)}


def _residuals(state: HeatState, arrival: Arrival) -> dict[str, float]:
    biases = [state.model.parameter_index[bias_of(name)] for name in EQUATIONS]
    scores = arrival.raw_innovation.scores(arrival.by_parameters[:, biases]).tolist()
    tested = (state.heat.get(result) is not None for result in BALANCES)
    return {name: score for name, score, seen in zip(EQUATIONS, scores, tested, strict=True) if seen}
