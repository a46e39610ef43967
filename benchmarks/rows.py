"""Table rows through the ledger: time against a bare copy with a hash, and memory against size."""

import csv
import subprocess
import sys
import tempfile
from datetime import date, timedelta
from hashlib import sha256
from pathlib import Path
from time import perf_counter

from benchmarks.measuring import made, report

ROWS = 100_000
MANY_ROWS = 1_000_000

_LEIS = ("ZZZ900ALDER000000015", "ZZZ700BIRCH000000063", "ZZZ500CEDAR000000090")
_HEADER = (
    "trade_id,buyer,seller,trade_date,product,price_rate_reference_code,transaction_type,"
    "effective_date,maturity_date,total_volume,price,currency\n"
)
# A child's peak memory starts at its parent's, so a small process stands between.
_MEASURE = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def write_trades(path: Path, count: int) -> None:
    """No two rows share a volume or a price, so no cache flatters the numbers."""
    days = [(date(2024, 1, 1) + timedelta(n)).isoformat() for n in range(700)]
    months = [date(2026 + n // 12, n % 12 + 1, 1).isoformat() for n in range(48)]
    with path.open("w") as file:
        file.write(_HEADER)
        for n in range(count):
            day, month = days[n % 700], n % 36
            file.write(
                f"T{n},{_LEIS[n % 3]},{_LEIS[(n + 1) % 3]},{day},Power,,FOR,{months[month]},"
                f"{months[month + 12]},{n + 24}.5,{n * 83 + 2000}.25,EUR\n"
            )


def bare_copy(table: Path, out: Path) -> float:
    started = perf_counter()
    with table.open(newline="") as source, out.open("w", newline="") as target:
        writer = csv.writer(target)
        for row in csv.reader(source):
            writer.writerow([*row, sha256("".join(row).encode()).hexdigest()])
    return perf_counter() - started


def generate(table: Path, count: int) -> tuple[float, int]:
    """Seconds and peak memory of the whole command, start-up included, on a new ledger."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "out.csv")
        command = [sys.executable, "-m", "cpml_uti", "generate", "efet", "--table", table]
        command += ["--out", out, "--ledger", made(Path(folder, "ledger.db"))]
        command += ["--sender", _LEIS[0], "--sender", _LEIS[1]]  # each row has one of the two
        done = subprocess.run([sys.executable, "-c", _MEASURE, *command], capture_output=True)
        if done.returncode or _issued(out) != count:
            raise RuntimeError(f"Not every row was issued: {done.stderr.decode()}")
    seconds, memory = done.stdout.split()[-2:]
    return float(seconds), int(memory)


def _issued(out: Path) -> int:
    with out.open() as written:
        return sum(",issued," in line for line in written)


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "trades.csv")
        write_trades(table, ROWS)
        rounds = [
            (bare_copy(table, Path(folder, "bare.csv")), *generate(table, ROWS)) for _ in range(3)
        ]
        bare, ours, memory = map(min, zip(*rounds, strict=True))
        print(f"{ROWS:,} rows: {ours:.2f} s, and {bare:.2f} s for a bare read, hash and write")
        report("rows through the ledger / bare", ours / bare, at_most=20)
        write_trades(table, MANY_ROWS)
        seconds, more_memory = generate(table, MANY_ROWS)
    print(f"{MANY_ROWS:,} rows: {seconds:.0f} s")
    report(f"peak memory at {MANY_ROWS:,} / at {ROWS:,}", more_memory / memory, at_most=1.5)
