"""python -m benchmarks [PART...]. A part is a module of this package with a `run` function."""

import os
import platform
import re
import sys
from importlib import import_module

from benchmarks.measuring import HERE, missed


def parts():
    """Read, not imported: a part may need an extra that the chosen ones do not."""
    paths = sorted(HERE.glob("*.py"))
    return [path.stem for path in paths if re.search(rb"(?m)^def run\(", path.read_bytes())]


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(parts()):
        sys.exit(f"No benchmark is called {unknown.pop()}. There are: {', '.join(parts())}.")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for part in sys.argv[1:] or parts():
        print(f"\n== {part}", flush=True)
        import_module(f"benchmarks.{part}").run()
    sys.exit(f"Missed: {'; '.join(missed)}" if missed else 0)
