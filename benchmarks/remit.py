"""One REMIT file of 20,000 records: the product beside lxml's parse and validation."""

import random
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from lxml import etree

from benchmarks.measuring import HERE, PRODUCT, cost_of, report

COUNT, FEW = 20_000, 2_000
ROUNDS = 3
CASES = HERE.parent / "fixtures" / "conformance" / "remit"
OFFICIAL = HERE.parent.parent / "shared" / "reference" / "remit" / "REMITTable1_V3.xsd"
EMPTY, FILLED = (
    "<uniqueTransactionIdentifier/>",
    f"<uniqueTransactionIdentifier>{'0' * 45}</uniqueTransactionIdentifier>",
)


def file_of(count):
    """A sample's record, with a price and a time of its own each time."""
    sample = (CASES / "reports" / "table1-normalised.xml").read_text()
    start, end = sample.index("    <TradeReport>"), sample.index("  </TradeList>")
    chance = random.Random(count)
    records = (
        sample[start:end]
        .replace("Number>1<", f"Number>{number}<")
        .replace("104.07", f"{chance.uniform(20, 200):.2f}")
        .replace("value>38<", f"value>{chance.randint(1, 50)}<")
        .replace("T00:30:00", f"T{8 + number // 3600:02}:{number // 60 % 60:02}:{number % 60:02}")
        for number in range(1, count + 1)
    )
    return sample[:start] + "".join(records) + sample[end:]


def floor(path, schema):
    """In this process, so without Python's start, which the product's time includes."""
    started = time.perf_counter()
    schema.assertValid(etree.parse(path))
    return time.perf_counter() - started


def stamping(path, name):
    places = ("--out", path.parent / name, "--ledger", path.parent / f"{name}.db")
    cost = cost_of(PRODUCT, "stamp", path, *places, "--parties", CASES / "parties.csv", "--json")
    assert EMPTY not in (path.parent / name / path.name).read_text()
    return cost


def run():
    if not OFFICIAL.is_file():
        print(f"Skipped: the floor needs ACER's schema at {OFFICIAL}.")
        return
    with tempfile.TemporaryDirectory() as scratch:
        many, few, valid = (Path(scratch, f"{name}.xml") for name in ("many", "few", "valid"))
        many.write_text(file_of(COUNT))
        few.write_text(file_of(FEW))
        valid.write_text(many.read_text().replace(EMPTY, FILLED))
        # A child's peak memory counts its parent's, so all of them run before the floor's trees.
        idle = cost_of(sys.executable, "-c", "import cpml_uti.cli.stamp").megabytes
        costs = [(stamping(many, f"m{n}"), stamping(few, f"f{n}")) for n in range(ROUNDS)]
        schema = etree.XMLSchema(file=OFFICIAL)
        lxml = median(floor(valid, schema) for _ in range(ROUNDS))
        seconds, fewer = (
            median(cost.seconds for cost in side) for side in zip(*costs, strict=True)
        )
        size, peak = many.stat().st_size / 1e6, max(cost.megabytes for cost, _ in costs)
    print(
        f"{size:.0f} MB: lxml {lxml:.2f} s, product {seconds:.2f} s; {FEW:,} records {fewer:.2f} s"
    )
    print(f"memory {peak:.0f} MB, idle {idle:.0f} MB")
    report("product / lxml's parse and validation", seconds / lxml, at_most=8)
    report(f"{COUNT:,} records / {FEW:,}", seconds / fewer, at_most=12)
    report("memory above idle / the file's size", (peak - idle) / size, at_most=10)
