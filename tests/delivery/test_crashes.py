"""Real processes that race, are killed, or lose their disk or their server."""

import os
import random
import shutil
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.helpers.builders import Deal
from tests.helpers.ledger_tools import fill, utis
from tests.helpers.stamping_process import CHUNK, Run
from tests.helpers.support import made

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")

KINDS, CLONES = 16, 20
# The clones of each kind are spread over all chunks, so a lost or repeated one shifts the rest.
DEALS = {f"CNF-{n:04}": Deal(1 + n % KINDS) for n in range(KINDS * CLONES)}
EXPECTED = {id: deal.uti(f"{1 + n // KINDS:02}") for n, (id, deal) in enumerate(DEALS.items())}
ORIGINALS = {f"{id}.xml": deal.ecm(id) for id, deal in DEALS.items()}
STAMPED = {f"{id}.xml": deal.ecm(id, EXPECTED[id]) for id, deal in DEALS.items()}


def inbox_at(folder, names=ORIGINALS):
    folder.mkdir()
    for name in names:
        (folder / name).write_bytes(ORIGINALS[name])
    return folder


def content(folder, pattern="*"):
    return {path.name: path.read_bytes() for path in folder.glob(pattern)}


def shown(run):
    return {record["document_id"]: record["uti"] for record in run.records if record["uti"]}


@pytest.fixture
def inbox(tmp_path):
    return inbox_at(tmp_path / "in")


@pytest.fixture
def start():
    runs = []

    def start(*arguments, **options):
        runs.append(Run(*arguments, **options))
        return runs[-1]

    yield start
    for run in runs:
        run.end()


@pytest.fixture
def to_out(inbox, tmp_path):
    out = tmp_path / "out"
    return lambda location: (inbox, "--ledger", made(location), "--out", out, "--jobs", 2)


def assert_finishes(run, location, folder):
    assert run.finish() == 0, run.messages
    assert shown(run).items() <= EXPECTED.items()
    assert content(folder) == STAMPED
    assert utis(location) == EXPECTED


def test_eight_processes_stamp_overlapping_clones(ledger_location, start, tmp_path):
    chance = random.Random(4)
    runs = []
    for number in range(8):
        folder = tmp_path / f"in-{number}"
        folder.mkdir()
        for place, name in enumerate(chance.sample(sorted(ORIGINALS), 200)):
            (folder / f"{place:03}.xml").write_bytes(ORIGINALS[name])
        runs.append(start(folder, "--ledger", ledger_location, "--jobs", 1 + number % 2))
    for run in runs:  # none can finish before all are under way
        run.read(1)
    with ThreadPoolExecutor(len(runs)) as threads:
        assert list(threads.map(Run.finish, runs)) == [0] * 8

    recorded = utis(ledger_location)
    for run in runs:
        assert len(run.records) == 200
        assert shown(run).items() <= recorded.items()
    for deal in set(DEALS.values()):
        given = sorted(uti for id, uti in recorded.items() if DEALS[id] == deal)
        assert given == [deal.uti(f"{number:02}") for number in range(1, len(given) + 1)]
    issuers = [[r["document_id"] for r in run.records if r["status"] == "issued"] for run in runs]
    assert sorted(id for ids in issuers for id in ids) == sorted(recorded)
    assert all(issuers)


def kill_after(run, chunks, chance):
    """At a random moment of the chunk that follows those."""
    run.read(CHUNK * (chunks - 1))
    before = time.monotonic()
    run.read(CHUNK)
    time.sleep(chance.random() * min(time.monotonic() - before, 0.05))
    run.process.kill()
    assert run.finish() == -signal.SIGKILL


@pytest.mark.parametrize(
    ("mode", "new_location"),
    [("--out", "sqlite"), ("--out", "postgres"), ("--in-place", "sqlite")],
    indirect=["new_location"],
)
def test_sigkill_and_the_same_command_again(mode, ledger_location, start, inbox, tmp_path):
    chance = random.Random(mode)
    folder = tmp_path / "out" if mode == "--out" else inbox
    command = (inbox, "--ledger", ledger_location, "--jobs", 2, mode, *[folder] * (mode == "--out"))
    for chunks in (2, 5, 8):
        run = start(*command)
        kill_after(run, chunks, chance)
        recorded = utis(ledger_location)
        assert len(recorded) < len(EXPECTED)
        assert shown(run).items() <= recorded.items() <= EXPECTED.items()
        assert content(inbox, "*.xml").keys() == ORIGINALS.keys()
        for name, found in content(folder, "*.xml").items():
            is_untouched = folder == inbox and found == ORIGINALS[name]
            assert is_untouched or (found == STAMPED[name] and Path(name).stem in recorded)
    assert_finishes(start(*command), ledger_location, folder)


def test_sigkill_in_a_drop_folder(ledger_location, start, inbox, tmp_path):
    chance = random.Random(5)
    out, done, failed = (tmp_path / name for name in ("out", "done", "failed"))
    (inbox / "CNF-0050-broken.xml").write_bytes(b"<broken")
    command = (inbox, "--ledger", ledger_location, "--out", out, "--done", done, "--failed", failed)
    for _ in range(2):
        kill_after(start(*command), 2, chance)
        waiting, sent = content(inbox).keys(), content(out, "*.xml").keys()
        assert content(done).keys() <= sent
        assert len(waiting & sent) <= 1
    assert_finishes(start(*command), ledger_location, out)
    assert (content(inbox), content(done)) == ({}, ORIGINALS)
    assert sorted(content(failed)) == ["CNF-0050-broken.xml", "CNF-0050-broken.xml.findings.json"]


