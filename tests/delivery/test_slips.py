"""No slip of the hand loses a file, hides what was committed, or passes for work that was done."""
# ruff: noqa: F401, F811

import os
import shutil
import sys
from pathlib import Path

import openpyxl
import pytest

import cpml_uti
from cpml_uti import Ledger, LedgerError, SetupError
from cpml_uti.delivery import chunks
from cpml_uti.ledger.transfer import export
from cpml_uti.operations.exchange.share import UtiList
from cpml_uti.operations.issue import stamp as stamping
from cpml_uti.operations.issue.issuer import Issuer
from tests.helpers import remit_records as remit
from tests.helpers.builders import ALDER, BIRCH, CEDAR, Deal, box_result, cancellation, cli, codes
from tests.helpers.ledger_tools import fill, utis
from tests.helpers.serving import FIELDS, prices, refusal, server, table
from tests.helpers.support import CONFORMANCE, FIXTURES, PARTIES, json_lines, made

A, B = Deal(1), Deal(2)
LEDGER = ("--ledger", "l.db")
GENERATE = ("generate", "efet", "--table", "t.csv", "--sender", BIRCH, *LEDGER)
needs_full_disk = pytest.mark.skipif(sys.platform != "linux", reason="it needs /dev/full")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made("l.db")
    os.mkdir("in")
    put("t.csv", table(("T1", 24), ("T2", 48)))


