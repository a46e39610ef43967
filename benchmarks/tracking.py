"""`track` on a state report that has not changed since yesterday, beside OpenDQI.

OpenDQI's `emir.book_reconcile` compares a book with the same report. It records nothing.
"""

import csv
import re
import subprocess
import sys
import tempfile
from collections import Counter
from datetime import date, timedelta
from pathlib import Path
from statistics import median

from benchmarks.measuring import HERE, PRODUCT, cost_of, made, report

TRADES, MOST, ROUNDS = 100_000, 500_000, 5
US, THEM = "ZZZ900ALDER000000015", "ZZZ700BIRCH000000063"
_SAMPLE = HERE.parent / "fixtures/conformance/repository/3-receipts/auth107.xml"
_HEADER = (
    "trade_id,buyer,seller,trade_date,price_rate_reference_code,transaction_type,effective_date,"
    "maturity_date,total_volume,price,currency\n"
)
_OPENDQI = """
import sys, opendqi
book, state_report, count = sys.argv[1:]
columns = {name: name for name in ("uti", "notional_amount", "notional_currency", "maturity_date")}
summary = opendqi.emir.book_reconcile(book, state_report, mapping=columns).summary
assert (summary["records_processed"], summary["issues_total"]) == (2 * int(count), 0), summary
"""


def add_trades(folder: Path, numbers: range) -> None:
    """To the ledger, and with their UTIs to the book that OpenDQI reads."""
    table, issued, book = folder / "trades.csv", folder / "issued.csv", folder / "book.csv"
    with table.open("w") as file:
        file.write(_HEADER)
        for n in numbers:
            terms = f"TTF-DA,FXD_SWP,2025-08-01,2025-10-31,{n + 24}.5,31,EUR"
            file.write(f"T{n},{THEM},{US},{date(2024, 1, 1) + timedelta(n % 400)},{terms}\n")
    issued.unlink(missing_ok=True)
    own = ("--ledger", made(folder / "ledger.db"), "--sender", US, "--out", issued)
    cost_of(PRODUCT, "generate", "efet", "--table", table, *own)
    with issued.open(encoding="utf-8-sig") as rows, book.open("a") as file:
        if numbers.start == 0:
            file.write("uti,notional_amount,notional_currency,maturity_date,trade_date\n")
        for row in csv.DictReader(rows):
            file.write(f"{row['uti']},1000000,EUR,2025-10-31,{row['trade_date']}\n")


def write_report(folder: Path, count: int, day: str) -> Path:
    """The sample's first record, of 2.8 kB, for each trade. OpenDQI cannot read an envelope."""
    sample, path = _SAMPLE.read_text(), folder / "auth107.xml"
    start = sample[sample.index("<Document") : sample.index("      <Stat>")]
    record = sample[sample.index("      <Stat>") : sample.index("</Stat>\n") + len("</Stat>\n")]
    record = re.sub("(?<=<UnqTxIdr>)[^<]*", "{uti}", record).replace("2025-02-05", "{trade_date}")
    header = f"<RptExctnDt>{day}</RptExctnDt><NbRcrds>{count}<"
    with path.open("w") as file, (folder / "book.csv").open() as book:
        file.write(start.replace("<NbRcrds>4<", header))
        file.writelines(map(record.format_map, csv.DictReader(book)))
        file.write(sample[sample.rindex("    </TradData>") : sample.index("</Pyld>")])
    return path


def unchanged(folder: Path, count: int, first_day: str, next_day: str) -> tuple[object, ...]:
    """Takes in the first day's report, and gives the command for the next day's."""
    ledger = ("--ledger", folder / "ledger.db")
    first = cost_of(PRODUCT, "track", write_report(folder, count, first_day), *ledger)
    print(f"{count:,} records, first time: {first.seconds:.1f} s, {first.megabytes:.0f} MB")
    command = (PRODUCT, "track", write_report(folder, count, next_day), *ledger)
    with subprocess.Popen([*command, "--dry-run"], stdout=subprocess.PIPE, text=True) as dry_run:
        assert Counter(line.split()[0] for line in dry_run.stdout) == {"accepted": count}
    return command


def run(trades: int = TRADES, most: int = MOST) -> None:
    with tempfile.TemporaryDirectory() as name:
        add_trades(folder := Path(name), range(trades))
        ours = unchanged(folder, trades, "2026-11-04", "2026-11-05")
        theirs = (sys.executable, "-c", _OPENDQI, folder / "book.csv", ours[2], str(trades))
        rounds = [(cost_of(*ours), cost_of(*theirs)) for _ in range(ROUNDS)]
        for tool, costs in zip(("track", "OpenDQI"), zip(*rounds, strict=True), strict=True):
            seconds, megabytes, cpu = map(median, zip(*costs, strict=True))
            print(f"{tool}, unchanged: {seconds:.2f} s, {cpu:.2f} s of CPU, {megabytes:.0f} MB")
        times = median(one.seconds / other.seconds for one, other in rounds)
        memory = max(one.megabytes / other.megabytes for one, other in rounds)
        report("track / OpenDQI, time", times, at_most=2)
        report("track / OpenDQI, memory", memory, at_most=0.333)

        add_trades(folder, range(trades, most))
        large = cost_of(*unchanged(folder, most, "2026-11-06", "2026-11-07"))
        print(f"{most:,} records, unchanged: {large.seconds:.1f} s, {large.megabytes:.0f} MB")
        growth = large.megabytes / rounds[0][0].megabytes
        report(f"memory on {most:,} records / on {trades:,}", growth, at_most=1.2)
