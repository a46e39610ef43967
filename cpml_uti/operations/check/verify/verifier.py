"""`verify`: each trade by its terms, under the right scheme, and then by the ledger."""

import os
from collections.abc import Generator, Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Unpack

from cpml_uti.delivery.batch import Batch, each
from cpml_uti.delivery.inputs import Input, Inputs, Source, Sources
from cpml_uti.delivery.listing import Listing, nothing_read
from cpml_uti.inputs.base import Content
from cpml_uti.inputs.detect import tables_in
from cpml_uti.inputs.table import values
from cpml_uti.inputs.table.rows import layout_from
from cpml_uti.inputs.table.senders import Senders
from cpml_uti.inputs.table.uti_list import UtiTable, scheme_of
from cpml_uti.ledger.claims import Claim, claim_of
from cpml_uti.ledger.state import TradeState
from cpml_uti.model.findings import Advice, Finding, Refused, SetupError, advised, warning
from cpml_uti.model.records import Status, for_file
from cpml_uti.model.trade import TradeInput, Wanted
from cpml_uti.operations.admin.ledger import Ledger, find, opened
from cpml_uti.operations.check.verify import forms
from cpml_uti.operations.check.verify.history import judged_by_ledger
from cpml_uti.operations.check.verify.verdict import VerifyRecord as VerifyRecord
from cpml_uti.operations.check.verify.verdict import judge
from cpml_uti.operations.reader import Reader, filled, other_uti_carried
from cpml_uti.options import keywords
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.base import Pasted
from cpml_uti.schemes.regimes import REMIT_SCHEME
from cpml_uti.schemes.registry import scheme_named, schemes_with_form_of

_UNKNOWN_TRADE = advised(
    warning(
        "unknown-trade",
        "The ledger does not know this trade, so the UTI was compared with its terms alone. Stamp "
        "it first.",
    ),
    Advice("If it is known by a trade ID in its DocumentID, {}.", "trade_id_from"),
)
_UNKNOWN_RECORD = warning("unknown-trade", _UNKNOWN_TRADE.statement)
_UNKNOWN_ROW = advised(
    warning("unknown-trade", "The ledger was not asked: it finds a row by sender and trade_id."),
    Advice("Add the column trade_id if it is missing, and {}.", "sender"),
)


def verify(
    source: Source, uti: str | None = None, **options: Unpack[keywords.Verify]
) -> VerifyRecord:
    """Check `uti`, or else the document's own. A ledger is only read, and never made.

    Without `scheme`, the scheme is the one under which the ledger holds the UTI, or its form's.
    """
    settings = Settings.of("verify", keywords.Verify, _stated(options), uti=uti)
    return verify_input(Reader.of(settings), Input.of(source))


def verify_input(reader: Reader, item: Input) -> VerifyRecord:
    with ExitStack() as stack:
        run = _Run(reader, stack)
        return for_file([run.concluded(one) for one in run.examine(item)])


def verify_all(sources: Sources, **options: Unpack[keywords.VerifyAll]) -> Batch[VerifyRecord]:
    """`verify` for files, folders and bytes, in order. With `table` they are tables of trades."""
    settings = Settings.of("verify", keywords.VerifyAll, _stated(options))
    reader, held = Reader.of(settings), ExitStack()
    inputs = Inputs(sources, settings.max_size)
    if settings.table:
        inputs.groups = list(_with_tables_listed(inputs))
    run = _Run(reader, held)  # now, to refuse a wrong ledger at once

    def records() -> Generator[VerifyRecord, None, None]:
        if settings.table:
            for item in inputs:
                yield from run.table(item)
            return
        with each(run.examine, inputs, settings.jobs) as batch:
            yield from map(run.concluded, batch)

    return Batch(records(), len(inputs), held)


def _with_tables_listed(inputs: Inputs) -> Iterator[Input | Listing]:
    for group in inputs.groups:
        if isinstance(group, Input):
            yield group
        elif tables := tables_in(group.prefix):
            yield from map(Input.of, tables)
        elif refusal := nothing_read(os.listdir(group.prefix), "named as a table"):
            yield Input(group.prefix, "", refusal=refusal)


def _stated(options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name != "scheme" or value}


class _Examined(NamedTuple):
    """What a trade says by itself. `record` has the verdict that holds without a ledger.

    `grounds` are the findings behind that verdict, which the ledger may overrule. `item` is the
    input, where the ledger may show that it belongs under another scheme.
    """

    record: VerifyRecord
    theirs: Pasted | None = None
    grounds: tuple[Finding, ...] = ()
    claim: Claim | None = None
    item: Input | None = None


