"""A table as a side: its columns, its words, and what it lets us compare."""

import io
from datetime import date, datetime, time

import openpyxl
import pytest

from benchmarks import recaps
from cpml_uti import SetupError, reconcile
from cpml_uti.inputs.table import recap
from tests.helpers.builders import cli
from tests.helpers.reconciling import (
    ALDER,
    BIRCH,
    CEDAR,
    ROW,
    breaks,
    codes,
    edited,
    run,
    sample,
    save,
    setting,
    statuses,
    table,
    trade,
)
from tests.helpers.support import PARTIES

NOON = 12 * 3600
ALDERS_NAME, BIRCHS_NAME = "Alder Energy (invented)", "birch  energy (INVENTED)"


def row(*without, **changes):
    return {name: text for name, text in (ROW | changes).items() if name not in without}


def test_2000_confirmations_against_a_german_recap(tmp_path):
    day = recaps.write_day(tmp_path, 2000, seed=17)
    sides = tmp_path / "ours", tmp_path / "recap.csv"
    records = reconcile(*sides, config=tmp_path / "cpml-uti.toml", their_layout="oak")
    assert sum(not record.ok for record in records) == 80
    assert sum(truth.ours.load == "Peak" for truth in day[0] if truth.ours) == 667
    planted = {(truth.ours.load, truth.field) for truth in day[0] if truth.field}
    assert planted >= {("Base", "load_type"), ("Peak", "load_type"), ("Peak", "price")}
    assert recaps.mistakes(*day, [record.to_dict() for record in records]) == (0, 0)


def test_a_match_says_what_it_left_out():
    records = run([trade()], [table(row("delivery_point", uti="U1"))])
    (record,) = records
    assert (record.status, record.theirs, record.uti) == ("matched", "<bytes>#2", "U1")
    assert record.not_compared == [
        *("transaction_type", "delivery_point", "load_type", "total_volume", "price"),
        *("market", "agreement", "total_volume_unit", "uti"),
    ]
    assert records.summary == {"Not compared": ", ".join(record.not_compared)}


@pytest.mark.parametrize(
    ("field", "ours", "theirs"),
    [
        ("trade_date", "2026-03-02", "2026-03-03"),
        ("seller", BIRCH, CEDAR),
        ("product", "Power", "Gas"),
        ("delivery_point", "10YDE-RWENET---I", "10YDE-EON------1"),
        ("delivery_start", "2026-04-01", "2026-04-02"),
        ("delivery_end", "2026-04-30", "2026-05-01"),
        ("capacity", "10", "10.5"),
        ("capacity_unit", "MW", "KW"),
        ("unit_price", "80.15", "-80.15"),
        ("currency", "EUR", "CHF"),
        ("transaction_type", "FOR", "OPT"),
        ("price_rate_reference_code", "", "TTF"),
        ("maturity_date", "2026-05-01", "2026-04-30"),
        ("total_volume", "7200", "7201"),
        ("price", "577080.00", "577080.01"),
    ],
)
def test_one_wrong_cell_is_one_break_on_either_side(field, ours, theirs):
    wrong = table(row(**{field: theirs}))
    assert breaks(*run([trade()], [wrong])) == {field: (ours, theirs)}
    assert breaks(*run([wrong], [trade()])) == {field: (theirs, ours)}


@pytest.mark.parametrize(
    ("changes", "paired"),
    [
        ({"buyer": BIRCH, "seller": ALDER}, True),
        ({"buyer": CEDAR, "seller": ALDER}, False),
        ({"capacity": "5", "total_volume": "3600", "price": "288540"}, True),
        ({"capacity": "5", "unit_price": "80"}, False),
        ({"delivery_end": "2026-04-15", "total_volume": "3600"}, True),
    ],
)
def test_a_row_pairs_across_one_slip_and_not_two(changes, paired):
    assert (statuses([trade()], [table(row(**changes))]) == ["differs"]) is paired


