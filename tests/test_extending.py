"""A scheme and a format from outside the package work in every operation."""

from hashlib import sha256

import pytest

import cpml_uti
from cpml_uti.inputs.base import REGISTERED
from cpml_uti.schemes import registry
from tests.helpers import toy
from tests.helpers.builders import ALDER, BIRCH, Deal, cli, codes
from tests.helpers.support import json_lines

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
def _with_toys(monkeypatch):
    monkeypatch.setattr(registry, "_loaded", dict(registry._loaded))
    registry.register(toy.SCHEME)
    REGISTERED.append(toy.ToyFormat)
    yield
    REGISTERED.remove(toy.ToyFormat)


@pytest.fixture
def ledger(tmp_path):
    with cpml_uti.Ledger(tmp_path / "ledger.db") as opened:
        yield opened


def uti(price, letter="X"):
    return sha256(f"{ALDER}{BIRCH}{DAY}{price}".encode()).hexdigest()[:12].upper() + letter


def file(*trades):
    """Each trade is its ID, its price and the UTI that it carries."""
    lines = [f"{id};{ALDER};{BIRCH};{DAY};{price};{carried}\n" for id, price, carried in trades]
    return toy.HEADING + "".join(lines).encode()


def outcomes(record):
    return [(one.status, one.uti) for one in record.records]


def test_each_trade_of_a_file_gets_its_uti_once(ledger):
    plain = file(("A", 50, ""), ("B", 60, ""), ("C", 50, ""))
    utis = [uti(50), uti(60), uti(50, "Y")]
    stamped = file(("A", 50, utis[0]), ("B", 60, utis[1]), ("C", 50, utis[2]))
    for source, status in ((plain, "issued"), (plain, "reused"), (stamped, "kept")):
        record = cpml_uti.stamp(source, ledger=ledger)
        assert outcomes(record) == [(status, one) for one in utis]
        assert record.xml == stamped
    assert [(trade.scheme, trade.uti) for trade in ledger.trades()] == [("toy", u) for u in utis]
    assert ledger.check().findings == []


@pytest.mark.parametrize(
    ("last", "code"),
    [([("E", "dear", "")], "bad-value"), ([(id, 50, "") for id in "BCD"], "numbers-exhausted")],
    ids=["refused by its format", "refused by the ledger"],
)
def test_a_file_is_stamped_whole_or_not_at_all(ledger, last, code):
    record = cpml_uti.stamp(file(("A", 50, ""), *last), ledger=ledger)
    assert (record.status, record.xml) == ("failed", None)
    assert outcomes(record) == [("skipped", None)] * len(last) + [("failed", None)]
    assert (codes(record.records[0]), codes(record.records[-1])) == (["held-back"], [code])
    assert list(ledger.trades()) == []
    assert outcomes(cpml_uti.stamp(file(("F", 50, "")), ledger=ledger)) == [("issued", uti(50))]


def test_the_command_stamps_it_beside_cpml(tmp_path):
    (tmp_path / "a.toy").write_bytes(file(("A", 50, ""), ("B", 60, "")))
    (tmp_path / "b.xml").write_bytes(Deal().ecm("D"))
    options = ("--ledger", tmp_path / "ledger.db", "--out", tmp_path / "out", "--json")
    result = cli("stamp", tmp_path / "a.toy", tmp_path / "b.xml", *options)
    assert [(one["scheme"], one["uti"]) for one in json_lines(result.stdout)] == [
        ("toy", uti(50)),
        ("toy", uti(60)),
        ("efet", Deal().uti()),
    ]
    assert (tmp_path / "out/a.toy").read_bytes() == file(("A", 50, uti(50)), ("B", 60, uti(60)))


def test_verify_judges_each_trade_by_its_terms_and_by_the_ledger(ledger):
    cpml_uti.stamp(file(("A", 50, ""), ("B", 60, ""), ("C", 70, "")), ledger=ledger)
    theirs = file(("A", 50, uti(50)), ("B", 60, uti(61)), ("C", 70, uti(70, "Y")), ("D", 80, ""))
    for options, third in (({}, "match"), ({"ledger": ledger}, "mismatch")):
        statuses = [one.status for one in cpml_uti.verify(theirs, **options).records]
        assert statuses == ["match", "mismatch", third, "missing"]


def test_reconcile_pairs_the_trades_of_two_files():
    ours = file(("A", 50, ""), ("B", 60, uti(60)), ("C", 70, ""))
    theirs = file(("2", 61, uti(60)), ("1", 50, ""))
    matched, differing, alone = cpml_uti.reconcile(ours, theirs)
    assert (matched.status, differing.status, alone.status) == ("matched", "differs", "only-ours")
    (difference,) = differing.to_dict()["differences"]
    assert (difference["ours"], difference["theirs"]) == ("60", "61")


def test_generate_and_decode_know_the_scheme():
    fields = {"buyer": ALDER, "seller": BIRCH, "trade_date": DAY, "price": "50"}
    assert cpml_uti.generate("toy", fields).uti == uti(50)
    assert cpml_uti.decode(uti(50)).scheme == "toy"


def test_a_mapping_table_names_its_scheme(tmp_path, ledger):
    (mappings := tmp_path / "toy.toml").write_text(MAPPING)
    document, options = Deal().ecm("A"), {"mappings": mappings, "ledger": ledger}
    record = cpml_uti.stamp(document, scheme="toy", **options)
    assert (record.scheme, record.uti) == ("toy", uti(50))
    assert f"<UTI>{uti(50)}</UTI>".encode() in record.xml
    assert cpml_uti.verify(record.xml, scheme="toy", **options).status == "match"
    assert cpml_uti.explain(document, mappings=mappings).uti == Deal().uti()
    assert codes(cpml_uti.explain(document, scheme="toy")) == ["no-mapping"]


def test_a_mapping_table_takes_only_its_schemes_fields(tmp_path):
    (mappings := tmp_path / "toy.toml").write_text(MAPPING + 'currency = "Currency"')
    with pytest.raises(cpml_uti.SetupError, match="not 'currency'"):
        cpml_uti.explain(Deal().ecm("A"), mappings=mappings)
