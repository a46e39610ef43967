"""A report counts as sent only once its output is written or returned."""

import subprocess
import sys

import pytest

import cpml_uti
from cpml_uti.delivery import chunks
from cpml_uti.operations.issue.stamp_all import stamp_batch
from cpml_uti.options.settings import Settings
from tests.helpers import remit_records as remit
from tests.helpers.builders import CEDAR, Deal, codes
from tests.helpers.ledger_tools import faults, fill, happenings

DEAL, OLD, NEW = Deal(), Deal().uti(), CEDAR + "RIGHT1"


@pytest.fixture
def inbox(tmp_path):
    (tmp_path / "in").mkdir()
    return tmp_path / "in"


def stamp_folder(ledger, inbox, blocked=(), **options):
    """A folder stands where each blocked output would go."""
    out = inbox.with_name("out")
    for name in blocked:
        (out / name).mkdir(parents=True)
    options |= {"ledger": ledger, "parties": remit.PARTIES, "out": out}
    records = list(cpml_uti.stamp_all(inbox, **options))
    for name in blocked:
        (out / name).rmdir()
    return records


def to_correct(ledger):
    return [
        (item.former_uti, item.overdue) for item in cpml_uti.todo(ledger=ledger, kind="correct")
    ]


@pytest.mark.parametrize("blocked", [("1.xml", "2.xml"), ("1.xml",), ("2.xml",)])
def test_a_correction_stays_to_do_until_both_reports_are_written(ledger, inbox, blocked):
    fill(ledger, DEAL.err("R"))
    ledger.set("T1", NEW, reason="a test")
    (inbox / "1.xml").write_bytes(DEAL.err("E", action="E"))
    (inbox / "2.xml").write_bytes(DEAL.err("N"))
    records = stamp_folder(ledger, inbox, blocked)
    assert sum("unwritable" in codes(one) for one in records) == len(blocked)
    assert to_correct(ledger) == [(OLD, True)]
    assert [one.uti for one in stamp_folder(ledger, inbox)] == [OLD, NEW]
    assert (to_correct(ledger), ledger.show("T1")[0].reported_under) == ([], (NEW,))
    assert faults(ledger) == []


def test_a_drop_folder_that_cannot_deliver(ledger, inbox, tmp_path):
    (inbox / "a").mkdir()
    (inbox / "a" / "r.xml").write_bytes(DEAL.err("R"))
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "a").touch()
    with pytest.raises(cpml_uti.SetupError, match="did not take the files"):
        stamp_folder(ledger, inbox, done=tmp_path / "done")
    assert [(one.uti, one.reported_under) for one in ledger.trades()] == [(OLD, ())]
    (tmp_path / "out" / "a").unlink()
    assert stamp_folder(ledger, inbox, done=tmp_path / "done")[0].uti == OLD
    assert ledger.show("T1")[0].reported_under == (OLD,)


def test_no_record_of_a_remit_file_counts(ledger, inbox):
    reports = [remit.Report(price=price) for price in ("50", "51")]
    (inbox / "r.xml").write_bytes(remit.table1(*reports))
    stamp_folder(ledger, inbox, ["r.xml"])
    assert [one.reported_under for one in ledger.trades()] == [(), ()]
    assert [one.uti for one in stamp_folder(ledger, inbox)] == [one.uti() for one in reports]
    assert [one.reported_under for one in ledger.trades()] == [(one.uti(),) for one in reports]


def test_a_report_that_went_out_before_still_counts(ledger, inbox):
    fill(ledger, DEAL.err("R"))
    (inbox / "r.xml").write_bytes(DEAL.err("R"))
    stamp_folder(ledger, inbox, ["r.xml"])
    assert (happenings(ledger, "T1"), ledger.show("T1")[0].reported_under) == (["issued"], (OLD,))


def test_a_run_that_stops_early_has_reported_only_what_it_wrote(ledger, inbox, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_INPUTS", 100)
    for number in range(1, 301):
        (inbox / f"{number}.xml").write_bytes(Deal(number).err(f"R{number}", f"T{number}"))
    out = inbox.with_name("out")
    with stamp_batch(inbox, Settings(ledger=ledger, out=out)) as batch:
        next(batch)
    trades, written = list(ledger.trades()), {f"T{path.stem}" for path in out.iterdir()}
    assert len(trades) > len(written)  # the next chunk was decided meanwhile
    assert {one.trade_id for one in trades if one.reported_under} == written


@pytest.mark.skipif(sys.platform != "linux", reason="it needs /dev/full")
def test_a_report_that_cannot_be_printed(ledger, ledger_location, inbox):
    (inbox / "r.xml").write_bytes(DEAL.err("R"))
    command = [sys.executable, "-m", "cpml_uti", "stamp", inbox / "r.xml"]
    with open("/dev/full", "wb") as full:
        command += ["--ledger", ledger_location]
        ended = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (ended.returncode, f"issued    {OLD}" in ended.stderr) == (2, True)
    assert happenings(ledger, "T1") == ["issued", "unsent"]