@pytest.mark.parametrize(("price", "expected"), [("288540", 1), ("300000", 2)])
def test_key_fields_alone_pair_if_the_total_follows_from_the_wrong_volume(price, expected):
    key = {name: ROW[name] for name in ("buyer", "seller", "trade_date")}
    key |= {"effective_date": "2026-04-01", "total_volume": "3600", "price": price}
    assert len(run([trade()], [table(key)])) == expected


def test_few_terms_pair_across_a_slip_only_if_the_time_agrees():
    few = {name: ROW[name] for name in ("buyer", "seller", "trade_date")} | {"capacity": "11"}
    assert statuses([trade(second=NOON)], [table(few)]) == ["only-ours", "only-theirs"]
    assert statuses([trade(second=NOON)], [table(few | {"trade_time": "12:00"})]) == ["differs"]


def test_a_row_that_fits_two_different_trades_says_so():
    first, second = run([trade(), trade("B", price=70)], [table(row("unit_price"))])
    assert (first.status, codes(first), second.status) == (
        "matched",
        ["ambiguous-pair"],
        "only-ours",
    )


def test_a_uti_alone_pairs_and_another_is_a_break():
    assert statuses([trade(uti="U1")], [table({"uti": "U1"})]) == ["matched"]
    assert breaks(*run([trade(uti="U1")], [table(row(uti="U2"))])) == {"uti": ("U1", "U2")}


def test_two_tables_are_compared_in_what_both_state():
    theirs = table(row("capacity"), row("capacity", unit_price="9", currency="CHF"))
    assert statuses([table(ROW)], [theirs]) == ["matched", "only-theirs"]


def test_a_broker_an_hour_behind_still_shows_which_clone_is_missing():
    ours = [trade(f"{n}", price=n, second=NOON + 100 * n) for n in range(10)]
    rows = [
        row(unit_price=n, trade_time=f"11:{100 * n // 60:02}:{100 * n % 60:02}") for n in range(10)
    ]
    ours += [trade("early", second=NOON - 3600), trade("late", second=NOON)]
    records = run(ours, [table(*rows, row(trade_time="11:00 AM"))])
    assert [record.document_id for record in records if not record.ok] == ["early"]


GAS = {"trade_date": "2026-08-14", "delivery_start": "2027-05-01", "delivery_end": "2027-05-31"}


@pytest.mark.parametrize(
    ("cells", "differing"),
    [
        ({"unit_price": "80.5", "capacity_unit": "therms/day"}, []),
        ({"unit_price": "80.5", "currency": "GBp", "capacity_unit": "Therm/d"}, []),
        ({"unit_price": "0.805", "currency": "gbp", "product": "GAS"}, []),
        ({"unit_price": "80.5", "currency": "GBP"}, ["unit_price"]),
        ({"unit_price": "80.5", "delivery_end": "2027-06-01"}, ["delivery_end"]),
    ],
)
def test_a_gas_day_counts_by_its_start_and_pence_are_not_pounds(cells, differing):
    ours = edited(sample("for-gas-pence"), setting("Price", "80.5"))
    assert list(breaks(*run([ours], [table(GAS | {"capacity": "51000"} | cells)]))) == differing


def test_a_shaped_trade_differs_from_any_one_price():
    ours = sample("for-power-peak").replace("117.775", "100.50", 1)
    cells = {"trade_date": "2025-08-20", "delivery_start": "2026-03-02", "capacity": "50.3280"}
    (record,) = run([ours], [table(cells | {"unit_price": "100.5"})])
    assert breaks(record) == {"unit_price": ("100.5, 117.775", "100.5")}


def test_a_unit_price_under_the_header_price_is_pointed_out():
    priced = table(row("unit_price", price="80.15"))
    (record,) = run([trade()], [priced])
    assert "--their-column unit_price=HEADER" in record.findings[0].message
    assert codes(*run([trade()], [priced.replace("80.15", "99.99")])) == ["price-column"]
    assert codes(*run([trade()], [priced.replace("80.15", "57708")])) == []
    assert statuses([trade()], [priced], their_columns={"unit_price": "price"}) == ["matched"]


SIDED = row("buyer", "seller", side="Buy", counterparty=BIRCHS_NAME)


