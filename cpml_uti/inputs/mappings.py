"""The built-in mapping tables of every XML format. A user's file may replace any."""

import tomllib
from functools import cache
from pathlib import Path

from cpml_uti.inputs.cpml.document import SECTIONS as CPML_SECTIONS
from cpml_uti.inputs.xml.mapping_tables import MappingTables, combined, with_users
from cpml_uti.options.settings import Settings

SECTIONS = {
    **dict.fromkeys(CPML_SECTIONS, ()),
    **dict.fromkeys(("TradeReport", "nonStandardContractReport"), ("buyer", "seller", "contract")),
}
_CPML_FILES = ("shared.toml", "commodities.toml", "fx.toml", "irs.toml", "etd.toml", "acer.toml")
TABLE_FILES = [
    *(Path(__file__).with_name("cpml") / "tables" / name for name in _CPML_FILES),
    Path(__file__).with_name("remit") / "tables.toml",
]


@cache
def built_in_tables() -> MappingTables:
    return combined(SECTIONS, (tomllib.loads(file.read_text("utf-8")) for file in TABLE_FILES))


def tables_for(settings: Settings) -> MappingTables:
    """Raises SetupError."""
    return with_users(built_in_tables(), settings.mappings)
