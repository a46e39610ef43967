"""Whatever arrives in whatever order, no two trades get one UTI and no trade gets two."""

import datetime
from collections import defaultdict

from hypothesis import given, settings
from hypothesis import strategies as st

import cpml_uti
from cpml_uti.operations.admin.ledger import scratch_ledger
from tests.helpers.builders import ALDER_EIC, BIRCH, BIRCH_EIC, CEDAR, CEDAR_EIC, Deal, codes
from tests.helpers.support import PARTIES

PARTY_LIST = cpml_uti.Parties(PARTIES)
NUMBERS = [f"{number:02}" for number in range(1, 100)]

prices = st.integers(1, 3)
carried_utis = st.builds(
    lambda price, number: Deal(price).uti(number), prices, st.sampled_from(NUMBERS[:3])
)
arrivals = st.tuples(st.integers(1, 6), prices, st.booleans(), st.none() | st.none() | carried_utis)


def document(trade, price, by_err, uti):
    deal = Deal(price)
    return deal.err(f"R{trade}", f"T{trade}", uti) if by_err else deal.ecm(f"CNF_T{trade}", uti)


class Model:
    """The rules for one book whose trades all have trade IDs, written from their text."""

    def __init__(self):
        self.utis = defaultdict(list)

    def expect(self, trade, price, uti):
        own = self.utis[trade]
        taken = {one for utis in self.utis.values() for one in utis}
        if uti is None:
            if own:
                return "reused", own[-1]
            own.append(next(u for u in map(Deal(price).uti, NUMBERS) if u not in taken))
            return "issued", own[-1]
        if uti in own[:-1]:
            return "failed", "uti-superseded"
        if uti not in own:
            if uti in taken:
                return "failed", "uti-duplicate"
            own.append(uti)
        return "kept", uti


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(st.lists(arrivals, min_size=1, max_size=8), min_size=1, max_size=5))
def test_any_sequence_keeps_the_rules(runs):
    model, owners = Model(), {}
    with scratch_ledger() as ledger:
        options = {"trade_id_from": "CNF_(.*)", "allow": "uti-replaced", "if_changed": "same"}
        for by_err in (False, True):  # a first link, after which other IDs mean other trades
            assert cpml_uti.stamp(document(0, 9, by_err, None), ledger=ledger, **options).ok
        for run in runs:
            documents = [document(*arrival) for arrival in run]
            records = cpml_uti.stamp_all(documents, ledger=ledger, **options)
            for (trade, price, _, uti), record in zip(run, records, strict=True):
                outcome = record.uti or codes(record)[0]
                assert (record.status, outcome) == model.expect(trade, price, uti)
                assert not record.uti or owners.setdefault(record.uti, trade) == trade


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.integers(1, 10**6),
    st.dates(max_value=datetime.date(2026, 6, 1)).map(str),
    st.permutations([ALDER_EIC, BIRCH, CEDAR_EIC]),
    st.permutations(range(4)),
)
def test_buyer_seller_and_broker_get_one_uti(price, date, parties, order):
    ours = Deal(price, parties[0], parties[1], date)
    spelt_otherwise = {BIRCH: BIRCH_EIC, CEDAR_EIC: CEDAR}
    theirs = Deal(price, *(spelt_otherwise.get(code, code) for code in parties[:2]), date)
    views = [
        ours.ecm("B", sender=ours.buyer),
        theirs.err("S", sender=theirs.seller),
        ours.section("K1", broker="OAKBR", receiver=ours.buyer).encode(),
        theirs.ecm("K2", broker="OAKBR", receiver=theirs.seller),
    ]
    with scratch_ledger() as ledger:
        records = cpml_uti.stamp_all([views[i] for i in order], ledger=ledger, parties=PARTY_LIST)
        assert [record.uti for record in records] == [ours.uti()] * 4
