"""Which rows and single trades are refused for their terms, and the ways out."""

import subprocess
import sys
from datetime import date, timedelta

import pytest

import cpml_uti
from cpml_uti import generate, generate_table
from tests.helpers.builders import ALDER_EIC, hashed
from tests.helpers.ledger_tools import of_trades
from tests.helpers.support import CASES, FIXTURES, TRADES
from tests.helpers.table_cases import (
    ACER,
    ALDER,
    CONTRACT,
    EFET,
    UTI,
    as_csv,
    as_xlsx,
    grid,
    only_error,
    run,
    utis,
)

FAULTS = FIXTURES / "faults"
DUTCH = {"delivery_point": "10YNL----------L"}
POWER, CONTRACT = ACER | DUTCH, CONTRACT | DUTCH
GAS = POWER | {"commodity": "NG", "delivery_end": "2015-02-01"}
SWAP = EFET | {"product": "", "transaction_type": "FXD_SWP", "price_rate_reference_code": "TTF"}
TERMS_OF_1003 = "PowerFOR2026-07-012026-10-0122080.00001903296.0000EUR"


def uti_of_1003(trade_date="2026-03-02", terms=TERMS_OF_1003, number="01"):
    return ALDER + hashed("ZZZ500CEDAR000000090" + ALDER + trade_date + terms) + number


def errors(record):
    return list(dict.fromkeys(one.code for one in record.findings if one.severity == "error"))


def doubted(fields, scheme="efet"):
    record = generate(scheme, fields)
    assert record.ok == (not errors(record))
    return errors(record)


@pytest.fixture
def fault(ledger):
    def records(name, scheme="efet", **options):
        parties = (FAULTS / name).parent / "parties.csv"
        usual = {"ledger": ledger, "sender": ALDER_EIC, "parties": parties}
        return list(generate_table(scheme, FAULTS / name, **usual | options))

    return records


def test_the_doubtful_rows(fault):
    records = {record.trade_id: record for record in fault("doubtful-rows/t.csv")}
    assert {name: errors(one) for name, one in records.items() if not one.ok} == {
        "2002": ["date-risk"],
        "2003": ["date-risk"],
        "2004": ["check-digit"],
        "2005": ["party-role"],
        "2006": ["interval-order"],
        "2008": ["missing-field"],
        "2009": ["missing-field"],
        "2010": ["unknown-code"],
        "2011": ["date-risk"],
        "2012": ["missing-field"],
    }
    assert [records[name].uti for name in ("1003", "2000", "2001", "2013")] == [
        uti_of_1003(),
        uti_of_1003(number="02"),
        uti_of_1003(number="03"),
        uti_of_1003("2026-02-03"),
    ]
    assert [found.code for found in records["2007"].findings] == ["fraction-unit"]


def test_a_price_per_unit_is_refused_until_it_is_allowed(fault, ledger):
    assert only_error(*fault("doubtful-rows/unit-price.csv")).code == "unit-price"
    (record,) = fault("doubtful-rows/unit-price.csv", allow="unit-price")
    assert (record.status, record.findings[0].severity) == ("issued", "warning")
    assert [event.allowed for event in of_trades(ledger.events())] == [("unit-price",)]


def test_a_row_that_has_a_uti_is_not_doubted(fault, ledger):
    fault("guessing/mixedcols.csv")
    assert [record.status for record in fault("doubtful-rows/unit-price.csv")] == ["reused"]
    assert utis(as_csv(grid(EFET | {"currency": "EUE", "uti": UTI}))) == [UTI]


def test_verify_looks_at_a_doubtful_row():
    uti = generate("efet", EFET | {"currency": "EUE"}, allow="unknown-code").uti
    (record,) = cpml_uti.verify_all(
        [as_csv(grid(EFET | {"currency": "EUE", "uti": uti}))], table=True
    )
    assert (record.status, record.findings[0].severity) == ("match", "warning")


@pytest.mark.parametrize(
    ("changes", "found"),
    [
        ({"price": "595514.4999999999"}, ["contract-value"]),
        ({"total_volume": "7429.999999999998"}, ["volume-total"]),
        ({"price": "595514.5000000001"}, []),
        ({"price": "595514.333333333333"}, []),
    ],
)
def test_a_rounding_error_that_the_cut_would_keep(changes, found):
    assert doubted(EFET | changes) == found


