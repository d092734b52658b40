"""What one browser has typed over a stored heat, and how it meets other people's changes."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any
from uuid import uuid4

import streamlit as st
from pydantic import ValidationError

from adaptation import InputError
from app.pages import session
from app.pages.entry import as_typed, parse
from app.pages.markup import Tone, moment, titled
from app.shop import ConflictError, StoredHeat
from bof import Heat, Plant
from bof.plant import AIMS, HOT_METAL, RESULTS, SUBLANCE, label

CIRCUMSTANCES = ("start_time", "lining_age", "lance_age")
BLOW = ("ore_t", *SUBLANCE, *RESULTS)
_TYPING_PAUSE = "250ms"


class Draft:
    """The texts live in the fields' own state, which outlasts a page switch. Only edited columns are ever saved."""

    def __init__(self, plant: Plant, converter: str, stored: StoredHeat | None, suggested: Mapping[str, Any]) -> None:
        self.key, self.plant, self.converter, self.stored = uuid4().hex, plant, converter, stored
        self.in_view: set[str] = set()
        """The materials whose fields are not folded away."""
        self.news = ""
        """What someone else changed since this browser last saved."""
        self.clash: StoredHeat | None = None
        """A newer version that differs from this draft in a column that both changed."""
        self._shown = self._texts_of(stored)
        self.fill(suggested)
        self._suggested = self.texts()

    @property
    def heat_id(self) -> str:
        return self.text("heat_id").strip()

    @property
    def revision(self) -> int:
        return self.stored.revision if self.stored else 0

    @property
    def is_finished(self) -> bool:
        return self.stored is not None and self.stored.heat.is_finished

    @property
    def is_touched(self) -> bool:
        return bool(self.edited()) if self.stored else self.texts() != self._suggested

    @property
    def plan_columns(self) -> tuple[str, ...]:
        materials = (f"{name}_t" for name in self.plant.materials if name != "ore")
        return ("heat_id", "grade", *AIMS, *HOT_METAL, *materials, *CIRCUMSTANCES)

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.plan_columns, *BLOW)

    def field_key(self, column: str) -> str:
        return f"{self.key}-{column}"

    def text(self, column: str) -> str:
        return st.session_state.get(self.field_key(column), self._shown.get(column)) or ""

    def texts(self) -> tuple[str, ...]:
        return tuple(map(self.text, self.columns))

    def fill(self, values: Mapping[str, Any]) -> None:
        """Only before the fields are drawn, as in a callback."""
        for column, value in values.items():
            st.session_state[self.field_key(column)] = as_typed(value)
        self.in_view.update(column for column, value in values.items() if value)

    def field(self, name: str, title: str = "", placeholder: str = "", *, labelled: bool = True) -> str:
        """For a column, or for anything else to keep with the draft.

        A text field, because a number field would keep its old value until the operator left it.
        """
        key = self.field_key(name)
        if key not in st.session_state:
            st.session_state[key] = self.text(name)
        return st.text_input(
            title or titled(name),
            key=key,
            placeholder=placeholder,
            label_visibility="visible" if labelled else "collapsed",
            live=_TYPING_PAUSE,
            persist_state="session",
            autocomplete="off",
        )

    def fields(self, columns: Sequence[str], across: int, placeholders: Mapping[str, str] | None = None) -> None:
        for first in range(0, len(columns), across):
            for place, column in zip(st.columns(across, gap="xsmall"), columns[first:], strict=False):
                with place:
                    self.field(column, _SHORT_TITLES.get(column, ""), (placeholders or {}).get(column, ""))

    def edited(self, among: Iterable[str] | None = None) -> list[str]:
        columns = self.columns if among is None else among
        return [column for column in columns if not _same(column, self.text(column), self._shown.get(column, ""))]

    def heat(self, also: Iterable[str] = ()) -> Heat:
        """The stored heat with the edits to its plan, and with those to the columns in `also`."""
        edited = self.edited((*self.plan_columns, *also))
        values = {column: parse(column, self.text(column)) for column in edited}
        if "grade" in edited:
            # The aims on screen belong to the grade on screen, whatever the stored heat said.
            values |= {aim: parse(aim, self.text(aim)) for aim in AIMS}
        if not self.heat_id:
            raise InputError("The heat has no number yet. Type one to get a proposal.")
        try:
            return self.stored.heat.changed(**values) if self.stored else Heat(converter=self.converter, **values)
        except ValidationError as error:
            problem = error.errors()[0]
            raise InputError(f"{label(str(problem['loc'][0]))}: {problem['msg']}.") from None

    def take_grade(self) -> None:
        if grade := self.plant.grades.get(self.text("grade")):
            self.fill({aim: getattr(grade, aim) for aim in AIMS})

    def revert(self, columns: Iterable[str]) -> None:
        for column in columns:
            st.session_state[self.field_key(column)] = self._shown.get(column, "")

    def meet(self, plant: Plant, stored: StoredHeat | None) -> None:
        """Take in the store's present version, unless that would replace something typed here."""
        self.plant, self.clash = plant, None
        if stored and stored.revision != self.revision:
            if self.clashing(stored):
                self.clash = stored
                return
            theirs = self._texts_of(stored)
            changes = [
                f"{label(column).lower()} {self._shown.get(column) or 'empty'} → {text or 'empty'}"
                for column, text in theirs.items()
                if text != self._shown.get(column, "")
            ]
            self.news = f"{stored.author} changed this heat at {moment(stored.at)}: {', '.join(changes)}."
        self.rebase(stored)

    def clashing(self, stored: StoredHeat) -> dict[str, str]:
        """Their text in each column that they and this browser changed to different values."""
        theirs = self._texts_of(stored)
        return {
            column: theirs[column]
            for column in self.edited()
            if theirs[column] != self._shown.get(column, "") and not _same(column, self.text(column), theirs[column])
        }

    def rebase(self, stored: StoredHeat | None) -> None:
        """Lay the edits over another version of the heat."""
        edited, before = self.edited(), self._shown
        self.stored, self.clash, self._shown = stored, None, self._texts_of(stored)
        self.fill({c: text for c, text in self._shown.items() if c not in edited and text != before.get(c, "")})

    @property
    def place(self) -> str:
        """Where the draft's messages go. It moves with every edit, so that none outlives the values it spoke of."""
        return f"{self.key}-{hash(self.texts())}"

    @contextmanager
    def saving(self, section: str) -> Iterator[None]:
        """Wraps a write. A refusal becomes the section's message, and the draft stays as it is."""
        try:
            yield
        except ConflictError as error:
            text, present = str(error), session.shop().heat(self.converter, self.heat_id)
            if present and not self.stored:
                self.tell(
                    section, f"Heat {present.heat.heat_id} is already stored. Open it, or type another number.", "bad"
                )
                return
            if present and present.revision != self.revision:
                text = (
                    f"Nothing was saved, because {present.author} changed this heat first. Check that, then save again."
                )
            # Taking in their change moves `place`, and this message must outlast it.
            session.tell(f"{self.key}-{section}", text, "bad")
        except InputError as error:
            self.tell(section, str(error), "bad")

    def saved(self, heat: Heat, section: str, text: str) -> None:
        """Carry on from the heat just written."""
        stored = session.shop().heat(self.converter, heat.heat_id)
        assert stored is not None
        # If someone else has written since, the next run shows their change as it would any other.
        ours = stored if stored.heat.row() == heat.row() else replace(stored, heat=heat, revision=stored.revision - 1)
        self.rebase(ours)
        self.news = ""
        page = drafts()
        for name in [name for name, draft in page.items() if draft is self]:
            page[self.converter, heat.heat_id] = page.pop(name)
        choose(self.converter, heat.heat_id)
        self.tell(section, text)

    def tell(self, section: str, text: str, tone: Tone = "good") -> None:
        session.tell(f"{self.place}-{section}", text, tone)

    def show_message(self, section: str) -> None:
        session.show_message(f"{self.place}-{section}", f"{self.key}-{section}")

    def forget(self) -> None:
        for key in [key for key in st.session_state if str(key).startswith(self.key)]:
            del st.session_state[key]

    def _texts_of(self, stored: StoredHeat | None) -> dict[str, str]:
        row = stored.heat.row() if stored else {}
        if grade := self.plant.grades.get(row.get("grade", "")):
            row = {**{aim: getattr(grade, aim) for aim in AIMS}, **row}
        return {column: as_typed(row.get(column)) for column in self.columns}


_SHORT_TITLES = {
    "hot_metal_temperature_c": "Temperature, °C",
    **{column: titled(column).removeprefix("Hot metal ").capitalize() for column in HOT_METAL[2:]},
    "ore_t": "Ore added, t",
    "oxygen_nm3": "Oxygen blown, Nm³",
}


def drafts() -> dict[tuple[str, str], Draft]:
    """By converter and heat id. The id of a heat not yet stored is empty."""
    return st.session_state.setdefault("drafts", {})


def chosen() -> dict[str, str]:
    """The heat open on each converter."""
    return st.session_state.setdefault("chosen", {})


def choose(converter: str, heat_id: str) -> None:
    chosen()[converter] = heat_id


def _same(column: str, text: str, other: str) -> bool:
    with suppress(InputError):
        return parse(column, text) == parse(column, other)
    return text == other
