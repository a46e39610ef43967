import csv
import io
import os
import pty
import subprocess
import sys
import zipfile
from contextlib import suppress
from pathlib import Path

import openpyxl
import pytest

import cpml_uti
from cpml_uti.cli import output
from cpml_uti.operations.track.run import tracking
from cpml_uti.options.settings import Settings
from tests.helpers.builders import ALDER, cli
from tests.helpers.receipts import (
    acer_item,
    acer_receipt,
    pairing,
    reconciliation,
    rejection,
    rejections,
    state_report,
    trade,
    zipped,
)
from tests.helpers.serving import refusal, serving
from tests.helpers.support import CONFORMANCE, json_lines, made
from tests.helpers.table_cases import saved, workbook
from tests.operations.track.conftest import history, issue_swaps, statuses

STRANGER = f"{ALDER}NOBODYS"


def mixed(utis):
    return {
        "1.xml": state_report(trade(utis[0]), trade(STRANGER), day="2026-03-04"),
        "2.xml": rejections(rejection(utis[1], ("R1", "No amount."))),
        "3.csv": f"uti,status\n{utis[2]},sent\n".encode(),
    }


def write(files, folder="inbox"):
    for name, content in files.items():
        Path(folder, name).write_bytes(content)


def names_in(folder):
    return sorted(os.listdir(folder))


MIXED = [("accepted",), ("unknown",), ("rejected",), ("sent",)]


def test_a_record_says_what_it_gave_and_for_which_trade(ledger):
    utis = issue_swaps(ledger, 3)
    records = cpml_uti.track(mixed(utis).values(), ledger=ledger)
    assert [(r.status, r.uti, r.trade_id, r.regime, r.sender, r.ok) for r in records] == [
        ("accepted", utis[0], "T1", "emir", ALDER, True),
        ("unknown", STRANGER, None, "emir", ALDER, False),
        ("rejected", utis[1], "T2", "emir", ALDER, False),
        ("sent", utis[2], "T3", "emir", ALDER, True),
    ]
    assert "R1: No amount." in records[2].findings[0].message


def test_a_dry_run_shows_the_same_and_changes_nothing(utis):
    write(mixed(utis))
    before = history("l.db")
    result = cli("track", "inbox", "--ledger=l.db", "--dry-run", "--json", "--done=done")
    assert (history("l.db"), len(names_in("inbox")), os.path.exists("done")) == (before, 3, False)
    assert (result.exit_code, "nothing was changed" in result.stderr) == (1, True)
    real = [one.to_dict() | {"run": None} for one in cpml_uti.track("inbox", ledger="l.db")]
    assert (json_lines(result.stdout), history("l.db") != before) == (real, True)


@pytest.mark.parametrize(("pairs", "status"), [("PARD", 0), ("UNPR", 1), (None, 0), ("WHAT", 1)])
def test_the_exit_status_says_whether_a_person_is_needed(utis, pairs, status):
    file = reconciliation(pairing(pairs, utis[0]))
    assert cli("track", "-", "--ledger=l.db", input=file).exit_code == status


def test_it_needs_a_ledger(utis):
    result = cli("track", "inbox")
    assert (result.exit_code, "--ledger" in result.stderr) == (2, True)


def in_a_terminal(*arguments):
    reader, terminal = pty.openpty()
    command = [sys.executable, "-m", "cpml_uti", *arguments]
    with (
        subprocess.Popen(command, stdout=terminal, stderr=terminal),
        open(reader, "rb", 0) as screen,
    ):
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # how Linux says that the other end is closed
            while part := screen.read(4096):
                shown += part
    return shown.decode()


def test_a_terminal_shows_what_needs_a_person_and_counts_the_rest(utis):
    write(mixed(utis))
    shown = in_a_terminal("track", "inbox", "--ledger=l.db")
    assert [uti in shown for uti in (*utis, STRANGER)] == [False, True, False, True]
    assert "4 records: 1 accepted, 1 unknown, 1 rejected, 1 sent" in shown


def test_a_long_run_shows_how_far_it_has_read_and_recorded(utis, monkeypatch, capsys):
    monkeypatch.setattr(output, "_REDRAW_SECONDS", -1)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    file = state_report(*[trade(utis[0])] * 2500)
    with tracking(file, Settings(ledger="l.db"), output.Tally("record").show_stage):
        shown = [line.split(", about")[0] for line in capsys.readouterr().err.split("\r")]
    counts = ["1,000", "2,000", "2,500"]
    assert list(filter(str.strip, shown)) == [
        *(f"{count} records" for count in counts),
        *(f"{count} of 2,500 records" for count in counts),
    ]


