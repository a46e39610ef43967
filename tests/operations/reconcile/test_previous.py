"""Following breaks from one day's report to the next."""

import csv
import random
from collections import Counter
from dataclasses import replace
from datetime import date

import openpyxl
import pytest

from benchmarks import recaps
from benchmarks.reconciliation import day_of, trade_time
from cpml_uti import SetupError, reconcile
from cpml_uti.operations.reconcile import run as running
from tests.helpers.browser import chromium, page  # noqa: F401
from tests.helpers.builders import cli
from tests.helpers.reconciling import ROW, brokers, codes, reported, run, save, table, trade

DAYS = "2026-03-03", "2026-03-04", "2026-03-06"


@pytest.fixture
def set_today(monkeypatch):
    return lambda day: monkeypatch.setattr(running, "today", lambda: day)


def rows_of(path):
    if path.suffix == ".csv":
        return list(csv.DictReader(path.read_text("utf-8-sig").splitlines(keepends=True)))
    lines = list(openpyxl.load_workbook(path).active.values)
    header, *rows = lines[[line[0] for line in lines].index("status") :]
    return [dict(zip(header, (cell or "" for cell in row), strict=True)) for row in rows]


def resave(path, rows, separator=",", encoding="utf-8"):
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        for line in ([*rows[0]], *([*row.values()] for row in rows)):
            book.active.append(line)
        book.save(path)
        return
    with path.open("w", encoding=encoding, newline="") as file:
        writer = csv.DictWriter(file, rows[0], delimiter=separator)
        writer.writeheader()
        writer.writerows(rows)


@pytest.mark.parametrize("name", ["breaks.csv", "breaks.xlsx"])
def test_over_three_days_each_break_is_new_once_carried_and_resolved_once(
    tmp_path, set_today, name
):
    """Files are renamed and rows move every day, and our documents of open breaks are amended."""
    chance, report, taken = random.Random(3), tmp_path / name, {}
    truths = day_of(200, chance)
    times = [trade_time(truth, taken, chance) for truth in truths]
    broken = [n for n, truth in enumerate(truths) if truth.ours != truth.theirs]
    lives = {n: chance.choice([(0, 1), (0, 2), (0, 2), (1, 2)]) for n in broken}
    recaps.write_set_up(tmp_path)
    seen = Counter()
    for day, today in enumerate(DAYS):
        rows, documents = [], {}
        for n, truth in chance.sample(list(enumerate(truths)), len(truths)):
            first, mended = lives.get(n, (0, 0))
            if day >= mended:
                truth = replace(truth, ours=truth.ours or truth.theirs)
                truth = replace(truth, theirs=truth.ours)
            if day >= first and truth.ours:
                xml = truth.ours.xml(f"N{n}", second=times[n], version=day + 1)
                documents[f"{chance.random()}"] = xml.replace("EFET", f"EFET{day}")
            if day >= first and truth.theirs:
                rows.append(recaps.row(truth.theirs, f"N{n}", times[n]))
        recaps.write_recap(tmp_path / f"{today}.csv", rows)
        set_today(today)
        records = reconcile(
            save(tmp_path / today, **documents),
            tmp_path / f"{today}.csv",
            config=tmp_path / "cpml-uti.toml",
            their_layout="oak",
            previous=report if day else None,
            report=report,
        )
        for record in filter(lambda record: record.change, records):
            n = int(record.document_id[1:])
            seen[n, record.change, day] += 1
            typed = (None, None) if record.change == "new" else (f"desk {n}", f"asked about N{n}")
            assert (record.first_seen, record.owner, record.comment) == (DAYS[lives[n][0]], *typed)
        rows = rows_of(report)
        for row in filter(lambda row: row["change"] == "new", rows):
            id = row["our_document_id"] or row["their_document_id"]
            row.update(owner=f"desk {id[1:]}", comment=f"asked about {id}")
        resave(report, chance.sample(rows, len(rows)), ";", "windows-1252")
    expected = Counter()
    for n, (first, mended) in lives.items():
        expected.update([(n, "new", first), (n, "resolved", mended)])
        expected.update((n, "carried", day) for day in range(first + 1, mended))
    assert seen == expected
    assert {change for _, change, _ in seen} == {"new", "carried", "resolved"}


