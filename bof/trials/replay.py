"""Walk a history in order: propose for each heat, then learn from it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from bof.charge.proposal import Proposal
from bof.converter import Converter
from bof.diagnosis.review import Review
from bof.diagnosis.steering import Steering
from bof.model.notes import Note, Noted
from bof.plant.heat import Heat
from bof.plant.plant_file import Plant

REPLAY_COLUMNS = (
    "heat_id",
    "converter",
    "status",
    "ore_proposed_t",
    "oxygen_proposed_nm3",
    "oxygen_sigma_nm3",
    "temperature_predicted_c",
    "temperature_sigma_c",
    "shortfall_c",
    "end_p_predicted_pct",
    "end_mn_predicted_pct",
    "steel_predicted_t",
    "ore_as_steered_t",
    "oxygen_as_steered_nm3",
    "end_s_predicted_pct",
    "ladle_mn_predicted_pct",
    "ladle_si_predicted_pct",
    "ladle_c_predicted_pct",
)


@dataclass(frozen=True)
class Replayed(Noted):
    """One heat of a replay. `proposal` is None where the heat was refused."""

    heat: Heat
    proposal: Proposal | None
    review: Review
    notes: tuple[Note, ...]
    """Those of the proposal or its refusal, then those of the review."""
    steering: Steering | None = None
    """What the converter's history shows, up to this heat."""

    def row(self) -> dict[str, float | str | None]:
        """The heat's line of `bof replay`, by REPLAY_COLUMNS. Its predictions and sigmas are as steered."""
        identity = self.heat.heat_id, self.heat.converter, self.status
        if (proposal := self.proposal) is None:
            return {**dict.fromkeys(REPLAY_COLUMNS), **dict(zip(REPLAY_COLUMNS, identity, strict=False))}
        review, steered = self.review, proposal.as_steered
        set_points = proposal.ore_t, proposal.oxygen_nm3, steered.oxygen_sigma_nm3
        temperature = review.predicted.get("end_temperature_c"), review.predicted_sigmas.get("end_temperature_c")
        rest = proposal.shortfall_c, steered.end_p_pct, steered.end_mn_pct, steered.steel_t
        ladle = (review.predicted.get(f"ladle_{element}_pct") for element in ("mn", "si", "c"))
        return dict(
            zip(
                REPLAY_COLUMNS,
                (
                    *identity,
                    *set_points,
                    *temperature,
                    *rest,
                    steered.ore_t,
                    steered.oxygen_nm3,
                    steered.end_s_pct,
                    *ladle,
                ),
                strict=True,
            )
        )


def replay(heats: Iterable[Heat], plant: Plant | None = None, strategy: str | None = None) -> Iterator[Replayed]:
    """Run heats in the order given, with every addition but ore as recorded. Each converter learns separately."""
    fresh = Converter(plant, strategy)
    converters: dict[str, Converter] = {}
    for heat in heats:
        converter = converters.get(heat.converter) or converters.setdefault(heat.converter, fresh.copy())
        proposal, review = converter.propose_and_record(heat)
        if isinstance(proposal, Note):
            yield Replayed(heat, None, review, (proposal, *review.notes), converter.steering())
        else:
            yield Replayed(heat, proposal, review, (*proposal.notes, *review.notes), converter.steering())
