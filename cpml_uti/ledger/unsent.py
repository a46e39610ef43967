"""A report is recorded before its output is written. If that fails, it does not count as sent."""

from collections.abc import Collection, Iterable

from cpml_uti.ledger.claims import Claim
from cpml_uti.ledger.commit import Draft, Run
from cpml_uti.ledger.events import Happened, Statement
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.state import Change
from cpml_uti.ledger.stores.base import Keys, Store
from cpml_uti.model.trade import REPORTING

ReportKey = tuple[str, str | None]


def reports_among(claims: Iterable[Claim]) -> set[ReportKey]:
    """Each report's DocumentID and SHA-256."""
    reports = (claim.source for claim in claims if claim.source.channel in REPORTING)
    return {(report.document_id or "", report.sha256) for report in reports}


def take_back_reports(store: Store, reports: Collection[ReportKey], run: Run) -> None:
    """Only what this run recorded: a report that is sent again has gone out before."""
    known = KnownTrades(store.related(Keys(document_ids={one for one, _ in reports})))
    draft = Draft(known, store.last_seq())
    for trade in known.by_number.values():
        for event in [one for one in trade.events if one.origin.run == run.id and one.uti]:
            report = event.source
            if not (isinstance(report, Statement) and report.channel in REPORTING):
                continue
            if (report.document_id, report.sha256) in reports:
                went_with = event.other_uti or (event.uti if event.uti != trade.uti else None)
                draft.record(Change(trade, Happened.UNSENT, trade.uti, report, went_with), run)
    draft.append_to(store)