@pytest.fixture
def next_day(tmp_path, set_today):
    """Runs a first day, types the comments `c0`, `c1`… into its rows, and runs a second."""

    def second(before, after, edit=dict, name="r.csv", **options):
        set_today(DAYS[0])
        run(*before, report=tmp_path / name)
        rows = [row | {"comment": f"c{n}"} for n, row in enumerate(rows_of(tmp_path / name))]
        resave(tmp_path / name, list(map(edit, rows)))
        set_today(DAYS[2])
        return run(*after, **{"previous": tmp_path / name, "report": tmp_path / name} | options)

    return second


def standing(records):
    return [(str(record.status), record.change, record.comment) for record in records]


def rows(*changes):
    return [table(*(ROW | one for one in changes))]


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ([trade()], [trade(version=2, price=1, capacity=1)]),
        ([reported(trade("1"), "N")], [reported(trade("2", price=1), "M")]),
        ([trade("1", uti="U")], [trade("2", uti="U", price=1)]),
        (rows({}), rows({"capacity": "1", "unit_price": "1"})),
        (rows({}), rows({"trade_date": "2026-03-01"})),
        (rows({"reference": ""}), rows({"reference": "", "unit_price": "80.1500"})),
        (
            rows({"reference": "", "trade_time": "9:00"}),
            rows({"reference": "", "trade_time": "9:00", "capacity": "1"}),
        ),
    ],
)
def test_an_amended_trade_is_the_same_break(next_day, before, after):
    assert standing(next_day((before, []), (after, []))) == [("only-ours", "carried", "c0")]


def test_a_row_number_that_is_used_again_is_another_break(next_day):
    records = next_day(([], rows({})), ([], rows({"trade_date": "2026-03-03", "capacity": "1"})))
    assert standing(records) == [("only-theirs", "new", None), ("resolved", "resolved", "c0")]
    assert codes(records[1]) == ["now-gone"]


def test_a_clone_does_not_inherit_the_break_of_a_trade_that_now_matches(next_day):
    after = [trade("A", second=100), trade("B", second=9000)], [brokers(second=100)]
    records = next_day(([trade("A", second=100)], []), after)
    assert [record.change for record in records] == [None, "new", "resolved"]
    assert (codes(records[2]), records[2].ok) == (["now-matched"], True)


def test_two_breaks_may_become_one_and_one_two(next_day):
    apart, near = ([trade()], [brokers(price=1, capacity=1)]), ([trade()], [brokers(price=1)])
    assert standing(next_day(apart, near)) == [("differs", "carried", "c0 | c1")]
    assert standing(next_day(near, apart)) == [
        ("only-ours", "carried", "c0 | c1"),
        ("only-theirs", "carried", "c0 | c1"),
    ]


def test_a_comment_stays_beside_its_field_and_none_is_lost(next_day, tmp_path):
    ours = [trade(uti="U1")]
    next_day((ours, [brokers(price=1, uti="U2")]), (ours, [brokers(area="X", uti="U2")]))
    assert [
        (row["field"], row["comment"], row["age_days"]) for row in rows_of(tmp_path / "r.csv")
    ] == [
        ("delivery_point_area", "c0 | c1", "3"),
        ("uti", "c2", "3"),
    ]


def test_a_resolved_break_is_listed_once(next_day, tmp_path):
    next_day(([trade()], []), ([trade()], [brokers()]))
    assert [(row["status"], row["comment"]) for row in rows_of(tmp_path / "r.csv")] == [
        ("resolved", "c0"),
        ("matched", ""),
    ]
    assert standing(run([], [], previous=tmp_path / "r.csv")) == []


def test_an_open_break_of_another_date_stays(next_day):
    after = [trade(), trade("B", price=1, capacity=1)], []
    records = next_day(([trade()], []), after, date="2026-03-05")
    assert standing(records) == [("only-ours", "carried", "c0")]


def test_a_recap_that_cannot_be_read_resolves_nothing(next_day, tmp_path):
    records = next_day(([], rows({})), ([], ["a,b\n1,2\n"]))
    assert standing(records) == [("failed", "new", None), ("only-theirs", "carried", "c0")]
    assert codes(records[1]) == ["not-checked"]
    records = run([], rows({}), previous=tmp_path / "r.csv")
    assert standing(records) == [("only-theirs", "carried", "c0"), ("resolved", "resolved", None)]


