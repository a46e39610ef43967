"""What both stores promise."""

from cpml_uti import Ledger, stamp_all
from tests.support import CASES, PARTIES, TRADES


def test_a_ledger_remembers(ledger_location):
    for status in ("issued", "reused"):
        with Ledger(ledger_location) as ledger:
            assert ledger.created == (status == "issued")
            name = next(iter(CASES))
            with stamp_all([TRADES / name.split("/")[-1]], parties=PARTIES, ledger=ledger) as batch:
                (record,) = batch
            assert (record.status, record.uti) == (status, CASES[name]["uti"])
