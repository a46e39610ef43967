"""What `stamp`, `explain` and `validate` print and write."""

import csv
import errno
import json
import os
import stat

import openpyxl
import pytest
from lxml import etree

import cpml_uti
from cpml_uti.ledger.commit import commit_claims
from tests.helpers.builders import ALDER, CEDAR, Deal, cli, codes
from tests.helpers.ledger_tools import utis
from tests.helpers.support import CASES, CONFORMANCE, PARTIES, TRADES, json_lines, made, without_run

DEAL = Deal()
UTI = DEAL.uti()
LEDGER = ("--ledger", "ledger.db")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    made("ledger.db")
    return tmp_path / "work"


def save(path, content):
    os.makedirs(os.path.dirname(path) or ".", exist_ok=True)
    with open(path, "wb") as stream:
        stream.write(content)


def tree(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".db")
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


class TestPrinting:
    @pytest.mark.parametrize("source", ["a.xml", "-"])
    def test_one_document_is_printed_stamped(self, source):
        save("a.xml", DEAL.ecm("A"))
        result = cli("stamp", source, *LEDGER, input=DEAL.ecm("A"))
        assert (result.exit_code, result.stdout_bytes) == (0, DEAL.ecm("A", UTI))

    def test_a_refused_document_prints_no_xml(self):
        result = cli("stamp", "-", input=DEAL.ecm("A"))
        assert (result.exit_code, result.stdout) == (1, "")
        assert "no-ledger" in result.stderr

    def test_test_documents_need_no_set_up(self):
        result = cli("stamp", "-", "--json", input=DEAL.ecm("A", usage="Test"))
        assert json.loads(result.stdout)["uti"] == UTI
        result = cli("stamp", "-", "--json", input=DEAL.ecm("B", usage="Test"))
        assert json.loads(result.stdout)["running_number"] == "02"
        assert "default ledger" in result.stderr

    def test_the_environment_stands_in_for_options(self):
        environment = {"CPML_UTI_LEDGER": made("from env.db"), "CPML_UTI_PARTIES": str(PARTIES)}
        assert cli("stamp", TRADES / "fxd-swp.xml", env=environment).exit_code == 0
        assert len(utis("from env.db")) == 1

    def test_folders_go_in_sorted_order_and_names_cannot_steer_the_terminal(self):
        for name in ("in/b.xml", "in/a/z.Xml", "in/\x1b[2J\n.xml", "in/notes.txt"):
            save(name, DEAL.ecm(name[3:].replace("\x1b", "")))
        lines = cli("stamp", "in", *LEDGER).stdout.splitlines()
        assert [line.split()[1:] for line in lines if not line.startswith(" ")] == [
            [DEAL.uti("01"), r"in/\x1b[2J\n.xml"],
            [DEAL.uti("02"), "in/a/z.Xml"],
            [DEAL.uti("03"), "in/b.xml"],
        ]

    def test_an_empty_folder_is_no_failure(self):
        os.mkdir("empty")
        result = cli("validate", "empty")
        assert (result.exit_code, result.stderr) == (0, "No documents found.\n")

    @pytest.mark.parametrize(("prefix", "lei"), [("buyer", ALDER), (CEDAR, CEDAR)])
    def test_prefix(self, prefix, lei):
        for command in (("explain",), ("stamp", *LEDGER)):
            result = cli(*command, "-", "--json", "--prefix", prefix, input=DEAL.ecm("A"))
            assert json.loads(result.stdout)["uti"] == lei + UTI[20:]

    def test_explain_shows_where_each_field_comes_from(self):
        path, case = TRADES / "for-power-base.xml", CASES["for-power-base.xml"]
        record = json.loads(cli("explain", path, "--parties", PARTIES, "--json").stdout)
        assert (record["status"], record["uti"]) == ("computed", case["uti"])
        assert record["key_data"] == "".join(case["key"].values())
        lines = path.read_text().splitlines()
        for field, origin in record["origins"].items():
            assert (origin["xpath"] is None) == (case["key"][field] == "")
            if origin["xpath"]:
                (element,) = etree.parse(path).xpath(origin["xpath"])
                assert f"<{element.tag}>{origin['text']}<" in lines[origin["line"] - 1]
        page = cli("explain", path, "--parties", PARTIES).stdout
        for shown in (*case["key"].values(), record["key_data"], case["uti"], "written 11XALDER"):
            assert shown in page

    def test_explain_shows_defaults_warnings_and_failures(self):
        swap = (TRADES / "flt-swp-formula-spread.xml").read_bytes()
        save("swap.xml", swap.replace(b"SpreadAmount", b"SpreadRate"))
        others = (TRADES / "for-power-ends-at-24h.xml", CONFORMANCE / "refused/unlisted-eic.xml")
        result = cli("explain", "swap.xml", *others, "--parties", PARTIES)
        assert result.exit_code == 1
        for shown in ("default applies", "warning date-risk", "error unknown-party (line 14)"):
            assert shown in result.stdout

    def test_validate_needs_no_party_list(self):
        result = cli("validate", TRADES, "--json")
        assert [record["status"] for record in json_lines(result.stdout)] == ["valid"] * 49
        assert cli("validate", TRADES, "--strict").exit_code == 1


