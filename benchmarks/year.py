"""A year of the simulated firm on each store. Any breach of its checks ends the run."""

import os
import tempfile
import time
from pathlib import Path

from benchmarks.measuring import report
from tests.firm.simulation import Firm
from tests.helpers.postgres_server import PostgresServer, find_binaries

SEED = int(os.environ.get("FIRM_SEED", 1))
DAYS, TRADES_A_DAY, CRASHES = 250, 30, 12
TURBULENT_RUNS = 8


def listed(counts):
    return ", ".join(f"{name} {count:,}" for name, count in (+counts).most_common())


def year(store, database=None):
    started, cpu_before = time.perf_counter(), time.process_time()
    with tempfile.TemporaryDirectory() as scratch, Firm(Path(scratch), SEED, database) as firm:
        firm.run(DAYS, TRADES_A_DAY, CRASHES, restores=1)
    trades, clerk = len(firm.truth.trades), firm.clerk
    seconds, cpu = time.perf_counter() - started, time.process_time() - cpu_before
    print(f"{store}: {trades:,} trades, no breach, {seconds:.0f} s, {cpu:.0f} s of own CPU")
    print(f"  {listed(firm.counts)}, lists sent or asked for {clerk.errands:,}")
    print(f"  events and slips: {listed(firm.desk.happened)}")
    print(f"  questions on slips: {listed(clerk.questions_on_slips)}")
    print(f"  other questions: {listed(clerk.questions)}")
    print(f"  set on advice: {', '.join(firm.product.settings_made)}")
    report(f"{store}: questions a 1,000 trades", 1000 * clerk.questions.total() / trades, at_most=5)


def turbulent_weeks():
    """Slips that meet each other, which a calm year seldom has."""
    for seed in range(SEED, SEED + TURBULENT_RUNS):
        with tempfile.TemporaryDirectory() as scratch, Firm(Path(scratch), seed, None, 15) as firm:
            firm.run(days=8, trades_a_day=20)
    print(f"{TURBULENT_RUNS} turbulent runs: no breach")


def run():
    turbulent_weeks()
    year("SQLite")
    if not (binaries := find_binaries()):
        print("PostgreSQL is not installed, so its year was NOT RUN.")
        return
    server = PostgresServer(binaries)
    try:
        server.create()
        server.start()
        year("PostgreSQL", server.new_url())
    finally:
        server.remove()