class TestCodes:
    def test_another_letter_case_is_corrected(self):
        assert generate("efet", EFET | {"product": "POWER", "currency": "eur"}).uti == UTI
        assert generate("acer", POWER | {"currency": "eux"}).uti == generate("acer", POWER).uti

    @pytest.mark.parametrize(("scheme", "fields"), [("efet", EFET), ("acer", POWER)])
    @pytest.mark.parametrize(
        ("code", "found"),
        [("JPY", []), ("HRK", []), ("GBX", []), ("EUE", ["unknown-code"]), ("GBp", ["bad-value"])],
    )
    def test_currencies(self, scheme, fields, code, found):
        assert doubted(fields | {"currency": code}, scheme) == found

    def test_only_acer_has_a_code_for_other_currencies(self):
        assert doubted(POWER | {"currency": "OTH"}, "acer") == []
        assert doubted(EFET | {"currency": "OTH"}) == ["unknown-code"]

    def test_a_usual_currency_does_not_load_the_list(self):
        call = f"import sys, cpml_uti; assert cpml_uti.generate('efet', {EFET}).ok"
        subprocess.run(
            [sys.executable, "-c", f"{call}; assert 'iso4217' not in sys.modules"], check=True
        )

    def test_check_digits_in_every_scheme(self):
        assert doubted(ACER, "acer") == ["check-digit"]
        cleared = {"trade_date": "2014-01-06", "isin": "IT0123456788", "trade_number": 7}
        assert doubted(cleared, "ccg-trn") == ["check-digit"]
        assert errors(generate("efet", EFET, prefix="LEI45678901234567890")) == ["check-digit"]


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_each_field_that_a_type_hashes_is_needed(case):
    key = case["key"] | {"load_type": "Peak" * ("peak" in case["file"])}
    assert generate("efet", key).findings == []
    may_be_blank = {"etd": ("effective_date", "maturity_date"), "irs": ("price",)}
    for name in case["key"]:
        if key[name] and name not in may_be_blank.get(case["file"][:3], ()):
            is_a_swap_then = name == "product" and key["price_rate_reference_code"] and key["price"]
            if not (is_a_swap_then and case["file"].startswith("irs")):
                assert "missing-field" in doubted(key | {name: ""}), name


@pytest.mark.parametrize(
    ("fields", "name"),
    [
        (SWAP | {"product": "Gas"}, "product"),
        (EFET | {"price_rate_reference_code": "DE Base curve"}, "price_rate_reference_code"),
        (SWAP | {"product": "Gas", "transaction_type": "PHYS_INX"}, "price"),
        (SWAP | {"product": "Commodity", "transaction_type": "FUT"}, "currency"),
    ],
)
def test_a_field_that_the_type_leaves_blank(fields, name):
    finding = only_error(generate("efet", fields))
    assert (finding.code, finding.path) == ("section-use", name)
    assert doubted(fields | {name: ""}) == []


@pytest.mark.parametrize(
    ("scheme", "fields", "name"),
    [
        ("efet", EFET, "trade_date"),
        ("acer", POWER, "trade_date"),
        ("acer-contract", CONTRACT, "contract_date"),
        ("ccg-trn", {"isin": "IT0123456789", "trade_number": 7}, "trade_date"),
    ],
)
def test_a_trade_date_in_the_future(scheme, fields, name):
    assert doubted(fields | {name: date.today()}, scheme) == []
    assert doubted(fields | {name: date.today() + timedelta(2)}, scheme) == ["date-risk"]


def days(first, last):
    return {"effective_date": f"2014-{first}", "maturity_date": f"2014-{last}"}


