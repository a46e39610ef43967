import random
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest
from lxml import etree

import cpml_uti
from cpml_uti.inputs.formats import Formats
from cpml_uti.model.clock import ZONES
from cpml_uti.model.codes import DOUBTS
from cpml_uti.options.settings import Settings
from tests.helpers.editing import edited, tree_of, with_intervals
from tests.helpers.support import CASES, CONFORMANCE, FIXTURES, PARTIES, TRADES, made

CODES = [
    "volume-total",
    "contract-value",
    "interval-order",
    "period-bounds",
    "premium-total",
    "party-role",
    "leg-order",
    "section-use",
    "date-risk",
    "check-digit",
]
FORMATS = Formats(Settings())
BROKEN = sorted((FIXTURES / "rules").glob("*.xml"))
SINGLE = FIXTURES / "faults" / "single"
NOVEMBER = ("2026-11-01T00:00:00", "2026-12-01T00:00:00")


def code_in_name(path):
    return "-".join(path.name.split("-")[:2])


def findings_of(data):
    return FORMATS.open(data, Settings()).rule_findings()


def codes(data):
    return [finding.code for finding in findings_of(data)]


def delivered(intervals, volume, value=0, **texts):
    return with_intervals(
        intervals, TotalVolume=str(volume), TotalContractValue=str(value), **texts
    )


def volumes_that_pass(intervals, among, **texts):
    return [volume for volume in among if not codes(delivered(intervals, volume, **texts))]


def on(day, *spans):
    return [(f"{day}T{span[:5]}:00", f"{day}T{span[6:]}:00") for span in spans]


@pytest.mark.parametrize("name", CASES)
def test_conformance_trades_have_only_their_listed_warnings(name):
    record = cpml_uti.validate(TRADES / name)
    notes = [("note", "fraction-unit")] * (name == "for-gas-pence.xml")
    listed = [("warning", code) for code in CASES[name]["warnings"]]
    assert [(finding.severity, finding.code) for finding in record.findings] == listed + notes


def test_every_rule_has_a_fixture():
    assert {code_in_name(path) for path in BROKEN} == set(CODES)


@pytest.mark.parametrize("path", BROKEN, ids=lambda path: path.stem)
def test_a_fixture_breaks_its_rule_and_only_it(path):
    record = cpml_uti.validate(path, allow=DOUBTS)
    finding, *others = record.findings
    lacks_key_fields = path.stem.endswith(("without-periods", "without-intervals"))
    assert {other.code for other in others} == ({"missing-field"} if lacks_key_fields else set())
    assert (record.status, finding.severity, finding.code) == (
        "failed" if lacks_key_fields else "valid",
        "warning",
        code_in_name(path),
    )
    tag = finding.path.rsplit("/", 1)[1].split("[")[0]
    assert f"<{tag}>" in path.read_text().splitlines()[finding.line - 1]
    assert cpml_uti.validate(path, strict=True).status == "failed"


def test_stamp_gives_both_values_and_strict_refuses_what_is_allowed(tmp_path):
    path = FIXTURES / "rules" / "volume-total-spring-hour-counted.xml"
    ledger = made(tmp_path / "ledger.db")
    options = {"ledger": ledger, "parties": PARTIES, "allow": "volume-total"}
    assert cpml_uti.stamp(path, strict=True, **options).status == "failed"
    record = cpml_uti.stamp(path, **options)
    assert record.status == "issued"
    assert "is 45706.152, but the intervals give 45644.719 MWh" in record.findings[0].message


