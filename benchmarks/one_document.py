"""One document from a cold start, and one of 10 MB."""

import compileall
import re
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from statistics import median
from zoneinfo import ZoneInfo

from lxml import etree

import cpml_uti
from benchmarks.corpus import CASES
from benchmarks.measuring import HERE, PRODUCT, cost_of, made, report

TRADE = CASES / "trades" / "for-power-base.xml"
PARTIES = CASES / "parties.csv"
QUARTER_HOURS = 37_000


def _cold_start(folder):
    compileall.compile_dir(Path(cpml_uti.__file__).parent, quiet=1)  # as an install does
    imports, stamps = [], []
    for turn in range(21):
        imports.append(cost_of(sys.executable, "-c", "import lxml.etree, click, sqlite3").seconds)
        options = ("--parties", PARTIES, "--ledger", made(folder / f"cold{turn}.db"))
        stamps.append(cost_of(PRODUCT, "stamp", TRADE, *options).seconds)
    print(f"bare imports {median(imports) * 1e3:.0f} ms, stamp {median(stamps) * 1e3:.0f} ms")
    report("cold start / bare imports", median(stamps) / median(imports), at_most=3)


def quarter_hours():
    start, zone = datetime(2025, 7, 1, tzinfo=UTC), ZoneInfo("Europe/Berlin")
    moments = [
        (start + timedelta(minutes=15 * n)).astimezone(zone) for n in range(QUARTER_HOURS + 1)
    ]
    intervals, megawatts, cents = [], 0, 0
    for number, (begin, end) in enumerate(pairwise(moments)):
        capacity, price = 4 * (1 + number % 23), 3000 + number * 37 % 9001
        megawatts += capacity
        cents += capacity * price
        intervals.append(
            "\n      <TimeIntervalQuantity>"
            f"\n        <DeliveryStartDateAndTime>{begin:%Y-%m-%dT%X}</DeliveryStartDateAndTime>"
            f"\n        <DeliveryEndDateAndTime>{end:%Y-%m-%dT%X}</DeliveryEndDateAndTime>"
            f"\n        <ContractCapacity>{capacity}</ContractCapacity>"
            f"\n        <Price>{price / 100:.2f}</Price>\n      </TimeIntervalQuantity>"
        )
    text = TRADE.read_text()
    text = re.sub("(?s)<TimeIntervalQuantity>.*</TimeIntervalQuantity>", "".join(intervals), text)
    text = re.sub("(?<=<TotalVolume>)[^<]*", str(megawatts // 4), text)
    return re.sub("(?<=<TotalContractValue>)[^<]*", f"{cents / 400:.2f}", text).encode()


def _large(folder):
    path = folder / "large.xml"
    path.write_bytes(quarter_hours())
    schema = etree.XMLSchema(file=str(HERE.parent / "schemas" / "cpml.xsd"))
    floors, stamps = [], []
    for turn in range(5):
        started = time.perf_counter()
        schema.assertValid(etree.fromstring(path.read_bytes()))
        floors.append(time.perf_counter() - started)
        options = ("--parties", PARTIES, "--ledger", made(folder / f"large{turn}.db"), "--strict")
        stamps.append(cost_of(PRODUCT, "stamp", path, "--out", folder / "out", *options).seconds)
    print(
        f"{path.stat().st_size / 1e6:.1f} MB: parse and validation {median(floors) * 1e3:.0f} ms, "
        f"the whole command {median(stamps) * 1e3:.0f} ms"
    )
    report("large document / parse and validation", median(stamps) / median(floors), at_most=8)


def run():
    with tempfile.TemporaryDirectory() as scratch:
        _cold_start(Path(scratch))
        _large(Path(scratch))