TRACK = ("track", "inbox", "--ledger=l.db")
REPORTS = [
    TRACK,
    *((*name.split(), "--ledger=l.db") for name in ("todo", "status", "ledger events")),
]


@pytest.fixture
def odd_texts(utis):
    """Rejections with formulas, markup, a terminal's codes, and a line that looks like a record."""
    text = "=1+1;=2+2 &lt;script&gt;\x9b2J\u202e\naccepted  X"
    table = f'uti,status,reason\n{utis[1]},rejected,"\x1b[2J,=3"\n=cmd|x,sent,\n'
    write({"a.xml": rejections(rejection(utis[0], ("@R1", text))), "b.csv": table.encode()})
    cli(*TRACK)


@pytest.mark.parametrize("command", [TRACK, REPORTS[1], ("ledger", "show", "T1", "--ledger=l.db")])
def test_a_receipts_text_stays_text_in_a_terminal(odd_texts, command):
    shown = in_a_terminal(*command)
    assert not {"\x1b", "\x9b", "\u202e"} & set(shown)
    assert r"@R1: =1+1;=2+2 <script>\x9b2J\u202e accepted X" in shown


@pytest.mark.parametrize("command", REPORTS, ids=lambda command: command[0])
def test_a_receipts_text_stays_text_in_a_spreadsheet(odd_texts, command):
    for name in ("r.csv", "r.xlsx"):
        cli(*command, "--report", name)
    written = Path("r.csv").read_text("utf-8-sig")
    assert ";'=2+2" in written
    for separator in ",;":
        rows = csv.reader(io.StringIO(written), delimiter=separator)
        assert not [cell for row in rows for cell in row if cell.startswith(tuple("=+@"))]
    cells = [cell for sheet in openpyxl.load_workbook("r.xlsx") for row in sheet for cell in row]
    assert any("=1+1;=2+2" in str(cell.value) for cell in cells)
    assert not [cell for cell in cells if cell.data_type == "f"]


def test_a_receipts_text_stays_text_in_a_page(odd_texts):
    cli("status", "--ledger=l.db", "--report=r.html")
    page = Path("r.html").read_text("utf-8")
    assert ("&lt;script&gt;" in page, "<script" in page) == (True, False)


def test_a_box_result_is_tracked_and_our_own_reply_is_not(utis):
    case = CONFORMANCE / "repository"
    own = {"ledger": "l.db", "parties": case / "parties.csv"}
    cpml_uti.stamp_all(case / "2-reports" / "9.xml", out="out", reply="inbox", **own)
    records = cpml_uti.track(["inbox", case / "3-receipts" / "box-result-error.xml"], **own)
    assert [(one.status, one.trade_id) for one in records] == [("skipped", None), ("rejected", "9")]


def test_its_own_report_is_no_receipt(utis):
    write(mixed(utis))
    for _ in range(2):
        assert statuses(cpml_uti.track("inbox", ledger="l.db", report="inbox/r.csv")) == MIXED
    assert statuses(cpml_uti.track("inbox/r.csv", ledger="l.db")) == [("failed", "own-file")]


def test_a_zip_file_stands_for_its_files(utis):
    book = saved(workbook([["uti", "status"], [utis[0], "paired"]]))
    others = {
        "4.xlsx": book,
        "5.pdf": b"%PDF",
        "6.zip": zipped({}),
        "7.xml": b"<a",
        ".DS_Store": b"",
    }
    write({"day.zip": zipped(dict(reversed((mixed(utis) | others).items())))})
    records = cpml_uti.track("inbox", ledger="l.db")
    ends = [("paired",), ("skipped",), ("failed", "unreadable"), ("failed", "not-xml")]
    assert (statuses(records), records[0].source) == (
        MIXED + ends,
        os.path.join("inbox", "day.zip/1.xml"),
    )
    assert statuses(cpml_uti.track(book, ledger="l.db")) == [("paired",)]


def test_a_zip_file_may_be_packed_tightly(utis):
    file = state_report(*[trade(utis[0]) + " " * 20_000] * 1000)
    assert len(file) > (16 << 20) + 100 * len(packed := zipped({"a.xml": file})) - (5 << 20)
    assert statuses(cpml_uti.track(packed, ledger="l.db", max_size=1000)) == [("accepted",)] * 1000


def test_a_zip_file_with_another_method_is_refused(utis):
    file = zipped(mixed(utis), zipfile.ZIP_BZIP2)
    assert statuses(cpml_uti.track(file, ledger="l.db")) == [("failed", "unreadable")]


