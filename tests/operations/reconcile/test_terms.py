"""What is a break and what is only another spelling, in every type of trade."""

import re
from datetime import datetime
from decimal import Decimal

import pytest

from cpml_uti import reconcile
from tests.helpers.reconciling import (
    ALDER,
    ALDER_EIC,
    BIRCH,
    breaks,
    brokers,
    codes,
    edited,
    enveloped,
    run,
    sample,
    setting,
    statuses,
    trade,
)
from tests.helpers.support import CASES, CONFORMANCE, PARTIES, TRADES

NAMES = sorted(path.stem for path in TRADES.iterdir())
LEIS = dict(line.split(",")[1:] for line in PARTIES.read_text().splitlines()[1:])
STRANGER = "ZZZ500OTHER000000090"
VOLUMES = (
    "TotalVolume|ContractCapacity|TotalContractValue|DeliveryPeriodNotionalQuantity|Lots|Amount|"
    "PaymentAmount|TotalPremiumValue|PremiumPaymentValue|NotionalStepSchedule>\\s*<InitialValue"
)
PRICES = (
    "Price|TotalContractValue|FixedPrice|SpreadAmount|SpotRate|UnitPrice|TotalPremiumValue|"
    "PremiumRate|PremiumPaymentValue|FixedRateSchedule>\\s*<InitialValue"
)


def doubled(xml, tags):
    return re.sub(f"(<(?:{tags})>)([^<]+)", lambda m: f"{m[1]}{Decimal(m[2]) * 2:f}", xml)


def key_of(name):
    return reconcile(TRADES / f"{name}.xml", [], parties=PARTIES)[0].key


def with_intervals(xml, *intervals):
    text = "".join(
        f"<TimeIntervalQuantity><DeliveryStartDateAndTime>2026-04-{start:02}T00:00:00"
        f"</DeliveryStartDateAndTime><DeliveryEndDateAndTime>2026-04-{end:02}T00:00:00"
        f"</DeliveryEndDateAndTime><ContractCapacity>10</ContractCapacity><Price>{price}</Price>"
        "</TimeIntervalQuantity>"
        for start, end, price in intervals
    )
    return edited(xml, ("<TimeIntervalQuantity>.*</TimeIntervalQuantity>", text))


def test_every_type_matches_itself_under_its_expected_hash():
    records = reconcile(TRADES, [path.read_bytes() for path in TRADES.iterdir()], parties=PARTIES)
    assert {record.status for record in records} == {"matched"}
    assert sorted(record.hash for record in records) == sorted(
        case["uti"][20:50] for case in CASES.values()
    )


@pytest.mark.parametrize("name", NAMES)
def test_other_spellings_and_own_details_are_no_break(name):
    xml = theirs = sample(name)
    for eic, lei in LEIS.items():
        theirs = theirs.replace(eic, lei)
    theirs = re.sub(r">([0-9]+\.[0-9]+)<", r">+0\g<1>0<", theirs)
    assert statuses([xml], [edited(theirs, setting("DocumentID", "other"))]) == ["matched"]


@pytest.mark.parametrize("name", NAMES)
def test_one_slip_is_one_pair_and_two_are_two_trades(name):
    xml, key = sample(name), key_of(name)
    resized, repriced = doubled(xml, VOLUMES), doubled(xml, PRICES)
    slips = [
        ("total_volume", resized),
        (
            "trade_date",
            re.sub(
                f"(<(?:TradeDate|TradeExecutionTimestamp|ExecutionTimestamp)>){key['trade_date']}",
                r"\g<1>2012-01-05",
                xml,
            ),
        ),
    ]
    if key["price"] not in ("", "0.0000"):
        slips.append(("price", repriced))
        assert statuses([xml], [doubled(resized, PRICES)]) == ["only-ours", "only-theirs"]
    for field, theirs in slips:
        (record,) = run([xml], [theirs])
        assert field in breaks(record)


@pytest.mark.parametrize("name", NAMES)
def test_a_wrong_counterparty_and_swapped_sides_are_one_pair(name):
    xml, key = sample(name), key_of(name)
    for eic, lei in LEIS.items():
        xml = xml.replace(eic, lei)
    (record,) = run([xml], [xml.replace(key["seller"], STRANGER)])
    assert {"buyer", "seller"} & breaks(record).keys()
    other = {key["buyer"]: key["seller"], key["seller"]: key["buyer"]}
    (record,) = run([xml], [re.sub("|".join(other), lambda match: other[match[0]], xml)])
    assert record.status == "differs"


