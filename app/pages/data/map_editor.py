"""The column map of an upload: the draft's questions, and fields for each of a table's columns."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import streamlit as st

from adaptation import InputError
from app import files
from app.files import ColumnMap, Preview
from app.files.drafting import Draft
from app.pages import session
from app.pages.data import mapping
from app.pages.data.uploaded import Upload
from app.pages.entry import as_typed, parse_number
from app.pages.markup import heading, plain, remark, table, tag
from app.shop import Shop
from bof import Plant
from bof.plant import label

_COLUMNS_TO_A_PAGE = 40
_NOT_READ = ""
_DATE_ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
_REPEATS = {"sum": "added up", "first": "the first", "last": "the last", "mean": "the mean", None: "the last"}


def show(shop: Shop, upload: Upload, plant: Plant) -> None:
    if upload.draft and upload.draft.questions:
        _questions(upload, upload.draft)
    heading("What each column is", upload.name)
    number, preview = _chosen_table(upload), None
    with suppress(InputError):
        preview = files.preview([*upload.sources], upload.column_map.table(number), 3)
    _file_settings(shop, upload, number, preview.sheets if preview else ())
    session.show_message("map")
    if any(column.where for column in upload.column_map.table(number).columns.values()):
        _picked_rows(upload.column_map.table(number))
    elif preview:
        _columns(upload, number, preview, plant)
    for text in upload.draft.remarks if upload.draft else ():
        remark(text)
    _keep_map(shop, upload)


def _questions(upload: Upload, draft: Draft) -> None:
    heading("Questions", f"{upload.open_questions} open" if upload.open_questions else "All answered")
    for number, question in enumerate(draft.questions):
        labels = [plain(option.label) for option in question.options]
        answer = _editing(upload, f"question-{number}", partial(_answered, upload, draft, number))
        st.radio(
            plain(question.text),
            range(len(labels)),
            upload.choices.get(number),
            labels.__getitem__,
            horizontal=True,
            **answer,
        )


def _answered(upload: Upload, draft: Draft, number: int, choice: int) -> ColumnMap:
    question = draft.questions[number]
    column_map = question.answered(upload.column_map, question.options[choice])
    upload.choices[number] = choice
    return column_map


def _chosen_table(upload: Upload) -> int:
    tables = (upload.column_map, *upload.column_map.tables)
    names = [
        ", ".join(filter(None, (one.file, one.sheet))) or f"Table {number + 1}" for number, one in enumerate(tables)
    ]
    return st.selectbox("Table", range(len(names)), format_func=names.__getitem__) if len(names) > 1 else 0


def _picked_rows(long_table: ColumnMap) -> None:
    rows = [
        (
            label(name),
            rule.source,
            ", ".join(text for texts in rule.where.values() for text in texts) or "all",
            _REPEATS[rule.repeats],
            rule.unit or "",
        )
        for name, rule in long_table.columns.items()
        if name != "heat_id"
    ]
    table("Rows read", ("Meaning", "Column", "Rows", "Of several", "Unit"), rows)


def _replaced(upload: Upload, column_map: ColumnMap) -> ColumnMap:
    """The draft's questions were about another map."""
    upload.draft = None
    return column_map


def _editing(upload: Upload, name: str, edit: Callable[[Any], ColumnMap], number: int = 0) -> dict[str, Any]:
    """Options that make a field edit a table of the map. Each edit renews the fields, so that they always show it."""
    key = f"map-{id(upload)}-{upload.edits}-{number}-{name}"

    def on_change() -> None:
        with session.attempt("map"):
            upload.column_map = upload.column_map.with_table(number, edit(st.session_state[key]))
            upload.edits += 1

    return {"key": key, "on_change": on_change}


def _file_settings(shop: Shop, upload: Upload, number: int, sheets: tuple[str, ...]) -> None:
    maps, present = shop.column_maps(), upload.column_map.table(number)
    places = st.columns(4 if len(sheets) > 1 else 3, gap="xsmall")
    load = _editing(upload, "saved", lambda name: _replaced(upload, files.column_map_from_toml(maps[name], name)))
    places[0].selectbox("Use a saved map", list(maps), None, placeholder="Choose" if maps else "None saved", **load)
    choices = (
        ("date_order", "Dates", _DATE_ORDERS),
        ("decimal", "Decimal mark", {".": "point", ",": "comma"}),
        ("sheet", "Sheet", dict(zip(sheets, sheets, strict=True))),
    )
    for place, (setting, title, labels) in zip(places[1:], choices, strict=False):
        now = getattr(present, setting) or ""
        labels = {"": "as found", now: now or "as found", **labels}
        edit = _editing(upload, setting, partial(_set, present, setting), number)
        place.selectbox(title, list(labels), list(labels).index(now), format_func=labels.__getitem__, **edit)


