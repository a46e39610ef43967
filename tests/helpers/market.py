"""Two firms that trade, report to `repository.py`, slip now and then, and follow their work lists.

What each must be told follows from the repository's own books and from what the firms did.
"""

import random
import re
from collections import Counter
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import count

from cpml_uti import Ledger, status, track
from tests.helpers import remit_records as remit
from tests.helpers.builders import ALDER, BIRCH, CEDAR, cancellation, swap
from tests.helpers.firms import Firm
from tests.helpers.repository import Report, Repository, reports_in

ACER = {ALDER: remit.ALDER, BIRCH: remit.BIRCH, CEDAR: remit.CEDAR}
PARTIES = "name,lei,acer_code\n" + "".join(
    f"{lei[6:11].title()},{lei},{code}\n" for lei, code in ACER.items()
)
FATES = ("clean", "forgotten", "lost", "broken", "elsewhere", "own-uti", "cancelled", "modified")
FATES += ("one-sided", "remit")
LONG_AFTER = "2099-01-01"


@dataclass
class Side:
    """One firm's side of one trade."""

    firm: Firm
    id: str
    terms: dict
    regime: str = "emir"
    utis: list = field(default_factory=list)
    """The last is its present one."""
    last_reports: dict = field(default_factory=dict)
    lost: Report | None = None
    is_cancelled: bool = False
    is_broken: bool = False
    is_agreed: bool = False

    @property
    def party(self):
        return ACER[self.firm.lei] if self.regime == "remit" else self.firm.lei


