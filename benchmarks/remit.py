"""One REMIT file of 20,000 records: the product beside lxml's parse and validation."""

import random
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.measuring import HERE, PRODUCT, cost_of, made, report

COUNT, FEW = 20_000, 2_000
ROUNDS = 5
CASES = HERE.parent / "fixtures" / "conformance" / "remit"
OFFICIAL = HERE.parent.parent / "shared" / "reference" / "remit" / "REMITTable1_V3.xsd"
EMPTY, FILLED = (
    "<uniqueTransactionIdentifier/>",
    f"<uniqueTransactionIdentifier>{'0' * 45}</uniqueTransactionIdentifier>",
)
FLOOR = """
import sys, time
from lxml import etree
schema = etree.XMLSchema(file=sys.argv[1])
started = time.perf_counter()
schema.assertValid(tree := etree.parse(sys.argv[2]))
print(time.perf_counter() - started)
"""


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


def floor(path):
    """Without Python's start, which the product's time includes."""
    return float(subprocess.check_output([sys.executable, "-c", FLOOR, OFFICIAL, path]))


def stamping(path, name):
    places = ("--out", path.parent / name, "--ledger", made(path.parent / f"{name}.db"))
    cost = cost_of(PRODUCT, "stamp", path, *places, "--parties", CASES / "parties.csv", "--json")
    assert EMPTY not in (path.parent / name / path.name).read_text()
    return cost


def run():
    if not OFFICIAL.is_file():
        print(f"Skipped: the floor needs ACER's schema at {OFFICIAL}.")
        return
    # A child's peak memory counts its parent's, so this runs first.
    idle = cost_of(sys.executable, "-c", "import cpml_uti.cli.stamp").megabytes
    with tempfile.TemporaryDirectory() as scratch:
        many, few, valid = (Path(scratch, f"{name}.xml") for name in ("many", "few", "valid"))
        many.write_text(file_of(COUNT))
        few.write_text(file_of(FEW))
        valid.write_text(many.read_text().replace(EMPTY, FILLED))
        turns = [
            (floor(valid), stamping(many, f"m{n}"), stamping(few, f"f{n}")) for n in range(ROUNDS)
        ]
        size, peak = many.stat().st_size / 1e6, max(cost.megabytes for _, cost, _ in turns)
    for lxml, cost, small in turns:
        print(f"lxml {lxml:.2f} s, product {cost.seconds:.2f} s, {FEW:,}: {small.seconds:.2f} s")
    print(f"file {size:.0f} MB, memory {peak:.0f} MB, idle {idle:.0f} MB")
    ratio = median(cost.seconds / lxml for lxml, cost, _ in turns)
    report("product / lxml's parse and validation", ratio, at_most=8)
    growth = median(cost.seconds / small.seconds for _, cost, small in turns)
    report(f"{COUNT:,} records / {FEW:,}", growth, at_most=12)
    report("memory above idle / the file's size", (peak - idle) / size, at_most=10)
