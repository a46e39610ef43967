"""The person in the back office, who does what the product advises and nothing else.

Where the advice offers a choice, the clerk can find out what is true, and chooses by that.
"""

import re
from collections import Counter
from itertools import takewhile
from pathlib import Path

from tests.firm.trading_system import with_uti
from tests.helpers.builders import codes
from tests.helpers.firms import rows_in

_ERRANDS = ("send", "chase", "agree")
"""Exchanging lists takes no judgement, so these are no questions."""


class Stuck(AssertionError):
    """No advice fits, or that which fits does not work."""


def _goes_on(action):
    return not action.text.startswith("Or")


class Clerk:
    def __init__(self, firm):
        self.firm, self.product, self.truth = firm, firm.product, firm.truth
        self.questions, self.questions_on_slips, self.errands = Counter(), Counter(), 0

    def mend_refused(self):
        """The list is read anew after each answer, which may have ended other items."""
        answered = set()
        while items := self.product.todo(kind="mend"):
            # A record's item stays until its whole file passes.
            if not (left := [one for one in items if (one.source, one.findings) not in answered]):
                raise Stuck(f"The answer did not end {items[0]}")
            answered.add((left[0].source, left[0].findings))
            self._mend(left[0])

    def work(self, now):
        """What has a deadline is left until it has passed, but for sending our UTIs."""
        self.mend_refused()
        items = [i for i in self.product.todo(now) if i.overdue or not i.due or i.kind == "send"]
        self._work_on(items)

    def ask_for_receipts(self):
        """The ledger notes the real time of sending, so the simulated one never makes it old."""
        self._work_on([i for i in self.product.todo(kind="report") if i.why == "unconfirmed"])

    def _work_on(self, items):
        self._to_share, self._to_ask, self._to_report_last = {}, {}, []
        for item in items:
            side = self.truth.side_of(item)
            self.truth.stir(side.trade)
            if item.kind not in _ERRANDS:
                reports = (report for one in side.trade.sides for report in one.reports)
                is_of_receipt = item.cause or item.why == "unpaired"
                was_refused = is_of_receipt and any(one.is_refused_by_chance for one in reports)
                self._count(f"{item.kind} {item.why}", side.trade.slip or was_refused)
            self._follow(item, side)
        for side in self._to_report_last:
            self.firm.system.report(side, "N")
        for party, again in self._to_share:
            self._share(party, again)
        for party, trades in self._to_ask.items():
            self.errands += 1
            self.take_list(party, trades)

    def _count(self, question, is_planted):
        (self.questions_on_slips if is_planted else self.questions)[question] += 1

    # Refused inputs

    def _mend(self, item):
        path = self.product.failed / Path(item.source).name
        document = self.firm.system.documents[path.name]
        errors = [finding for finding in item.findings if finding.severity == "error"]
        side = self.truth.side_of(item) or document.sides[0]
        self._count(f"refused {errors[0].code}", side.trade.slip)
        if document.mended and path.read_bytes() != document.mended:
            path.write_bytes(document.mended)
            answer = {}
        elif "Put in the UTI that it is to withdraw" in errors[0].statement:
            path.write_bytes(with_uti(path.read_bytes(), side))
            answer = {}
        else:
            answers = (self._answer(one, side) for error in errors for one in error.advice)
            if (answer := next((one for one in answers if one is not None), None)) is None:
                raise Stuck(f"No advice fits {side}: {[error.message for error in errors]}")
        for record in self.product.stamp(path, **answer):
            if "uti-awaited" in codes(record):  # "ask for it, and stamp this again"
                path.rename(self.product.inbox / path.name)
        self.firm.collect()

    def _answer(self, advice, side):
        """The options that it names, if its condition holds."""
        trade, step = side.trade, (advice.setting, advice.value)
        if advice.setting == "slot_id_from":
            self.product.set(*step)
            return {}
        if advice.setting == "trade_id_from" and side.confirmation:
            self.product.stamp_with_trade_id(side.confirmation)
            return {}
        known = [one for one in (side, *trade.sides) if one.confirmation_id]
        is_known = self.firm.has_left(trade)
        if advice.setting == "same_as" and is_known and known:
            return {"same_as": known[0].confirmation_id}
        holds = {
            ("if_changed", "new"): trade.is_novation and not is_known,
            ("if_changed", "same"): trade.slip == "our counterparty",
            ("if_unsure", "new"): not (is_known or trade.is_novation),
        }
        return dict([step]) if holds.get(step) else None

    def resume(self, error):
        if not any((advice.command or "").startswith("ledger resume") for advice in error.advice):
            raise Stuck(f"No advice fits: {error}") from error
        self._count("ledger resume", is_planted=True)
        if not (report := self.product.ledger.resume(reason="restored from the backup")).ok:
            raise Stuck(report.findings)

    # The other items

    def _follow(self, item, side):
        """The first action that is right, with those that go on from it."""
        for place, action in enumerate(item.actions):
            if self._do(action, item, side):
                for later in takewhile(_goes_on, item.actions[place + 1 :]):
                    self._do(later, item, side)
                return
        raise Stuck(f"No action fits {side}: {item}")

    def _do(self, action, item, side):
        trade, arguments = side.trade, action.arguments
        if item.kind == "resolve" and action.command != "ledger set":
            self.firm.talk_over(trade)
        if trade.is_internal and action.command in ("share", "agree"):
            return False  # there is nobody to ask
        match action.command:
            case "stamp":
                self._report(action.text, side)
            case "share":
                self._to_share[arguments["party"], arguments["again"]] = None
            case "agree":
                self._to_ask.setdefault(arguments["party"], []).append(trade)
            case "track":  # the receipts come with the next post
                if side.lost and "send it again" in action.text:
                    self.firm.hand_in(side, side.lost)
            case "ledger set" if arguments["uti"] == trade.uti:
                self._set(f"#{arguments['trade']}", side)
            case _:
                return False
        return True

    def _set(self, name, side):
        self.firm.send_reports()  # those that earlier items asked for are about the present UTI
        record = self.product.ledger.set(name, side.trade.uti, reason="theirs is right")
        if not record.ok:
            raise Stuck(f"{side}: {record.findings}")

    def _report(self, text, side):
        """Only the words say which report is wanted."""
        actions = re.findall(r"\(action (.)\)", text) or ["N"]
        under = re.search(r"\) under (\w+)", text)
        action = actions[0 if side.trade.fate == "novated" else -1]
        self.firm.system.report(side, action, under and under[1])
        if "withdraw that report first" in text:
            self._to_report_last.append(side)
        elif "then a new report" in text:
            self.firm.system.report(side, "N")

    def _share(self, party, again):
        self.errands += 1
        records = self.product.share(party=party, again=again)
        tables = {path: iter(rows_in(path)) for path in {record.output for record in records}}
        for record in records:
            self.firm.tell(self.truth.side_of(record).trade, next(tables[record.output])["uti"])

    # What comes in

    def take_list(self, party, asked_for=()):
        """A dispute goes on the work list. A row that finds no trade is a question at once."""
        if not (data := self.firm.others.list_of(party, asked_for)):
            return
        is_wanted_again = False
        for record in self.product.agree(data, party):
            if record.status in ("unknown", "failed"):
                trade = next(t for t in self.truth.trades[::-1] if t.their_uti == record.their_uti)
                self._count(f"agree {record.status}", trade.slip)
                commands = [one.command for found in record.findings for one in found.advice]
                if "stamp --trade-id-from" in commands:
                    self.product.stamp_with_trade_id(trade.sides[0].confirmation)
                    is_wanted_again = True
                elif "ledger set" in commands and trade.their_uti == trade.uti:
                    side = trade.sides[0]
                    self._set(side.confirmation_id or side.trade_id, side)
                elif "reconcile" in commands:
                    self._reconcile(trade, data, party)
        if is_wanted_again:
            self.product.agree(data, party)

    def _reconcile(self, trade, their_list, party):
        """Their list against our document must show a break, which the two then talk over."""
        side = trade.sides[0]
        records = self.product.reconcile(side.confirmation or side.report, their_list, party)
        if not any(record.status == "differs" for record in records):
            raise Stuck(f"No break is found for {side}: {records}")
        self.firm.talk_over(trade)

    def take_receipts(self, paths):
        for record in self.product.track(paths):
            if record.status in ("unknown", "failed"):
                self._count(f"track {record.status}", is_planted=False)
