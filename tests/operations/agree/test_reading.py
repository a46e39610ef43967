"""The files that `agree` takes, and those that it must not."""

import openpyxl
import pytest

from cpml_uti import SetupError
from tests.helpers.builders import ALDER, BIRCH, CEDAR, Deal, box_result, codes
from tests.helpers.firms import Firm, rows_in, statuses, table, terms, uti_of
from tests.helpers.support import CONFORMANCE

OURS = Deal().uti()
ROW = {"uti": OURS, "sender_reference": "A-1"} | terms()


@pytest.fixture
def us(tmp_path):
    firm = Firm(tmp_path, BIRCH)
    firm.stamp(Deal().err("R1"))
    return firm


def test_a_table_as_a_german_excel_saves_it(us):
    row = ROW | {"trade_date": "02.03.2026", "price": "1.200,00", "total_volume": "24"}
    titles = {"uti": "Kennung", "sender_reference": "Geschäft"}
    header = ";".join(titles.get(name, name.replace("_", " ").title()) for name in row)
    content = f"UTI-Liste\r\n\r\n{header}\r\n{';'.join(row.values())}\r\n".encode("cp1252")
    (record,) = us.agree(content, ALDER, columns=titles, date_order="dmy")
    assert (record.status, record.row, record.their_trade_id) == ("agreed", 4, "A-1")
    assert record.hash == OURS[20:50]


def test_a_folder_gives_its_tables_and_documents(us, tmp_path):
    folder, book = tmp_path / "theirs", openpyxl.Workbook()
    folder.mkdir()
    book.active.append(list(ROW))
    book.active.append(list((ROW | {"price": 1200, "total_volume": 24}).values()))
    book.save(folder / "a.xlsx")
    (folder / "~$a.xlsx").write_bytes(b"\x05Excel")
    (folder / "b.tsv").write_bytes(table(ROW).replace(b",", b"\t"))
    (folder / "c.xml").write_bytes(Deal().ecm("C1", OURS, sender=ALDER).decode().encode("utf-16"))
    records = us.agree(folder, "Alder", report=tmp_path / "report.csv")
    assert statuses(records) == ["agreed"] * 3
    assert [row["source"][-5:] for row in rows_in(tmp_path / "report.csv")] == [
        ".xlsx",
        "b.tsv",
        "c.xml",
    ]
    with pytest.raises(SetupError, match="would be lost"):
        us.agree(folder, ALDER, report=folder / "b.tsv")
    assert (folder / "b.tsv").read_bytes() == table(ROW).replace(b",", b"\t")


def test_a_document_shows_slips_that_its_fields_do_not(us, tmp_path):
    path = tmp_path / "theirs.xml"
    path.write_bytes(Deal().err("X", "A-7", uti_of(terms() | {"price": "50.0000"}), sender=ALDER))
    (record,) = us.agree(path, ALDER)
    assert (record.status, record.causes[0].code) == ("disputed", "unit-price")
    assert (record.trade_id, record.their_trade_id, record.document_id) == ("T1", "A-7", "R1")


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (Deal().ecm("C1", sender=ALDER), "no-uti"),
        (Deal().ecm("C1", "TBC", sender=ALDER), "bad-value"),
        (Deal().err("X", "A-1", OURS, "E", sender=ALDER), "no-uti"),
        (Deal().err("R1", uti=OURS), "own-file"),
        (box_result("R1", OURS), "no-mapping"),
        (b"<a", "not-xml"),
        (b"", "not-xml"),
        (table(terms()), "missing-field"),
        (table(ROW | {"Sender Reference": "A-2"}), "bad-value"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_shows_no_uti_of_theirs_changes_nothing(us, content, code):
    (record,) = us.agree(content, ALDER)
    assert (record.status, codes(record), us.standings()) == ("failed", [code], {"T1": "open"})


def test_our_own_list_agrees_nothing(us):
    (record,) = us.agree(us.tables(), ALDER)
    assert (codes(record), us.standings()) == (["own-file"], {"T1": "shared"})


def test_a_test_document_says_nothing_of_a_live_trade(us):
    assert statuses(us.agree(Deal().ecm("C1", OURS, sender=ALDER, usage="Test"), ALDER)) == [
        "unknown"
    ]


def test_one_bad_file_does_not_stop_the_next(us, tmp_path):
    assert statuses(us.agree([tmp_path / "none.csv", table(ROW)], ALDER)) == ["failed", "agreed"]


def test_wrong_columns_are_named(us):
    for columns, code in (
        ({"receiver_reference": "Ref"}, "missing-field"),
        ({"x": "y"}, "bad-value"),
    ):
        assert codes(us.take(ALDER, ROW, columns=columns)[0]) == [code]


def test_an_unreadable_reference_is_a_warning(us):
    row = ROW | {"receiver_reference": "n/a"}
    assert statuses(us.take(ALDER, row, strict=True)) == ["failed"]
    (record,) = us.take(ALDER, row)
    assert (record.status, record.findings[0].path) == ("agreed", "receiver_reference")


def test_a_remit_file_with_both_sides_records(tmp_path):
    remit, us = CONFORMANCE / "remit", Firm(tmp_path, BIRCH)
    us.own["parties"] = remit / "parties.csv"
    us.stamp(remit / "reports" / "table1-both-sides-and-a-clone.xml", out=tmp_path / "out")
    records = us.agree(tmp_path / "out", CEDAR)
    assert sorted({(record.status, *codes(record)) for record in records}) == [
        ("agreed",),
        ("failed", "own-file"),
    ]
    assert {trade.document_id for trade in us.trades().values()} == {None}
