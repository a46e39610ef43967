"""A row matches only in what was read: unread columns, and empty cells."""

import pytest

from cpml_uti import reconcile
from tests.helpers.builders import cli
from tests.helpers.reconciling import ALDER, BIRCH, ROW, breaks, codes, run, sample, table, trade
from tests.helpers.support import FIXTURES

FAULT = FIXTURES / "faults" / "unread-price"


def renamed(cells=ROW, **headers):
    return table({headers.get(name, name): text for name, text in cells.items()})


def without(*names):
    return {name: text for name, text in ROW.items() if name not in names}


def test_the_fault_unread_price():
    command = "reconcile", FAULT / "ours", FAULT / "recap.csv", "--parties", FAULT / "parties.csv"
    refused = cli(*command)
    assert refused.exit_code == 1
    assert "These are not read: 'Preis', 'UTI code'." in refused.stdout
    assert "give --their-column unit_price=HEADER" in refused.stdout
    assert (
        "unit_price: ours 86.20, theirs 99.99"
        in cli(*command, "--their-column", "unit_price=Preis").stdout
    )
    assert cli(*command, "--their-column", "unit_price=").exit_code == 0


def test_a_wrong_unit_price_under_the_header_of_the_total_is_a_break_that_names_the_column():
    (record,) = reconcile(FAULT / "ours", FAULT / "recap2.csv", parties=FAULT / "parties.csv")
    assert (list(breaks(record)), codes(record)) == (["price"], ["price-column"])


@pytest.mark.parametrize(
    "headers",
    [{"unit_price": "Kurs"}, {"seller": "Von"}, {"buyer": "An"}, {"buyer": "An", "seller": "Von"}],
)
def test_a_price_or_a_party_that_may_be_unread_refuses_the_table_on_either_side(headers):
    content = renamed(**headers)
    for side, sides in (("our", ([content], [trade()])), ("their", ([trade()], [content]))):
        (failed,) = (record for record in run(*sides) if record.status == "failed")
        (finding,) = failed.findings
        assert (finding.code, finding.advice[0].setting) == ("unread-column", f"{side}_column")
        assert all(repr(header) in finding.statement for header in headers.values())
        for columns in (headers, dict.fromkeys(headers, "")):
            (record,) = run(*sides, **{f"{side}_columns": columns})
            assert record.status == "matched"


@pytest.mark.parametrize(
    "cells",
    [
        without("unit_price", "seller"),
        ROW | {"Trader": "x"},
        without("unit_price") | {"price": "577080", "Trader": "x"},
        without("buyer", "seller") | {"side": "B", "counterparty": BIRCH, "Trader": "x"},
    ],
)
def test_a_table_that_hides_neither_is_read(cells):
    assert [one.status for one in run([trade()], [table(cells)], party=ALDER)] == ["matched"]


def test_a_total_beside_an_unread_column_does_not_match_a_unit_price():
    theirs = table(without("unit_price") | {"price": "1", "Kurs": "1"})
    assert breaks(*run([table(ROW)], [theirs])) == {"unit_price": ("80.15", "")}
    assert breaks(*run([table(ROW)], [theirs], their_columns={"unit_price": ""})) == {}


@pytest.mark.parametrize("name", [name for name in ROW if name != "reference"])
def test_an_empty_cell_is_not_a_match(name):
    content = table(ROW | {name: " "})
    (record,) = run([trade()], [content])
    assert (breaks(record), name in record.not_compared) == ({name: (ROW[name], "")}, False)
    assert breaks(*run([content], [trade()])) == {name: ("", ROW[name])}


def test_an_empty_counterparty_is_not_a_match():
    cells = without("buyer", "seller") | {"side": "B", "counterparty": ""}
    assert breaks(*run([trade()], [table(cells)], party=ALDER)) == {"seller": (BIRCH, "")}


@pytest.mark.parametrize(
    "cells",
    [
        {"price": "", "total_volume": "", "effective_date": "", "reference": "", "uti": ""},
        {"unit_price": "", "price": "577080"},
        {"capacity": "", "capacity_unit": "", "total_volume": "7200"},
        {"price_rate_reference_code": "", "trade_time": ""},
    ],
)
def test_a_cell_may_be_empty_if_another_says_it_or_the_trade_has_no_such_term(cells):
    assert [one.status for one in run([trade(uti="U1")], [table(ROW | cells)])] == ["matched"]


def test_gas_needs_no_load_type():
    cells = {"trade_date": "2026-08-14", "delivery_start": "2027-05-01", "capacity": "51000"}
    (record,) = run([sample("for-gas-pence")], [table(cells | {"load_type": ""})])
    assert record.status == "matched"


@pytest.mark.parametrize(
    ("name", "expected"),
    [("flt-swp-formula-then-index", []), ("irs-basis", []), ("flt-swp-formula-spread", ["price"])],
)
def test_a_price_may_be_empty_only_for_a_trade_that_has_none(name, expected):
    (own,) = run([sample(name)], [])
    (record,) = run([sample(name)], [table(own.key | {"price": "", "Trader": "x"})])
    assert list(breaks(record)) == expected
