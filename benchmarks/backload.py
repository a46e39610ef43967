"""Ten times the documents, and a ledger that already holds a million trades."""

import random
import shutil
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median

from benchmarks import corpus
from benchmarks.measuring import report, stamping

SMALL, LARGE, HISTORY = 20_000, 200_000, 1_000_000
ROUNDS = 3


def _fill(path):
    """Earlier trades, whose hashes and DocumentIDs lie among those that are to come."""
    from cpml_uti import Ledger
    from cpml_uti.ledger.claims import Claim
    from cpml_uti.ledger.events import Book, Party, Statement
    from cpml_uti.model.trade import ECM, ERR
    from cpml_uti.operations.issue.issuer import Issuer
    from cpml_uti.options.settings import Settings
    from cpml_uti.schemes.efet import algorithm as efet

    chance = random.Random(2)
    lei = "ZZZ900ALDER000000015"

    def claim(number):
        is_report = number % 3
        day = f"202{chance.randint(5, 6)}{chance.randint(1, 12):02}{chance.randint(1, 28):02}"
        key_data = f"{lei}{lei}{day}PowerFOR2026-01-012027-01-01{number}.00001200000.0000EUR"
        party = Party(lei, lei)
        statement = Statement(
            *(ERR if is_report else ECM, Book("efet", "Live", party), party),
            f"{'CPML' if is_report else 'CNF'}_{day}_9{number:09}@{lei}",
            *("1", f"9{number:09}" if is_report else None, party, party, day),
            *("N" if is_report else None, efet.digest(key_data), key_data, None, "0" * 64),
        )
        return Claim(statement, prefix=lei)

    with Ledger(path, create=True) as ledger, Issuer(Settings(ledger=ledger)) as issuer:
        for start in range(0, HISTORY, 50_000):
            decisions = issuer.issue([[claim(n)] for n in range(start, start + 50_000)])
            assert {decision.status for decision in decisions} == {"issued"}


def run():
    with tempfile.TemporaryDirectory() as scratch:
        small, large, history = (Path(scratch, name) for name in ("small", "large", "history.db"))
        # Elsewhere, since a child's peak memory starts at its parent's.
        with ProcessPoolExecutor(2) as pool:
            jobs = [pool.submit(_fill, history), pool.submit(corpus.write, large, LARGE)]
            corpus.write(small, SMALL)
            for job in jobs:
                job.result()
        empty, full, many = [], [], []
        # Each round has its own base, since a shared machine's speed drifts from minute to minute.
        for turn in range(ROUNDS):
            ledger = shutil.copy(history, small / f"full{turn}.db")
            with_history = stamping(small, f"full{turn}", ledger).seconds / SMALL
            before = stamping(small, f"before{turn}").seconds / SMALL
            cost = stamping(large, f"out{turn}")
            empty.append((before + stamping(small, f"after{turn}").seconds / SMALL) / 2)
            full.append(with_history / before)
            many.append((cost.seconds / LARGE / empty[-1], cost.megabytes))
        ratios, megabytes = zip(*many, strict=True)
        print(f"a million trades take {history.stat().st_size / 1e6:.0f} MB of ledger")
        print(f"{median(empty) * 1e6:.0f} µs a document at {SMALL:,}")
        report(f"time for each at {LARGE:,} / at {SMALL:,}", median(ratios), at_most=1.2)
        report(f"largest process at {LARGE:,}, MB", max(megabytes), at_most=200)
        report("ledger of a million / empty ledger", median(full), at_most=1.5)
