"""What comes back from a repository or from ACER, whichever kind of file it came in."""

from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

from cpml_uti.model.findings import Finding

EMIR, REMIT = REGIMES = ("emir", "remit")
TIME_OF_PLAIN_DATE = "23:59:59"
"""A receipt that states only its day counts at that day's end."""


class Progress(StrEnum):
    """How far one party's report of a trade has come under one regime."""

    DUE = "due"
    SENT = "sent"
    REJECTED = "rejected"
    ACCEPTED = "accepted"
    UNPAIRED = "unpaired"
    PAIRED = "paired"
    ENDED = "ended"

    __repr__ = str.__repr__


class ReceiptKind(StrEnum):
    BOX_RESULT = "box-result"
    TRADE_REPORT = "trade-report"
    REJECTIONS = "rejections"
    STATE_REPORT = "state-report"
    RECONCILIATION = "reconciliation"
    ACER = "acer"
    TABLE = "table"


class Receipt(NamedTuple):
    """One record of such a file. None is "not stated", and party codes are as written."""

    shows: Progress | None
    """None if it shows nothing. `findings` then say why."""
    uti: str | None = None
    reporting_party: str | None = None
    other_party: str | None = None
    regime: str | None = None
    time: str | None = None
    """The record's time as YYYY-MM-DDTHH:MM:SSZ, so that it sorts. With None, the file's counts."""
    action: str | None = None
    """The action of the report that this is or answers, as in `model/trade.py`: N, M, E or C."""
    reported_at: str | None = None
    """A state record's `RptgTmStmp`."""
    trade_date: str | None = None
    effective_date: str | None = None
    reasons: tuple[str, ...] = ()
    """The rules and texts of a rejection."""
    differences: tuple[tuple[str, str, str], ...] = ()
    """Each field that the two sides report differently, with both values."""
    needs_no_report: bool = False
    """`NO_REPORT` in a box result. In a reconciliation, the other side need not report."""
    document_id: str | None = None
    version: str | None = None
    """The ID and the version of the report that a box result answers."""
    reported_file: str | None = None
    record_number: str | None = None
    """ACER names our file, and the record in it. With no number it is about the whole file."""
    line: int | None = None
    findings: tuple[Finding, ...] = ()


class Receipts(NamedTuple):
    """One file, read to its end, so that it is known to be whole."""

    kind: ReceiptKind
    time: str | None
    sha256: str
    pages: Iterable[list[Receipt]]
    """A large file's wait on disk. They can be taken more than once."""