class TestOutputs:
    def test_out_keeps_paths_relative_to_each_folder(self, folder):
        for name in ("one/x/a.xml", "two/b.xml", "three/c.xml"):
            save(name, DEAL.ecm("A"))
        assert cli("stamp", "one", "two/", "three/c.xml", *LEDGER, "--out", "o").exit_code == 0
        assert tree(folder / "o") == dict.fromkeys(
            ["x/a.xml", "b.xml", "c.xml"], DEAL.ecm("A", UTI)
        )

    def test_two_inputs_never_share_an_output_and_the_second_takes_no_number(self, folder):
        save("one/a.xml", DEAL.ecm("A"))
        save("two/a.xml", DEAL.ecm("B"))
        records = cpml_uti.stamp_all(
            ["one", "two", "one/a.xml"], ledger="ledger.db", out="o", reply="r"
        )
        assert [codes(record) for record in records] == [[], ["unwritable"], []]
        assert tree(folder / "o") == {"a.xml": DEAL.ecm("A", UTI)}
        assert b"PENDING" in tree(folder / "r")["a.xml"]
        assert cpml_uti.stamp(DEAL.ecm("C"), ledger="ledger.db").running_number == "02"

    def test_an_output_never_replaces_another_input(self, folder):
        save("o/in/a.xml", DEAL.ecm("A"))
        save("o/in/in/a.xml", DEAL.ecm("B"))
        records = cpml_uti.stamp_all("o/in", ledger="ledger.db", out="o")
        assert [codes(record) for record in records] == [[], ["unwritable"]]
        assert tree(folder)["o/in/a.xml"] == DEAL.ecm("A")

    def test_an_output_folder_below_the_inputs_is_not_read(self):
        save("in/a.xml", DEAL.ecm("A"))
        for _ in range(2):
            assert len(list(cpml_uti.stamp_all("in", ledger="ledger.db", out="in/out"))) == 1

    def test_one_unwritable_output_does_not_stop_the_others(self, folder):
        long_name = "\u20ac" * 83 + ".xml"
        save("in/a.xml", DEAL.ecm("A"))
        save(f"in/{long_name}", DEAL.ecm("B"))
        os.makedirs("o/a.xml")
        records = cpml_uti.stamp_all("in", ledger="ledger.db", out="o", reply="r")
        assert [record.status for record in records] == ["failed", "issued"]
        assert list(tree(folder / "o")) == [long_name]
        assert b"FAILED" in tree(folder / "r")["a.xml"]

    def test_in_place_keeps_permissions_and_links_and_leaves_stamped_files_alone(self, folder):
        save("store/a.xml", DEAL.ecm("A"))
        os.chmod("store/a.xml", 0o640)
        save("in/b.xml", DEAL.ecm("B", DEAL.uti("02")))
        os.symlink("../store/a.xml", "in/a.xml")
        inode = os.stat("in/b.xml").st_ino
        assert cli("stamp", "in", *LEDGER, "--in-place").exit_code == 0
        assert tree(folder / "store") == {"a.xml": DEAL.ecm("A", UTI)}
        assert os.path.islink("in/a.xml")
        assert stat.S_IMODE(os.stat("in/a.xml").st_mode) == 0o640
        assert os.stat("in/b.xml").st_ino == inode

    def test_a_dry_run_changes_nothing(self, folder):
        save("in/a.xml", DEAL.ecm("A"))
        call = ("stamp", "in", *LEDGER, "--out", "o", "--reply", "r", "--done", "d", "--json")
        dry = cli(*call, "--dry-run")
        assert (sorted(os.listdir()), utis("ledger.db")) == (["in", "ledger.db"], {})
        assert UTI in cli("stamp", "in/a.xml", *LEDGER, "--dry-run").stdout.split()
        assert cpml_uti.stamp("in/a.xml", ledger="ledger.db", dry_run=True).xml is None
        assert json_lines(dry.stdout) == without_run(cli(*call).stdout)

    def test_replies(self, folder):
        documents = {
            "cnf": DEAL.ecm("A"),
            "bcn": DEAL.section("B", broker="OAKBR").encode(),
            "err": DEAL.err("C", sender=ALDER),
            "fx": (CONFORMANCE / "refused/fx-bare.xml").read_bytes(),
            "bad-cnf": Deal(buyer="X").ecm("D", version="x"),
            "bad-err": DEAL.err("E", "T9", action="C", sender=CEDAR),
            "junk": b"junk",
        }
        for name, document in documents.items():
            save(f"in/{name}.xml", document)
        cli("stamp", "in", *LEDGER, "--reply", "r")
        replies = {name[:-4]: etree.fromstring(data) for name, data in tree(folder / "r").items()}
        assert set(replies) == set(documents) - {"junk"}
        for name, holds in {
            "cnf": f"DocumentType = 'CNF' and State = 'PENDING' and EUReporting/UTI = '{UTI}'",
            "bcn": f"DocumentType = 'BCN' and BrokerState = 'PENDING' and .//UTI = '{UTI}'",
            "err": f"EuropeResult[Result = 'OK']/ReportingResult[TradeID = 'T1']/UTI = '{UTI}'",
            "fx": "string-length(CMSResult[Result = 'OK']/UTI) = 52",
            "bad-cnf": "State = 'FAILED' and contains(Reason/ReasonText, 'Version')"
            " and not(.//UTI)",
            "bad-err": "*/Result = 'ERROR' and .//ReasonCode = 'efet:IDNotFound' and not(.//UTI)",
        }.items():
            assert replies[name].xpath(f"{holds} and not(.//Repository)"), name
        assert cli("validate", "r").exit_code == 0

    @pytest.mark.parametrize("name", ["report.csv", "report.xlsx"])
    def test_a_report_keeps_text_as_text(self, name):
        save("in/a.xml", DEAL.ecm("=1+1"))
        save("in/b.xml", b"junk")
        assert cli("stamp", "in", *LEDGER, "--report", name).exit_code == 1
        if name.endswith("csv"):
            with open(name, encoding="utf-8-sig", newline="") as stream:
                header, *rows = csv.reader(stream)
            assert not rows[0][header.index("document_id")].startswith("=")
        else:
            sheet = openpyxl.load_workbook(name).active
            assert {cell.data_type for cell in sheet[2] if cell.value} == {"s"}
            header, *rows = sheet.values
        good, bad = (dict(zip(header, row, strict=True)) for row in rows)
        assert (good["uti"], good["price"]) == (UTI, "1200.0000")
        assert "not-xml" in bad["findings"]

    @pytest.mark.parametrize(
        ("arguments", "named"),
        [
            (("--out", "o", "--in-place"), "not both"),
            (("--out", "o", "--reply", "o/"), "one folder"),
            (("--out", ""), "empty"),
            (("--reply", "in"), "folder of inputs"),
            (("--done", "d"), "--out"),
            (("--out", "in", "--done", "d"), "take the outputs"),
            (("--out", "o", "--done", "in/a.xml/d"), "cannot be made"),
            (("-", "--in-place"), "standard input"),
            (("-", "-"), "once"),
            (("--prefix", "me"), "--prefix"),
            (("--fallback", "me"), "--fallback"),
            (("--trade-id-from", "("), "--trade-id-from"),
            (("--report", "r.pdf"), ".csv"),
            (("--report", "in/a.xml/r.csv"), "in/a.xml"),
            (("--parties", "none.csv"), "none.csv"),
            (("--mappings", "none.toml"), "none.toml"),
            (("--ledger", "in/a.xml"), "not a cpml-uti ledger"),
        ],
    )
    def test_a_wrong_call_does_nothing(self, folder, arguments, named):
        save("in/a.xml", DEAL.ecm("A"))
        result = cli("stamp", "in", *LEDGER, *arguments)
        assert (result.exit_code, result.stdout) == (2, "")
        assert named in result.stderr
        assert tree(folder) == {"in/a.xml": DEAL.ecm("A")}

    @pytest.mark.parametrize("option", [{"envelope": "x"}, {"if_unsure": "x"}, {"jobs": 0}])
    def test_the_library_checks_its_options_too(self, option):
        with pytest.raises(cpml_uti.SetupError):
            list(cpml_uti.stamp_all([], **option))


