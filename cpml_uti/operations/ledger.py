"""A ledger as users hold it: open it, look trades up, move it and check it."""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date as Day
from itertools import chain, islice
from typing import IO, TYPE_CHECKING, Self, TypeAlias, TypeVar

from cpml_uti.ledger import recognition
from cpml_uti.ledger.claims import Claim, Decision
from cpml_uti.ledger.history import Trade
from cpml_uti.ledger.stores.base import MissingLedger, Store
from cpml_uti.ledger.stores.location import is_postgres
from cpml_uti.ledger.stores.rehearsal import RehearsalStore
from cpml_uti.ledger.stores.sqlite import SqliteStore
from cpml_uti.ledger.transaction import decide_within, load
from cpml_uti.model.findings import LedgerError, PathLike, SetupError
from cpml_uti.parties.party_list import Parties, PartyLists
from cpml_uti.settings.options import ExistingLedger, Settings

# The methods import what they need, since `stamp` must start fast and needs none of it.
if TYPE_CHECKING:
    from cpml_uti.ledger.lookup import LedgerTrade
    from cpml_uti.ledger.report import LedgerReport

_Result = TypeVar("_Result")


class Ledger:
    """A SQLite file, made if missing unless `create` is false, or a `postgresql://` URL.

    Threads may share one. Close it, or use it in a `with` block.
    """

    def __init__(self, location: PathLike, *, create: bool = True) -> None:
        self._attach(_open_store(os.fspath(location), create))

    def _attach(self, store: Store) -> None:
        self._store = store
        self._lock = threading.RLock()
        self._is_writing = False

    def _exclusively(self, work: Callable[[Store], _Result]) -> _Result:
        """In one transaction, which a call from within `work` joins."""
        with self._lock:
            if self._is_writing:
                return work(self._store)
            self._is_writing = True
            try:
                return self._store.exclusively(lambda: work(self._store))
            finally:
                self._is_writing = False

    @property
    def name(self) -> str:
        """Where it is, without any password."""
        return self._store.name

    @property
    def created(self) -> bool:
        """Whether opening it made it."""
        return self._store.created

    def close(self) -> None:
        with self._lock:
            self._store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def show(self, identifier: str, *, limit: int | None = None) -> "list[LedgerTrade]":
        """The trades that have or had this UTI, DocumentID or trade ID, each with its history."""
        from cpml_uti.ledger import lookup

        with self._lock:
            return lookup.show(self._store, identifier)[: _checked(limit)]

    def trades(
        self,
        *,
        date: Day | str | None = None,
        since: Day | str | None = None,
        until: Day | str | None = None,
        party: str | None = None,
        parties: PartyLists = None,
        clones: bool = False,
        limit: int | None = None,
    ) -> "Iterator[LedgerTrade]":
        """The trades that pass every filter, oldest first, read as they are iterated.

        The days are trade dates, and count themselves. `parties` gives the party's other codes.
        """
        from cpml_uti.ledger import lookup

        days = lookup.days_of(date, since, until)
        codes = [] if party is None else lookup.codes_of(party, parties)
        pages = self._in_turns(lookup.listed(self._store, days, codes, clones))
        return islice(chain.from_iterable(pages), _checked(limit))

    def export_to(self, file: PathLike | IO[bytes]) -> "LedgerReport":
        """Write all that the ledger holds now. A file at a path appears whole or not at all."""
        from cpml_uti.operations.ledger_transfer import export_from

        return export_from(self, file)

    def import_from(
        self,
        file: PathLike | bytes | IO[bytes],
        *,
        parties: PartyLists = None,
        date_order: str | None = None,
    ) -> "LedgerReport":
        """Add what an export or a table of history holds. Unless the report is `ok`, add none."""
        from cpml_uti.operations.ledger_transfer import import_into

        return import_into(self, file, Settings(parties=Parties.of(parties), date_order=date_order))

    def check(self) -> "LedgerReport":
        """Check the database, and that its content keeps the rules."""
        from cpml_uti.ledger import check
        from cpml_uti.ledger.report import LedgerReport

        report = LedgerReport()
        for _ in self._in_turns(check.steps(self._store, report)):
            pass
        return report

    def _in_turns(self, pages: Iterator[_Result]) -> Iterator[_Result]:
        """Other threads have the ledger between two pages."""
        while True:
            with self._lock:
                following = list(islice(pages, 1))
            if not following:
                return
            yield following[0]


LedgerLike: TypeAlias = Ledger | PathLike


def decide(ledger: Ledger, inputs: Sequence[Sequence[Claim]], settings: Settings) -> list[Decision]:
    """Apply the rules to each input's claims in order, and commit once."""
    return ledger._exclusively(lambda store: decide_within(store, inputs, settings))


def find(ledger: Ledger, claim: Claim, parties: Parties) -> Trade | None:
    """The trade that the claim's IDs name. Raises Refused if they name several."""
    with ledger._lock:
        return recognition.by_ids(load(ledger._store, [claim], parties), claim)


def _checked(limit: int | None) -> int | None:
    if limit is not None and limit < 0:
        raise SetupError("--limit must be 0 or more.")
    return limit and min(limit, sys.maxsize)


def _open_store(location: str, create: bool) -> Store:
    create = create and not isinstance(location, ExistingLedger)
    if is_postgres(location):
        try:
            from cpml_uti.ledger.stores.postgres import PostgresStore
        except ImportError:
            raise LedgerError(
                "A PostgreSQL ledger needs psycopg. Run: pip install 'cpml-uti[postgres]'"
            ) from None
        return PostgresStore(location, create)
    if not create and not (os.path.exists(location) and os.path.getsize(location)):
        raise MissingLedger(location)
    return SqliteStore(location)


def _over(store: Store) -> Ledger:
    ledger = Ledger.__new__(Ledger)
    ledger._attach(store)
    return ledger


def scratch_ledger() -> Ledger:
    """An empty ledger that goes when it is closed."""
    return _over(SqliteStore(None))


@contextmanager
def opened(ledger: LedgerLike, *, create: bool = True, dry_run: bool = False) -> Iterator[Ledger]:
    """The ledger that a caller named. Closes only what it opened; a dry run changes nothing."""
    try:
        real = (
            ledger if isinstance(ledger, Ledger) else Ledger(ledger, create=create and not dry_run)
        )
    except MissingLedger:
        if not dry_run or isinstance(ledger, ExistingLedger):
            raise
        real = scratch_ledger()
    try:
        if dry_run:
            with _over(RehearsalStore(real._store, real._lock)) as rehearsal:
                yield rehearsal
        else:
            yield real
    finally:
        if real is not ledger:
            real.close()


def default_location() -> str:
    """The ledger that serves Test documents where none is named."""
    import platformdirs

    return os.path.join(platformdirs.user_data_dir("cpml-uti", appauthor=False), "test-ledger.db")
