"""Ledgers of both kinds, a clean environment, and no silent skips in CI."""

import gc
import os
import shutil
import tempfile
from importlib.util import find_spec
from itertools import count

import pytest

import cpml_uti
from tests.helpers.postgres_server import PostgresServer, find_binaries
from tests.helpers.support import made

_ABOUT_THE_STORES = {"test_stores", "test_postgres", "test_stored_ledgers", "test_firm"}
_ALLOWED_SKIP = "../shared"
_IN_MEMORY, _ROOM_NEEDED = "/dev/shm", 2 << 30
_tests = count(1)


def pytest_configure():
    """Scratch files go into memory, where a commit waits for no disk. CI keeps the real one."""
    is_free_to_choose = not os.environ.keys() & {"CI", "TMPDIR"} and os.access(_IN_MEMORY, os.W_OK)
    if is_free_to_choose and shutil.disk_usage(_IN_MEMORY).free > _ROOM_NEEDED:
        os.environ["TMPDIR"] = tempfile.tempdir = _IN_MEMORY
    gc.set_threshold(20_000)


def pytest_collection_finish():
    """Or each full collection would search all the tests and modules again, for a second."""
    gc.freeze()


@pytest.fixture(autouse=True, scope="session")
def _own_marks(tmp_path_factory):
    """For the fixtures that outlive a test."""
    with pytest.MonkeyPatch.context() as patch:
        for name in ("XDG_STATE_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA"):
            patch.setenv(name, str(tmp_path_factory.getbasetemp() / "state"))
        yield


@pytest.fixture(autouse=True)
def _own_environment(tmp_path_factory, tmp_path, monkeypatch):
    """No test reads the developer's settings or touches their default ledger or their marks.

    It asks for `tmp_path` so that the folder outlasts the test's other fixtures.
    """
    for name in list(os.environ):
        if name.startswith(("CPML_UTI_", "PG")):
            monkeypatch.delenv(name)
    data = str(tmp_path_factory.getbasetemp() / "data" / str(next(_tests)))  # made only on use
    for name in ("XDG_DATA_HOME", "XDG_STATE_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA"):
        monkeypatch.setenv(name, data)


@pytest.fixture(scope="session")
def _session_server():
    """Each pytest-xdist worker has its own, so a test may restart it."""
    binaries = find_binaries()
    if not binaries:
        pytest.skip("PostgreSQL's initdb is not on PATH nor in /usr/lib/postgresql")
    if not find_spec("psycopg"):
        pytest.skip("psycopg is not installed")
    server = PostgresServer(binaries)
    try:
        server.create()
        yield server
    finally:
        server.remove()


@pytest.fixture
def postgres_server(_session_server):
    """Running, even if the test before stopped it. It has stop(), start() and restart()."""
    _session_server.start()
    return _session_server


@pytest.fixture
def postgres_url(postgres_server):
    """Where no ledger is yet."""
    return postgres_server.new_url()


@pytest.fixture(params=["sqlite", "postgres"])
def new_location(request, tmp_path_factory):
    """Each call gives a place where no ledger is yet. The test runs once for each kind."""
    if request.param == "postgres":
        return request.getfixturevalue("postgres_server").new_url
    folder, numbers = tmp_path_factory.getbasetemp() / "ledgers" / str(next(_tests)), count(1)
    folder.mkdir(parents=True)
    return lambda: str(folder / f"ledger-{next(numbers)}.db")


@pytest.fixture
def ledger_location(new_location):
    """That of an empty ledger."""
    return made(new_location())


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than there are cores, since many tests wait for a browser or a database."""
    return None if "CI" in os.environ else (os.cpu_count() or 1) + 1


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test's repeats, on PostgreSQL or with further seeds, are for the full run."""
    for item in items:
        given = item.callspec.params if hasattr(item, "callspec") else {}
        is_on_postgres = given.get("new_location") == "postgres"
        if given.get("seed", 0) > 1 or (is_on_postgres and item.path.stem not in _ABOUT_THE_STORES):
            item.add_marker(pytest.mark.thorough)


def _fail_if_skipped_in_ci(report):
    if os.environ.get("CI") == "true" and report.skipped and not hasattr(report, "wasxfail"):
        reason = report.longrepr[2]
        if _ALLOWED_SKIP not in reason:
            report.outcome = "failed"
            report.longrepr = f"In CI a skip is a failure. {reason}"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return _fail_if_skipped_in_ci((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return _fail_if_skipped_in_ci((yield))


@pytest.fixture
def ledger(ledger_location):
    with cpml_uti.Ledger(ledger_location) as opened:
        yield opened
