"""What makes a ledger, and what must not."""

import os
import resource
import signal
import stat
import subprocess
import sys
from pathlib import Path

import pytest

import cpml_uti
from cpml_uti import Ledger, LedgerError
from cpml_uti.operations.admin.ledger import default_location
from cpml_uti.operations.admin.transfer import import_at
from cpml_uti.options.settings import Settings
from tests.helpers.builders import BIRCH, Deal, cli
from tests.helpers.firms import TERMS, table
from tests.helpers.ledger_tools import exported, fill, utis
from tests.helpers.postgres_server import execute
from tests.helpers.support import FIXTURES, made

EXPORT = (FIXTURES / "ledgers" / "format-1.jsonl").read_bytes()
HISTORY = f"uti,sender,trade_id\n{Deal().uti()},{BIRCH},T1\n".encode()
CONFLICT = HISTORY + f"{Deal(2).uti()},{BIRCH},T1\n".encode()
LARGE = "".join(f"{Deal(number).uti()},{BIRCH},T{number}\n" for number in range(1, 3000))
ROWS = table({"trade_id": "1"} | TERMS)
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs modes, limits and signals")


@pytest.fixture
def missing(new_location):
    """For a file, not even its folder is there."""
    location = new_location()
    return location if "://" in location else str(Path(location).parent / "new/deep/ledger.db")


def assert_nothing_at(location):
    if "://" in location:
        tables = "SELECT relname FROM pg_class WHERE relnamespace = current_schema()::regnamespace"
        assert execute(location, tables) == []
    else:
        assert os.listdir(Path(location).parents[2]) == []