class TestTheEndOfDelivery:
    @pytest.mark.parametrize(
        ("changes", "is_doubt"),
        [
            ({}, True),
            ({"product": "Gas", "load_type": "Peak"}, True),
            ({"load_type": "Baseload"}, True),
            ({"load_type": "Custom"}, True),
            ({"effective_date": "2014-12-15"}, True),
            ({"maturity_date": "2016-02-29"}, True),
            ({"maturity_date": "2015-01-01", "load_type": "Peak"}, True),
            ({"effective_date": "2014-11-30"}, True),
            ({"effective_date": "2014-11-30", "currency": "GBP"}, False),
            ({"currency": "GBP"}, True),
            ({"currency": "GBP", "trade_date": "2014-01-01"}, False),
            ({"load_type": "peak load"}, False),
            ({"effective_date": "2014-12-30"}, False),
            ({"effective_date": "2014-12-24"}, False),
            ({"maturity_date": "2016-02-28"}, False),
            (days("12-15", "12-15"), False),
            (days("12-15", "12-15") | {"load_type": "Base"}, True),
            (days("12-15", "12-15") | {"product": "Gas"}, True),
            (days("12-15", "12-21"), True),
            (days("12-15", "12-22"), False),
            (days("12-16", "12-22"), False),
            (days("05-26", "06-01"), False),  # from a Monday, the rest of May
            (days("12-15", "12-19") | {"load_type": "Peak"}, False),
            (days("12-15", "12-22") | {"load_type": "Peak"}, True),
            (days("11-01", "11-28") | {"load_type": "Peak"}, True),  # from a Saturday
            (days("11-03", "11-30") | {"load_type": "Peak"}, True),  # to a Sunday
            (days("11-03", "11-28") | {"load_type": "Peak"}, False),
            (days("11-01", "11-02") | {"load_type": "Peak"}, False),  # a weekend's peak hours
            ({"maturity_date": "2014-12-31T24:00:00"}, False),
            ({"maturity_date": "9999-12-31", "total_volume": "1"}, False),
            ({"product": "Coal"}, False),
            (SWAP | {"maturity_date": "2014-12-31"}, False),
        ],
    )
    def test_under_efet(self, changes, is_doubt):
        found = doubted(EFET | {"maturity_date": "2014-12-31"} | changes)
        assert found == (["date-risk"] if is_doubt else [])

    @pytest.mark.parametrize(("scheme", "terms"), [("acer", POWER), ("acer-contract", CONTRACT)])
    @pytest.mark.parametrize(
        ("commodity", "right", "wrong"),
        [("EL", "2015-01-31", "2015-02-01"), ("NG", "2015-02-01", "2015-01-31")],
    )
    def test_under_acer(self, scheme, terms, commodity, right, wrong):
        terms = terms | {"commodity": commodity}
        assert doubted(terms | {"delivery_end": right}, scheme) == []
        finding = only_error(generate(scheme, terms | {"delivery_end": wrong}))
        assert finding.code == "date-risk"
        assert f"Give {right}" in finding.message
        assert doubted(terms | {"delivery_end": wrong, "settlement": "C"}, scheme) == []

    def test_only_a_table_is_told_of_the_option(self):
        fields = EFET | {"maturity_date": "2014-12-31"}
        records = generate("efet", fields), *run(as_csv(grid(fields)))
        advised = [[one.setting for one in only_error(record).advice] for record in records]
        assert advised == [[None, "allow"], [None, "end_is_last_day", "allow"]]

    @pytest.mark.parametrize(
        ("name", "last_day", "load"),
        [
            ("for-power-base.xml", "2025-07-31", ""),
            ("for-power-base.xml", "2025-07-31T24:00:00", "Base"),
            ("for-gas-windows.xml", "2025-10-31", "Flat out"),
            ("phys-inx-basket.xml", "2026-07-31", ""),
            ("for-power-peak.xml", "2026-03-31", "PEAK"),
            ("fxd-swp.xml", "2026-12-31", ""),
            ("for-emissions.xml", "2026-06-01", ""),
            ("etd-future-dates-6.4.xml", "2025-10-31", ""),
        ],
    )
    def test_last_days_give_the_documents_utis(self, name, last_day, load):
        row = CASES[name]["key"] | {"maturity_date": last_day, "Load Type": load}
        (record,) = run(as_csv(grid(row)), end_is_last_day=True, generator="hash")
        assert (record.uti, record.findings) == (CASES[name]["uti"], [])
        table = as_csv(grid(row | {"uti": record.uti}))
        (verified,) = cpml_uti.verify_all([table], table=True, end_is_last_day=True)
        assert verified.status == "match"

    def test_last_days_under_acer(self):
        table = as_csv(grid(POWER, GAS | {"delivery_end": "2015-01-31"}))
        ends = [record.key["delivery_end"] for record in run(table, "acer", end_is_last_day=True)]
        assert ends == ["2015-01-31", "2015-02-01"]

    @pytest.mark.parametrize(
        ("changes", "code", "said"),
        [
            ({"maturity_date": "2015-01-01"}, "date-risk", "begins a month"),
            (days("12-01", "12-31") | {"total_volume": "2760"}, "date-risk", "fits the peak hours"),
            ({"load_type": "Custom"}, "date-risk", "'Custom' does not say"),
            ({"currency": "GBP"}, "date-risk", "23:00"),
            ({"Profile": "Peak"}, "missing-field", "'Profile' may be it"),
        ],
    )
    def test_last_days_that_cannot_be_converted_for_sure(self, changes, code, said):
        table = as_csv(grid(EFET | {"maturity_date": "2014-12-31"} | changes))
        finding = only_error(*run(table, end_is_last_day=True))
        assert (finding.code, said in finding.message) == (code, True)

    def test_a_layout_says_it_for_a_recap(self):
        name = "for-gas-windows.xml"
        recap = as_csv(grid(CASES[name]["key"] | {"maturity_date": "2025-10-31"}))

        def status(**layout):
            options = {"layouts": {"oak": layout}, "their_layout": "oak"}
            parties = TRADES.parent / "parties.csv"
            result = cpml_uti.reconcile([TRADES / name], [recap], parties=parties, **options)
            return result[0].status

        assert status(end_is_last_day=True) == "matched"
        assert status(end_is_last_day=False) != "matched"
        with pytest.raises(cpml_uti.SetupError, match="true or false"):
            status(end_is_last_day="yes")


