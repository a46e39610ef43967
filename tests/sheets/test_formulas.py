"""Text in a CSV file that we write is no formula under any separator, and reads back the same."""
# ruff: noqa: F401, F811

import csv
import io
import re
from itertools import product

import pytest

import cpml_uti
from cpml_uti.reports.tables import table_writer
from cpml_uti.sheets.cells import text_of
from cpml_uti.sheets.delimited import CsvStyle, read_rows
from tests.helpers.builders import BIRCH, cli
from tests.helpers.serving import server, table
from tests.helpers.support import made

ID = "x;=1+1;y"
TEXTS = [f"{''.join(some)}A1" for n in range(5) for some in product("x,;\t\n \"'=@", repeat=n)]


def formulas(data):
    text = data.decode()
    rows = (row for mark in ",;\t" for row in csv.reader(io.StringIO(text), delimiter=mark))
    return [cell for row in rows for cell in row if re.match(r"\s*[=+\-@]", cell)]


def written(rows, style, is_copy=False):
    file = io.BytesIO()
    with table_writer(file, style, is_copy=is_copy) as write:
        write(rows)
    return file


@pytest.mark.parametrize("separator", ",;\t")
def test_every_short_text(separator):
    style, texts = CsvStyle(separator), [text for text in TEXTS if text == text.strip()]
    for text in texts:
        assert not formulas(written([[text, "b", text]], style).getvalue()), text
    first = written([[text, "b"] for text in texts], style)
    rows = list(read_rows(first, style))
    assert [text_of(row[0]) for row in rows] == texts
    assert written(rows, style, is_copy=True).getvalue() == first.getvalue()


def test_a_trade_id_in_each_table_that_we_write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.csv").write_bytes(table((ID, 1200)))
    ledger, sender = ("--ledger", made("l.db")), ("--sender", BIRCH)
    for call in (
        ("generate", "efet", "--table", "t.csv", "--out", "t.csv", *sender),
        ("generate", "efet", "--table", "t.csv", "--out", "t.csv", *sender),
        ("todo", "--at", "2026-03-05", "--report", "todo.csv"),
        ("share", "--since", "2026-03-01", "--out", "."),
        ("ledger", "list", "--report", "list.csv"),
        ("ledger", "events", "--report", "events.tsv"),
    ):
        assert cli(*call, *ledger).exit_code == 0, call
    tables = [path.read_bytes() for path in tmp_path.glob("*.?sv")]
    assert [(b"x;'=1+1;y" in data, formulas(data)) for data in tables] == [(True, [])] * 5
    assert cli("ledger", "import", "list.csv", "--ledger", "copy.db").exit_code == 0
    for location in ("l.db", "copy.db"):
        with cpml_uti.Ledger(location) as opened:
            assert [trade.trade_id for trade in opened.trades()] == [ID]


def test_over_http(server):
    answer = server.http.post(
        f"/v1/generate/efet/table?sender={BIRCH}",
        content=table((ID, 1200)),
        headers={"Accept": "text/csv"},
    )
    listed = server.http.get("/v1/ledger", headers={"Accept": "text/csv"})
    for data in (answer.content, listed.content):
        assert (b"x;'=1+1;y" in data, formulas(data)) == (True, [])
