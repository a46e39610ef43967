import json
from decimal import ROUND_HALF_UP, Decimal, localcontext

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpml_uti import generate
from cpml_uti.schemes.acer import algorithm as acer
from tests.helpers.support import REFERENCE, made, needs_reference
from tests.helpers.table_cases import (
    ACER,
    ACER_UTI,
    ALDER,
    AS_PUBLISHED,
    CONTRACT,
    CONTRACT_ID,
    as_csv,
    codes,
    grid,
    only_error,
    run,
    utis,
)


def vectors():
    return json.loads((REFERENCE / "acer-generator-vectors.json").read_bytes())["vettori"]


def amounts(**changes):
    key = generate("acer", ACER | changes).key
    return key["price"] + key["currency"] + key["quantity"] + key["unit"]


def test_the_worked_examples():
    assert generate("acer", ACER, **AS_PUBLISHED).uti == ACER_UTI
    assert generate("acer-contract", CONTRACT, **AS_PUBLISHED).uti == CONTRACT_ID


@needs_reference
def test_all_published_identifiers_come_out_of_hashing_and_numbering():
    from cpml_uti.ledger.claims import Claim, Policy
    from cpml_uti.ledger.events import Book, Party, Statement
    from cpml_uti.ledger.run_numbers import RunNumbers
    from cpml_uti.model.trade import ROW

    facts = [
        Statement(ROW, Book("acer", "Live", Party()), hash=acer.digest(v["concatenato"]))
        for v in vectors()
    ]
    numbers = RunNumbers("acer")
    decisions = numbers.decide(list(map(Claim, facts)), Policy())
    numbers.close()
    assert len(decisions) == 181
    assert [decision.uti for decision in decisions] == [v["atteso"] for v in vectors()]


@needs_reference
def test_the_published_contract_ids_come_out_of_a_table_through_the_ledger(tmp_path):
    contracts = [v for v in vectors() if v["tipo"] == "contract_id_table2"]
    rows = [
        [
            n,
            t[:12],
            t[12:24],
            t[24:-49],
            t[-49:-47],
            t[-47],
            t[-46:-36],
            t[-36:-20],
            t[-20:-10],
            t[-10:],
        ]
        for n, t in enumerate((v["concatenato"] for v in contracts), 1)
    ]
    table = as_csv([["trade_id", *acer.CONTRACT_FIELDS], *rows])
    # The vectors vary the commodity alone, so their gas ends on the day on which power does.
    options = {"ledger": made(tmp_path / "l.db"), "sender": ALDER, "allow": ["date-risk"]}
    issued = utis(table, "acer-contract", **options)
    assert len(issued) > 40
    assert issued == [v["atteso"] for v in contracts]


def test_the_eight_equal_trades():
    ways = [
        ("53.50000", "EUR", "1.00000", "MWh/h"),
        ("1284.00000", "EUR", "24.00000", "MWh/d"),
        ("53.50000", "EUR", "1000.00000", "KWh/h"),
        ("1284.00000", "EUR", "24000.00000", "KWh/d"),
        ("5,350.00000", "EUX", "1.00000", "MWh/h"),
        ("128400.00000", "EUX", "24.00000", "MWh/d"),
        ("5,350.00000", "EUX", "1000.00000", "KWh/h"),
        ("128400.00000", "EUX", "24000.00000", "KWh/d"),
    ]
    names = ("price", "currency", "quantity", "unit")
    records = run(as_csv(grid(*(ACER | dict(zip(names, w, strict=True)) for w in ways))), "acer")
    assert {record.key_data[39:64] for record in records} == {"53.50000EUR1.0000000000MW"}
    assert [record.running_number for record in records] == [f"00{n}" for n in range(1, 9)]


@pytest.mark.parametrize(
    ("units", "price", "standard"),
    [
        ("KW KWh/h KWh/d kWh/d", "1000000000", "MW"),
        ("MW MWh/h MWh/d mwh/H", "1000000", "MW"),
        ("GW GWh/h GWh/d", "1000", "MW"),
        ("Therm/d", "1000000", "Therm/d"),
        ("KTherm/d", "1000", "Therm/d"),
        ("MTherm/d", "1", "Therm/d"),
        ("cm/d", "1000000", "cm/d"),
        ("tcm/d", "1000", "cm/d"),
        ("mcm/d", "1", "cm/d"),
        ("Btu/d", "1000000", "Btu/d"),
        ("MMBtu/d", "1", "Btu/d"),
        ("MJ/d", "1000000", "MJ/d"),
        ("100MJ/d", "10000", "MJ/d"),
        ("GJ/d", "1000", "MJ/d"),
        ("MMJ/d", "1", "MJ/d"),
    ],
)
def test_every_unit(units, price, standard):
    for unit in units.split():
        joined = amounts(price="2000000", currency="GBP", quantity="2", unit=unit)
        assert joined == f"{price}.00000GBP1.0000000000{standard}"


