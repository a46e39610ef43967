"""20,000 documents that wait for the disk, beside plain `--out`, as the median of paired rounds."""

import os
import shutil
import tempfile
from pathlib import Path
from statistics import median

from benchmarks import corpus
from benchmarks.measuring import PRODUCT, cost_of, made, report, stamping

COUNT = 20_000
ROUNDS = 5


def seconds_of(folder, name, *options):
    """On a copy of the inputs, which the run uses up."""
    inbox = shutil.copytree(folder / "in", folder / f"{name}-in", copy_function=shutil.copyfile)
    ledger = made(folder / f"{name}.db")
    options += ("--parties", folder / "parties.csv", "--ledger", ledger, "--json")
    return cost_of(PRODUCT, "stamp", inbox, *options).seconds


def run():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        corpus.write(folder, COUNT)
        moving, replacing = [], []
        for turn in range(ROUNDS):
            out, done = folder / f"out{turn}", folder / f"done{turn}"
            moved = seconds_of(folder, f"d{turn}", "--out", out, "--done", done)
            assert len(os.listdir(out)) == len(os.listdir(done)) == COUNT
            plain = stamping(folder, f"p{turn}").seconds
            replaced = seconds_of(folder, f"i{turn}", "--in-place")
            print(f"--out {plain:.1f} s, with --done {moved:.1f} s, --in-place {replaced:.1f} s")
            moving.append(moved / plain)
            replacing.append(replaced / plain)
        report("--out --done / --out", median(moving), at_most=1.7)
        report("--in-place / --out", median(replacing), at_most=1.7)