def test_a_drop_folder(utis):
    cut, unknown = state_report(trade(utis[0]))[:-20], state_report(trade(STRANGER))
    write(mixed(utis) | {"cut.xml": cut, "early.xml": unknown, "next.xml.part": b"<"})
    command = ("track", "--ledger=l.db", "--done=done", "--failed=failed")
    assert cli(*command, "inbox").exit_code == 1
    assert (names_in("inbox"), names_in("done")) == (["next.xml.part"], ["1.xml", "2.xml", "3.csv"])
    assert names_in("failed") == [
        *("cut.xml", "cut.xml.findings.json", "early.xml", "early.xml.findings.json")
    ]
    assert "not-xml" in Path("failed/cut.xml.findings.json").read_text()
    assert cli(*command, "inbox").exit_code == 0
    write({"cut.xml": state_report(trade(utis[0]))}, "failed")
    assert cli(*command, "failed/cut.xml").exit_code == 0
    assert (len(names_in("failed")), "cut.xml" in names_in("done")) == (2, True)


def test_a_drop_folder_moves_a_file_that_is_larger_than_a_document(utis, monkeypatch):
    monkeypatch.setattr("cpml_uti.delivery.handover._IN_MEMORY", 100)
    write({"a.xml": state_report(trade(utis[0]))})
    assert statuses(cpml_uti.track("inbox", ledger="l.db", done="done", max_size=100)) == MIXED[:1]
    assert (names_in("inbox"), names_in("done")) == ([], ["a.xml"])


def test_an_input_that_cannot_be_moved_says_so(utis):
    Path("inbox/day").mkdir()
    write({"day/a.xml": state_report(trade(utis[0]))})
    Path("done").mkdir()
    Path("done/day").touch()
    records = cpml_uti.track(["inbox", "gone.xml"], ledger="l.db", done="done", failed="failed")
    assert statuses(records) == [("accepted",), ("failed", "unreadable"), ("failed", "unwritable")]


def test_for_names_our_file_if_it_was_renamed(utis):
    ours = CONFORMANCE / "remit" / "reports" / "table1-buy-and-sell.xml"
    own = {"ledger": "l.db", "parties": CONFORMANCE / "remit" / "parties.csv"}
    issued = [one.uti for one in cpml_uti.stamp_all(ours, out="out", **own)]
    items = acer_item(2, "Rejected_Content", "R1"), acer_item(1, "Accepted")
    write({"a.xml": acer_receipt(*items, file="20260303_REMITTable1_V3_1.xml")})
    assert "--for" in cli("track", "inbox", "--ledger=l.db").stdout
    records = cpml_uti.track("inbox", for_file=Path("out", ours.name), **own)
    assert [(one.status, one.uti) for one in records] == [
        ("rejected", issued[1]),
        ("accepted", issued[0]),
    ]
    write({"b.xml": acer_receipt(*items, file="another.xml")})
    result = cli("track", "inbox", "--ledger=l.db", "--for", ours.name)
    assert (result.exit_code, "--for names one file" in result.stderr) == (2, True)


def test_over_http(tmp_path):
    utis = issue_swaps(ledger := made(tmp_path / "l.db"), 3)
    before, files = history(ledger), mixed(utis)
    with serving(f"--ledger={ledger}", "--max-size=100KiB") as server:

        def post(content, headers=None, **params):
            return server.http.post("/v1/track", content=content, params=params, headers=headers)

        preview = post(zipped(files), dry_run=True, name="day.zip").json()["records"]
        assert [(one["status"],) for one in preview] == MIXED
        assert refusal(post(files["1.xml"][:-9])) == (422, "not-xml")
        assert refusal(post(zipped({"a.xml": files["1.xml"] + b" " * 200_000}))) == (
            422,
            "too-large",
        )
        assert (preview[0]["source"], history(ledger)) == ("day.zip/1.xml", before)
        table = f"Ref,status\n{utis[0]},rejected\n"
        answer = post(table, {"Accept": "text/csv"}, column="uti=Ref")
        assert f"rejected,{utis[0]},T1,emir" in answer.text
        renamed = post(acer_receipt(acer_item(1, "Accepted")), **{"for": "ours.xml"})
        assert "'ours.xml'" in renamed.json()["records"][0]["findings"][0]["message"]
    assert history(ledger) != before


@pytest.mark.parametrize(
    "that_day", [("rejected", "accepted"), ("unpaired", "paired"), ("accepted", "rejected")]
)
def test_tables_of_one_day_with_no_time_of_day_count_as_they_came(utis, that_day):
    for status in that_day:
        cpml_uti.track(f"uti,status,time\n{utis[0]},{status},2026-03-03\n".encode(), ledger="l.db")
    with cpml_uti.Ledger("l.db") as ledger:
        assert [one.progress for one in ledger.show("T1")[0].progress] == [that_day[-1]]
