"""What the traders do each day, and the slips that are planted in it."""

from collections import Counter
from dataclasses import replace
from itertools import count

from tests.firm.parties import ALDER, BROKER, CLEARER, CLIENT, HABITS, HAZEL, NAMES, VENUE
from tests.firm.terms import Forward, Future, Swap
from tests.firm.truth import BOTH, Side, Trade
from tests.helpers.trading_days import PRODUCTS

# Each as a share of the day's trades.
EVENTS = {
    "clone": 0.01,
    "amended at once": 0.02,
    "cancelled at once": 0.003,
    "amended": 0.03,
    "cancelled": 0.007,
    "novated": 0.002,
}
SLIP_RATE = 0.002
"""Of each kind."""


def _is_on_ecm(trade):
    return bool(trade.sides[0].confirmation_id)


def _both_hash(trade):
    return trade.generator == BOTH and trade.must_be_reported


def _is_plain_forward(trade):
    return _both_hash(trade) and trade.terms.regime == "remit" and not trade.is_under_acer


# The trades that each can befall, such that the firm's files could show it.
SLIPS = {
    "their hash": _both_hash,
    "their price": lambda t: _both_hash(t) or (t.generator == t.other and t.habit.quotes_our_ids),
    "their missing report": lambda t: t.terms.regime == "emir" and t.must_be_reported,
    "our price": _both_hash,
    "our counterparty": lambda t: _is_plain_forward(t) and _is_on_ecm(t),
    "faulty confirmation": lambda t: _is_plain_forward(t) and _is_on_ecm(t),
    "faulty report": lambda t: t.must_be_reported and not t.is_under_acer,
    "forgotten report": lambda t: t.must_be_reported and _is_on_ecm(t),
    "lost report": lambda t: t.must_be_reported,
    "crossed clones": lambda t: (
        _both_hash(t) and (t.habit.ecm == "matches" or t.habit.quotes_our_ids)
    ),
}
FORGOTTEN_WITHDRAWAL = "forgotten withdrawal"


