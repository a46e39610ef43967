"""A ledger as users hold it: open it, look trades up, move it and check it."""

import os
import sys
from collections.abc import Collection, Iterator, Mapping
from contextlib import closing, contextmanager
from datetime import date as Day
from itertools import islice
from typing import IO, TYPE_CHECKING, Self, TypeAlias, Unpack, cast

from cpml_uti.ledger import loading
from cpml_uti.ledger.claims import Claim
from cpml_uti.ledger.mark import GoneBack
from cpml_uti.ledger.state import STANDINGS, TradeState
from cpml_uti.ledger.stores.base import Fill, MissingLedger, Store, leave_empty
from cpml_uti.ledger.stores.opening import Readable, open_store
from cpml_uti.ledger.stores.schema import FORMAT_VERSION
from cpml_uti.ledger.stores.sqlite import SqliteStore
from cpml_uti.model.findings import PathLike, SetupError, advised, warning
from cpml_uti.options import keywords
from cpml_uti.options.option import OpenLedger
from cpml_uti.options.settings import Settings
from cpml_uti.parties.party_list import Parties, PartyLists

# The methods import what they need, since `stamp` must start fast and needs none of it.
if TYPE_CHECKING:
    from cpml_uti.ledger.queries.views import LedgerEvent, LedgerTrade
    from cpml_uti.ledger.transfer.report import LedgerReport
    from cpml_uti.operations.admin.mend import Mending, MendRecord


class Ledger(OpenLedger):
    """A SQLite file or a `postgresql://` URL. A missing one is made only if `create` is true.

    Threads may share one. Close it, or use it in a `with` block.
    """

    def __init__(self, location: PathLike, *, create: bool = False) -> None:
        self._open(os.fspath(location), leave_empty if create else None)

    def _open(self, place: str, fill: Fill | None) -> None:
        # The default ledger holds only Test trades, and may be deleted at will.
        self._attach(open_store(place, fill, has_mark=place != default_location()))

    def _attach(self, store: Store) -> None:
        self._store, self._readable = store, Readable(store)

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
        is_old = self._store.present_format() < FORMAT_VERSION
        if is_old:
            self._store.exclusively(lambda: None)  # a writer upgrades before all else
        return is_old

    def rebuild(self) -> int:
        """Make the table of present states anew from the events. Gives the number of trades."""
        from cpml_uti.ledger.states_table import rebuild

        def work() -> int:
            self._store.prepare_to_change_tables()
            return rebuild(self._store)

        return self._store.exclusively(work)

    def resume(self, *, reason: str, **options: Unpack[keywords.Resume]) -> "LedgerReport":
        """After a restore: check the ledger, bring back the lost events, and issue again."""
        from cpml_uti.operations.admin.transfer import resume

        return resume(self, reason, Settings.of("ledger resume", keywords.Resume, options))

    def close(self) -> None:
        self._store.close()
        self._readable.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def show(
        self, identifier: str, *, limit: int | None = None, parties: PartyLists = None
    ) -> "list[LedgerTrade]":
        """The trades that have or had this UTI, DocumentID or trade ID, each with its history."""
        from cpml_uti.ledger.queries.trades import named_by
        from cpml_uti.ledger.queries.views import shown_in_full

        store = self._readable()
        found, known = named_by(store, identifier), Parties.of(parties)
        return [shown_in_full(trade, known, store) for trade in found[: _checked(limit)]]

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
        search: str | None = None,
    ) -> "Iterator[LedgerTrade]":
        """The trades that pass every filter, oldest first, read as they are iterated.

        The days are trade dates, and count themselves. `parties` gives the party's other codes.
        `after` is the `number` of the last trade that an earlier call gave. `search` is a UTI, an
        ID, a party's code or part of its name, case and spaces aside.
        """
        from cpml_uti.ledger.queries import arguments, trades
        from cpml_uti.ledger.queries.views import view_of

        known = Parties.of(parties)
        wanted = trades.Filter(
            arguments.days_of(date, since, until),
            arguments.codes_of(party, known),
            arguments.chosen("standing", standing, STANDINGS),
            clones,
            search or "",
        )
        found = trades.listed(self._readable(), wanted, known, after, newest_first)
        return (view_of(trade, known) for trade in islice(found, _checked(limit)))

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
        trail = audit_trail(self, since=since, until=until, run=run, account=account)
        return (event for _, event in islice(trail, _checked(limit)))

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
        return list(mending.void(identifiers, runs, unused))

    def agreed(
        self,
        identifiers: str | Collection[str],
        *,
        reason: str,
        scheme: str | None = None,
        **options: Unpack[keywords.Mend],
    ) -> "list[MendRecord]":
        """Record that the other side has these trades' UTIs, or, if one is refused, none."""
        return list(self._mending("agreed", reason, scheme, options).agreed(identifiers))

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

    def dismiss(
        self,
        identifiers: str | Collection[str] = (),
        *,
        kind: str,
        reason: str,
        before: Day | str | None = None,
        scheme: str | None = None,
        **options: Unpack[keywords.Dismiss],
    ) -> "list[MendRecord]":
        """Close the work of one kind: that of these IDs, or all from `before` a trade date.

        If one ID is refused, nothing is closed. New evidence opens an item again.
        """
        from cpml_uti.operations.admin.dismiss import Dismissing

        return list(Dismissing(self, reason, scheme, **options).dismiss(kind, identifiers, before))

    def _mending(
        self, name: str, reason: str, scheme: str | None, options: Mapping[str, object]
    ) -> "Mending":
        from cpml_uti.operations.admin.mend import Mending

        return Mending(self, f"ledger {name}", reason, scheme, **options)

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
        from cpml_uti.ledger.transfer.check import check

        report = check(self._store, self._readable)
        try:
            if report.ok:
                self._store.refuse_if_gone_back()
        except GoneBack as stop:  # only a warning, since a backup that is being tried is sound
            report.findings.append(advised(warning("event-missing", stop.statement), *stop.advice))
        return report


