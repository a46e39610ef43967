"""A ledger as users hold it: open it, look trades up, move it and check it."""

import os
import sys
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date as Day
from itertools import islice
from typing import IO, TYPE_CHECKING, Self, TypeAlias, TypeVar, Unpack, cast

from cpml_uti.ledger import recognition
from cpml_uti.ledger.claims import Claim, Decision
from cpml_uti.ledger.history import Trade
from cpml_uti.ledger.stores.base import MissingLedger, Store
from cpml_uti.ledger.stores.location import is_postgres
from cpml_uti.ledger.stores.sqlite import SqliteStore
from cpml_uti.ledger.stores.waiting import Turns
from cpml_uti.ledger.summary import STANDINGS
from cpml_uti.ledger.transaction import LongHistories, decide_within, load
from cpml_uti.ledger.writing import Run
from cpml_uti.model.findings import LedgerError, PathLike, SetupError, quoted
from cpml_uti.model.trade import REMIT
from cpml_uti.options import keywords
from cpml_uti.options.settings import ExistingLedger, OpenLedger, Settings
from cpml_uti.parties.party_list import Parties, PartyLists

# The methods import what they need, since `stamp` must start fast and needs none of it.
if TYPE_CHECKING:
    from cpml_uti.ledger.report import LedgerReport
    from cpml_uti.ledger.views import LedgerEvent, LedgerTrade
    from cpml_uti.operations.admin.mend import Mending, MendRecord

_Result = TypeVar("_Result")


class Ledger(OpenLedger):
    """A SQLite file, made if missing unless `create` is false, or a `postgresql://` URL.

    Threads may share one. Close it, or use it in a `with` block.
    """

    def __init__(self, location: PathLike, *, create: bool = True) -> None:
        self._attach(_open_store(os.fspath(location), create))

    def _attach(self, store: Store) -> None:
        self._store = store
        self._lock = Turns(store.waits)
        self._is_writing = False

    @property
    def name(self) -> str:
        """Where it is, without any password."""
        return self._store.name

    @property
    def created(self) -> bool:
        """Whether opening it made it."""
        return self._store.created

    @property
    def format(self) -> int:
        """That of what is stored. The first write upgrades an older one."""
        return self._store.format_version

    @property
    def upgraded_copy(self) -> str | None:
        """Where the file was copied before this object upgraded it."""
        return self._store.upgraded_copy

    def upgrade(self) -> bool:
        """Bring it to the present format now. False if it has that already."""
        with self._lock:
            before = self.format
            self._store.upgrade()
            return self.format != before

    def close(self) -> None:
        with self._lock:
            self._store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def show(
        self, identifier: str, *, limit: int | None = None, parties: PartyLists = None
    ) -> "list[LedgerTrade]":
        """The trades that have or had this UTI, DocumentID or trade ID, each with its history."""
        from cpml_uti.ledger import lookup, views

        with self._lock:
            found = lookup.named_by(self._store, identifier)[: _checked(limit)]
        known = Parties.of(parties)
        return [views.view_of(trade, known, with_history=True) for trade in found]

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
        standing: str | Collection[str] = (),
        newest_first: bool = False,
        after: int | None = None,
    ) -> "Iterator[LedgerTrade]":
        """The trades that pass every filter, oldest first, read as they are iterated.

        The days are trade dates, and count themselves. `parties` gives the party's other codes.
        `after` is the `number` of the last trade that an earlier call gave.
        """
        from cpml_uti.operations.admin.search import search

        known, standings = Parties.of(parties), several(standing)
        if unknown := set(standings) - set(STANDINGS):
            raise SetupError(
                f"--standing takes {', '.join(STANDINGS)}, not {quoted(min(unknown))}."
            )
        found = search(
            self,
            None,
            known,
            date=date,
            since=since,
            until=until,
            party=party,
            clones=clones,
            standing=standings,
            newest_first=newest_first,
            after=after,
        )
        return islice(found, _checked(limit))

    def events(
        self,
        *,
        since: Day | str | None = None,
        until: Day | str | None = None,
        run: str | None = None,
        account: str | None = None,
        limit: int | None = None,
    ) -> "Iterator[LedgerEvent]":
        """The audit trail, oldest first. `since` and `until` are days or times, in UTC."""
        from cpml_uti.operations.admin.search import audit_trail

        trail = audit_trail(self, since=since, until=until, run=run, account=account)
        return islice((event for _, event in trail), _checked(limit))

    def set(
        self,
        identifier: str,
        uti: str,
        *,
        reason: str,
        scheme: str | None = None,
        **options: Unpack[keywords.Mend],
    ) -> "MendRecord":
        """Settle a trade on this UTI. `sender` and `scheme` narrow what the ID may name."""
        return self._mending("set", reason, scheme, options).set(identifier, uti)

    def void(
        self,
        identifiers: str | Collection[str] = (),
        *,
        reason: str,
        runs: str | Collection[str] = (),
        unused: bool = False,
        scheme: str | None = None,
        **options: Unpack[keywords.Mend],
    ) -> "list[MendRecord]":
        """Strike out these trades and all that the runs began, or, if one is refused, none.

        `unused` states that their UTIs never left the firm, and frees their numbers.
        """
        mending = self._mending("void", reason, scheme, options)
        return mending.void(several(identifiers), several(runs), unused)

    def withdrawn(
        self,
        identifier: str,
        uti: str,
        *,
        reason: str,
        scheme: str | None = None,
        **options: Unpack[keywords.Mend],
    ) -> "MendRecord":
        """Record that the trade's report under this UTI was corrected elsewhere."""
        return self._mending("withdrawn", reason, scheme, options).withdrawn(identifier, uti)

    def _mending(
        self, name: str, reason: str, scheme: str | None, options: Mapping[str, object]
    ) -> "Mending":
        from cpml_uti.operations.admin.mend import Mending

        return Mending(self, Settings.of(f"ledger {name}", keywords.Mend, options), reason, scheme)

    def export_to(self, file: PathLike | IO[bytes]) -> "LedgerReport":
        """Write all that the ledger holds now. A file at a path appears whole or not at all."""
        from cpml_uti.operations.admin.transfer import export_from

        return export_from(self, file)

    def import_from(
        self, file: PathLike | bytes | IO[bytes], **options: Unpack[keywords.Import]
    ) -> "LedgerReport":
        """Add what an export or a table of history holds. Unless the report is `ok`, add none."""
        from cpml_uti.operations.admin.transfer import import_into

        return import_into(self, file, Settings.of("ledger import", keywords.Import, options))

    def check(self) -> "LedgerReport":
        """Check the database, and that its content keeps the rules."""
        from cpml_uti.ledger import check
        from cpml_uti.ledger.report import LedgerReport

        report = LedgerReport()
        for _ in in_turns(self, lambda store: check.steps(store, report)):
            pass
        return report


