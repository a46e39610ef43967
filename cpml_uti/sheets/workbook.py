"""XLSX: the sheet that holds the table, and its rows.

calamine reads the values. It gives error cells and formulas with no result as empty, which would
hash as blank, and it allots memory for a sheet's whole rectangle. So each sheet is inspected first.
"""

import posixpath
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from itertools import repeat
from typing import IO, NamedTuple
from xml.parsers import expat
from zipfile import ZipFile

from python_calamine import CalamineSheet, CalamineWorkbook

from cpml_uti.model.findings import Advice, Refused, quoted
from cpml_uti.sheets import source
from cpml_uti.sheets.cells import NO_VALUE, Cell
from cpml_uti.sheets.headers import SEARCHED_ROWS, Header, find_header
from cpml_uti.sheets.source import open_archive, too_large, unreadable

MAX_AREA = 50_000_000
_Attributes = dict[str, str]


class Sheet(NamedTuple):
    name: str
    values: CalamineSheet
    faults: dict[int, dict[int, str]]
    """By row and column, the text for cells that `values` wrongly has as empty or zero."""
    is_all: bool
    """The workbook has no other sheet and no formula, so its values are all that it holds."""

    def rows(self) -> Iterator[list[Cell]]:
        """A cell that is merged down over several rows is in each of them, as it is shown."""
        if self.values.start is None:
            return
        left = self.values.start[1]
        merges: dict[int, list[tuple[int, int]]] = {}
        for (top, column), (bottom, _) in self.values.merged_cell_ranges or ():
            merges.setdefault(top, []).append((column, bottom))
        merged: dict[int, tuple[int, Cell]] = {}
        for index, values in enumerate(self.values.iter_rows()):
            cells = [*repeat("", left), *values]
            for column, text in self.faults.get(index + 1, {}).items():
                cells.extend(repeat("", column - len(cells)))
                cells[column - 1] = text
            for column, bottom in merges.get(index, ()):
                if column < len(cells):
                    merged[column] = bottom, cells[column]
            for column, (bottom, value) in merged.items():
                if index <= bottom and cells[column : column + 1] == [""]:
                    cells[column] = value
            yield cells


def choose_sheet(
    file: IO[bytes], names: Mapping[str, str], wanted: str | None
) -> tuple[Sheet, Header]:
    """The sheet that is asked for, else the only visible one with the table's columns."""
    archive = open_archive(file)
    with _damage_reported():
        parts, visible, stale = _contents(archive)
        if wanted is not None and wanted not in parts:
            message = f"There is no sheet {quoted(wanted)}, but only {_listed(parts)}."
            raise unreadable(message, None, Advice("{} one of them.", "sheet"))
        file.seek(0)
        workbook = CalamineWorkbook.from_filelike(file)
        scores: dict[str, int] = {}
        best: tuple[Sheet, Header] | None = None
        for name in visible if wanted is None else [wanted]:
            seen = _Inspection(stale)
            _scan(archive, parts[name], seen.parser, seen.start)
            seen.close_cell()
            is_all = len(parts) == 1 and not seen.has_formula
            sheet = Sheet(name, workbook.get_sheet_by_name(name), seen.faults, is_all)
            header = find_header(sheet.rows(), names)
            scores[name] = len(header.columns)
            if best is None or scores[name] > scores[best[0].name]:
                best = sheet, header
    if best is None:
        raise unreadable("The workbook has no visible sheet: unhide the one with the table.")
    rivals = [name for name, score in scores.items() if score * 2 > len(best[1].columns)]
    if len(rivals) > 1:
        message = f"The sheets {_listed(rivals)} could each be the table: keep one."
        raise unreadable(message, None, Advice("For a table of trades, {} instead.", "sheet"))
    return best


