"""The other sides, the venue and the clearing house: their books, their lists and their reports."""

import csv
import io
from dataclasses import replace
from datetime import date

from tests.firm.parties import HABITS, MARKETS, NAMES, OURS, VENUE
from tests.helpers.firms import table
from tests.helpers.repository import Report


def lister_of(trade):
    """Who tells us its UTI."""
    return VENUE if trade.broker == VENUE else trade.other


class Counterparties:
    def __init__(self, repository):
        self.repository, self._reported = repository, {}
        self._unlisted = {party: {} for party in HABITS | MARKETS}
        self._prompted = set()

    def learn(self, trade):
        """Where we generate, they have no UTI until we send it."""
        if trade.is_internal or trade.generator in OURS:
            return
        terms = trade.terms
        if trade.slip == "their price":
            terms = trade.their_terms = replace(terms, price=terms.price + 2000)
        elif trade.slip == "their hash":
            terms = replace(terms, buyer=terms.seller, seller=terms.buyer)
        if trade.slip == "crossed clones":  # else nothing would show that they are crossed
            self._prompted.add(trade.other)
        self._take(trade, trade.uti if terms == trade.terms else trade.uti_of(terms))

    def _take(self, trade, uti, is_reminded=False):
        trade.their_uti = uti
        self.list_again(trade)
        if is_reminded or trade.slip != "their missing report":
            self._report(trade)

    def _report(self, trade):
        if trade.terms.regime == "emir" and self._reported.get(trade) != trade.their_uti:
            self.withdraw(trade)
            self._reported[trade] = trade.their_uti
            self.repository.hold(self._report_of(trade))

    def withdraw(self, trade):
        if trade in self._reported:
            self.repository.release(self._report_of(trade))
            del self._reported[trade]

    def _report_of(self, trade):
        parties, day = (trade.other, trade.entity), trade.terms.date
        return Report("emir", *parties, self._reported[trade], "N", day, day, None)

    def list_again(self, trade):
        if trade.their_uti:
            self._unlisted[lister_of(trade)][trade] = None

    def hear(self, trade, uti):
        """From a confirmation or a list of ours. They take what we generate, right or wrong."""
        if trade.generator in OURS and uti and trade.fate == "live" and uti != trade.their_uti:
            self._take(trade, uti)

    def look_into(self, trade):
        """They check their booking and their report, mend both, and send their list again."""
        trade.their_terms = trade.terms
        uti = trade.their_uti if trade.generator in OURS else trade.uti
        if uti and trade.fate == "live":
            self._take(trade, uti, is_reminded=True)
            self._prompted.add(lister_of(trade))

    def matched_uti(self, trade):
        """What eCM answers to our confirmation, if the two sides' documents agree."""
        is_matching = trade.habit and trade.habit.ecm == "matches" and trade.fate == "live"
        is_agreed = trade.their_terms == trade.booked and trade.their_uti == trade.uti
        is_ours_right = trade.slip not in ("our price", "our counterparty")
        return trade.uti if is_matching and is_agreed and is_ours_right else None

    def due_to_list(self, is_friday):
        usual = ("daily", "weekly") if is_friday else ("daily",)
        habits = HABITS | MARKETS
        return [one for one in habits if habits[one].lists in usual or one in self._prompted]

    def list_of(self, party, asked_for=()):
        """What is new or changed, and what of theirs we ask for. None if that is nothing."""
        wanted = dict.fromkeys(one for one in asked_for if lister_of(one) == party)
        trades = [t for t in self._unlisted[party] | wanted if t.their_uti and t.fate == "live"]
        self._unlisted[party] = {}
        self._prompted.discard(party)
        if not trades:
            return None
        trades.sort(key=lambda trade: trade.number)
        for trade in trades:
            is_same = trade.their_terms == trade.booked
            trade.is_confirmed = is_same and trade.their_uti == trade.uti
        habit = (HABITS | MARKETS)[party]
        data = table(*(_row(habit, party, trade) for trade in trades))
        if habit.columns != "german":
            return data
        rows = csv.reader(io.StringIO(data.decode()))
        return "\n".join(";".join(row) for row in rows).encode("cp1252")


def _row(habit, party, trade):
    terms, uti, our_id = trade.their_terms, trade.their_uti, trade.sides[0].trade_id
    if habit.columns == "bank":
        key, dealt = terms.key, f"{date.fromisoformat(terms.date):%m/%d/%Y}"
        amounts = {"Notional qty": key["total_volume"][:-5], "Value": key["price"][:-2]}
        return {"Global UTI": uti, "Client ref": our_id, "Dealt": dealt} | amounts
    if habit.columns == "german":
        days = {"Handelstag": terms.date, "Von": terms.start, "Bis": terms.last_day}
        return {
            **{"Kennung": uti, "K/V": "K" if terms.buyer == party else "V"},
            **{"Kontrahent": NAMES[trade.entity], "MW": terms.capacity},
            **{"Ware": "Erdgas" if terms.product == "Gas" else "Strom"},
            **{"Preis": f"{terms.price},00"},
            **{name: f"{date.fromisoformat(day):%d.%m.%Y}" for name, day in days.items()},
        }
    row = {"uti": uti} | ({"receiver_reference": our_id} if habit.quotes_our_ids else {})
    if habit.columns == "recap":
        row |= {"trade_date": terms.date, "product": terms.product, "currency": "EUR"}
        row |= {"buyer": NAMES[terms.buyer], "seller": NAMES[terms.seller]}
        row |= {"delivery_start": terms.start, "delivery_end": terms.last_day}
        return row | {"capacity": terms.capacity, "unit_price": terms.price}
    return row | (terms.key if habit.columns == "key" else {})
