"""`verify` on a hash that no slip explains, so that every slip and every pair is tried."""

import time
from statistics import mean, median

from benchmarks.corpus import CASES
from benchmarks.measuring import report

ROUNDS = 3
UNEXPLAINED = "ZZZ900ALDER000000015" + "X" * 30 + "01"


def _seconds(data, parties):
    from cpml_uti.operations.check.verify.verifier import verify

    started = time.perf_counter()
    record = verify(data, UNEXPLAINED, parties=parties)
    elapsed = time.perf_counter() - started
    assert (record.status, record.causes) == ("mismatch", [])
    return elapsed


def run():
    from cpml_uti import Parties

    parties = Parties(CASES / "parties.csv")
    seconds = {
        path.stem: median(_seconds(path.read_bytes(), parties) for _ in range(ROUNDS))
        for path in sorted((CASES / "trades").glob("*.xml"))
    }
    slowest = max(seconds, key=seconds.get)
    print(
        f"{len(seconds)} trades: mean {mean(seconds.values()) * 1000:.0f} ms, "
        f"slowest {seconds[slowest] * 1000:.0f} ms ({slowest})"
    )
    report("slowest diagnosis in seconds", seconds[slowest], at_most=0.1)
