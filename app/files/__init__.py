"""Heat tables, column maps and plant files as plants save them, and tables written safely.

`check` and `drafting` are imported by name, as they are slow to load and most commands need neither.
"""

from app.files.column_map import Column, ColumnMap, column_map_from_toml, column_map_to_toml, read_column_map
from app.files.findings import Finding
from app.files.heat_reader import read_heats
from app.files.heat_table import HeatTable
from app.files.lexicon import read_words
from app.files.names import table_columns
from app.files.plant_file import plant_from_toml, plant_to_toml, read_plant
from app.files.preview import Preview, preview
from app.files.replacing import check_writable, replacing
from app.files.source import Source
from app.files.units import units_for
from app.files.validation import input_error
from app.files.writer import write_heats, write_table

__all__ = [
    "Column",
    "ColumnMap",
    "Finding",
    "HeatTable",
    "Preview",
    "Source",
    "check_writable",
    "column_map_from_toml",
    "column_map_to_toml",
    "input_error",
    "plant_from_toml",
    "plant_to_toml",
    "preview",
    "read_column_map",
    "read_heats",
    "read_plant",
    "read_words",
    "replacing",
    "table_columns",
    "units_for",
    "write_heats",
    "write_table",
]
