"""`verify`: each trade by its terms, under the right scheme, then by the ledger and the run."""

import os
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, Unpack

from cpml_uti.delivery.batch import Batch, each
from cpml_uti.delivery.inputs import Input, Inputs, Source, Sources
from cpml_uti.delivery.listing import Listing, nothing_read
from cpml_uti.inputs.base import Content
from cpml_uti.inputs.detect import tables_in
from cpml_uti.inputs.table import values
from cpml_uti.inputs.table.rows import layout_from
from cpml_uti.inputs.table.senders import Senders
from cpml_uti.inputs.table.uti_list import UtiTable, scheme_of
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.state import TradeState
from cpml_uti.model.findings import Refused, SetupError
from cpml_uti.model.records import Status, for_file
from cpml_uti.model.trade import TradeInput
from cpml_uti.operations.admin.ledger import Ledger, opened
from cpml_uti.operations.check.verify import forms, in_ledger
from cpml_uti.operations.check.verify.conclusion import concluded
from cpml_uti.operations.check.verify.examined import (
    Examined,
    Examiner,
    examine,
    examine_file,
    under,
)
from cpml_uti.operations.check.verify.verdict import VerifyRecord as VerifyRecord
from cpml_uti.operations.reader import Reader, filled
from cpml_uti.options import keywords
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.regimes import REMIT_SCHEME
from cpml_uti.schemes.registry import scheme_named, schemes_with_form_of

_PAGE = 250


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
        return for_file(list(run.records(iter(run.examine(item)))))


def verify_all(sources: Sources, **options: Unpack[keywords.VerifyAll]) -> Batch[VerifyRecord]:
    """`verify` for files, folders and bytes, in order. With `table` they are tables of trades.

    Clones bear on each other's verdicts, so a record may come only once all inputs are read.
    """
    return verify_batch(sources, options)


def verify_batch(
    sources: Sources, options: Any, show_progress: Callable[[int], None] | None = None
) -> Batch[VerifyRecord]:
    """`show_progress` is told now and then how many trades have been read."""
    settings = Settings.of("verify", keywords.VerifyAll, _stated(options))
    reader, held = Reader.of(settings), ExitStack()
    inputs = Inputs(sources, settings.max_size)
    if settings.table:
        inputs.groups = list(_with_tables_listed(inputs))
    run = _Run(reader, held)  # now, to refuse a wrong ledger at once

    def examined() -> Generator[Examined]:
        if settings.table:
            for number, item in enumerate(inputs):
                yield from run.table(item, number)
            return
        with each(run.examine, inputs, settings.jobs) as batch:
            yield from batch

    read = held.enter_context(closing(examined()))
    return Batch(run.records(read, show_progress), len(inputs), held)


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
        self.examine = partial(examine_file, reader, self._ledger is not None, self._chooses)

    def records(
        self, examined: Iterator[Examined], show_progress: Callable[[int], None] | None = None
    ) -> Generator[VerifyRecord]:
        def pages() -> Iterator[list[Examined]]:
            count = 0
            while page := list(islice(examined, _PAGE)):
                count += len(page)
                if show_progress:
                    show_progress(count)
                yield self._with_ledger(page)

        return concluded(pages())

    def _with_ledger(self, page: list[Examined]) -> list[Examined]:
        if self._ledger is None:
            for one in page:
                one.record.findings += one.grounds
            return page
        known = self._trades_around(page)
        return [self._looked_up(one, known) for one in page]

    def _trades_around(self, page: list[Examined]) -> KnownTrades:
        assert self._ledger
        asked = [(one.claim, one.record.uti or "") for one in page if one.claim]
        return in_ledger.trades_around(self._ledger, asked, self._settings.parties)

    def _looked_up(self, one: Examined, known: KnownTrades) -> Examined:
        if one.claim is None:
            one.record.findings += one.grounds
            return one
        try:
            trade = in_ledger.trade_of(known, one.claim)
            if one.item and (other := self._under_ledgers_scheme(one, one.item, trade)):
                one, known, trade = other
        except Refused as refusal:
            one.record.status, one.record.causes = Status.FAILED, []
            one.record.findings += refusal.findings
            return one
        in_ledger.weigh(one, known, trade)
        return one

    def _under_ledgers_scheme(
        self, one: Examined, item: Input, trade: TradeState | None
    ) -> tuple[Examined, KnownTrades, TradeState | None] | None:
        """None if that is the scheme under which it was examined."""
        written = one.theirs.written if one.theirs else ""
        if trade and trade.ever_had(written):
            return None
        held = _schemes_holding(self._ledger, written)
        if one.record.scheme in held:
            return None
        # A UTI that is cut off, or another issuer's, says nothing of the scheme of its trade.
        guessed = [] if trade or forms.hashed_scheme_of(written) else [REMIT_SCHEME]
        for scheme in held or guessed:
            (other,) = examine(under(self._reader, scheme), True, item)
            if other.claim:
                known = self._trades_around([other])
                its_trade = in_ledger.trade_of(known, other.claim)
                if its_trade or (held and other.record.key):
                    return other, known, its_trade
        return None

    def table(self, item: Input, number: int) -> Iterator[Examined]:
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
                examiner, is_empty = Examiner(settings, self._ledger is not None, number), True
                for trade in table.trades():
                    is_empty = False
                    if senders:
                        trade.sender = trade.owner = senders.of(trade)
                        values.require_trade_id(trade)
                    yield self._row(examiner, whole, trade, table)
                for found in table.notes():
                    record = replace(whole, status=Status.SKIPPED, row=found.line, findings=[found])
                    yield Examined(record)
                if not is_empty:
                    return
                whole.status = Status.SKIPPED
        except Refused as refusal:
            whole.findings += refusal.findings
        yield Examined(whole)

    def _row(
        self, examiner: Examiner, whole: VerifyRecord, trade: TradeInput, table: UtiTable
    ) -> Examined:
        if trade.findings or trade.obstacles:
            trade.findings = self._reader.graded(table.placed(one, trade) for one in trade.findings)
            trade.obstacles = [table.placed(one, trade) for one in trade.obstacles]
        record = filled(whole, trade, Content(), examiner.fill)
        record.row, record.record = int(trade.record or 0), None
        return examiner.examined.pop() if examiner.examined else Examined(record)

    def _schemes_for(self, uti: str) -> list[str]:
        return _schemes_holding(self._ledger, uti) or schemes_with_form_of(uti)


def _schemes_holding(ledger: Ledger | None, uti: str) -> list[str]:
    trades = ledger.show(uti) if ledger and uti else ()
    return [*{one.scheme: None for one in trades if uti in (one.uti, *one.former_utis)}]
