"""EFET from fields and rows, columns, and the ledger."""

import io
import json
import re

import pytest

from cpml_uti import generate, generate_table, scheme_fields, stamp
from cpml_uti.model.findings import SetupError
from tests.helpers import ledger_tools
from tests.helpers.builders import Deal
from tests.helpers.serving import FIELDS
from tests.helpers.support import CASES, PARTIES, TRADES, made
from tests.helpers.table_cases import (
    ACER,
    ACER_UTI,
    ALDER_EIC,
    BIRCH,
    BIRCH_EIC,
    EFET,
    SECOND,
    SECOND_UTI,
    STEM,
    UTI,
    as_csv,
    codes,
    grid,
    only_error,
    run,
    utis,
)


@pytest.fixture
def book(tmp_path):
    return {"ledger": made(tmp_path / "ledger.db"), "sender": EFET["seller"]}


def table(*trades):
    return as_csv(grid(*({"trade_id": f"T{n}"} | trade for n, trade in enumerate(trades, 1))))


def outcomes(records):
    return [(record.status, record.uti, codes(record)) for record in records]


def test_both_published_examples():
    assert [generate("efet", trade).uti for trade in (EFET, SECOND)] == [UTI, SECOND_UTI]


def test_fields_and_rows_hash_as_their_documents_do():
    keys = [case["key"] | {"load_type": "Peak" * ("peak" in name)} for name, case in CASES.items()]
    stems = [case["uti"][:50] for case in CASES.values()]
    assert [generate("efet", key).uti[:50] for key in keys] == stems
    assert [uti[:50] for uti in utis(as_csv(grid(*keys)))] == stems


def test_rows_and_documents_of_one_sender_share_a_book(ledger_location):
    document = (TRADES / "for-power-base.xml").read_bytes().replace(b">Test<", b">Live<")
    case = CASES["for-power-base.xml"]
    shared = {"parties": PARTIES, "ledger": ledger_location}
    assert stamp(document, **shared).uti == case["uti"]
    rows, options = table(case["key"]), shared | {"sender": case["key"]["seller"]}
    assert outcomes(run(rows, **options)) == [("reused", case["uti"], [])]
    assert utis(rows, **shared, sender=ALDER_EIC) == [case["uti"]]


def test_float_float_parties_are_sorted_only_without_a_product():
    swap = EFET | {
        "transaction_type": "FLT_SWP",
        "product": "Basis",
        "price_rate_reference_code": "X",
    }
    assert generate("efet", swap).key["buyer"] == EFET["buyer"]
    record = generate("efet", swap | {"product": ""})
    assert (record.key["buyer"], record.uti[:20]) == (EFET["seller"], EFET["buyer"])


def test_prefixes():
    assert generate("efet", EFET, prefix="buyer").uti == EFET["buyer"] + UTI[20:]
    record = generate("efet", EFET, prefix="LEI45678901234567890", allow="check-digit")
    assert (record.uti, codes(record)) == ("LEI45678901234567890" + UTI[20:], ["check-digit"])


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"buyer": "LEI45678901234567890"}, "check-digit"),
        ({"buyer": EFET["seller"]}, "party-role"),
        ({"maturity_date": "2013-12-31"}, "interval-order"),
        ({"product": "Energy"}, "unknown-code"),
    ],
)
def test_doubts_take_no_number_unless_allowed_without_strict(changes, code, book):
    trade = EFET | changes | {"trade_id": "1"}
    assert only_error(generate("efet", trade, **book)).code == code
    assert only_error(generate("efet", trade, strict=True, allow=code, **book)).code == code
    record = generate("efet", trade | {"trade_id": "2"}, allow=code, **book)
    assert (record.status, record.running_number, codes(record)) == ("issued", "01", [code])


def test_a_bad_row_has_all_its_findings_with_row_and_column():
    rows = grid(EFET | {"total_volume": "", "transaction_type": "Swap", "seller": "X"}, SECOND)
    rows[0] = [name.replace("_", " ").title() for name in rows[0]]
    bad, good = run(as_csv([["title"], *rows]))
    assert [(found.code, found.line, found.path) for found in bad.findings] == [
        ("unknown-party", 3, "Seller"),
        ("bad-value", 3, "Transaction Type"),
        ("missing-field", 3, "Total Volume"),
    ]
    assert (good.row, good.uti) == (4, SECOND_UTI)


def test_an_error_in_a_partys_cell():
    assert only_error(generate("efet", EFET | {"buyer": "#N/A"})).code == "bad-value"


def test_clones_within_a_run_go_from_99_to_aa_and_end_at_775():
    records = run(as_csv(grid(*[EFET] * 776)))
    numbers = [records[index].running_number for index in (0, 1, 98, 99, 774)]
    assert numbers == ["01", "02", "99", "AA", "ZZ"]
    assert [codes(records[index]) for index in (0, 1, 775)] == [
        [],
        ["clone"],
        ["numbers-exhausted"],
    ]


