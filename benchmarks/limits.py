"""Each oversized input, at one and ten times its size, under a cap on memory."""

import json
import resource
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.corpus import CASES
from benchmarks.measuring import PRODUCT, report
from benchmarks.oversized import INPUTS

CAP = 10**9
SECONDS = 5


def cap_memory():
    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))


def by_command(path):
    """The seconds that it took, and the first record."""
    if path.suffix == ".xml":
        call = ("stamp", path, "--parties", CASES / "parties.csv", "--out", path.parent / "out")
        call += ("--ledger", path.with_suffix(".db"))
    else:
        call = ("generate", "efet", "--table", path)
    started = time.perf_counter()
    ended = subprocess.run([PRODUCT, *call, "--json"], capture_output=True, preexec_fn=cap_memory)
    seconds = time.perf_counter() - started
    assert ended.returncode in (0, 1), ended.stderr.decode()
    return seconds, json.loads(ended.stdout.partition(b"\n")[0])


# Each way in takes a file's path, and answers as `by_command` does.
WAYS = {"command": by_command}


def run():
    for oversized in INPUTS:
        for scale in (1, 10):
            with tempfile.TemporaryDirectory() as scratch:
                path = Path(scratch, "input" + oversized.suffix)
                path.write_bytes(oversized.make(scale))
                for way, send in WAYS.items():
                    seconds, record = send(path)
                    codes = {f["code"] for f in record["findings"] if f["severity"] == "error"}
                    assert codes <= {"too-large"}, record
                    outcome = "refused" if codes else "done"
                    what = f"{oversized.name} x{scale}, {way}, {outcome}: seconds"
                    report(what, seconds, at_most=SECONDS)
