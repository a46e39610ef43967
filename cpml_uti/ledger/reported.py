"""The UTIs under which a trade stands or stood reported to a regulator."""

from collections.abc import Iterable

from cpml_uti.ledger.events import Event, Happened, Statement, Version, version_of
from cpml_uti.model.trade import ERROR, IMPORT, NEW_ACTIONS, REMIT, REPORTING, TERMINATION

STANDING_REPORTED = REPORTING | {IMPORT}


def is_new_report(statement: Statement) -> bool:
    return statement.channel in REPORTING and statement.action in NEW_ACTIONS


class Reports:
    __slots__ = ("ever", "new_under", "standing", "terminated", "withdrawn", "withdrawn_by")

    def __init__(self) -> None:
        self.standing: dict[str, list[Statement]] = {}
        """Oldest first, each with its reports."""
        self.ever: set[str] = set()
        self.withdrawn: set[str] = set()
        """By an error report, after which a new report is due."""
        self.new_under: set[str] = set()
        """Those under which a new report went out."""
        self.terminated: set[str] = set()
        self.withdrawn_by: dict[tuple[str | None, Version], str] = {}
        """The UTI that each error report got, by its DocumentID and version."""

    def add(self, report: Statement, uti: str) -> None:
        self.ever.add(uti)
        if report.action == ERROR:
            self.withdrawn_by[report.document_id, version_of(report)] = uti
            if self._is_ended_by(report, uti):
                self.standing.pop(uti, None)
                self.withdrawn.add(uti)
            return
        earlier = self.standing.pop(report.replaces_uti or "", [])
        self.standing.setdefault(uti, []).extend([*earlier, report])
        if report.action in NEW_ACTIONS or earlier:
            self.new_under.add(uti)
            self.terminated.discard(uti)
        if report.action == TERMINATION:
            self.terminated.add(uti)

    def _is_ended_by(self, error: Statement, uti: str) -> bool:
        """REMIT's error record withdraws only the record that has its time."""
        if error.channel != REMIT or not error.traded_at:
            return True
        records = [one for one in self.standing.get(uti, ()) if one.channel == REMIT]
        if times := {one.traded_at for one in records if one.action in NEW_ACTIONS}:
            return error.traded_at in times
        return all(one.traded_at != error.traded_at for one in records)

    def close(self, uti: str) -> None:
        """A person says that the report was corrected elsewhere."""
        self.standing.pop(uti, None)
        self.withdrawn.discard(uti)

    def standing_but(self, *utis: str | None) -> list[str]:
        return [uti for uti in self.standing if uti not in utis]


def without_unsent(events: Iterable[Event]) -> list[Event]:
    """Without the reports that never went out."""
    sent: list[Event] = []
    for event in events:
        if event.happened is Happened.UNSENT:
            unsent = event.source, event.origin.run
            sent = [one for one in sent if (one.source, one.origin.run) != unsent]
        elif event.happened is Happened.FREED:
            sent.clear()
        else:
            sent.append(event)
    return sent


def report_in(event: Event) -> Statement | None:
    source, is_copy = event.source, event.happened is Happened.PARTY_CHANGED
    if isinstance(source, Statement) and source.channel in STANDING_REPORTED and not is_copy:
        return source if event.other_uti or event.uti else None
    return None


def sent_reports(events: Iterable[Event]) -> Reports:
    reports = Reports()
    for event in without_unsent(events):
        uti = event.other_uti or event.uti
        if event.happened is Happened.WITHDRAWN:
            reports.close(uti)
        elif report := report_in(event):
            reports.add(report, uti)
    return reports
