"""Each heat as it now stands: an index over the log, kept in the same transaction as the log itself."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, Literal

from sqlalchemy import ColumnElement, Connection, Select, bindparam, func, select

from adaptation import InputError
from app.store import anchors, order
from app.store.log import Entry, LogWriter
from app.store.schema import heats, log
from bof import Heat

State = Literal["planned", "finished", "excluded", "withdrawn"]
Outcome = Literal["new", "completed", "corrected", "unchanged"]
STATE_AFTER: dict[str, State] = {"exclude": "excluded", "include": "finished", "withdraw": "withdrawn"}
KINDS = ("heat", *STATE_AFTER)


class NotFoundError(InputError):
    """The store has no such heat, converter or proposal."""


class ConflictError(InputError):
    """Someone else changed it first. Nothing was written."""


@dataclass(frozen=True)
class StoredHeat:
    """`revision` counts the versions of the heat's values from 1; `author` and `at` are those of the last."""

    heat: Heat
    state: State
    revision: int
    author: str
    at: datetime
    position: str
    entry_id: int


@dataclass(frozen=True)
class Saved:
    """`completed` means that values were added and none was changed."""

    converter: str
    heat_id: str
    revision: int
    outcome: Outcome


def query(*where: ColumnElement[bool]) -> Select:
    joined = heats.join(log, log.c.id == heats.c.entry_id)
    return select(heats, log.c.author, log.c.at, log.c.payload).select_from(joined).where(*where)


def read(connection: Connection, statement: Select) -> Iterator[StoredHeat]:
    for row in connection.execute(statement):
        heat, at = Heat.model_validate(json.loads(row.payload)), datetime.fromisoformat(row.at)
        yield StoredHeat(heat, row.state, row.revision, row.author, at, row.position, row.entry_id)


def page(connection: Connection, where: Iterable[ColumnElement[bool]], limit: int, offset: int) -> list[StoredHeat]:
    """Newest first. The page is cut before the join, so that only its own rows are read from the log."""
    cut = select(heats).where(*where).order_by(heats.c.position.desc()).limit(limit).offset(offset).subquery()
    joined = select(cut, log.c.author, log.c.at, log.c.payload).join_from(cut, log, log.c.id == cut.c.entry_id)
    return list(read(connection, joined.order_by(cut.c.position.desc())))


def find(connection: Connection, converter: str, heat_id: str) -> StoredHeat | None:
    return next(iter(list(read(connection, query(heats.c.converter == converter, heats.c.heat_id == heat_id)))), None)


def get(connection: Connection, converter: str, heat_id: str) -> StoredHeat:
    if (stored := find(connection, converter, heat_id)) is None:
        raise NotFoundError(f"Converter {converter} has no heat {heat_id}.")
    return stored


def match(connection: Connection, heat: Heat) -> StoredHeat | None:
    """The stored heat that this one speaks of."""
    return _pick(heat, list(read(connection, query(heats.c.heat_id == heat.heat_id))))


def last_position(connection: Connection, converter: str) -> str:
    last = select(func.max(heats.c.position)).where(heats.c.converter == converter)
    return connection.scalar(last) or order.START


def merged(stored: StoredHeat | None, given: Heat) -> Heat:
    """The given values over the stored ones."""
    if stored is None:
        return given.changed()
    # A file's unreadable weight comes as a negative one, which says less than any weight already stored.
    unreadable = {f"{name}_t" for name in stored.heat.materials_t if given.materials_t.get(name, 0) < 0}
    values = {column: value for column, value in given.row().items() if column not in unreadable}
    return stored.heat.changed(**{**values, "converter": stored.heat.converter})


def fold(entries: Iterable[Entry]) -> Iterable[StoredHeat]:
    """The heats that these entries leave, worked out from the log alone."""
    found: dict[tuple[str | None, str | None], StoredHeat] = {}
    for entry in entries:
        key = entry.converter, entry.heat_id
        if entry.kind == "heat":
            heat = Heat.model_validate(entry.payload)
            found[key] = _revised(found.get(key), heat, str(entry.position), entry.id, entry.author, entry.at)
        else:
            found[key] = replace(found[key], state=STATE_AFTER[entry.kind])
    return found.values()


def index_row(stored: StoredHeat) -> dict[str, Any]:
    heat = stored.heat
    return {
        **{name: getattr(heat, name) for name in ("heat_id", "converter", "grade")},
        **{name: getattr(stored, name) for name in ("position", "state", "revision", "entry_id")},
        "start_us": order.microseconds(heat.start_time) if heat.start_time else None,
    }


