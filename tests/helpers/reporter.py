"""A firm that stamps reports, and takes in receipts that are built by hand."""

from datetime import date, timedelta
from hashlib import sha256

import cpml_uti
from cpml_uti.ledger.commit import Run
from cpml_uti.ledger.queries.progress import Reporting
from cpml_uti.ledger.queries.working_days import WorkingDays
from cpml_uti.ledger.tracking import take_in
from cpml_uti.model.receipts import Progress, Receipt, ReceiptKind, Receipts
from cpml_uti.operations.admin.ledger import reading, writing
from cpml_uti.options.settings import Settings
from cpml_uti.parties.party_list import Parties
from tests.helpers.builders import ALDER, BIRCH
from tests.helpers.remit_records import PARTIES

ABOUT_REPORTS = ("correct", "report", "resolve")
LATER = "2040-01-01"


def at(day, hour=9):
    """On a day of March 2026, or after."""
    return f"{date(2026, 3, 1) + timedelta(day - 1)}T{hour:02}:00:00Z"


def with_modes(report, emir="Report", remit="NoReport"):
    report = report.replace(b"<EMIRReportMode>Report", f"<EMIRReportMode>{emir}".encode())
    return report.replace(b"<REMITReportMode>Report", f"<REMITReportMode>{remit}".encode())


def file_of(kind, *receipts, time=None):
    digest = sha256(repr((kind, receipts, time)).encode()).hexdigest()
    return Receipts(ReceiptKind(kind), time, digest, [list(receipts)])


def record(shows, uti, **more):
    """Birch's, about a trade with Alder."""
    usual = {"reporting_party": BIRCH, "other_party": ALDER}
    return Receipt(shows and Progress(shows), uti, **usual | more)


def sent(uti, day, action="N", **more):
    shows = "ended" if action == "E" else "sent"
    return file_of("trade-report", record(shows, uti, action=action, time=at(day), **more))


def answered(shows, uti, day, action="N", **more):
    reasons = ("R-1: wrong",) if shows == "rejected" else ()
    one = record(shows, uti, action=action, time=at(day), reasons=reasons, **more)
    return file_of("rejections", one, time=at(day, 23))


def state(day, *utis, reported=2, **more):
    records = (record("accepted", uti, reported_at=at(reported), **more) for uti in utis)
    return file_of("state-report", *records, time=at(day, 23))


def reconciliation(day, pairings, **more):
    """`accepted` stands for NoRptgRqrmnt."""
    records = (
        record(shows, uti, time=at(day, 23), needs_no_report=shows == "accepted", **more)
        for uti, shows in pairings.items()
    )
    return file_of("reconciliation", *records, time=at(day, 23))


def box(shows, document_id, day, **more):
    needs_none, shows = shows is None, shows and Progress(shows)
    one = Receipt(shows, document_id=document_id, time=at(day), needs_no_report=needs_none, **more)
    return file_of("box-result", one, time=at(day))


class Reporter:
    def __init__(self, ledger, parties=PARTIES):
        self.ledger, self.parties = ledger, parties

    def stamp(self, *documents, **options):
        given = {"ledger": self.ledger, "parties": self.parties, "if_unsure": "new"} | options
        for document in documents:
            result = cpml_uti.stamp(document, **given)
            assert result.ok, result.findings
        return result

    def track(self, *files, dry_run=False):
        """Gives the last file's results."""
        run, parties = Run.of(Settings()), Parties.of(self.parties)
        with writing(self.ledger, dry_run) as store:
            *_, pages = store.exclusively(
                lambda: [list(take_in(store, file, run, parties)) for file in files]
            )
        return [tracked for page in pages for tracked in page]

    def reporting(self, **options):
        return Reporting(reading(self.ledger), Parties.of(self.parties), WorkingDays(), **options)

    def lines(self, identifier="T1"):
        trades = self.ledger.show(identifier, parties=self.parties)
        return [one for trade in trades for one in trade.progress]

    def progress(self, identifier="T1", regime="emir"):
        (found,) = [one.progress for one in self.lines(identifier) if one.regime == regime]
        return found

    def todo(self, **options):
        given = {"ledger": self.ledger, "parties": self.parties, "at": LATER, "kind": ABOUT_REPORTS}
        return cpml_uti.todo(**given | options)

    def work(self, **options):
        return [(one.kind, one.why) for one in self.todo(**options)]

    def trade(self, identifier="T1"):
        return self.ledger.show(identifier)[0]

    def events(self):
        """How many the trades have."""
        return sum(1 for event in self.ledger.events() if event.trade)
