"""A look at a sheet before calamine reads it.

calamine gives error cells and formulas with no result as empty, which would hash as blank. It
allots memory for a sheet's whole rectangle, copies a shared text into each cell that names it,
and ends the process if memory runs out.
"""

from functools import lru_cache
from xml.parsers import expat

from cpml_uti.model.findings import Advice, Refused, advised, quoted
from cpml_uti.sheets import source
from cpml_uti.sheets.cells import NO_VALUE
from cpml_uti.sheets.headers import SEARCHED_ROWS
from cpml_uti.sheets.source import too_large
from cpml_uti.sheets.workbook_parts import SHORT_TEXT, Attributes, WorkbookParts, check_attributes

MAX_AREA = 50_000_000
FREE_AREA, AREA_A_CELL = 2_000_000, 20
FREE_TEXT = 128 << 20

# Bytes, rounded up: for a place in a rectangle, and for a value while it is being read.
_PLACE, _VALUE = 32, 120
_SPARE = 32 << 20


class WorkbookSurvey:
    """What the sheets of one workbook may take together, in step with what the file holds."""

    def __init__(self, parts: WorkbookParts, is_stale: bool) -> None:
        self.is_stale, self._parts = is_stale, parts
        # calamine takes these two by their names, whatever the workbook's links say.
        shared, styles = map(parts.beside_main, ("sharedStrings.xml", "styles.xml"))
        if parts.size(styles):
            parts.elements(styles)
        texts = parts.shared_texts(shared)
        self.long_texts = texts.long
        self.area_left, self.text_left = FREE_AREA, FREE_TEXT + parts.size(shared)
        _check_memory(3 * (parts.size(shared) + parts.size(styles)) + texts.total * _VALUE)

    def sheet(self, name: str, part: str) -> "SheetSurvey":
        size = self._parts.size(part)
        self.text_left += size
        seen = SheetSurvey(self, name)
        self._parts.scan(part, seen.parser, seen.start)
        seen.close_cell()
        area = seen.width * seen.height
        self.text_left -= seen.text
        self.area_left += AREA_A_CELL * seen.filled - area
        if self.area_left < 0:
            raise seen.too_sparse()
        short_texts = min(size, seen.filled * SHORT_TEXT)
        inline = size if seen.has_inline_text else 0
        _check_memory(area * _PLACE + seen.filled * _VALUE + seen.text + short_texts + 2 * inline)
        return seen


def _check_memory(needed: int) -> None:
    if not source.has_memory(needed + _SPARE):
        raise too_large(
            f"The workbook needs about {(needed + _SPARE) >> 20:,} MiB of memory, which is more"
            " than this process may use: save it as CSV, which needs little."
        )


class SheetSurvey:
    """One pass over a sheet's XML, for its extent and its cells without a true value."""

    def __init__(self, book: WorkbookSurvey, name: str) -> None:
        self.parser = expat.ParserCreate()
        self.faults: dict[int, dict[int, str]] = {}
        self.has_formula = self.has_inline_text = False
        self.height = self.width = self.filled = self.text = 0
        self._book, self._name = book, name
        # Programs that cannot calculate save a zero, and ask for calculation on opening.
        self._no_results = ("", "0") if book.is_stale else ("",)
        self._read_types = ("e", "s") if book.long_texts else ("e",)
        self._row = self._column = 0
        self._type: str | None = None
        self._texts: dict[str, list[str]] = {}

    def start(self, tag: str, attributes: Attributes) -> None:
        if ":" in tag:
            tag = tag.rpartition(":")[2]
        if len(attributes) > 3:
            check_attributes(attributes)
        if tag == "c":
            if self._texts:
                self.close_cell()
            self._type = attributes.get("t")
            self._move(attributes.get("r"))
        elif tag in ("v", "is", "f"):
            self.filled += 1
            if self._column > self.width or self._row > self.height:
                self._grow()
            if tag == "is" or self._type == "str":
                self.has_inline_text = True
            if tag == "f" or self._texts or self._type in self._read_types:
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
        self.width = max(self.width, self._column)
        self.height = max(self.height, self._row)
        if self.width > source.MAX_COLUMNS:
            raise source.too_many_columns(self._row)
        if self.height > source.MAX_ROWS + SEARCHED_ROWS:
            raise source.too_many_rows()
        if self.width * self.height > MAX_AREA:
            raise too_large(
                f"A sheet spans more than {MAX_AREA:,} cells by row {self._row}:"
                " clear any stray cell far from the table, or save it as CSV."
            )

    def too_sparse(self) -> Refused:
        (finding,) = too_large(
            f"The sheet {quoted(self._name)} reaches to row {self.height:,} and column"
            f" {_letters(self.width)}, but is almost empty: clear any stray cell far"
            " from the table."
        ).findings
        return Refused(advised(finding, Advice("If the trades are on another sheet, {}.", "sheet")))

    def close_cell(self) -> None:
        texts = self._texts
        if not texts:
            return
        self.parser.CharacterDataHandler = None
        self._texts = {}
        value = "".join(texts.get("v", ())).strip()
        if self._type == "s":
            self._count_text(value)
            if "f" not in texts:
                return
        self.has_formula |= "f" in texts
        is_text = self._type in ("str", "inlineStr") and texts.keys() != {"f"}
        if self._type == "e" and value:
            self.faults.setdefault(self._row, {})[self._column] = value
        elif value in self._no_results and not is_text:
            formula = "".join(texts.get("f", ())).strip()
            self.faults.setdefault(self._row, {})[self._column] = f"{NO_VALUE} ={formula}"

    def _count_text(self, number: str) -> None:
        self.text += self._book.long_texts.get(int(number) if number.isdecimal() else 0, 0)
        if self.text > self._book.text_left:
            raise too_large(
                f"The sheet {quoted(self._name)} repeats long texts, which come to more than"
                f" {FREE_TEXT >> 20} MiB by the cell {_letters(self._column)}{self._row}: delete"
                " that column or shorten its texts, or split the table."
            )


@lru_cache(maxsize=1024)
def _column_number(letters: str) -> int:
    if not (letters.isascii() and letters.isalpha() and len(letters) <= 3):
        raise ValueError("a cell has no proper address")
    number = 0
    for letter in letters.upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number


def _letters(column: int) -> str:
    before, last = divmod(column - 1, 26)
    return (_letters(before) if before > 0 else "") + chr(ord("A") + last)