LedgerLike: TypeAlias = OpenLedger | PathLike


def exclusively(ledger: Ledger, work: Callable[[Store], _Result]) -> _Result:
    """In one transaction, which a call from within `work` joins."""
    with ledger._lock:
        if ledger._is_writing:
            return work(ledger._store)
        ledger._is_writing = True
        try:
            return ledger._store.exclusively(lambda: work(ledger._store))
        finally:
            ledger._is_writing = False


def reading(ledger: Ledger, work: Callable[[Store], _Result]) -> _Result:
    with ledger._lock:
        return work(ledger._store)


def in_turns(ledger: Ledger, pages_of: Callable[[Store], Iterator[_Result]]) -> Iterator[_Result]:
    """Other threads have the ledger between two pages."""
    pages = pages_of(ledger._store)
    while following := reading(ledger, lambda _: list(islice(pages, 1))):
        yield following[0]


def decide(
    ledger: Ledger,
    inputs: Sequence[Sequence[Claim]],
    settings: Settings,
    runs: Sequence[Run] = (),
    may_wait: bool = False,
    long_histories: LongHistories | None = None,
) -> list[Decision]:
    """Apply the rules to each input's claims in order, and commit once."""
    if not inputs:
        return []
    runs, kept = runs or [Run.of(settings)] * len(inputs), long_histories or LongHistories()
    decisions, writing = exclusively(
        ledger,
        lambda store: decide_within(store, inputs, settings, runs, may_wait, kept.take(store)),
    )
    if long_histories:
        long_histories.keep(writing.trades, writing.last_seq)
    return decisions


def probe(ledger: Ledger) -> None:
    """Raises the LedgerError that issuing would, and records nothing."""
    reading(ledger, lambda store: store.probe())


def interrupt(ledger: Ledger) -> None:
    """End every wait for it, now and later. Any thread may call this."""
    ledger._store.interrupt()


def several(given: str | Collection[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def find(ledger: Ledger, claim: Claim, parties: Parties) -> Trade | None:
    """The trade that the claim's IDs name. Raises Refused if they name several."""
    with ledger._lock:
        trades = load(ledger._store, [claim], parties)
    trade = recognition.by_ids(trades, claim)
    if trade is None and claim.uti and claim.facts.channel == REMIT:  # which has no other name
        return recognition.by_uti(trades, claim.facts, claim.uti, is_same=False)
    return trade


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


def ledger_at(location: PathLike, *, create: bool = True, dry_run: bool = False) -> Ledger:
    """A dry run makes no ledger, and has an empty one in its place."""
    try:
        return Ledger(location, create=create and not dry_run)
    except MissingLedger:
        if not dry_run or isinstance(location, ExistingLedger):
            raise
        return scratch_ledger()


@contextmanager
def opened(ledger: LedgerLike, *, create: bool = True, dry_run: bool = False) -> Iterator[Ledger]:
    """The ledger that a caller named. Closes only what it opened; a dry run changes nothing."""
    if isinstance(ledger, OpenLedger):
        real = cast(Ledger, ledger)
    else:
        real = ledger_at(ledger, create=create, dry_run=dry_run)
    try:
        if dry_run:
            from cpml_uti.ledger.stores.rehearsal import RehearsalStore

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
