"""Numbers, dates and text, as cells and as a caller's values."""

from datetime import date, datetime
from decimal import Decimal

import pytest

from cpml_uti import generate
from cpml_uti.model.findings import SetupError
from tests.helpers.table_cases import EFET, UTI, as_csv, as_xlsx, grid, only_error, run


def read(field, cells, save=as_csv, **options):
    """Each cell's value in the key, or its error's message."""
    table = save(grid(*(EFET | {"total_volume": "1", field: cell} for cell in cells)))
    records = run(table, allow=["unit-price", "section-use"], **options)
    return [r.key[field] if r.ok else only_error(r).message for r in records]


@pytest.mark.parametrize(
    ("cells", "first"),
    [
        (["1,234.5"], "1234.5000"),
        (["1.234,5"], "1234.5000"),
        (["1'234.5"], "1234.5000"),
        (["1\u202f234\u202f567,5"], "1234567.5000"),
        (["1,234,567"], "1234567.0000"),
        (["1.234.567"], "1234567.0000"),
        (["1 234"], "1234.0000"),
        (["0,123"], "0.1230"),
        (["1234,567"], "1234.5670"),
        (["-,5"], "0.5000"),
        (["(5.25)"], "5.2500"),
        (["5,25-"], "5.2500"),
        (["\u22125"], "5.0000"),
        (["3.600E+03"], "3600.0000"),
        (["5e-04"], "0.0005"),
        (['="007"'], "7.0000"),
        (["1,234", "7", "2.5"], "1234.0000"),
        (["1,234", "7", "2,5"], "1.2340"),
        (["1.234", "2.5", " 3.5 ", "junk"], "1.2340"),
        (["1.234", "1.000.000"], "1234.0000"),
        (["2,5", "3.5"], "2.5000"),
        (["1" * 40 + ".99999"], "1" * 40 + ".9999"),
    ],
)
def test_numbers(cells, first):
    assert read("price", cells)[0] == first


@pytest.mark.parametrize(
    "cells", [["1,234"], ["1.234", "7"], ["1,234", "2.5", "2,5"], ["1.234", "2,5", "2.5"]]
)
def test_an_ambiguous_number_names_its_option(cells):
    assert "--decimal-mark" in read("price", cells)[0]


def test_the_last_of_many_rows_still_decides():
    cells = ["1,234", *(str(number) for number in range(4100)), "2,5"]
    assert read("price", cells)[0] == "1.2340"


def test_the_option_settles_numbers_and_refuses_the_other_kind():
    first, second = read("price", ["1,234", "2.5"], decimal_mark="comma")
    assert first == "1.2340"
    assert "does not fit the given form, comma. Correct it, or give --decimal-mark" in second
    assert read("price", ["1,234"], decimal_mark="point") == ["1234.0000"]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        *((c, "not a number") for c in ("12,34,567", "1,23.5", "€5", "5%", "NaN", "-", "\uff15")),
        ("1.23457E+11", "exponent"),
        ("#DIV/0!", "spreadsheet's error"),
        ("#####", "spreadsheet's error"),
        ("1" * 1001, "1,000 characters"),
    ],
    ids=lambda value: value[:12],
)
def test_what_is_no_number(cell, cause):
    assert cause in read("price", [cell, "2.5"])[0]


def test_the_longest_field():
    assert read("price", ["1" * 1000]) == ["1" * 1000 + ".0000"]


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (1.234, "1.2340"),
        (0.7 + 0.1, "0.8000"),
        (1000.0099999999999, "1000.0100"),
        (1234567890.1199999, "1234567890.1200"),
        (12345678901.2345, "12345678901.2345"),
        (1e-7, "0.0000"),
        (0, "0.0000"),
        (999999999999999, "999999999999999.0000"),
    ],
)
def test_a_float_is_the_number_that_a_spreadsheet_shows(value, expected):
    assert read("price", [value], as_xlsx) == [expected]
    assert generate("efet", EFET | {"price": value}).key["price"] == expected


@pytest.mark.parametrize(
    "value",
    [
        1e15,
        123456789012.3456,
        float("nan"),
        float("inf"),
        Decimal("sNaN"),
        Decimal("1E+9999"),
        True,
        date.min,
    ],
)
def test_a_value_that_would_spoil_a_number_is_refused(value):
    assert only_error(generate("efet", EFET | {"price": value})).code == "bad-value"


