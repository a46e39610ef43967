"""`status`: a record for each Live trade, reporting party and regime. It changes nothing."""

import re
from calendar import monthrange
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from datetime import date, datetime
from itertools import groupby
from typing import IO, Any, Unpack

from cpml_uti.delivery import files
from cpml_uti.ledger import refused
from cpml_uti.ledger.dismissals import dismissal_of
from cpml_uti.ledger.events import Event, Happened
from cpml_uti.ledger.needs import Need
from cpml_uti.ledger.progress import Line, lines_of
from cpml_uti.ledger.queries.arguments import days_of
from cpml_uti.ledger.queries.progress import ProgressRow, cause_of
from cpml_uti.ledger.queries.refused import numbers_of, refused_inputs
from cpml_uti.ledger.queries.trades import Filter, listed
from cpml_uti.ledger.receipt_rules import reconciled
from cpml_uti.ledger.state import TradeState
from cpml_uti.ledger.states_table import day_of, parties_of
from cpml_uti.model.findings import Advice, SetupError, counted, quoted, reason
from cpml_uti.model.receipts import EMIR, REGIMES, Progress, ReceiptKind
from cpml_uti.operations.admin.ledger import Ledger, reading
from cpml_uti.operations.exchange.common import named_ledger
from cpml_uti.operations.exchange.todo import work_list
from cpml_uti.operations.held_records import HeldRecords
from cpml_uti.operations.status.records import (
    COLUMNS,
    GROUPS,
    LATE,
    Dismissed,
    Irregularity,
    StatusRecord,
)
from cpml_uti.operations.status.report import TITLE, chart_of
from cpml_uti.operations.status.summary import RECEIPTS, STEPS, Evidence, Figures, Summary
from cpml_uti.options import keywords
from cpml_uti.options.settings import Settings
from cpml_uti.reports.earlier import check_replaceable_page
from cpml_uti.reports.records import optional_report
from cpml_uti.reports.tables import PAGES, check_table_path

_HELD = (Progress.ACCEPTED, Progress.UNPAIRED, Progress.PAIRED)
_CAUSES = {
    "former-uti": "It stands reported under a former UTI.",
    "new-report": "Its report under a former UTI was withdrawn, and no new one has followed.",
    "void": "It is void, and still stands reported.",
    "cancelled": "It is cancelled, and still stands reported.",
    "novated": "It was replaced in a novation, and still stands reported.",
    "due": "No {regime} report is known. Its deadline is the end of {due}.",
    "rejected": "Its {regime} report was rejected.",
    "unconfirmed": "Its {regime} report went out on {sent}, and no receipt has come.",
    LATE: "Its {regime} report went out on {sent}, and was due by the end of {due}.",
    "uti": "The other side has another UTI, {theirs}.",
    "terms": "The other side has other terms{terms}.",
    "other-side": "Its other side in this ledger is cancelled, and this one is not.",
    "unpaired": "The repository has found no report of the other side's.",
    "another-uti": "The repository seems to have it under another UTI, {theirs}.",
    "another-party": "The repository has it with another counterparty.",
    "awaited": "Another party generates its UTI, which has not come.",
    "open": "Nothing shows that the other side has its UTI.",
    "shared": "The other side was told its UTI, and has not confirmed it.",
}
_NOT_FOLLOWED, _DELEGATED = "The regime is not followed.", "The counterparty reports it."


class StatusReport(list[StatusRecord]):
    """The records, with their figures in `summary`. `exceptions` has the refused inputs too."""

    summary: Summary
    exceptions: list[Irregularity]


def status(
    *,
    since: date | str | None = None,
    until: date | str | None = None,
    month: str | None = None,
    at: datetime | str | None = None,
    **options: Unpack[keywords.Status],
) -> StatusReport:
    """How far the trades of these trade dates, or of a `month` such as 2026-03, have come.

    Deadlines and ages are judged now, or `at` a time. One with no offset is UTC.
    """
    settings = Settings.of("status", keywords.Status, options)
    with (
        named_ledger(settings) as ledger,
        closing(Survey(ledger, settings, since, until, month, at)) as survey,
    ):
        report = StatusReport(survey.with_report())
        report.summary, report.exceptions = survey.summary, list(survey.exceptions)
    return report


def _period(
    since: date | str | None, until: date | str | None, month: str | None
) -> tuple[str, str] | None:
    if month is None:
        return days_of(None, since, until)
    if since is not None or until is not None:
        raise SetupError("names the first and the last day itself: give no other.", setting="month")
    if not re.fullmatch("(?!0000)[0-9]{4}-(0[1-9]|1[0-2])", month):
        raise SetupError(f"takes a month as YYYY-MM, not {quoted(month)}.", setting="month")
    return f"{month}-01", f"{month}-{monthrange(int(month[:4]), int(month[5:]))[1]}"


