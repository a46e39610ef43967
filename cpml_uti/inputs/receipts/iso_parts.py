"""A large state report, cut between its records into small ones, which two threads read.

lxml lets other threads run while it parses a whole document, but not while it parses a stream.
Each part gets the file's heading and the end tags for it. A cut in a wrong place, such as a
comment, leaves a part that is not well-formed. The caller then reads the file as one stream.
"""

import threading
from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import IO

from lxml import etree

from cpml_uti.inputs.receipts.iso import MESSAGE_TAGS, StateReport
from cpml_uti.inputs.receipts.iso_stream import PIECE, first_elements
from cpml_uti.inputs.xml.elements import Element, name_of
from cpml_uti.inputs.xml.parser import SAFELY, parse
from cpml_uti.model.findings import Refused
from cpml_uti.model.receipts import Receipt
from cpml_uti.sheets.source import head

PART = 1 << 18
_THREADS = 2  # more would only wait for Python's lock


class StateReportInParts:
    """As `StateReport`. If it raises Refused, that says nothing about the file."""

    kind = StateReport.kind

    def __init__(self, message: Element) -> None:
        self._namespace, self._own = etree.QName(message).namespace, threading.local()
        self._mark = f"<{_prefix(message)}Stat>".encode()
        self.time: str | None = None

    def pages(self, file: IO[bytes]) -> Iterator[list[Receipt]]:
        with ThreadPoolExecutor(_THREADS) as threads:
            begun = (threads.submit(self._read, *part) for part in self._parts(file))
            waiting = deque(islice(begun, 2 * _THREADS))
            while waiting:
                page, time = waiting.popleft().result()
                waiting.extend(islice(begun, 1))
                self.time = max(self.time or "", time or "") or None
                yield page

    def _parts(self, file: IO[bytes]) -> Iterator[tuple[bytes, int]]:
        """Each with the number of the file's lines that it lacks before its records."""
        heading = head(file, PIECE).partition(self._mark)[0]
        elements = list(first_elements(heading))
        names = list(map(name_of, elements))
        if names[-1:] != ["TradData"] or "Stat" in names:
            raise Refused
        last = elements[-1]
        ends = "".join(f"</{_prefix(one)}{name_of(one)}>" for one in (last, *last.iterancestors()))
        parse(heading + (ending := ends.encode()))
        file.seek(len(heading))
        rest, lines = file.read(PART), 0
        while len(more := file.read(PART)) == PART:
            if (cut := more.find(self._mark)) < 0:
                raise Refused
            yield (part := b"".join([heading, rest, more[:cut], ending])), lines
            rest, lines = more[cut:], lines + part.count(b"\n", len(heading))
        yield heading + rest + more, lines

    def _read(self, part: bytes, lines_before: int) -> tuple[list[Receipt], str | None]:
        own = self._own
        if not vars(own):  # an XPath serves one thread at a time
            own.parser = etree.XMLParser(remove_blank_text=True, **SAFELY)
            own.report = StateReport(self._namespace)
        try:
            root = etree.fromstring(part, own.parser)
            (message,) = root.iter(*MESSAGE_TAGS)
        except (etree.XMLSyntaxError, ValueError):
            raise Refused from None
        report: StateReport = own.report
        return report.whole(message, lines_before)


def _prefix(element: Element) -> str:
    return f"{element.prefix}:" if element.prefix else ""
