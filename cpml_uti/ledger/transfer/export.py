"""The export file: a first line, each event as a line of JSON, and a last line that seals them."""

import io
import json
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from hashlib import sha256
from itertools import starmap
from typing import IO, Any

from cpml_uti.ledger.stores.base import PAGE, Rows, Store
from cpml_uti.ledger.stores.codec import fault_in
from cpml_uti.ledger.stores.migration import COLUMNS_OF_FORMAT, scratch_of
from cpml_uti.ledger.stores.schema import COLUMNS, FORMAT_VERSION
from cpml_uti.ledger.transfer.report import LedgerReport
from cpml_uti.model.findings import Refused
from cpml_uti.sheets.source import head, unreadable
from cpml_uti.sheets.text import decoded

_Line = tuple[int, str, dict[str, Any]]
"""A line's number, text and values."""
_KIND = "cpml-uti ledger"
_LONGEST_LINE = 1 << 28  # key data is bounded only by the document that it came from
_to_json = json.JSONEncoder(separators=(",", ":"), check_circular=False, default=repr).encode


def _line(values: dict[str, Any]) -> bytes:
    return _to_json(values).encode() + b"\n"


def _event_line(row: Sequence[Any]) -> bytes:
    stated = zip(COLUMNS, row, strict=True)
    return _line({name: value for name, value in stated if value is not None})


def pieces(store: Store, report: LedgerReport) -> Iterator[bytes]:
    """The file a page at a time, counted in `report`. Nothing but the events decides its bytes."""
    yield _line({"export": _KIND, "format": FORMAT_VERSION})
    seal = sha256()
    for rows in store.pages_of_rows():
        page = b"".join(map(_event_line, rows))
        seal.update(page)
        report.events += len(rows)
        report.trades += sum(seq == trade for seq, trade, *_ in rows)
        yield page
    yield _line({"events": report.events, "sha256": seal.hexdigest()})


def is_export(file: IO[bytes]) -> bool:
    """Whether its first character is a brace, past any byte-order mark."""
    return head(file, 8).lstrip(b"\xef\xbb\xbf\xff\xfe\0").startswith(b"{")


def has_more_than(file: IO[bytes], store: Store) -> bool:
    """Whether an export, even a cut-off one, has events that the ledger lacks.

    Events are only added, so its last one and their number tell. Raises Refused for no export.
    """
    texts = _texts(file)
    _format_of(_parsed(*next(texts, (1, "")))[2])
    for count, (number, text) in reversed(deque(enumerate(texts, 1), maxlen=2)):
        with suppress(Refused):
            if "time" in (event := _parsed(number, text)[2]):
                query = "SELECT 1 FROM {events} WHERE time = ? AND coalesce(uti, '') = ? LIMIT 1"
                values = [str(event.get(name, "")) for name in ("time", "uti")]
                return count > store.last_seq() or not store.select(query, values)
    return False


def staged(file: IO[bytes]) -> Store:
    """A scratch ledger, where a trade's events are found together however large the export is.

    Raises Refused if the file is cut off or was changed.
    """
    lines = _lines(file)
    version = _format_of(next(lines)[2])
    return scratch_of(_pages(lines, COLUMNS_OF_FORMAT[version]), version)


def _pages(lines: Iterator[_Line], columns: Sequence[str]) -> Iterator[Rows]:
    known = frozenset(columns)
    seal, count, last_seq = sha256(), 0, 0
    page: list[list[Any]] = []
    for number, text, values in lines:
        if "events" in values:
            if values != {"events": count, "sha256": seal.hexdigest()} or next(lines, None):
                raise _spoilt("was changed: its last line does not fit the others", number)
            yield page
            return
        row: list[Any] = list(map(values.get, COLUMNS))
        fault = fault_in(row) if known.issuperset(values) else "has an unknown key"
        if fault or row[0] <= last_seq:
            raise _spoilt(f"has an event that {fault or 'is out of order'}", number)
        seal.update(text.encode() + b"\n")
        count, last_seq = count + 1, row[0]
        page.append(row[: len(columns)])
        if len(page) == PAGE:
            yield page
            page = []
    raise _spoilt("is cut off: its last line, which counts the events, is missing")


def _lines(file: IO[bytes]) -> Iterator[_Line]:
    return starmap(_parsed, _texts(file))


def _texts(file: IO[bytes]) -> Iterator[tuple[int, str]]:
    try:
        start = decoded(head(file, 4))  # PowerShell's > writes UTF-16
    except ValueError:
        raise _spoilt("is cut off or damaged: it is not text", 1) from None
    file.seek(len(start.byte_order_mark))
    stream = io.TextIOWrapper(file, start.encoding, "replace")
    for number, line in enumerate(iter(lambda: stream.readline(_LONGEST_LINE), ""), 1):
        if text := line.strip():
            yield number, text


def _parsed(number: int, text: str) -> _Line:
    try:
        values = json.loads(text)
    except (ValueError, RecursionError):
        values = None
    if not isinstance(values, dict):
        raise _spoilt("is cut off or damaged: a line is not a JSON object", number)
    return number, text, values


def _format_of(start: dict[str, Any]) -> int:
    if start.get("export") != _KIND:
        raise unreadable("The file is neither a table nor the output of `ledger export`.", 1)
    for version in COLUMNS_OF_FORMAT:
        if start.get("format") == version:
            return version
    message = f"The export is not of format 1 to {FORMAT_VERSION}, which this release reads."
    raise unreadable(f"{message} Upgrade cpml-uti.", 1)


def _spoilt(how: str, line: int | None = None) -> Refused:
    return unreadable(f"The export {how}. Export the ledger again.", line)