class TestAPricePerUnit:
    MONTH = EFET | {"effective_date": "2014-01-01", "maturity_date": "2014-02-01"}

    @pytest.mark.parametrize(
        ("volume", "price", "changes", "is_doubt"),
        [
            ("22080", "86.20", {}, True),
            ("744", "86.20", {}, True),
            ("876000", "2400", {"currency": "CZK"}, True),
            ("7440", "1.35", {"transaction_type": "OPT"}, True),
            ("1000", "71.40", {"product": "EUAPhase_4", "maturity_date": "2014-01-01"}, True),
            ("22080000", "1903296", {}, False),
            ("22080000", "77280", {"product": "Gas"}, False),
            ("7440", "641.33", {}, False),
            ("2400", "206.88", {"maturity_date": "2014-01-02"}, False),
            ("31000", "24800", {"product": "Gas", "currency": "GBP"}, False),
            ("7440", "0", {}, False),
            ("22080", "86.20", SWAP, False),
            ("4000000", "1.2244", {"product": "FXForward"}, False),
        ],
    )
    def test_a_total_that_is_far_too_small(self, volume, price, changes, is_doubt):
        found = doubted(self.MONTH | changes | {"total_volume": volume, "price": price})
        assert found == (["unit-price"] if is_doubt else [])

    @pytest.mark.parametrize(
        ("save", "cell"), [(as_csv, "2.068,80"), (as_csv, "-2068.8"), (as_xlsx, 2068.8)]
    )
    def test_volume_times_it_gives_another_column(self, save, cell):
        row = EFET | {"total_volume": "24", "price": "86.20", "Desk": "A", "Kolumna 9": cell}
        finding = only_error(*run(save(grid(row))))
        assert (finding.code, "'Kolumna 9'" in finding.message) == ("unit-price", True)
        assert run(save(grid(row | {"Kolumna 9": "2070"})))[0].ok

    def test_one_unit_costs_its_total(self):
        assert run(as_csv(grid(EFET | {"total_volume": "1", "price": "86", "Copy": "86"})))[0].ok


class TestARowsLength:
    def test_a_short_row_may_have_lost_a_key_field(self):
        header, row = grid(EFET | {"price_rate_reference_code": ""})
        assert only_error(*run(as_csv([header, row[:-1]]))).code == "row-length"
        assert utis(as_csv([header, row[:-1]]), allow=["row-length"]) == [UTI]

    def test_but_not_if_a_cell_follows_the_last_of_them(self):
        header, row = grid(EFET | {"Desk": "A", "load_type": ""})
        (record,) = run(as_csv([header, row[:-1]]))
        assert (record.uti, record.findings[0].severity) == (UTI, "warning")

    def test_the_load_type_counts_where_it_decides_the_end(self):
        header, row = grid(EFET | {"maturity_date": "2014-12-31", "Desk": "A", "load_type": "Peak"})
        assert (
            only_error(*run(as_csv([header, row[:-1]]), end_is_last_day=True)).code == "row-length"
        )


class TestNoLedger:
    def test_a_table_is_refused_whole_and_not_written(self, tmp_path):
        (record,) = generate_table("efet", as_csv(grid(EFET, EFET)), out=tmp_path / "out.csv")
        finding = only_error(record)
        assert (finding.code, record.row, list(tmp_path.iterdir())) == ("no-ledger", None, [])
        assert [one.setting for one in finding.advice] == ["ledger", "allow"]

    def test_allowed_it_is_one_warning(self):
        table = as_csv(grid(EFET, EFET | {"price": "1300000"}))
        first, second = generate_table("efet", table, allow="no-ledger")
        assert (first.uti, first.findings[0].severity, second.findings) == (UTI, "warning", [])

    def test_one_trade_only_with_an_id(self):
        assert doubted(EFET) == []
        assert doubted(EFET | {"trade_id": "T1"}) == ["no-ledger"]
        assert generate("efet", EFET | {"trade_id": "T1"}, allow="no-ledger").uti == UTI

    def test_not_where_nothing_is_numbered(self):
        assert doubted(EFET | {"trade_id": "T1", "uti": UTI}) == []
        kept = generate_table("efet", as_csv(grid(EFET | {"uti": UTI})))
        joined = generate_table(
            "ccg-trn", b"trade date,isin,trade number\n2014-01-06,IT0123456789,7"
        )
        assert [record.status for record in (*kept, *joined)] == ["kept", "computed"]


