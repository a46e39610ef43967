"""What became of one party's reports under one UTI and regime. docs/progress.md has the rules.

Receipts count in the order of their own times. A stamped report has no time on their clock, so it
goes after the receipts that the ledger had by then, and just before the first that answers it.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cpml_uti.ledger.events import Event, Happened, Party, Received, Statement
from cpml_uti.ledger.reported import Reports, report_in, without_unsent
from cpml_uti.model.receipts import REMIT as UNDER_REMIT
from cpml_uti.model.receipts import TIME_OF_PLAIN_DATE, Progress, ReceiptKind
from cpml_uti.model.trade import ERROR, IMPORT, MODIFICATION, NEW_ACTIONS, REMIT, TERMINATION

NEW = "N"
_CLOSED = "closed by hand"
# A refusal answers a sending of the same moment.
_RANKS: dict[str | None, int] = {Progress.SENT: 0, Progress.REJECTED: 2}
_WHOLE_DAY = f"T{TIME_OF_PLAIN_DATE}Z"
_PAIRINGS = (Progress.PAIRED, Progress.UNPAIRED)


class Subject(NamedTuple):
    party: str
    regime: str
    uti: str


class Stamped(NamedTuple):
    """A report that this ledger saw go out. Imported history has no `time`."""

    seq: int
    action: str
    name: tuple[str | None, str | None] | None = None
    time: str | None = None


class ReportHistory:
    is_out = is_held = is_exempt = was_new = was_paired = is_closed_by_hand = False
    is_withdrawn = is_terminated = False
    """From the moment that the report goes out, unless it is then rejected."""
    is_end_accepted = False
    sent: str | None = None
    """When its new report went out."""
    pairing: Received | None = None
    stray: Received | None = None
    """A record that the repository has with another UTI or counterparty than the trade's."""

    def __init__(self) -> None:
        self.stamped: list[Stamped] = []
        self.receipts: dict[int, Received] = {}
        """By the numbers of their events."""
        self.rejections: dict[str | None, Received] = {}
        """Those that have not ended, by the action of the report."""

    @property
    def stands(self) -> bool:
        is_there = self.is_held or (self.is_out and NEW not in self.rejections)
        return is_there and not self.is_withdrawn

    @property
    def rejection(self) -> Received | None:
        """That of the new report comes first, since no change can pass before that has."""
        latest = next(reversed(self.rejections.values()), None)
        return None if self.is_withdrawn else self.rejections.get(NEW, latest)

    @property
    def progress(self) -> Progress | None:
        """None while no report is known."""
        if self.is_withdrawn:
            return Progress.ENDED
        if self.rejections:
            return Progress.REJECTED
        if self.is_held:
            return self.pairing.shows if self.pairing else Progress.ACCEPTED
        return Progress.SENT if self.is_out else None

    @property
    def outcome(self) -> tuple[object, ...]:
        """A receipt that leaves this as it is tells nothing new."""
        facts = self.is_held, self.is_terminated, self.was_paired, self.is_exempt
        stray = self.stray and (self.stray.uti, self.stray.other_party)
        return self.progress, *facts, stray, *(one.reasons for one in self.rejections.values())

    def play(self, utis: Sequence[str], pair: Sequence[str | None]) -> None:
        """Once, when all is gathered. The trade has had these UTIs, and has this pair."""
        for step in _in_order(self.stamped, self.receipts) if self.receipts else self.stamped:
            if isinstance(step, Stamped):
                self._send(step.action, step.time)
            elif step.uti not in utis or (step.other_party and step.other_party not in pair):
                self.stray = step
            else:
                self._receive(step)
        if self.stray and self.stray.uti not in utis and self.is_held:
            self.stray = None  # so that record is some other trade's

    def _send(self, action: str, time: str | None) -> None:
        was_rejected = self.rejections.pop(action, None)
        self.rejections.pop(None, None)
        if action == _CLOSED:
            self._end()
            self.is_closed_by_hand = True
        elif action == ERROR:
            self.is_end_accepted &= self.is_withdrawn
            self.is_withdrawn = True
        elif action == NEW:
            if self.is_withdrawn:
                self._end()
                self.is_withdrawn = self.is_end_accepted = self.is_closed_by_hand = False
                self.sent = None
            if not self.is_held or self.is_terminated:
                self.is_terminated = self.is_end_accepted = False
            times = filter(None, (time, None if was_rejected else self.sent))
            self.sent, self.is_out, self.was_new = min(times, default=None), True, True
        else:
            self.is_out = True
            self.is_terminated |= action == TERMINATION

    def _end(self) -> None:
        self.is_withdrawn = self.is_end_accepted = True
        self.is_out = self.is_held = self.is_terminated = False
        self.pairing = self.stray = None
        self.rejections.clear()

    def _receive(self, receipt: Received) -> None:
        action, shows = receipt.action, receipt.shows
        if shows is None:
            self.is_exempt = True
        elif shows is Progress.SENT:
            self._send(action or NEW, receipt.time)
        elif shows is Progress.REJECTED:
            self._reject(receipt)
        elif shows is Progress.ENDED or action == ERROR:
            self._end()
        elif action:
            self._send(action, _time_of_report(receipt))
            self.is_end_accepted |= action == TERMINATION
            self._hold(receipt)
        elif receipt.kind is not ReceiptKind.RECONCILIATION:
            if self.is_end_accepted and receipt.kind is ReceiptKind.STATE_REPORT:
                self.is_terminated = False
            if self.is_end_accepted and not self.is_terminated:
                self.is_withdrawn = self.is_end_accepted = self.is_closed_by_hand = False
            self._hold(receipt)
        elif not (self.is_withdrawn and self.is_end_accepted):
            self._hold(receipt)

    def _reject(self, receipt: Received) -> None:
        action = receipt.action
        if action is None and (self.is_withdrawn or not self.is_held):
            action = ERROR if self.is_withdrawn else NEW
        if action == NEW:
            if self.is_held and not self.is_withdrawn:
                return  # it was sent twice
            self._send(NEW, _time_of_report(receipt) or self.sent)
        elif action in (ERROR, TERMINATION):
            if self.is_end_accepted and (self.is_withdrawn or action == TERMINATION):
                return
            self.is_withdrawn &= action != ERROR
            self.is_terminated &= action != TERMINATION
        self.rejections.pop(action, None)
        self.rejections[action] = receipt

    def _hold(self, receipt: Received) -> None:
        self.is_held = self.was_new = True
        self.rejections = {
            action: rejection
            for action, rejection in self.rejections.items()
            if action != NEW and not _is_overtaken(action, rejection, receipt)
        }
        if receipt.kind is not ReceiptKind.BOX_RESULT:  # which names no counterparty
            self.stray = None
        if receipt.shows in _PAIRINGS:
            self.pairing = receipt
            self.was_paired |= receipt.shows is Progress.PAIRED
        elif receipt.kind is ReceiptKind.RECONCILIATION and self.pairing:
            self.pairing = self.pairing if self.pairing.shows is Progress.PAIRED else None


