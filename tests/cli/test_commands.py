"""What all commands share: options, the terminal, and never a traceback or a lost input."""

import os
import shutil
import subprocess
import sys
from contextlib import suppress

import pytest

import cpml_uti
from tests.helpers.builders import Deal, cli, codes
from tests.helpers.support import FIXTURES, PARTIES, TRADES

TRADE = TRADES / "for-power-base.xml"
SHARED = (
    *("--parties", PARTIES, "--ledger", "l.db", "--prefix", "seller", "--jobs", 1),
    *("--mappings", FIXTURES / "variable-volume.toml", "--lenient", "--json"),
)
CLI = "import sys; from cpml_uti.cli import main, output; output._REDRAW_SECONDS = -1; main()"


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copyfile(TRADE, "copy.xml")


@pytest.mark.parametrize(
    ("call", "unused"),
    [
        (("validate", TRADE), "--ledger"),
        (("explain", TRADE), "--ledger"),
        (("reconcile", TRADE, "copy.xml"), "--prefix"),
        (("decode", Deal().uti()), "--jobs"),
        (("ledger", "check"), "--lenient"),
    ],
)
def test_every_command_takes_the_shared_options_and_says_which_it_ignores(call, unused):
    cpml_uti.Ledger("l.db", create=True).close()
    result = cli(*call, *SHARED)
    assert result.exit_code == 0
    assert f"has no use for {unused}." in result.stderr
    assert "--json" not in result.stderr


@pytest.mark.parametrize(
    "call",
    [
        ("stamp", TRADE, "--report"),
        ("reconcile", TRADE, "copy.xml", "--report"),
        ("generate", "efet", "--table", FIXTURES / "tables" / "efet.csv", "--out"),
    ],
)
def test_no_output_replaces_the_party_list(call, tmp_path):
    shutil.copyfile(PARTIES, "p.csv")
    result = cli(*call, "./p.csv", "--parties", "p.csv")
    assert (result.exit_code, "is the party list" in result.stderr) == (2, True)
    assert (tmp_path / "p.csv").read_bytes() == PARTIES.read_bytes()


def test_a_fault_of_its_own_shows_its_place_and_no_data(monkeypatch):
    def broken(*_, **__):
        raise KeyError("a secret")

    monkeypatch.setattr("cpml_uti.cli.validate.validate_all", broken)
    result = cli("validate", TRADE)
    assert result.exit_code == 2
    assert "KeyError in broken:" in result.stderr
    assert "secret" not in result.output


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_standard_output_on_a_full_disk():
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "cpml_uti", "validate", TRADE]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert done.stderr.startswith("Error: An output cannot be written: no space left")


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_with_an_estimate():
    screen, terminal = os.openpty()
    command = [sys.executable, "-c", CLI, "validate", TRADE, TRADE, TRADE]
    with subprocess.Popen(command, stdout=terminal, stderr=terminal):
        os.close(terminal)
        shown = b""
        with suppress(OSError), open(screen, "rb", buffering=0) as stream:
            while part := stream.read(4096):
                shown += part
    assert b"2 of 3 documents, about 0:0" in shown
    lines = [line.rpartition(b"\r")[2] for line in shown.split(b"\r\n")]
    assert lines == [b"valid     " + bytes(TRADE)] * 3 + [b"3 documents: 3 valid.", b""]


def test_a_filter_that_leaves_nothing_to_reconcile_says_so():
    result = cli("reconcile", TRADE, "copy.xml", "--date", "2001-01-01")
    assert (result.exit_code, "error nothing-compared" in result.stdout) == (1, True)


def test_verify_and_explain_point_out_the_uti_in_the_document():
    clone = Deal().ecm("A", Deal().uti("02"))
    record = cpml_uti.verify(clone, Deal().uti("01"))
    assert (record.status, codes(record)) == ("hash-only", ["other-uti"])
    assert codes(cpml_uti.explain(clone)) == ["other-uti"]
    assert codes(cpml_uti.verify(clone, Deal().uti("02"))) == []
    assert codes(cpml_uti.explain(Deal().ecm("A", Deal().uti()))) == []