@pytest.mark.parametrize("name", ["irs-cross-currency", "irs-fixed-float", "fx-forward"])
def test_swapped_sides_pair_although_the_key_then_comes_from_the_other_leg(name):
    xml, key = sample(name), key_of(name)
    theirs = edited(xml, setting("BuyerParty", key["seller"]), setting("SellerParty", key["buyer"]))
    (record,) = run([xml], [theirs])
    assert breaks(record)["buyer"] == (key["buyer"], key["seller"])


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (
            {"price": "80.51"},
            {"price": ("577080.0000", "579672.0000"), "interval[1].price": ("80.15", "80.51")},
        ),
        (
            {"capacity": 20},
            {
                "total_volume": ("7200.0000", "14400.0000"),
                "price": ("577080.0000", "1154160.0000"),
                "interval[1].contract_capacity": ("10", "20"),
            },
        ),
        ({"price": "-80.15"}, {"interval[1].price": ("80.15", "-80.15")}),
        ({"buyer": BIRCH, "seller": ALDER}, {"buyer": (ALDER, BIRCH), "seller": (BIRCH, ALDER)}),
        (
            {"area": "10YDE-EON------1"},
            {"delivery_point_area": ("10YDE-RWENET---I", "10YDE-EON------1")},
        ),
    ],
)
def test_the_fields_of_one_slip(change, expected):
    (record,) = run([trade(buyer=ALDER_EIC)], [brokers(**change)])
    assert (record.status, breaks(record)) == ("differs", expected)


@pytest.mark.parametrize(
    ("name", "change", "expected"),
    [
        ("etd-future", setting("UnitPrice", "37.42719"), {"price": ("37.42712", "37.42719")}),
        ("etd-future", setting("UnitPrice", "-37.42712"), {"price": ("37.42712", "-37.42712")}),
        ("etd-future", setting("UnitPrice", "-3"), {"price": ("37.42712", "-3")}),
        ("opt-power", setting("OptionsType", "Put"), {"option.options_type": ("Call", "Put")}),
        ("opt-power", setting("StrikePrice", "99"), {"option.strike_price": ("124.041", "99")}),
        ("fxd-swp", ("83.890916", "83.9"), {"period[2].fixed_price": ("83.890916", "83.9")}),
        (
            "for-power-base",
            setting("TotalVolumeUnit", "KWh"),
            {"total_volume_unit": ("MWh", "KWh")},
        ),
        ("for-power-base", setting("TotalVolume", "7"), {"total_volume": ("44593.1280", "7.0000")}),
        (
            "fx-forward",
            setting("ForwardPoints", "0"),
            {"leg[1].exchanged_rate[1].forward_points": ("0.0042", "0")},
        ),
        ("fx-forward", ("3482012.22", "3"), {"leg[1].flow[1].payment_amount": ("3482012.22", "3")}),
        (
            "for-gas-pence",
            (' UseFractionUnit="true"', ""),
            dict.fromkeys(
                ["currency.use_fraction_unit", "price_unit.use_fraction_unit"], ("true", "false")
            ),
        ),
    ],
)
def test_what_the_hash_hides_is_a_break(name, change, expected):
    (record,) = run([sample(name)], [edited(sample(name), change)])
    assert breaks(record) == expected


def test_totals_alone_tell_two_trades_apart():
    theirs = edited(brokers(), setting("TotalVolume", 100), setting("TotalContractValue", 5))
    assert statuses([trade()], [theirs]) == ["only-ours", "only-theirs"]


def test_a_term_that_one_side_leaves_out_is_no_break_and_no_obstacle():
    sparse = ("<(DeliveryPointArea|LoadType|Agreement|Price)>[^<]*</\\1>", "")
    assert statuses([trade()], [edited(brokers(), sparse)]) == ["matched"]
    assert statuses([trade()], [edited(brokers(capacity=20), sparse)]) == ["differs"]
    assert statuses([trade()], [edited(brokers(capacity=20, price=81), sparse)])[0] == "only-ours"


def zoned(xml, start, end):
    times = (
        f"<DeliveryStartTimestamp>{start}</DeliveryStartTimestamp>"
        f"<DeliveryEndTimestamp>{end}</DeliveryEndTimestamp>"
    )
    return edited(xml, ("<DeliveryStartDateAndTime>.*</DeliveryEndDateAndTime>", times))