def _listed(names: Mapping[str, str] | list[str]) -> str:
    return ", ".join(map(quoted, list(names)[:20]))


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except (Refused, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as problem:  # A panic in calamine is not an Exception.
        raise unreadable(
            f"The file is not a sound XLSX workbook ({quoted(str(problem))}):"
            " save it again as XLSX or CSV."
        ) from None


def _refuse_doctype(*_: object) -> None:
    raise ValueError("it has a DOCTYPE")


def _scan(
    archive: ZipFile,
    part: str,
    parser: expat.XMLParserType,
    start: Callable[[str, _Attributes], None],
) -> None:
    parser.StartElementHandler = start
    parser.StartDoctypeDeclHandler = _refuse_doctype
    members = [
        m for m in archive.infolist() if m.filename.replace("\\", "/").lower() == part.lower()
    ]
    if len(members) != 1:
        raise ValueError(f"it has {len(members) or 'no'} {part}")
    with archive.open(members[0]) as stream:
        while block := stream.read(source.BLOCK):
            parser.Parse(block)
    parser.Parse(b"", True)


def _elements(archive: ZipFile, part: str, *tags: str) -> list[_Attributes]:
    found = []

    def start(tag: str, attributes: _Attributes) -> None:
        if tag.rpartition(":")[2] in tags:
            found.append({name.rpartition(":")[2]: text for name, text in attributes.items()})

    _scan(archive, part, expat.ParserCreate(), start)
    return found


def _contents(archive: ZipFile) -> tuple[dict[str, str], list[str], bool]:
    """Each sheet's part, the visible worksheets, and whether formulas still await calculation."""
    elements = _elements(archive, "xl/workbook.xml", "sheet", "calcPr")
    targets = {
        link["Id"]: posixpath.normpath(posixpath.join("/xl", link["Target"])).lstrip("/")
        for link in _elements(archive, "xl/_rels/workbook.xml.rels", "Relationship")
    }
    sheets = [element for element in elements if "name" in element]
    parts = {sheet["name"]: targets[sheet["id"]] for sheet in sheets}
    if len(set(parts.values())) != len(sheets):
        raise ValueError("two sheets have one name or one part")
    visible = [sheet["name"] for sheet in sheets if sheet.get("state", "visible") == "visible"]
    stale = any(element.get("fullCalcOnLoad") in ("1", "true") for element in elements)
    return parts, visible, stale


class _Inspection:
    """One pass over a sheet's XML, for its extent and its cells without a true value."""

    def __init__(self, stale: bool) -> None:
        self.parser = expat.ParserCreate()
        self.faults: dict[int, dict[int, str]] = {}
        self.has_formula = False
        # Programs that cannot calculate save a zero, and ask for calculation on opening.
        self._no_results = ("", "0") if stale else ("",)
        self._row = self._column = self._height = self._width = 0
        self._type: str | None = None
        self._texts: dict[str, list[str]] = {}

    def start(self, tag: str, attributes: _Attributes) -> None:
        if ":" in tag:
            tag = tag.rpartition(":")[2]
        if tag == "c":
            if self._texts:
                self.close_cell()
            self._type = attributes.get("t")
            self._move(attributes.get("r"))
        elif tag in ("v", "is", "f"):
            if self._column > self._width or self._row > self._height:
                self._grow()
            if tag == "f" or self._texts or self._type == "e":
                self.parser.CharacterDataHandler = self._texts.setdefault(tag, []).append
        elif tag == "row":
            self.close_cell()
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0

    def _move(self, reference: str | None) -> None:
        if reference is None:
            self._column += 1
            return
        letters = reference.rstrip("0123456789")
        self._row = int(reference[len(letters) :])
        self._column = _column_number(letters)

    def _grow(self) -> None:
        self._width = max(self._width, self._column)
        self._height = max(self._height, self._row)
        if self._width > source.MAX_COLUMNS:
            raise source.too_many_columns(self._row)
        if self._height > source.MAX_ROWS + SEARCHED_ROWS:
            raise source.too_many_rows()
        if self._width * self._height > MAX_AREA:
            raise too_large(
                f"A sheet spans more than {MAX_AREA:,} cells by row {self._row}:"
                " clear any stray cell far from the table, or save it as CSV."
            )

    def close_cell(self) -> None:
        if not self._texts:
            return
        self.parser.CharacterDataHandler = None
        formula, value = ("".join(self._texts.get(tag, ())).strip() for tag in "fv")
        self.has_formula |= "f" in self._texts
        is_text = self._type in ("str", "inlineStr") and self._texts.keys() != {"f"}
        self._texts = {}
        if self._type == "e" and value:
            self.faults.setdefault(self._row, {})[self._column] = value
        elif value in self._no_results and not is_text:
            self.faults.setdefault(self._row, {})[self._column] = f"{NO_VALUE} ={formula}"


@lru_cache(maxsize=1024)
def _column_number(letters: str) -> int:
    if not (letters.isascii() and letters.isalpha() and len(letters) <= 3):
        raise ValueError("a cell has no proper address")
    number = 0
    for letter in letters.upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number
