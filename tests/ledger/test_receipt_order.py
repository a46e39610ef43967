"""A seeded repository answers day by day. Its files then come in any order, and some twice."""

import random
from contextlib import closing

import pytest

from cpml_uti import Ledger, Parties
from cpml_uti.ledger.commit import Run, append
from cpml_uti.ledger.needs import needs_of
from cpml_uti.ledger.queries.progress import Reporting, cause_of
from cpml_uti.ledger.queries.working_days import WorkingDays
from cpml_uti.ledger.states_table import pages_of_trades
from cpml_uti.ledger.stores.sqlite import SqliteStore
from cpml_uti.ledger.tracking import take_in
from cpml_uti.ledger.transfer.check import check
from cpml_uti.operations.admin.ledger import reading
from cpml_uti.options.settings import Settings
from tests.helpers.builders import Deal
from tests.helpers.ledger_tools import fill
from tests.helpers.reporter import at, box, file_of, record, with_modes

DAYS = range(2, 9)


class Trade:
    """What the repository knows of one, and what the firm stamped for it."""

    def __init__(self, number):
        self.deal, self.id = Deal(50 + number), f"T{number}"
        self.uti, self.stamped = self.deal.uti(), []
        self.held_since = self.pairing = self.refused = None
        self.is_withdrawn = False

    def next_action(self, rng):
        if self.refused:
            return self.refused
        return rng.choice("MMME") if self.held_since else "N"

    def report(self, day, action, is_accepted):
        document_id = f"{self.id}-{day}"
        self.stamped.append(with_modes(self.deal.err(document_id, self.id, self.uti, action)))
        self.refused = None if is_accepted else action
        if is_accepted:
            self.is_withdrawn = action == "E"
            self.held_since = None if self.is_withdrawn else at(day)
        return document_id

    def reconcile(self, rng):
        """Once paired, it may be left out: repositories list only what differs."""
        if self.pairing == "paired":
            return rng.choice(["paired", None])
        self.pairing = rng.choice(["unpaired", "unpaired", "paired", "accepted"])
        return self.pairing

    @property
    def progress(self):
        if self.is_withdrawn:
            return "ended"
        return "rejected" if self.refused else self.pairing or "accepted"


def files_of_day(day, trades, rng):
    files, copies, answers, pairings = [], [], [], []
    for trade in trades:
        if not trade.is_withdrawn and (not trade.stamped or rng.random() < 0.4):
            action, shows = trade.next_action(rng), rng.choice(["accepted"] * 2 + ["rejected"])
            document_id = trade.report(day, action, shows == "accepted")
            copies.append(record("sent", trade.uti, action=action, time=at(day)))
            if int(trade.id[1:]) % 2:
                files.append(box(shows, document_id, day, reasons=(document_id,)))
            else:
                answers.append(
                    record(shows, trade.uti, action=action, time=at(day), reasons=(document_id,))
                )
        if trade.held_since and (shows := trade.reconcile(rng)):
            pairings.append(record(shows, trade.uti, time=at(day, 23)))
    held = [record("accepted", t.uti, reported_at=t.held_since) for t in trades if t.held_since]
    daily = {"rejections": answers, "state-report": held, "reconciliation": pairings}
    daily |= {"trade-report": copies} if rng.random() < 0.5 else {}
    return files + [file_of(kind, *records, time=at(day, 23)) for kind, records in daily.items()]


def outcome(stamped, files):
    """Each trade's standing, reports, progress and work, in a ledger that is only in memory."""
    with closing(SqliteStore(None)) as store:
        run, parties = Run.of(Settings()), Parties()
        store.exclusively(lambda: append(store, stamped))
        store.exclusively(lambda: [list(take_in(store, file, run, parties)) for file in files])
        assert check(store, lambda: store).findings == []
        reporting = Reporting(store, parties, WorkingDays())
        return [
            (
                [row for row in reporting.rows_of(trade) if row.regime == "emir"],
                (trade.standing, list(trade.reports.standing)),
                [(need.kind, need.why, cause_of(need.receipt)) for need in needs_of(trade)],
            )
            for trades in pages_of_trades(store)
            for trade in trades
        ]


@pytest.mark.parametrize("seed", range(10))
def test_neither_their_order_nor_a_second_delivery_counts(tmp_path, seed):
    rng, trades = random.Random(seed), [Trade(number) for number in range(8)]
    files = [file for day in DAYS for file in files_of_day(day, trades, rng)]
    fill(tmp_path / "ledger.db", *(report for trade in trades for report in trade.stamped))
    with Ledger(tmp_path / "ledger.db") as ledger:
        stamped = [event for page in reading(ledger).pages() for event in page]
    in_order = outcome(stamped, files)
    assert [rows[0].progress for rows, _, _ in in_order] == [one.progress for one in trades]
    shuffled = (rng.sample(files * times, len(files) * times) for times in (1, 2, 2))
    for arriving in (files[::-1], files * 2, *shuffled):
        assert outcome(stamped, arriving) == in_order