def test_times_are_compared_on_the_markets_clock():
    gas_day = {"start": datetime(2026, 3, 1, 6), "end": datetime(2026, 4, 1, 6)}
    local = zoned(brokers(**gas_day), "2026-03-01T06:00:00+01:00", "2026-04-01T06:00:00+02:00")
    utc = zoned(trade(**gas_day), "2026-03-01T05:00:00Z", "2026-04-01T04:00:00Z")
    assert statuses([trade(**gas_day)], [local]) == statuses([utc], [local]) == ["matched"]
    assert statuses([trade(**gas_day)], [utc]) == ["matched"]
    (record,) = run([trade(**gas_day)], [local.replace("+02:00", "+01:00")])
    assert list(breaks(record)) == ["interval[1].end"]


def test_a_utc_time_on_another_day_is_a_break_because_the_hashes_differ():
    (record,) = run([trade()], [zoned(brokers(), "2026-03-31T22:00:00Z", "2026-04-30T22:00:00Z")])
    assert list(breaks(record)) == ["effective_date", "maturity_date"]
    assert record.findings[0].message.startswith("Their document: ")


def test_midnight_may_be_written_as_24_hours():
    theirs = brokers().replace("2026-05-01T00", "2026-04-30T24")
    assert statuses([trade()], [theirs]) == ["matched"]


@pytest.mark.parametrize(
    ("theirs", "expected"),
    [
        ([(1, 5, 80), (5, 9, 80), (11, 15, 80), (21, 25, 80)], []),
        ([(1, 5, 80), (5, 9, 80), (11, 15, 80), (21, 25, 81)], ["interval[3].price"]),
        ([(1, 9, 80), (21, 25, 80)], ["interval.count", "interval[2].start", "interval[2].end"]),
    ],
)
def test_delivery_may_be_cut_into_other_intervals(theirs, expected):
    ours = with_intervals(trade(), (1, 9, 80), (11, 15, 80), (21, 25, 80))
    (record,) = run([ours], [with_intervals(brokers(), *theirs)])
    assert list(breaks(record)) == expected


@pytest.mark.parametrize(("day", "status"), [("16", "matched"), ("17", "differs")])
def test_a_list_of_one_premium_payment_is_the_brokers_plain_date(day, status):
    payments = (
        f"<PremiumPayments><PremiumPayment><PremiumPaymentDate>2025-01-{day}</PremiumPaymentDate>"
        "<PremiumPaymentValue>34351.71</PremiumPaymentValue></PremiumPayment></PremiumPayments>"
    )
    ours = edited(sample("opt-power"), ("<PremiumPaymentDate>.*</PremiumPaymentDate>", payments))
    theirs = sample("opt-power").replace("TradeConfirmation", "BrokerConfirmation")
    assert statuses([ours], [theirs]) == [status]


@pytest.mark.parametrize(
    ("name", "tag"),
    [
        ("flt-swp-lei-order-differs-from-eic-order", "FloatPriceInformation"),
        ("irs-fixed-float", "SwapStream"),
        ("fx-forward", "ExchangedCurrency"),
    ],
)
def test_the_order_of_legs_is_no_break(name, tag):
    leg = f"(<{tag}>.*?</{tag}>)"
    assert statuses([sample(name)], [edited(sample(name), (rf"{leg}\s*{leg}", r"\2\1"))]) == [
        "matched"
    ]


def test_another_broker_is_a_break():
    (record,) = run([trade()], [trade().replace("OAKBR", "ELMBR")])
    assert breaks(record) == {"broker": ("OAKBR", "ELMBR")}


def test_a_trade_with_no_hash_needs_a_uti():
    unlisted = trade(seller="11XNOBODY------X")
    (record,) = run([unlisted], [])
    assert (record.status, record.key) == ("failed", None)
    assert "unknown-party" in codes(record)
    swap = (CONFORMANCE / "refused/variable-volume-swap.xml").read_text()
    swap = re.search("<TradeConfirmation.*</TradeConfirmation>", swap, re.DOTALL)[0]
    for xml in (unlisted, swap):
        theirs = edited(xml, setting("Agreement", "ISDA2"))
        (record,) = run([enveloped(xml, "AGREED1")], [enveloped(theirs, "AGREED1")])
        assert (list(breaks(record)), record.uti, record.hash) == (["agreement"], "AGREED1", None)
