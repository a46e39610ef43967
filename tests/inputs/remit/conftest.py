import pytest

import cpml_uti
from tests.helpers.remit_records import PARTIES


@pytest.fixture
def ledger(tmp_path):
    with cpml_uti.Ledger(tmp_path / "remit.db", create=True) as opened:
        yield opened


@pytest.fixture
def stamp(ledger):
    usual = {"ledger": ledger, "parties": cpml_uti.Parties(PARTIES), "slot_id_from": "REF-(.+)"}
    return lambda data, **options: cpml_uti.stamp(data, **usual | options)