def test_side_is_that_of_the_named_party():
    assert statuses([trade()], [table(SIDED)], party=ALDERS_NAME) == ["matched"]
    theirs = table(SIDED | {"side": "S", "counterparty": "11xalder-------3"})
    assert statuses([trade()], [theirs], party=BIRCH) == ["matched"]


@pytest.mark.parametrize(
    ("content", "options", "said"),
    [
        (table(SIDED), {}, "give --party CODE"),
        (table(SIDED), {"party": "Nobody"}, "'Nobody'"),
        (table(row("buyer", "seller", counterparty=BIRCH)), {}, "no column side"),
        (table({"reference": "1", "product": "Power"}), {}, "too little to pair"),
        (table(ROW), {"their_columns": {"capacity": "MW"}}, "no column 'MW' for capacity"),
        (table(row(ccy="EUR", CCY="EUR") | {"Currency": "EUR"}), {}, "could each be currency"),
        ("Nr.;Preis\n1;2\n", {}, "--their-column FIELD=HEADER"),
        (table(SIDED | {"side": ""}), {"party": ALDER}, "side is missing"),
        (table(SIDED | {"side": "K"}), {"party": ALDER}, "neither buy nor sell"),
        (table(row(seller="Birch")), {}, "seller: No party is known"),
        (table(row(currency="$")), {}, "no currency"),
        (table(row(capacity="1.000", unit_price="80")), {}, "--decimal-mark"),
        (table(dict.fromkeys(ROW, "") | {"trade_date": "2026-03-02"}), {}, "has only trade_date"),
        (table(ROW).rstrip() + ",more\n", {}, "more cells than the header"),
    ],
)
def test_what_cannot_be_read_fails_with_its_cause(content, options, said, tmp_path):
    alone, failed = run([trade()], [content], report=tmp_path / "r.csv", **options)
    assert (alone.status, failed.status) == ("only-ours", "failed")
    assert said in failed.findings[0].message


def test_a_failed_row_names_its_place_and_stops_no_other():
    matched, failed = run([trade()], [table(row(capacity="ten"), ROW)])
    assert matched.theirs == "<bytes>#3"
    assert (failed.findings[0].line, failed.findings[0].path) == (2, "capacity")


def test_small_faults_are_no_break_unless_strict():
    theirs = table(row(uti="U1", seller="Birch", trade_time="noon", note="x"))
    (record,) = run([trade(uti="U1")], [theirs])
    assert (record.status, codes(record)) == ("matched", ["bad-value", "unknown-party"])
    assert "seller" in record.not_compared
    assert statuses([], [theirs], strict=True) == ["failed"]
    assert codes(*run([trade()], [table(ROW).replace(",EUR", "")])) == ["row-length"]


def test_one_column_shows_how_the_others_are_written():
    cells = row(capacity="10,000", unit_price="80,15", trade_date="02/03/2026")
    cells |= {"delivery_start": "01/04/2026", "delivery_end": "30/04/2026"}
    assert statuses([trade()], [table(cells)]) == ["matched"]


@pytest.mark.parametrize(
    "struck",
    [
        {"trade_time": time(12)},
        {"trade_time": 0.5},
        {"trade_date": datetime(2026, 3, 2, 12)},
        {"trade_date": "02.03.2026 12:00"},
    ],
)
def test_a_workbook_with_a_title_typed_cells_and_a_total(struck):
    cells = row(capacity=10, unit_price=80.15, delivery_end=date(2026, 4, 30), Trader="x", **struck)
    book, content = openpyxl.Workbook(), io.BytesIO()
    for line in (["Recap"], [], [*cells], [*cells.values()], ["Total:", *[None] * 7, 10]):
        book.active.append(line)
    book.save(content)
    ours = [trade("A", second=9 * 3600).encode(), trade("B", second=NOON).encode()]
    records = reconcile(ours, content.getvalue())
    assert [record.status for record in records] == ["only-ours", "matched"]
    assert records.summary["Set aside from theirs"] == "1 row of totals or units"
    assert records.summary["Columns not read in <bytes>"] == "'Trader'"


