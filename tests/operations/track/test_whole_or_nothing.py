"""Whatever stops a run or spoils a file, the ledger is as it was or has all of it."""

import os
import signal
import struct
import subprocess
import sys
from pathlib import Path

import pytest

import cpml_uti
from cpml_uti.inputs.receipts import spool
from tests.helpers.receipts import pairing, reconciliation, state_report, trade, zipped
from tests.helpers.support import made
from tests.operations.track.conftest import history, issue_swaps, statuses

# The command, which kills itself after the nth call of a function. Its pages are short.
KILLED = """
import os, pkgutil, signal, sys
from cpml_uti.cli import main
from cpml_uti.inputs.receipts import spool

_, owner, name, nth, *arguments = sys.argv
owner, calls, spool.PAGE = pkgutil.resolve_name(owner), [], 4
real = getattr(owner, name)

def killing(*given, **keywords):
    result = real(*given, **keywords)
    calls.append(name)
    if len(calls) == int(nth):
        os.kill(os.getpid(), signal.SIGKILL)
    return result

setattr(owner, name, killing)
main(arguments)
"""


@pytest.mark.parametrize(
    ("new_location", "owner", "function", "nth", "is_committed"),
    [
        ("sqlite", "cpml_uti.inputs.receipts.spool:Spool", "_written", 2, False),
        *(
            (store, *moment)
            for store in ("sqlite", "postgres")  # which matters only within the commit
            for moment in (
                ("cpml_uti.ledger.commit:Draft", "append_to", 2, False),
                ("cpml_uti.ledger.commit:Draft", "append_to", 6, False),  # in the second file
                ("cpml_uti.ledger.stores.base:Store", "exclusively", 1, True),
            )
        ),
        ("sqlite", "os", "rename", 1, True),
        ("sqlite", "cpml_uti.delivery.journal:Journal", "commit", 1, True),
    ],
    indirect=["new_location"],
)
def test_sigkill(new_location, tmp_path, monkeypatch, owner, function, nth, is_committed):
    monkeypatch.setattr(spool, "PAGE", 4)  # a page's first event holds the run's settings
    ledger, undisturbed = made(new_location()), made(new_location())
    utis = issue_swaps(ledger, 12)
    issue_swaps(undisturbed, 12)
    files = {
        "1.xml": state_report(*map(trade, utis), day="2026-03-04"),
        "2.zip": zipped({"a.xml": reconciliation(pairing("PARD", *utis))}),
    }
    (inbox := tmp_path / "inbox").mkdir()
    for name, content in files.items():
        (inbox / name).write_bytes(content)
    before = history(ledger)
    cpml_uti.track(inbox, ledger=undisturbed)
    complete = history(undisturbed)
    assert len(complete) >= len(before) + 24

    call = ["track", inbox, "--ledger", ledger, "--done", tmp_path / "done"]
    run = subprocess.run(
        [sys.executable, "-c", KILLED, owner, function, str(nth), *call], capture_output=True
    )
    assert run.returncode == -signal.SIGKILL, run.stderr
    assert history(ledger) == (complete if is_committed else before)

    assert all(one.ok for one in cpml_uti.track(inbox, ledger=ledger, done=tmp_path / "done"))
    assert (history(ledger), os.listdir(inbox)) == (complete, [])
    assert {path.name: path.read_bytes() for path in (tmp_path / "done").iterdir()} == files


def test_a_long_file_or_a_zip_that_is_cut_off_records_nothing(utis):
    before, file = history("l.db"), state_report(*map(trade, utis * 500))
    packed = zipped({"a.xml": state_report(trade(utis[0])), "b.xml": file})
    spoilt = packed[:-300] + bytes(20) + packed[-280:]
    cases = [(file[: len(file) // 2], "not-xml"), (file[:-3], "not-xml"), (spoilt, "unreadable")]
    cases += [(packed[:end], "unreadable") for end in range(4, len(packed), 199)]
    for content, code in cases:
        assert statuses(cpml_uti.track(content, ledger="l.db")) == [("failed", code)]
    assert history("l.db") == before


def stating(size, packed):
    """The zip file, with that as the size of each member."""
    parts = packed.split(b"PK\x01\x02")
    return b"PK\x01\x02".join(
        [parts[0], *(p[:20] + struct.pack("<I", size) + p[24:] for p in parts[1:])]
    )


def test_an_oversized_file_or_zip_records_nothing(utis):
    before, file = history("l.db"), state_report(trade(utis[0]))
    Path("huge.xml").write_bytes(file)
    os.truncate("huge.xml", (4 << 30) + 1)  # it takes no room
    table = f"uti,status\n{utis[0]},accepted\n".encode()
    two = zipped({"a.xml": file, "b.xml": file})
    many = zipped({f"{number}.xml": b"" for number in range(10_001)})
    for source in ("huge.xml", table, zipped({"a.csv": table}), stating(3 << 30, two), many):
        records = cpml_uti.track(source, ledger="l.db", max_size=50)
        assert statuses(records) == [("failed", "too-large")]
    assert statuses(cpml_uti.track(stating(100, two), ledger="l.db")) == [("failed", "unreadable")]
    assert history("l.db") == before
