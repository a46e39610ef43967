import pytest

import cpml_uti


@pytest.fixture
def ledger(tmp_path):
    with cpml_uti.Ledger(tmp_path / "ledger.db", create=True) as opened:
        yield opened
