"""`agree` and `reconcile` see the same main terms in a document."""

import pytest

import cpml_uti
from tests.helpers.firms import table
from tests.helpers.support import CASES, PARTIES, TRADES, made

ROWAN = "23XROWAN-------B"


@pytest.mark.parametrize(("last_day", "is_same"), [("2026-06-30", True), ("2026-07-31", False)])
def test_delivery_in_the_timestamps_of_cpml_6_4(last_day, is_same, tmp_path):
    document = (TRADES / "for-power-timestamps-6.4.xml").read_bytes().replace(b">Test<", b">Live<")
    options = {"parties": PARTIES, "ledger": made(tmp_path / "l.db")}
    uti = cpml_uti.stamp(document, generator="hash", **options).uti
    days = {"delivery_start": "2026-06-01", "delivery_end": last_day}
    theirs = table({"uti": uti, **days, "capacity": "76.4340"})
    (compared,) = cpml_uti.reconcile(document, theirs, **options)
    (agreed,) = cpml_uti.agree(theirs, ROWAN, **options)
    expected = ("matched", "agreed") if is_same else ("differs", "disputed")
    assert (compared.status, agreed.status) == expected


@pytest.mark.parametrize(("premium", "status"), [("1.25", "matched"), ("1.52", "differs")])
@pytest.mark.parametrize("name", ["opt-power.xml", "opt-phys-inx.xml"])
def test_the_unit_price_of_a_physical_option_is_its_premium(name, premium, status):
    key = next(case for file, case in CASES.items() if file.endswith(name))["key"]
    stated = {field: key[field] for field in ("buyer", "seller", "trade_date")}
    (record,) = cpml_uti.reconcile(
        TRADES / name,
        table(stated | {"total_volume": key["total_volume"], "unit_price": premium}),
        parties=PARTIES,
    )
    assert record.status == status
