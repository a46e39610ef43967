"""A counterparty's files as entries. The content tells a table from a document."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from hashlib import file_digest, sha256
from typing import IO, NamedTuple

from cpml_uti.delivery.inputs import Input, Inputs, Sources, each_source
from cpml_uti.inputs.base import Content
from cpml_uti.inputs.detect import TELLING_BYTES, tables_in
from cpml_uti.inputs.table.rows import layout_from
from cpml_uti.inputs.table.their_recap import TheirRecap, is_recap
from cpml_uti.inputs.table.trades import fields_of
from cpml_uti.inputs.table.uti_list import TheirTable, fitted, has_columns_of, scheme_of
from cpml_uti.ledger.entries import Entry
from cpml_uti.ledger.events import LONGEST_ID, is_storable
from cpml_uti.ledger.main_terms import second_of_day
from cpml_uti.ledger.queries.arguments import codes_of
from cpml_uti.model.findings import (
    Finding,
    Refused,
    error,
    has_error,
    quoted,
)
from cpml_uti.model.main_terms import TradeTerms
from cpml_uti.model.records import Status
from cpml_uti.model.trade import ERROR, REMIT, ROW, TradeInput, Wanted
from cpml_uti.operations.exchange.agree.records import AgreeRecord
from cpml_uti.operations.reader import Reader
from cpml_uti.options.layouts import TableLayout, layout_named
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.registry import scheme_named, schemes_with_form_of
from cpml_uti.schemes.uti_forms import fault_in_uti
from cpml_uti.sheets.source import head


class TheirRecord(NamedTuple):
    """A record, and unless that has failed already, what it is to be decided from."""

    record: AgreeRecord
    entry: Entry | None = None
    theirs: TradeInput | None = None
    document: Input | None = None


def inputs_of(sources: Sources, max_size: int) -> Iterator[Input]:
    """A folder stands for its documents, and the tables directly in it."""
    for source in each_source(sources):
        tables = [] if isinstance(source, bytes) or not os.path.isdir(source) else tables_in(source)
        yield from Inputs(tables, max_size)
        yield from (item for item in Inputs(source, max_size) if not (tables and item.refusal))


def read(reader: Reader, item: Input) -> list[TheirRecord]:
    whole = AgreeRecord(source=item.name, status=Status.FAILED)
    try:
        with item.open() as file:
            if reader.is_table(item.name, head(file, TELLING_BYTES)):
                return list(_rows(reader, item, file))
            if item.data is None and not os.path.isfile(item.name):  # a pipe can be read only once
                item = item._replace(data=file.read())
    except Refused as refusal:
        whole.findings += refusal.findings
        return [TheirRecord(whole)]
    return _trades(reader, item)


def _rows(reader: Reader, item: Input, file: IO[bytes]) -> Iterator[TheirRecord]:
    digest = file_digest(file, "sha256").hexdigest()  # type: ignore[call-overload]
    settings = reader.settings
    codes = sorted(codes_of(settings.party, settings.parties))
    listed = layout_named(settings.layout or settings.parties.layout(*codes), settings.layouts)
    own = settings.columns or {}
    layout = layout_from(settings, replace(listed, columns={**listed.columns, **own}))
    settings = replace(settings, scheme=_scheme_of(file, layout, settings.scheme))
    scheme = scheme_named(settings.scheme)
    table: TheirRecap | TheirTable
    if is_recap(file, layout, scheme):
        table = TheirRecap(file, fitted(layout, file, TheirRecap.fields(), own), settings)
        yield from _recap_rows(reader, item, table, digest)
    else:
        layout = fitted(layout, file, (*fields_of(scheme), *TheirTable.more_fields), own)
        table = TheirTable(file, settings, layout)
        yield from _key_rows(reader, item, table, digest)
    for note in table.notes():
        record = AgreeRecord(source=item.name, status=Status.SKIPPED, row=note.line)
        yield TheirRecord(replace(record, findings=[note]))


def _key_rows(reader: Reader, item: Input, table: TheirTable, digest: str) -> Iterator[TheirRecord]:
    stated = [name for name in table.scheme.key_fields if name in table.names]
    has_all = not table.scheme.blank_fields(stated)
    for trade in table.trades():
        record = AgreeRecord(source=item.name, status=Status.FAILED, row=int(trade.record or 0))
        # A row with a UTI needs no terms, but those that it has must be readable.
        faults = [found for found in trade.obstacles if found.code != "missing-field"]
        remarks = [found for found in trade.findings if found.severity != "note"]  # on hashing
        if found := [*remarks, *faults, *_faults(trade)]:
            record.findings = reader.graded([table.placed(one, trade) for one in found])
        terms = {n: trade.fields[n] for n in stated if trade.hash or trade.fields[n]}
        yield _read(record, trade, terms, has_all, digest, reader.settings.parties)


def _recap_rows(
    reader: Reader, item: Input, table: TheirRecap, digest: str
) -> Iterator[TheirRecord]:
    said_once = table.not_compared()
    for trade in table.trades():
        record = AgreeRecord(source=item.name, status=Status.FAILED, row=int(trade.record or 0))
        faults = [table.placed(one, trade) for one in _faults(trade)]
        record.findings, said_once = reader.graded([*said_once, *trade.findings, *faults]), []
        yield _read(record, trade, {}, False, digest, reader.settings.parties)


def _scheme_of(file: IO[bytes], layout: TableLayout, usual: str) -> str:
    """The one in the settings if the table has its columns, else as `verify` chooses."""

    def suits(uti: str) -> list[str]:
        by_form = schemes_with_form_of(uti)
        return [usual] if usual in by_form or not by_form else by_form

    if scheme_named(usual).is_hashed and has_columns_of(file, scheme_named(usual), layout):
        return usual
    return scheme_of(file, layout, suits) or usual


def _trades(reader: Reader, item: Input) -> list[TheirRecord]:
    kept = item
    with suppress(Refused):  # the reader says so
        item = item._replace(data=item.read(reader.settings.max_size))
    digest, found = sha256(item.data or b"").hexdigest(), {}

    def fill(record: AgreeRecord, trade: TradeInput, _: Content) -> None:
        if trade.uti_fault:
            raise Refused(trade.uti_fault)
        record.findings += _faults(trade)
        if trade.action == ERROR:
            message = "This is an error report, so its UTI is one that they have withdrawn."
            raise Refused(error("no-uti", f"{message} Ask for their new report."))
        if trade.channel == REMIT and not trade.is_new:
            trade.key = trade.key_data = trade.hash = None  # its terms are an event's
        trade.references = frozenset()  # a broker's, here
        terms = {name: trade.fields[name] for name in trade.key or () if name in trade.fields}
        read = _read(record, trade, terms, True, digest, reader.settings.parties)
        found[id(record)] = read._replace(document=kept)

    records = reader.records(item, AgreeRecord, Wanted(identity=True), fill)
    return [found.get(id(record)) or TheirRecord(record) for record in records]


def _faults(trade: TradeInput) -> Iterator[Finding]:
    if not trade.uti:
        if not any(found.path == "uti" for found in trade.findings):
            yield error("no-uti", "They give no UTI for this trade. Ask for it.", path="uti")
    elif not trade.is_execution and (fault := fault_in_uti(trade.uti, trade.scheme)):
        yield error("bad-value", f"{fault}. Ask for the right UTI.", path="uti")
    for name, text in (("UTI", trade.uti), ("trade ID", trade.trade_id)):
        if text and (len(text) > LONGEST_ID or not is_storable(text)):
            problem = f"is over {LONGEST_ID} characters, or holds a byte that is no character"
            yield error("bad-value", f"The {name} {quoted(text)} {problem}. Correct it.")


def _read(
    record: AgreeRecord,
    trade: TradeInput,
    terms: dict[str, str],
    has_all: bool,
    digest: str,
    parties: Parties,
) -> TheirRecord:
    record.scheme, record.their_uti, record.their_trade_id = trade.scheme, trade.uti, trade.trade_id
    record.key, record.key_data, record.hash = trade.key, trade.key_data, trade.hash
    if not trade.uti or (record.findings and has_error(record.findings)):
        return TheirRecord(record)
    time = trade.time
    if trade.channel != ROW:
        time = second_of_day(terms.get("trade_date"), trade.amounts, trade.traded_at)
    entry = Entry(
        uti=trade.uti,
        scheme=trade.scheme,
        usage=trade.usage or "Live",
        hash=trade.hash,
        terms=terms,
        is_whole=has_all and trade.hash is not None,
        amounts=trade.amounts,
        recap=trade.terms.main if isinstance(trade.terms, TradeTerms) else None,
        time=time,
        our_id=min(trade.references, default=None),
        their_id=trade.trade_id,
        document_id=trade.document_id,
        sha256=digest,
        is_execution=trade.is_execution,
        parties=parties,
    )
    return TheirRecord(record, entry, trade)
