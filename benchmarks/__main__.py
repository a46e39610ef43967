"""python -m benchmarks [PART...]"""

import os
import platform
import sys
from importlib import import_module

from benchmarks.measuring import missed

PARTS = ("batch", "backload", "one_document", "rows", "diagnosis", "reconciliation", "service")

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"No benchmark is called {unknown.pop()}. There are: {', '.join(PARTS)}.")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for part in sys.argv[1:] or PARTS:
        print(f"\n== {part}", flush=True)
        import_module(f"benchmarks.{part}").run()
    sys.exit(f"Missed: {'; '.join(missed)}" if missed else 0)
