"""A scheme from outside the package works in every operation."""

from hashlib import sha256

import pytest

import cpml_uti
from cpml_uti.schemes import registry
from tests.helpers import toy
from tests.helpers.builders import ALDER, BIRCH, Deal, codes

DAY = "2026-03-02"
MAPPING = """
[[table]]
scheme = "toy"
sections = ["TradeConfirmation"]
types = ["FOR"]
buyer = "BuyerParty"
seller = "SellerParty"
trade_date = "TradeDate"
price = "TimeIntervalQuantities/TimeIntervalQuantity/Price"
"""


@pytest.fixture(autouse=True)
def _with_toy(monkeypatch):
    monkeypatch.setattr(registry, "_loaded", dict(registry._loaded))
    registry.register(toy.SCHEME)


@pytest.fixture
def ledger(tmp_path):
    with cpml_uti.Ledger(tmp_path / "ledger.db", create=True) as opened:
        yield opened


def uti(price, letter="X"):
    return sha256(f"{ALDER}{BIRCH}{DAY}{price}".encode()).hexdigest()[:12].upper() + letter


@pytest.fixture
def options(tmp_path):
    (mappings := tmp_path / "toy.toml").write_text(MAPPING)
    return {"scheme": "toy", "mappings": mappings}


def test_each_trade_gets_its_uti_once(ledger, options):
    utis = [uti(50), uti(60), uti(50, "Y")]
    plain = [Deal(price).ecm(id) for id, price in zip("ABC", (50, 60, 50), strict=True)]
    for status in ("issued", "reused", "kept"):
        records = [cpml_uti.stamp(one, ledger=ledger, **options) for one in plain]
        assert [(one.status, one.uti) for one in records] == [(status, one) for one in utis]
        if status == "reused":
            plain = [one.xml for one in records]
    assert [(trade.scheme, trade.uti) for trade in ledger.trades()] == [("toy", u) for u in utis]
    assert ledger.check().findings == []


def test_its_running_numbers_run_out(ledger, options):
    *issued, last = (cpml_uti.stamp(Deal().ecm(id), ledger=ledger, **options) for id in "ABCD")
    assert [one.uti for one in issued] == [uti(50, letter) for letter in "XYZ"]
    assert codes(last) == ["numbers-exhausted"]


def test_verify_judges_a_trade_by_its_terms_and_by_the_ledger(ledger, options):
    cpml_uti.stamp(document := Deal().ecm("A"), ledger=ledger, **options)
    theirs = (uti(50), uti(51), uti(50, "Y"), None)
    for more in ({}, {"ledger": ledger}):
        statuses = [cpml_uti.verify(document, one, **options, **more).status for one in theirs]
        assert statuses == ["match", "mismatch", "hash-only", "missing"]


def test_reconcile_pairs_its_trades(options):
    ours = [Deal(50).ecm("A"), Deal(60).ecm("B", uti(60))]
    theirs = [Deal(61).ecm("2", uti(60), sender=ALDER), Deal(50).ecm("1", sender=ALDER)]
    matched, differing = cpml_uti.reconcile(ours, theirs, **options)
    assert (matched.status, differing.status) == ("matched", "differs")
    difference = differing.to_dict()["differences"][0]
    assert (difference["field"], difference["ours"], difference["theirs"]) == ("price", "60", "61")


def test_generate_and_decode_know_the_scheme():
    fields = {"buyer": ALDER, "seller": BIRCH, "trade_date": DAY, "price": "50"}
    assert cpml_uti.generate("toy", fields).uti == uti(50)
    assert cpml_uti.decode(uti(50)).scheme == "toy"


def test_a_mapping_table_names_its_scheme(ledger, options):
    record = cpml_uti.stamp(document := Deal().ecm("A"), ledger=ledger, **options)
    assert (record.scheme, record.uti) == ("toy", uti(50))
    assert f"<UTI>{uti(50)}</UTI>".encode() in record.xml
    assert cpml_uti.verify(record.xml, ledger=ledger, **options).status == "match"
    assert cpml_uti.explain(document, mappings=options["mappings"]).uti == Deal().uti()
    assert codes(cpml_uti.explain(document, scheme="toy")) == ["no-mapping"]


def test_a_mapping_table_takes_only_its_schemes_fields(tmp_path):
    (mappings := tmp_path / "toy.toml").write_text(MAPPING + 'currency = "Currency"')
    with pytest.raises(cpml_uti.SetupError, match="not 'currency'"):
        cpml_uti.explain(Deal().ecm("A"), mappings=mappings)