LedgerLike: TypeAlias = OpenLedger | PathLike


def reading(ledger: Ledger) -> Store:
    return ledger._readable()


@contextmanager
def writing(ledger: Ledger, dry_run: bool) -> Iterator[Store]:
    """The store to change, within its `exclusively`. A dry run's keeps the changes to itself."""
    if dry_run:
        from cpml_uti.ledger.stores.rehearsal import Rehearsal

        with closing(Rehearsal(reading(ledger))) as rehearsal:
            yield rehearsal
    else:
        yield ledger._store


def audit_trail(
    ledger: Ledger,
    *,
    since: Day | str | None = None,
    until: Day | str | None = None,
    run: str | None = None,
    account: str | None = None,
    newest_first: bool = False,
    after: int | None = None,
) -> "Iterator[tuple[int, LedgerEvent]]":
    """As `Ledger.events`, each with the cursor that `after` takes."""
    from cpml_uti.ledger.queries.audit import events_of, selection_of

    store = reading(ledger)
    selection = selection_of(store, since, until, run, account)
    return events_of(store, selection.pages(store, after, newest_first))


def find(ledger: Ledger, claim: Claim, parties: Parties) -> TradeState | None:
    """The trade that the claim's IDs name. Raises Refused if they name several."""
    return loading.find(reading(ledger), claim, parties)


def probe(ledger: Ledger) -> None:
    """Raises the LedgerError that issuing would, and records nothing."""
    ledger._store.probe()
    ledger._store.refuse_if_gone_back()


def interrupt(ledger: Ledger) -> None:
    """End every wait for it, now and later. Any thread may call this."""
    ledger._store.waits.are_called_off = True


def _checked(limit: int | None) -> int | None:
    if limit is not None and limit < 0:
        raise SetupError("must be 0 or more.", setting="limit")
    return limit and min(limit, sys.maxsize)


def scratch_ledger() -> Ledger:
    """An empty ledger that goes when it is closed."""
    ledger = Ledger.__new__(Ledger)
    ledger._attach(SqliteStore(None))
    return ledger


def filled_ledger(location: PathLike, fill: Fill) -> Ledger:
    """Makes it, unless another process is first. Then `fill` is not called."""
    ledger = Ledger.__new__(Ledger)
    ledger._open(os.fspath(location), fill)
    return ledger


def default_ledger(*, create: bool) -> Ledger:
    """Until the first Test document makes it, an empty one stands in its place."""
    try:
        return Ledger(default_location(), create=create)
    except MissingLedger:
        return scratch_ledger()


@contextmanager
def opened(ledger: LedgerLike) -> Iterator[Ledger]:
    """The ledger that a caller named, which must exist. It closes only what it opened."""
    if isinstance(ledger, OpenLedger):
        yield cast(Ledger, ledger)
    else:
        with Ledger(ledger) as own:
            yield own


def default_location() -> str:
    """The ledger that serves Test documents where none is named."""
    import platformdirs

    return os.path.join(platformdirs.user_data_dir("cpml-uti", appauthor=False), "test-ledger.db")