class TestTheWholeTableIsEvidence:
    def test_for_the_date_order(self, fault):
        terms = TERMS_OF_1003.replace("07-01", "07-15").replace("10-01", "10-15")
        assert fault("guessing/mixedcols.csv")[0].uti == uti_of_1003(terms=terms)

    @pytest.mark.parametrize(
        "read", [lambda row: run(as_csv(grid(row)))[0], lambda row: generate("efet", row)]
    )
    def test_one_column_settles_another_unless_they_disagree(self, read):
        row = EFET | {"trade_date": "23/03/2026", "effective_date": "01/07/2026"}
        assert read(row | {"maturity_date": "01/10/2026"}).key["effective_date"] == "2026-07-01"
        finding = only_error(read(row | {"maturity_date": "10/15/2026"}))
        assert (finding.path, finding.advice[0].setting) == ("effective_date", "date_order")

    def test_for_the_decimal_mark(self, fault):
        unclear, clear = fault("guessing/num.csv")
        assert (
            "22.080 or 22080, and the other values are written in both"
            in only_error(unclear).message
        )
        assert (clear.key["total_volume"], clear.key["price"]) == ("3725.5000", "130392.5000")
        (record,) = run(as_csv(grid(EFET | {"total_volume": "22.080", "price": "1.903.296,00"})))
        assert record.key["total_volume"] == "22080.0000"

    def test_date_cells_beside_dates_that_a_spreadsheet_left_as_text(self):
        row = EFET | {"trade_date": "23/03/2013", "effective_date": date(2014, 1, 7)}
        assert "swapped" in only_error(*run(as_xlsx(grid(row)))).message
        assert run(as_xlsx(grid(row | {"maturity_date": date(2014, 1, 20)})))[0].ok

    def test_letters_in_an_encoding_that_is_not_certain(self, fault):
        finding = only_error(*fault("guessing/enc.csv"))
        assert (finding.code, finding.advice[0].setting) == ("bad-value", "encoding")
        (record,) = fault("guessing/enc.csv", encoding="windows-1250", allow="section-use")
        assert (record.ok, record.key["price_rate_reference_code"]) == (True, "Łódź-IDX")

    @pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
    def test_unicode_is_certain(self, encoding):
        table = as_csv(grid(SWAP | {"price_rate_reference_code": "Łódź"}), encoding=encoding)
        assert run(table)[0].ok

    def test_an_accent_is_hashed_as_part_of_its_letter(self):
        record = generate("efet", SWAP | {"price_rate_reference_code": "PEG Re\u0301f"})
        assert record.key["price_rate_reference_code"] == "PEG R\xe9f"

    def test_letters_that_are_not_hashed_do_no_harm(self):
        row = EFET | {"price": "1\xa0200\xa0000", "trade_id": "Köln-1", "Desk": "Zürich"}
        assert utis(as_csv(grid(row), encoding="windows-1252")) == [UTI]


class TestTheColumnOfUtis:
    def test_the_usual_names_are_read(self, fault):
        (contract,) = fault("uti-column/contracts.csv", "acer-contract")
        (trade,) = fault("uti-column/trades.csv", "acer")
        assert [(record.status, record.uti) for record in (contract, trade)] == [
            ("kept", "h5boTD5S8H75EkJNVu8QUVpHTerLy30DWvQ2pIONdb002"),
            ("kept", "BIRCH-2026-0007"),
        ]

    @pytest.mark.parametrize(
        "title", ["Deal UTI", "UTI_CODE", "REMIT UTI", "CounterpartyUTI", "Unique Trans. ID No"]
    )
    def test_a_header_that_may_be_theirs_is_asked_about(self, title):
        table = as_csv(grid(EFET | {title: "OTHER-2026-1"}))
        assert f"{title!r} may be it" in only_error(*run(table)).message
        assert utis(table, columns={"uti": title}) == ["OTHER-2026-1"]
        assert utis(table, columns={"uti": ""}) == [UTI]

    @pytest.mark.parametrize("title", ["Prior UTI", "UTI generator", "Utility", "Contract ID"])
    def test_others_are_not(self, title):
        assert utis(as_csv(grid(EFET | {title: "OTHER-2026-1"}))) == [UTI]
