"""Progress as a user sees it: a trade's own lines, in the light of the books and the party list."""

from collections import Counter
from datetime import UTC, date, datetime, time
from functools import cache, cached_property
from typing import NamedTuple

from cpml_uti.ledger.events import Received, receipts_named
from cpml_uti.ledger.progress import Line, lines_of
from cpml_uti.ledger.progress_table import ACCEPTING, BOOKS, new_reports_of
from cpml_uti.ledger.queries.working_days import WorkingDays
from cpml_uti.ledger.state import TradeState
from cpml_uti.ledger.states_table import TradeParties, day_of, keys_of_parties, parties_of
from cpml_uti.ledger.stores.base import Store
from cpml_uti.model.receipts import REMIT, Progress, ReceiptKind
from cpml_uti.parties.party_list import Parties

REMIT_DAYS = 10
_END_OF_DAY = time(23, 59, 59, tzinfo=UTC)


class ProgressRow(NamedTuple):
    """One party's report of a trade under one regime. Times are YYYY-MM-DDTHH:MM:SSZ."""

    sender: str
    regime: str | None
    """None for a trade that falls under neither."""
    progress: str | None
    """None where no report is due or known."""
    due: str | None
    sent: str | None
    """When its new report went out, if that is known."""
    cause: str | None = None
    """The rules and texts of a rejection, or the fields in which the two sides differ."""

    def is_late(self, at: datetime) -> bool | None:
        """None where it cannot be told."""
        if self.progress is None or self.due is None:
            return None
        if self.progress == Progress.DUE:
            return at > datetime.fromisoformat(self.due)
        return self.sent > self.due if self.sent else None


class ReportingBook(NamedTuple):
    sender: str
    regime: str
    since: str | None
    """The trade date from which the regime is followed. None while it is not."""
    has_acceptance: bool


class Reporting:
    """Which reports are due and by when. It reads a few rows, whatever the ledger's size."""

    def __init__(
        self, store: Store, parties: Parties, days: WorkingDays, remit_days: int = REMIT_DAYS
    ) -> None:
        self._store, self._parties = store, parties
        self._days, self._remit_days = days, remit_days
        self.deadline = cache(self._deadline)

    @cached_property
    def books(self) -> dict[tuple[str, str], ReportingBook]:
        """By sender and regime, each that has had a Live trade."""
        select, query = self._store.select, "SELECT value FROM {seen} WHERE name = ?"
        accepting = {name for (name,) in select(query, [ACCEPTING])}
        books = {}
        for name in sorted(name for (name,) in select(query, [BOOKS])):
            regime, _, sender = name.partition(" ")
            first = select(f"{query} ORDER BY value LIMIT 1", [new_reports_of(name)])
            since = first[0][0] if first else None
            books[sender, regime] = ReportingBook(sender, regime, since, name in accepting)
        return books

    def not_followed(self) -> list[ReportingBook]:
        return [book for book in self.books.values() if book.since is None]

    def _deadline(self, regime: str | None, day: str) -> datetime:
        count = self._remit_days if regime == REMIT else 1
        return datetime.combine(self._days.after(date.fromisoformat(day), count), _END_OF_DAY)

    def counterparty(self, sender: str, described: TradeParties) -> str | None:
        """As that reporting party sees it."""
        return described._replace(owner=(sender,)).counterparty(self._parties)

    def is_delegated(self, sender: str, regime: str | None, described: TradeParties) -> bool:
        if "reports_for_us" not in self._parties.filled_columns:
            return False
        return regime in self._parties.reports_for_us(self.counterparty(sender, described))

    def delegated_keys(self, sender: str, regime: str) -> list[int]:
        """Those in the table of parties."""
        if "reports_for_us" not in self._parties.filled_columns:
            return []
        return keys_of_parties(self._store, lambda one: self.is_delegated(sender, regime, one))

    def is_due(self, sender: str, regime: str | None, day: str, described: TradeParties) -> bool:
        """Of a line that the trade's own events leave `due`."""
        book = self.books.get((sender, regime or ""))
        is_followed = book and book.since is not None and book.since <= day
        return bool(is_followed) and not self.is_delegated(sender, regime, described)

    def rows_of(self, trade: TradeState) -> list[ProgressRow]:
        """The trade must be joined to those that it is linked to, as `in_order` gives it."""
        return [self.row_of(trade, line) for line in lines_of(trade)]

    def row_of(self, trade: TradeState, line: Line) -> ProgressRow:
        sender, regime, progress, history = line
        day = day_of(trade)
        if progress is Progress.DUE and not self.is_due(sender, regime, day, parties_of(trade)):
            progress = None
        has_deadline = progress and (progress is not Progress.ENDED or history.sent)
        due = as_text(self.deadline(regime, day)) if has_deadline else None
        cause = cause_of(line.cause or history.pairing)
        return ProgressRow(sender, regime, progress and str(progress), due, history.sent, cause)

    def counts(self) -> Counter[tuple[str, str]]:
        """By regime and progress."""
        counts = Counter[tuple[str, str]]()
        query = (
            "SELECT regime, progress, count(*) FROM {progress} WHERE progress {among}"
            " GROUP BY progress, regime"
        )
        known = [str(one) for one in Progress if one is not Progress.DUE]
        for regime, progress, count in self._store.select(query, [known]):
            counts[regime, progress] = count
        query = (
            "SELECT count(*) FROM {progress} WHERE progress = 'due' AND regime = ? AND sender = ?"
            " AND day >= ? AND NOT (parties {among})"
        )
        for sender, regime, since, _ in self.books.values():
            if since:
                values = [regime, sender, since, self.delegated_keys(sender, regime)]
                counts[regime, str(Progress.DUE)] += self._store.select(query, values)[0][0]
        return +counts

    def latest_receipts(self) -> dict[tuple[str, str], str]:
        """By sender and kind of file, the latest time. An empty report's sender is blank."""
        query = (
            "SELECT sender_lei, detail, max(trade_date) FROM {events}"
            " WHERE document_id {among} AND trade < 0 AND happened = 'tracked'"
            " GROUP BY sender_lei, detail"
        )
        rows = self._store.select(query, [list(map(receipts_named, ReceiptKind))])
        return {(sender, kind): latest for sender, kind, latest in sorted(rows)}


def as_text(moment: datetime) -> str:
    return moment.isoformat().replace("+00:00", "Z")


def cause_of(receipt: Received | None) -> str | None:
    if receipt is None:
        return None
    differences = (f"{name}: {' against '.join(values)}" for name, *values in receipt.differences)
    other = [f"Its counterparty there is {receipt.other_party}"] if receipt.other_party else []
    return "; ".join((*other, *receipt.reasons, *differences)) or None
