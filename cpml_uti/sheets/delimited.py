"""CSV and TSV: the encoding, the separator and the rows."""

import codecs
import csv
import io
import re
from collections.abc import Generator, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from functools import partial
from itertools import filterfalse, islice
from typing import IO, NamedTuple

from cpml_uti.model.findings import Advice, Refused
from cpml_uti.sheets import source
from cpml_uti.sheets.headers import Header, find_header
from cpml_uti.sheets.source import BLOCK, head, too_large, unreadable
from cpml_uti.sheets.text import decoded

MAX_LINE = 4 << 20
_SEPARATORS = ",;\t|"
_OPENS_QUOTE = re.compile(' +"')


class CsvStyle(NamedTuple):
    """How a text table is saved."""

    separator: str = ","
    encoding: str = "utf-8"
    byte_order_mark: bytes = b""
    newline: str = "\r\n"


def detect_encoding(file: IO[bytes], encoding: str | None = None) -> CsvStyle:
    """The file's encoding and line end. Raises Refused if any part of it is not such text."""
    sample = _telling_part(file)
    if sample.count(0) > len(sample) // 4:  # UTF-16 is also read without a byte-order mark
        encoding = "utf-16-be" if sample[::2].count(0) > sample[1::2].count(0) else "utf-16-le"
    try:
        _, found, mark = decoded(sample, encoding)
        return CsvStyle(",", found, mark, _newline(file, found))
    except ValueError:
        raise unreadable(
            f"The file is not text in {encoding or 'UTF-8, UTF-16 or windows-1252'}: save it as"
            " CSV in UTF-8 or as XLSX.",
            None,
            Advice("For a table of trades in another encoding, {}.", "encoding"),
        ) from None


def _telling_part(file: IO[bytes]) -> bytes:
    """A table may be too long to hold, and only what is not ASCII shows its encoding."""
    part = bytearray(next(filterfalse(bytes.isascii, _blocks(file)), b"") or head(file, BLOCK))
    while len(part) < MAX_LINE and not part[-2:].isascii() and (more := file.read(4)):
        part += more  # up to the end of a letter
    return bytes(part)


def _blocks(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)
    return iter(partial(file.read, BLOCK), b"")


def _newline(file: IO[bytes], encoding: str) -> str:
    """The first line's end. Decodes the whole file, to raise UnicodeError if any of it is bad."""
    newline = ""
    for text in codecs.iterdecode(_blocks(file), encoding):
        if "\0" in text:
            raise unreadable(
                "The file holds a NUL byte, so it is not text: save it as CSV or XLSX."
            )
        if not newline and (match := re.search("\r\n|\r|\n", text)):
            newline = match[0]
    return newline or "\r\n"


def has_more_rows(file: IO[bytes], style: CsvStyle, most: int) -> bool:
    """A quick count, so that too long a table is refused before its cells are looked at."""
    line_end = style.newline[-1].encode()
    if sum(block.count(line_end) for block in _blocks(file)) < most:
        return False
    has_quotes = any(b'"' in block for block in _blocks(file))
    with _as_text(file, style) as text, suppress(Refused):
        # Either way, no more than a row's limit is held at a time.
        rows = _parse(text, style.separator) if has_quotes else _lines(text)
        return next(islice(rows, most, None), None) is not None
    return False


def _lines(text: IO[str]) -> Iterator[str]:
    return iter(partial(text.readline, MAX_LINE + 1), "")


def detect_separator(
    file: IO[bytes], style: CsvStyle, names: Mapping[str, str]
) -> tuple[CsvStyle, Header]:
    """The separator under which the most column names are known."""
    tried = []
    problems: list[Refused] = []

    def until_refused(rows: Iterator[list[str]]) -> Iterator[list[str]]:
        try:
            yield from rows
        except Refused as refused:
            problems.append(refused)

    for separator in _SEPARATORS:
        candidate = style._replace(separator=separator)
        with closing(read_rows(file, candidate)) as rows:
            tried.append((candidate, find_header(until_refused(rows), names)))
    style, header = max(tried, key=lambda pair: len(pair[1].columns))
    if problems and not header.columns:
        raise problems[0]
    return style, header


@contextmanager
def _as_text(file: IO[bytes], style: CsvStyle) -> Iterator[IO[str]]:
    file.seek(len(style.byte_order_mark))
    text = io.TextIOWrapper(file, style.encoding, newline="")
    try:
        yield text
    finally:
        if not file.closed:
            text.detach()


def read_rows(file: IO[bytes], style: CsvStyle) -> Generator[list[str]]:
    with _as_text(file, style) as text:
        yield from _parse(text, style.separator)


def _parse(text: IO[str], separator: str) -> Iterator[list[str]]:
    line, room = "", MAX_LINE

    def lines() -> Iterator[str]:
        nonlocal line, room
        while line := text.readline(MAX_LINE + 1):
            room -= len(line)  # quoted line breaks can spread a row over many lines
            if room < 0:
                raise too_large(f"Row {number} is longer than 4 MiB: shorten it.", number)
            yield line

    reader = csv.reader(lines(), delimiter=separator, strict=True)
    padded_quote = re.compile(f'(?:^|{re.escape(separator)}) +"').search
    number = 0
    while True:
        number, room = number + 1, MAX_LINE
        first_line = reader.line_num + 1
        try:
            cells = next(reader, None)
        except csv.Error:
            cells = _loosely(line, separator) if reader.line_num == first_line else None
            if cells is None:
                raise unreadable(
                    f"Row {number} has a quotation mark that is not closed, or a cell of more than"
                    f" {csv.field_size_limit():,} characters: mend that row.",
                    number,
                ) from None
        if cells is None:
            return
        if len(cells) > source.MAX_COLUMNS:
            raise source.too_many_columns(number)
        if ' "' in line and padded_quote(line) and any(map(_OPENS_QUOTE.match, cells)):
            cells = (reader.line_num == first_line and _loosely(line, separator)) or cells
        yield cells


def _loosely(line: str, separator: str) -> list[str] | None:
    """One line with spaces or text around its quotes; None if a quote would swallow later rows."""
    with suppress(csv.Error):
        rows = list(csv.reader([line, "next"], delimiter=separator, skipinitialspace=True))
        if line and len(rows) == 2:
            return rows[0]
    return None
