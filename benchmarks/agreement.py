"""`todo` against the ledger's size, and `agree` against `generate` on the same rows."""

import csv
import shutil
import subprocess
import tempfile
import time
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from statistics import median

from benchmarks.measuring import PRODUCT, cost_of, made, report
from cpml_uti import agree, generate_table

HISTORY, RECENT, ROWS = 1_000_000, 2_000, 10_000
ROUNDS = 7
US, THEM = "ZZZ900ALDER000000015", "ZZZ700BIRCH000000063"
_HEADER = (
    "trade_id,buyer,seller,trade_date,product,transaction_type,effective_date,maturity_date,"
    "total_volume,price,currency\n"
)


def write_trades(path: Path, numbers: range, first: date, days: int, mark: str = "T") -> Path:
    """No two rows share a volume or a price."""
    dates = [first + timedelta(n) for n in range(days)]
    with path.open("w") as file:
        file.write(_HEADER)
        file.writelines(
            f"{mark}{n},{US},{THEM},{dates[n % days]},Power,FOR,2030-01-01,2031-01-01,{n + 24}.5,"
            f"{n * 83 + 2000}.25,EUR\n"
            for n in numbers
        )
    return path


def generate(table: Path, ledger: Path, sender: str, *options: object) -> float:
    own = ("--ledger", made(ledger), "--sender", sender, "--json", *options)
    return cost_of(PRODUCT, "generate", "efet", "--table", table, *own).seconds


def _listed(*arguments: object) -> int:
    return subprocess.check_output([PRODUCT, *arguments], stderr=subprocess.DEVNULL).count(b"\n")


def work_list(folder: Path, today: date) -> None:
    small, large = folder / "small.db", folder / "large.db"
    recent = write_trades(folder / "recent.csv", range(RECENT), today - timedelta(25), 15)
    old = write_trades(folder / "old.csv", range(RECENT, HISTORY), today - timedelta(1100), 1000)
    for table, ledger in ((old, large), (recent, large), (recent, small)):
        generate(table, ledger, US)
    since = ("--since", str(today - timedelta(30)))
    commands = [("todo", "--ledger", ledger, *since, "--json") for ledger in (large, small)]
    assert [_listed(*command) for command in commands] == [RECENT] * 2
    rounds = [[cost_of(PRODUCT, *command).seconds for command in commands] for _ in range(ROUNDS)]
    with_history, alone = map(median, zip(*rounds, strict=True))
    print(f"todo: {with_history:.2f} s on {HISTORY:,} trades, {alone:.2f} s on {RECENT:,}")
    report("todo on a million / on the recent alone", median(a / b for a, b in rounds), at_most=2)


def agreeing(folder: Path, today: date, generates: str, status: str) -> None:
    """`generates` is what the party list says of both sides."""
    folder.mkdir()
    parties, lists = folder / "parties.csv", folder / "lists"
    parties.write_text(f"lei,generates\n{US},{generates}\n{THEM},{generates}\n")
    rules = ("--parties", parties)
    ours, theirs = (
        write_trades(folder / f"{mark}.csv", range(ROWS), today - timedelta(20), 20, mark)
        for mark in "AB"
    )
    generate(theirs, folder / "theirs.db", THEM, *rules)
    generate(ours, folder / "ours.db", US, *rules)
    cost_of(PRODUCT, "share", "--out", lists, "--ledger", folder / "theirs.db")
    taking = (PRODUCT, "agree", lists, "--from", THEM, "--parties", parties, "--json", "--ledger")
    cost_of(*taking, folder / "ours.db", "--dry-run", "--report", folder / "report.csv")
    with (folder / "report.csv").open(encoding="utf-8-sig") as file:
        assert [row["status"] for row in csv.DictReader(file)] == [status] * ROWS
    rounds = []
    for turn in range(ROUNDS):
        ledger = shutil.copy(folder / "ours.db", folder / f"agree-{turn}.db")
        base = generate(ours, folder / f"generate-{turn}.db", US)
        rounds.append((cost_of(*taking, ledger).seconds, base))
    taken, generated = map(median, zip(*rounds, strict=True))
    print(f"{ROWS:,} rows, all {status}: agree {taken:.2f} s, generate {generated:.2f} s")
    report(f"agree / generate, all {status}", median(a / b for a, b in rounds), at_most=2)


def disputed_clones(folder: Path, count: int) -> float:
    """CPU time. They have UTIs of their own, so only the terms pair the rows."""
    terms = "C0000ALDR.DE,A0000BIRC.NL,FW,EL,P,2026-03-02,10YNL----------L,2026-06-01,2026-06-30"
    header = "buyer,seller,contract_type,commodity,settlement,trade_date,delivery_point,"
    header += "delivery_start,delivery_end,price,currency,quantity,unit"
    ours, theirs = folder / f"ours-{count}.csv", folder / f"theirs-{count}.csv"
    for path, name, mark in ((ours, "trade_id", "T"), (theirs, "uti", f"{THEM}X")):
        rows = (f"{mark}{n},{terms},50,EUR,10,MW\n" for n in range(1, count + 1))
        path.write_text(f"{name},{header}\n{''.join(rows)}")
    (parties := folder / "parties.csv").write_text(
        "acer_code,name\nC0000ALDR.DE,A\nA0000BIRC.NL,B\n"
    )
    own = {"ledger": made(folder / f"clones-{count}.db"), "parties": parties}
    assert all(one.ok for one in generate_table("acer", ours, sender="C0000ALDR.DE", **own))
    times = []
    for _ in range(ROUNDS):
        started = time.process_time()
        records = agree(theirs, "A0000BIRC.NL", dry_run=True, **own)
        times.append(time.process_time() - started)
        assert [record.status for record in records] == ["disputed"] * count
    return median(times)


def run() -> None:
    today = datetime.now(UTC).date()
    with tempfile.TemporaryDirectory() as folder:
        agreeing(Path(folder, "agreed"), today, "both", "agreed")
        agreeing(Path(folder, "adopted"), today, "seller", "adopted")
        many, few = (disputed_clones(Path(folder), count) for count in (760, 190))
        report("agree on 760 disputed clones / on 190", many / few, at_most=5)
        work_list(Path(folder), today)