def _time_of_report(receipt: Received) -> str | None:
    """Only in auth.092 is a receipt's time that of the report which it answers."""
    return receipt.time if receipt.kind is ReceiptKind.REJECTIONS else None


def _is_overtaken(action: str | None, rejection: Received, acceptance: Received) -> bool:
    if acceptance.reported_at and rejection.time:
        return acceptance.reported_at > rejection.time
    return acceptance.kind is ReceiptKind.TABLE and action in (None, MODIFICATION)


def _in_order(
    stamped: Sequence[Stamped], receipts: dict[int, Received]
) -> Iterator[Stamped | Received]:
    ordered = _by_time(stamped, receipts)
    unneeded = {_answered(stamped, seq, one) for seq, one in ordered if one.shows is None}
    stamped = [report for report in stamped if report not in unneeded]
    places, floor, withdrawal = list[int](), 0, -1
    for report in stamped:
        earlier = (place + 1 for place, (seq, _) in enumerate(ordered) if seq < report.seq)
        # One receipt cannot answer reports on both sides of an error report.
        floor = max(floor, *earlier, 0 if report.action == ERROR else withdrawal + 1)
        answers = [p for p in range(floor, len(ordered)) if _answers(ordered[p][1], report)]
        if report.action == ERROR:  # a table's row may as well refuse the report before it
            answers = [p for p in answers if ordered[p][1].action] or answers
        is_first = report.action == NEW and not places  # which every other report follows
        places.append(floor if is_first else min(answers, default=len(ordered)))
        if report.action == ERROR and places[-1] < len(ordered):
            withdrawal = places[-1]
    waiting = 0
    for place, (_, receipt) in enumerate(ordered):
        # Reports go out in the order of their stamping, so an answer dates all before its own.
        due = max((n + 1 for n, its in enumerate(places) if its == place), default=0)
        yield from stamped[waiting:due]
        waiting = max(waiting, due)
        yield receipt
    yield from stamped[waiting:]


def _by_time(
    stamped: Sequence[Stamped], receipts: dict[int, Received]
) -> list[tuple[int, Received]]:
    """One with no time goes after all that the ledger had before it.

    So does a table's row with a plain date, among those of that day.
    """
    refused = {(r.sha256, r.report) for r in receipts.values() if r.shows is Progress.REJECTED}
    keys: dict[int, tuple[object, ...]] = {}
    latest, files = "", dict[str | None, int]()
    for seq, one in receipts.items():
        # A file may be accepted as a whole, and one of its records refused.
        if one.report and one.shows is Progress.ACCEPTED and (one.sha256, one.report) in refused:
            continue
        latest, report = max(latest, one.time or ""), _answered(stamped, seq, one)
        ties = report.seq if report else 0, one.action != NEW, _RANKS.get(one.shows, 1)
        is_of_day = one.kind is ReceiptKind.TABLE and (one.time or "").endswith(_WHOLE_DAY)
        arrival = files.setdefault(one.sha256, seq) if is_of_day else 0
        keys[seq] = (one.time, arrival, *ties, repr(one)) if one.time else (latest, seq)
    return [(seq, receipts[seq]) for seq in sorted(keys, key=keys.__getitem__)]