def test_a_layouts_words_stand_for_values_and_a_cell_overrules_them():
    words = {"product": {"DE Base": {"product": "Power", "delivery_point": ROW["delivery_point"]}}}
    layouts = {"oak": {"words": words, "fixed": {"currency": "CHF"}, "columns": {"price": ""}}}
    rows = (
        row(product="de  base", delivery_point="", price="1"),
        row(product="DE Base", currency=""),
    )
    results = [
        breaks(*run([trade()], [table(one)], layouts=layouts, their_layout="oak")) for one in rows
    ]
    assert results == [{}, {"currency": ("EUR", "CHF")}]
    words["currency"] = {"EUR": {"currency": "EUR", "product": "Gas"}}
    (failed,) = run([table(rows[0])], [], layouts=layouts, our_layout="oak")
    assert "two values" in failed.findings[0].message


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"their_layout": "oak"}, r"\[layouts.NAME\]"),
        ({"their_layout": "oak", "layouts": {"elm": {}}}, "have 'elm'"),
        ({"our_layout": "oak", "layouts": {"oak": {"colums": {}}}}, "nearest is columns"),
        ({"our_columns": {"unitprice": "P"}}, "nearest is unit_price"),
        ({"encoding": "nothing"}, "--encoding"),
    ],
)
def test_a_wrong_layout_or_column_stops_the_run(options, said):
    with pytest.raises(SetupError, match=said):
        run([], [], **options)


def test_a_table_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(recap, "MAX_RECAP_ROWS", 2)
    assert codes(*run([], [table(ROW, ROW, ROW)])) == ["too-large"]


def test_an_empty_or_missing_table_is_not_called_bad_xml(tmp_path):
    (tmp_path / "empty.csv").write_text("\n")
    records = reconcile(tmp_path / "empty.csv", tmp_path / "missing.xlsx")
    assert list(map(codes, records)) == [["unreadable"]] * 2


def test_the_command_reads_a_layout_from_the_settings_file(tmp_path):
    recaps.write_day(tmp_path, 3, seed=0)
    sides = tmp_path / "ours", tmp_path / "recap.csv"
    options = "--config", tmp_path / "cpml-uti.toml", "--their-layout", "oak", "--broker", "OAKBR"
    result = cli("reconcile", *sides, *options)
    assert result.exit_code == 0
    assert result.stderr.startswith("3 trades: 3 matched.\nNot compared: transaction_type, ")


def test_a_table_in_a_folder_is_named_and_a_side_is_never_overwritten(tmp_path):
    save(tmp_path, a=trade())
    for name in ("recap.csv", "other.XLSX", "~$other.XLSX"):
        (tmp_path / name).write_text(table(ROW))
    arguments = "reconcile", tmp_path, tmp_path / "recap.csv", "--parties", PARTIES
    assert f"inside a folder: {tmp_path / 'other.XLSX'}.\n" in cli(*arguments).stderr
    result = cli(*arguments, "--report", tmp_path / "recap.csv")
    assert (result.exit_code, (tmp_path / "recap.csv").read_text()) == (2, table(ROW))


def test_a_crowd_of_rows_that_are_each_a_cent_off_pairs_with_its_neighbours():
    ours, theirs = (
        table(*(row(reference=f"{side}{n}", unit_price=f"{n}.{cents}") for n in range(40)[::step]))
        for side, cents, step in (("A", "00", 1), ("B", "01", -1))
    )
    pairs = [breaks(record) for record in run([ours], [theirs])]
    assert pairs == [{"unit_price": (f"{n}.00", f"{n}.01")} for n in range(40)]


def test_a_float_swap_pairs_whichever_party_the_row_calls_the_buyer():
    swap = {"transaction_type": "FLT_SWP", "trade_date": "2026-03-02", "total_volume": "5"}
    ours, theirs = (
        table(swap | {"buyer": a, "seller": b}) for a, b in ((ALDER, BIRCH), (BIRCH, ALDER))
    )
    assert statuses([ours], [theirs]) == ["matched"]
