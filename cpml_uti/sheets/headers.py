"""Finding the header row, however its names are spelt."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from cpml_uti.model.caches import remembered
from cpml_uti.sheets.cells import Cell

SEARCHED_ROWS = 200
_LONGEST_NAME = 200
_REMARK = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_NOT_A_LETTER = re.compile(r"[\W_]+")


class Header(NamedTuple):
    row: int
    cells: Sequence[Cell]
    columns: dict[str, list[int]]
    """For each name that was found, where."""


@remembered(1024)
def squeezed(name: str) -> str:
    """A column's name without case, spaces or punctuation."""
    return _NOT_A_LETTER.sub("", name.casefold())


def find_header(rows: Iterable[Sequence[Cell]], names: Mapping[str, str]) -> Header:
    """The first row with the most known names. `names` maps squeezed spellings to names."""
    best = Header(0, (), {})
    for number, cells in zip(range(1, SEARCHED_ROWS + 1), rows, strict=False):
        columns: dict[str, list[int]] = {}
        for index, cell in enumerate(cells):
            if name := name_of(cell, names):
                columns.setdefault(name, []).append(index)
        if len(columns) > len(best.columns):
            best = Header(number, cells, columns)
    return best


def name_of(cell: Cell, names: Mapping[str, str]) -> str | None:
    if not cell or not isinstance(cell, str) or len(cell) > _LONGEST_NAME:
        return None
    return names.get(squeezed(cell)) or names.get(squeezed(_REMARK.sub("", cell)))
