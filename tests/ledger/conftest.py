import pytest

import cpml_uti
from tests.helpers.builders import codes
from tests.helpers.support import PARTIES


@pytest.fixture
def stamp(ledger):
    """Gives the status, the UTI and the findings' codes; `stamp.last` is the whole record."""

    def run(document, parties=PARTIES, **options):
        record = run.last = cpml_uti.stamp(document, ledger=ledger, parties=parties, **options)
        return (record.status, record.uti, *codes(record))

    return run
