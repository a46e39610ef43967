"""Following breaks from one day's report to the next."""

import csv
import os
import random
from collections import Counter
from dataclasses import replace
from datetime import date
from pathlib import Path

import openpyxl
import pytest

from benchmarks import recaps
from benchmarks.reconciliation import day_of, trade_time
from cpml_uti import SetupError, reconcile
from cpml_uti.operations.reconcile import run as running
from tests.helpers.browser import chromium, page  # noqa: F401
from tests.helpers.builders import cli
from tests.helpers.reconciling import (
    ROW,
    brokers,
    cancellation,
    codes,
    reported,
    run,
    save,
    table,
    trade,
)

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
    assert standing(records) == [("only-theirs", "new", None), ("only-theirs", "carried", "c0")]
    assert codes(records[1]) == ["not-checked"]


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


WRONG_PRICE = [trade(uti="U1")], [brokers(price=81, uti="U1")]


@pytest.mark.parametrize(
    ("after", "options"),
    [
        (([], []), {}),
        (([trade(uti="U1")], []), {}),
        (([], [brokers(uti="U1")]), {}),
        (([trade(uti="U1")], rows({"uti": "U1"})), {"broker": "OKABR"}),
        (([trade(uti="U1")], [brokers(uti="U1")]), {"broker": "OKABR"}),
        (([cancellation("A")], []), {}),
    ],
)
def test_a_pair_that_is_not_compared_again_stands_as_it_was(next_day, tmp_path, after, options):
    record = next_day(WRONG_PRICE, after, **options)[-1]
    assert standing([record]) == [("differs", "carried", "c0 | c1")]
    assert ([one.field for one in record.differences], record.ok) == (
        ["price", "interval[1].price"],
        False,
    )
    records = run([trade(uti="U1")], [brokers(uti="U1")], report=tmp_path / "r.csv")
    assert standing(records) == [("matched", None, None), ("resolved", "resolved", "c0 | c1")]


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        (([trade()], []), ([trade(), cancellation("A")], []), "resolved"),
        (([trade()], []), ([cancellation("A")], []), "resolved"),
        (([trade()], []), ([cancellation("A", usage="Live"), cancellation("B")], []), "only-ours"),
        (([reported(trade(), "N")], []), ([reported(trade("E"), "E")], []), "resolved"),
        (WRONG_PRICE, ([cancellation("A")], [cancellation("B", "OAKBR")]), "resolved"),
        (WRONG_PRICE, ([cancellation("A")], WRONG_PRICE[1]), "only-theirs"),
    ],
)
def test_a_trade_that_every_side_with_it_has_cancelled_is_resolved(
    next_day, before, after, expected
):
    (record,) = next_day(before, after)
    assert (record.status, record.comment[:2]) == (expected, "c0")


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        ({"unit_price": "81"}, {"unit_price": None}, "differs"),
        ({"uti": "U2"}, {"uti": ""}, "differs"),
        ({"uti": "U2"}, {"uti": "U1"}, "resolved"),
        ({"unit_price": None, "price": "80.15"}, {}, "resolved"),
    ],
)
def test_to_stop_stating_a_term_is_not_to_agree(next_day, before, after, expected):
    days = (
        ([trade(uti="U1")], [table({n: v for n, v in (ROW | cells).items() if v is not None})])
        for cells in (before, after)
    )
    assert standing(next_day(*days))[1][::2] == (expected, "c0")


@pytest.mark.parametrize("other", [{}, {"capacity": "5"}])
def test_a_match_of_a_clone_or_of_the_same_minute_resolves_nothing(next_day, other):
    nine = {"trade_time": "09:00"}
    ours = [trade(second=9 * 3600, capacity=int(other.get("capacity", 10)))]
    records = next_day(([], rows(nine)), (ours, rows(nine | other | {"reference": "7002"})))
    assert standing(records) == [("matched", None, None), ("only-theirs", "carried", "c0")]


def test_a_file_that_failed_is_open_with_its_cause_until_it_is_read(tmp_path):
    ours, recap, report = save(tmp_path / "ours", a="<"), tmp_path / "x.csv", tmp_path / "r.csv"
    recap.write_text("a,b\n1,2\n")
    reconcile(ours, recap, report=report)
    for _ in range(2):
        assert standing(reconcile([], [], report=report)) == [("failed", "carried", None)] * 2
    findings = rows_of(report)[0]["findings"]
    assert (findings.count("not-xml"), findings.count("not-checked")) == (1, 1)
    recap.write_text(table(ROW))
    records = reconcile(save(ours, a=trade()), recap, report=report)
    assert [codes(record) for record in records] == [[], ["now-read"], ["now-read"]]


def test_a_person_may_close_a_break(next_day):
    assert next_day(([trade()], []), ([], []), lambda row: row | {"status": "Resolved"}) == []


def test_a_break_keeps_the_columns_of_its_recap_on_a_day_without_one(next_day, tmp_path):
    next_day(([], rows({})), ([], []))
    assert rows_of(tmp_path / "r.csv")[0]["unit_price"] == "80.15"


