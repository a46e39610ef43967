"""The built-in mapping tables of every XML format. One `--mappings` file may replace any."""

import os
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
_HERE = os.path.dirname(__file__)
USUAL_FILES = tuple(
    os.path.join(_HERE, "cpml", "tables", f"{name}.toml")
    for name in ("shared", "commodities", "fx", "irs", "etd")
)
TABLE_FILES = (
    *USUAL_FILES,
    os.path.join(_HERE, "cpml", "tables", "acer.toml"),
    os.path.join(_HERE, "remit", "tables.toml"),
)


@cache
def built_in_tables(files: tuple[str, ...] = TABLE_FILES) -> MappingTables:
    """Most runs need only the USUAL_FILES, and start sooner without the others."""
    return combined(SECTIONS, (tomllib.loads(Path(file).read_text("utf-8")) for file in files))


def tables_for(settings: Settings) -> MappingTables:
    """Raises SetupError."""
    return with_users(built_in_tables(), settings.mappings)
