"""`out`, and the writer of tables."""

import io
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest

from cpml_uti.delivery.files import replacing
from cpml_uti.model.findings import SetupError
from cpml_uti.operations.issue.generate_table import TableRun
from cpml_uti.options.settings import Settings
from cpml_uti.reports import tables as writing
from cpml_uti.reports.tables import STYLES, check_table_path, table_writer
from tests.helpers import ledger_tools
from tests.helpers.support import made
from tests.helpers.table_cases import (
    ALDER,
    EFET,
    SECOND,
    SECOND_UTI,
    UTI,
    as_csv,
    as_xlsx,
    csv_rows,
    grid,
    only_error,
    run,
    saved,
    workbook,
    written,
)

FORMULAS = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t=1", "-1+1", '=HYPERLINK("x")']
HARMLESS = [
    "-5",
    "-1.234,5",
    "+1e-3",
    "-",
    "\t",
    "a=b",
    "{=1}",
    "<r>x</r>",
    "http://example.com",
    "a\rb",
]


def write_table(path, header, rows):
    style = STYLES[check_table_path(path)]
    with replacing(path) as file, table_writer(file, style, header=header) as write:
        write([header, *rows])


def cells(data):
    return [list(row) for row in openpyxl.load_workbook(io.BytesIO(data)).active.iter_rows()]


def test_every_row_and_column_comes_back_in_order():
    header, first, bad, second = grid(EFET | {"note": " a,\nb "}, EFET | {"price": "x"}, SECOND)
    rows = [["My trades"], [], header, first, [], bad, header, second, ["", ""]]
    message = "bad-value: " + only_error(run(as_csv(rows))[1]).message
    ours = [*header, "uti", "status", "message"]
    assert csv_rows(written(as_csv(rows))) == [
        ["My trades"],
        [],
        ours,
        [*first, UTI, "computed", ""],
        [],
        [*bad, "", "failed", message],
        ours,
        [*second, SECOND_UTI, "computed", ""],
        ["", ""],
    ]


@pytest.mark.parametrize(
    "layout", [(";", "windows-1252", "\r\n"), ("\t", "utf-16", "\n"), (",", "utf-8-sig", "\r")]
)
def test_text_keeps_its_separator_encoding_and_line_ends(layout):
    trade = EFET | {"note": "Müller €"}
    expected = grid(trade | {"uti": UTI, "status": "computed", "message": ""})
    assert written(as_csv(grid(trade), *layout)) == as_csv(expected, *layout)


@pytest.mark.parametrize(
    ("name", "out", "separator"),
    [("a.tsv", "b.csv", ","), ("a.csv", "b.CSV", "\t"), ("a.txt", "b.tsv", "\t")],
)
def test_the_suffix_decides_about_tabs(tmp_path, name, out, separator):
    (tmp_path / name).write_bytes(as_csv(grid(EFET), "\t"))
    (record,) = run(tmp_path / name, out=tmp_path / out)
    assert (tmp_path / out).read_text().startswith(f"buyer{separator}seller")
    assert (record.source, record.output) == (str(tmp_path / name), str(tmp_path / out))


def test_a_workbook_keeps_its_cells_types():
    extras = [1.5, True, "007", datetime(2026, 3, 4, 5, 6), time(7, 8), timedelta(hours=30)]
    trade = EFET | {"trade_date": date(2013, 11, 11)} | {f"x{n}": v for n, v in enumerate(extras)}
    book = workbook(grid(trade))
    book.active.title = "Trades"
    out = written(saved(book))
    values = [cell.value for cell in cells(out)[1]]
    assert values[2] == datetime(2013, 11, 11)
    assert values[len(EFET) :] == [*extras, UTI, "computed", None]
    assert openpyxl.load_workbook(io.BytesIO(out)).sheetnames == ["Trades"]
    as_text = csv_rows(written(saved(book), out_format="csv"))[1]
    assert as_text[2:3] + as_text[10:13] == ["2013-11-11", "1.5", "TRUE", "007"]


def test_text_stays_text(tmp_path):
    texts = FORMULAS + HARMLESS
    write_table(tmp_path / "t.csv", texts, [[None, 5, -2.5, 10**20]])
    assert csv_rows((tmp_path / "t.csv").read_bytes()) == [
        ["'" + text.replace("\t=", "\t'=") for text in FORMULAS] + HARMLESS,
        ["", "5", "-2.5", str(10**20)],
    ]
    write_table(tmp_path / "t.xlsx", texts[:-1], [[None, 10**20, "\udcff"]])
    header, row = cells((tmp_path / "t.xlsx").read_bytes())
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in header] == [
        (text, "s", None) for text in texts[:-1]
    ]
    assert [cell.value for cell in row[:3]] == [None, str(10**20), "\\udcff"]


