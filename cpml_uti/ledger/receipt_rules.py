"""Which trade a receipt is about, and whether it tells anything new. Nothing here writes."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple
from zlib import crc32

from cpml_uti.ledger import messages
from cpml_uti.ledger.events import Event, Happened, Party, Received, Statement, version_of
from cpml_uti.ledger.likeness import terms_of
from cpml_uti.ledger.report_history import (
    ReportHistory,
    Subject,
    kind_of,
    parties_of,
    regimes_of,
)
from cpml_uti.ledger.state import TradeState
from cpml_uti.model.findings import Refused, error, quoted
from cpml_uti.model.receipts import EMIR, Progress, Receipt, ReceiptKind
from cpml_uti.model.trade import ERR, ERROR, NEW_ACTIONS
from cpml_uti.parties.codes import is_lei
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.registry import scheme_named

ANY_STAMP = "~"
"""It sorts after every time."""
_LONGEST_TEXT, _MOST_TEXTS = 2000, 50
Reconciliations = Callable[[], Iterable[Event]]
"""The events of the book's reconciliation reports. Few decisions need them."""


class Match(NamedTuple):
    """`report` is the stamped one that the receipt names."""

    trade: TradeState
    party: Party
    regime: str
    uti: str
    report: Statement | None = None


def other_party(trade: TradeState, party: Party, parties: Parties) -> str | None:
    """Its code in the trade, if that is known."""
    pair, own = trade.latest_pair, parties.main_code(party.best_code or "")
    codes = [one.best_code or "" for one in (pair.buyer, pair.seller)] if pair else []
    others = [code for code in codes if parties.main_code(code) != own]
    return others[0] if len(others) == 1 else None


def is_another(named: str | None, ours: str | None, parties: Parties) -> bool:
    """A code that has no LEI in the party list may be anyone's."""
    if not (named and ours) or named == ours:
        return False
    ours = parties.main_code(ours)
    return is_lei(ours) and parties.main_code(named) != ours


def _named_party(trade: TradeState, code: str, parties: Parties) -> Party | None:
    main = parties.main_code(code)
    known = trade.reporting_parties
    return next((one for one in known if parties.main_code(one.best_code or "") == main), None)


def by_uti(receipt: Receipt, holders: Iterable[TradeState], parties: Parties) -> Match | None:
    """Among the trades that have or had its UTI. Raises Refused."""
    uti, code, found = receipt.uti or "", receipt.reporting_party, []
    for trade in holders:
        owners = [seen.book.owner for seen in trade.sightings.values()]
        for party in filter(None, [_named_party(trade, code, parties)] if code else owners):
            fit = (
                trade.book.usage == "Live",
                not is_another(receipt.other_party, other_party(trade, party, parties), parties),
                not (trade.book.is_brokers or trade.is_freed),
            )
            found.append((fit, trade, party))
    if not found:
        return None
    best = max(fit for fit, _, _ in found)
    found = [one for one in found if one[0] == best]
    books = {parties.main_code(party.best_code or "") for _, _, party in found}
    if len(books) > 1:
        message = (
            f"The record names no reporting party, and {uti} is in the books of "
            f"{' and '.join(sorted(books))}. Add the column sender, for that party."
        )
        raise Refused(error("ambiguous-trade", message))
    _, trade, party = max(found, key=lambda one: _claim_to(receipt, one[1]))
    reported = {its.regime for its in trade.histories if its.uti == uti}
    regime = reported.pop() if len(reported) == 1 else trade.regime
    return Match(trade, party, receipt.regime or regime or EMIR, uti)


def _claim_to(receipt: Receipt, trade: TradeState) -> tuple[object, ...]:
    """Once crossed clones are swapped, a receipt is still about the one that sent that report."""
    uti, reports = receipt.uti, trade.reports
    histories = trade.histories_under(uti)
    said = {(one.time, one.action) for history in histories for one in history.receipts.values()}
    comes_again = bool(receipt.time and receipt.action) and (receipt.time, receipt.action) in said
    is_of_its_error = (receipt.action == ERROR or receipt.shows is Progress.ENDED) and any(
        one.action == ERROR for history in histories for one in history.stamped
    )
    is_current = trade.uti == uti and not trade.is_void
    by_state = uti in reports.standing, is_current, uti in reports.ever, trade.number
    return comes_again, is_of_its_error, *by_state


