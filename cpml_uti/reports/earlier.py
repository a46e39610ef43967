"""A table replaces only an earlier output of its own kind, which its header shows."""

import io
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import IO

from cpml_uti.delivery.files import WouldBeLost, has_content
from cpml_uti.model.findings import PathLike, Refused
from cpml_uti.sheets import source

_NOT_ASCII = bytes([0, *range(128, 256)])


def check_replaceable(path: PathLike, kind: str, titles: Mapping[str, Sequence[str]]) -> None:
    """Raises WouldBeLost unless the file is empty, or its header has a spelling of each title.

    People may have sorted the table, added columns, and saved it in another format.
    """
    if has_content(path):
        with suppress(Refused), source.open_binary(path) as file:
            if _has_titles(file, titles):
                return
        raise WouldBeLost(path, f"holds something other than an earlier {kind}")


def check_replaceable_page(path: PathLike, title: str, kind: str) -> None:
    """Raises WouldBeLost unless the file is empty, or a page with this title."""
    if has_content(path):
        with suppress(OSError), open(path, "rb") as page:
            if f"<title>{title}</title>".encode() in page.read(1000):
                return
        raise WouldBeLost(path, f"holds something other than an earlier {kind}")


def _has_titles(file: IO[bytes], titles: Mapping[str, Sequence[str]]) -> bool:
    from cpml_uti.sheets.table import read_table

    if source.is_archive(file):
        table = read_table(file, titles)
        return len(table.header.columns) == len(titles) and not table.has_other_sheets
    # Only its start is read, and only its ASCII, so any size and any encoding will do.
    start = io.BytesIO(source.head(file, source.BLOCK).translate(None, _NOT_ASCII))
    plain = {
        name: [one.encode("ascii", "ignore").decode() for one in titles[name]] for name in titles
    }
    return len(read_table(start, plain).header.columns) == len(titles)