@pytest.mark.parametrize(
    ("cell", "day"),
    [
        *((text, DAYS[0]) for text in ("03.03.26", "3/3/2026", "46084", "", date(2026, 3, 3))),
        ("27.02.2026", "2026-02-27"),
    ],
)
def test_first_seen_as_a_spreadsheet_or_a_person_rewrites_it(next_day, cell, day):
    same = [trade("007")], []
    damage = {"first_seen": cell, "our_document_id": 7}
    (record,) = next_day(same, same, lambda row: row | damage, "r.xlsx")
    assert (record.change, record.first_seen) == ("carried", day)


@pytest.mark.parametrize("text", ["=1+1", "- called", 'a "b";\nc', "#REF!", "ü" * 2000])
def test_a_comment_comes_back_as_it_was_typed(next_day, tmp_path, text):
    same = [trade()], []
    next_day(same, same, lambda row: row | {"comment": text})
    assert run(*same, previous=tmp_path / "r.csv")[0].comment == text
    assert rows_of(tmp_path / "r.csv")[0]["comment"][0] not in "=-"


def test_a_report_of_release_1_serves_with_a_column_that_people_added(next_day):
    def old(row):
        return dict([*row.items()][:22]) | {"Comment": row["comment"]}

    (record,) = next_day(([trade()], []), ([trade(version=2)], []), old)
    assert (record.change, record.first_seen, record.comment) == ("carried", DAYS[2], "c0")


def test_a_column_that_people_added_is_named(next_day):
    records = next_day(([trade()], []), ([trade()], []), lambda row: row | {"Kommentar": "x"})
    assert records.summary["Columns not carried from the previous report"] == "'Kommentar'"


def test_new_columns_go_last(tmp_path):
    run([trade()], rows({"capacity": "5"}), report=tmp_path / "r.csv")
    assert list(rows_of(tmp_path / "r.csv")[0])[20:26] == [
        *("currency", "findings", "first_seen", "owner", "comment", "change")
    ]


HEADER = "status,ours,theirs,first_seen"


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (None, "cannot be read"),
        ("<!DOCTYPE html>", "HTML page"),
        ("a,b\n", "no header like"),
        ("status,ours\n", "no column theirs"),
        (f"{HEADER},owner,Owner\n", "two columns owner"),
        (f"{HEADER}\ndone,a,b,\n", "Row 2: The status 'done'"),
        (f"{HEADER}\ndiffers,a,b,03/04/2026\n", "Row 2: first_seen: '03/04/2026' is"),
        (f"{HEADER}\ndiffers,a,b,,more\n", "more cells"),
    ],
)
def test_a_previous_report_that_cannot_be_used_stops_the_run(tmp_path, content, said):
    if content:
        (tmp_path / "p.csv").write_text(content)
    with pytest.raises(SetupError, match=said):
        run([trade()], [], previous=tmp_path / "p.csv", report=tmp_path / "r.csv")
    assert not (tmp_path / "r.csv").exists()


def test_the_command_marks_each_break(next_day, tmp_path):
    next_day(([trade()], []), ([trade()], []))
    sides = save(tmp_path / "ours", a=trade()), save(tmp_path / "theirs")
    result = cli("reconcile", *sides, "--previous", tmp_path / "r.csv")
    assert result.stdout.splitlines()[1] == "  carried; first seen: 2026-03-03; comment: c0"
    assert "Breaks: 0 new, 1 carried, 0 resolved." in result.stderr


def test_the_page_shows_ages_and_comments_as_text(next_day, tmp_path, page):  # noqa: F811
    gone, fresh = trade("G", price=5, capacity=5), trade("N", price=7, capacity=7)
    theirs, markup = rows({"unit_price": "81"}), '<img src=x onerror="alert(1)">'
    days = ([trade(), gone], theirs), ([trade(), fresh], theirs)
    next_day(*days, lambda row: row | {"owner": markup}, report=tmp_path / "r.html")
    page.goto((tmp_path / "r.html").as_uri())
    assert page.inner_text("header p") == "2 of 2 trades need attention."
    assert page.locator(".standing b").all_inner_texts() == ["Carried", "New", "Resolved"]
    assert page.inner_text("#differs .age") == "3 days old"
    assert (markup in page.inner_text("#resolved"), page.locator("img").count()) == (True, 0)
    page.set_viewport_size({"width": 320, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 320
