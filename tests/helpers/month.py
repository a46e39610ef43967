"""Last month at Birch: swaps with four counterparties, and what became of their reports.

Its figures follow from the plan here, and not from the product.
"""

import random
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

from tests.helpers import receipts
from tests.helpers.builders import ALDER, BIRCH, hashed
from tests.helpers.office import ROWAN, list_of

ELM, MULLER = "ZZZ800ELM00000000030", "ZZZ600MULLER00000049"
NAMES = {ALDER: "Alder Energy", ROWAN: "Rowan Gas", ELM: "Elm Power", MULLER: "Stadtwerke Müller"}
FIRST = (datetime.now(UTC).date().replace(day=1) - timedelta(20)).replace(day=1)
MONTH = str(FIRST)[:7]
DAYS = [day for day in (FIRST + timedelta(count) for count in range(24)) if day.weekday() < 5]
COLUMNS = (
    *("trade_id", "buyer", "seller", "trade_date", "price_rate_reference_code", "transaction_type"),
    *("effective_date", "maturity_date", "total_volume", "price", "currency"),
)
_FATES = {3: "rejected", 17: "unpaired", 29: "late", 41: "due", 44: "rejected", 58: "unpaired"}


@dataclass(frozen=True)
class Swap:
    id: str
    party: str
    day: date
    price: int
    fate: str

    def row(self):
        start, end = "2030-06-01", "2030-06-30"
        terms = self.day, "TTF", "FXD_SWP", start, end, 7200, self.price, "EUR"
        return self.id, self.party, BIRCH, *map(str, terms)

    def uti(self):
        _, *key, volume, price, currency = self.row()
        return f"{BIRCH}{hashed(''.join(key) + f'{volume}.0000{price}.0000{currency}')}01"

    def reported_at(self):
        return f"{self.day + timedelta(5 if self.fate == 'late' else 0)}T17:00:00Z"


def _planned():
    chance, count = random.Random(27), 0
    for day in DAYS:
        for _ in range(chance.randint(4, 9)):
            count += 1
            usual = "accepted" if day == DAYS[-1] else "paired"
            party = chance.choice([*NAMES])
            yield Swap(str(52_000 + count), party, day, 20 + count, _FATES.get(count, usual))


SWAPS = list(_planned())
REPORTED = [one for one in SWAPS if one.fate != "due"]
HELD = [one for one in REPORTED if one.fate != "rejected"]
UNHEARD = [one for one in SWAPS if one.party == MULLER and one.day == DAYS[-1]]
"""Their list came before these, and the repository has not paired them yet."""


def issue_and_agree(server):
    for lei in (ELM, MULLER):
        party = {"name": NAMES[lei], "lei": lei, "generates": "both"}
        assert server.http.post("/v1/parties", json={"party": party}).is_success
    rows = "".join(",".join(row) + "\n" for row in (COLUMNS, *map(Swap.row, SWAPS)))
    issued = server.http.post(f"/v1/generate/efet/table?sender={BIRCH}", content=rows).json()
    assert [one["uti"] for one in issued["records"]] == [one.uti() for one in SWAPS]
    for party in NAMES:
        told = [(one.uti(), one.id) for one in SWAPS if one.party == party and one not in UNHEARD]
        assert server.http.post(f"/v1/agree?party={party}", content=list_of(*told)).is_success


def receipt_files():
    def sides(one):
        return receipts.side(BIRCH, one.party, one.reported_at())

    def refusal(one):
        rule = "EMIR-VR-2055", "Notional amount of leg 1 is missing"
        return receipts.rejection(one.uti(), rule, stamped=one.reported_at(), other=one.party)

    day = str(DAYS[-1] + timedelta(1))
    pairings = [
        receipts.pairing(
            "UNPR" if one.fate == "unpaired" else "PARD",
            one.uti(),
            party=BIRCH,
            other=one.party,
            day=day,
        )
        for one in HELD
        if one.fate != "accepted"
    ]
    reports = [("New", receipts.trade(one.uti(), sides(one))) for one in REPORTED]
    refused = [refusal(one) for one in REPORTED if one.fate == "rejected"]
    states = [receipts.trade(one.uti(), sides(one)) for one in HELD]
    return {
        "1-reports.xml": receipts.trade_report(*reports),
        "2-rejections.xml": receipts.rejections(*refused, party=BIRCH, day=day),
        "3-state.xml": receipts.state_report(*states, day=day),
        "4-reconciliation.xml": receipts.reconciliation(*pairings),
    }
