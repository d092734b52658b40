"""Proposals that were issued to the floor, and the operator's overrides of them."""

import math
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any

from pydantic import TypeAdapter
from sqlalchemy import ColumnElement, Connection

from adaptation import InputError
from app.store.heats import NotFoundError
from app.store.log import Entry, head, newest
from app.store.schema import log
from bof import Heat, Plant, Proposal
from bof.model import screen

_PROPOSAL = TypeAdapter(Proposal)


@dataclass(frozen=True)
class Override:
    ore_t: float
    oxygen_nm3: float
    reason: str
    author: str
    at: datetime


@dataclass(frozen=True)
class Issued:
    """`heat` is the heat as it was proposed for. `ore_t` and `oxygen_nm3` are the set-points in force."""

    id: int
    author: str
    at: datetime
    heat: Heat
    proposal: Proposal
    override: Override | None

    @property
    def ore_t(self) -> float:
        return (self.override or self.proposal).ore_t

    @property
    def oxygen_nm3(self) -> float:
        return (self.override or self.proposal).oxygen_nm3

    def row(self) -> dict[str, Any]:
        """The proposal's row with the set-points in force, and who decided them."""
        override = self.override
        return {
            "proposal_id": self.id,
            **self.proposal.row(),
            "ore_t": self.ore_t,
            "oxygen_nm3": self.oxygen_nm3,
            "ore_proposed_t": self.proposal.ore_t,
            "oxygen_proposed_nm3": self.proposal.oxygen_nm3,
            "issued_by": self.author,
            "issued_at": self.at.isoformat(timespec="seconds"),
            "overridden_by": override.author if override else None,
            "override_reason": override.reason if override else None,
        }


def agree(one: Proposal, other: Proposal) -> bool:
    """The same but for rounding, which may differ between two machines that share a store."""
    first, second = ({**each.inputs, **each.parameters, **each.row()} for each in (one, other))
    return first.keys() == second.keys() and all(
        value == second[name] if isinstance(value, str) else math.isclose(value, float(second[name]), abs_tol=1e-9)
        for name, value in first.items()
    )


def payload(heat: Heat, proposal: Proposal) -> dict[str, Any]:
    return {"heat": heat.row(), "proposal": asdict(proposal)}


def from_entry(connection: Connection, entry: Entry) -> Issued:
    same_heat = log.c.converter == entry.converter, log.c.heat_id == entry.heat_id
    overrides = (
        Override(one.payload["ore_t"], one.payload["oxygen_nm3"], one.reason, one.author, one.at)
        for one in newest(connection, *same_heat, log.c.kind == "override", log.c.id > entry.id, limit=None)
        if one.payload["proposal_id"] == entry.id
    )
    heat, proposal = Heat.model_validate(entry.payload["heat"]), _PROPOSAL.validate_python(entry.payload["proposal"])
    return Issued(entry.id, entry.author, entry.at, heat, proposal, next(overrides, None))


def last(connection: Connection, *where: ColumnElement[bool]) -> Issued | None:
    found = newest(connection, log.c.kind == "proposal", *where)
    return from_entry(connection, found[0]) if found else None


def last_for(connection: Connection, heat: Heat) -> Issued | None:
    return last(connection, log.c.converter == heat.converter, log.c.heat_id == heat.heat_id)


def get(connection: Connection, proposal_id: int) -> Issued:
    if not 0 < proposal_id <= head(connection) or (found := last(connection, log.c.id == proposal_id)) is None:
        raise NotFoundError(f"There is no proposal {proposal_id}.")
    return found


def check_possible(heat: Heat, plant: Plant, ore_t: float, oxygen_nm3: float) -> None:
    """An override is held to the same limits as a reading."""
    try:
        overridden = heat.changed(ore_t=ore_t, oxygen_nm3=oxygen_nm3)
    except ValueError:
        overridden = heat
    if overridden.oxygen_nm3 is None or overridden.get("ore_t") is None:
        raise InputError(f"Heat {heat.heat_id}: an override needs a number for both ore and oxygen.")
    for note in screen(overridden, plant)[1]:
        if note.column in ("ore_t", "oxygen_nm3"):
            raise InputError(f"Heat {heat.heat_id}: {note.summary}. Check the override.")
