"""What may happen to a SQLite file, or to its disk, while a ledger is open."""

import os
import resource
import shutil
from contextlib import contextmanager

import pytest

from cpml_uti import Ledger, LedgerError
from tests.helpers.builders import Deal, cli
from tests.helpers.ledger_tools import exported, fill, stamped, utis
from tests.helpers.serving import serving
from tests.helpers.support import FIXTURES


@pytest.fixture
def path(tmp_path):
    fill(tmp_path / "ledger.db", Deal(1).ecm("FIRST"))
    return tmp_path / "ledger.db"


@contextmanager
def no_file_larger_than(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_a_backup_is_copied_over_the_file_of_an_idle_service(path, tmp_path):
    backup = shutil.copy2(path, tmp_path / "backup.db")
    with serving(f"--ledger={path}") as server:
        assert server.stamp(Deal(2).ecm("LOST")).is_success
        shutil.copy2(backup, path)
        # One commit, so the file's counter of changes is again what the service remembers.
        fill(path, Deal().ecm("A", Deal().uti("01")), record_only=True)
        assert server.stamp(Deal().ecm("B")).status_code == 503
        assert "has gone back in time" in server.log()
        assert cli("ledger", "resume", "--reason", "restored", "--ledger", path).exit_code == 0
        assert server.stamp(Deal().ecm("B")).json()["uti"] == Deal().uti("02")
    assert utis(path) == {
        "FIRST": Deal(1).uti(),
        "LOST": Deal(2).uti(),
        "A": Deal().uti("01"),
        "B": Deal().uti("02"),
    }


def test_a_backup_of_format_1_is_copied_over_it(path):
    with Ledger(path) as ledger:
        shutil.copyfile(FIXTURES / "ledgers" / "format-1.db", path)
        assert ledger.show("FIRST") == []
        with pytest.raises(LedgerError, match="gone back in time"):
            fill(ledger, Deal().ecm("NEW"))
        assert ledger.resume(reason="restored").trades == 1
        assert stamped(ledger, Deal().ecm("NEW"))[0].uti == Deal().uti("03")


def test_another_writer_is_no_cause_for_a_warning(path, caplog):
    with Ledger(path) as ledger:
        for number, writer in enumerate((ledger, path, ledger), 1):
            assert stamped(writer, Deal().ecm(f"D{number}"))[0].uti == Deal().uti(f"0{number}")
    assert caplog.messages == []


@pytest.mark.parametrize(
    ("mishap", "message"),
    [
        (os.unlink, "was deleted or moved"),
        (lambda path: os.replace(shutil.copy(path, f"{path}.new"), path), "was replaced"),
        (lambda path: path.write_bytes(b""), "was emptied"),
        (lambda path: path.write_bytes(b"uti,sender\n" * 500), "is not a cpml-uti ledger"),
    ],
)
def test_a_file_that_is_no_longer_the_ledger(mishap, message, path):
    with Ledger(path) as ledger:
        mishap(path)
        left = path.exists() and path.read_bytes()
        calls = (
            ledger._store.probe,
            lambda: ledger.show("A"),
            lambda: fill(ledger, Deal().ecm("A")),
        )
        for call in calls:
            with pytest.raises(LedgerError, match=message):
                call()
    assert (path.exists() and path.read_bytes()) == left


def test_a_file_that_is_moved_back_serves_again(path):
    with Ledger(path) as ledger:
        away = path.rename(f"{path}.away")
        with pytest.raises(LedgerError, match="was deleted or moved"):
            ledger._store.probe()
        away.rename(path)
        assert stamped(ledger, Deal(1).ecm("A"))[0].uti == Deal(1).uti("02")


@pytest.mark.parametrize("name", ["50% ?#&.db", "Bücher.db"])
def test_an_odd_name_is_found_again(name, tmp_path):
    with Ledger(tmp_path / name, create=True) as ledger:
        fill(tmp_path / name, Deal().ecm("A"))
        assert stamped(ledger, Deal().ecm("B"))[0].uti == Deal().uti("02")


def test_each_connection_asks_for_a_full_sync(path):
    with Ledger(path) as ledger:
        fill(path, Deal().ecm("A"))
        found = [
            ledger._store.select(f"PRAGMA {name}", []) for name in ("fullfsync", "synchronous")
        ]
    assert found == [[(1,)], [(3,)]]


def test_a_probe_finds_a_full_disk(path):
    before = path.read_bytes()
    with Ledger(path) as ledger:
        with no_file_larger_than(0), pytest.raises(LedgerError, match="free space"):
            ledger._store.probe()
        ledger._store.probe()
    assert path.read_bytes() == before


def test_a_probe_fails_for_as_long_as_the_file_cannot_grow(path):
    before = exported(path)
    with Ledger(path) as ledger:
        with no_file_larger_than(path.stat().st_size):
            many = [Deal(price).ecm(f"D{price}") for price in range(2, 30)]
            for call in (lambda: fill(ledger, *many), ledger._store.probe, ledger._store.probe):
                with pytest.raises(LedgerError, match="free space"):
                    call()
        ledger._store.probe()
    assert exported(path) == before