class Survey:
    """Iterate it once for the records. After that, `summary` and `exceptions` are complete."""

    def __init__(
        self,
        ledger: Ledger,
        settings: Settings,
        since: date | str | None,
        until: date | str | None,
        month: str | None,
        at: datetime | str | None,
    ) -> None:
        self._days, self._settings = _period(since, until, month), settings
        self._store, self._parties = reading(ledger), settings.parties
        self._work = work_list(ledger, settings, at=at)
        self._wanted, self._reporting = self._work.wanted, self._work.reporting
        self._unknown = Counter[tuple[str, str | None, str]]()
        """By sender, regime and what is not known, the number of records."""
        self.summary, self.exceptions = Summary(), HeldRecords[Irregularity]()

    def close(self) -> None:
        self.exceptions.close()

    def __iter__(self) -> Iterator[StatusRecord]:
        for trade in listed(self._store, Filter(self._days), self._parties, None, False):
            if trade.book.usage == "Live":
                yield from self._records(trade)
        self._add_refused_inputs()
        self._add_evidence()

    def with_report(self) -> Iterator[StatusRecord]:
        """If a report is asked for, it appears once the last record is taken."""
        path = self._settings.report
        if path is None or check_table_path(path, *PAGES, setting="report") not in PAGES:
            with optional_report(path, COLUMNS, self._parties) as add:
                for record in self:
                    add([record])
                    yield record
            return
        check_replaceable_page(path, TITLE, "report of status")
        yield from self
        try:
            with files.replacing(path) as file:
                self.write_page(file)
        except OSError as problem:
            advice = Advice("Mend that, or {} another file.", "report")
            raise SetupError(f"{path} cannot be written: {reason(problem)}.", advice) from None

    def write_page(self, file: IO[bytes]) -> None:
        from cpml_uti.reports.page import write_page

        write_page(
            file,
            "status.html",
            scope=self.scope(),
            summary=self.summary,
            chart=chart_of(self.summary.days),
            exceptions=groupby(self.exceptions, lambda one: one.group),
            groups=GROUPS,
            steps=STEPS,
            receipt_titles=RECEIPTS,
        )

    def scope(self) -> list[tuple[str, str]]:
        first, last = self._days or (str(date.min), str(date.max))
        since = f"from {first}" if first > str(date.min) else ""
        until = f"to {last}" if last < str(date.max) else ""
        settings, senders = self._settings, self.summary.evidence
        party = settings.party and (self._parties.name(settings.party) or settings.party)
        stated = {
            "Trade dates": f"{since} {until}".strip() or "all",
            "Reporting for": ", ".join(one.sender_name or one.sender for one in senders),
            "Counterparty": party,
            "Judged at": f"{self._wanted.at.isoformat(' ', 'minutes')[:16]} UTC",
            "Holidays": settings.calendar or "none",
        }
        return [(label, text) for label, text in stated.items() if text]

    # One trade

    def _records(self, trade: TradeState) -> Iterator[StatusRecord]:
        wanted, described, day = self._wanted, parties_of(trade), day_of(trade)
        lines = lines_of(trade)
        needs = self._work.needs(trade, lines, with_dismissed=True)
        is_listed = self._work.has_parties(described)
        unplaced = [need for need in needs if is_listed and not need.line]
        if not lines:  # its progress is on another record of it, or it is a broker's
            for need in unplaced:
                self._exception(trade, described.counterparty(self._parties), need)
        for line in lines:
            party = self._reporting.counterparty(line.sender, described)
            is_ours = is_listed or line.sender in wanted.senders
            if not is_ours or (wanted.counterparties and party not in wanted.counterparties):
                continue
            row = self._reporting.row_of(trade, line)
            late = row.is_late(wanted.at)
            its, unplaced = [*unplaced, *(need for need in needs if need.line is line)], []
            if late and row.sent:
                its.append(Need(LATE, LATE, line=line))
            row = row._replace(cause=row.cause or self._why_none(trade, line, row))
            record = StatusRecord(
                **row._asdict(),
                trade_id=trade.trade_id,
                uti=trade.uti or None,
                counterparty=party,
                trade_date=trade.trade_date,
                standing=trade.standing,
                late=late,
                exceptions=tuple(self._exception(trade, party, need, row) for need in its),
                counterparty_name=party and self._parties.name(party),
                document_id=trade.document_id,
                number=trade.number,
            )
            self._count(trade, line, record, day)
            yield record

    def _why_none(self, trade: TradeState, line: Line, row: ProgressRow) -> str | None:
        if row.progress:
            return None
        if line.progress is None:
            return "No report of ours is due."
        is_delegated = self._reporting.is_delegated(line.sender, line.regime, parties_of(trade))
        return _DELEGATED if is_delegated else _NOT_FOLLOWED

    def _count(self, trade: TradeState, line: Line, record: StatusRecord, day: str) -> None:
        progress = record.progress
        to_agree, to_report = trade.needs_agreeing, progress not in (None, Progress.ENDED)
        answers = [receipt.shows for _, receipt in reconciled(line.history)]
        is_one_sided = progress == Progress.ACCEPTED and answers[-1:] == [Progress.ACCEPTED]
        to_pair = to_report and line.regime == EMIR and not is_one_sided
        counts = {
            "trades": True,
            "to_agree": to_agree,
            "agreed": to_agree and record.standing == "agreed",
            "to_report": to_report,
            "in_time": to_report and line.history.stands and record.late is False,
            "accepted": progress in _HELD,
            "to_pair": to_pair,
            "paired": to_pair and progress == Progress.PAIRED,
            "ended": progress == Progress.ENDED,
            "without_progress": progress is None,
        }
        own = Figures(line.regime, record.counterparty, record.counterparty_name)
        self.summary.add(own, day, progress, counts)
        unknown = {
            "anything": True,
            "due": record.cause == _NOT_FOLLOWED,
            "delegated": record.cause == _DELEGATED,
            "time": to_report and progress != Progress.DUE and not record.sent,
            "pairing": to_pair and progress == Progress.ACCEPTED,
        }
        self._unknown.update((line.sender, line.regime, name) for name in unknown if unknown[name])

    def _exception(
        self, trade: TradeState, party: str | None, need: Need, row: ProgressRow | None = None
    ) -> Irregularity:
        terms = ", ".join(trade.agreement.disputed_terms)
        cause = _CAUSES[need.why].format(
            regime=row and (row.regime or "").upper(),
            due=row and (row.due or "")[:10],
            sent=row and (row.sent or "")[:10],
            theirs=need.receipt.uti if need.receipt else trade.their_uti,
            terms=terms and f": {terms}",
        )
        if said := cause_of(need.receipt):
            cause += f" The report to correct it was rejected: {said}" if need.uti else f" {said}"
        return self._kept(
            day_of(trade),
            None if need.kind == LATE else dismissal_of(trade, need),
            kind=need.kind,
            why=need.why,
            cause=cause,
            name=trade.trade_id or trade.document_id or f"#{trade.number}",
            number=trade.number,
            uti=need.uti or trade.uti or None,
            counterparty=party,
            counterparty_name=party and self._parties.name(party),
            trade_date=trade.trade_date,
        )

    def _kept(self, day: str, dismissal: Event | None, **said: Any) -> Irregularity:
        by = dismissal and dismissal.origin
        found = Irregularity(
            age_days=max(0, (self._wanted.at.date() - date.fromisoformat(day)).days),
            dismissal=Dismissed(by.time, by.actor or by.account, by.reason or "") if by else None,
            **said,
        )
        self.exceptions.add([found], f"{list(GROUPS).index(found.group)} {day}")
        self.summary.exceptions[found.group] += 1
        return found

    # The ledger as a whole

    def _add_refused_inputs(self) -> None:
        """One with no trade date may be of any day up to that of its refusal."""
        first, last = self._days or ("", str(date.max))
        numbers = numbers_of(self._store, self._wanted.senders, with_dismissed=True)
        for attempt, day, event in refused_inputs(self._store, numbers):
            if first <= day and (attempt.trade_date or "") <= last and not self._settings.party:
                said = [f"{refused.file_name(attempt.source) or 'It'} was refused."]
                self._kept(
                    day,
                    event if event.happened is Happened.DISMISSED else None,
                    kind="mend",
                    why="refused",
                    cause=" ".join(said + [found.statement for found in attempt.findings]),
                    name=refused.shown_name(attempt),
                    trade_date=attempt.trade_date,
                )

    def _add_evidence(self) -> None:
        latest, summary = self._reporting.latest_receipts(), self.summary
        for sender in sorted({sender for sender, _, _ in self._unknown}):
            books = (self._reporting.books.get((sender, regime)) for regime in REGIMES)
            followed = dict(zip(REGIMES, (book and book.since for book in books), strict=True))
            times = {
                str(kind): max(latest.get((its, kind), "") for its in (sender, "")) or None
                for kind in ReceiptKind
            }
            name = self._parties.name(sender)
            summary.evidence.append(Evidence(sender, name, followed, times))
            for regime in sorted(followed, key=lambda its: followed[its] or ""):  # the worst first
                summary.gaps += self._gaps(sender, regime, followed[regime])
        if not summary.total.trades:
            summary.gaps.append("The ledger has no Live trade that fits, so this shows nothing.")

    def _gaps(self, sender: str, regime: str, since: str | None) -> Iterator[str]:
        name, title = self._parties.name(sender) or sender, regime.upper()
        unfollowed = self._unknown[sender, regime, "due"]
        unseen = f"{counted(unfollowed, 'trade')} may need a report, and would not show as due."
        if since is None:
            yield f"{title} is not followed for {name}" + (f": {unseen}" if unfollowed else ".")
        elif unfollowed:
            yield f"{title} is followed for {name} only from {since}: {unseen}"
        for what, words in (
            ("delegated", "the counterparty reports, and no receipt shows that it has"),
            ("time", "it is not known when the report went out"),
            ("pairing", "no receipt says whether the report has paired"),
        ):
            if count := self._unknown[sender, regime, what]:
                yield f"For {counted(count, f'{title} trade')} of {name}, {words}."