class HeatWriter:
    """Writes heats in one transaction. `touched` is then the earliest position to learn again on each converter."""

    def __init__(self, log_writer: LogWriter) -> None:
        self.touched: dict[str, str] = {}
        self._log_writer, self._last = log_writer, dict[str, str]()
        self._shifts: list[anchors.Shift] = []

    def save(self, batch: Sequence[Heat], *, whole: bool = False, revision: int | None = None) -> list[Saved]:
        """Merge each heat into its stored self, or with `whole` replace it.

        `revision` is the one that the author saw, 0 for none. It is checked only if something would change.
        """
        known: dict[str, dict[str, StoredHeat]] = {heat.heat_id: {} for heat in batch}
        for row in read(self._log_writer.connection, query(heats.c.heat_id.in_(known))):
            known[row.heat.heat_id][row.heat.converter] = row
        indexed = {(heat_id, converter) for heat_id, namesakes in known.items() for converter in namesakes}
        saved, changed = [], {}
        for given in batch:
            stored = _pick(given, list(known[given.heat_id].values()))
            heat = merged(stored, given)
            heat = given.changed(converter=heat.converter) if whole else heat
            outcome = _outcome(stored, heat)
            if stored is None or outcome != "unchanged":
                _check_revision(stored, heat, revision)
                stored = self._append(stored, heat)
                known[heat.heat_id][heat.converter] = changed[heat.heat_id, heat.converter] = stored
            saved.append(Saved(heat.converter, heat.heat_id, stored.revision, outcome))
        self._log_writer.flush()
        self._index([index_row(stored) for stored in changed.values()], indexed)
        self._move_actions()
        return saved

    def mark(self, stored: StoredHeat, kind: str) -> Entry:
        """Exclude, include or withdraw a heat."""
        heat, after = stored.heat, replace(stored, state=STATE_AFTER[kind])
        self._index([index_row(after)], {(heat.heat_id, heat.converter)})
        touches = self._touch(stored, after)
        entry = self._log_writer.write(
            kind, {}, converter=heat.converter, heat_id=heat.heat_id, position=stored.position, touches=touches
        )
        self._move_actions()
        return entry

    def _append(self, stored: StoredHeat | None, heat: Heat) -> StoredHeat:
        log_writer, converter = self._log_writer, heat.converter
        if converter not in self._last:
            self._last[converter] = last_position(log_writer.connection, converter)
        if stored is None:
            position = order.of_heat(heat, log_writer.next_id, self._last[converter])
        else:
            position = order.retimed(stored.position, heat.start_time) if heat.start_time else stored.position
        self._last[converter] = max(self._last[converter], position)
        after = _revised(stored, heat, position, log_writer.next_id, "", datetime.min)
        touches = self._touch(stored, after)
        log_writer.draft(
            "heat", heat.row(), converter=converter, heat_id=heat.heat_id, position=position, touches=touches
        )
        return after

    def _touch(self, before: StoredHeat | None, after: StoredHeat) -> str | None:
        touches = min((one.position for one in (before, after) if one and one.state == "finished"), default=None)
        heat = after.heat
        if touches:
            self.touched[heat.converter] = min(self.touched.get(heat.converter, touches), touches)
        if before and before.heat.is_finished and (before.position, before.state) != (after.position, after.state):
            rejoined = after.state == "finished" != before.state
            self._shifts.append(anchors.Shift(heat.converter, heat.heat_id, before.position, after.position, rejoined))
        return touches

    def _move_actions(self) -> None:
        for converter, touches in anchors.follow(self._log_writer, self._shifts):
            self.touched[converter] = min(self.touched.get(converter, touches), touches)
        self._shifts = []

    def _index(self, rows: list[dict[str, Any]], indexed: set[tuple[str, str]]) -> None:
        if stale := [row for row in rows if (row["heat_id"], row["converter"]) in indexed]:
            same = heats.c.heat_id == bindparam("heat_id"), heats.c.converter == bindparam("converter")
            self._log_writer.connection.execute(heats.delete().where(*same), stale)
        if rows:
            self._log_writer.connection.execute(heats.insert(), rows)


def _pick(heat: Heat, namesakes: list[StoredHeat]) -> StoredHeat | None:
    """A laboratory's results often name no converter: they belong to the one heat with their id."""
    if "converter" in heat.model_fields_set:
        return next((stored for stored in namesakes if stored.heat.converter == heat.converter), None)
    namesakes = [stored for stored in namesakes if stored.state != "withdrawn"] or namesakes
    if len(namesakes) > 1:
        converters = " and ".join(sorted(stored.heat.converter for stored in namesakes))
        raise InputError(f"Heat {heat.heat_id} is stored on converters {converters}. Say which one is meant.")
    return namesakes[0] if namesakes else None


def _revised(
    before: StoredHeat | None, heat: Heat, position: str, entry_id: int, author: str, at: datetime
) -> StoredHeat:
    state: State = "planned"
    if heat.is_finished:
        state = "excluded" if before and before.state == "excluded" else "finished"
    return StoredHeat(heat, state, before.revision + 1 if before else 1, author, at, position, entry_id)


def _outcome(stored: StoredHeat | None, heat: Heat) -> Outcome:
    if stored is None or stored.state == "withdrawn":
        return "new"
    before, after = stored.heat.row().items(), heat.row().items()
    return "unchanged" if before == after else "completed" if before < after else "corrected"


def _check_revision(stored: StoredHeat | None, heat: Heat, seen: int | None) -> None:
    if seen is None or seen == (stored.revision if stored else 0):
        return
    if stored is None:
        raise NotFoundError(f"Converter {heat.converter} has no heat {heat.heat_id}.")
    if seen or stored.state != "withdrawn":
        raise ConflictError(
            f"Heat {heat.heat_id} was changed by {stored.author} at {stored.at:%H:%M:%S} UTC, after you opened it. "
            "Nothing was saved. Look at the stored values, then enter yours again."
        )
