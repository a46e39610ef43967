"""Whole trading days with default settings, against the trades that there truly are."""

from collections import defaultdict

import pytest

from cpml_uti import Ledger, stamp, stamp_all
from tests.helpers.builders import codes
from tests.helpers.trading_days import firm_days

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


@pytest.mark.parametrize(
    ("kind", "in_batch"), [*((kind, True) for kind in DOCUMENT_IDS), ("passing", False)]
)
def test_no_trade_gets_two_utis_and_none_shares_one(tmp_path, kind, in_batch):
    refused = share_refused(tmp_path / "ledger.db", 1, DAYS, DOCUMENT_IDS[kind], in_batch)
    if kind == "numbers":
        assert refused <= 0.005
    elif in_batch:
        assert refused <= 0.03