class _Run:
    def __init__(self, reader: Reader, stack: ExitStack) -> None:
        settings = self._settings = reader.settings
        if settings.uti is not None and settings.table:
            raise SetupError(
                "is not for a table, whose column uti is checked. Leave it out.", setting="uti"
            )
        if settings.uti is not None and not scheme_named(Settings.scheme).pasted(settings.uti).tidy:
            raise SetupError(
                "is empty. Give a UTI, or leave it out to check the document's own.", setting="uti"
            )
        self._reader, self._ledger = reader, None
        if settings.ledger is not None:
            self._ledger = stack.enter_context(opened(settings.ledger))
        self._chooses = not settings.is_scheme_stated
        self.examine = partial(_examine_file, reader, self._ledger is not None, self._chooses)

    def concluded(self, examined: _Examined) -> VerifyRecord:
        try:
            trade = self._found(examined)
            if examined.item and self._ledger:
                examined, trade = self._as_the_ledger_has_it(examined, examined.item, trade)
        except Refused as refusal:
            examined.record.status, examined.record.causes = Status.FAILED, []
            examined.record.findings += refusal.findings
            return examined.record
        record, theirs, grounds, claim, _ = examined
        if trade and theirs:
            record.findings += judged_by_ledger(record, theirs, trade, grounds)
            return record
        record.findings += grounds
        if claim and record.status not in (Status.FAILED, Status.MISSING):
            record.findings.append(_UNKNOWN_TRADE if record.document_id else _UNKNOWN_RECORD)
        return record

    def _found(self, examined: _Examined) -> TradeState | None:
        ledger, claim = self._ledger, examined.claim
        return find(ledger, claim, self._settings.parties) if ledger and claim else None

    def _as_the_ledger_has_it(
        self, examined: _Examined, item: Input, trade: TradeState | None
    ) -> tuple[_Examined, TradeState | None]:
        written = examined.theirs.written if examined.theirs else ""
        if trade and trade.ever_had(written):
            return examined, trade
        held = _schemes_holding(self._ledger, written)
        if examined.record.scheme in held:
            return examined, trade
        # A UTI that is cut off, or another issuer's, says nothing of the scheme of its trade.
        guessed = [] if trade or forms.hashed_scheme_of(written) else [REMIT_SCHEME]
        for scheme in held or guessed:
            (other,) = _examine(_under(self._reader, scheme), True, item)
            if (its_trade := self._found(other)) or (held and other.record.key):
                return other, its_trade
        return examined, trade

    def table(self, item: Input) -> Iterator[VerifyRecord]:
        settings, layout = self._settings, layout_from(self._settings)
        whole = VerifyRecord(source=item.name, status=Status.FAILED, scheme=settings.scheme)
        try:
            with item.open() as file:
                if self._chooses:
                    whole.scheme = scheme_of(file, layout, self._schemes_for) or settings.scheme
                    settings = replace(settings, scheme=whole.scheme)
                table = UtiTable(file, settings, layout)
                has_ids = settings.ledger and "trade_id" in table.places
                senders = Senders(settings.senders if has_ids else (), settings.parties)
                is_empty = True
                for trade in table.trades():
                    is_empty = False
                    if senders:
                        trade.sender = trade.owner = senders.of(trade)
                        values.require_trade_id(trade)
                    yield self._row(settings, whole, trade, table)
                if not is_empty:
                    return
                whole.status = Status.SKIPPED
        except Refused as refusal:
            whole.findings += refusal.findings
        yield whole

    def _row(
        self, settings: Settings, whole: VerifyRecord, trade: TradeInput, table: UtiTable
    ) -> VerifyRecord:
        trade.findings = self._reader.graded([table.placed(one, trade) for one in trade.findings])
        trade.obstacles = [table.placed(one, trade) for one in trade.obstacles]
        has_ids = trade.sender is not None
        examined: list[_Examined] = []
        record = filled(whole, trade, Content(), partial(_fill, settings, has_ids, examined))
        record.row, record.record = int(trade.record or 0), None
        if examined:
            self.concluded(examined[0])
        if self._ledger and not has_ids and record.hash:
            record.findings.append(_UNKNOWN_ROW)
        return record

    def _schemes_for(self, uti: str) -> list[str]:
        return _schemes_holding(self._ledger, uti) or schemes_with_form_of(uti)


def _schemes_holding(ledger: Ledger | None, uti: str) -> list[str]:
    trades = ledger.show(uti) if ledger and uti else ()
    return [*{one.scheme: None for one in trades if uti in (one.uti, *one.former_utis)}]


def _under(reader: Reader, scheme: str) -> Reader:
    return reader._replace(settings=replace(reader.settings, scheme=scheme, is_scheme_stated=True))


def _examine_file(reader: Reader, with_claim: bool, chooses: bool, item: Input) -> list[_Examined]:
    """Everything that needs no ledger, so that it can run in a worker."""
    examined = _examine(reader, with_claim, item)
    record, theirs, *_ = examined[0]
    # A file of many trades has its own scheme.
    if not (chooses and theirs and theirs.tidy and record.record is None):
        return examined
    by_form = None if theirs.parts else forms.hashed_scheme_of(theirs.written)
    if by_form and by_form.name != record.scheme:
        examined = _examine(_under(reader, by_form.name), with_claim, item)
    return [examined[0]._replace(item=item)] if with_claim else examined


def _examine(reader: Reader, with_claim: bool, item: Input) -> list[_Examined]:
    examined: list[_Examined] = []
    fill = partial(_fill, reader.settings, with_claim, examined)
    records = reader.records(item, VerifyRecord, Wanted(identity=with_claim), fill)
    by_record = {id(one.record): one for one in examined}
    return [by_record.get(id(record)) or _Examined(record) for record in records]


def _fill(
    settings: Settings,
    with_claim: bool,
    examined: list[_Examined],
    record: VerifyRecord,
    trade: TradeInput,
    content: Content,
) -> None:
    given, record.trade_id = settings.uti, trade.trade_id
    if trade.uti_fault and not given:
        raise Refused(trade.uti_fault)
    theirs = scheme_named(trade.scheme).pasted(given or trade.uti or "")
    if theirs.tidy:
        record.uti = theirs.tidy if theirs.parts else theirs.written
    grounds = judge(record, trade, content, theirs, settings)
    if given and record.status == Status.MATCH:
        grounds += other_uti_carried(trade, theirs.tidy)
    claim = claim_of(trade, settings) if with_claim and not trade.is_skipped else None
    examined.append(_Examined(record, theirs, tuple(grounds), claim))