@pytest.mark.parametrize("out_format", ["csv", "xlsx"])
def test_running_again_changes_nothing(tmp_path, out_format):
    trades = [
        EFET | {"trade_id": "=1+1"},
        EFET | {"trade_id": "-A"},
        SECOND | {"trade_id": "3", "price_rate_reference_code": "@X", "price": "-7000"},
        EFET | {"trade_id": "4", "price": "x"},
    ]
    ledger = made(tmp_path / "ledger.db")
    options = {"ledger": ledger, "sender": EFET["seller"], "out_format": out_format}
    options["allow"] = ["section-use"]
    once = written(as_csv(grid(*trades)), **options)
    before = ledger.read_bytes()
    twice = written(once, **options)
    assert ledger.read_bytes() == before
    assert [record.status for record in run(once, **options)] == ["kept"] * 3 + ["failed"]
    if out_format == "csv":
        assert twice == once
        assert csv_rows(once)[1][10] == "'=1+1"
    else:
        assert [[c.value for c in r] for r in cells(twice)] == [
            [c.value for c in r] for r in cells(once)
        ]
        assert cells(twice)[1][10].data_type == "s"


def test_a_workbooks_refused_cells_are_still_refused_as_csv():
    doubtful = [{"price": 1e15}, {"price": "1,234"}, {"trade_date": date(2026, 3, 4)}]
    sure = {"price": 2.5, "trade_date": "13/04/2026"}
    trades = [
        EFET | {"total_volume": 1, "price": 1} | changes
        for changes in [*doubtful, {"buyer": "?"}, sure]
    ]
    once = written(as_xlsx(grid(*trades)), out_format="csv")
    assert [record.ok for record in run(once)] == [False] * 4 + [True]
    assert csv_rows(once)[2][8] == "#CHECK! 1,234"


def test_a_mended_row_loses_its_message():
    once = written(as_csv(grid(EFET | {"price": "oops"})))
    assert csv_rows(written(once.replace(b",oops,", b",1200000,")))[1][-3:] == [UTI, "computed", ""]


@pytest.mark.parametrize(
    "own", [{"Status": "Confirmed"}, {"uti": "", "status": "Open", "message": "Hi"}]
)
def test_the_users_own_status_is_left_alone(own):
    once = written(as_csv(grid(EFET | own)))
    row = dict(zip(*csv_rows(once), strict=True))
    assert row == EFET | own | {"uti": UTI, "uti_status": "computed", "uti_message": ""}
    assert written(once) == once


def test_a_table_can_replace_itself_unless_that_loses_something(tmp_path):
    (path := tmp_path / "t.xlsx").write_bytes(as_xlsx(grid(EFET)))
    run(path, out=path)
    assert run(path)[0].status == "kept"
    path.write_bytes(original := as_xlsx(grid(EFET | {"note": "=1+1"})))
    with pytest.raises(SetupError, match="formulas"):
        run(path, out=path)
    assert path.read_bytes() == original


def test_an_output_that_cannot_be_opened_takes_no_number(tmp_path):
    (tmp_path / "file").touch()
    table = as_csv(grid(EFET | {"trade_id": "1"}))
    ledger = made(tmp_path / "l.db")
    (record,) = run(table, out=tmp_path / "file" / "o.csv", ledger=ledger, sender=ALDER)
    assert only_error(record).code == "unwritable"
    assert ledger_tools.utis(ledger) == {}


@pytest.mark.parametrize("name", ["o.csv", "o.xlsx"])
def test_a_run_that_is_stopped_writes_no_file(tmp_path, name):
    settings = Settings(out=tmp_path / name, allow="no-ledger")
    records = TableRun(as_csv(grid(EFET, SECOND)), settings, {}, None)
    assert (next(records).uti, records.out_format) == (UTI, name[2:])
    records.close()
    assert not list(tmp_path.iterdir())


def test_a_workbooks_limits_drop_nothing(tmp_path, monkeypatch):
    path = tmp_path / "t.xlsx"
    with pytest.raises(SetupError, match="Row 2, column 1"):
        write_table(path, ["a"], [["x" * 32_768]])
    assert not path.exists()
    write_table(path, ["a"], [["x" * 32_767]])
    assert len(cells(path.read_bytes())[1][0].value) == 32_767

    monkeypatch.setattr(writing, "XLSX_ROWS", 3)
    write_table(path, ["n"], ([n] for n in range(3)))
    sheets = [list(sheet.values) for sheet in openpyxl.load_workbook(path)]
    assert sheets == [[("n",), (0,), (1,)], [("n",), (2,)]]
    path.unlink()
    assert len(run(as_csv(grid(EFET, EFET)), out=path)) == 2
    with pytest.raises(SetupError, match=r"\.csv"):
        run(as_csv(grid(EFET, EFET, EFET)), out=path)


def test_a_tsv_report(tmp_path):
    write_table(tmp_path / "t.tsv", ["a", "b"], [["\0", "x,y"]])
    assert (tmp_path / "t.tsv").read_bytes().decode() == "a\tb\r\n\ufffd\tx,y\r\n"
