"""`ledger import` of a user's own table."""

from datetime import date

import openpyxl
import pytest

from cpml_uti import Ledger, SetupError, generate
from tests.helpers.builders import ALDER_EIC, BIRCH, BIRCH_EIC, Deal, box_result, cli, codes
from tests.helpers.ledger_tools import ACER_TRADE, FOREIGN, exported, fill, imported, stamped, utis
from tests.helpers.support import PARTIES, json_lines

ONE, TWO = Deal().uti("01"), Deal().uti("02")
HEADER = "uti,sender,trade_id,document_id,usage,scheme,buyer,seller,trade_date"


def table(*rows, header=HEADER):
    return "\n".join((header, *rows, "")).encode()


def test_history_is_reused_and_its_numbers_are_skipped(ledger_location, tmp_path):
    path = tmp_path / "history.csv"
    path.write_bytes(
        table(
            f"{ONE},{BIRCH_EIC},,CNF-1",
            f"{TWO},{BIRCH},T-2,,live,EFET,{ALDER_EIC},{BIRCH},02.03.2026",
            "",
            HEADER,
            f"{FOREIGN},{BIRCH},T-3",
            f"{Deal().uti('04')},{BIRCH},T-4,,Test",
        )
    )
    command = ("ledger", "import", path, "--ledger", ledger_location, "--parties", PARTIES)
    command += ("--allow", "uti-form")
    for added in (4, 0):
        (report,) = json_lines(cli(*command, "--json").stdout)
        assert bool(report.pop("run", None)) == bool(added)
        assert report == {"status": "ok", "trades": added, "events": added, "findings": []}
    records = stamped(
        ledger_location,
        Deal().err("R0", "T-1", ONE),
        Deal().ecm("CNF-1"),
        Deal().err("R2", "T-2", action="M"),
        Deal(7).err("R3", "T-3"),
        Deal().err("R5", "T-5"),
        Deal().err("R6", "T-6"),
    )
    assert [(record.status, record.uti) for record in records[1:]] == [
        ("reused", ONE),
        ("reused", TWO),
        ("reused", FOREIGN),
        ("issued", Deal().uti("03")),
        ("issued", Deal().uti("04")),
    ]


def test_acer_history_from_a_workbook(ledger_location, tmp_path):
    first = generate("acer", ACER_TRADE).uti
    book = openpyxl.Workbook()
    book.active.append(["UTI", "Sender ID", "Trade ID", "Scheme", "Buyer", "Seller", "Trade date"])
    parties = ACER_TRADE["buyer"], ACER_TRADE["seller"]
    book.active.append([first, BIRCH, 4711, "acer", *parties, date(2014, 11, 21)])
    book.save(tmp_path / "history.xlsx")
    assert imported(ledger_location, tmp_path / "history.xlsx").ok
    known, clone = (
        generate("acer", ACER_TRADE | {"trade_id": id}, ledger=ledger_location, sender=BIRCH)
        for id in ("4711", "4712")
    )
    assert (known.status, known.uti, clone.uti) == ("reused", first, first[:-3] + "002")


def test_a_bad_row_keeps_out_the_whole_table(ledger_location):
    fill(ledger_location, Deal().ecm("A"), Deal(1).ecm("S"), box_result("S", Deal(1).uti()))
    before = exported(ledger_location)
    rows = {
        f"OTHER1,{BIRCH},,A": ("uti-conflict", "uti"),
        f"OTHER2,{BIRCH},,S": ("uti-conflict", "uti"),
        f"AGAIN1,{BIRCH},good": ("uti-conflict", "uti"),
        f"GOOD2,{BIRCH},x1": ("uti-duplicate", None),
        f",{BIRCH},x2": ("missing-field", "uti"),
        "U3,,x3": ("missing-field", "sender"),
        f"U4,{BIRCH}": ("missing-field", "trade_id"),
        f"U/5,{BIRCH},x5": ("bad-value", "uti"),
        f"#N/A,{BIRCH},x6": ("bad-value", "uti"),
        f"U7,{BIRCH_EIC},x7": ("unknown-party", "sender"),
        f"U8,{BIRCH},x8,,Prod": ("bad-value", "usage"),
        f"U9,{BIRCH},x9,,,ccg-trade": ("bad-value", "scheme"),
        f"{'a' * 42}001,{BIRCH},x10": ("missing-field", "scheme"),
        f"U11,{BIRCH},x11,,,,,,03/04/2026": ("bad-value", "trade_date"),
        f"U12,{BIRCH},x12,,,,,,2026-03-02T24:00:00": ("bad-value", "trade_date"),
        f"U13,{BIRCH},x13,,,,,,,more": ("bad-value", None),
        f"U14,{BIRCH},{'y' * 256}": ("bad-value", None),
    }
    report = imported(
        ledger_location,
        table(f"GOOD1,{BIRCH},good", f"GOOD2,{BIRCH},good2", *rows),
        allow="uti-form",
    )
    found = [(finding.line, finding.code, finding.path) for finding in report.findings]
    assert found == [(line, *expected) for line, expected in enumerate(rows.values(), 4)]
    assert exported(ledger_location) == before


def test_a_row_that_a_settlement_overtook_may_be_imported_again(ledger_location):
    history = table(f"{ONE},{BIRCH},,A")
    assert imported(ledger_location, history).ok
    fill(ledger_location, box_result("A", TWO))
    report = imported(ledger_location, history)
    assert (report.ok, report.events, utis(ledger_location)) == (True, 0, {"A": TWO})


@pytest.mark.parametrize(
    ("header", "code"),
    [
        ("uti,sender", "missing-field"),
        ("uti,trade_id", "missing-field"),
        ("a,b", "missing-field"),
        ("uti,sender,trade_id,UTI", "bad-value"),
    ],
)
def test_a_wrong_header(header, code, tmp_path):
    assert codes(imported(tmp_path / "ledger.db", table("a,b", header=header))) == [code]


def test_the_date_order(tmp_path):
    history = table(f"{ONE},{BIRCH},T,,,,,,03/04/2026")
    with Ledger(tmp_path / "ledger.db", create=True) as ledger:
        with pytest.raises(SetupError, match="--date-order"):
            ledger.import_from(history, date_order="dym")
        assert ledger.import_from(history, date_order="mdy").ok
        assert ledger.show("T")[0].trade_date == "2026-03-04"


@pytest.mark.parametrize(("rows", "last"), [(100, "missing-field"), (101, "more")])
def test_a_hundred_findings_are_shown(rows, last, tmp_path):
    report = imported(tmp_path / "ledger.db", table(*["U,,T"] * rows))
    assert (len(report.findings), codes(report)[-1]) == (rows, last)
