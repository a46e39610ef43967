"""What the key fields say of a trade, and taking their joined text apart."""

import pytest

from cpml_uti import generate
from cpml_uti.schemes.registry import scheme_named
from tests.helpers.support import CASES, TRADES
from tests.helpers.table_cases import EFET, codes

SCHEME = scheme_named("efet")
KEY = CASES["published-example-1.xml"]["key"]
INDEX = "price_rate_reference_code"


@pytest.mark.parametrize("name", CASES)
def test_every_conformance_key_is_read_back_and_judged_as_its_document(name):
    key, data = CASES[name]["key"], (TRADES / name).read_bytes().replace(b"\0", b"")
    assert list(SCHEME.fields_in("".join(key.values())).items()) == list(key.items())
    assert SCHEME.is_cleared(key) == (b"<ETDTradeDetails" in data)
    is_delivered = b"<TimeIntervalQuantities" in data or b"<EUATradeDetails" in data
    assert SCHEME.is_physical(key) == is_delivered
    assert "missing-field" not in codes(generate("efet", key))


@pytest.mark.parametrize(
    "changes",
    [
        {"product": "UKA"},
        {"product": "Power DE"},
        {"product": "", "effective_date": "", "maturity_date": "", "price": "", "currency": ""},
        {"product": "", INDEX: "FOR2014-01-01 OPT", "transaction_type": "OPT_FXD_FXD_SWP"},
        {"product": "", INDEX: "Gas Oil", "transaction_type": "FXD_SWP"},
    ],
)
def test_unusual_keys_are_read_back(changes):
    assert SCHEME.fields_in("".join((KEY | changes).values())) == KEY | changes


@pytest.mark.parametrize(
    "changes",
    [
        {"maturity_date": ""},
        {"product": "Gasoil"},
        {"product": "UKA", INDEX: "ICE", "transaction_type": "PHYS_INX"},
        {"product": "", INDEX: "GasOil", "transaction_type": "FXD_SWP"},
        {"product": "Wheat", INDEX: "T1", "transaction_type": "FUT"},
        {"transaction_type": "NEW"},
    ],
)
def test_a_text_with_two_readings_gives_nothing(changes):
    assert SCHEME.fields_in("".join((KEY | changes).values())) == {}


@pytest.mark.parametrize(
    ("product", "kind", "is_physical", "is_cleared"),
    [
        ("UKA", "FOR", True, False),
        ("", "DAH", True, False),
        ("", "FOR", False, False),
        ("FX Forward", "FOR", False, False),
        ("Power", "FXD_SWP", False, False),
        ("commodity", "FOR", False, True),
        ("Power", "FUT", False, True),
    ],
)
def test_typed_fields_are_judged_too(product, kind, is_physical, is_cleared):
    values = {"product": product, "transaction_type": kind}
    assert (SCHEME.is_physical(values), SCHEME.is_cleared(values)) == (is_physical, is_cleared)


@pytest.mark.parametrize("name", ["efet", "ccg-trade"])
def test_without_fields_nothing_is_claimed(name):
    scheme = scheme_named(name)
    assert (scheme.is_physical({}), scheme.is_cleared({})) == (False, False)
    assert scheme.fields_in("") == {}


def test_only_a_trade_that_has_an_index_is_told_of_a_blank_one():
    assert SCHEME.blank_fields(EFET) == []
    assert SCHEME.blank_fields(EFET.keys() - {"price"}) == ["price"]
    assert codes(generate("efet", EFET)) == []
    for changes in (
        {"transaction_type": "PHYS_INX", "price": ""},
        {"product": "Commodity", "currency": ""},
    ):
        (finding,) = generate("efet", EFET | changes).findings
        assert (finding.severity, finding.code, finding.path) == ("error", "missing-field", INDEX)