class Desk:
    """`turbulence` multiplies every rate, so that a short run meets everything."""

    def __init__(self, chance, truth, system, others, turbulence):
        self.chance, self.truth, self.system, self.others = chance, truth, system, others
        self.happened, self._turbulence = Counter(), turbulence
        self._owed, self._numbers = Counter(), count(5000)

    def trade(self, day, how_many):
        self._day, self._how_many = day, how_many
        earlier = [t for t in self.truth.trades[-20 * how_many :] if t.fate == "live"]
        earlier = [trade for trade in earlier if trade not in self.truth.stirred]
        new = [self._book(self._drawn()) for _ in range(how_many)]
        new += [self.clone(trade) for trade in self._some("clone", new.copy())]
        self._plant_slips(new)
        for trade in new:
            self.others.learn(trade)
            self.system.confirm(trade, is_faulty=trade.slip == "faulty confirmation")
        self._change_at_once([trade for trade in new if _is_on_ecm(trade) and not trade.slip])
        for trade in new:
            if trade.slip == "our counterparty":
                trade.booked = trade.terms
                self.system.confirm(trade)
            if trade.fate == "live" and trade.slip != "forgotten report":
                self._report(trade, "N")
        self._change_later(earlier)

    def _some(self, what, trades, fits=lambda trade: True):
        """Takes as many out of the list as are due by its rate. A shortfall is made up later."""
        self._owed[what] += EVENTS.get(what, SLIP_RATE) * self._turbulence * self._how_many
        fitting = list(filter(fits, trades))
        chosen = self.chance.sample(fitting, min(len(fitting), int(self._owed[what])))
        self._owed[what] -= len(chosen)
        self.happened[what] += len(chosen)
        for trade in chosen:
            trades.remove(trade)
        return chosen

    def _drawn(self):
        chance = self.chance
        (other,) = chance.choices((HAZEL, CLIENT, CLEARER, None), (5, 5, 10, 80))
        entity = ALDER if other in (HAZEL, CLIENT) or chance.random() < 0.75 else HAZEL
        other = other or chance.choice(list(HABITS))
        habit, pair = HABITS.get(other), chance.sample((entity, other), 2)
        # Even prices, so that an amended trade never gets another's first terms.
        common = chance.randrange(60, 160, 2), *pair, self._day
        if other == CLEARER:
            terms = Future(*common, lots=chance.choice((1, 5, 10)))
        elif (not habit or habit.trades_swaps) and chance.random() < 0.5:
            terms = Swap(*common, month=chance.randint(1, 4))
        else:
            product = chance.choice(PRODUCTS[:3] if habit and habit.utis == "acer" else PRODUCTS)
            terms = Forward(*common, "FOR", chance.choice((5, 10, 25)), *product)
        (broker,) = chance.choices((BROKER, VENUE, None), (12, 8, 80))
        broker = broker if habit and habit.ecm else None
        return Trade(next(self._numbers), entity, other, terms, broker)

    def _book(self, trade):
        def side(owner, sender, number, is_confirmed):
            name = f"CNF_{self._day.replace('-', '')}_{number:010}@{NAMES[sender]}"
            return Side(trade, owner, sender, str(number), name if is_confirmed else None)

        is_on_ecm = trade.is_internal or bool(trade.habit and trade.habit.ecm)
        trade.sides = [side(trade.entity, trade.entity, trade.number, is_on_ecm)]
        if trade.other == HAZEL:
            trade.sides.append(side(HAZEL, HAZEL, trade.number + 700_000, True))
        elif trade.other == CLIENT:
            trade.sides.append(side(CLIENT, ALDER, trade.number + 900_000, False))
        self.truth.add(trade)
        return trade

    def clone(self, trade):
        number = next(self._numbers)
        return self._book(Trade(number, trade.entity, trade.other, trade.terms, trade.broker))

    def _plant_slips(self, new):
        followed = self.truth.repository.has_accepted
        single = [
            trade
            for trade in new
            if trade.habit
            and (trade.sides[0].reporting_code, trade.terms.regime) in followed
            and self.truth.times_seen(trade.hash_of(trade.terms)) == 1
        ]
        for slip, fits in SLIPS.items():
            for trade in self._some(slip, single, fits):
                trade.slip = slip
                if slip == "our price":
                    trade.booked = replace(trade.terms, price=trade.terms.price + 1000)
                elif slip == "our counterparty":
                    trade.booked = self.with_another_party(trade, trade.terms.date).terms
                elif slip == "crossed clones":  # their order is then the right one
                    new.append(clone := self.clone(trade))
                    clone.slip, trade.uti, clone.uti = slip, clone.uti, trade.uti

    def with_another_party(self, trade, day):
        """One with which it is hashed in the same way, and is no clone."""
        while True:
            other = self.chance.choice([one for one in HABITS if HABITS[one].utis == "efet"])
            role = "buyer" if trade.terms.buyer == trade.other else "seller"
            terms = replace(trade.terms, date=day, **{role: other})
            changed = Trade(trade.number, trade.entity, other, terms, is_novation=True)
            habit = changed.habit
            is_fit = habit.ecm and (terms.regime == "remit" or habit.trades_swaps)
            if (
                is_fit
                and other != trade.other
                and not self.truth.times_seen(changed.hash_of(terms))
            ):
                return changed

    def _change_at_once(self, new):
        """Before the report. Half of these amendments show only in that."""
        for trade in self._some("amended at once", new):
            self._amend(trade, not trade.must_be_reported or self.chance.random() < 0.5)
        for trade in self._some("cancelled at once", new):
            self._end(trade, "cancelled")

    def _change_later(self, earlier):
        def is_seen_to_end(trade):
            return _is_on_ecm(trade) and trade.must_be_reported and not trade.slip

        def may_be_novated(trade):
            is_usual = trade.habit and trade.habit.utis == "efet" and not trade.broker
            return is_usual and _is_on_ecm(trade) and not trade.is_novation

        for trade in self._some("amended", earlier, lambda trade: trade.other != CLEARER):
            self._amend(trade)
            self._report(trade, "M")
        for trade in self._some("cancelled", earlier):
            self._end(trade, "cancelled")
            self._report(trade, "E")
        for trade in self._some(FORGOTTEN_WITHDRAWAL, earlier, is_seen_to_end):
            trade.slip = FORGOTTEN_WITHDRAWAL
            self._end(trade, "cancelled")
        for trade in self._some("novated", earlier, may_be_novated):
            self._novate(trade)

    def _amend(self, trade, is_confirmed=True):
        price = trade.terms.price + 1 + trade.terms.price % 2
        trade.terms = trade.booked = trade.their_terms = replace(trade.terms, price=price)
        self.truth.stir(trade)
        self.others.list_again(trade)
        if is_confirmed:
            self.system.confirm(trade)

    def correct_booking(self, trade):
        trade.booked = trade.terms
        self.system.confirm(trade)
        self._report(trade, "M")

    def _end(self, trade, fate):
        trade.fate = fate
        self.truth.stir(trade)
        self.others.withdraw(trade)
        if fate == "cancelled":
            self.system.cancel(trade)

    def _novate(self, old):
        """The trading system keeps its IDs, and sends the next version with the new party."""
        self._end(old, "novated")
        self._report(old, "C")
        new, (was,) = self.with_another_party(old, self._day), old.sides
        new.sides = [
            Side(new, was.owner, was.sender, was.trade_id, was.confirmation_id, was.version)
        ]
        self.truth.add(new)
        self.others.learn(new)
        self.system.confirm(new)
        self._report(new, "N")

    def _report(self, trade, action):
        for side in trade.sides:
            self.system.report(side, action)
