"""Typed values that can be hashed, but that a counterparty probably has otherwise."""

from datetime import UTC, datetime

import pytest

from cpml_uti import generate, generate_table
from tests.helpers.support import FIXTURES
from tests.helpers.table_cases import (
    ACER,
    AS_PUBLISHED,
    CONTRACT,
    EFET,
    as_csv,
    grid,
    only_error,
    run,
)

SINGLE, PARTIES = FIXTURES / "faults" / "single", FIXTURES / "faults" / "parties.csv"


def found(record):
    return [(f.severity, f.code, f.path) for f in record.findings if f.code != "check-digit"]


def test_the_last_day_of_a_month_is_refused():
    (record,) = run(SINGLE / "last-day.csv", parties=PARTIES)
    assert found(record) == [("error", "date-risk", "maturity_date")]
    assert "Give 2025-08-01" in record.findings[0].message


def test_utc_times_are_hashed_as_written_if_that_is_allowed():
    assert not run(SINGLE / "utc-times.csv", parties=PARTIES)[0].ok
    (record,) = run(SINGLE / "utc-times.csv", parties=PARTIES, allow=["date-risk"])
    assert found(record)[:2] == [
        ("warning", "date-risk", f"{x}_date") for x in ("effective", "maturity")
    ]
    assert record.key["effective_date"] == "2026-06-30"
    assert "it is 2026-07-01" in record.findings[0].message


@pytest.mark.parametrize(
    ("cell", "is_risky"),
    [
        ("2013-06-30T22:00:00Z", True),
        ("2013-06-30T21:59:59Z", False),
        ("2013-11-11T22:59:59Z", False),
        ("2013-11-11T23:00:00.123+00:00", True),
        ("30.06.2013 22:15 UTC", True),
        ("30 Jun 2013 10:15 PM GMT", True),
        ("30 Jun 2013 10:22:30 GMT", False),
        ("2013-06-30 23:00:00+00", True),
        (datetime(2013, 6, 30, 22, tzinfo=UTC), True),
        ("2013-06-30T23:00:00", False),
        ("2013-06-30T23:00:00+01:00", False),
        ("2013-06-30Z", False),
        ("9999-12-31T23:00:00Z", False),
    ],
)
@pytest.mark.parametrize(
    ("scheme", "fields", "name"),
    [
        ("efet", EFET, "trade_date"),
        ("acer", ACER, "trade_date"),
        ("acer-contract", CONTRACT, "contract_date"),
    ],
)
def test_a_utc_time_that_is_another_day_in_berlin(cell, is_risky, scheme, fields, name):
    record = generate(scheme, fields | {name: cell}, **AS_PUBLISHED)
    assert [one.path for one in record.findings if "Berlin" in one.message] == [name] * is_risky
    assert not (is_risky and record.ok)


def test_pence_as_a_currency_get_a_note():
    assert found(generate("efet", EFET | {"currency": "GBX"})) == [
        ("note", "fraction-unit", "currency")
    ]


@pytest.mark.parametrize(
    "price", ["1.200.000", "(1.200.000)", "1.200.000-", "1200000,5", "1,5E+00"]
)
def test_another_value_can_give_a_number_two_readings(price):
    fields = EFET | {"total_volume": "7.200", "price": price}
    finding = only_error(generate("efet", fields))
    assert (finding.code, finding.path) == ("bad-value", "total_volume")
    assert "7.200 or 7200" in finding.message
    assert generate("efet", fields, decimal_mark="comma").key["total_volume"] == "7200.0000"


@pytest.mark.parametrize("price", ["1,200,000", "1 200 000", "1200.000", "1.200"])
def test_values_that_fit_a_decimal_point_leave_it_so(price):
    fields = EFET | {"total_volume": "7.200", "price": price}
    assert generate("efet", fields).key["total_volume"] == "7.2000"


def test_strict_leaves_a_note_alone_and_a_forward_needs_no_index_column():
    table = as_csv(grid(EFET | {"currency": "GBX"}))
    records = generate_table("efet", table, strict=True, allow="no-ledger")
    (record,) = records
    assert (record.status, found(record)[0]) == ("computed", ("note", "fraction-unit", "currency"))
    assert records.blank_fields == []