def put(name, content=b"text"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(content)
    return content


def stamp(**options):
    return list(cpml_uti.stamp_all("in", ledger="l.db", **options))


def failing_at(call, owner, name, monkeypatch):
    """The ledger fails from that call of the method on."""
    method, calls = getattr(owner, name), []

    def failing(*arguments):
        calls.append(arguments)
        if len(calls) >= call:
            raise LedgerError("The disk is full.")
        return method(*arguments)

    monkeypatch.setattr(owner, name, failing)


class TestAFolderInWhichNothingIsRead:
    COMMANDS = (
        ("stamp", *LEDGER, "--out=out", "--done=done", "--failed=failed"),
        ("stamp", *LEDGER, "--record-only"),
        ("validate",),
        ("explain",),
        ("verify",),
        ("verify", "--table"),
        ("agree", *LEDGER, "--from", ALDER),
        ("reconcile", "empty"),
    )

    @pytest.mark.parametrize("command", COMMANDS, ids=" ".join)
    def test_fails_unless_it_is_as_good_as_empty(self, command):
        os.mkdir("empty")
        for name in (".hidden", ".git/HEAD", "a.xml.part", "Thumbs.db", "a.xml.findings.json"):
            put(f"in/{name}")
        assert cli(*command, "in").exit_code == 0
        for number in range(7):
            put(f"in/{number}.xml.gz")
        result = cli(*command, "in")
        assert (result.exit_code, "nothing-read" in result.stdout) == (1, True)
        assert "0.xml.gz, 1.xml.gz, 2.xml.gz, 3.xml.gz, 4.xml.gz and 2 more" in result.stdout
        assert len(os.listdir("in")) == 12

    def test_each_folder_counts_alone(self):
        put("in/a.xml", A.ecm("A"))
        for name in ("in/notes.txt", "one/deep/a.zip", "two/b.zip"):
            put(name)
        records = cpml_uti.stamp_all(["in", "one", "two"], ledger="l.db", out="out")
        assert list(map(codes, records)) == [[], ["nothing-read"], ["nothing-read"]]

    def test_the_runs_own_folders_and_a_counterpartys_tables_are_not_passed_over(self):
        put("in/done/old.txt")
        assert stamp(out="in/out", done="in/done") == []
        fill("l.db", A.ecm("A"))
        put("theirs/list.csv", f"uti\n{A.uti()}\n".encode())
        assert [one.status for one in cpml_uti.agree("theirs", ALDER, ledger="l.db")] == ["agreed"]


class TestRecordingNothing:
    def test_originals_fail_and_are_named(self):
        put("in/a.xml", A.ecm("A"))
        put("in/b.xml", remit.table1(remit.Report()))
        put("in/c.xml", cancellation("C", "OTHER"))
        result = cli("stamp", "in", "--record-only", *LEDGER)
        assert (result.exit_code, result.stderr.split(";")[0]) == (1, "3 documents: 3 skipped")
        assert "No UTI was recorded. Passed over, with none: in/a.xml, in/b.xml." in result.stdout
        assert codes(stamp(record_only=True)[-1]) == ["not-recorded"]

    def test_one_uti_is_enough_also_the_second_time(self):
        put("in/a.xml", A.ecm("A"))
        put("in/b.xml", B.ecm("B", B.uti()))
        for _ in range(2):
            result = cli("stamp", "in", "--record-only", "--json", *LEDGER)
            noted = [[one["code"] for one in r["findings"]] for r in json_lines(result.stdout)]
            assert (result.exit_code, noted) == (0, [["not-recorded"], []])

    def test_a_table_and_one_trade(self):
        result = cli(*GENERATE, "--record-only", "--out", "o.csv")
        assert (result.exit_code, "with none: row 2, row 3." in result.stdout) == (1, True)
        assert not os.path.exists("o.csv")
        trade = FIELDS | {"price": "24", "trade_id": "T1"}
        record = cpml_uti.generate("efet", trade, ledger="l.db", sender=BIRCH, record_only=True)
        assert (record.status, codes(record), utis("l.db")) == ("failed", ["not-recorded"], {})

    def test_over_http(self, server):
        deal, post, query = Deal(next(prices)), server.http.post, "?record_only=true"
        assert refusal(server.stamp(deal.ecm("A"), record_only=True)) == (422, "not-recorded")
        rows = post(f"/v1/generate/efet/table{query}&sender={BIRCH}", content=table(("T1", 24)))
        assert refusal(rows) == (422, "not-recorded")
        for uti, counts in ((None, {"skipped": 1, "failed": 1}), (deal.uti(), {"kept": 1})):
            run = post(f"/v1/stamp/files{query}", files={"files": ("a.xml", deal.ecm("A", uti))})
            assert run.json()["counts"] == counts


class TestADocument:
    @pytest.mark.parametrize("setting", ["out", "reply"])
    @pytest.mark.parametrize(
        "old",
        [B.ecm("B", B.uti()), box_result("B"), A.err("A"), remit.table1(remit.Report()), b"text"],
        ids=["another trade", "its answer", "a report with this ID", "REMIT", "no XML"],
    )
    def test_replaces_no_other_and_takes_no_number(self, setting, old):
        put("in/a.xml", A.ecm("A"))
        put("out/a.xml", old)
        for dry_run in (True, False):
            (record,) = stamp(dry_run=dry_run, **{setting: "out"})
            assert (record.status, codes(record)) == ("failed", ["unwritable"])
        assert (Path("out/a.xml").read_bytes(), utis("l.db")) == (old, {})

    def test_and_its_reply_do_not_replace_each_other(self):
        put("in/a.xml", A.ecm("A"))
        stamp(out="one", reply="two")
        for options in (("--out=two",), ("--reply=one",), ("--reply=one", "--failed=failed")):
            result = cli("stamp", "in", *options, *LEDGER)
            assert (result.exit_code, "unwritable" in result.stdout) == (1, True)
        assert Path("one/a.xml").read_bytes() == A.ecm("A", A.uti())

    def test_the_reply_to_a_refused_one_replaces_no_other(self):
        put("in/a.xml", A.ecm("A").replace(b"EUR", b"Euros"))
        old = put("replies/a.xml", box_result("B"))
        assert "unwritable" in codes(*stamp(reply="replies"))
        assert Path("replies/a.xml").read_bytes() == old

    @pytest.mark.parametrize("jobs", [1, 2])
    def test_a_rerun_and_an_amendment_pass(self, jobs, monkeypatch):
        monkeypatch.setattr(chunks, "CHUNK_INPUTS", 2)
        put("in/a.xml", A.section("A").encode())
        put("in/b.xml", B.err("B"))
        put("in/c.xml", box_result("A"))
        put("in/d.xml", cancellation("D", "OTHER"))
        put("in/e.xml", Deal(5).ecm("E"))
        put("out/a.xml", b"")
        put("out/b.xml", bytes(900))  # as after a power loss
        for version in (1, 1, 2):
            put("in/e.xml", Deal(4 + version).ecm("E", version=version))
            assert [
                one.ok for one in stamp(out="out", reply="replies", jobs=jobs, if_unsure="new")
            ] == [True] * 5
        assert Path("out/e.xml").read_bytes() == Deal(6).ecm("E", Deal(5).uti(), version=2)

    def test_a_remit_file_replaces_one_whose_records_it_all_has(self):
        first = remit.Report(slot="REF-1")
        clone = first.but(slot="REF-2", time="2026-03-02T11:00:00Z")
        for reports, is_written in (
            ([first], True),
            ([first], True),
            ([clone], False),
            ([first.but(action="E")], False),
            ([first, clone], True),
            ([first], False),
        ):
            put("in/day.xml", remit.table1(*reports))
            last = stamp(
                out="out", slot_id_from="REF-(.+)", parties=CONFORMANCE / "remit/parties.csv"
            )[-1]
            assert last.ok if is_written else codes(last) == ["unwritable"], last.findings
        assert first.uti("002").encode() in Path("out/day.xml").read_bytes()

    def test_a_run_into_an_empty_folder_checks_no_file(self, monkeypatch):
        checked = []
        monkeypatch.setattr(stamping, "check_replaceable", lambda path, *_: checked.append(path))
        put("in/a.xml", A.ecm("A"))
        os.mkdir("out")
        stamp(out="out", reply="missing")
        assert checked == []
        stamp(out="out")
        assert checked == [os.path.join("out", "a.xml")]


class TestATable:
    WRITERS = (
        ("stamp", "in", *LEDGER, "--report"),
        ("agree", "in", "--from", ALDER, *LEDGER, "--report"),
        ("todo", "--at=2026-03-02", *LEDGER, "--report"),
        ("ledger", "list", *LEDGER, "--report"),
        ("ledger", "events", *LEDGER, "--report"),
        ("reconcile", "in", "empty", "--report"),
        (*GENERATE, "--out"),
        ("ledger", "export", *LEDGER),
    )

    @pytest.mark.parametrize("suffix", ["csv", "xlsx"])
    def test_replaces_only_its_own_kind(self, suffix):
        os.mkdir("empty")
        names = [f"{number}.{suffix}" for number in range(len(self.WRITERS))]
        for name, writer in zip(names, self.WRITERS, strict=True):
            put(name, b"")
            assert [cli(*writer, name).exit_code for _ in range(2)] == [0, 0], writer
        shutil.copy(PARTIES, "parties.csv")
        for own, writer in zip(names, self.WRITERS, strict=True):
            for name in {*names, "parties.csv"} - {own}:
                before, result = Path(name).read_bytes(), cli(*writer, name)
                assert (bool(result.exit_code), "unwritable" in result.output) == (True, True)
                assert Path(name).read_bytes() == before

    def test_is_refused_before_any_number_is_taken(self):
        put("in/a.xml", A.ecm("A"))
        put("notes.csv", b"name,status,message\n")
        with pytest.raises(SetupError, match=r"notes\.csv is unwritable"):
            stamp(report="notes.csv")
        run = cpml_uti.generate_table("efet", "t.csv", out="notes.csv", ledger="l.db", sender=BIRCH)
        assert (codes(*run), utis("l.db")) == (["unwritable"], {})

    @pytest.mark.parametrize("encoding", ["utf-16", "windows-1250"])
    def test_a_spreadsheet_may_have_saved_it(self, encoding):
        stamp(report="r.csv")
        titles = Path("r.csv").read_text().strip().split(",")
        put("r.csv", f"Pondělí\nkdo;{';'.join(reversed(titles))}\n".encode(encoding))
        assert stamp(report="r.csv") == []

    def test_a_workbook_with_a_sheet_of_the_users_own_stays(self):
        stamp(report="r.xlsx")
        book = openpyxl.load_workbook("r.xlsx")
        book.create_sheet("Mine").append(["notes"])
        book.save("r.xlsx")
        with pytest.raises(SetupError, match="would be lost"):
            stamp(report="r.xlsx")

    def test_the_column_of_utis_may_have_its_own_name(self):
        put("t.csv", table(("T1", 24)).replace(b"\n", ",Kennung ä\n".encode(), 1)[:-1] + b",\n")
        for _ in range(2):
            assert cli(*GENERATE, "--column=uti=Kennung ä", "--out=o.csv").exit_code == 0

    def test_a_page(self):
        put("in/a.xml", A.ecm("A"))
        page = put("index.html", b"<!DOCTYPE html><title>Intranet</title>")
        with pytest.raises(SetupError, match="unwritable"):
            cpml_uti.reconcile("in", A.ecm("B"), report="index.html")
        assert Path("index.html").read_bytes() == page
        for _ in range(2):
            assert len(cpml_uti.reconcile("in", [], report="breaks.html")) == 1

    def test_share_takes_a_free_name(self):
        fill("l.db", A.ecm("A"))
        (first,) = cpml_uti.share("out", ledger="l.db", since="2026-03-01")
        put(first.output)
        (again,) = cpml_uti.share("out", ledger="l.db", since="2026-03-01", again=True)
        assert (Path(first.output).read_bytes(), again.output[-6:]) == (b"text", ".2.csv")


class TestAnExport:
    def export(self, location, name="backup.jsonl"):
        return cli("ledger", "export", name, "--ledger", location)

    def test_replaces_no_fuller_one(self, ledger_location):
        fill(ledger_location, A.ecm("A"))
        for deal in (B, Deal(3)):
            assert self.export(ledger_location).exit_code == 0
            fill(ledger_location, deal.ecm(f"D{deal.price}"))
        backup = Path("backup.jsonl").read_bytes()
        fill("larger.db", *(Deal(price).ecm(f"E{price}") for price in range(4, 9)))
        for content in (backup, backup[:-30], backup.decode().encode("utf-16")):
            put("backup.jsonl", content)
            for other in ("l.db", "larger.db"):
                result = self.export(other)
                assert (result.exit_code, "events that this ledger lacks" in result.stderr) == (
                    2,
                    True,
                )
                assert Path("backup.jsonl").read_bytes() == content
            assert self.export(ledger_location).exit_code == 0

    def test_that_is_cut_off_leaves_the_earlier_one(self, monkeypatch):
        fill("l.db", A.ecm("A"))
        self.export("l.db")
        before = {path: path.read_bytes() for path in Path().glob("*.*")}
        failing_at(2, export, "_line", monkeypatch)
        assert [self.export("l.db", name).exit_code for name in ("backup.jsonl", "b.jsonl")] == [
            2,
            2,
        ]
        assert {path: path.read_bytes() for path in Path().glob("*.*")} == before

    def test_in_the_library(self):
        put("a.json", b'{"export": "cpml-uti ledger", "format": 99}\n')
        with Ledger("l.db") as ledger:
            for name in ("t.csv", "a.json"):
                with pytest.raises(SetupError, match="unwritable"):
                    ledger.export_to(name)

    @pytest.mark.parametrize("name", ["format-1", "format-2", "release-2/postgres"])
    def test_replaces_the_one_that_the_ledger_was_restored_from(self, name):
        shutil.copy(FIXTURES / "ledgers" / f"{name}.jsonl", "backup.jsonl")
        assert cli("ledger", "import", "backup.jsonl", "--ledger", "new.db").exit_code == 0
        assert self.export("new.db").exit_code == 0


class TestWhatIsCommittedIsShown:
    @needs_full_disk
    def test_by_agree(self):
        fill("l.db", A.ecm("A"))
        theirs = put("theirs.xml", A.ecm("X", A.uti("02"), sender=ALDER))
        os.symlink("/dev/full", "r.csv")
        result = cli("agree", "theirs.xml", "--from", ALDER, "--accept", "--report=r.csv", *LEDGER)
        assert (result.exit_code, "no space left" in result.stderr) == (2, True), result.stderr
        assert (A.uti("02") in result.stdout, utis("l.db")) == (True, {"A": A.uti("02")})
        with pytest.raises(SetupError) as raised:
            cpml_uti.agree(theirs, ALDER, ledger="l.db", report="r.csv")
        assert [record.uti for record in raised.value.records] == [A.uti("02")]

    @needs_full_disk
    def test_by_stamp_and_generate(self, monkeypatch):
        monkeypatch.setattr(chunks, "CHUNK_INPUTS", 40)
        os.symlink("/dev/full", "full.csv")
        for price in range(1, 101):
            put(f"in/{price}.xml", Deal(price).ecm(f"D{price}"))
        put("t.csv", table(*((f"T{price}", 24 * price) for price in range(101, 301))))
        stamped = cli("stamp", "in", "--out=out", "--report=full.csv", *LEDGER)
        generated = cli(*GENERATE, "--out=full.csv", "--if-unsure=new")
        assert (stamped.exit_code, generated.exit_code) == (2, 1)
        shown = {*stamped.stdout.split(), *generated.stdout.split()}
        assert set(utis("l.db").values()) == {Deal(price).uti() for price in range(1, 301)} <= shown

    def test_by_generate_if_a_cell_does_not_fit(self):
        put("t.csv", table(("T1", 24)).replace(b"\n", b",note\n", 1)[:-1] + b"," + b"x" * 40_000)
        result = cli(*GENERATE, "--out=o.xlsx")
        assert (result.exit_code, A.uti() in result.stdout) == (2, True)

    def test_by_generate_of_the_rows_that_it_takes_first(self, monkeypatch):
        header, first, second = table(("T1", 24), ("T2", 48)).decode().splitlines()
        put("t.csv", f"{header},uti\n{first},\n{second},{B.uti()}\n".encode())
        failing_at(2, Issuer, "issue", monkeypatch)
        result = cli(*GENERATE, "--out=o.csv")
        assert (result.exit_code, result.stdout.split()) == (2, ["kept", B.uti(), "row", "3"])
        assert (utis("l.db"), os.path.exists("o.csv")) == ({"T2": B.uti()}, False)

    def test_behind_an_input_that_waits(self, monkeypatch):
        put("in/a.xml", A.ecm("A", version=2))
        put("in/b.xml", B.ecm("B"))
        failing_at(2, Issuer, "issue", monkeypatch)
        result = cli("stamp", "in", *LEDGER)
        assert (result.exit_code, result.stdout.split()) == (2, ["issued", B.uti(), "in/b.xml"])

    def test_if_an_unsent_report_cannot_be_taken_back(self, monkeypatch):
        put("in/a.xml", A.ecm("A"))
        put("in/b.xml", B.err("B"))
        os.makedirs("out/b.xml")
        failing_at(1, Issuer, "take_back", monkeypatch)
        result = cli("stamp", "in", "--out=out", *LEDGER)
        assert (result.exit_code, A.uti() in result.stdout) == (2, True)

    def test_by_share(self, monkeypatch):
        fill("l.db", A.ecm("A"), Deal(buyer=CEDAR).ecm("B"))
        with monkeypatch.context() as patch:
            failing_at(2, UtiList, "mark", patch)
            result = cli("share", "--out=out", "--since=2026-03-01", *LEDGER)
        assert (result.exit_code, result.stdout[:11]) == (2, "1 trade for")
        failing_at(2, UtiList, "mark", monkeypatch)
        with pytest.raises(LedgerError) as raised:
            cpml_uti.share("out", ledger="l.db", since="2026-03-01", again=True)
        assert [record.status for record in raised.value.records] == ["shared"]


class TestALibraryCall:
    @pytest.mark.parametrize(
        "output",
        [{"out": "o"}, {"reply": "o"}, {"report": "o.csv"}, {"in_place": True}, {"failed": "o"}],
        ids=str,
    )
    def test_with_an_output_stamps_at_once(self, output):
        put("in/a.xml", A.ecm("A"))
        cpml_uti.stamp_all("in", ledger="l.db").close()
        assert utis("l.db") == {}
        batch = cpml_uti.stamp_all("in", ledger="l.db", **output)
        assert utis("l.db") == {"A": A.uti()}
        with batch:
            assert [(one.uti, one.run) for one in batch] == [(A.uti(), batch.run)]

    def test_writes_its_table_at_once(self):
        run = cpml_uti.generate_table("efet", "t.csv", out="o.csv", ledger="l.db", sender=BIRCH)
        assert B.uti() in Path("o.csv").read_text()
        assert [record.uti for record in run] == [A.uti(), B.uti()]
