"""Small answers from a ledger whose trades all need a person, and the memory of large ones."""

import json
import shutil
import subprocess
import tempfile
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from statistics import median

from benchmarks.agreement import THEM, US, generate, write_trades
from benchmarks.measuring import PRODUCT, cost_of, report
from tests.helpers.builders import Deal

SMALL, LARGE, FEW, ROUNDS = 2_000, 200_000, 5, 9
RARE = "ZZZ500CEDAR000000090"


def printed(*arguments: object) -> list[dict]:
    done = subprocess.run([PRODUCT, *arguments, "--json"], capture_output=True, check=False)
    assert done.returncode < 2, done.stderr
    return list(map(json.loads, done.stdout.splitlines()))


def fill(folder: Path, count: int, first_day: date) -> Path:
    """All are to be agreed. A few, with a rare party, are disputed, or void and reported."""
    ledger, few = folder / f"{count}.db", folder / f"few-{count}"
    generate(write_trades(folder / "trades.csv", range(count), first_day, 20), ledger, US)
    few.mkdir()
    for n in range(2 * FEW):
        report_of_trade = Deal(n + 1, RARE, US, first_day.isoformat()).err(f"R{n}", f"RARE{n}")
        (few / f"{n}.xml").write_bytes(report_of_trade)
    printed("stamp", few, "--ledger", ledger)
    ids = [f"RARE{n}" for n in range(2 * FEW)]
    printed("ledger", "void", *ids[:FEW], "--reason", "never traded", "--ledger", ledger)
    rows = "".join(f"{RARE}THEIRS{id},{id}\n" for id in ids[FEW:])
    (few / "theirs.csv").write_text(f"uti,receiver_reference\n{rows}")
    printed("agree", few / "theirs.csv", "--from", RARE, "--ledger", ledger)
    return ledger


def small_answers(small: Path, large: Path, day: date) -> None:
    questions = {
        "todo --kind correct": FEW,
        "ledger list --standing disputed": FEW,
        f"ledger list --date {day} --party {RARE}": 2 * FEW,
    }
    for question, size in questions.items():
        commands = [(*question.split(), "--ledger", ledger) for ledger in (large, small)]
        assert [len(printed(*command)) for command in commands] == [size] * 2
        status = 1 if question.startswith("todo") else 0
        rounds = [
            [cost_of(PRODUCT, *command, status=status).seconds for command in commands]
            for _ in range(ROUNDS)
        ]
        print(f"{question}: {median(seconds for seconds, _ in rounds) * 1000:.0f} ms")
        report(f"  on {LARGE:,} / on {SMALL:,}", median(a / b for a, b in rounds), at_most=2)


def large_answers(large: Path, folder: Path) -> None:
    (first,) = printed("ledger", "list", "--limit", "1", "--party", THEM, "--ledger", large)
    copy = shutil.copy(large, folder / "copy.db")
    for command, status in (
        (("todo",), 1),
        (("share", "--out", folder / "lists"), 0),
        (("ledger", "void", "--run", first["run"], "--reason", "a wrong file"), 0),
    ):
        cost = cost_of(PRODUCT, *command, "--ledger", copy, status=status)
        name = " ".join(map(str, command[: 1 + (command[0] == "ledger")]))
        report(f"{name} of {LARGE:,} in {cost.seconds:.0f} s, MB", cost.megabytes, at_most=200)
    assert len(printed("ledger", "list", "--standing", "shared", "--ledger", copy)) == 0


def run() -> None:
    first_day = datetime.now(UTC).date() - timedelta(28)
    with tempfile.TemporaryDirectory() as scratch:
        small, large = (fill(Path(scratch), count, first_day) for count in (SMALL, LARGE))
        small_answers(small, large, first_day)
        large_answers(large, Path(scratch))
