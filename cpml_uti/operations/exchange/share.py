"""`share`: for each counterparty, a table of the UTIs that it has not been told."""

import io
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from hashlib import sha256
from typing import Unpack

from cpml_uti.delivery import files, free_names, system
from cpml_uti.inputs.table import uti_list
from cpml_uti.ledger import messages
from cpml_uti.ledger.history import Trade, Trades
from cpml_uti.ledger.likeness import terms_of
from cpml_uti.ledger.stores.base import Keys, Store
from cpml_uti.ledger.work import trade_date_of
from cpml_uti.ledger.writing import Run, Writing
from cpml_uti.model.findings import PathLike, SetupError, error, quoted, reason
from cpml_uti.model.records import Record, Status
from cpml_uti.model.trade import EXCHANGE
from cpml_uti.operations.admin.ledger import Ledger, exclusively, reading
from cpml_uti.operations.exchange.common import (
    first_day,
    named_ledger,
    party_codes,
    trades_numbered,
)
from cpml_uti.options import keywords
from cpml_uti.options.settings import Settings
from cpml_uti.reports import tables
from cpml_uti.schemes.registry import scheme_named
from cpml_uti.schemes.uti_forms import fault_in_uti
from cpml_uti.sheets.delimited import Layout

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
    run: str | None = None


@dataclass
class UtiList:
    """One counterparty's table for one scheme. `records` also has the trades that it leaves out."""

    party: str
    scheme: str
    records: list[ShareRecord] = field(default_factory=list)

    @property
    def listed(self) -> list[ShareRecord]:
        return [record for record in self.records if record.ok]

    def file_name(self, table_format: str) -> str:
        code = _UNSAFE_IN_A_NAME.sub("_", self.party[:_LONGEST_CODE])
        return f"{code}-{self.scheme}-{datetime.now(UTC):%Y-%m-%d}.{table_format}"

    def content(self, table_format: str) -> bytes:
        scheme, file = scheme_named(self.scheme), io.BytesIO()
        header = uti_list.header_of(scheme)
        layout = None if table_format == "xlsx" else Layout()
        rows = (
            uti_list.Listed(one.uti or "", one.trade_id, one.their_trade_id, one.key or {})
            for one in self.listed
        )
        with tables.table_writer(file, layout, header=header) as write:
            write([header])
            write(uti_list.cells_of(row, scheme) for row in rows)
        return file.getvalue()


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
    if format not in FORMATS:
        raise SetupError(f"--format takes csv or xlsx, not {quoted(format)}.")
    run, folder = Run.of(settings), os.fspath(out)
    if not folder or (os.path.exists(folder) and not os.path.isdir(folder)):
        raise SetupError(f"--out takes a folder, and {quoted(folder)} is none.")
    with named_ledger(settings) as ledger:
        lists = lists_of(ledger, settings, since, again)
        for one in lists:
            if one.listed and not settings.dry_run:
                _deliver(ledger, one, folder, format, run)
    return [record for one in lists for record in one.records]


def lists_of(
    ledger: Ledger, settings: Settings, since: date | str | None, again: bool
) -> list[UtiList]:
    """It changes nothing."""
    lists: dict[tuple[str, str], UtiList] = {}
    for trade, party in _to_list(ledger, settings, since, again):
        key, latest = (party, trade.first.scheme), trade.summary.latest
        is_stand_in = fault_in_uti(trade.uti)
        record = ShareRecord(
            source=None,
            status=Status.FAILED if is_stand_in else Status.SHARED,
            scheme=trade.first.scheme,
            uti=trade.uti,
            document_id=trade.document_id,
            key=(terms_of(latest) or None) if latest else None,
            findings=[messages.stand_in(trade)] if is_stand_in else [],
            counterparty=party,
            counterparty_name=settings.parties.name(party),
            trade=trade.number,
            trade_id=trade.trade_id,
            their_trade_id=trade.summary.their_trade_id,
        )
        lists.setdefault(key, UtiList(*key)).records.append(record)
    return [lists[key] for key in sorted(lists)]


def _to_list(
    ledger: Ledger, settings: Settings, since: date | str | None, again: bool
) -> Iterator[tuple[Trade, str]]:
    first, codes = first_day(since, datetime.now(UTC).date()), party_codes(settings.party, settings)
    for trade in trades_numbered(ledger, reading(ledger, lambda store: store.dated(first))):
        if (
            trade.first.usage == "Live"
            and trade.uti
            and (again or not trade.summary.is_listed)
            and not (trade.is_void or trade.is_cancelled)
            and (trade_date_of(trade) or "") >= first
            and (party := trade.counterparty(settings.parties))
            and (not codes or party in codes)
        ):
            yield trade, party


def _deliver(ledger: Ledger, table: UtiList, folder: str, table_format: str, run: Run) -> None:
    content, wanted = (
        table.content(table_format),
        os.path.join(folder, table.file_name(table_format)),
    )
    try:
        path = _saved(content, wanted)
    except OSError as problem:
        message = f"{wanted} cannot be written: {reason(problem)}. Mend that, and share again."
        for record in table.listed:
            record.status, record.findings = Status.FAILED, [error("unwritable", message)]
        return
    mark_listed(ledger, table.listed, run, os.path.basename(path), content)
    for record in table.listed:
        record.output = path


def _saved(content: bytes, wanted: str) -> str:
    """On the disk, under the first free name."""
    folder, name = os.path.split(wanted)
    draft = os.path.join(folder, f".{name}{files.DRAFT}")
    os.makedirs(folder, exist_ok=True)
    with system.holding(folder):
        try:
            files.write_draft(draft, content)
            system.sync(draft)
            path = free_names.place(draft, wanted)
        except BaseException:
            files.discard(draft)
            raise
    system.sync(folder)
    return path


def mark_listed(
    ledger: Ledger, records: Sequence[ShareRecord], run: Run, name: str, content: bytes
) -> None:
    """The history keeps the table's name and digest, by which `agree` knows our own list."""
    digest = sha256(content).hexdigest()

    def work(store: Store) -> None:
        trades = Trades(store.related(Keys(trades=[record.trade for record in records])))
        writing = Writing(store, trades, run)
        for record in records:
            trade = trades.by_first_seq[record.trade]
            # One that got another UTI meanwhile has yet to be listed under that.
            if trade.uti == record.uti:
                facts = trade.about(EXCHANGE, detail=name, sha256=digest)
                writing.record(trade, "shared", trade.uti, facts)
        writing.store()

    exclusively(ledger, work)
    for record in records:
        record.run = run.id
