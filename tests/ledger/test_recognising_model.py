"""Whole trading days with default settings, against the trades that there truly are."""

import random
from collections import defaultdict

import pytest

from cpml_uti import Ledger, stamp, stamp_all, todo
from tests.helpers.builders import ALDER, BIRCH, CEDAR, codes
from tests.helpers.trading_days import Document, firm_days, trades_of_day, working_days

DAYS = 14
# The counter's first value. Trade IDs start at 5000 and run faster, so they pass through it.
DOCUMENT_IDS = {"numbers": None, "counters": 1, "passing": 5030, "starting equal": 5000}


class Office:
    """It answers each refusal truthfully, as a person would."""

    def __init__(self, location):
        self.ledger, self.utis = Ledger(location, create=True), defaultdict(set)
        self.inputs = self.refused = 0

    def take(self, documents, in_batch):
        self.inputs += len(documents)
        for group in [documents] if in_batch else [[one] for one in documents]:
            records = list(stamp_all([one.data for one in group], ledger=self.ledger))
            for document, record in zip(group, records, strict=True):
                if record.ok:
                    self._note(document, record)
            for document, record in zip(group, records, strict=True):
                if not record.ok:
                    self.refused += 1
                    self._note(document, self._answered(document, record))

    def _note(self, document, record):
        assert record.ok, record.findings
        self.utis[document.trade].add(record.uti)
        document.trade.known_as.setdefault(document.sender, document.name)

    def _answered(self, document, refused):
        assert {"ambiguous-trade", "earlier-version-unseen"} & {*codes(refused)}, refused.findings
        if (again := stamp(document.data, ledger=self.ledger)).ok:
            return again
        known = document.trade.known_as
        name = known.get(document.sender) or next(iter(known.values()), None)
        answer = {"same_as": name} if name else {"if_unsure": "new"}
        return stamp(document.data, ledger=self.ledger, **answer)

    def check(self):
        holders = defaultdict(set)
        for trade, utis in self.utis.items():
            assert len(utis) == 1 or trade.clones, trade
            for uti in utis:
                holders[uti].add(trade)
        for trades in holders.values():
            first, *others = trades
            assert set(others) <= set(first.clones), trades
        assert self.ledger.check().ok
        self.ledger.close()
        return self.refused / self.inputs


def share_refused(location, seed, days, first_counter, in_batch):
    office = Office(location)
    for documents in firm_days(seed, days, first_counter):
        office.take(documents, in_batch)
    return office.check()


@pytest.mark.parametrize("in_batch", [True, False], ids=["batches", "one at a time"])
@pytest.mark.parametrize("kind", DOCUMENT_IDS)
def test_no_trade_gets_two_utis_and_none_shares_one(tmp_path, kind, in_batch):
    refused = share_refused(tmp_path / "ledger.db", 1, DAYS, DOCUMENT_IDS[kind], in_batch)
    if kind == "numbers":
        assert refused <= 0.005
    elif in_batch:
        assert refused <= 0.03


def group_days(seed, count):
    """Alder and Birch are ours, and each confirms and reports. Alder reports for Cedar too."""
    chance = random.Random(seed)
    for place, day in enumerate(working_days(count)):
        confirmations, reports = [], []
        pairs = [(ALDER, BIRCH), (ALDER, CEDAR)]
        for trade in trades_of_day(chance, day, 100 + 8 * place, pairs, count=8, amended=0.2):
            last = trade.versions[-1]
            senders = {ALDER: trade.number} | (
                {BIRCH: 7000 + trade.number} if BIRCH in (last.buyer, last.seller) else {}
            )
            for sender, number in senders.items():
                name = f"CNF_{number}@{sender}"
                # Birch may confirm only after the amendment.
                versions = trade.versions[chance.choice((0, -1)) if sender == BIRCH else 0 :]
                confirmations += [
                    Document(trade, sender, name, terms.ecm(name, sender=sender, version=version))
                    for version, terms in enumerate(versions, 1)
                ]
                name = f"CPML_R{number}@{sender}"
                reports.append(Document(trade, sender, name, last.err(name, number, sender=sender)))
            if BIRCH not in senders:
                name, own_id = f"CPML_C{trade.number}@{ALDER}", f"C-{9000 + trade.number}"
                side = "Buyer" if last.buyer == CEDAR else "Seller"
                trade_id = chance.choice((trade.number, own_id))
                data = last.err(name, trade_id, on_behalf_of=side, sender=ALDER)
                reports.append(Document(trade, CEDAR, name, data))
        chance.shuffle(reports)
        yield confirmations + reports


def group_refused(location, seed, days, in_batch):
    office = Office(location)
    for documents in group_days(seed, days):
        office.take(documents, in_batch)
    crossed = {uti for trade, utis in office.utis.items() if len(utis) > 1 for uti in utis}
    assert {one.standing for one in office.ledger.trades() if one.uti not in crossed} == {"agreed"}
    assert todo(ledger=office.ledger, since="2026-01-01") == []
    assert any(len(trade.versions) > 1 for trade in office.utis)
    return office.check()


@pytest.mark.parametrize("in_batch", [True, False], ids=["batches", "one at a time"])
def test_two_own_entities_and_a_client_agree_without_any_list(ledger_location, in_batch):
    assert group_refused(ledger_location, 2, 8, in_batch) <= 0.03
