"""Whose holidays move a deadline."""

import shutil
from datetime import date

import pytest

from cpml_uti import SetupError
from cpml_uti.ledger.queries.working_days import WorkingDays
from tests.helpers.builders import ALDER, cli
from tests.helpers.support import FIXTURES, json_lines


@pytest.mark.parametrize(
    ("calendar", "day", "following"),
    [
        ("GB-ENG", "2026-04-02", "2026-04-07"),  # Good Friday and Easter Monday
        ("gb-sct", "2026-07-31", "2026-08-04"),  # Scotland's summer holiday
        ("GB-ENG", "2026-07-31", "2026-08-03"),
        ("DE-BY", "2026-01-05", "2026-01-07"),  # Epiphany
        ("DE", "2026-01-05", "2026-01-06"),
        ("CH-ZH", "2026-04-02", "2026-04-07"),
        ("TARGET", "2026-04-30", "2026-05-04"),
        ("target", "2026-05-13", "2026-05-14"),  # it is open on Ascension Day
    ],
)
def test_the_next_working_day(calendar, day, following):
    assert WorkingDays(calendar).after(date.fromisoformat(day)).isoformat() == following


@pytest.mark.parametrize(
    ("calendar", "words"),
    [
        ("GB", "bank holidays in its subdivisions. Give GB-ENG, GB-NIR, GB-SCT or GB-WLS."),
        ("UK", "UK-ENG"),
        ("CH", "CH-ZH"),
        ("GB-XYZ", "no known subdivision. Give GB-ENG, "),
        ("DE-", "no known subdivision. Give DE, DE-"),
        ("XX-ENG", "such as DE or GB-ENG, or TARGET"),
    ],
)
def test_a_refusal_says_what_to_give(calendar, words):
    with pytest.raises(SetupError, match="--calendar") as raised:
        WorkingDays(calendar)
    assert words in str(raised.value)


def test_the_work_list_knows_englands_bank_holidays(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FIXTURES / "faults" / "calendar", tmp_path / "calendar"))
    cli("init")
    parties = ("--parties=parties.csv", "--parties=classes.csv")
    issued = cli("generate", "efet", "--table=swaps.csv", "--sender", ALDER, *parties)
    assert issued.exit_code == 0, issued.output
    listed = cli("todo", "--calendar=GB-ENG", "--kind=send", "--json", *parties)
    due = sorted(item["due"] for item in json_lines(listed.stdout))
    assert due == ["2026-04-07T10:00:00Z", "2026-09-01T10:00:00Z"]
    assert cli("todo", "--calendar=GB").exit_code == 2