class TestDropFolders:
    CALL = ("stamp", "in", *LEDGER, "--out", "o", "--done", "in/done", "--failed", "failed")

    def test_each_input_is_sent_once_and_no_earlier_one_is_lost(self, folder):
        save("in/x/a.xml", DEAL.ecm("A"))
        save("in/b.xml", b"junk")
        assert cli(*self.CALL).exit_code == 1
        assert cli(*self.CALL).stderr == "No documents found.\n"
        save("in/x/a.xml", DEAL.ecm("A", version=2))
        save("in/b.xml", b"more junk")
        cli(*self.CALL)
        files = tree(folder)
        for name in ("failed/b.xml", "failed/b.2.xml"):
            assert (
                json.loads(files.pop(f"{name}.findings.json"))["findings"][0]["code"] == "not-xml"
            )
        assert files == {
            "in/done/x/a.xml": DEAL.ecm("A"),
            "in/done/x/a.2.xml": DEAL.ecm("A", version=2),
            "failed/b.xml": b"junk",
            "failed/b.2.xml": b"more junk",
            "o/x/a.xml": DEAL.ecm("A", UTI),
            "o/x/a.2.xml": DEAL.ecm("A", UTI, version=2),
        }

    def test_an_output_that_is_made_again_replaces_itself(self, folder):
        save("in/a.xml", DEAL.section("A").encode())
        assert cli("stamp", "in", *LEDGER, "--out", "o", "--reply", "r").exit_code == 0
        for earlier in (folder / "o" / "a.xml", folder / "r" / "a.xml"):
            earlier.write_text(earlier.read_text().replace("Timestamp>2", "Timestamp>1"))
        assert cli(*self.CALL, "--reply", "r").exit_code == 0
        assert os.listdir("o") == os.listdir("r") == ["a.xml"]

    def test_an_input_moves_to_another_file_system(self, folder, monkeypatch):
        def replace(source, target):
            if source == os.path.join("in", "a.xml"):
                raise OSError(errno.EXDEV, "Invalid cross-device link")
            os.rename(source, target)

        monkeypatch.setattr(os, "replace", replace)
        save("in/a.xml", DEAL.ecm("A"))
        assert cli(*self.CALL).exit_code == 0
        assert tree(folder / "in") == {"done/a.xml": DEAL.ecm("A")}

    def test_an_input_whose_output_failed_waits_for_the_next_run(self):
        save("in/a.xml", DEAL.ecm("A"))
        os.makedirs("o/a.xml")
        assert cli(*self.CALL).exit_code == 1
        os.rmdir("o/a.xml")
        assert cli(*self.CALL).stdout.split()[:2] == ["reused", UTI]

    def test_an_input_that_cannot_be_moved_is_reported(self):
        save("in/x/a.xml", DEAL.ecm("A"))
        save("in/done/x", b"")
        assert "cannot be moved" in cli(*self.CALL).stdout

    @pytest.mark.parametrize("options", [{"in_place": True}, {"out": "o", "done": "d"}])
    def test_an_amendment_that_arrives_in_mid_run_is_not_lost(self, folder, options, monkeypatch):
        save("in/a.xml", DEAL.ecm("A"))

        def overtaken(*arguments):
            save("in/a.xml", DEAL.ecm("A", version=2))
            return commit_claims(*arguments)

        monkeypatch.setattr("cpml_uti.operations.issue.issuer.commit_claims", overtaken)
        (record,) = cpml_uti.stamp_all("in", ledger="ledger.db", **options)
        assert codes(record) == ["unwritable"]
        assert tree(folder / "in") == {"a.xml": DEAL.ecm("A", version=2)}


def test_results_are_the_same_for_any_number_of_jobs(folder):
    for count in range(1100):
        document = Deal(price=1 + count % 300).ecm(f"D{count % 1000}", version=1 + count // 1000)
        save(f"in/{count:04}.xml", document if count % 97 else b"junk")
    results = []
    for jobs in (1, 3):
        run = cli(
            "stamp", "in", "--ledger", made(f"{jobs}.db"), "--out", "o", "--jobs", jobs, "--json"
        )
        results.append((without_run(run.stdout), tree(folder / "o")))
    assert results[0] == results[1]
    assert (
        len(results[0][1]) == 1100 - 12 - 2
    )  # the junk, and two later versions whose first is junk