@pytest.mark.parametrize(
    ("market", "start", "end", "hours"),
    [
        ("DE", "2026-03-29T00:00:00", "2026-03-30T00:00:00", 23),
        ("DE", "2026-10-25T00:00:00", "2026-10-26T00:00:00", 25),
        ("DE", "2026-03-28T06:00:00", "2026-03-29T06:00:00", 23),
        ("DE", "2026-03-29T06:00:00", "2026-03-30T06:00:00", 24),
        ("DE", "2026-10-24T06:00:00", "2026-10-25T06:00:00", 25),
        ("DE", "2026-10-25T06:00:00", "2026-10-26T06:00:00", 24),
        ("GB", "2026-03-28T23:00:00", "2026-03-29T23:00:00", 23),
        ("GB", "2026-10-24T23:00:00", "2026-10-25T23:00:00", 25),
        ("GB", "2026-03-28T05:00:00", "2026-03-29T05:00:00", 23),
        ("GB", "2026-10-24T05:00:00", "2026-10-25T05:00:00", 25),
        ("GB", "2026-03-29T02:00:00", "2026-03-30T02:00:00", 24),
        ("DE", "2026-03-29T02:00:00", "2026-03-30T02:00:00", 23),
        ("TR", "2026-03-29T00:00:00", "2026-03-30T00:00:00", 24),
        ("DE", "2026-03-28T06:00:00+01:00", "2026-03-29T06:00:00+02:00", 23),
        ("GB", "2026-10-24T04:00:00Z", "2026-10-25T05:00:00Z", 25),
        ("US", "2026-10-31T06:00:00-04:00", "2026-11-01T06:00:00-05:00", 25),
    ],
)
def test_a_day_of_a_clock_change_has_its_real_hours_and_is_one_day(market, start, end, hours):
    day = [(start, end)]
    assert volumes_that_pass(day, (22, 23, 24, 25, 26), Market=market) == [hours]
    per_day = {"Market": market, "CapacityUnit": "MWhPerDay"}
    assert volumes_that_pass(day, ("0.958", 1, "1.042", 2), **per_day) == [1]


@pytest.mark.parametrize("market", ZONES)
def test_every_market_agrees_with_zoneinfo(market):
    zone, chance = ZoneInfo(ZONES[market]), random.Random(market)
    for _ in range(5):
        start = datetime(chance.randint(2005, 2060), chance.randint(1, 12), 1, 6, tzinfo=zone)
        end = start + timedelta(chance.randint(1, 300))
        hours = (end.astimezone(UTC) - start.astimezone(UTC)) // timedelta(hours=1)
        interval = [(start.isoformat()[:19], end.isoformat()[:19])]
        assert volumes_that_pass(interval, range(hours - 1, hours + 2), Market=market) == [hours]


