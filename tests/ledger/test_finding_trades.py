"""The look-ups of format 2, and paging, on both stores and in a rehearsal."""

import pytest

from cpml_uti import Ledger
from cpml_uti.ledger import pages
from cpml_uti.ledger.claims import Facts
from cpml_uti.ledger.history import Event
from cpml_uti.ledger.stored_format import COLUMNS, event_of
from cpml_uti.ledger.stores.base import Keys
from cpml_uti.operations.admin.ledger import opened
from tests.helpers.ledger_tools import exported, tamper


def event(seq, trade=None, usage="Live", **facts):
    facts = Facts("efet", usage, "row", **{"trade_id": f"T{seq}"} | facts)
    return Event(seq, trade or seq, "2026-03-02T10:00:00", "recorded", f"U{seq}", "a", "1", facts)


def add(store, *events, marks=()):
    store.exclusively(lambda: (store.append(events), store.mark(dict(marks))))


@pytest.fixture
def ledger(ledger_location):
    with Ledger(ledger_location) as ledger:
        yield ledger


@pytest.fixture
def store(ledger):
    return ledger._store


def test_every_field_is_kept_in_its_own_column(store):
    stored = event_of([1, 1, *COLUMNS[2:]])._replace(happened="seen")
    stored = stored._replace(facts=stored.facts._replace(scheme="efet"))
    add(store, stored)
    assert store.related(Keys(trades=[1])) == [stored]
    assert (stored.run_details, stored.facts.prior_uti) == ("run_details", "prior_uti")
    assert store.select("SELECT reason, terms FROM {events}", []) == [("reason", "terms")]


def test_the_new_keys(store):
    ids = ["7", "007", "70", "A-07"]
    add(store, *(event(n, trade_id=id, traded_at=f"at {n}") for n, id in enumerate(ids, 1)))
    assert [one.seq for one in store.related(Keys(bare_trade_ids=["7", "A-7"]))] == [1, 2, 4]
    assert [one.seq for one in store.related(Keys(trade_ids=["7"]))] == [1]
    assert [one.seq for one in store.related(Keys(times=["at 3"]))] == [3]


def test_marks_come_and_go_with_their_commit(store):
    def failing():
        store.mark({1: False, 2: True})
        assert store.with_work() == [2, 3]
        raise KeyboardInterrupt

    add(store, event(1), event(2), event(3), marks={3: True, 2: False, 1: True})
    with pytest.raises(KeyboardInterrupt):
        store.exclusively(failing)
    add(store, marks={3: True})
    assert store.with_work() == [1, 3]
    add(store, marks={1: False})
    assert store.with_work() == [3]


def test_a_ledger_that_was_restored_without_its_marks(ledger, ledger_location):
    is_file = "://" not in ledger_location
    tamper(ledger_location, "DROP TABLE work" if is_file else "DROP TABLE cpml_uti_work CASCADE")
    assert [one.code for one in ledger.check().findings if one.severity == "error"] == [
        "index-damaged"
    ]


def test_a_rehearsal_sees_both_its_own_and_the_real(ledger, store):
    real = event(1, book="B", trade_date="2026-03-02")
    add(store, real, event(2, usage="Test", book="T", trade_date="2026-03-01"), marks={1: True})
    with opened(ledger, dry_run=True) as dry:
        rehearsal, seq = dry._store, dry._store.last_seq() + 1
        add(rehearsal, event(seq, book="C", trade_date="2026-03-03"), marks={seq: True})
        assert rehearsal.with_work() == rehearsal.dated("2026-03-02") == [1, seq]
        assert [rehearsal.has_book("efet", book) for book in "BCT"] == [True, True, False]
    assert store.with_work() == store.dated("2026-03-02") == [1]
    assert [store.has_book("efet", "C"), store.has_book("acer", "B")] == [False, False]


def test_a_book_whose_trades_are_all_freed_is_new_again(store):
    add(store, event(1, book="B"), event(2, book="B"), event(3, 1)._replace(happened="freed"))
    assert store.has_book("efet", "B")
    add(store, event(4, 2, book="B")._replace(happened="freed"))
    assert not store.has_book("efet", "B")


def test_a_probe_records_nothing(store, ledger_location):
    add(store, event(1))
    before = exported(ledger_location)
    store.probe()
    assert exported(ledger_location) == before


@pytest.mark.parametrize("newest_first", [False, True])
def test_a_cursor_goes_on_where_it_stopped(newest_first, store, monkeypatch):
    def numbers(cursor):
        found = pages.trades_from(store, cursor, newest_first)
        return [trade.number for page in found for trade in page]

    monkeypatch.setattr(pages, "PAGE", 2)
    assert numbers(None) == []
    add(store, event(1), event(2), event(3, 1), event(4, 1), event(5), event(6), event(10**12))
    whole = sorted([1, 2, 5, 6, 10**12], reverse=newest_first)
    assert numbers(None) == whole
    for place, cursor in enumerate(whole, 1):
        assert numbers(cursor) == whole[place:]
    assert [numbers(-(10**30)), numbers(10**30)] == ([[], whole] if newest_first else [whole, []])


def test_the_work_list_reads_only_recent_and_marked_trades(store, ledger_location):
    days = {n: "2026-03-02" if n % 500 == 0 else "2020-01-01" for n in range(1, 5001)}
    add(store, *(event(n, trade_date=day) for n, day in days.items()), marks={7: True})

    def work_list():
        numbers = {*store.with_work(), *store.dated("2026-02-01")}
        assert len(store.related(Keys(trades=numbers))) == 11

    if "://" in ledger_location:
        tamper(ledger_location, "ANALYZE {events}")
        query = "SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_xact_user_tables"
        query += " WHERE relid = '{events}'::regclass"

        def rows_read():
            ((before,),) = store.select(query, [])
            work_list()
            return store.select(query, [])[0][0] - before

        assert 21 <= store.exclusively(rows_read) < 40
    else:
        steps = []
        store._link._connection.set_progress_handler(lambda: steps.append(1), 1)
        work_list()
        assert 0 < len(steps) < len(days)
