"""Two firms, each with its own ledger, from issue to agreement."""

import random
from collections import Counter
from itertools import product

import pytest

from tests.helpers.builders import ALDER, BIRCH, Deal
from tests.helpers.firms import SWAP, Firm, rows_in, statuses, terms, uti_of

CLASSES = ("FC", "NFC+", "NFC-")
MIRRORED = {"us": "them", "them": "us"}
# Alder's class, Birch's class, and what Alder's list says in Birch's row.
RELATIONS = [
    *product(CLASSES, CLASSES, [None]),
    *product(
        ["FC", "third-country"], ["NFC-"], ("us", "them", "seller", "buyer", "platform", "both")
    ),
]


def expected_generator(alders, birchs, agreed, fields):
    """The table of docs/agreement.md, for these two LEIs."""
    if agreed:
        return {"us": ALDER, "them": BIRCH, "both": "both"}.get(agreed) or fields.get(agreed)
    if fields["product"]:
        return "both"
    return ALDER if CLASSES.index(alders) < CLASSES.index(birchs) else BIRCH


def exchange(alder, birch):
    from_alder, from_birch = alder.tables(), birch.tables()
    return alder.agree(from_birch, BIRCH) + birch.agree(from_alder, ALDER)


@pytest.mark.thorough
def test_a_thousand_trades_under_the_rules(tmp_path):
    chance, generators = random.Random(12), {}
    alder, birch = (Firm(tmp_path, lei, generator="rules") for lei in (ALDER, BIRCH))
    for index, (alders, birchs, agreed) in enumerate(RELATIONS):
        trades = {}
        for number in range(index, 1000, len(RELATIONS)):
            buyer, seller = chance.sample((ALDER, BIRCH), 2)
            price = 100 * index + chance.randint(1, 60)  # few enough to make clones
            trades[number] = terms(price, buyer=buyer, seller=seller, **chance.choice((SWAP, {})))
            generators[number] = expected_generator(alders, birchs, agreed, trades[number])
        classes = {ALDER: alders, BIRCH: birchs}
        alder.list_parties(classes, {BIRCH: agreed})
        birch.list_parties(classes, {ALDER: MIRRORED.get(agreed, agreed)})
        for firm, mark in ((alder, "A"), (birch, "B")):
            records = firm.book({f"{mark}{number}": trades[number] for number in trades})
            assert statuses(records) == [
                "issued" if generators[number] in (firm.lei, "both") else "awaited"
                for number in trades
            ]
    generated = [number for number, party in generators.items() if party]
    assert len(generators) == 1000
    assert min(Counter(generators.values())[party] for party in (ALDER, BIRCH, "both", None)) > 50

    records = exchange(alder, birch)
    assert set(statuses(records)) == {"agreed", "adopted"}
    assert sum("clone" in [found.code for found in r.findings] for r in records) > 20
    alders, birchs = alder.utis(), birch.utis()
    assert all(alders[f"A{number}"] == birchs[f"B{number}"] for number in generators)
    assert len({alders[f"A{number}"] for number in generated} - {None}) == len(generated)
    for firm, mark in ((alder, "A"), (birch, "B")):
        platforms = {("chase", f"{mark}{n}") for n, party in generators.items() if not party}
        assert set(firm.work(kind=["send", "chase"])) == platforms

    assert set(statuses(exchange(alder, birch))) == {"agreed"}
    for firm, mark in ((alder, "A"), (birch, "B")):
        standings = firm.standings()
        assert {standings[f"{mark}{number}"] for number in generated} == {"agreed"}
        assert firm.share() == []


SLIPS = {
    "parties-swapped": lambda fields: fields | {"buyer": BIRCH, "seller": ALDER},
    "volume-unit": lambda fields: fields | {"total_volume": "24000.0000"},
    "end-date-inclusive": lambda fields: fields | {"maturity_date": "2026-06-02"},
    None: lambda fields: fields | {"total_volume": "42.0000"},
}


def test_a_thousand_trades_under_the_hash_with_slips_and_crossed_clones(tmp_path):
    chance, alder, birch = random.Random(13), Firm(tmp_path, ALDER), Firm(tmp_path, BIRCH)
    prices = {n: 1000 + (n // 2 if n < 20 else n) for n in range(1000)}  # ten pairs of clones
    crossed = range(8)
    slipped = dict(zip(chance.sample(range(20, 1000), 20), list(SLIPS) * 5, strict=True))
    reported = {0, 1, 2, *list(slipped)[:10], *range(500, 520)}
    birch.book({f"B{n}": terms(price) for n, price in prices.items()})
    birch.stamp(*(Deal(prices[n]).err(f"R{n}", f"B{n}") for n in reported))
    order = [n ^ 1 if n in crossed else n for n in prices]
    booked = {
        n: SLIPS[slipped[n]](terms(prices[n])) if n in slipped else terms(prices[n]) for n in order
    }
    alder.book({f"A{n}": fields for n, fields in booked.items()})
    rows = rows_in(alder.tables()[0])

    plain = birch.take(ALDER, *rows, dry_run=True)
    assert statuses(plain) == ["unknown" if n in slipped else "agreed" for n in order]

    # Only our trade IDs can show that clones are crossed, or find a trade with other terms.
    named = {*crossed, *list(slipped)[:16]}
    for n, row in zip(order, rows, strict=True):
        row["receiver_reference"] = f"B{n}" * (n in named)
    for n, record in zip(order, birch.take(ALDER, *rows), strict=True):
        cause = "running-number" if n in crossed else slipped.get(n)
        status = "disputed" if n in named else "unknown" if n in slipped else "agreed"
        assert record.status == status
        assert [one.code for one in record.causes][:1] == [cause] * bool(cause and n in named)

    accepted = birch.take(ALDER, *rows, accept=True)
    assert {r.trade_id for r in accepted if r.status == "adopted"} == {f"B{n}" for n in crossed}
    for record in accepted:  # other terms take a person
        if record.status == "disputed":
            assert birch.mend("set", record.trade_id, record.their_uti).ok
    alders, birchs = alder.utis(), birch.utis()
    assert all(alders[f"A{n}"] == birchs[f"B{n}"] for n in named)
    wrong = named & reported
    to_correct = {("correct", f"B{n}") for n in wrong}
    assert len(wrong) == 13
    assert set(birch.work(kind="correct")) == to_correct
    errors = birch.stamp(*(Deal(prices[n]).err(f"E{n}", f"B{n}", action="E") for n in wrong))
    assert [r.uti for r in errors] == [
        uti_of(terms(prices[n]), "02" if n in crossed and n % 2 else "01") for n in wrong
    ]
    assert set(birch.work(kind="correct")) == to_correct
    news = birch.stamp(*(Deal(prices[n]).err(f"N{n}", f"B{n}") for n in wrong))
    assert [record.uti for record in news] == [alders[f"A{n}"] for n in wrong]
    assert birch.work(kind="correct") == []
