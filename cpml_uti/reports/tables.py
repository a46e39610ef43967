"""Writing a table row by row as CSV, TSV or XLSX, with text that stays text."""

import codecs
import csv
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from datetime import date, datetime, time, timedelta
from itertools import islice, repeat
from pathlib import Path
from types import SimpleNamespace
from typing import IO, Any

from cpml_uti.model.findings import PathLike, SetupError, either, quoted
from cpml_uti.sheets.cells import defused, shown
from cpml_uti.sheets.delimited import CsvStyle

STYLES = {"csv": CsvStyle(), "tsv": CsvStyle("\t"), "xlsx": None}
"""The formats, each with what `table_writer` takes for it."""
PAGES = ("html", "htm")
XLSX_ROWS = 1_048_576
XLSX_CELL_LENGTH = 32_767
_REPORT_CELL_LENGTH = 30_000

Rows = Iterable[Sequence[object]]
WriteRows = Callable[[Rows], None]

_MAYBE_FORMULA = re.compile(r"""[\0,;\t\r\n][\s"'=+\-@]""")
_TIME_FORMATS = {
    date: "yyyy-mm-dd",
    datetime: "yyyy-mm-dd hh:mm:ss",
    time: "hh:mm:ss",
    timedelta: "[h]:mm:ss",
}


def check_table_path(path: PathLike, *others: str, setting: str | None = None) -> str:
    """The format that the path's suffix names: a table's or one of the `others`, or SetupError."""
    suffix, known = Path(path).suffix.lower().removeprefix("."), (*others, *STYLES)
    if suffix not in known:
        endings = either(f".{one}" for one in known)
        message = f"{quoted(os.fspath(path))} does not say what to write: end it in {endings}."
        raise SetupError(message, setting=setting)
    return suffix


def report_cell(text: str | None) -> str:
    """Short enough for a workbook's cell."""
    text = text or ""
    if len(text) > _REPORT_CELL_LENGTH:
        return f"{text[:_REPORT_CELL_LENGTH]} ... (the rest is in the JSON)"
    return text


def table_writer(
    file: IO[bytes],
    style: CsvStyle | None,
    *,
    header: Sequence[str] = (),
    sheet: str | None = None,
    is_copy: bool = False,
) -> AbstractContextManager[WriteRows]:
    """A function that adds rows: as text in `style`, or without one to a workbook.

    Rows past a sheet's last go on in a new sheet, under `header`. `is_copy` is as for `defused`.
    """
    return _text_writer(file, style, is_copy) if style else _workbook_writer(file, header, sheet)


@contextmanager
def _text_writer(file: IO[bytes], style: CsvStyle, is_copy: bool) -> Iterator[WriteRows]:
    lines: list[str] = []
    # csv quotes a line break only if it is part of the terminator, so keep both and swap later.
    writer = csv.writer(SimpleNamespace(write=lines.append), delimiter=style.separator)
    encode = codecs.getincrementalencoder(style.encoding)("backslashreplace").encode

    def write(rows: Rows) -> None:
        safe_rows = map(_as_safe_text, rows, repeat(is_copy))
        while chunk := list(islice(safe_rows, 1000)):
            writer.writerows(chunk)
            text = "".join([line[:-2] + style.newline for line in lines])
            # One NUL from a workbook's cell would make the whole file binary to its readers.
            file.write(encode(text.replace("\0", "\ufffd")))
            lines.clear()

    file.write(style.byte_order_mark)
    yield write


def _as_safe_text(row: Sequence[Any], is_copy: bool) -> Sequence[str]:
    try:
        if not _MAYBE_FORMULA.search("\0" + "\0".join(row)):
            return row
    except TypeError:
        pass
    return [defused(shown(cell), is_copy) for cell in row]


@contextmanager
def _workbook_writer(
    file: IO[bytes], header: Sequence[str], name: str | None
) -> Iterator[WriteRows]:
    import tempfile

    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        options = {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}
        book = Workbook(file, options | {"remove_timezone": True})
        sheets = _Sheets(book, header, name)
        try:
            yield sheets.write
            book.close()
        except FileCreateError as problem:
            raise problem.args[0] from None
        finally:
            for sheet in book.worksheets():
                sheet.row_data_fh.close()


class _Sheets:
    def __init__(self, book: Any, header: Sequence[str], name: str | None) -> None:
        self._book, self._header = book, header
        usable = name and re.fullmatch(r"[\w .,()-]{1,31}", name)
        self._add_sheet(name if usable else None)
        self._styles = {
            kind: book.add_format({"num_format": text}) for kind, text in _TIME_FORMATS.items()
        }

    def _add_sheet(self, name: str | None) -> None:
        self._sheet, self._row = self._book.add_worksheet(name), 0
        # Wide enough that a date is not shown as ####.
        self._sheet.set_column(0, self._sheet.xls_colmax - 1, 19)

    def write(self, rows: Rows) -> None:
        for cells in rows:
            if self._row == XLSX_ROWS:
                self._add_sheet(None)
                self.write([self._header])
            for column, cell in enumerate(cells):
                if cell is not None and cell != "":
                    self._write_cell(column, cell)
            self._row += 1

    def _write_cell(self, column: int, cell: object) -> None:
        sheet, row = self._sheet, self._row
        if isinstance(cell, bool):
            sheet.write_boolean(row, column, cell)
        elif isinstance(cell, int | float) and abs(cell) < (1e15 if type(cell) is int else 1e308):
            sheet.write_number(row, column, cell)
        elif style := self._styles.get(type(cell)):
            sheet.write_datetime(row, column, cell, style)
        else:
            self._write_text(column, str(cell).encode(errors="backslashreplace").decode())

    def _write_text(self, column: int, text: str) -> None:
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would copy such text into the file as its own XML.
            problem = self._sheet.write_rich_string(self._row, column, "<", "r", text[2:])
        else:
            problem = self._sheet.write_string(self._row, column, text)
        if problem:
            raise SetupError(
                f"Row {self._row + 1}, column {column + 1} does not fit in a workbook, where a cell"
                f" holds {XLSX_CELL_LENGTH:,} characters: write a .csv file instead."
            )
