"""The table of present states: it answers as the events would, and reads only what it must."""

import pytest

import cpml_uti
from cpml_uti import Ledger
from cpml_uti.ledger.queries import selection
from cpml_uti.ledger.state import STANDINGS
from cpml_uti.operations.exchange.todo import work_list
from cpml_uti.options.settings import Settings
from tests.helpers.builders import ALDER, BIRCH, CEDAR, Deal, cli
from tests.helpers.firms import terms
from tests.helpers.histories import DAYS, History, export_of
from tests.helpers.ledger_tools import faults, fill, tamper

AT = "2026-03-05"


def numbers(trades):
    return [trade.number for trade in trades]


@pytest.mark.parametrize("seed", range(3))
def test_after_any_history_it_fits_the_events(seed, ledger, new_location, tmp_path):
    history = History(ledger, tmp_path, seed)
    for _ in range(45):
        history.step()
    parties = history.parties
    assert set(faults(ledger)) <= {"uti-duplicate", "uti-conflict"}  # crossed clones, two sides
    every = list(ledger.trades(parties=parties))
    assert numbers(every) == sorted({event.trade for event in ledger.events()} - {0})
    for standing in STANDINGS:
        expected = [trade for trade in every if trade.standing == standing]
        assert numbers(ledger.trades(standing=standing)) == numbers(expected)
    for day in DAYS:
        expected = [trade for trade in every if trade.trade_date == day]
        assert numbers(ledger.trades(date=day)) == numbers(expected)
    work = work_list(ledger, Settings(parties=parties), at=AT)
    items = list(work)
    assert {(one.kind, one.counterparty): (one.items, one.overdue) for one in work.counts()} == {
        (item.kind, item.counterparty): (len(alike), sum(one.overdue for one in alike))
        for item in items
        if (
            alike := [
                i for i in items if (i.kind, i.counterparty) == (item.kind, item.counterparty)
            ]
        )
    }
    narrowed = cpml_uti.todo(ledger=ledger, parties=parties, at=AT, party="Alder")
    assert narrowed == [item for item in items if item.counterparty == ALDER] != []
    with Ledger(new_location(), create=True) as copy:
        assert copy.import_from(export_of(ledger)).ok
        assert export_of(copy) == export_of(ledger)
        assert cpml_uti.todo(ledger=copy, parties=parties, at=AT) == items


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE {states} SET standing = 'agreed' WHERE trade = 2",
        "DELETE FROM {states} WHERE trade = 2",
        "DELETE FROM {work} WHERE trade = 2",
        "INSERT INTO {work} VALUES (2, 'chase', '2026-03-02', 1, 1)",
        "INSERT INTO {work} VALUES (99, 'chase', '2026-03-02', 1, 1)",
        "DELETE FROM {parties}",
        "DROP INDEX {states}_standing",
        "DROP INDEX {events}_hash",
        "DROP TABLE {work}",
    ],
)
def test_check_finds_a_stale_table_and_rebuild_mends_it(statement, ledger, ledger_location):
    fill(ledger, Deal().ecm("A"), Deal(1).ecm("B"))
    before = cpml_uti.todo(ledger=ledger, at=AT)
    tamper(ledger_location, statement)
    assert set(faults(ledger)) == {"index-damaged"}
    assert "ledger rebuild" in cli("ledger", "check", "--ledger", ledger_location).stdout
    result = cli("ledger", "rebuild", "--json", "--ledger", ledger_location)
    assert result.stdout == '{"status": "ok", "trades": 2}\n'
    assert (faults(ledger), cpml_uti.todo(ledger=ledger, at=AT)) == ([], before)


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("filters", [{}, {"standing": "open"}])
def test_a_cursor_goes_on_where_it_stopped(newest_first, filters, ledger, monkeypatch):
    def after(cursor):
        return numbers(ledger.trades(after=cursor, newest_first=newest_first, **filters))

    monkeypatch.setattr(selection, "PAGE", 2)
    assert after(None) == []
    fill(ledger, *(Deal(n).ecm(id) for n, id in enumerate("ABAACDE")), if_changed="same")
    whole = sorted([1, 2, 5, 6, 7], reverse=newest_first)
    assert after(None) == whole
    for place, cursor in enumerate(whole, 1):
        assert after(cursor) == whole[place:]
    assert [after(-(10**30)), after(10**30)] == ([[], whole] if newest_first else [whole, []])


def rows_read(ledger, location, question):
    """In SQLite, the steps of its virtual machine: some for each row."""
    store = ledger._store
    if "://" not in location:
        steps = []
        store._link._connection.set_progress_handler(lambda: steps.append(1), 3)
        return list(question()), len(steps)
    query = "SELECT sum(pg_stat_get_xact_tuples_returned(oid)) FROM pg_class"
    query += " WHERE relnamespace = current_schema()::regnamespace"

    def work():
        ((before,),) = store.select(query)
        return list(question()), store.select(query)[0][0] - before

    return store.exclusively(work)


def test_a_small_answer_reads_little(ledger, ledger_location):
    row = terms()
    lines = [",".join(["trade_id", *row])]
    lines += [",".join([f"T{n}", *(row | {"price": f"{n}00"}).values()]) for n in range(1, 3001)]
    table = "\n".join(lines).encode()
    assert all(
        one.ok for one in cpml_uti.generate_table("efet", table, ledger=ledger, sender=BIRCH)
    )
    fill(ledger, Deal(buyer=CEDAR, date="2026-04-01").err("R", "RARE"))
    run = ledger.void("RARE", reason="never traded")[0].run
    if "://" in ledger_location:
        tamper(ledger_location, "ANALYZE {events}, {states}, {work}, {parties}")
    for question in (
        lambda: cpml_uti.todo(ledger=ledger, kind="correct"),
        lambda: cpml_uti.todo(ledger=ledger, at="2027-01-01", since="2026-04-01"),
        lambda: ledger.trades(standing="void"),
        lambda: ledger.trades(party=CEDAR),
        lambda: ledger.trades(since="2026-04-01"),
        lambda: ledger.trades(date="2026-04-01", party=BIRCH),
        lambda: ledger.events(run=run),
    ):
        answer, read = rows_read(ledger, ledger_location, question)
        assert (len(answer), 0 < read < 600) == (1, True), read
