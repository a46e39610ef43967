"""A REMIT file as a side."""

import re

import pytest

from tests.helpers import reconciling
from tests.helpers.reconciling import ROW, breaks, codes, edited, setting, table
from tests.helpers.support import CONFORMANCE

REMIT = CONFORMANCE / "remit"
_FILE = (REMIT / "reports" / "table1-buy-and-sell.xml").read_text()
# Cedar buys 25 MWh/h for April at 122.51 from Larch. Alder sells gas for June to August to Rowan.
POWER, GAS = re.findall("<TradeReport>.*?</TradeReport>", _FILE, re.DOTALL)
AS_A_ROW = ROW | {
    "buyer": reconciling.CEDAR,
    "seller": "Larch Energy (invented)",
    "trade_date": "2026-02-19",
    "delivery_point": "10YFR-RTE------C",
    "capacity": "25",
    "unit_price": "122.51",
}
ACERS_UTI, EFETS_UTI = "a" * 42 + "001", reconciling.LARCH + "A" * 30 + "01"


def file(*records):
    records = [edited(one, setting("RecordSeqNumber", n)) for n, one in enumerate(records, 1)]
    return re.sub("<TradeReport>.*</TradeReport>", "".join(records), _FILE, flags=re.DOTALL)


def record(action="N", at="2026-02-19T10:15:00Z", uti="U1", price="122.51", former=None):
    slot = f"<uniqueTransactionIdentifier>{uti}</uniqueTransactionIdentifier>"
    slot += f"<additionalUtiInfo>{former}</additionalUtiInfo>" if former else ""
    changes = setting("actionType", action), setting("transactionTime", at), setting("price", price)
    return edited(POWER, ("<uniqueTransactionIdentifier/>", slot), *changes)


def run(ours, theirs, **options):
    return reconciling.run(ours, theirs, parties=REMIT / "parties.csv", **options)


def statuses(ours, theirs):
    return [one.status for one in run(ours, theirs)]


def sellers(xml):
    swapped = xml.replace("E0000CEDR.FR", "*").replace("B0000LRCH.AT", "E0000CEDR.FR")
    return edited(swapped.replace("*", "B0000LRCH.AT"), setting("buySellIndicator", "S"))


def test_the_two_parties_reports_match():
    assert statuses([file(POWER, GAS)], [file(GAS, sellers(POWER))]) == ["matched"] * 2


def test_an_equal_hash_is_not_taken_for_equal_terms():
    doubled = edited(POWER.replace(">25<", ">50<"), setting("price", "245.02"))
    ours, theirs = run([file(POWER)], [file(doubled)])
    assert ours.hash == theirs.hash
    assert [(ours.status, codes(ours)), theirs.status] == [("only-ours", []), "only-theirs"]
    (pair,) = run([file(GAS)], [file(edited(GAS, setting("price", "124.80")))])
    assert list(breaks(pair)) == ["price"]
    assert pair.hash == run([file(edited(GAS, setting("price", "124.80")))], [])[0].hash


def test_a_record_against_a_row_and_a_confirmation():
    (pair,) = run([file(POWER)], [table(AS_A_ROW | {"capacity": "20"})])
    assert breaks(pair) == {"capacity": ("25", "20")}
    assert {"contract_type", "delivery_profile"} < set(pair.not_compared)
    gas = {"trade_date": "2026-03-25", "delivery_start": "2026-06-01", "delivery_end": "2026-08-31"}
    gas |= {"product": "Gas", "unit_price": "1.2479", "currency": "GBP"}
    assert statuses([file(GAS)], [table(gas)]) == ["matched"]


@pytest.mark.parametrize(("uti", "status"), [(ACERS_UTI, "matched"), ("OWN1", "differs")])
def test_acers_uti_beside_efets_is_no_break(uti, status):
    terms = {"buyer": reconciling.CEDAR, "seller": reconciling.LARCH, "date": "2026-02-19"}
    terms |= {"area": "10YFR-RTE------C", "capacity": 25, "price": "122.51", "uti": EFETS_UTI}
    confirmation = reconciling.trade(**terms).replace(">Test<", ">Live<")
    (pair,) = run([confirmation], [file(record(uti=uti))])
    assert (pair.status, "uti" in pair.not_compared) == (status, status == "matched")


LATER, LAST = "2026-02-20T09:00:00Z", "2026-02-23T09:00:00Z"


