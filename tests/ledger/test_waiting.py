"""Every wait for a ledger ends, says why it lasts, and can be called off."""

import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from importlib import import_module

import pytest

from cpml_uti import Ledger, LedgerError
from cpml_uti.ledger.stores import waiting
from cpml_uti.ledger.stores.waiting import ThreadLock, Waits
from cpml_uti.operations.admin.ledger import interrupt
from tests.helpers.builders import Deal
from tests.helpers.ledger_tools import fill, stamped, utis
from tests.helpers.postgres_server import execute


@pytest.fixture
def impatient(monkeypatch):
    import_module("cpml_uti.ledger.stores.postgres")  # it keeps the patience that it first sees
    monkeypatch.setattr(waiting, "_QUIET_SECONDS", 0.05)
    monkeypatch.setattr(waiting, "PATIENCE_SECONDS", 0.3)


def server_process(ledger):
    return ledger._store.select("SELECT pg_backend_pid()", [])[0][0]


@contextmanager
def paused(process):
    os.kill(process, signal.SIGSTOP)
    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(waiting, "ANSWER_SECONDS", 0.3)
            yield
    finally:
        os.kill(process, signal.SIGCONT)


def test_a_server_that_is_paused_before_the_connection(
    postgres_server, postgres_url, impatient, caplog
):
    with paused(postgres_server.pid), pytest.raises(LedgerError, match=r"not answer.*Gave up"):
        Ledger(postgres_url + "&connect_timeout=0")
    (said,) = caplog.messages
    assert "does not answer" in said
    assert said.endswith("Waiting for up to 0.3 seconds.")


@pytest.mark.parametrize("call", ["show", "stamp", "probe"])
def test_a_server_that_is_paused_in_a_statement(call, postgres_url, impatient, caplog):
    with Ledger(postgres_url, create=True) as ledger:
        calls = {
            "show": lambda: ledger.show("A"),
            "stamp": lambda: stamped(ledger, Deal().ecm("A")),
            "probe": ledger._store.probe,
        }
        with paused(server_process(ledger)), pytest.raises(LedgerError, match="does not answer"):
            calls[call]()
        assert "Waiting for up to" in caplog.text
        assert stamped(ledger, Deal().ecm("B"))[0].uti == Deal().uti("01")


def test_a_commit_that_was_given_up_is_finished_by_a_second_run(postgres_url, monkeypatch):
    def stalling(statements, *more, **options):
        if not statements.endswith("COMMIT"):
            return run(statements, *more, **options)
        with paused(process):
            return run(statements, *more, **options)

    with Ledger(postgres_url, create=True) as ledger:
        process, run = server_process(ledger), ledger._store._link.run
        monkeypatch.setattr(ledger._store._link, "run", stalling)
        with pytest.raises(LedgerError, match="same UTIs"):
            stamped(ledger, Deal().ecm("A"))
    fill(postgres_url, Deal().ecm("A"), Deal().ecm("B"))
    assert utis(postgres_url) == {"A": Deal().uti("01"), "B": Deal().uti("02")}


def test_a_ledger_that_another_holds(ledger_location, impatient, caplog):
    why = "held by another writer" if "://" in ledger_location else "locked by another program"

    def work():
        with pytest.raises(LedgerError, match=f"{why}.*when that has ended"):
            fill(ledger_location, Deal().ecm("A"))

    with Ledger(ledger_location) as holder:
        holder._store.exclusively(work)
    assert any(why in said and "Waiting" in said for said in caplog.messages)


def test_a_short_wait_says_nothing(ledger_location, caplog):
    fill(ledger_location, Deal().ecm("A"))
    assert caplog.messages == []


def test_another_thread_calls_a_wait_off(ledger_location):
    def work():
        threading.Timer(0.05, interrupt, [waiter]).start()
        with pytest.raises(LedgerError, match="the program is stopping"):
            stamped(waiter, Deal().ecm("A"))

    with Ledger(ledger_location) as holder, Ledger(ledger_location) as waiter:
        holder._store.exclusively(work)
    assert utis(ledger_location) == {}


def test_what_need_not_wait_still_ends_well_at_shutdown(tmp_path):
    with Ledger(tmp_path / "ledger.db", create=True) as ledger:
        interrupt(ledger)
        assert stamped(ledger, Deal().ecm("A"))[0].uti == Deal().uti()


def test_threads_wait_for_each_other_only_so_long(impatient):
    turns = ThreadLock(Waits("L"))
    with ThreadPoolExecutor(1) as other:
        with turns, turns, pytest.raises(LedgerError, match=r"L is busy.*Gave up"):
            other.submit(turns.__enter__).result()
        assert other.submit(turns.__enter__).exception() is None


def test_a_standby_can_be_read_and_says_what_it_is(postgres_server, postgres_url):
    fill(postgres_url, Deal().ecm("A"))
    with Ledger(postgres_url, create=True) as ledger:
        with postgres_server.as_standby():
            assert execute(postgres_url, "SELECT pg_is_in_recovery()") == [(True,)]
            assert [trade.uti for trade in ledger.show("A")] == [Deal().uti()]
            for call in (ledger._store.probe, lambda: stamped(ledger, Deal().ecm("B"))):
                with pytest.raises(LedgerError, match="is on a standby server"):
                    call()
        assert stamped(ledger, Deal().ecm("B"))[0].uti == Deal().uti("02")