def _answered(stamped: Sequence[Stamped], seq: int, receipt: Received) -> Stamped | None:
    """The report that it names."""
    named = [one for one in stamped if one.seq < seq and one.name and one.name == receipt.report]
    return named[-1] if named else None


def _answers(receipt: Received, report: Stamped) -> bool:
    if report.action == _CLOSED:
        return receipt.kind is ReceiptKind.STATE_REPORT
    if receipt.report:
        return receipt.report == report.name
    if receipt.action or receipt.shows is Progress.ENDED:
        return (receipt.action or ERROR) == report.action
    if receipt.shows is Progress.REJECTED:
        return True
    return report.action == NEW


def parties_of(statement: Statement) -> list[Party]:
    """Those whose report it is."""
    other = [Party(None, statement.also_for)] if statement.also_for else []
    return [statement.book.owner, *other]


def regimes_of(report: Statement, own: str | None) -> Sequence[str]:
    """With both modes on, the reporting service may filter. So only a receipt shows the other."""
    if report.channel == REMIT:
        return [UNDER_REMIT]
    if report.regimes is not None and len(report.regimes) < 2:
        return report.regimes
    return [own] if own else []


def reporting_parties(events: Sequence[Event]) -> list[Party]:
    """Each as the trade first knew it, since the party list may have gained its LEI since."""
    found = [events[0].source.book.owner]
    for event in events:
        source = event.source
        if isinstance(source, Statement) and not source.book.is_brokers:
            found += [one for one in parties_of(source) if not any(map(one.is_same, found))]
        elif isinstance(source, Received) and not any(map(source.party.is_same, found)):
            found.append(source.party)
    return found


def histories(
    events: Sequence[Event], own_regime: str | None, pair: Statement | None
) -> dict[Subject, ReportHistory]:
    """From all of a trade's events. `pair` has its latest parties."""
    found: dict[Subject, ReportHistory] = {}
    parties, utis = reporting_parties(events), [event.uti for event in events]

    def history(party: Party, regime: str, uti: str) -> ReportHistory:
        subject = Subject(next(filter(party.is_same, parties), party).best_code or "", regime, uti)
        return found.get(subject) or found.setdefault(subject, ReportHistory())

    events, reports = without_unsent(events), Reports()
    named = [e.source for e in events if isinstance(e.source, Received) and e.source.report]
    for event in events:
        source, uti = event.source, event.other_uti or event.uti
        if isinstance(source, Received):
            # The record of an unknown UTI is filed under the trade's own, until it has that one.
            its = history(
                source.party, source.regime, source.uti if source.uti in utis else utis[-1]
            )
            its.receipts[event.seq] = source
        elif event.happened is Happened.WITHDRAWN:
            for subject in found:
                if subject.uti == uti:
                    found[subject].stamped.append(Stamped(event.seq, _CLOSED))
        elif isinstance(source, Statement) and report_in(event):
            name = source.document_id, source.version
            time = None if source.channel == IMPORT else f"{event.origin.time[:19]}Z"
            stamped = Stamped(event.seq, _action(source, uti, reports), name, time)
            answered = [one.regime for one in named if one.report == name]
            for regime in dict.fromkeys([*regimes_of(source, own_regime), *answered]):
                for party in parties_of(source):
                    history(party, regime, uti).stamped.append(stamped)
                    if (replaced := source.replaces_uti) and replaced != uti:
                        history(party, regime, replaced).stamped.append(Stamped(event.seq, ERROR))
    for its in found.values():
        its.play(utis, pair.buyer + pair.seller if pair else ())
    return found


def kind_of(action: str | None) -> str:
    """The histories know four kinds of report."""
    if action in NEW_ACTIONS:
        return NEW
    return action if action in (ERROR, TERMINATION) else MODIFICATION


def _action(report: Statement, uti: str, reports: Reports) -> str:
    """An error record that withdraws only a REMIT modification is one more modification."""
    reports.add(report, uti)
    is_partial = report.action == ERROR and uti in reports.standing
    return MODIFICATION if is_partial else kind_of(report.action)


def correct(reports: Reports, played: dict[Subject, ReportHistory]) -> Reports:
    """Put in what receipts have shown. Under the other UTIs, what was stamped counts."""
    for uti in dict.fromkeys(subject.uti for subject, one in played.items() if one.receipts):
        its = [one for subject, one in played.items() if subject.uti == uti]
        standing = [one for one in its if one.stands]
        is_withdrawn = any(one.is_withdrawn and not one.is_closed_by_hand for one in its)
        if standing:
            reports.standing.setdefault(uti, [])
            reports.ever.add(uti)
        else:
            reports.standing.pop(uti, None)
        for utis, is_among in (
            (reports.withdrawn, is_withdrawn and not standing),
            (reports.terminated, standing and all(one.is_terminated for one in standing)),
            (reports.new_under, uti in reports.new_under or any(one.was_new for one in its)),
        ):
            (utis.add if is_among else utis.discard)(uti)
        reports.ever |= reports.withdrawn
    return reports
