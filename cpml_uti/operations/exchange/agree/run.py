"""One run of `agree`: read all, pair, and commit once."""

import os
from collections.abc import Collection, Iterable, Sequence
from typing import Unpack

from cpml_uti.delivery.batch import kept_on_error
from cpml_uti.delivery.inputs import Input, Sources
from cpml_uti.ledger import messages
from cpml_uti.ledger.agreeing import Agreeing, EntryOutcome
from cpml_uti.ledger.candidates import load_candidates, with_party
from cpml_uti.ledger.commit import Draft, Run
from cpml_uti.ledger.pairing import EntryPairing
from cpml_uti.ledger.queries.arguments import codes_of
from cpml_uti.ledger.stores.base import Store
from cpml_uti.model.findings import SetupError, has_error, refusing_doubts
from cpml_uti.model.records import Status
from cpml_uti.operations.admin.ledger import writing
from cpml_uti.operations.exchange.agree.causes import add_causes
from cpml_uti.operations.exchange.agree.doubts import Doubts
from cpml_uti.operations.exchange.agree.reading import TheirRecord, inputs_of, read
from cpml_uti.operations.exchange.agree.records import AGREE_COLUMNS, AgreeRecord
from cpml_uti.operations.exchange.common import named_ledger
from cpml_uti.operations.reader import Reader
from cpml_uti.options import keywords
from cpml_uti.options.settings import Settings
from cpml_uti.reports.records import optional_report
from cpml_uti.schemes.registry import split


def agree(sources: Sources, party: str, **options: Unpack[keywords.Agree]) -> list[AgreeRecord]:
    """Take in the UTIs of `party`, from its tables or stamped documents. It begins no trade.

    With `accept`, theirs replaces ours where the two differ, unless we alone generate.
    """
    settings = Settings.of("agree", keywords.Agree, options, party=party)
    return agree_inputs(Reader.of(settings), inputs_of(sources, settings.max_size))


def agree_inputs(reader: Reader, items: Iterable[Input]) -> list[AgreeRecord]:
    settings = reader.settings
    codes, run = codes_of(settings.party, settings.parties), Run.of(settings)
    with (
        kept_on_error(list[AgreeRecord]()) as records,
        optional_report(settings.report, AGREE_COLUMNS, settings.parties) as report,
        named_ledger(settings) as ledger,
    ):
        reads = [one for item in items for one in read(reader, _unless_report(item, settings))]
        sound = [one for one in reads if one.entry]
        outcomes = []
        if sound:
            with writing(ledger, settings.dry_run) as store:
                outcomes = store.exclusively(lambda: _decided(store, sound, codes, settings, run))
        disputes = []
        for one, outcome in zip(sound, outcomes, strict=True):
            _fill(one.record, outcome, None if settings.dry_run else run.id)
            if outcome.status == Status.DISPUTED and outcome.trade:
                disputes.append((one, outcome.trade))
        records += [one.record for one in reads]
        add_causes(reader, disputes)
        report(records)
    return records


def _unless_report(item: Input, settings: Settings) -> Input:
    report = settings.report
    if report and item.data is None and os.path.realpath(report) == os.path.realpath(item.name):
        problem = f"would replace {item.name}, which is to be read. Name another."
        raise SetupError(problem, setting="report")
    return item


def _decided(
    store: Store, reads: Sequence[TheirRecord], codes: Collection[str], settings: Settings, run: Run
) -> list[EntryOutcome]:
    entries = [one.entry for one in reads if one.entry]
    trades, state = load_candidates(store, entries, codes, settings.parties), store.last_seq()
    for one in reads:
        one.record.state = state
    ours = with_party(trades, codes, settings.parties)
    doubts = Doubts(ours, settings.parties).about(reads)
    graded = {one: refusing_doubts(found, settings.allow) for one, found in doubts.items()}
    refusals = {one: tuple(found) for one, found in graded.items() if has_error(found)}
    theirs = [entry for entry in entries if entry not in refusals]
    EntryPairing(trades, ours).pair(theirs)
    if settings.state is not None:
        changed = [one.trade for one in theirs if one.trade and one.trade.last_seq > settings.state]
        if changed:
            refusal = (messages.changed_since_preview(changed),)
            return [EntryOutcome(Status.FAILED, None, refusal)] * len(entries)
    draft, agreeing = Draft(trades, state), Agreeing(theirs, settings.accept)
    outcomes = {one: EntryOutcome(Status.FAILED, None, why) for one, why in refusals.items()}
    for entry in theirs:
        outcome, allowed = agreeing.outcome(entry, outcomes), doubts.get(entry, [])
        outcomes[entry] = outcome._replace(findings=(*allowed, *outcome.findings))
        for change in outcome.changes:
            draft.record(change._replace(allowed=tuple(one.code for one in allowed)), run)
    draft.append_to(store)
    return [outcomes[entry] for entry in entries]


def _fill(record: AgreeRecord, outcome: EntryOutcome, run: str | None) -> None:
    record.status, record.former_uti, record.run = outcome.status, outcome.former_uti, run
    record.findings += outcome.findings
    if trade := outcome.trade:
        record.scheme, record.uti, record.trade = trade.scheme, trade.uti or None, trade.number
        record.trade_id, record.document_id = trade.trade_id, trade.document_id
        record.running_number = split(trade.scheme, trade.uti)[1]