class Disk:
    """A small file system that fills up or, without the right to mount one, a limit on files."""

    def __init__(self, folder, may_mount):
        folder.mkdir()
        self.folder = folder
        command = ["mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", folder]
        self.is_real = (
            may_mount
            and shutil.which("mount")
            and subprocess.run(command, capture_output=True).returncode == 0
        )

    def fill(self, leaving):
        """The options for a run that is to find it full."""
        if not self.is_real:
            return {"file_size": leaving}
        (self.folder / "ballast").write_bytes(bytes(shutil.disk_usage(self.folder).free - leaving))
        return {}

    def free(self):
        (self.folder / "ballast").unlink(missing_ok=True)


@pytest.fixture
def disk(request, tmp_path):
    disk = Disk(tmp_path / "disk", request.param == "tmpfs")
    yield disk
    if disk.is_real:
        subprocess.run(["umount", "--lazy", disk.folder], check=True)


@pytest.mark.parametrize(
    ("mode", "disk"),
    [("--out", "tmpfs"), ("--in-place", "tmpfs"), ("--out", "limit")],
    indirect=["disk"],
)
def test_a_full_disk_under_the_outputs(mode, disk, start, tmp_path):
    ledger_location = made(tmp_path / "ledger.db")
    inbox = inbox_at(disk.folder / "in")
    folder = disk.folder / "out" if mode == "--out" else inbox
    command = (inbox, "--ledger", ledger_location, mode, *[folder] * (mode == "--out"))
    if not disk.is_real:  # the limit would hit the ledger's file first
        fill(ledger_location, inbox)
    # Room for some outputs, for none beside its original, or for half of one.
    room = 500 if not disk.is_real else 400_000 if mode == "--out" else 0
    run = start(*command, **disk.fill(room))
    assert run.finish() == 1
    failures = [record for record in run.records if record["status"] == "failed"]
    assert {record["findings"][-1]["code"] for record in failures} == {"unwritable"}
    assert content(inbox) == ORIGINALS
    if mode == "--out":
        assert content(folder) == {f"{id}.xml": STAMPED[f"{id}.xml"] for id in shown(run)}
    disk.free()
    assert_finishes(start(*command), ledger_location, folder)


@pytest.mark.parametrize("disk", ["tmpfs", "limit"], indirect=True)
def test_a_full_disk_under_the_sqlite_ledger(disk, start, to_out, tmp_path):
    location = str(disk.folder / "ledger.db")
    run = start(*to_out(location), **disk.fill(250_000))
    assert run.finish() == 2
    assert "free space" in run.messages
    disk.free()
    assert 0 < len(run.records) < len(EXPECTED)
    assert shown(run) == utis(location)
    assert len(content(tmp_path / "out")) == len(run.records)
    assert_finishes(start(*to_out(location)), location, tmp_path / "out")
    assert list(content(disk.folder)) == ["ledger.db"]


@pytest.mark.parametrize("crash", [False, True])
def test_a_restart_in_mid_batch(crash, postgres_server, postgres_url, start, to_out, tmp_path):
    run = start(*to_out(postgres_url))
    run.read(2 * CHUNK)
    # Held still, or the test would depend on how soon the server is back.
    run.process.send_signal(signal.SIGSTOP)
    postgres_server.restart(crash=crash)
    run.process.send_signal(signal.SIGCONT)
    assert_finishes(run, postgres_url, tmp_path / "out")
    assert [record["status"] for record in run.records] == ["issued"] * len(EXPECTED)


def test_a_server_that_stays_down(postgres_server, postgres_url, start, to_out, tmp_path):
    run = start(*to_out(postgres_url))
    run.read(2 * CHUNK)
    postgres_server.stop(crash=True)
    assert run.finish() == 2
    assert "run the same command again" in run.messages
    postgres_server.start()
    assert shown(run).items() <= utis(postgres_url).items()
    assert_finishes(start(*to_out(postgres_url)), postgres_url, tmp_path / "out")


def ctrl_c(run):
    os.killpg(run.process.pid, signal.SIGINT)


def kill_a_worker(run):
    os.kill(run.workers()[0], signal.SIGKILL)


def close_the_pipe(run):
    run.process.stdout.close()
    run.process.stdout = None


def kill(run):
    run.process.kill()


@pytest.mark.parametrize(
    ("mishap", "start_method", "new_location", "status", "message"),
    [
        (ctrl_c, "fork", "postgres", 130, "Interrupted"),
        (kill_a_worker, "fork", "sqlite", 2, "A worker process died"),
        (close_the_pipe, "fork", "sqlite", 141, ""),
        (ctrl_c, "spawn", "sqlite", 130, "Interrupted"),
        (kill, "spawn", "postgres", -signal.SIGKILL, ""),
    ],
    indirect=["new_location"],
)
def test_a_run_ends_cleanly(
    mishap, start_method, status, message, ledger_location, start, to_out, tmp_path
):
    run = start(*to_out(ledger_location), start_method=start_method)
    run.read(1)
    mishap(run)
    assert run.finish() == status
    assert message in run.messages if message else not run.messages, run.messages
    if mishap is not kill:
        assert content(tmp_path / "out").items() < STAMPED.items()
    again = start(*to_out(ledger_location), start_method=start_method)
    assert_finishes(again, ledger_location, tmp_path / "out")
