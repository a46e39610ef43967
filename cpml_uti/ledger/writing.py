"""Adding events to a ledger: in whose run, and what else must then be stored."""

import json
import os
from collections.abc import Iterable
from datetime import UTC, datetime
from functools import cache
from typing import NamedTuple

from cpml_uti.ledger.claims import Facts
from cpml_uti.ledger.history import Event, Trade, Trades
from cpml_uti.ledger.stored_format import LONGEST_ID, is_storable
from cpml_uti.ledger.stores.base import Store
from cpml_uti.model.findings import SetupError
from cpml_uti.options.settings import Settings
from cpml_uti.version import __version__


class Run(NamedTuple):
    """One call of a command, or one request. `details` is JSON."""

    id: str
    actor: str | None
    details: str

    @classmethod
    def of(cls, settings: Settings) -> "Run":
        actor = (settings.account or "").strip() or None
        if actor and (len(actor) > LONGEST_ID or not is_storable(actor)):
            raise SetupError(f"--account takes a name of up to {LONGEST_ID} characters.")
        return cls(_new_id(), actor, json.dumps(settings.provenance, default=str))

    def next(self) -> "Run":
        return Run(_new_id(), self.actor, self.details)


def _new_id() -> str:
    return f"{datetime.now(UTC):%Y%m%d-%H%M%S}-{os.urandom(4).hex()}"


@cache
def _account() -> str:
    import getpass

    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"


class Writing:
    """The events of one commit. The caller holds the store exclusively."""

    def __init__(self, store: Store, trades: Trades, run: Run, reason: str | None = None) -> None:
        self.trades, self.run = trades, run
        self.added: list[Event] = []
        self.has_void = any(trade.is_void for trade in trades.by_first_seq.values())
        self._store, self._reason = store, reason
        self._first_seq = store.last_seq() + 1
        self._now = datetime.now(UTC).isoformat(timespec="milliseconds")
        self._account = _account()
        self._books: dict[tuple[str, str], bool] = {}

    def record(self, trade: Trade | None, happened: str, uti: str, facts: Facts) -> Trade:
        """Add an event to a trade, or begin one. `uti` is the trade's after it."""
        added, run = self.added, self.run
        seq = self._first_seq + len(added)
        details = None if added and added[-1].run == run.id else run.details
        number = trade.number if trade else seq
        event = Event._make(
            (seq, number, self._now, happened, uti, self._account, __version__, facts)  # noqa: RUF005
            + (run.id, run.actor, self._reason, details)
        )
        added.append(event)
        return self.trades.add(event)

    @property
    def last_seq(self) -> int:
        return self._first_seq + len(self.added) - 1

    def take_back(self, count: int) -> None:
        """Keep only the first `count` events."""
        while len(self.added) > count:
            self.trades.take_back(self.added.pop())

    def has_book(self, facts: Facts) -> bool:
        book = facts.scheme, facts.book or ""
        if book not in self._books:
            self._books[book] = self._store.has_book(*book)
        return self._books[book]

    def store(self) -> None:
        if self.added:
            self._store.append(self.added)
            mark_work(
                self._store,
                [self.trades.by_first_seq[e.trade] for e in self.added],
                self._first_seq,
            )


def mark_work(store: Store, changed: Iterable[Trade], first_new: int) -> None:
    """Keep the store's list of the trades that need a person in step with their events."""
    work = {trade.number: trade.needs_person for trade in changed}
    if marks := {number: needs for number, needs in work.items() if needs or number < first_new}:
        store.mark(marks)
