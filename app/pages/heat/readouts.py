"""Rows of figures that several parts of the Heat page share."""

from collections.abc import Iterable

from app.pages.markup import Html, Tone, figure, number
from bof import EndPoint
from bof.charge import Chances
from bof.model import BAND_SIGMAS, Note
from bof.plant import label, unit

_MAIN = ("end_temperature_c", "end_c_pct", "end_p_pct", "end_mn_pct", "steel_t")
_TONES: dict[str, Tone] = {"assumed": "plain", "refused": "bad"}


def reading(column: str, value: float | None, aside: str = "", name: str = "") -> Html:
    return figure(name or label(column), number(column, value), unit(column), aside)


def band(column: str, sigma: float | None) -> str:
    return f"± {number(column, BAND_SIGMAS * sigma)}" if sigma else ""


def end_point(end: EndPoint, chances: Chances | None = None) -> list[Html]:
    found = [
        reading(column, getattr(end, column), band(column, end.sigmas.get(column)), _short(column)) for column in _MAIN
    ]
    if chances:
        found.append(figure("Chance of a hit", f"{100 * chances.both:.0f}", "%", "°C and carbon"))
    return found


def sentences(notes: Iterable[Note]) -> list[tuple[str, Tone]]:
    """Warnings first. Several assumed values make one line."""
    notes = list(notes)
    assumed = [note for note in notes if note.kind == "assumed"]
    lines = [(note.text, _TONES.get(note.kind, "warning")) for note in notes if note.kind != "assumed"]
    if len(assumed) > 1:
        values = ", ".join(label(note.column).lower() + note.summary.removeprefix(note.column) for note in assumed)
        return [*lines, (f"Not known, so assumed: {values}. Enter them for a surer proposal.", "plain")]
    return lines + [(note.text, "plain") for note in assumed]


def _short(column: str) -> str:
    return label(column).removeprefix("End ").capitalize()