def by_document(receipt: Receipt, trades: Iterable[TradeState], parties: Parties) -> list[Match]:
    """A box result is about the latest report with its DocumentID and version. Raises Refused."""
    wanted = (receipt.version or "").lstrip("+0")
    found = [
        (trade, event, event.source)
        for trade in trades
        for event in trade.events
        if isinstance(event.source, Statement)
        and event.source.document_id == receipt.document_id
        and event.uti
    ]
    if not found:
        return []

    def fit(one: tuple[TradeState, Event, Statement]) -> tuple[object, ...]:
        trade, event, statement = one
        is_named = receipt.uti == (event.other_uti or event.uti)
        is_version = wanted in ("", version_of(statement)[1])
        return statement.channel == ERR, is_version, is_named, trade.book.usage == "Live"

    best = max(map(fit, found))
    found = [one for one in found if fit(one) == best]
    if len({statement.sender.best_code for _, _, statement in found}) > 1:
        named = messages.named(list(dict.fromkeys(trade for trade, _, _ in found)))
        message = f"Several senders used DocumentID {quoted(receipt.document_id or '')}: {named}."
        raise Refused(error("ambiguous-trade", f"{message} Give its result in a table, by UTI."))
    trade, event, statement = max(found, key=lambda one: one[1].seq)
    is_stamped = best[0] and best[1]
    return of_report(receipt, trade, event, statement if is_stamped else None, parties)


def of_report(
    receipt: Receipt, trade: TradeState, event: Event, report: Statement | None, parties: Parties
) -> list[Match]:
    """One for each party and regime that the receipt names, or else the report."""
    whose = parties_of(report) if report else [trade.book.owner]
    if code := receipt.reporting_party:
        whose = [_named_party(trade, code, parties) or _their_side(trade, code, parties)]
    regimes = [receipt.regime] if receipt.regime else report and regimes_of(report, trade.regime)
    uti = (event.other_uti or event.uti) if report else trade.uti
    if receipt.uti and receipt.shows is not Progress.REJECTED:
        uti = receipt.uti  # the reporting service may have sent it under that one
    return [
        Match(trade, party, regime, uti, report)
        for party in whose
        for regime in regimes or [trade.regime or EMIR]
    ]


def _their_side(trade: TradeState, code: str, parties: Parties) -> Party:
    if is_another(code, other_party(trade, trade.book.owner, parties), parties):
        message = f"{quoted(code)} is no party of {trade.label}. Ask the reporting service."
        raise Refused(error("bad-value", message))
    return Party(None, parties.main_code(code))


def without_acceptance(
    trades: Iterable[TradeState], sender: str, parties: Parties
) -> Iterator[tuple[tuple[str, str], int]]:
    """The number of each, by its counterparty's main code and its effective date."""
    for trade in trades:
        other = other_party(trade, Party(None, sender), parties)
        start = terms_of(trade.latest).get(scheme_named(trade.scheme).start)
        if other and start and not any(one.is_held for one in trade.histories.values()):
            yield (parties.main_code(other), start), trade.number


def as_kept(
    receipt: Receipt, match: Match, kind: ReceiptKind, sha256: str, parties: Parties
) -> Received:
    trade, party, regime, uti, report = match
    action = kind_of(report.action) if report else receipt.action and kind_of(receipt.action)
    if report and action == ERROR:  # it may withdraw only a REMIT modification
        name = report.document_id, report.version
        stamped = (one for its in trade.histories.values() for one in its.stamped)
        action = next((one.action for one in stamped if one.name == name), action)
    is_sending = kind is ReceiptKind.TRADE_REPORT
    named = receipt.other_party
    is_stray = is_another(named, other_party(trade, party, parties), parties)
    return Received(
        *trade.by_hand(),
        party,
        kind,
        receipt.time,
        sha256,
        regime,
        uti,
        Progress.SENT if is_sending else receipt.shows,
        ERROR if receipt.shows is Progress.ENDED else action,
        report and (report.document_id, report.version),
        receipt.reported_at,
        _cut(receipt.reasons),
        tuple(map(_cut, receipt.differences[:_MOST_TEXTS])),
        parties.main_code(named)[:_LONGEST_TEXT] if named and is_stray else None,
    )


def _cut(texts: Sequence[str]) -> tuple[str, ...]:
    return tuple(text[:_LONGEST_TEXT] for text in texts[:_MOST_TEXTS])