class Market:
    def __init__(self, folder, seed, ledgers=(None, None)):
        self.random, self.folder = random.Random(seed), folder
        self.repository = Repository(self.random, {ALDER, BIRCH})
        self.firms = [
            Firm(folder, lei, its) for lei, its in zip((ALDER, BIRCH), ledgers, strict=True)
        ]
        for firm in self.firms:
            firm.parties.write_text(PARTIES)
        self.sides, self.in_the_post, self.delivered = {}, [], []
        self.followed = Counter()
        """By kind and why, the items whose advice was followed."""
        self._numbers = count(1)

    # What the firms do

    def trade(self, fate):
        number, today = next(self._numbers), self.repository.now.date().isoformat()
        slipping = self.random.choice(self.firms)
        firms = [slipping] if fate == "one-sided" else self.firms
        buyer, seller = self.random.sample([*(one.lei for one in firms), CEDAR][:2], 2)
        terms = {"buyer": buyer, "seller": seller, "date": today, "price": 30 + number}
        terms["month"] = 1 + number % 4
        for firm in firms:
            side = Side(firm, f"T{number}", terms, "remit" if fate == "remit" else "emir")
            self.sides[firm.lei, side.id] = side
            self._book(
                side, fate if firm is slipping or fate in ("cancelled", "remit") else "clean"
            )

    def _book(self, side, fate):
        firm, terms = side.firm, side.terms
        if fate != "remit":
            own = f"{firm.lei}OWN{side.id}" if fate == "own-uti" else None
            confirmation = swap(f"C-{side.id}", side.id, firm.lei, uti=own, action=None, **terms)
            side.utis.append(self._stamped(firm, confirmation).uti)
        if fate == "broken":
            report = swap(f"R-{side.id}", side.id, firm.lei, **terms)
            assert not firm.stamp(report.replace(b"<Currency>EUR</Currency>", b""))[0].ok
            side.is_broken = True
        elif fate == "elsewhere":
            other = ({terms["buyer"], terms["seller"]} - {firm.lei}).pop()
            dates = terms["date"], f"2027-{terms['month']:02}-01"
            self.repository.take(Report("emir", firm.lei, other, side.utis[-1], "N", *dates, None))
        elif fate != "forgotten":
            self.report(side, "N", is_lost=fate == "lost")
        if fate == "modified":
            self.report(side, "M")
        elif fate == "cancelled":
            self._stamped(firm, cancellation(f"X-{side.id}", f"C-{side.id}", firm.lei))
            side.is_cancelled = True

    def _stamped(self, firm, document):
        options = {"trade_id_from": "^[CR]-(T[0-9]+)", "slot_id_from": "REF-(.+)"}
        (record,) = firm.stamp(document, with_xml=True, **options)
        assert record.ok, record.findings
        return record

    def report(self, side, action, uti=None, is_lost=False, name=None):
        """One that is sent again may be the same to the byte, as after an LEI was renewed."""
        number, firm, terms = next(self._numbers), side.firm, side.terms
        if side.regime == "remit":
            other = ({terms["buyer"], terms["seller"]} - {firm.lei}).pop()
            buys = "B" if terms["buyer"] == firm.lei else "S"
            record = remit.Report(side.party, ACER[other], buys, f"REF-{side.id}")
            record = record.but(time=f"{terms['date']}T10:00:00Z", price=str(terms["price"]))
            (document := firm.folder / f"table1-{number}.xml").write_bytes(remit.table1(record))
        else:
            key = action, uti or side.utis[-1]
            fresh = swap(name or f"R-{side.id}-{number}", side.id, firm.lei, uti, action, **terms)
            document = side.last_reports.get(key, fresh) if self.random.random() < 0.3 else fresh
            side.last_reports[key] = document = fresh if name else document
        (report,) = reports_in(f"table1-{number}.xml", self._stamped(firm, document).xml)
        side.utis = side.utis or [report.uti]
        assert report.uti == (uti or side.utis[-1])
        side.lost = report if is_lost else None
        if not is_lost:
            self.repository.take(report)

    def follow_advice(self, firm, share=1.0):
        """Each item's first action, as its words say. Gives the number of items."""
        items = firm.todo(at=LONG_AFTER)
        for item in items:
            if self.random.random() < share:
                side = self.sides[firm.lei, item.trade_id]
                self._follow(side, item)
                self.followed[item.kind, item.why] += 1
        return len(items)

    def _follow(self, side, item):
        text, command = item.actions[0].text, item.actions[0].command
        if item.kind == "mend":
            self.report(side, "N", name=item.document_id)
            side.is_broken = False
        elif command == "stamp":
            action = re.findall(r"\(action (.)\)", text)
            former = re.search(r"under (\w+)", text)
            self.report(side, action[-1] if action else "N", former and former[1])
            if "then a new report" in text:
                self.report(side, "N")
        elif item.why == "unconfirmed":
            if side.lost and "send it again" in text:
                self.repository.take(side.lost)
                side.lost = None
        elif item.why == "unpaired":
            theirs = self.sides[item.counterparty, side.id]
            if "OWN" in theirs.utis[-1]:  # they see that their system's UTI is the wrong one
                assert theirs.firm.mend("set", side.id, item.uti).ok
                theirs.utis.append(item.uti)
        else:
            (told,) = (one for one in item.actions if one.command == "ledger agreed")
            if not any("OWN" in one.utis[-1] for one in self.sides.values() if one.id == side.id):
                assert side.firm.mend("agreed", f"#{told.arguments['trade']}")[0].ok
                side.is_agreed = True

    # What comes back

    def close_day(self, share):
        """That share of the post arrives, in any order, and some earlier files with it."""
        for party, name, content in self.repository.close_day():
            (path := self.folder / name).write_bytes(content)
            (firm,) = (one for one in self.firms if party in (one.lei, ACER[one.lei]))
            self.in_the_post.append((firm, path))
        for side in self.sides.values():
            key = side.party, side.utis[-1]
            side.is_agreed |= (
                key in self.repository.held and self.repository.pairing(*key) == "paired"
            )
        self.random.shuffle(self.in_the_post)
        arriving = self.in_the_post[: round(share * len(self.in_the_post))]
        del self.in_the_post[: len(arriving)]
        self.delivered += arriving
        arriving += self.random.sample(self.delivered, min(4, len(self.delivered)))
        for firm, path in self.random.sample(arriving, len(arriving)):
            records = list(track(path, **firm.own))
            assert not [one for one in records if one.status in ("failed", "unknown")], path

    # What each firm must be told

    def progress_of(self, side):
        key, repository = (side.party, side.utis[-1]), self.repository
        is_held = key in repository.held
        if side.lost and not is_held:
            return "sent"
        if side.is_cancelled and not is_held:
            return "ended"
        if not (reports := [one for one in repository.log if (one.party, one.uti) == key]):
            return "due"
        last = [one for one in reports if not one.is_repeat][-1]
        return "rejected" if last.fault else repository.pairing(*key)

    def work_of(self, side):
        progress, repository, kinds = self.progress_of(side), self.repository, set()
        standing = {uti for uti in side.utis if (side.party, uti) in repository.held}
        if side.is_cancelled:
            return {"correct"} if standing else set()
        if standing - {side.utis[-1]}:
            kinds.add("correct")
        if progress == "unpaired":
            kinds.add("resolve")
        if not (kinds or side.is_agreed):
            kinds.add("agree")
        if progress in ("rejected", "sent") or (progress == "due" and "correct" not in kinds):
            kinds.add("report")
        return kinds | ({"mend"} if side.is_broken else set())

    def is_late(self, side):
        """Of a report that stands under EMIR."""
        key = side.party, side.utis[-1]
        first = next(o for o in self.repository.log if (o.party, o.uti) == key and not o.fault)
        traded = date.fromisoformat(side.terms["date"])
        return first.time.date() > traded + timedelta(3 if traded.weekday() == 4 else 1)

    def compare(self):
        """Once all the post has arrived."""
        for firm in self.firms:
            sides = [side for side in self.sides.values() if side.firm is firm]
            records = status(at=LONG_AFTER, **firm.own)
            items = firm.todo(at=LONG_AFTER)
            assert {one.trade_id for one in items} <= {side.id for side in sides}
            for record, side in zip(records, sides, strict=True):
                work = sorted(one.kind for one in items if one.trade_id == side.id)
                told = record.trade_id, record.uti, record.regime, record.progress, work
                truth = side.id, side.utis[-1], side.regime, self.progress_of(side)
                truth += (sorted(self.work_of(side)),)
                assert told == truth, self._story(side, told, truth)
                if side.regime == "emir" and (side.party, record.uti) in self.repository.held:
                    assert record.late == self.is_late(side), self._story(side, record)

    def _story(self, side, *compared):
        with Ledger(side.firm.ledger) as ledger:
            history = ledger.show(side.id)[0].history
        reports = (o for o in self.repository.log if o.party == side.party and o.uti in side.utis)
        lines = [*compared, *((str(o.time), o.action, o.uti, o.document, o.fault) for o in reports)]
        lines += [(one.happened, one.document_id, one.detail) for one in history]
        return "\n".join(map(str, lines))

    def run(self, days=3, trades_a_day=5):
        self.trade("clean")
        self.repository.strictness = 0.25  # after one acceptance, from which `unconfirmed` counts
        fates = [*FATES, *self.random.choices(FATES, k=days * trades_a_day - len(FATES))]
        self.random.shuffle(fates)
        for day in range(days):
            for fate in fates[day::days]:
                self.trade(fate)
            self.close_day(0.5)
            for firm in self.firms:  # on what they know, which may be behind
                self.follow_advice(firm, 0.25)
        for _ in range(20):
            self.close_day(0.5)
            self.close_day(1)
            self.compare()
            if not sum(self.follow_advice(firm) for firm in self.firms):
                return
        raise AssertionError(f"The advice does not end the work: {[f.work() for f in self.firms]}")
