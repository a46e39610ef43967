"""One run of `agree`: read all, pair, and commit once."""

import os
from collections.abc import Collection, Iterable, Sequence
from typing import Unpack

from cpml_uti.delivery.inputs import Input, Sources
from cpml_uti.ledger.agreeing import Agreeing, EntryOutcome
from cpml_uti.ledger.commit import Draft, Run
from cpml_uti.ledger.events import Exchange
from cpml_uti.ledger.loading import load
from cpml_uti.ledger.pairing import Entry, EntryPairing, keys_of, with_party
from cpml_uti.ledger.queries.arguments import codes_of
from cpml_uti.ledger.state import TradeState
from cpml_uti.ledger.stores.base import Store
from cpml_uti.model.findings import Advice, Finding, SetupError, advised, error, quoted
from cpml_uti.model.records import Status
from cpml_uti.operations.admin.ledger import writing
from cpml_uti.operations.exchange.agree.causes import add_causes
from cpml_uti.operations.exchange.agree.reading import TheirRecord, inputs_of, read
from cpml_uti.operations.exchange.agree.records import AGREE_COLUMNS, AgreeRecord
from cpml_uti.operations.exchange.common import named_ledger
from cpml_uti.operations.reader import Reader
from cpml_uti.options import keywords
from cpml_uti.options.settings import Settings
from cpml_uti.parties.party_list import Parties
from cpml_uti.reports.records import optional_report
from cpml_uti.schemes.registry import split

_OWN_LIST = error(
    "own-file", "This is a table that we wrote for them, so it shows nothing. Take in theirs."
)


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
        add_causes(reader, disputes)
        records = [one.record for one in reads]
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
    trades = load(store, keys_of(entries), settings.parties)
    ours = with_party(trades, codes, settings.parties)
    refusals = _of_our_own(reads, entries, ours, settings.parties)
    theirs = [entry for entry in entries if entry not in refusals]
    EntryPairing(trades, ours).pair(theirs)
    draft, agreeing = Draft(trades, store.last_seq()), Agreeing(theirs, settings.accept)
    outcomes = {one: EntryOutcome(Status.FAILED, None, (why,)) for one, why in refusals.items()}
    for entry in theirs:
        outcomes[entry] = agreeing.outcome(entry, outcomes)
        for change in outcomes[entry].changes:
            draft.record(change, run)
    draft.append_to(store)
    return [outcomes[entry] for entry in entries]


def _of_our_own(
    reads: Sequence[TheirRecord],
    entries: Sequence[Entry],
    ours: Collection[TradeState],
    parties: Parties,
) -> dict[Entry, Finding]:
    """Our own list or document has all our UTIs, and would make each trade look agreed."""
    lists = {
        (event.source.file_name, event.source.sha256)
        for trade in ours
        for event in trade.events
        if isinstance(event.source, Exchange) and event.source.file_name
    }
    digests = {digest for _, digest in lists}
    books = set(map(parties.main_code, {trade.book.name or "" for trade in ours}))
    refusals = {}
    for one, entry in zip(reads, entries, strict=True):
        owner = one.document and one.theirs and not one.theirs.is_brokers and one.theirs.owner
        if owner and parties.main_code(owner) in books:
            message = f"This is a document of {quoted(owner)}, our own side, so it shows nothing."
            advice = Advice("To record a UTI that it carries, {}.", command="stamp")
            refusals[entry] = advised(error("own-file", message), advice)
        elif entry.sha256 in digests and (_name_of(one), entry.sha256) in lists:
            refusals[entry] = _OWN_LIST
    return refusals


def _name_of(one: TheirRecord) -> str:
    """Two firms' lists are equal if their trade IDs are, but each is named for its reader."""
    return os.path.basename(one.record.source or "")


def _fill(record: AgreeRecord, outcome: EntryOutcome, run: str | None) -> None:
    record.status, record.former_uti, record.run = outcome.status, outcome.former_uti, run
    record.findings += outcome.findings
    if trade := outcome.trade:
        record.uti, record.trade = trade.uti or None, trade.number
        record.trade_id, record.document_id = trade.trade_id, trade.document_id
        record.running_number = split(trade.scheme, trade.uti)[1]