def _set(column_map: ColumnMap, setting: str, value: str) -> ColumnMap:
    return column_map.changed(**{setting: value or None})


def _columns(upload: Upload, number: int, preview: Preview, plant: Plant) -> None:
    present = upload.column_map.table(number)
    columns = list(enumerate(mapping.file_columns(preview.headers, present, plant)))
    pages = -(-len(columns) // _COLUMNS_TO_A_PAGE)
    first = (st.pagination(pages) - 1) * _COLUMNS_TO_A_PAGE if pages > 1 else 0
    targets = [_NOT_READ, *dict.fromkeys((*files.table_columns(plant), *present.columns))]
    with st.container(height=430, gap="xsmall"):
        for at, column in columns[first : first + _COLUMNS_TO_A_PAGE]:
            if column.header.strip():
                _column(upload, number, at, column, targets, " · ".join(row[at][:20] for row in preview.rows))


def _column(
    upload: Upload, number: int, at: int, column: mapping.FileColumn, targets: list[str], examples: str
) -> None:
    editing = partial(_editing, upload, number=number)
    present, reading, name = upload.column_map.table(number), column.reading, f"column {at + 1}"
    places = st.columns([5, 6, 3, 2, 3], gap="xsmall", vertical_alignment="center")
    places[0].html(tag("div", tag("b", column.header), tag("p", examples, css="remark"), css="file-column"))
    hidden: dict[str, Any] = {"label_visibility": "collapsed"}
    places[1].selectbox(
        f"Meaning of {name}",
        targets,
        targets.index(column.target) if column.target in targets else 0,
        format_func=lambda target: label(target) if target else "(not read)",
        **hidden,
        **editing(f"{at}-target", partial(mapping.assigned, present, column)),
    )
    if not column.target or column.extra or not (units := files.units_for(column.target)):
        return
    units = tuple(dict.fromkeys((*units, reading.unit or units[0])))
    unit = editing(f"{at}-unit", lambda unit: mapping.reread(present, column, unit=unit))
    places[2].selectbox(f"Unit of {name}", units, units.index(reading.unit or units[0]), **hidden, **unit)
    scale = editing(
        f"{at}-scale", lambda typed: mapping.reread(present, column, scale=parse_number("Scale", typed or "1"))
    )
    typed = "" if reading.scale == 1 else as_typed(reading.scale)
    places[3].text_input(f"Scale of {name}", typed, placeholder="× 1", **hidden, **scale)
    zero = editing(f"{at}-zero", lambda ticked: mapping.reread(present, column, zero_is_missing=ticked))
    places[4].checkbox("0 is empty", reading.zero_is_missing, **zero)


def _keep_map(shop: Shop, upload: Upload) -> None:
    text = files.column_map_to_toml(upload.column_map)
    with st.expander("The map as a file or as text: encoding, fixed values, sums and patterns"):
        load = _editing(
            upload,
            "file",
            lambda file: (
                _replaced(upload, files.read_column_map((file.name, file.getvalue()))) if file else upload.column_map
            ),
        )
        st.file_uploader("Load a column map", **load)
        st.text_area(
            "Column map",
            text,
            height=300,
            **_editing(upload, "text", lambda text: _replaced(upload, files.column_map_from_toml(text))),
        )
    allowed = session.may_change(shop, "save a column map")
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
        st.text_input("Name of the map", key="map-name", max_chars=100, autocomplete="off")
        st.button("Save the map", on_click=_save_map, args=(upload,), disabled=not allowed)
        st.download_button("Download the map", text, "columns.toml", on_click="ignore")
    session.show_message("save map")


def _save_map(upload: Upload) -> None:
    with session.attempt("save map"):
        if not (name := st.session_state["map-name"].strip()):
            raise InputError("Give the map a name to find it by.")
        session.shop().save_column_map(name, files.column_map_to_toml(upload.column_map))
        session.tell("save map", f"Saved as “{name}”.")