def test_no_other_command_makes_one(missing, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.xml").write_bytes(Deal().ecm("A"))
    Path("t.csv").write_bytes(ROWS)
    generating = f"generate efet --table t.csv --sender {BIRCH}"
    for call in (
        *("stamp a.xml", "stamp a.xml --dry-run", generating, f"{generating} --dry-run"),
        *("serve --port 0", "verify a.xml", "todo", "share --out o", f"agree t.csv --from {BIRCH}"),
        *(f"ledger {one}" for one in ("list", "show A", "export", "check", "upgrade", "rebuild")),
    ):
        result = cli(*call.split(), "--ledger", missing)
        assert (result.exit_code, result.stdout) == (2, ""), call
        assert "There is no ledger at" in result.stderr
        assert "run `init`" in result.stderr
        assert "run `ledger import`" in result.stderr
    assert_nothing_at(missing)


def test_the_library_makes_one_only_if_asked(missing):
    for call in (
        lambda: Ledger(missing),
        lambda: cpml_uti.stamp(Deal().ecm("A"), ledger=missing),
        lambda: cpml_uti.stamp_all(Deal().ecm("A"), ledger=missing),
        lambda: list(cpml_uti.generate_table("efet", ROWS, ledger=missing, sender=BIRCH)),
    ):
        with pytest.raises(LedgerError, match=r"Ledger\(location, create=True\)"):
            call()
    assert_nothing_at(missing)
    Ledger(missing, create=True).close()
    assert cpml_uti.stamp(Deal().ecm("A"), ledger=missing).uti == Deal().uti()


def test_init_makes_the_one_that_the_settings_file_names(missing, tmp_path):
    (tmp_path / "cpml-uti.toml").write_text(f"ledger = '{missing}'")
    assert cli("init", tmp_path).exit_code == 0
    assert utis(missing) == {}


def test_an_empty_file_is_no_ledger(tmp_path):
    (tmp_path / "l.db").touch()
    with pytest.raises(LedgerError, match="There is no ledger"):
        Ledger(tmp_path / "l.db")
    assert (tmp_path / "l.db").read_bytes() == b""


def test_a_path_that_cannot_be_followed_is_not_called_missing(tmp_path):
    (tmp_path / "file").touch()
    for create in (False, True):
        with pytest.raises(LedgerError, match="cannot be used"):
            Ledger(tmp_path / "file" / "l.db", create=create)


@pytest.mark.parametrize(
    ("content", "trades"), [(EXPORT, 10), (HISTORY, 1)], ids=["export", "table"]
)
def test_an_import_that_succeeds_makes_one_and_its_dry_run_does_not(content, trades, missing):
    call = ("ledger", "import", "-", "--ledger", missing)
    assert f"would add {trades} trade" in cli(*call, "--dry-run", input=content).stderr
    assert_nothing_at(missing)
    assert "Created the new ledger" in cli(*call, input=content).stderr
    assert len(utis(missing)) == trades


@pytest.mark.parametrize("content", [EXPORT[:-30], CONFLICT, b""], ids=["cut", "conflict", "empty"])
def test_an_import_that_fails_leaves_nothing(content, missing):
    result = cli("ledger", "import", "-", "--ledger", missing, input=content)
    assert (result.exit_code, result.stderr) == (1, "Nothing was imported.\n")
    assert_nothing_at(missing)
    assert cli("ledger", "check", "--ledger", missing).exit_code == 2


@posix_only
@pytest.mark.parametrize("is_killed", [False, True])
def test_a_full_disk_or_a_kill_in_an_imports_commit_leaves_no_ledger(is_killed, tmp_path):
    """Past the limit, a write fails, or kills the process unless that ignores the signal."""
    (tmp_path / "t.csv").write_text(f"uti,sender,trade_id\n{LARGE}")
    handler = "SIG_DFL" if is_killed else "SIG_IGN"
    start = f"import signal; signal.signal(signal.SIGXFSZ, signal.{handler})"
    program = f"{start}; from cpml_uti.cli import main; main()"
    call = ("ledger", "import", tmp_path / "t.csv", "--ledger", tmp_path / "l.db")

    def limited():
        resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

    ended = subprocess.run([sys.executable, "-c", program, *call], preexec_fn=limited, check=False)
    assert ended.returncode == (-signal.SIGXFSZ if is_killed else 2)
    assert (tmp_path / "l.db").exists() == is_killed
    assert "There is no ledger" in cli("ledger", "check", *call[3:]).stderr
    assert cli(*call).exit_code == 0
    assert len(utis(tmp_path / "l.db")) == 2999


def test_an_import_joins_a_ledger_that_was_made_while_it_read_its_file(missing):
    class SlowPipe:
        pieces = iter([HISTORY, b""])

        def read(self, _size):
            fill(missing, Deal(2).ecm("A"))
            return next(self.pieces)

    report, ledger = import_at(missing, SlowPipe(), Settings())
    assert (report.trades, ledger.created) == (1, False)
    assert utis(missing) == {"A": Deal(2).uti(), "T1": Deal().uti()}


def test_the_default_ledger_is_made_on_use_and_never_moved_or_checked_unasked():
    assert cpml_uti.stamp(Deal().ecm("A", usage="Test"), dry_run=True).uti == Deal().uti()
    assert not os.path.exists(default_location())
    assert cpml_uti.stamp(Deal().ecm("A", usage="Test")).uti == Deal().uti()
    for call in (["export"], ["check"], ["import", "-"]):
        unasked = cli("ledger", *call, input=HISTORY)
        assert (unasked.exit_code, unasked.stdout) == (2, "")
        assert "Give --ledger" in unasked.stderr
    assert cli("ledger", "check", "--ledger", default_location()).exit_code == 0


@posix_only
def test_only_its_owner_can_read_a_new_file_and_a_shared_one_stays_shared(tmp_path):
    ours, copy = made(tmp_path / "ours.db"), tmp_path / "copy.db"
    assert cli("ledger", "import", "-", "--ledger", copy, input=exported(ours)).exit_code == 0
    cpml_uti.stamp(Deal().ecm("A", usage="Test"))
    assert cli("ledger", "export", tmp_path / "a.jsonl", "--ledger", ours).exit_code == 0
    assert cli("user", "add", "anna", "--role=read", "--users", tmp_path / "u.toml").exit_code == 0
    for path in (ours, copy, default_location(), tmp_path / "a.jsonl", tmp_path / "u.toml"):
        assert stat.S_IMODE(os.stat(path).st_mode) == 0o600
    shared = (ours, tmp_path / "a.jsonl", tmp_path / "u.toml")
    for path in shared:
        path.chmod(0o660)
    assert cli("user", "remove", "anna", "--users", tmp_path / "u.toml").exit_code == 0
    with Ledger(ours, create=True) as ledger:
        fill(ledger, Deal().ecm("A"))
        ledger.export_to(tmp_path / "a.jsonl")
    assert {stat.S_IMODE(path.stat().st_mode) for path in shared} == {0o660}
