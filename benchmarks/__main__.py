"""python -m benchmarks [PART...]. A part is a module of this package with a `run` function."""

import os
import platform
import re
import sys
from concurrent.futures import ProcessPoolExecutor

from benchmarks.measuring import HERE, missed_by


def parts():
    """Read, not imported: a part may need an extra that the chosen ones do not."""
    paths = sorted(HERE.glob("*.py"))
    return [path.stem for path in paths if re.search(rb"(?m)^def run\(", path.read_bytes())]


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(parts()):
        sys.exit(f"No benchmark is called {unknown.pop()}. There are: {', '.join(parts())}.")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    all_missed = []
    for part in sys.argv[1:] or parts():
        print(f"\n== {part}", flush=True)
        # A child's peak memory starts at its parent's, so one part would hide the next one's.
        with ProcessPoolExecutor(1) as own_process:
            all_missed += own_process.submit(missed_by, part).result()
    sys.exit(f"Missed: {'; '.join(all_missed)}" if all_missed else 0)
