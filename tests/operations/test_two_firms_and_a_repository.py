"""Two firms report to a repository that is written apart from the product.

MARKET_SEEDS=500 tries more seeds.
"""

import os

import pytest
from lxml import etree

from tests.helpers.market import Market
from tests.helpers.repository import SCHEMAS
from tests.helpers.support import REFERENCE, needs_reference


@pytest.mark.parametrize("seed", range(1, 1 + int(os.environ.get("MARKET_SEEDS", 4))))
def test_each_firm_is_told_the_truth_and_the_advice_empties_its_work_list(tmp_path, seed):
    Market(tmp_path, seed).run()


def test_on_both_stores_with_every_kind_of_file_and_of_work(tmp_path, new_location):
    market = Market(tmp_path, 0, [new_location(), new_location()])
    market.run(trades_a_day=6)
    assert {path.stem.split("-", 2)[2] for _, path in market.delivered} == {
        *("auth030", "auth091", "auth092", "auth107", "box-result", "acer", "portal")
    }
    assert {why for _, why in market.followed} >= {
        *("due", "rejected", "unconfirmed", "unpaired", "former-uti", "cancelled", "refused")
    }
    assert all(firm.trades() for firm in market.firms)  # which checks the ledger


@needs_reference
def test_its_files_are_valid_under_the_official_schemas(tmp_path):
    Market(tmp_path, 1).run()
    schemas = {
        root: etree.XMLSchema(file=REFERENCE / "iso20022" / f"{name}.xsd")
        for root, name in SCHEMAS.items()
    }
    documents = [next(etree.parse(path).iter("{*}Document")) for path in tmp_path.glob("*-auth*")]
    roots = [etree.QName(document[0]).localname for document in documents]
    assert set(roots) == set(schemas)
    for root, document in zip(roots, documents, strict=True):
        schemas[root].assertValid(document)