@pytest.mark.parametrize("market", ["DE", "GB", "FI"])
@pytest.mark.parametrize(("day", "hours"), [((3, 29), 23), ((10, 25), 25)])
@pytest.mark.parametrize("minutes", [15, 30, 60])
@pytest.mark.parametrize("written", ["clock", "offset", "mixed", "end-by-length"])
def test_a_shaped_day_of_a_clock_change(market, day, hours, minutes, written):
    zone, step = ZoneInfo(ZONES[market]), timedelta(minutes=minutes)
    first = datetime(2026, *day, tzinfo=zone).astimezone(UTC)
    times = [(first + step * n).astimezone(zone) for n in range(hours * 60 // minutes + 1)]
    rows = []
    for n, (start, end) in enumerate(pairwise(times)):
        kept = 25 if written == "offset" or (written == "mixed" and n % 2) else 19
        end = start + step if written == "end-by-length" else end
        rows.append((start.isoformat()[:kept], end.isoformat()[:kept], 4 * n, 1))
    volume = sum(row[2] for row in rows) * minutes // 60
    assert codes(delivered(rows, volume, volume, Market=market)) == []
    assert codes(delivered(rows, volume + 1, volume, Market=market)) == ["volume-total"]


@pytest.mark.parametrize(
    ("spans", "hours"),
    [
        (["02:00-03:00"], [1, 2]),
        (["00:00-03:00"], [4]),
        (["01:00-02:00", "02:00-03:00", "03:00-04:00"], [4]),
        (["02:00-02:30", "02:00-02:30", "02:30-03:00", "02:30-03:00"], [2]),
        (["02:00-03:00", "01:00-02:00"], []),
        (["02:00-02:00", "02:00-02:00"], []),
    ],
)
def test_the_repeated_hour_passes_under_any_reading_that_the_clock_allows(spans, hours):
    assert volumes_that_pass(on("2026-10-25", *spans), range(1, 6)) == hours


@pytest.mark.parametrize(
    ("day", "market", "found"),
    [
        ("2026-10-25", "DE", []),
        ("2026-10-25", None, []),
        ("2026-10-25", "GB", ["interval-order"]),
        ("2026-10-18", "DE", ["interval-order"]),
        ("2026-10-26", None, ["interval-order"]),
        ("2026-07-05", None, ["interval-order"]),
    ],
)
def test_only_the_autumn_hour_may_come_twice(day, market, found):
    assert codes(delivered(on(day, "02:00-03:00", "02:00-03:00"), 2, Market=market)) == found


@pytest.mark.parametrize("offset", ["", "+01:00"])
@pytest.mark.parametrize("end", ["2026-01-05T08:00:00", "2026-01-04T08:00:00"])
def test_an_interval_that_does_not_end_after_its_start_has_no_volume_to_check(end, offset):
    interval = [("2026-01-05T08:00:00" + offset, end + offset)]
    assert codes(delivered(interval, 12, 12)) == ["interval-order"]


def test_thousands_of_breaches_are_summarised():
    start = datetime(2026, 1, 1)
    times = [(start + timedelta(hours=n)).isoformat() for n in range(2001)]
    findings = findings_of(delivered(list(pairwise(times))[::-1], 2000))
    assert len(findings) == 10
    assert findings[-1].message.endswith("1,989 more of this kind are not listed.")


@pytest.mark.parametrize(
    ("capacity_unit", "unit", "volume"),
    [
        ("KW", "KWh", 720_000),
        ("KW", "MWh", 720),
        ("MW", "GWh", 720),
        ("GW", "MWh", 720_000_000),
        ("MW", "GJ", 2_592_000),
        ("KWhPerDay", "MWh", 30),
        ("GWhPerDay", "KWh", 30_000_000_000),
        ("GJPerDay", "MJ", 30_000_000),
        ("100MJPerDay", "GJ", 3000),
        ("MJPerDay", "100MJ", 300),
        ("MMJPerDay", "MMJ", 30_000),
        ("ThermPerDay", "MMBTU", 3000),
        ("MMBTUPerDay", "DTH", 30_000),
        ("BTUPerDay", "Therm", 0.3),
        ("MCMPerDay", "M3", 30_000_000_000),
        ("M3PerDay", "M3", 30_000),
    ],
)
def test_units_convert(capacity_unit, unit, volume):
    options = {"CapacityUnit": capacity_unit, "TotalVolumeUnit": unit}
    assert volumes_that_pass([(*NOVEMBER, 1000, 0)], (volume, volume + 1), **options) == [volume]


@pytest.mark.parametrize(
    ("intervals", "texts"),
    [
        ([NOVEMBER], {"Market": None}),
        ([NOVEMBER], {"Market": "US"}),
        ([NOVEMBER], {"CapacityUnit": None}),
        ([NOVEMBER], {"CapacityUnit": "MWh"}),
        ([NOVEMBER], {"TotalVolumeUnit": "Therm", "PriceUnit": None}),
        ([NOVEMBER], {"TotalVolumeUnit": None, "Currency": None}),
        (on("2026-11-02", "12:00-18:00"), {"CapacityUnit": "MWhPerDay"}),
        ([("2026-06-01T07:00:00Z", "2026-06-02T06:00:00Z")], {"CapacityUnit": "MWhPerDay"}),
        ([NOVEMBER, ("2026-12-01T06:00:00Z", "2026-12-02T06:00:00Z")], {"Market": None}),
    ],
)
def test_a_rule_that_lacks_what_it_needs_is_silent(intervals, texts):
    assert codes(delivered(intervals, 12345, 12345, **texts)) == []


def test_a_machine_that_lacks_the_zone_is_silent(monkeypatch):
    monkeypatch.setitem(ZONES, "DE", "Europe/Nowhere")
    assert codes(delivered([NOVEMBER], 12345)) == []


def test_the_tolerance_is_exact_beyond_28_digits():
    capacity = 10**40 + 1
    whole = capacity * 720
    near = (f"{whole - 1}.99", f"{whole}.01")
    far = (f"{whole - 1}.989999999", f"{whole}.0100000000000000000000000000000001")
    assert volumes_that_pass([(*NOVEMBER, capacity, 0)], near + far) == list(near)


@pytest.mark.parametrize(("sign", "values"), [(1, [30, -30]), (-1, [30])])
def test_only_a_negative_sum_may_be_written_with_or_without_its_sign(sign, values):
    first, second = on("2026-11-02", "00:00-01:00", "01:00-02:00")
    rows = [(*first, 10, -5 * sign), (*second, 10, 2 * sign)]
    assert [value for value in (30, -30, 70) if not codes(delivered(rows, 20, value))] == values


def test_a_negative_total_and_two_currencies():
    assert codes((SINGLE / "negative-total.xml").read_bytes()) == []
    (finding,) = cpml_uti.validate(SINGLE / "two-currencies.xml").findings
    assert (finding.severity, finding.code) == ("error", "contract-value")
    assert finding.path.endswith("PriceUnit/Currency")
    assert codes(edited("for-power-bare.xml", Currency="GBP", Market=None)) == ["contract-value"]


def test_no_quantity_is_negative():
    assert codes(delivered([(*NOVEMBER, -1, 0)], -720)) == ["volume-total"] * 2
    assert codes(delivered([(*NOVEMBER, -1, 0)], 720, Market=None)) == ["volume-total"]
    assert codes(delivered([(*NOVEMBER, "-0", 0)], "-0.0")) == []
    findings = findings_of(edited("fxd-swp.xml", DeliveryPeriodNotionalQuantity="-1"))
    assert any("no quantity is negative" in finding.message for finding in findings)


@pytest.mark.parametrize(
    ("in_cents", "due", "others"),
    [((), 7200, []), ((1,), 72, [7200]), ((0, 1), 7200, [72]), ((0,), 720_000, [72, 7200])],
)
def test_either_scale_passes_with_a_fraction_unit_and_the_unusual_one_is_noted(
    in_cents, due, others
):
    for value in (72, 720, 7200, 720_000):
        tree = etree.fromstring(delivered([(*NOVEMBER, 1, 10)], 720, value))
        for position in in_cents:
            list(tree.iter("Currency"))[position].set("UseFractionUnit", "true")
        expected = "fraction-unit" if value in others else "contract-value"
        assert codes(etree.tostring(tree)) == [expected] * (value != due)


@pytest.mark.parametrize(
    ("path", "written", "otherwise"),
    [
        (TRADES / "for-gas-pence.xml", b"1330601.220", b"133060122"),
        (SINGLE / "gbx.xml", b">GBX", b' UseFractionUnit="true">GBP'),
    ],
)
def test_the_note_on_fractions_gives_the_uti_of_the_other_way(path, written, otherwise):
    other = cpml_uti.explain(path.read_bytes().replace(written, otherwise), parties=PARTIES)
    assert other.findings == []
    record = cpml_uti.explain(path, parties=PARTIES, strict=True)
    (note,) = record.findings
    assert (record.ok, note.severity, note.code) == (True, "note", "fraction-unit")
    assert record.uti != other.uti
    assert f"gets the UTI {other.uti}." in note.message
    assert "may get another UTI" in cpml_uti.validate(path).findings[0].message


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_code_for_cents_is_noted_wherever_it_stands(encoding):
    data = edited("opt-power.xml", PremiumCurrency="EUX").decode().encode(encoding)
    (note,) = cpml_uti.explain(data, parties=PARTIES).findings
    assert (note.code, "may get another UTI" in note.message) == ("fraction-unit", True)


@pytest.mark.parametrize(
    ("name", "texts", "found"),
    [
        ("fxd-swp.xml", {"EffectiveDate": "2026-09-30"}, ["period-bounds"]),
        ("fxd-swp.xml", {"DeliveryPeriodEndDate": "2026-09-30"}, ["interval-order"]),
        ("fxd-swp.xml", {"DeliveryPeriodEndDate": "2026-10-01"}, []),
        ("fxd-swp.xml", {"TransactionType": "OPT_FXD_SWP"}, ["section-use"]),
        ("opt-flt-swp.xml", {"TransactionType": "OPT_FXD_SWP"}, ["section-use"]),
        ("opt-power.xml", {"OptionWriter": "11XALDER-------3"}, ["party-role"]),
        ("for-emissions.xml", {"EUATradeDetails": None}, ["section-use"]),
        ("for-emissions.xml", {"Commodity": "Power"}, ["section-use"]),
        ("for-emissions.xml", {"Commodity": "UKA"}, []),
        ("for-power-bare.xml", {"Commodity": "EUAPhase_4"}, ["section-use"]),
        ("for-power-bare.xml", {"BuyerParty": "HOUSE-CODE-00001"}, []),
        ("fx-forward.xml", {"SellerParty": "ZZZ500CEDAR000000090"}, ["party-role"]),
        ("irs-fixed-float.xml", {"SellerParty": "ZZZ700BIRCH000000064"}, ["check-digit"]),
        ("etd-future.xml", {"SellerParty": "ZZZ500CEDAR000000090"}, ["party-role"]),
        ("etd-future-buyer-only.xml", {"ReceiverID": "ZZZ700BIRCH000000064"}, ["check-digit"]),
        ("etd-future.xml", {"ReceiverID": "ZZZ700BIRCH000000064"}, []),
    ],
)
def test_other_twists(name, texts, found):
    assert codes(edited(name, **texts)) == found


def test_a_variable_volume_swap_has_two_float_legs():
    assert codes((CONFORMANCE / "refused" / "variable-volume-swap.xml").read_bytes()) == []


@pytest.mark.parametrize(
    ("timestamp", "market", "is_risky"),
    [
        ("2026-04-10T22:00:00Z", "DE", True),
        ("2026-04-10T21:59:59Z", "DE", False),
        ("2026-04-10T22:30:00+00:00", "GB", False),
        ("2026-04-10T23:30:00+00:00", "GB", True),
        ("2026-01-10T23:30:00Z", "GB", False),
        ("2026-04-10T23:30:00+02:00", "DE", False),
        ("2026-04-10T23:30:00+01:00", "DE", True),
        ("2026-04-10T00:30:00+02:00", "GB", True),
        ("2026-04-10T19:00:00-04:00", "DE", True),
        ("2026-04-10T22:00:00.123Z", "DE", True),
        ("2026-04-10T23:30:00.123", "DE", False),
        ("2026-04-10T23:30:00Z", None, False),
        ("2026-04-10T24:00:00+02:00", None, True),
    ],
)
def test_a_trade_date_at_risk(timestamp, market, is_risky):
    data = edited("for-power-timestamps-6.4.xml", TradeExecutionTimestamp=timestamp, Market=market)
    found = [f.code for f in findings_of(data) if "TradeExecution" in f.path]
    assert found == ["date-risk"] * is_risky


def test_delivery_in_another_zones_offset_is_at_risk():
    assert codes(edited("for-power-timestamps-6.4.xml", Market="GB")) == ["date-risk"] * 2


@pytest.mark.parametrize(
    ("time", "is_risky"),
    [("22:00:00Z", True), ("21:59:59Z", False), ("23:00:00+01:00", False), ("23:00:00", False)],
)
@pytest.mark.parametrize(
    ("name", "old", "tag"),
    [
        ("etd-future.xml", "ExecutionTimestamp", "ExecutionTimestamp"),
        ("etd-future-buyer-only.xml", "ExecutionTimestamp", "ExecutionTimestamp"),
        ("etd-future.xml", "DeliveryStartDateAndTime", "DeliveryStartDateAndTime"),
        ("etd-future.xml", "DeliveryEndDateAndTime", "DeliveryEndDateAndTime"),
        ("fx-forward.xml", "TradeDate", "TradeExecutionTimestamp"),
        ("fx-option.xml", "ExpiryDate", "ExpiryDateAndTime"),
        ("irs-fixed-float.xml", "TradeDate", "TradeExecutionTimestamp"),
    ],
)
def test_with_no_market_a_utc_time_is_compared_with_berlin(name, old, tag, time, is_risky):
    tree = tree_of(name)
    for element in list(tree.iter(old)):
        element.tag, element.text = tag, f"2026-06-30T{time}"
    assert codes(etree.tostring(tree)) == ["date-risk"] * is_risky


def test_midnight_as_24_matters_only_in_a_key_date():
    rows = [("2026-11-02T00:00:00", "2026-11-02T24:00:00"), *on("2026-11-03", "00:00-01:00")]
    assert codes(delivered(rows, 25)) == []


JUNK = (
    *("", "x", "NaN", "1e999999999", "9" * 100_000, "0." + "1" * 100_000, "2026-02-30"),
    *("9999-12-31", "9999-12-31T24:00:00", "9999-12-31T23:30:00Z", "0001-01-01T00:00:00"),
    *("0001-01-01T00:00:00+14:00", "FXD_SWP", "FOR"),
)


@pytest.mark.parametrize("name", CASES)
def test_no_damage_makes_a_rule_raise_or_ramble(name):
    chance = random.Random(name)
    for position in range(2, len(list(tree_of(name).iter()))):
        tree = tree_of(name)
        element = list(tree.iter())[position]
        for text in () if len(element) else chance.sample(JUNK, 3):
            element.text = text
            assert_short_warnings(tree)
        element.clear()
        assert_short_warnings(tree)
        element.getparent().remove(element)
        assert_short_warnings(tree)


def assert_short_warnings(tree):
    for finding in findings_of(etree.tostring(tree)):
        assert finding.code in (*CODES, "fraction-unit")
        assert len(finding.message) < 400


def test_huge_numbers_and_the_last_year():
    assert codes(edited("for-power-bare.xml", TotalVolume="9" * 100_000)) == ["volume-total"]
    last_day = [("9999-12-31T00:00:00", "9999-12-31T24:00:00")]
    assert volumes_that_pass(last_day, (23, 24, 25)) == [24]
    for digits, found in ((1000, ["volume-total"]), (1001, [])):
        assert codes(delivered([(*NOVEMBER, "9" * digits, 0)], 1)) == found
