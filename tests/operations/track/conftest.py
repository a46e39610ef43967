from pathlib import Path

import pytest

import cpml_uti
from tests.helpers.builders import ALDER, BIRCH
from tests.helpers.support import made

HEADER = (
    "trade_id,buyer,seller,trade_date,price_rate_reference_code,transaction_type,effective_date,"
    "maturity_date,total_volume,price,currency\n"
)


def issue_swaps(ledger, count):
    """Alder's, with the trade IDs T1 and so on. Gives their UTIs."""
    rows = (
        f"T{n},{BIRCH},{ALDER},2026-03-02,TTF-DA,FXD_SWP,2026-10-01,2026-10-31,{744 + n},30,EUR\n"
        for n in range(1, count + 1)
    )
    table = (HEADER + "".join(rows)).encode()
    return [one.uti for one in cpml_uti.generate_table("efet", table, ledger=ledger, sender=ALDER)]


def history(location):
    """Every event, but for when and in which run it was added."""
    with cpml_uti.Ledger(location) as ledger:
        assert ledger.check().ok
        return [one.to_dict() | {"time": None, "run": None} for one in ledger.events()]


def statuses(records):
    return [
        (one.status, *(f.code for f in one.findings if f.severity == "error")) for one in records
    ]


@pytest.fixture
def utis(tmp_path, monkeypatch):
    """Of three swaps in l.db, in the current folder."""
    monkeypatch.chdir(tmp_path)
    Path("inbox").mkdir()
    return issue_swaps(made("l.db"), 3)
