"""`share`: for each counterparty, a table of the UTIs that it has not been told."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import partial
from hashlib import file_digest
from typing import IO, Unpack

from cpml_uti.delivery import files, free_names, system
from cpml_uti.delivery.batch import kept_on_error
from cpml_uti.inputs.table import uti_list
from cpml_uti.ledger import messages
from cpml_uti.ledger.commit import Draft, Run
from cpml_uti.ledger.events import Happened
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.likeness import terms_of
from cpml_uti.ledger.queries import sharing
from cpml_uti.ledger.queries.arguments import codes_of, codes_of_senders
from cpml_uti.ledger.state import Change, TradeState
from cpml_uti.ledger.stores.base import Keys, Store
from cpml_uti.model.findings import (
    Advice,
    Finding,
    PathLike,
    SetupError,
    advised,
    error,
    quoted,
    reason,
)
from cpml_uti.model.records import Record, Status
from cpml_uti.operations.admin.ledger import Ledger, reading, writing
from cpml_uti.operations.exchange.common import first_day, named_ledger
from cpml_uti.operations.held_records import HeldRecords
from cpml_uti.options import keywords
from cpml_uti.options.settings import Settings
from cpml_uti.parties.party_list import Parties
from cpml_uti.reports import tables
from cpml_uti.schemes.registry import scheme_named
from cpml_uti.schemes.uti_forms import fault_in_uti
from cpml_uti.sheets.delimited import CsvStyle

FORMATS = ("csv", "xlsx")
_UNSAFE_IN_A_NAME = re.compile("[^A-Za-z0-9.-]|^[.-]")
_LONGEST_CODE = 40


@dataclass(slots=True, kw_only=True)
class ShareRecord(Record):
    """One listed trade. `output` is its table, and `trade` its number in the ledger."""

    counterparty: str
    counterparty_name: str | None
    trade: int
    trade_id: str | None
    their_trade_id: str | None
    sender: str | None = None
    """The party in whose book the trade is."""
    run: str | None = None


class UtiList:
    """One table from an entity of ours to a counterparty. `records` also has those left out."""

    def __init__(self, to: sharing.Addressed, parties: Parties, names_entity: bool) -> None:
        self.party, self.scheme, self.entity = to
        self.party_name, self._names_entity = parties.name(to.party), names_entity
        self.records = HeldRecords[ShareRecord]()
        self.listed = self.failed = self.state = 0

    def fill(self, store: Store, keys: list[int], since: str, again: bool) -> None:
        self.records.close()
        self.records, self.listed, self.failed = HeldRecords[ShareRecord](), 0, 0
        self.refill = partial(self.fill, store, keys, since, again)
        self.state = store.last_seq()
        for trades in sharing.to_list(store, keys, since, again):
            self._add(trades)

    def close(self) -> None:
        self.records.close()

    def _add(self, trades: Sequence[TradeState]) -> None:
        page = list(map(self._record, trades))
        self.records.add(page)
        listed = sum(record.ok for record in page)
        self.listed, self.failed = self.listed + listed, self.failed + len(page) - listed

    def _record(self, trade: TradeState) -> ShareRecord:
        faults = list(_faults(trade))
        return ShareRecord(
            source=None,
            status=Status.FAILED if faults else Status.SHARED,
            scheme=trade.scheme,
            uti=trade.uti,
            document_id=trade.document_id,
            key=terms_of(trade.latest) or None,
            findings=faults,
            counterparty=self.party,
            counterparty_name=self.party_name,
            trade=trade.number,
            trade_id=trade.trade_id,
            their_trade_id=trade.their_trade_id,
            sender=trade.book.owner.lei,
        )

    def file_name(self, table_format: str) -> str:
        codes = [self.party, "from", self.entity] if self._names_entity else [self.party]
        code = "-".join(_UNSAFE_IN_A_NAME.sub("_", one[:_LONGEST_CODE]) for one in codes)
        return f"{code}-{self.scheme}-{datetime.now(UTC):%Y-%m-%d}.{table_format}"

    def write(self, file: IO[bytes], table_format: str) -> None:
        scheme = scheme_named(self.scheme)
        header = uti_list.header_of(scheme)
        layout = None if table_format == "xlsx" else CsvStyle()
        with tables.table_writer(file, layout, header=header) as write:
            write([header])
            for page in self.records.pages():
                rows = (
                    uti_list.Listed(
                        one.uti or "",
                        one.trade_id,
                        one.their_trade_id,
                        one.key or {},
                        one.sender or "",
                    )
                    for one in page
                    if one.ok
                )
                write(uti_list.cells_of(row, scheme) for row in rows)

    def mark(self, ledger: Ledger, run: Run, digest: str, publish: Callable[[], str]) -> bool:
        """Unless a trade has changed since it was listed. Then the table is filled anew.

        `publish` gives the table's name, which the history keeps with its digest. It is called
        while nobody else can write, so that no UTI leaves which has just been freed.
        """

        def work(store: Store) -> bool:
            changed = sharing.changed_after(store, self.state)
            if changed and any(record.trade in changed for record in self.records):
                return False
            name = publish()
            for page in self.records.pages():
                numbers = [record.trade for record in page if record.ok]
                draft = Draft(KnownTrades(store.related(Keys(trades=numbers))), store.last_seq())
                for trade in map(draft.known.by_number.__getitem__, numbers):
                    listing = trade.exchange(digest, name)
                    draft.record(Change(trade, Happened.SHARED, trade.uti, listing), run)
                draft.append_to(store)
            return True

        with writing(ledger, dry_run=False) as store:
            is_marked = store.exclusively(partial(work, store))
        if not is_marked:
            self.refill()
        return is_marked


def _faults(trade: TradeState) -> Iterator[Finding]:
    if fault_in_uti(trade.uti, trade.scheme):
        yield messages.stand_in(trade)
    if trade.latest and not trade.has_latest_pair_of(trade.latest):
        message = f"The terms of {trade.label} still name its former counterparty."
        advice = Advice("{} with its corrected document, and share again.", command="stamp")
        yield advised(error("party-changed", message), advice)


def share(
    out: PathLike,
    *,
    format: str = "csv",
    since: date | str | None = None,
    again: bool = False,
    **options: Unpack[keywords.Share],
) -> list[ShareRecord]:
    """Write the tables into the folder `out`, and give a record for each trade in them.

    `since` leaves out older trades. `again` also takes those that were listed before. No file is
    overwritten, and a trade is marked only once its file is safe.
    """
    settings = Settings.of("share", keywords.Share, options)
    with kept_on_error(list[ShareRecord]()) as records, named_ledger(settings) as ledger:
        records += shared(ledger, settings, out, format, since, again)
    return records


def shared(
    ledger: Ledger,
    settings: Settings,
    out: PathLike,
    table_format: str,
    since: date | str | None,
    again: bool,
) -> Iterator[ShareRecord]:
    """As `share`, a table at a time."""
    if table_format not in FORMATS:
        raise SetupError(f"takes csv or xlsx, not {quoted(table_format)}.", setting="format")
    run, folder = Run.of(settings), os.fspath(out)
    if not folder or (os.path.exists(folder) and not os.path.isdir(folder)):
        raise SetupError(f"takes a folder, and {quoted(folder)} is none.", setting="out")
    for table in lists_of(ledger, settings, since, again):
        with closing(table):
            if table.listed and not settings.dry_run:
                yield from _delivered(ledger, table, folder, table_format, run)
            else:
                yield from table.records


def lists_of(
    ledger: Ledger, settings: Settings, since: date | str | None, again: bool
) -> Iterator[UtiList]:
    """It changes nothing. The caller closes each list."""
    store, parties = reading(ledger), settings.parties
    store.refuse_if_gone_back()  # it may hold UTIs that were replaced since
    first, senders = first_day(since), codes_of_senders(settings.sender, parties)
    tables = sharing.tables(store, parties, codes_of(settings.party, parties))
    entities = Counter((to.party, to.scheme) for to in tables)
    for to, keys in tables.items():
        if not senders or to.entity in senders:
            table = UtiList(to, parties, entities[to.party, to.scheme] > 1)
            table.fill(store, keys, first, again)
            if table.listed or table.failed:
                yield table
            else:
                table.close()


def _delivered(
    ledger: Ledger, table: UtiList, folder: str, table_format: str, run: Run
) -> Iterator[ShareRecord]:
    wanted, path, faults = os.path.join(folder, table.file_name(table_format)), None, []
    try:
        while table.listed and not path:
            path = _saved(ledger, table, table_format, wanted, run)
    except OSError as problem:
        message = f"{wanted} cannot be written: {reason(problem)}. Mend that, and share again."
        faults.append(error("unwritable", message))
    for record in table.records:
        if record.ok and faults:
            record.status, record.findings = Status.FAILED, [*faults]
        elif record.ok:
            record.output, record.run = path, run.id
        yield record


def _saved(ledger: Ledger, table: UtiList, table_format: str, wanted: str, run: Run) -> str | None:
    """Its path, which is the first free one. None if it has to be written again."""
    folder, name = os.path.split(wanted)
    draft = os.path.join(folder, f".{name}{files.DRAFT}")
    os.makedirs(folder, exist_ok=True)
    placed: list[str] = []

    def publish() -> str:
        if not placed:  # a transaction may be run again
            placed.append(free_names.place(draft, wanted))
            system.sync(folder)
        return os.path.basename(placed[0])

    with system.holding(folder):
        try:
            files.discard(draft)
            with open(draft, "xb+") as file:
                table.write(file, table_format)
                file.seek(0)
                digest = file_digest(file, "sha256").hexdigest()
            system.sync(draft)
            if table.mark(ledger, run, digest, publish):
                return placed.pop()
            return None
        finally:
            for left in (draft, *placed):
                files.discard(left)