@pytest.mark.parametrize(
    ("records", "expected"),
    [
        ([record("M", LAST), record(price="1"), record("M", LATER, price="2")], ["matched"]),
        ([record("M", LATER)], ["matched"]),
        ([record(price="1"), record("M", LATER, uti="U2", former="U1")], ["matched"]),
        ([record(), record("M", LATER, price="1"), record("E", LATER)], ["matched"]),
        ([record(price="1"), record("E"), record()], ["matched"]),
        ([record(), record("M", LATER), record("E")], ["only-theirs"]),
        ([record(), record("C", LATER)], ["only-theirs"]),
        ([record(), record()], ["matched"]),
        ([record(), sellers(record())], ["matched"]),
        ([record(), record(price="1")], ["failed", "failed", "only-theirs"]),
    ],
)
def test_the_record_that_stands_speaks_for_the_trade(records, expected):
    assert statuses([file(*records)], [table(AS_A_ROW)]) == expected


def test_each_document_matches_its_row_under_either_scheme():
    gas = (REMIT / "cpml" / "for-gas-pence.xml").read_text()
    row = {"buyer": reconciling.CEDAR, "delivery_start": "2026-08-01", "delivery_end": "2026-08-31"}
    row |= {
        "capacity": "64000",
        "capacity_unit": "th/d",
        "unit_price": "133.658",
        "currency": "GBX",
    }
    for scheme in ("efet", "acer"):
        (pair,) = run([gas], [table(row)], scheme=scheme, decimal_mark="point")
        assert (pair.scheme, pair.status) == (scheme, "matched")


def test_a_report_under_acers_scheme_is_compared_with_a_confirmation_in_its_other_terms_too():
    ours = reconciling.reported(reconciling.trade(), "N", uti=ACERS_UTI).replace(
        "<ProcessInformation/>",
        "<ProcessInformation><EMIRReportMode>NoReport</EMIRReportMode>"
        "<REMITReportMode>Report</REMITReportMode></ProcessInformation>",
    )
    (pair,) = run([ours], [reconciling.brokers().replace("EFET", "ISDA")], lenient=True)
    assert (pair.scheme, breaks(pair)) == ("acer", {"agreement": ("EFET", "ISDA")})


def test_a_shaped_record_differs_from_a_row_with_its_first_price():
    shaped = (REMIT / "reports" / "table1-shaped-and-index.xml").read_text()
    first = re.search("<TradeReport>.*?</TradeReport>", shaped, re.DOTALL)[0]
    prices = re.findall(r"<priceTimeIntervalQuantity>\s*<value>([^<]+)", first)
    row = {
        "trade_date": re.search("<transactionTime>(.{10})", first)[1],
        "delivery_start": re.search("<deliveryStartDate>([^<]+)", first)[1],
        "uti": "U1",
        "unit_price": prices[0],
    }
    carrying = edited(
        first,
        (
            "<uniqueTransactionIdentifier/>",
            "<uniqueTransactionIdentifier>U1</uniqueTransactionIdentifier>",
        ),
    )
    (pair,) = run([file(carrying)], [table(row)], decimal_mark="point")
    assert breaks(pair)["unit_price"][0].count(",") == len(set(prices)) - 1 > 0


def test_terms_in_very_deep_parts_have_short_names_and_stay_apart():
    def with_parts(first, second):
        inner = (
            f"<{'a' * 250}><x>{first}</x></{'a' * 250}><{'a' * 251}><x>{second}</x></{'a' * 251}>"
        )
        return file(POWER.replace("</deliveryProfile>", f"{inner}</deliveryProfile>"))

    (pair,) = run([with_parts(1, 2)], [with_parts(2, 1)])
    names = list(breaks(pair))
    assert len(set(names)) == 2
    assert all(len(name) < 200 and name.endswith(".x") for name in names)


def test_each_record_has_the_terms_of_its_listed_contract():
    text = (REMIT / "reports" / "table1-v2-prefix-and-contract-list.xml").read_text()
    ours = text.replace(">K2</ns0:contractId>\n      </", ">K1</ns0:contractId>\n      </")
    theirs = ours.replace("EndTime>06:00:00", "EndTime>05:00:00")
    assert [list(breaks(pair)) for pair in run([ours], [theirs])] == [
        ["delivery_profile.load_delivery_end_time"]
    ] * 2
