"""`share`: for each counterparty, a table of the UTIs that it has not been told."""

import os
import re
from collections.abc import Iterator, Sequence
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
from cpml_uti.ledger.queries.arguments import codes_of
from cpml_uti.ledger.state import Change, TradeState
from cpml_uti.ledger.stores.base import Keys, Store
from cpml_uti.model.findings import PathLike, SetupError, error, quoted, reason
from cpml_uti.model.records import Record, Status
from cpml_uti.operations.admin.ledger import Ledger, reading, writing
from cpml_uti.operations.exchange.common import first_day, named_ledger
from cpml_uti.operations.held_records import HeldRecords
from cpml_uti.options import keywords
from cpml_uti.options.settings import Settings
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
    """One counterparty's table for one scheme. `records` also has the trades that it leaves out."""

    def __init__(self, party: str, name: str | None, scheme: str) -> None:
        self.party, self.party_name, self.scheme = party, name, scheme
        self.records = HeldRecords[ShareRecord]()
        self.listed = self.failed = 0

    def add(self, trades: Sequence[TradeState]) -> None:
        page = list(map(self._record, trades))
        self.records.add(page)
        listed = sum(record.ok for record in page)
        self.listed, self.failed = self.listed + listed, self.failed + len(page) - listed

    def _record(self, trade: TradeState) -> ShareRecord:
        is_stand_in = fault_in_uti(trade.uti, trade.scheme)
        return ShareRecord(
            source=None,
            status=Status.FAILED if is_stand_in else Status.SHARED,
            scheme=trade.scheme,
            uti=trade.uti,
            document_id=trade.document_id,
            key=terms_of(trade.latest) or None,
            findings=[messages.stand_in(trade)] if is_stand_in else [],
            counterparty=self.party,
            counterparty_name=self.party_name,
            trade=trade.number,
            trade_id=trade.trade_id,
            their_trade_id=trade.their_trade_id,
            sender=trade.book.owner.lei,
        )

    def file_name(self, table_format: str) -> str:
        code = _UNSAFE_IN_A_NAME.sub("_", self.party[:_LONGEST_CODE])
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

    def mark(self, ledger: Ledger, run: Run, name: str, digest: str) -> None:
        """The history keeps the table's name and digest, by which `agree` knows our own list."""

        def work(store: Store) -> None:
            for page in self.records.pages():
                utis = {record.trade: record.uti for record in page if record.ok}
                draft = Draft(KnownTrades(store.related(Keys(trades=utis))), store.last_seq())
                for number, uti in utis.items():
                    trade = draft.known.by_number[number]
                    # One that got another UTI meanwhile has yet to be listed under that.
                    if trade.uti == uti:
                        listing = trade.exchange(digest, name)
                        draft.record(Change(trade, Happened.SHARED, trade.uti, listing), run)
                draft.append_to(store)

        with writing(ledger, dry_run=False) as store:
            store.exclusively(partial(work, store))


def share(
    out: PathLike,
    *,
    format: str = "csv",
    since: date | str | None = None,
    again: bool = False,
    **options: Unpack[keywords.Share],
) -> list[ShareRecord]:
    """Write the tables into the folder `out`, and give a record for each trade in them.

    `since` is the first trade date: by default, 30 days ago. `again` also takes the trades that
    were listed before. No file is overwritten, and a trade is marked only once its file is safe.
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
        with closing(table.records):
            if table.listed and not settings.dry_run:
                yield from _delivered(ledger, table, folder, table_format, run)
            else:
                yield from table.records


def lists_of(
    ledger: Ledger, settings: Settings, since: date | str | None, again: bool
) -> Iterator[UtiList]:
    """It changes nothing. The caller closes each list's records."""
    store, parties = reading(ledger), settings.parties
    store.refuse_if_gone_back()  # it may hold UTIs that were replaced since
    first, codes = first_day(since, datetime.now(UTC).date()), codes_of(settings.party, parties)
    for (party, scheme), keys in sharing.readers(store, parties, codes).items():
        table = UtiList(party, parties.name(party), scheme)
        for trades in sharing.to_list(store, keys, first, again):
            table.add(trades)
        if table.listed or table.failed:
            yield table
        else:
            table.records.close()


def _delivered(
    ledger: Ledger, table: UtiList, folder: str, table_format: str, run: Run
) -> Iterator[ShareRecord]:
    wanted, path, faults = os.path.join(folder, table.file_name(table_format)), None, []
    try:
        path, digest = _saved(table, table_format, wanted)
    except OSError as problem:
        message = f"{wanted} cannot be written: {reason(problem)}. Mend that, and share again."
        faults.append(error("unwritable", message))
    else:
        table.mark(ledger, run, os.path.basename(path), digest)
    for record in table.records:
        if record.ok and faults:
            record.status, record.findings = Status.FAILED, [*faults]
        elif record.ok:
            record.output, record.run = path, run.id
        yield record


def _saved(table: UtiList, table_format: str, wanted: str) -> tuple[str, str]:
    """Its path, which is the first free one, and its SHA-256. It is then safe on the disk."""
    folder, name = os.path.split(wanted)
    draft = os.path.join(folder, f".{name}{files.DRAFT}")
    os.makedirs(folder, exist_ok=True)
    with system.holding(folder):
        try:
            files.discard(draft)
            with open(draft, "xb+") as file:
                table.write(file, table_format)
                file.seek(0)
                digest = file_digest(file, "sha256").hexdigest()
            system.sync(draft)
            path = free_names.place(draft, wanted)
        except BaseException:
            files.discard(draft)
            raise
    system.sync(folder)
    return path, digest
