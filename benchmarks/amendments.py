"""Ten times the amendments of one trade take about ten times as long."""

import tempfile
import time
from pathlib import Path
from statistics import median

import cpml_uti
from benchmarks.measuring import made, report
from tests.helpers.builders import Deal

FEW, MANY, ROUNDS = 300, 3000, 5


def _seconds(count):
    versions = [
        Deal(number).err(f"R{number}", action="M" if number > 1 else "N")
        for number in range(1, count + 1)
    ]
    with tempfile.TemporaryDirectory() as scratch:
        ledger = made(Path(scratch, "ledger.db"))
        started = time.process_time()
        records = list(cpml_uti.stamp_all(versions, ledger=ledger))
        seconds = time.process_time() - started
    assert {record.uti for record in records} == {Deal(1).uti()}
    return seconds


def run():
    _seconds(FEW)  # the imports
    ratio = median(_seconds(MANY) / _seconds(FEW) for _ in range(ROUNDS))
    report(f"{MANY:,} amendments of one trade / {FEW}, CPU time", ratio, at_most=12)
