"""Records to standard output; progress, summary and messages to standard error."""

import json
import os
import re
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NoReturn, Self

from cpml_uti.model.findings import Finding, counted
from cpml_uti.model.records import AnyRecord, Record

_CONTROL = "[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]"
_REDRAW_SECONDS, _TICK_SECONDS = 0.2, 1
_CLEAR_LINE = "\r" + " " * 60 + "\r"

to_json = json.JSONEncoder(check_circular=False).encode


def plain(text: str) -> str:
    """One line that cannot steer a terminal or pass for a second record."""
    if text.isprintable():
        return text
    return re.sub(_CONTROL, lambda match: ascii(match[0])[1:-1], text)


def spaced(*cells: object) -> str:
    """A line of those cells that are not empty."""
    return "  ".join([str(cell) for cell in cells if cell])


def show(*lines: str) -> None:
    for line in lines:
        sys.stdout.write(plain(line) + "\n")


def show_json(value: object) -> None:
    sys.stdout.write(to_json(value) + "\n")


def show_as(as_json: bool, item: Any, describe: Callable[[Any], Iterable[str]]) -> None:
    if as_json:
        show_json(item.to_dict())
    else:
        show(*describe(item))


def say(*messages: str) -> None:
    sys.stdout.flush()  # where both go to one place, it follows the records that it speaks of
    lines = (line for message in messages for line in message.split("\n"))
    sys.stderr.write("".join(plain(line) + "\n" for line in lines))


def finding_lines(findings: Iterable[Finding]) -> Iterator[str]:
    for finding in findings:
        yield f"  {finding}"
        if finding.path:
            yield f"    at {finding.path}"


def describe(record: Record) -> Iterator[str]:
    """A record's usual lines for a person."""
    place = record.record and f"record {record.record}"
    yield spaced(f"{record.status:<8}", record.uti, record.source, place)
    yield from finding_lines(record.findings)


@contextmanager
def working() -> Iterator[None]:
    """For long work that has no records to count: a terminal shows how long it has taken."""
    if not sys.stderr.isatty():
        yield
        return
    started, has_ended, terminal = time.monotonic(), threading.Event(), sys.stderr.fileno()

    def tick() -> None:
        # Not through `sys.stderr`, whose lock a forked worker could inherit while it is held.
        while not has_ended.wait(_TICK_SECONDS):
            minutes, seconds = divmod(round(time.monotonic() - started), 60)
            os.write(terminal, f"Working, {minutes}:{seconds:02}\r".encode())
        os.write(terminal, _CLEAR_LINE.encode())

    (clock := threading.Thread(target=tick, daemon=True)).start()
    try:
        yield
    finally:
        has_ended.set()
        clock.join()


class Tally:
    """Counts the records that pass, shows progress on a terminal, and ends the command."""

    def __init__(self, noun: str, total: int | None = None) -> None:
        self._noun = noun
        self._total = total
        self._statuses: Counter[str] = Counter()
        self._warned = self._done = 0
        self._all_ok = True
        self._started = self._drawn = time.monotonic()
        self._on_terminal = sys.stderr.isatty()
        self._is_showing = False

    def print_all(
        self,
        records: Iterable[AnyRecord],
        as_json: bool,
        describe: Callable[[AnyRecord], Iterable[str]] = describe,
    ) -> Self:
        shares_terminal = self._on_terminal and sys.stdout.isatty()
        try:
            for record in records:
                if shares_terminal:
                    self._clear()
                show_as(as_json, record, describe)
                self.count(record)
                if self._on_terminal:
                    self.show_progress(self._statuses.total())
        finally:
            self._clear()
        return self

    def finish(self, *remarks: str) -> NoReturn:
        """Print the summary, and exit with 1 if any record was not ok."""
        done = self._statuses.total()
        counts = ", ".join(f"{count:,} {status}" for status, count in self._statuses.items())
        warned = f"; {self._warned:,} with warnings" if self._warned else ""
        summary = f"{counted(done, self._noun)}: {counts}{warned}."
        say(summary if done else f"No {self._noun}s found.", *remarks)
        sys.exit(0 if self._all_ok else 1)

    def count(self, record: Record) -> None:
        if not record.ok:
            self._all_ok = False
            if [found.code for found in record.findings] == ["not-recorded"]:
                return  # it speaks of the whole run, and is no input
        self._statuses[record.status] += 1
        if record.record is not None and self._noun == "document":  # a file of many trades
            self._noun, self._total = "record", None
        if record.findings and any(found.severity == "warning" for found in record.findings):
            self._warned += 1

    def show_progress(self, done: int) -> None:
        """`done` may run ahead of the records, where those wait for the end of the run."""
        self._done = max(self._done, done)
        if self._on_terminal and time.monotonic() - self._drawn > _REDRAW_SECONDS:
            self._draw(self._done)

    def show_stage(self, done: int, total: int | None) -> None:
        """For a run that goes through its records twice. Another `total` starts a new count."""
        if total != self._total:
            self._total, self._done, self._started = total, 0, time.monotonic()
        self.show_progress(done)

    def _draw(self, done: int) -> None:
        self._drawn = time.monotonic()
        progress = f"{done:,} {self._noun}s"
        if self._total and done <= self._total:
            left = round((self._drawn - self._started) * (self._total - done) / done)
            progress = (
                f"{done:,} of {self._total:,} {self._noun}s, about {left // 60}:{left % 60:02} left"
            )
        sys.stderr.write(_CLEAR_LINE + progress)
        sys.stderr.flush()
        self._is_showing = True

    def _clear(self) -> None:
        if self._is_showing:
            sys.stderr.write(_CLEAR_LINE)
            sys.stderr.flush()
            self._is_showing = False
