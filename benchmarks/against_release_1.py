"""A batch and a cold start, beside release 1's. Release 1 is taken from the git history."""

import compileall
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median, quantiles

from benchmarks import corpus
from benchmarks.measuring import HERE, cost_of, report

RELEASE_1 = "e8448fe"
COUNT = 10_000
BATCH_ROUNDS = 15
COLD_ROUNDS = 41


def _unpack_release_1(folder):
    folder.mkdir()
    archive = subprocess.check_output(["git", "-C", HERE.parent, "archive", RELEASE_1])
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder


def _python(tree):
    return "env", f"PYTHONPATH={tree}", sys.executable, "-P"


def _prepare(tree):
    compileall.compile_dir(tree / "cpml_uti", quiet=1)  # as an install does
    where = "import cpml_uti; print(cpml_uti.__file__)"
    assert subprocess.check_output([*_python(tree), "-c", where], text=True).startswith(str(tree))


def _cpu_seconds():
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def _compare(what, trees, rounds, arguments):
    """Each round runs both, and they take turns to go first. `arguments` gets a new name a run."""
    costs = [], []
    for turn in range(rounds):
        for side in (turn % 2, 1 - turn % 2):
            before = _cpu_seconds()
            command = (*_python(trees[side]), "-m", "cpml_uti", *arguments(f"{turn}-{side}"))
            costs[side].append((cost_of(*command).seconds, _cpu_seconds() - before))
    for index, clock in enumerate(("elapsed", "CPU")):
        old, new = ([cost[index] for cost in side] for side in costs)
        ratios = [ours / theirs for theirs, ours in zip(old, new, strict=True)]
        low, middle, high = quantiles(ratios, method="inclusive")
        print(
            f"{what}, {clock}: release 1 {median(old):.3f} s, now {median(new):.3f} s; "
            f"the middle half of {rounds} ratios is {low:.2f} to {high:.2f}"
        )
        report(f"{what} / release 1's, {clock}", middle, at_most=1)


def run(product=HERE.parent):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        trees = _unpack_release_1(folder / "release-1"), product
        for tree in trees:
            _prepare(tree)
        corpus.write(folder, COUNT)

        def cold(name):
            options = ("--parties", corpus.CASES / "parties.csv", "--ledger", folder / f"c{name}")
            return "stamp", corpus.CASES / "trades" / "for-power-base.xml", *options

        def batch(name):
            options = ("--parties", folder / "parties.csv", "--ledger", folder / f"{name}.db")
            return "stamp", folder / "in", "--out", folder / name, *options, "--json"

        _compare("cold start", trees, COLD_ROUNDS, cold)
        _compare("batch", trees, BATCH_ROUNDS, batch)
