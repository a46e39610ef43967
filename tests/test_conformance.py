"""The conformance cases, through the command."""

from pathlib import Path

import pytest
from lxml import etree

from tests.helpers.builders import cancellation, cli
from tests.helpers.support import (
    CASES,
    CONFORMANCE,
    PARTIES,
    REFERENCE,
    TRADES,
    json_lines,
    made,
    needs_reference,
)

REFUSED = json_lines((CONFORMANCE / "refused.jsonl").read_text())


@pytest.fixture
def stamp(tmp_path):
    def run(source, out, *more, exit_code=0):
        options = ("--parties", PARTIES, "--ledger", made(tmp_path / "ledger.db"), "--json")
        result = cli("stamp", source, "--out", tmp_path / out, *options, *more)
        assert result.exit_code == exit_code, result.output
        return {Path(record["source"]).name: record for record in json_lines(result.stdout)}

    return run


def test_every_trade_gets_its_uti_once_and_for_all(stamp, tmp_path):
    for source, out, status in (
        (TRADES, "first", "issued"),
        (TRADES, "second", "reused"),
        (tmp_path / "first", "third", "kept"),
    ):
        records = stamp(source, out)
        assert list(records) == sorted(CASES)
        assert len(records) == 49
        for name, case in CASES.items():
            record = records[name]
            assert (record["status"], record["uti"]) == (status, case["uti"])
            assert list(record["key"].items()) == list(case["key"].items())
            found = [f["code"] for f in record["findings"] if f["severity"] != "note"]
            assert found == case["warnings"]
            assert etree.parse(record["output"]).xpath("//UTI/text()") == [case["uti"]]
    for name in CASES:
        assert (tmp_path / "third" / name).read_bytes() == (tmp_path / "first" / name).read_bytes()


@pytest.mark.parametrize("case", REFUSED, ids=lambda case: case["file"])
def test_refused(stamp, tmp_path, case):
    (record,) = stamp(CONFORMANCE / "refused" / case["file"], "out", exit_code=1).values()
    errors = [finding for finding in record["findings"] if finding["severity"] == "error"]
    assert (record["status"], record["uti"]) == ("failed", None)
    assert {finding["code"] for finding in errors} == {case["code"]}
    assert case["mentions"] in errors[0]["message"]
    assert not (tmp_path / "out").exists()


def test_answers_get_their_trades_utis(stamp):
    stamp(TRADES, "out")
    records = stamp(CONFORMANCE / "answers", "answers")
    assert len(records) == 3
    for name, record in records.items():
        expected = CASES[name.split("box-result-")[1]]["uti"]
        assert (record["status"], record["uti"]) == ("reused", expected)
        assert etree.parse(record["output"]).xpath("//UTI/text()") == [expected]


@needs_reference
def test_what_is_written_is_valid_under_the_official_schemas(stamp, tmp_path):
    official = {
        ("5.3", "CpmlDocument"): "cpml-5.3/ERR-CpmlDocument-V3R0.xsd",
        ("5.3", "ERRBoxResult"): "cpml-5.3/ERR-BoxResult-V3R0.xsd",
        ("6.4", "CpmlDocument"): "cpml-6.4.3/CPML-CpmlDocument.xsd",
        ("6.4", "ERRBoxResult"): "cpml-6.4.3/ERR-BRS.xsd",
    }
    schemas = {key: etree.XMLSchema(file=str(REFERENCE / file)) for key, file in official.items()}
    stamp(TRADES, "out", "--reply", tmp_path / "replies")
    stamp(CONFORMANCE / "answers", "out")
    stamp(CONFORMANCE / "refused", "out", "--reply", tmp_path / "replies", exit_code=1)
    checked = {"CpmlDocument": 0, "ERRBoxResult": 0}
    for path in tmp_path.rglob("*.xml"):
        root = etree.parse(path).getroot()
        if root.tag in checked:
            checked[root.tag] += 1
            own_version = ["6.4" if "6.4" in path.name else "5.3"]
            for version in own_version if root.tag == "CpmlDocument" else ["5.3", "6.4"]:
                schemas[version, root.tag].assertValid(root)
    withdrawal = etree.XMLSchema(file=str(REFERENCE / "cpml-5.3/EFET-CAN-V4R2.xsd"))
    withdrawal.assertValid(etree.fromstring(cancellation("X", of="A")))
    reports = sum(b"<CpmlDocument" in (TRADES / name).read_bytes() for name in CASES)
    assert checked == {"CpmlDocument": reports, "ERRBoxResult": reports + 4}