def test_typed_values_from_a_caller():
    typed = {
        "trade_date": datetime(2013, 11, 11, 23, 59),
        "effective_date": date(2014, 1, 1),
        "total_volume": Decimal("1000.01"),
        "price": Decimal("1.2E+6"),
        "price_rate_reference_code": None,
    }
    assert generate("efet", EFET | typed).uti == UTI
    assert generate("efet", EFET | {"price": 10**30 + 1}).key["price"] == f"{10**30 + 1}.0000"
    with pytest.raises(SetupError, match="price takes"):
        generate("efet", EFET | {"price": [1]})


def test_a_lone_value_has_a_decimal_point_but_its_comma_is_ambiguous():
    assert generate("efet", EFET | {"price": "1.234"}).key["price"] == "1.2340"
    assert "--decimal-mark" in only_error(generate("efet", EFET | {"price": "1,234"})).message


@pytest.mark.parametrize(
    "cells",
    [
        *(
            [cell]
            for cell in [
                "2026-4-3",
                "2026/04/03",
                "20260403",
                "03.04.2026",
                "3. 4. 26",
                "03-Apr-26",
                "03APR2026",
                "3rd April 2026",
                "April 3, 2026",
                "Fri, 3 Apr 2026",
                "3. April 2026",
                "3 avr. 2026",
                "2026-Apr-03",
                "2026-04-03Z",
                "2026-04-03T23:30:00-05:00",
                "2026-04-03 00:00:00.000",
                "03.04.2026 11:00 PM",
                "2026-04-03+02:00",
                "2026-04-03 06:00 CEST",
                "2026-04-02T24:00:00",
                "02.04.2026 24:00",
            ]
        ),
        ["03/04/2026", "13/04/2026"],
        ["4/3/26", "4/13/26 9:30"],
        ["04.03.2026", "04.13.2026"],
        ["03-04-2026", "2026-01-02", "30-04-2026", "junk"],
    ],
    ids=lambda cells: cells[0],
)
def test_dates(cells):
    assert read("trade_date", cells)[0] == "2026-04-03"


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["03/04/2026", "05/05/2026"], "Give --date-order"),
        (["03/04/2026", "13/04/2026", "04/13/2026"], "Give --date-order"),
        (["26-04-03"], "Give --date-order"),
        (["46115"], "day number"),
        *(
            ([c], "not a day")
            for c in ("2026-02-30", "31/04/2026", "3 Jui 2026", "03.04.99", "Apr-26")
        ),
    ],
)
def test_what_is_no_certain_date(cells, cause):
    assert cause in read("trade_date", cells)[0]


def test_the_option_settles_dates():
    assert read("trade_date", ["03/04/2026"], date_order="dmy") == ["2026-04-03"]
    assert read("trade_date", ["26/04/03"], date_order="ymd") == ["2026-04-03"]
    first, second = read("trade_date", ["03.04.2026", "13.04.2026"], date_order="mdy")
    assert first == "2026-03-04"
    assert "does not fit the given form, mdy. Correct it, or give --date-order" in second


def test_date_cells_that_a_spreadsheet_may_have_swapped():
    half_converted = [date(2026, 3, 4), date(2026, 4, 4), "13/04/2026"]
    doubtful, *sure = read("trade_date", half_converted, as_xlsx)
    assert "swapped" in doubtful
    assert sure == ["2026-04-04", "2026-04-13"]
    assert read("trade_date", half_converted, as_xlsx, date_order="dmy")[0] == "2026-03-04"
    assert read("trade_date", [*half_converted, date(2026, 3, 14)], as_xlsx)[0] == "2026-03-04"


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("N/A", "no value"),
        ("NULL", "no value"),
        ("#N/A", "spreadsheet's error"),
        ("TTF\xa0DA", "invisible"),
        ("1.23457E+11", "shortened"),
        ("MÃ¼ller", "encoding"),
        ("M\ufffdller", "encoding"),
        (date(2026, 3, 1), "is a date"),
    ],
)
def test_text_that_is_not_what_was_meant(cell, cause):
    assert cause in read("price_rate_reference_code", [cell], as_xlsx)[0]


def test_text_keeps_its_case_and_letters():
    cells = ["\u200b Müller DA\xa0", "#1 Index", 4711.0]
    assert read("price_rate_reference_code", cells, as_xlsx) == ["Müller DA", "#1 Index", "4711"]