@pytest.mark.parametrize("has_ledger", [False, True])
def test_a_uti_far_down_the_table_keeps_its_number(has_ledger, book):
    header, first, last = grid(EFET | {"trade_id": "1"}, EFET | {"trade_id": "2", "uti": UTI})
    rows = as_csv([header, first, *[[]] * 4100, last])
    records = run(rows, **(book if has_ledger else {}))
    assert [(r.row, r.uti) for r in records] == [(2, STEM + "02"), (4103, UTI)]


def test_kept_utis_without_a_ledger():
    rows = table(SECOND | {"uti": UTI}, {"uti": "THEIRS-1"}, EFET | {"uti": "TBD"})
    assert outcomes(run(rows)) == [
        ("kept", UTI, ["terms-changed"]),
        ("kept", "THEIRS-1", []),
        ("failed", None, ["bad-value"]),
    ]


@pytest.mark.parametrize("has_ledger", [False, True])
def test_one_trade_with_a_uti_is_refused_for_a_value_that_cannot_be_read(has_ledger, book):
    options, trade = book if has_ledger else {}, {"trade_id": "T1", "uti": UTI}
    record = generate("efet", trade | {"trade_date": "nonsense"}, **options)
    assert outcomes([record]) == [("failed", None, ["bad-value"])]
    assert only_error(record).path == "trade_date"
    record = generate("efet", trade | {"trade_date": "2026-03-02"}, **options)
    assert outcomes([record]) == [("kept", UTI, [])]


@pytest.mark.parametrize("has_ledger", [False, True])
def test_a_row_keeps_its_uti_and_warns_of_a_value_that_cannot_be_read(has_ledger, book):
    options, rows = book if has_ledger else {}, table({"uti": UTI, "trade_date": "nonsense"})
    assert run(rows, strict=True, **options)[0].status == "failed"
    (record,) = run(rows, **options)
    assert (record.status, record.uti) == ("kept", UTI)
    found = [(one.severity, one.code, one.line, one.path) for one in record.findings]
    assert found == [("warning", "bad-value", 2, "trade_date")]


def test_the_ledger_remembers_rows(book):
    assert outcomes(run(table(EFET, EFET), **book)) == [
        ("issued", UTI, []),
        ("issued", STEM + "02", ["clone"]),
    ]
    assert outcomes(run(table(EFET, SECOND, EFET, EFET | {"trade_id": ""}), **book)) == [
        ("reused", UTI, []),
        ("reused", STEM + "02", ["terms-changed"]),
        ("issued", STEM + "03", ["clone"]),
        ("failed", None, ["missing-field"]),
    ]
    assert generate("efet", EFET | {"trade_id": "T3"}, **book).uti == STEM + "03"
    assert codes(generate("efet", EFET | {"trade_id": "n/a"}, **book)) == ["bad-value"]


def test_acers_numbers_are_in_the_same_ledger(ledger_location):
    book = {"ledger": ledger_location, "sender": EFET["seller"]}
    assert utis(table(EFET), **book) == [UTI]
    assert utis(table(ACER), "acer", **book) == [ACER_UTI]
    assert (
        generate("acer", ACER | {"trade_id": "T2"}, allow="check-digit", **book).uti
        == ACER_UTI[:42] + "002"
    )


def test_recording_an_archive_and_settling(book):
    archive = table(EFET | {"uti": UTI}, SECOND, EFET | {"uti": UTI})
    assert outcomes(run(archive, record_only=True, **book)) == [
        ("kept", UTI, []),
        ("skipped", None, ["not-recorded"]),
        ("failed", None, ["uti-duplicate"]),
    ]
    settled = run(table(EFET | {"uti": STEM + "07"}), settle=True, **book)
    assert outcomes(settled) == [("kept", STEM + "07", ["uti-replaced"])]
    assert codes(run(table(EFET | {"uti": UTI}), **book)[0]) == ["uti-superseded"]


def test_a_table_of_only_ids_and_utis_can_be_recorded(book):
    assert outcomes(run(table({"uti": UTI}), **book)) == [("kept", UTI, [])]
    assert utis(table(EFET, EFET), **book) == [UTI, STEM + "02"]


def test_a_dry_run_takes_no_number_and_writes_nothing(book):
    out = io.BytesIO()
    assert utis(table(EFET, EFET), dry_run=True, out=out, **book) == [UTI, STEM + "02"]
    assert (out.getvalue(), ledger_tools.utis(book["ledger"])) == (b"", {})


def test_the_ledger_has_committed_before_a_record_is_seen(book):
    records = generate_table("efet", table(EFET, SECOND), **book)
    assert next(records).uti == UTI
    assert generate("efet", EFET | {"trade_id": "T9"}, **book).uti == STEM + "02"
    records.close()


def test_a_sender_needs_an_lei_unless_there_is_a_fallback(book):
    trade, options = EFET | {"trade_id": "1"}, book | {"sender": ALDER_EIC}
    assert only_error(generate("efet", trade, **options)).code == "unknown-party"
    assert generate("efet", trade, fallback="cms", **options).uti == UTI


