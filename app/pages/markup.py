"""The pages' own small pieces of HTML.

Streamlit reads Markdown in labels, captions and alerts, so whatever a user or a file wrote is shown through here,
where every plain string is escaped.
"""

import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from html import escape
from pathlib import Path
from typing import Literal

import streamlit as st

from bof.plant import label, unit

STYLE = Path(__file__).with_name("style.css").read_text(encoding="utf-8")

Tone = Literal["plain", "good", "warning", "bad"]
# Each tone has a sign of its own, so that none relies on colour.
_SIGNS: dict[Tone, str] = {"plain": "i", "good": "✓", "warning": "!", "bad": "✕"}
_DECIMALS = {"°C": 0, "Nm³": 0, "heats": 0, "t": 2, "%": 3, "ppm": 0, "min": 0}
_COLUMN_DECIMALS = {"hot_metal_t": 1, "steel_t": 1, "slag_t": 1, "slag_fe_pct": 1, "hot_metal_c_pct": 2}
_COLUMN_DECIMALS |= {"gas_co2_pct": 1, "deslag_pct": 0, "first_flux_pct": 0}


class Html(str):
    """Text that is already markup."""


def tag(name: str, *content: object, css: str = "", **attributes: str) -> Html:
    """
    >>> tag("p", tag("b", "<i>"), " & ", css="note")
    '<p class="note"><b>&lt;i&gt;</b> &amp; </p>'
    """
    named = {"class": css, **{key.replace("_", "-"): value for key, value in attributes.items()}}
    opening = "".join(f' {key}="{escape(value)}"' for key, value in named.items() if value)
    inner = "".join(part if isinstance(part, Html) else escape(str(part)) for part in content)
    return Html(f"<{name}{opening}>{inner}</{name}>")


def number(column: str, value: float | None, *, signed: bool = False) -> str:
    """A heat table value to the decimals that the shop reads it to."""
    if value is None:
        return "–"
    decimals = _COLUMN_DECIMALS.get(column, 3 if column.startswith("ladle_") else _DECIMALS.get(unit(column), 2))
    # No thousands mark: across a room, 6,240 beside 1.69 would read as a decimal.
    return f"{value:{'+' if signed and round(value, decimals) else ''}z.{decimals}f}".replace("-", "−")


def amount(column: str, value: float | None, *, signed: bool = False) -> str:
    """
    >>> amount("oxygen_nm3", 6240.4), amount("ore_t", -0.25, signed=True)
    ('6240 Nm³', '−0.25 t')
    """
    return "–" if value is None else f"{number(column, value, signed=signed)} {unit(column)}"


def plain(text: str) -> str:
    """For a widget's label, which Streamlit reads as Markdown, and in which :name: would be a picture."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", text).replace(":", ":\u2060")


def titled(column: str) -> str:
    return f"{label(column)}, {unit(column)}" if unit(column) else label(column)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def moment(time: datetime) -> str:
    """In the server's time zone, with the date unless it is today's."""
    local = time.astimezone()
    return local.strftime("%H:%M" if local.date() == datetime.now().date() else "%Y-%m-%d %H:%M")


def chip(text: str, tone: Tone = "plain") -> Html:
    return tag("span", _sign(tone), text, css=f"chip {tone}")


def notice(text: str, tone: Tone = "plain") -> None:
    notices([(text, tone)])


def notices(items: Iterable[tuple[str, Tone]]) -> None:
    """Always takes one place in the layout, so that the fields after it keep their focus as notices come and go."""
    st.html(notices_markup(items))


def notices_markup(items: Iterable[tuple[str, Tone]]) -> Html:
    lines = [
        tag("div", _sign(tone), tag("span", text), css=f"notice {tone}", role="alert" if tone == "bad" else "status")
        for text, tone in dict.fromkeys(items)
    ]
    return tag("div", *lines, css="notices")


def heading(text: str, aside: str = "") -> None:
    st.html(tag("div", tag("h2", text), tag("span", aside), css="heading"))


def remark(text: str) -> None:
    st.html(tag("p", text, css="remark"))


def empty_state(title: str, advice: str) -> None:
    st.html(tag("div", tag("h2", title), tag("p", advice), css="empty"))


def figure(name: str, value: str, unit_text: str = "", aside: str = "", tone: Tone = "plain") -> Html:
    reading = tag("div", value, " ", tag("small", unit_text), css="value")
    return tag("div", tag("div", name, css="name"), reading, tag("div", aside, css="aside"), css=f"figure {tone}")


def figures(items: Iterable[Html]) -> None:
    st.html(tag("div", *items, css="figures"))


def table(name: str, header: Sequence[str], rows: Iterable[Sequence[object]], numeric: Iterable[int] = ()) -> None:
    """A short table. The `numeric` columns are set flush right."""
    right = set(numeric)

    def line(cell: str, values: Sequence[object]) -> Html:
        return tag("tr", *(tag(cell, value, css="number" * (at in right)) for at, value in enumerate(values)))

    body = tag("tbody", *(line("td", row) for row in rows))
    st.html(tag("div", tag("table", tag("thead", line("th", header)), body, aria_label=name), css="sheet"))


def _sign(tone: Tone) -> Html:
    return tag("i", _SIGNS[tone], css="sign", aria_hidden="true")
