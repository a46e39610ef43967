"""A firm's trading days, with the true trade behind every document."""

import random
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import NamedTuple

from tests.helpers.builders import ALDER, Deal, hashed

# The product, and the first day of delivery with the day after the last.
PRODUCTS = (
    ("Power", "2026-07-01", "2026-08-01"),
    ("Power", "2026-08-01", "2026-09-01"),
    ("Power", "2026-07-01", "2026-10-01"),
    ("Gas", "2026-07-01", "2026-08-01"),
)


def lei(name):
    """With the check digits of ISO 17442."""
    start = f"ZZZ100{name}".ljust(18, "0")
    return f"{start}{98 - int(''.join(str(int(c, 36)) for c in start + '00')) % 97:02}"


COUNTERPARTIES = [lei(f"FIRM{letter}") for letter in "ABCDEFGHIJKL"]


@dataclass(frozen=True)
class Forward(Deal):
    capacity: int = 10
    product: str = "Power"
    start: str = "2026-07-01"
    end: str = "2026-08-01"

    @property
    def volume(self):
        days = (date.fromisoformat(self.end) - date.fromisoformat(self.start)).days
        return 24 * days * self.capacity

    def uti(self, number="01"):
        terms = f"{self.date}{self.product}{self.kind}{self.start}{self.end}"
        amounts = f"{self.volume}.0000{self.volume * self.price}.0000EUR"
        return self.seller + hashed(self.buyer + self.seller + terms + amounts) + number

    def section(self, id, **header):
        text, hour = super().section(id, **header), "06" if self.product == "Gas" else "00"
        for old, new in {
            ">Power<": f">{self.product}<",
            "2026-06-02T00": f"{self.start}T{hour}",
            "2026-06-03T00": f"{self.end}T{hour}",
            "<TotalVolume>24<": f"<TotalVolume>{self.volume}<",
            "Capacity>1<": f"Capacity>{self.capacity}<",
            f"Value>{24 * self.price}<": f"Value>{self.volume * self.price}<",
        }.items():
            text = text.replace(old, new)
        return text


@dataclass(eq=False)
class TrueTrade:
    number: int
    versions: list
    """Its terms, before and after an amendment."""
    clones: list = field(default_factory=list)
    known_as: dict = field(default_factory=dict)
    """For each sender, the first of its IDs that the ledger has taken."""


class Document(NamedTuple):
    trade: TrueTrade
    sender: str
    name: str
    """The ID by which the ledger knows it."""
    data: bytes


def working_days(count):
    days = (date(2026, 3, 2) + timedelta(n) for n in range(2 * count + 2))
    return [day.isoformat() for day in days if day.weekday() < 5][:count]


def trades_of_day(chance, day, first_number, pairs, count=30, amended=0.05):
    """1% are clones of an earlier one."""
    trades = []
    for number in range(first_number, first_number + count):
        buyer, seller = chance.sample(chance.choice(pairs), 2)
        amounts = {"price": chance.randrange(60, 160), "capacity": chance.choice((5, 10, 25))}
        what = dict(zip(("product", "start", "end"), chance.choice(PRODUCTS), strict=True))
        terms = Forward(buyer=buyer, seller=seller, date=day, **amounts, **what)
        if trades and chance.random() < 0.01:
            terms = chance.choice(trades).versions[0]
        trade = TrueTrade(number, [terms])
        if chance.random() < amended:
            trade.versions.append(replace(terms, price=terms.price + chance.randrange(1, 4)))
        for other in trades:
            if set(other.versions) & set(trade.versions):
                other.clones.append(trade)
                trade.clones.append(other)
        trades.append(trade)
    return trades


def firm_days(seed, count, first_counter=None):
    """Each day's confirmations and then its reports. 15% of the trades skip eCM.

    A DocumentID holds the trade's number, or with `first_counter` a counter of confirmations.
    Half the amendments are confirmed again, and the other half show only in the report.
    """
    chance, counter = random.Random(seed), first_counter
    pairs = [(ALDER, other) for other in COUNTERPARTIES]
    for place, day in enumerate(working_days(count)):
        confirmations, reports = [], []
        for trade in trades_of_day(chance, day, 5000 + 30 * place, pairs):
            if chance.random() >= 0.15:
                name = f"CNF_{day.replace('-', '')}_{counter or trade.number:010}@ALDER"
                counter = counter and counter + 1
                confirmed = trade.versions[: chance.choice((1, 2))]
                for version, terms in enumerate(confirmed, 1):
                    data = terms.ecm(name, sender=ALDER, version=version)
                    confirmations.append(Document(trade, ALDER, name, data))
            name = f"CPML_{chance.randrange(10**9)}@ALDER"
            data = trade.versions[-1].err(name, f"ETRM-{trade.number}", sender=ALDER)
            reports.append(Document(trade, ALDER, name, data))
        chance.shuffle(reports)
        yield confirmations + reports
