"""What kind of input a file is: a table, or a document in one of the formats."""

import os
from collections.abc import Sequence

from cpml_uti.inputs.base import Format
from cpml_uti.model.findings import PathLike, SetupError, reason
from cpml_uti.sheets.source import starts_as_xml

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls")
TELLING_BYTES = 4096
"""How much of a file's start `is_table` needs."""


def format_of(data: bytes, formats: Sequence[Format]) -> Format:
    """The last of the formats takes whatever is left, and says what is wrong with it."""
    return next((one for one in formats[:-1] if one.recognises(data)), formats[-1])


def is_table(name: str, start: bytes, formats: Sequence[Format]) -> bool:
    """The content decides. The name counts only for a file that is no sound XML."""
    if starts_as_xml(start) or format_of(start, formats) is not formats[-1]:
        return False
    if name.lower().endswith((*TABLE_SUFFIXES, ".xml")):
        return not name.lower().endswith(".xml")
    is_broken_xml = b"</" in start or b"<?xml" in start or not start.strip()
    return start.startswith(b"PK") or not is_broken_xml


def is_table_name(name: str) -> bool:
    """Hidden files are left out, and so is the ~$ file beside a workbook that is open."""
    return name.lower().endswith(TABLE_SUFFIXES) and not name.startswith((".", "~$"))


def tables_in(folder: PathLike) -> list[str]:
    """The tables directly in a folder, in order of name."""
    try:
        names = sorted(filter(is_table_name, os.listdir(folder)))
    except OSError as problem:
        raise SetupError(f"{os.fspath(folder)} cannot be read: {reason(problem)}.") from None
    return [os.path.join(folder, name) for name in names]
