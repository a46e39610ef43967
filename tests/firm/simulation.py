"""The firm's days, and the post between it and the world."""

import random
import re
from collections import Counter
from datetime import date, timedelta

from cpml_uti import LedgerError
from tests.firm import checks
from tests.firm.clerk import Clerk, Stuck
from tests.firm.counterparties import Counterparties
from tests.firm.desk import Desk
from tests.firm.installation import Installation
from tests.firm.parties import ACER_CODES, CLEARER, ENTITIES, HABITS, OURS
from tests.firm.trading_system import Document, TradingSystem
from tests.firm.truth import Truth
from tests.helpers.backups import Backup
from tests.helpers.builders import box_result
from tests.helpers.repository import Repository, reports_in

FIRST_DAY = "2025-01-06"
_REJECTED, _LATE_POST = 0.005, 0.1
_DAYS_TO_SETTLE = 15
# A crash comes while the outputs still have hidden names, or once the first has its own.
_SIGNS = (lambda name: True, lambda name: name.endswith(".xml") and ".cpml-uti-" not in name)


class Firm:
    def __init__(self, folder, seed, database=None, turbulence=1):
        self.chance = random.Random(seed)
        served = {*OURS, *(ACER_CODES[entity] for entity in ENTITIES)}
        obliged, strictness = {*OURS, *HABITS, CLEARER}, _REJECTED * turbulence
        self.repository = Repository(self.chance, obliged, strictness, FIRST_DAY, served)
        self.truth, self.others = Truth(self.repository), Counterparties(self.repository)
        self.product = Installation(folder, database)
        self.system = TradingSystem(self.product.inbox)
        self.desk = Desk(self.chance, self.truth, self.system, self.others, turbulence)
        self.clerk = Clerk(self)
        self.post = folder / "post"
        self.post.mkdir()
        self.counts, self.has_late_post = Counter(), False
        self._in_the_post, self._delivered, self._answers, self._has_left = [], [], [], set()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.product.ledger.close()

    def run(self, days, trades_a_day, crashes=0, restores=0):
        """Then it stops trading, and works until the list is empty."""
        crash_days = self.chance.sample(range(1, days), crashes)
        restore_days = self.chance.sample(range(3, days), restores) if restores else []
        backups = {}
        for day in range(days):
            if day + 2 in restore_days:
                backups[day + 2] = Backup(self.product.location)
            if day in backups:
                with self.product.stopped():
                    backups.pop(day).restore()
                self.counts["restores"] += 1
            self.day(trades_a_day, is_crashing=day in crash_days)
        for _ in range(_DAYS_TO_SETTLE):
            self.day(0)
            if not self.truth.stirred:
                break
        else:
            raise Stuck(f"The advice does not end the work: {self.product.todo()[:3]}")
        assert not (breaches := self.final_breaches()), breaches[:5]

    def day(self, trades, is_crashing=False):
        self.system.today = today = self.repository.now.date().isoformat()
        if trades:
            self.desk.trade(today, trades)
        crashing_job = self.chance.choice(("confirmations", "reports")) if is_crashing else None
        self.stamp(crashing_job == "confirmations")
        self.clerk.mend_refused()
        self.send_reports(crashing_job == "reports")
        self.clerk.work(f"{today}T17:00Z")
        self.send_reports()
        is_friday = date.fromisoformat(today).weekday() == 4
        self._night(is_friday, may_be_late=trades > 0)
        if not self.has_late_post:
            breaches = self.breaches()
            if is_friday:
                monday = date.fromisoformat(today) - timedelta(4)
                breaches += checks.of_progress(self.truth, self.product.status(monday))
            assert not breaches, (today, breaches[:5])
            self.clerk.ask_for_receipts()

    def breaches(self):
        """Once all the post has come: before that, the firm cannot know."""
        found = checks.of_work_list(self.truth, self.product.todo())
        self.counts.update({"checks": 1, "trades found unwell": len(self.truth.stirred)})
        return found

    def final_breaches(self):
        self.truth.stirred = dict.fromkeys(self.truth.trades)
        ledger = self.product.ledger
        found = checks.of_utis(self.truth, ledger.trades())
        if not (report := ledger.check()).ok:
            found.append(("unsound", report.findings))
        found += checks.of_progress(self.truth, self.product.status(FIRST_DAY))
        return found + checks.of_work_list(self.truth, self.product.todo())

    def send_reports(self, is_crashing=False):
        self.system.write_reports()
        self.stamp(is_crashing)

    def stamp(self, is_crashing=False):
        try:
            if is_crashing:
                self.product.todo(kind="mend")  # a ledger that is stopped would write nothing
                self.product.stamp_and_be_killed(_SIGNS[self.counts["crashes"] % 2])
                self.counts["crashes"] += 1
                self.collect()
            self.product.stamp()
        except LedgerError as error:
            self.clerk.resume(error)
            self.stamp(is_crashing)
        self.collect()

    # What goes out

    def collect(self):
        """The gateway sends on what is in the outbox."""
        paths = self.product.outbox.glob("[0-9]*.xml")
        for path in sorted(paths, key=lambda path: int(path.name.partition("-")[0])):
            document, data = self.system.documents.pop(path.name, None), path.read_bytes()
            assert document, f"{path.name} went out twice"
            path.unlink()
            self.counts["documents"] += 1
            for side in document.sides:
                side.in_the_house.discard(path.name)
                self._has_left.add(side.trade)
            if document.kind == "confirmation":
                self._confirm(document.sides[0], data)
            elif document.kind == "report":
                for side, report in zip(document.sides, reports_in(path.name, data), strict=True):
                    self._send(side, report)

    def has_left(self, trade):
        return trade in self._has_left

    def _confirm(self, side, data):
        if uti := next(iter(re.findall("<UTI>(.+?)</UTI>", data.decode())), None):
            side.utis_sent.add(uti)
        if not side.trade.is_internal:
            self.others.hear(side.trade, uti)
            self._answers.append(side)

    def _send(self, side, report):
        side.utis_sent.add(report.uti)
        if side.trade.slip == "lost report" and not (side.reports or side.lost):
            side.lost = report
        else:
            self.hand_in(side, report)

    def hand_in(self, side, report):
        side.lost = None
        side.reports.append(report)
        self.repository.take(report)

    def tell(self, trade, uti):
        """A row of our list. They ring up if it differs from their books."""
        self.others.hear(trade, uti)
        if (trade.their_uti, trade.their_terms) != (uti, trade.booked):
            self.talk_over(trade)

    def talk_over(self, trade):
        """Whichever side has slipped mends its booking."""
        if trade.booked != trade.terms:
            self.desk.correct_booking(trade)
        self.others.look_into(trade)

    # What comes back

    def _night(self, is_friday, may_be_late):
        for side in dict.fromkeys(self._answers):
            if uti := self.others.matched_uti(side.trade):
                answer = box_result(side.confirmation_id, uti, version=side.version)
                self.system.drop(Document("answer", [side]), answer)
                side.trade.is_confirmed = True
        self._answers = []
        self.stamp()
        for party in self.others.due_to_list(is_friday):
            self.clerk.take_list(party)
        self.stamp()  # the reports that were waiting for a UTI
        self._receive(self.repository.close_day(in_full=is_friday), may_be_late)
        for trade in self.truth.stirred:
            key = trade.sides[0].reporting_code, trade.uti
            if trade.uti in self.truth.standing(trade.sides[0]):
                trade.is_confirmed |= self.repository.pairing(*key) == "paired"

    def _receive(self, files, may_be_late):
        """In any order, some a day or more late, and a few for the second time."""
        for _, name, content in files:
            (path := self.post / name).write_bytes(content)
            self._in_the_post.append(path)
        self.chance.shuffle(self._in_the_post)
        self.has_late_post = may_be_late and self.chance.random() < _LATE_POST
        late = len(self._in_the_post) // 2 if self.has_late_post else 0
        self._in_the_post, arriving = self._in_the_post[:late], self._in_the_post[late:]
        again = self.chance.sample(self._delivered, min(3, len(self._delivered)))
        self._delivered = (self._delivered + arriving)[-500:]
        self.counts["receipt files"] += len(arriving)
        if arriving or again:
            self.clerk.take_receipts(arriving + again)
