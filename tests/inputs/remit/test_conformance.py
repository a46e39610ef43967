import re
import shutil

import pytest

import cpml_uti
from tests.helpers.builders import cli
from tests.helpers.remit_records import CASES, OFFICIAL, PARTIES, assert_officially_valid
from tests.helpers.support import json_lines, made, needs_reference

EXPECTED = json_lines((CASES / "records.jsonl").read_text())
FILES = list(dict.fromkeys(case["file"] for case in EXPECTED))
OPTIONS = ("--parties", PARTIES, "--scheme", "acer", "--slot-id-from", "REF-(.+)", "--json")
ALLOWED = ("--allow", "uti-form")  # for the record with AGREED-2026-77
SLOT = re.compile(rb"<((?:ns0:)?(?:uniqueTransactionIdentifier|contractId))(?:/>|>[\w-]+</\1>)")


def run(folder, source, out):
    paths = (source / "reports", source / "cpml")
    ledger = made(folder / "l.db")
    result = cli("stamp", *paths, *OPTIONS, *ALLOWED, "--ledger", ledger, "--out", folder / out)
    assert result.exit_code == 0, result.output
    names = {name.partition("/")[2]: name for name in FILES}
    records = [
        {"file": names[re.split(r"[/\\]", one["source"])[-1]], "record": one.get("record")}
        | {key: one[key] for key in ("status", "uti", "key_data")}
        for one in json_lines(result.stdout)
    ]
    return sorted(records, key=lambda one: FILES.index(one["file"]))


@pytest.fixture(scope="module")
def stamped(tmp_path_factory):
    folder = tmp_path_factory.mktemp("remit")
    return folder, run(folder, CASES, "out")


def test_the_records_are_the_expected_ones(stamped):
    assert stamped[1] == EXPECTED


def test_a_second_run_and_a_run_over_the_outputs_issue_nothing(stamped):
    folder, _ = stamped
    for name in FILES:
        (folder / "in" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(folder / "out" / name.partition("/")[2], folder / "in" / name)
    for source, out in ((CASES, "again"), (folder / "in", "over")):
        records = run(folder, source, out)
        assert "issued" not in [one["status"] for one in records]
        assert [one["uti"] for one in records] == [one["uti"] for one in EXPECTED]
        for path in (folder / out).glob("table*"):
            assert path.read_bytes() == (folder / "out" / path.name).read_bytes()


@pytest.mark.parametrize("path", sorted((CASES / "reports").iterdir()), ids=lambda path: path.name)
def test_only_the_slots_change(stamped, path):
    before, after = path.read_bytes(), (stamped[0] / "out" / path.name).read_bytes()
    assert SLOT.sub(b"", after) == SLOT.sub(b"", before)
    for case in EXPECTED:
        assert (
            not (case["file"].endswith(path.name) and case["uti"]) or case["uti"].encode() in after
        )


@needs_reference
def test_what_is_written_is_valid_under_acers_schemas(stamped):
    paths = list((stamped[0] / "out").glob("table*"))
    assert len(paths) == 7
    for path in paths:
        assert_officially_valid(path.read_bytes())


@needs_reference
@pytest.mark.parametrize("options", [(), ("--schema", OFFICIAL, "--strict")])
def test_acers_examples_pass_byte_for_byte_with_no_ledger_or_party_list(tmp_path, options):
    examples = OFFICIAL / "examples"
    result = cli("stamp", examples, "--out", tmp_path / "out", "--json", *options)
    assert result.exit_code == 0
    assert {(one["status"], one["uti"]) for one in json_lines(result.stdout)} == {("skipped", None)}
    written = {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    assert written == {path.name: path.read_bytes() for path in examples.iterdir()}
    assert len(written) == 8
    for command in ("validate", "explain", "verify"):
        assert cli(command, examples, *options).exit_code == 0


def test_the_other_commands_agree(stamped):
    options = {"parties": PARTIES, "slot_id_from": "REF-(.+)"}
    paths = [CASES / name for name in FILES]
    explained = cpml_uti.explain_all(paths, scheme="acer", **options)
    assert [one.key_data for one in explained] == [one["key_data"] for one in EXPECTED]
    assert {one.status for one in cpml_uti.validate_all(paths, strict=True)} == {"valid"}
    by_status = {"issued": "match", "kept": "mismatch", "skipped": "skipped"}
    outputs = [stamped[0] / "out" / path.name for path in paths]
    verified = cpml_uti.verify_all(outputs, **options)
    assert [one.status for one in verified] == [by_status[one["status"]] for one in EXPECTED]
    verified = cpml_uti.verify_all(outputs, ledger=stamped[0] / "l.db", **options)
    expected = [("match" if one["uti"] else "skipped", []) for one in EXPECTED]
    assert [
        (one.status, [f for f in one.findings if f.severity != "note"]) for one in verified
    ] == expected
