"""Recognising reports of confirmed trades: how often it asks, and what it costs on a busy day."""

import random
import sys
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.measuring import HERE, cost_of, report, stamping
from tests.helpers.builders import ALDER, BIRCH
from tests.helpers.trading_days import Forward
from tests.ledger.test_recognising_model import DOCUMENT_IDS, share_refused

SEEDS, DAYS = range(3), 60
TRADES_A_DAY, BUSY_DAYS, ROUNDS = 2_000, 5, 5


def refusals(folder):
    """The model also checks that no trade gets two UTIs, and that none shares one."""
    for in_batch, way in ((True, "in batches"), (False, "one file at a time")):
        for kind, counter in DOCUMENT_IDS.items():
            worst = 100 * max(
                share_refused(folder / f"{kind}{way}{seed}.db", seed, DAYS, counter, in_batch)
                for seed in SEEDS
            )
            if kind == "numbers" or in_batch:
                report(f"% refused, {kind}, {way}", worst, at_most=3 if counter else 0.5)
            else:
                print(f"% refused, {kind}, {way}: {worst:.3g}")


def write_busy_days(folder):
    """One counterparty and one product. Each confirmation is followed by its report."""
    chance = random.Random(1)
    (folder / "in").mkdir(parents=True)
    (folder / "parties.csv").write_text(f"lei,name\n{ALDER},Alder\n{BIRCH},Birch\n")
    for number in range(TRADES_A_DAY * BUSY_DAYS):
        day = f"2026-03-{2 + number // TRADES_A_DAY:02}"
        terms = Forward(chance.randrange(50, 5000), date=day, capacity=chance.randrange(1, 50))
        documents = {
            "a": terms.ecm(f"CNF_{day.replace('-', '')}_{number + 1:010}@ALDER"),
            "b": terms.err(f"CPML_R{number}@ALDER", f"ETRM-{number + 1}"),
        }
        for channel, document in documents.items():
            (folder / "in" / f"{day}{channel}{number:05}.xml").write_bytes(document)


def run():
    with tempfile.TemporaryDirectory() as scratch:
        write_busy_days(folder := Path(scratch))
        ratios = []
        for turn in range(ROUNDS):
            floor = cost_of(sys.executable, HERE / "floor.py", folder / "in", folder / f"f{turn}")
            ratios.append(stamping(folder, f"p{turn}").seconds / floor.seconds)
        report("busy days / floor", median(ratios), at_most=1.5)
        refusals(folder)
