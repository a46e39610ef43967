"""Each oversized input, at one and ten times its size, under a cap on memory."""

import json
import resource
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.corpus import CASES
from benchmarks.measuring import PRODUCT, made, report
from benchmarks.oversized import INPUTS
from benchmarks.service_limits import capped_service

CAP = 10**9
SECONDS = 5


def cap_memory():
    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))


def by_command(path):
    """The seconds that it took, and the first record."""
    if path.suffix == ".xml":
        call = ("stamp", path, "--parties", CASES / "parties.csv", "--out", path.parent / "out")
        call += ("--ledger", made(path.with_suffix(".db")))
    else:
        call = ("generate", "efet", "--table", path, "--allow", "no-ledger")
    started = time.perf_counter()
    ended = subprocess.run([PRODUCT, *call, "--json"], capture_output=True, preexec_fn=cap_memory)
    seconds = time.perf_counter() - started
    assert ended.returncode in (0, 1), ended.stderr.decode()
    return seconds, json.loads(ended.stdout.partition(b"\n")[0])


def run():
    # As by the command, documents go to a ledger, and tables, which have no trade IDs, do not.
    for has_ledger in (True, False):
        inputs = [one for one in INPUTS if (one.suffix == ".xml") == has_ledger]
        with capped_service(cap_memory, has_ledger) as service:
            try_each(inputs, {"command": by_command, "service": service.send})
            if has_ledger:
                service.ten_at_once()
            else:
                service.again_and_again()
            service.report()


def try_each(inputs, ways):
    """Each way in takes a file's path, and answers as `by_command` does."""
    for oversized in inputs:
        for scale in (1, 10):
            with tempfile.TemporaryDirectory() as scratch:
                path = Path(scratch, "input" + oversized.suffix)
                path.write_bytes(oversized.make(scale))
                for way, send in ways.items():
                    seconds, record = send(path)
                    codes = {f["code"] for f in record["findings"] if f["severity"] == "error"}
                    assert codes <= {"too-large"}, record
                    outcome = "refused" if codes else "done"
                    what = f"{oversized.name} x{scale}, {way}, {outcome}: seconds"
                    report(what, seconds, at_most=SECONDS)
