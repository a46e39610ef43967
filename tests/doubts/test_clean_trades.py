"""Ordinary work meets no question. CLEAN_TRADES=3000 makes it a long run, and -s gives counts."""

import os
from collections import Counter
from datetime import date, timedelta
from itertools import islice

import pytest

import cpml_uti
from benchmarks import corpus
from tests.helpers.clean_trades import forwards
from tests.helpers.table_cases import as_csv, codes, grid, run

COUNT = int(os.environ.get("CLEAN_TRADES", "250"))


@pytest.fixture(params=["every type", "forwards"])
def trades(request, tmp_path):
    """The documents, which of them are peak load, and the options that they need."""
    if request.param == "forwards":
        some = list(islice(forwards(seed=1), COUNT))
        return [one.document for one in some], [one.product.is_peak for one in some], {}
    corpus.write(tmp_path, COUNT)
    documents = [path.read_bytes() for path in sorted((tmp_path / "in").iterdir())]
    peaks = [b"T20:00:00" in document for document in documents]
    return documents, peaks, {"parties": tmp_path / "parties.csv"}


def ends_a_month(row):
    return (date.fromisoformat(row["maturity_date"]) + timedelta(1)).day == 1


def test_as_documents(trades, ledger):
    documents, _, options = trades
    stamped = cpml_uti.stamp_all(documents, ledger=ledger, generator="hash", **options)
    assert Counter(record.status for record in stamped) == {"issued": COUNT}
    validated = cpml_uti.validate_all(documents, **options)
    assert Counter(record.status for record in validated) == {"valid": COUNT}


def test_as_rows_only_peak_load_that_ends_a_month_must_say_so(trades):
    documents, peaks, options = trades
    explained = list(cpml_uti.explain_all(documents, generator="hash", **options))
    rows = [record.key for record in explained]
    records = run(as_csv(grid(*rows)), generator="hash")
    refused = [at for at, record in enumerate(records) if not record.ok]
    print(f"Refused: {len(refused)} of {COUNT} rows, of which {sum(peaks)} are peak load.")
    assert refused
    for at in refused:
        assert (peaks[at], ends_a_month(rows[at]), codes(records[at])) == (
            True,
            True,
            ["date-risk"],
        )

    rows = [row | {"Load type": "Peak" if peaks[at] else ""} for at, row in enumerate(rows)]
    records = run(as_csv(grid(*rows)), generator="hash")
    assert all(record.ok for record in records)
    assert [one.hash for one in records] == [one.hash for one in explained]
