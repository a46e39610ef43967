import io

import pytest

from cpml_uti.inputs.receipts import reading
from cpml_uti.inputs.receipts.spool import Spool
from cpml_uti.options.settings import Settings


@pytest.fixture
def read():
    """From a file's bytes to its `Receipts`, with all of them in one list as `pages`."""

    def read(data, name="file", **settings):
        with Spool() as spool:
            found = reading.read(
                io.BytesIO(data), name, len(data), None, Settings(**settings), spool
            )
            return found._replace(pages=[receipt for page in found.pages for receipt in page])

    return read