def test_a_fallback_is_kept_even_once_the_lei_is_known(book):
    trade = EFET | {"trade_id": "1", "buyer": BIRCH_EIC}
    first = generate("efet", trade, fallback=BIRCH, **book)
    assert re.fullmatch(BIRCH + "[0-9]{17}[0-9A-HJ-NP-Z]{15}", first.uti)
    assert generate("efet", trade, parties=PARTIES, **book).uti == first.uti
    assert generate("efet", trade, fallback="cms").uti.startswith("6WMSOHHJW5")
    assert not generate("efet", trade | {"price": "x"}, fallback="cms").ok


def renamed(old, new):
    return as_csv(grid({new if name == old else name: value for name, value in EFET.items()}))


@pytest.mark.parametrize(
    ("field", "header"),
    [
        ("price", "Unit Price"),
        ("price", "Prise"),
        ("maturity_date", "DeliveryEnd"),
        ("buyer", "Käufer"),
    ],
)
def test_a_column_with_another_name_is_asked_about_and_never_left_out(field, header):
    (record,) = run(renamed(field, header))
    assert f"--column {field}=" in only_error(record).message
    assert utis(renamed(field, header), columns={field: header}) == [UTI]


def test_columns_that_compete():
    rows = as_csv(grid(EFET | {"Price (per MWh)": "5", "PRICE": "6"}))
    assert "could each be price" in only_error(run(rows)[0]).message
    assert utis(rows, columns={"price": "price"}) == [UTI]
    assert "no column 'Cost'" in only_error(run(rows, columns={"price": "Cost"})[0]).message


def test_a_field_for_every_row():
    records = generate_table(
        "efet", renamed("currency", "x"), fields={"currency": "EUR"}, allow="no-ledger"
    )
    assert [record.uti for record in records] == [UTI]
    assert records.blank_fields == []
    assert run(renamed("price", "Unit Price"), fields={"price": ""})[0].key["price"] == ""
    assert "leave one out" in only_error(run(table(EFET), fields={"price": "1"})[0]).message


def test_a_ledger_needs_a_trade_id_column(book):
    assert only_error(run(as_csv(grid(EFET)), **book)[0]).path == "trade_id"


@pytest.mark.parametrize(
    ("scheme", "options", "cause"),
    [
        ("emir", {}, "no scheme"),
        ("efet", {"fields": {"prize": 1}}, "no field 'prize'"),
        ("efet", {"fields": {"trade_id": "1"}}, "its own trade_id"),
        ("efet", {"ledger": "unused.db"}, "--sender"),
        ("efet", {"settle": True}, "--ledger"),
        ("efet", {"prefix": "me"}, "--prefix"),
        ("acer", {"fallback": "cms"}, "for efet"),
        ("efet", {"date_order": "dym"}, "--date-order"),
        ("efet", {"encoding": "hex"}, "--encoding"),
        ("efet", {"out": "out.pdf"}, "xlsx"),
        ("efet", {"out_format": "pdf"}, "xlsx"),
    ],
)
def test_a_wrong_call_raises_at_once(scheme, options, cause):
    with pytest.raises(SetupError, match=cause):
        generate_table(scheme, b"", **options)


def test_the_fields_are_data():
    fields = json.loads(json.dumps([field.to_dict() for field in scheme_fields()["acer"]]))
    assert {field["name"] for field in fields} == {*ACER, "trade_id", "uti"}
    assert (fields[3]["required"], fields[3]["choices"]) == (True, ["EL", "NG", "LG"])


def test_a_decimal_comma_in_one_option_makes_a_point_in_another_doubtful():
    german = EFET | {"total_volume": "7.200", "price": "657.720,00"}
    assert "--decimal-mark" in generate("efet", german).findings[0].message
    assert generate("efet", german, decimal_mark="comma").key["total_volume"] == "7200.0000"
    assert generate("efet", EFET | {"total_volume": "7.200"}).key["total_volume"] == "7.2000"


@pytest.mark.parametrize(
    ("change", "doubts"),
    [
        ({"product": "Energy"}, ["unknown-code"]),
        ({"price": ""}, ["missing-field"]),
        ({"currency": "", "maturity_date": ""}, ["missing-field"]),
        ({"currency": "", "product": "Commodity", "price_rate_reference_code": "T1"}, []),
        ({"price": "", "transaction_type": "PHYS_INX", "price_rate_reference_code": "TTF"}, []),
    ],
)
def test_terms_that_no_document_would_give_are_doubted(change, doubts):
    record = generate("efet", EFET | change, allow=doubts)
    assert (record.status, [found.code for found in record.findings]) == ("computed", doubts)


def test_a_sender_may_be_given_by_its_listed_name(ledger):
    options = {"ledger": ledger, "parties": PARTIES, "sender": "birch energy (invented)"}
    record = generate("efet", FIELDS | {"trade_id": "T1", "price": "1200"}, **options)
    assert (record.uti, [trade.book for trade in ledger.trades()]) == (Deal().uti(), [BIRCH])
