"""A first look at a file, and a first column map for it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from app.files.cells import text_of
from app.files.column_map import Column, ColumnMap
from app.files.layout import layout_of
from app.files.names import Vocabulary, unit_in_header, words_of
from app.files.source import Source
from app.files.units import unit_named, units_of
from bof import Plant

_HEAT = "heat|melt|stove|blow|charge|schmelze|coulée|плавк[аи]"
_METAL = "hot metal|hotmetal|hm|liquid iron|fe liquid|roheisen|fonte|чугуна?|铁水"
_END = "end|endpoint|final|terminal|turndown|td|eob|终点"
_AIM = "aim|target|soll|目标"
_TEMPERATURE = "temperature|temp|temperatur|température|температура|温度"
_ELEMENTS = {
    "c": "c|carbon|碳",
    "si": "si|silicon|硅",
    "mn": "mn|manganese|锰",
    "p": "p|phosphorus|磷",
    "s": "s|sulphur|sulfur|硫",
}
# Each column lists the words a header must all have. The first column that fits takes the header.
_CLUES = {
    "aim_temperature_c": (_AIM, _TEMPERATURE),
    **{f"aim_{name}_pct": (_AIM, _ELEMENTS[name]) for name in ("c", "p")},
    "end_temperature_c": (f"{_END}|steel|bath", _TEMPERATURE),
    **{f"end_{name}_pct": (_END, _ELEMENTS[name]) for name in ("c", "mn", "p")},
    "hot_metal_temperature_c": (_METAL, _TEMPERATURE),
    **{f"hot_metal_{name}_pct": (_METAL, words) for name, words in _ELEMENTS.items()},
    "hot_metal_t": (_METAL,),
    "lining_age": ("lining|campaign|炉龄",),
    "lance_age": ("lance|枪龄", "age|life|heats|枪龄"),
    "heat_id": (f"{_HEAT}|炉号|炉次", "no|nr|id|number|num|номер|炉号|炉次"),
    "converter": ("converter|vessel|furnace|konverter|конвертер|炉座",),
    "grade": ("grade|steel type|güte|nuance|марка|钢种",),
    "start_time": ("date|datetime|timestamp|datum|дата|日期",),
    "oxygen_nm3": ("oxygen|o2|sauerstoff|oxygène|кислорода?|氧",),
    "slag_basicity": ("basicity|основность|碱度",),
    "scrap_t": ("scrap|schrott|ferraille|лома?|废钢",),
    "limestone_t": ("limestone|kalkstein|известняк|石灰石",),
    "lime_t": ("lime|kalk|chaux|известь|石灰",),
    "burnt_dolomite_t": ("dolime|dololime|burnt dolomite|calcined dolomite|轻烧",),
    "raw_dolomite_t": ("dolomite|dolomit|доломит|白云石",),
    "ore_t": ("ore|erz|minerai|руда|矿石",),
    "steel_t": ("steel|tap|钢水", "weight|wt|mass|liquid|t|量"),
}
_NOT_AN_AMOUNT = "no|nr|id|number|time|duration|rate|flow|pressure|ppm|price|cost|时间"


@dataclass(frozen=True)
class Preview:
    """Rows are as wide as the headers. `sheets` is empty for a text file."""

    headers: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    sheets: tuple[str, ...]


def preview(source: Source, column_map: ColumnMap | None = None, rows: int = 20) -> Preview:
    """The headers and first rows as text. The map's sheet, encoding, separator and header row apply."""
    layout = layout_of(source, Plant(), column_map or ColumnMap(), first_sheet_will_do=True)
    width = len(layout.headers)
    below = (tuple(map(text_of, cells)) for number, cells in layout.numbered_rows() if number > layout.header_row)
    shown = tuple((*row, *[""] * width)[:width] for row in islice(filter(any, below), rows))
    return Preview(layout.headers, shown, layout.sheets)


def suggest_map(headers: Sequence[str], plant: Plant) -> ColumnMap:
    """A map for a person to check, from the shop's usual words. It is never applied unasked."""
    vocabulary = Vocabulary(plant)
    named = {header: vocabulary.named(header) for header in headers if header.strip()}
    matches = sorted((not found.exact, found.column, header) for header, found in named.items() if found)
    matches += [(True, column, header) for header, found in named.items() if not found and (column := _clued(header))]
    columns: dict[str, Column] = {}
    for _, column, header in matches:
        unit = unit_in_header(header, column) or unit_named("".join(words_of(header)[-1:]), column)
        columns.setdefault(
            column,
            Column(
                source=header,
                occurrence=1 if headers.count(header) > 1 else None,
                unit=unit.name if unit and unit != units_of(column)[0] else None,
            ),
        )
    return ColumnMap(columns={column: columns[column] for column in vocabulary.columns if column in columns})


def _clued(header: str) -> str | None:
    text = " ".join(words_of(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)))

    def has(words: str) -> bool:
        return re.search(rf"(?<![a-zà-ÿа-я])({words})(?![a-zà-ÿа-я])", text) is not None

    fitting = (column for column, clues in _CLUES.items() if all(map(has, clues)))
    return next((column for column in fitting if not (units_of(column) and has(_NOT_AN_AMOUNT))), None)
