"""A capacity and a price per unit in place of the totals. The hours are counted by hand."""

import pytest

from tests.helpers.builders import ALDER, BIRCH, cli
from tests.helpers.table_cases import as_csv, codes, grid, only_error, run

ROW = {"buyer": ALDER, "seller": BIRCH, "trade_date": "2025-12-01", "transaction_type": "FOR"}
ROW |= {"product": "Power", "load_type": "Base", "market": "DE", "currency": "EUR"}
ROW |= {"effective_date": "2026-03-01", "maturity_date": "2026-04-01"}
ROW |= {"capacity": "10", "capacity_unit": "MW", "unit_price": "80.15"}
GAS = {"product": "Gas", "load_type": ""}
THERMS = GAS | {"market": "GB", "currency": "GBP", "capacity": "25000", "capacity_unit": "Therm/d"}


def days(first, end):
    return {"effective_date": f"2026-{first}", "maturity_date": f"2026-{end}"}


def without(row, *names):
    return {name: value for name, value in row.items() if name not in names}


def read(row, **options):
    (record,) = run(as_csv(grid(row)), **options)
    return record


def totals(row, **options):
    record = read(row, **options)
    assert (record.status, record.findings) == ("computed", [])
    return record.key["total_volume"], record.key["price"]


@pytest.mark.parametrize(
    ("changes", "hours"),
    [
        ({}, 31 * 24 - 1),
        (days("10-01", "11-01") | {"market": "fi"}, 31 * 24 + 1),
        (days("03-29", "03-30"), 23),
        (days("03-28", "03-29"), 24),
        (days("03-28", "03-29") | GAS, 23),  # the clocks change before that gas day ends
        (days("03-29", "03-30") | GAS, 24),
        (days("10-24", "10-25") | GAS | {"market": "GB"}, 25),
        (days("03-28", "03-29") | {"market": "GB"}, 23),  # from 23:00 on the Saturday
        (days("10-01", "11-01") | {"market": "TR"}, 31 * 24),
        (days("03-02", "03-31") | {"load_type": "Peak"}, 22 * 12),
        (days("12-25", "12-25") | {"load_type": "Peak"}, 12),
        ({"load_type": "Off-Peak"}, 31 * 24 - 1 - 22 * 12),
    ],
)
def test_the_hours(changes, hours):
    assert totals(ROW | changes | {"unit_price": "80"}) == (f"{hours}0.0000", f"{hours * 800}.0000")


def test_peak_load_is_hashed_from_its_first_weekday_to_its_last():
    key = read(ROW | days("08-01", "10-31") | {"load_type": "Peak"}).key
    assert (key["effective_date"], key["maturity_date"]) == ("2026-08-03", "2026-10-30")
    assert key["total_volume"] == f"{65 * 120}.0000"


@pytest.mark.parametrize(
    ("changes", "volume", "price"),
    [
        ({"price_unit": "€/MWh", "unit_price": "-80.15"}, "7430", "595514.5"),
        ({"unit_price": "80.15000000000001", "capacity": "9.999999999999998"}, "7430", "595514.5"),
        ({"price_unit": "EUR", "capacity": "-10"}, "7430", "595514.5"),
        ({"price_unit": "ct/kWh", "unit_price": "8.0150"}, "7430", "595514.5"),
        (
            {"capacity_unit": "kWh/h", "capacity": "10000", "price_unit": "EUR per MWh"},
            "7430000",
            "595514.5",
        ),
        (GAS | {"capacity_unit": "MWh/day", "market": ""}, "310", "24846.5"),
        (THERMS | {"price_unit": "p/therm"}, "775000", "621162.5"),
        (THERMS | {"price_unit": "GBp/th"}, "775000", "621162.5"),
        (THERMS | {"price_unit": "GBP/therm", "unit_price": "0.8015"}, "775000", "621162.5"),
    ],
)
def test_the_units(changes, volume, price):
    assert totals(ROW | changes) == (f"{volume}.0000", f"{price}000")


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"load_type": ""}, "load_type is missing"),
        ({"load_type": "Custom"}, "'Custom' is not Base, Peak or Off-peak"),
        (GAS | {"load_type": "Peak"}, "'Peak' is not Base"),
        ({"market": ""}, "market is missing"),
        ({"market": "EEX"}, "'EEX' is not the code of a country"),
        ({"market": "IE"}, "'IE' is not the code of a country with known hours"),
        (days("03-02", "03-31") | {"load_type": "Peak", "market": "PL"}, "known peak hours"),
        ({"load_type": "Offpeak", "market": "GB"}, "known peak hours"),
        (days("03-07", "03-08") | {"load_type": "Peak"}, "has no hours"),
        (days("03-07", "03-01"), "has no hours"),
        ({"maturity_date": ""}, "maturity_date is missing"),
        ({"capacity": ""}, "capacity is missing"),
        ({"capacity": "10 MW"}, "is not a number"),
        ({"capacity_unit": ""}, "capacity_unit is missing"),
        ({"capacity_unit": "MWh"}, "'MWh' is not MW"),
        ({"capacity_unit": "kW"}, "price_unit is missing"),
        (THERMS, "price_unit is missing"),
        (THERMS | {"price_unit": "therm"}, "'therm' is not a unit like GBP/therm"),
        (THERMS | {"price_unit": "GBP/MWh"}, "is not a unit like GBP/therm"),
        ({"price_unit": "CZK/MWh"}, "is not a unit like EUR/MWh"),
        ({"currency": ""}, "currency is missing"),
        ({"unit_price": ""}, "Nothing is given for price"),
        ({"product": "Coal"}, "product 'Coal', and that works only for forwards of power and gas"),
        ({"transaction_type": "OPT"}, "only for forwards of power and gas"),
        ({"total_volume": "7440"}, "10 MW x 743 hours is 7430"),
    ],
)
def test_what_is_not_exact_is_refused(changes, said):
    assert said in only_error(read(ROW | changes)).message