@pytest.mark.parametrize(
    ("price", "currency", "quantity", "expected"),
    [
        ("53.5", "GBP", "1000", "0.05350GBP1.0000000000MW"),
        ("48.123455", "EUR", "1", "48.12346EUR1.0000000000MW"),
        ("48.123454", "EUR", "1", "48.12345EUR1.0000000000MW"),
        ("51", "GBX", "1", "0.51000GBP1.0000000000MW"),
        ("0.00001", "EUR", "2", "0.00001EUR1.0000000000MW"),
        ("1", "EUR", "0.000014", "100000.00000EUR1.0000000000MW"),
        ("-0.00001", "EUR", "2", "-0.00001EUR1.0000000000MW"),
        ("-0.00001", "EUR", "3", "0.00000EUR1.0000000000MW"),
        ("0", "EUR", "1", "0.00000EUR1.0000000000MW"),
        ("", "EUR", "7", "0.000001.0000000000MW"),
        ("", "", "", "0.00000"),
    ],
)
def test_price_and_quantity(price, currency, quantity, expected):
    assert amounts(price=price, currency=currency, quantity=quantity, unit="MWh/h") == expected


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.decimals(-(10**30), 10**30, places=7), st.decimals("0.00001", 10**9, places=7))
def test_the_price_agrees_with_decimal_arithmetic(price, quantity):
    def five(number):
        return number.quantize(Decimal("0.00001"), ROUND_HALF_UP)

    with localcontext(prec=200):
        expected = five(five(price) / 100 / (five(quantity) / 1000))
    key = generate("acer", ACER | {"price": price, "quantity": quantity}).key
    assert Decimal(key["price"]) == expected


@pytest.mark.parametrize(
    ("kind", "settlements", "in_trade", "in_contract"),
    [
        ("FW", "PCO", "FW", "FW"),
        ("SW", "PO", "FW", "FW"),
        ("SW", "C", "SW", "SW"),
        ("SP", "PO", "FW", "FW"),
        ("SP", "C", "SW", "SW"),
        ("SWG", "PO", "FW", "SWG"),
        ("SWG", "C", "SWG", "SWG"),
        ("OP", "PCO", "OP", "OP"),
        ("OP_FW", "PCO", "OP", "OP"),
        ("OP_SW", "PCO", "OP", "OP"),
        ("OP_SP", "PCO", "OP", "OP_SP"),
    ],
)
def test_contract_types(kind, settlements, in_trade, in_contract):
    for settlement in settlements:
        changes = {"contract_type": kind, "settlement": settlement}
        assert generate("acer", ACER | changes).key["contract_type"] == in_trade
        assert generate("acer-contract", CONTRACT | changes).key["contract_type"] == in_contract


@pytest.mark.parametrize("kind", ["SO", "FW_PPA", "SW_DES", "OP_FW_FOB", "FU_EFP", "FW_EFS"])
def test_later_types_are_hashed_as_written_with_a_warning(kind):
    record = generate("acer", ACER | {"contract_type": kind, "delivery_point": "10YNL----------L"})
    assert (record.key["contract_type"], codes(record)) == (kind, ["unknown-code"])


@pytest.mark.parametrize(
    ("field", "value", "code"),
    [
        *(("contract_type", kind, "bad-value") for kind in ("OT", "AU", "CO", "FU", "OP_FU", "F")),
        ("commodity", "Coal", "bad-value"),
        ("settlement", "X", "bad-value"),
        ("quantity", "", "missing-field"),
        ("quantity", "0.000004", "bad-value"),
        ("quantity", "-1", "bad-value"),
        ("currency", "", "missing-field"),
        ("unit", "", "missing-field"),
        ("unit", "MWh", "bad-value"),
        ("delivery_point", "11XALDER-------3", "bad-value"),
        ("delivery_point", ";", "bad-value"),
        ("delivery_end", "2015-01-31T24:00:00", "bad-value"),
        ("buyer", ALDER, "unknown-party"),
        ("buyer", "C064377W.EU", "unknown-party"),
    ],
)
def test_refusals(field, value, code):
    found = only_error(generate("acer", ACER | {field: value}))
    assert (found.code, found.path) == (code, field)


@pytest.mark.parametrize(
    "points", ["16YCB-EUROPEU--9, 10YCB-EUROPEU--8", ["10YNL----------L", "10YCB-EUROPEU--8"]]
)
def test_the_first_delivery_point_counts_and_has_its_check_digit_tested(points):
    record = generate("acer", ACER | {"delivery_point": points}, **AS_PUBLISHED)
    assert (record.uti, codes(record)) == (ACER_UTI, ["check-digit"])


def test_either_way_puts_the_first_party_first():
    swapped = CONTRACT | {"buyer": CONTRACT["seller"], "seller": CONTRACT["buyer"]}
    rows = [swapped | {"either_way": answer} for answer in ("Yes", "no", "", "perhaps")]
    yes, no, blank, perhaps = run(as_csv(grid(*rows)), "acer-contract")
    alone = generate("acer-contract", swapped | {"either_way": True}, **AS_PUBLISHED)
    assert yes.uti == alone.uti == CONTRACT_ID
    assert no.key["buyer"] == blank.key["buyer"] == CONTRACT["seller"]
    assert only_error(perhaps).path == "either_way"


def test_the_thousandth_equal_trade_is_refused():
    *_, last, refused = run(as_csv(grid(*[ACER] * 1000)), "acer")
    assert last.uti == ACER_UTI[:42] + "999"
    assert only_error(refused).code == "numbers-exhausted"
