"""Timing whole commands, and printing a ratio beside its target."""

import os
import subprocess
import sys
import tempfile
import time
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
PRODUCT = Path(sys.executable).with_name("cpml-uti")
_MARKS = "XDG_STATE_HOME"


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # of the largest process
    cpu_seconds: float


def cost_of(*command, status=0):
    # Marks of its own, or a copy of a ledger would be taken for a backup, and stopped.
    own = os.environ | {_MARKS: tempfile.mkdtemp(dir=os.environ.get(_MARKS))}
    os.sync()  # so that no run pays for the writes of the one before
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, env=own)
    with process.stderr:
        messages = process.stderr.read()
    _, ended, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - started
    process.returncode = os.waitstatus_to_exitcode(ended)
    assert process.returncode == status, messages.decode()
    return Cost(seconds, usage.ru_maxrss * 1024 / 1e6, usage.ru_utime + usage.ru_stime)


def made(ledger):
    """Gives the path back, with a ledger there, as `init` would leave it."""
    from cpml_uti import Ledger

    Ledger(ledger, create=True).close()
    return ledger


def stamping(corpus, name, ledger=None):
    """The cost of `stamp --out` over a corpus. Nothing is deleted, which would slow the next."""
    ledger = ledger or made(corpus / f"{name}.db")
    options = ("--parties", corpus / "parties.csv", "--ledger", ledger)
    cost = cost_of(PRODUCT, "stamp", corpus / "in", "--out", corpus / name, *options, "--json")
    assert len(os.listdir(corpus / name)) == len(os.listdir(corpus / "in"))
    return cost


missed = []


def missed_by(part):
    with tempfile.TemporaryDirectory() as os.environ[_MARKS]:
        import_module(f"benchmarks.{part}").run()
    return missed


def report(what, value, *, at_most=None, at_least=None):
    is_met = value <= at_most if at_least is None else value >= at_least
    if not is_met:
        missed.append(what)
    target = f"at most {at_most}" if at_least is None else f"at least {at_least}"
    print(f"{what}: {value:.3g} ({target}: {'met' if is_met else 'MISSED'})", flush=True)
