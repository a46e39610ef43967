"""Places and cases that many tests share."""

import json
import os
from pathlib import Path

import pytest

from cpml_uti import Ledger

ROOT = Path(__file__).resolve().parents[2]
FIXTURES = ROOT / "fixtures"
CONFORMANCE = FIXTURES / "conformance"
TRADES = CONFORMANCE / "trades"
PARTIES = CONFORMANCE / "parties.csv"
REFERENCE = ROOT.parent / "shared" / "reference"

needs_reference = pytest.mark.skipif(
    not REFERENCE.is_dir(), reason="the official schemas and vectors are not in ../shared"
)


def made(location):
    """Gives the location back, with a ledger in it. One that is there already stays as it is."""
    if isinstance(location, str | Path) and not os.path.exists(location):
        Ledger(location, create=True).close()
    return location


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


CASES = {case["file"]: case for case in json_lines((CONFORMANCE / "trades.jsonl").read_text())}


def without_run(text):
    """JSON records, but for what differs between two runs."""
    return [record | {"run": None} for record in json_lines(text)]