def pairing_of(receipt: Received | Receipt) -> str:
    """The values that differ may change daily, as a valuation does, so only their names count."""
    return " ".join([str(receipt.shows), *(one[0] for one in receipt.differences[:_MOST_TEXTS])])


def reconciled(history: ReportHistory) -> list[tuple[int, Received]]:
    """Oldest first, each with the number of its event."""
    kept = [one for one in history.receipts.items() if one[1].kind is ReceiptKind.RECONCILIATION]
    return sorted(kept, key=lambda one: (one[1].time or "", one[0]))


def known_stamp(history: ReportHistory) -> str:
    """The latest `RptgTmStmp` in a state record that is no news. Blank until one is kept.

    Each report of a change may move it once. Beyond that, daily valuations do.
    """
    receipts = history.receipts.values()
    stamps = [one.reported_at or "0" for one in receipts if one.kind is ReceiptKind.STATE_REPORT]
    actions = [one.action for one in history.stamped] + [one.action for one in receipts]
    changes = sum(action not in NEW_ACTIONS for action in actions)
    return ANY_STAMP if len(stamps) > changes else max(stamps, default="")


def news(
    trade: TradeState, new: Received, latest: str, reconciliations: Reconciliations
) -> list[Received]:
    """What is to be recorded. `latest` is the time of the book's latest such file before it."""
    party = next(filter(new.party.is_same, trade.reporting_parties), new.party)
    uti = new.uti if trade.ever_had(new.uti) else trade.uti
    subject = Subject(party.best_code or "", new.regime, uti)
    before = trade.histories.get(subject) or ReportHistory()
    if any(_is_repeat(new, old) for old in before.receipts.values()):
        return []
    is_stray = new.other_party or uti != new.uti
    is_daily = new.kind in (ReceiptKind.STATE_REPORT, ReceiptKind.RECONCILIATION)
    if not (is_stray or is_daily or (new.kind is ReceiptKind.TABLE and not new.time)):
        return [new]
    time = new.time or ANY_STAMP
    if is_daily and time <= latest and before.is_closed_by_hand:
        return []  # the person may have seen it
    if is_daily and time < latest and is_stray and before.is_held:
        return []
    if not before.receipts:
        return [new]
    last = trade.events[-1]
    event = Event(last.seq + 1, last.trade, last.origin, Happened.TRACKED, trade.uti, new)
    changes = trade.histories_with(event)[subject].outcome != before.outcome
    if new.kind is ReceiptKind.STATE_REPORT and not is_stray:
        changes |= (new.reported_at or "0") > known_stamp(before)
    elif new.kind is ReceiptKind.RECONCILIATION and not is_stray:
        return _news_of_pairing(before, new, changes, reconciliations if time < latest else tuple)
    return [new] if changes else []


def _is_repeat(new: Received, old: Received) -> bool:
    """A second delivery may have another wrapper, and so other bytes."""
    return old == (new._replace(sha256=old.sha256) if new.time else new)


def _news_of_pairing(
    history: ReportHistory, new: Received, changes: bool, reconciliations: Reconciliations
) -> list[Received]:
    kept, time = reconciled(history), new.time or ANY_STAMP
    earlier = [one for one in kept if (one[1].time or "") <= time]
    neighbours = [receipt for _, receipt in kept[max(len(earlier) - 1, 0) : len(earlier) + 1]]
    if pairing_of(new) in map(pairing_of, neighbours):
        return [new] if changes else []
    if not kept or len(earlier) < len(kept):
        return [new]
    # A later report may have repeated the last pairing, which left no event on the trade.
    seq, last = kept[-1]
    later = [
        file
        for event in reconciliations()
        if isinstance(file := event.source, Received) and event.seq > seq
        if (file.time or "") > time
    ]
    if last.shows is not Progress.UNPAIRED:
        return [] if later and new.shows is not Progress.PAIRED else [new]
    repeats = [file for file in later if mark_of(new.uti) in file.unpaired]
    again = max(repeats, key=lambda file: file.time or "", default=None)
    return [new, last._replace(time=again.time, sha256=again.sha256)] if again else [new]


def mark_of(uti: str) -> str:
    """Stands for an unpaired trade in the event of a reconciliation report."""
    return f"{crc32(uti.encode(errors='replace')):08x}"