@pytest.mark.parametrize("name", ["r.csv", "r.xlsx"])
def test_the_report_that_is_replaced_serves_as_the_previous(next_day, name):
    records = next_day(([trade()], []), ([], []), name=name, previous=None)
    assert standing(records) == [("only-ours", "carried", "c0")]


def test_a_file_that_is_no_report_is_not_replaced_but_a_page_or_an_empty_file_is(tmp_path):
    (tmp_path / "r.csv").write_text("a,b\n1,2\n")
    with pytest.raises(SetupError, match="something other than an earlier report"):
        run([trade()], [], report=tmp_path / "r.csv")
    assert (tmp_path / "r.csv").read_text() == "a,b\n1,2\n"
    (tmp_path / "r.csv").write_text("")
    for name in ("r.csv", "r.html", "r.html"):
        assert standing(run([trade()], [], report=tmp_path / name)) == [("only-ours", "new", None)]


def test_an_older_previous_report_cannot_overwrite_newer_comments(next_day, tmp_path):
    same, older, newer = ([trade()], []), tmp_path / "old.csv", tmp_path / "r.csv"
    run(*same, report=older)
    next_day(same, same)
    os.utime(older, (0, 0))
    with pytest.raises(SetupError, match=r"comments that .*old\.csv lacks, such as 'c0'"):
        run(*same, previous=older, report=newer)
    for _ in range(2):
        assert run(*same, previous=newer, report=older)[0].comment == "c0"


@pytest.mark.parametrize("name", ["r.csv", "r.html"])
def test_a_filter_that_leaves_none_of_their_trades_fails_that_run_alone(tmp_path, name):
    sides, report = ([trade()], rows({})), tmp_path / name
    (record,) = run(*sides, date="2026-03-20", report=report)
    assert (record.ok, codes(record)) == (False, ["nothing-compared"])
    assert "None of their trades" in report.read_text("utf-8")
    assert standing(run(*sides, date="2026-03-02", report=report)) == [("matched", None, None)]
    assert run([], [], date="2026-03-20") == []


def test_three_days_of_only_each_days_files_lose_no_open_break_or_comment(tmp_path, set_today):
    """600 trades a day. Each day both sides also send a third of the open breaks, mended."""
    report, still_open = tmp_path / "breaks.csv", {}
    for number, today in enumerate(DAYS):
        (folder := tmp_path / today).mkdir()
        truths, behind = recaps.write_day(folder, 600, seed=number, date=f"2026-02-1{3 * number}")
        mended = dict(list(still_open.items())[::3])
        late = []
        for truth, ids, _ in mended.values():
            right = truth.ours or truth.theirs
            save(folder / "ours", **{f"late{len(late)}": right.xml(ids[0] or ids[1], version=2)})
            late.append(recaps.row(right, ids[1] or ids[0], 0).replace("00:00:00", ""))
        recaps.write_recap(folder / "late.csv", late)
        set_today(today)
        sides = folder / "ours", [folder / "recap.csv", folder / "late.csv"]
        records = reconcile(
            *sides, config=folder / "cpml-uti.toml", their_layout="oak", report=report
        )

        notes = {comment: (f"desk of {comment}", day) for comment, (*_, day) in still_open.items()}
        still_open = {comment: one for comment, one in still_open.items() if comment not in mended}
        for change, expected in (("resolved", mended), ("carried", still_open)):
            found = [one for one in records if one.change == change]
            assert sorted(one.comment for one in found) == sorted(expected)
            assert all((one.owner, one.first_seen) == notes[one.comment] for one in found)
        todays = [one.to_dict() for one in records if one.change == "new"]
        assert (len(todays), recaps.mistakes(truths, behind, todays)) == (24, (0, 0))

        rows = rows_of(report)
        for row in filter(lambda row: row["change"] == "new", rows):
            ids = row["our_document_id"], row["their_document_id"]
            comment = f"asked about {'/'.join(ids)}"
            row.update(owner=f"desk of {comment}", comment=comment)
            still_open[comment] = behind[Path(row["ours"] or row["theirs"]).name], ids, today
        resave(report, rows)
    assert len(still_open) == 50  # 24, then 16 + 24, then 26 + 24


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
    assert standing(records) == [("only-theirs", "carried", "c0"), ("failed", "carried", None)]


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
    days = ([trade(), gone], theirs), ([trade(), fresh, cancellation("G")], theirs)
    next_day(*days, lambda row: row | {"owner": markup}, report=tmp_path / "r.html")
    page.goto((tmp_path / "r.html").as_uri())
    assert page.inner_text("header p") == "2 of 2 trades need attention."
    assert page.locator(".standing b").all_inner_texts() == ["Carried", "New", "Resolved"]
    assert page.inner_text("#differs .age") == "3 days old"
    assert (markup in page.inner_text("#resolved"), page.locator("img").count()) == (True, 0)
    page.set_viewport_size({"width": 320, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 320