def test_a_last_day_for_the_end_is_pointed_out():
    day = ROW | days("03-10", "03-10")
    assert "--end-is-last-day" in read(day).findings[-1].message
    assert totals(day, end_is_last_day=True) == ("240.0000", "19236.0000")


def test_a_british_day_starts_on_the_evening_before():
    row = ROW | days("03-01", "03-31") | {"market": "GB"}
    key = read(row, end_is_last_day=True).key
    assert (key["effective_date"], key["maturity_date"]) == ("2026-02-28", "2026-03-31")
    assert key["total_volume"] == "7430.0000"
    for unsure in (days("02-28", "03-31"), days("03-07", "03-08"), {"trade_date": "2026-03-01"}):
        assert "23:00" in only_error(read(row | unsure, end_is_last_day=True)).message


def test_fractions_of_a_cent_may_have_been_rounded():
    row = ROW | {"capacity": "1", "unit_price": "30.1250"}
    assert only_error(read(row)).code == "contract-value"
    assert read(row, allow=["contract-value"]).key["price"] == "22382.8750"


def test_a_row_that_states_its_totals_keeps_them():
    stated = ROW | {"total_volume": "1000", "price": "70000", "capacity": "varies", "market": "?"}
    named = {"capacity": "capacity", "price": "price"}
    assert (
        totals(stated, columns={"price": "price"})
        == totals(stated, columns=named)
        == ("1000.0000", "70000.0000")
    )
    blank = ROW | {"total_volume": "", "price": ""}
    assert totals(blank, columns=named) == ("7430.0000", "595514.5000")


def test_an_index_trade_has_only_its_volume_worked_out():
    row = ROW | {"transaction_type": "PHYS_INX", "price_rate_reference_code": "EPEX"}
    assert totals(row) == ("7430.0000", "")


def test_beside_a_capacity_a_price_must_say_what_it_is():
    row = without(ROW, "unit_price") | {"Price": "80.15"}
    assert "unit_price=HEADER" in only_error(read(row)).message
    assert totals(row, columns={"unit_price": "Price"}) == ("7430.0000", "595514.5000")
    assert totals(row | {"Price": "595000"}, columns={"price": "Price"})[1] == "595000.0000"


def test_a_total_in_the_table_is_not_passed_over_unasked():
    row = ROW | {"Contract value": "595515"}
    assert "'Contract value' may be it" in only_error(read(row)).message
    assert totals(row, columns={"unit_price": "unit_price"})[1] == "595514.5000"


@pytest.mark.parametrize(
    ("name", "title", "cell"),
    [("price_unit", "Price UoM", "ct/kWh"), ("load_type", "Profile", "Shaped")],
)
def test_a_header_that_may_change_the_sum_is_asked_about(name, title, cell):
    row = without(ROW | GAS, name) | {title: cell}
    assert f"no column {name}, but {title!r} may be it" in only_error(read(row)).message
    assert totals(row, columns={name: ""}) == ("7430.0000", "595514.5000")


def test_units_in_the_header_or_in_a_row_under_it():
    terms = without(ROW, "capacity", "capacity_unit", "unit_price")
    titled = terms | {"Capacity (kW)": "10000", "Unit price [ct/kWh]": "8.0150"}
    assert totals(titled) == ("7430000.0000", "595514.5000")
    units, row = (
        {"Capacity": "kW", "Unit price": "[ct/kWh]"},
        {"Capacity": "10000", "Unit price": "8.0150"},
    )
    skipped, record = run(as_csv(grid(units, terms | row)))
    assert (codes(skipped), record.key["price"]) == (["not-a-trade"], "595514.5000")
    unknown = terms | {"Capacity (MW)": "10", "Unit price (Rp./kWh)": "8.0150"}
    assert "'Rp./kWh' is not a unit" in only_error(read(unknown)).message


def test_explain_shows_the_sums():
    command = ("generate", "efet", "--table", "-", "--allow", "no-ledger", "--explain")
    printed = cli(*command, input=as_csv(grid(ROW))).stdout
    assert "7430.0000  <- '10 MW x 743 hours'" in printed
    assert "595514.5000  <- '7430 MWh x 80.15 EUR/MWh'" in printed
