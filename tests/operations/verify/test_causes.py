import random
import re
import string
from itertools import combinations

import pytest

from cpml_uti import Parties, explain
from cpml_uti.operations.check.verify.verifier import verify
from tests.helpers.counterparty import SLIPS, Side, encoded, four_places, uti_of
from tests.helpers.editing import edited, with_intervals
from tests.helpers.support import CASES, PARTIES, TRADES

KNOWN = Parties(PARTIES)


def causes_of(data, uti):
    record = verify(data, uti, parties=KNOWN, lenient=True)
    assert record.status == "mismatch"
    return record.causes


def causes_for(data, **fields):
    """The causes where the other side has these key fields, and ours for the rest."""
    key = explain(data, parties=KNOWN, lenient=True).key
    return causes_of(data, key["seller"] + encoded(key | fields).upper() + "01")


def codes(causes):
    return {cause.code for cause in causes}


def slipped(name, *slips):
    side = Side(name, random.Random(f"{name}{slips}"))
    for code in slips:
        SLIPS[code](side)
    return side


def stated_values(causes):
    found = (
        re.findall(r"(\w+) ([^;]+?) instead of", c.message.split("hashed ")[1]) for c in causes
    )
    return {field: value.replace("(blank)", "") for pairs in found for field, value in pairs}


def assert_states_their_values(causes, side):
    assert CASES[side.name]["key"] | stated_values(causes) == side.key


# How many of the 49 trades each slip must at least apply to, so that no test passes by skipping.
APPLIES_TO = dict.fromkeys(SLIPS, 40) | {
    "other-leg": 20,
    "clock-change": 18,
    "unit-price": 19,
    "totals-two-places": 35,
    "rounded-not-cut": 15,
    "blank-as-zero": 8,
}


@pytest.mark.parametrize("code", SLIPS)
def test_a_slip_is_named_on_every_trade_that_it_applies_to(code):
    sides = [side for name in CASES if (side := slipped(name, code)).key != CASES[name]["key"]]
    assert len(sides) >= APPLIES_TO[code]
    for side in sides:
        causes = causes_of(side.data, side.uti)
        assert code in codes(causes), side.name
        assert_states_their_values(causes, side)
        assert not any("together" in cause.message for cause in causes), side.name


# No trade suffers both: one needs what the other's trades lack, or what the other takes away.
NEVER_TOGETHER = {
    ("other-leg", "clock-change"),
    ("unit-price", "rounded-not-cut"),
    ("unit-price", "blank-as-zero"),
    ("totals-two-places", "rounded-not-cut"),
    ("rounded-not-cut", "blank-as-zero"),
}
PAIRS = [pair for pair in combinations(SLIPS, 2) if pair not in NEVER_TOGETHER]


@pytest.mark.parametrize("pair", PAIRS, ids="+".join)
def test_two_slips_are_both_named_unless_one_explains_it(pair):
    tried = 0
    for name in random.Random(str(pair)).sample(list(CASES), len(CASES)):
        side = Side(name, random.Random(name))
        steps = [side.key]
        for code in pair:
            SLIPS[code](side)
            steps.append(side.key)
        if len({tuple(step.values()) for step in steps}) < 3:
            continue
        causes = causes_of(side.data, side.uti)
        assert_states_their_values(causes, side)
        if any("together" in cause.message for cause in causes):
            assert set(pair) <= codes(causes), name
        if (tried := tried + 1) == 2:
            break
    assert tried


@pytest.mark.parametrize("name", CASES)
def test_a_random_hash_gets_no_cause(name):
    noise = "".join(random.Random(name).choices(string.ascii_uppercase + string.digits, k=30))
    record = verify(TRADES / name, f"{CASES[name]['key']['seller']}{noise}01", parties=KNOWN)
    assert (record.status, record.causes, record.findings[-1].code) == ("mismatch", [], "no-cause")
    assert record.key == CASES[name]["key"]


@pytest.mark.parametrize(
    "fields",
    [
        {"trade_date": "2026-05-24"},
        {"maturity_date": "2026-11-29"},
        {"total_volume": "27899.8160"},
        {"total_volume": "27861120000.0000"},
        {"trade_date": "2026-05-21", "currency": "EUX", "price": "79.9580"},
    ],
    ids=["two-days", "end-two-days", "hour-in-volume-only", "a-million", "three-slips"],
)
def test_what_no_slip_or_pair_gives_has_no_cause(fields):
    assert causes_for(TRADES / "for-power-bare.xml", **fields) == []


def test_two_slips_on_one_field_compose_and_name_each_other():
    first, second = causes_for(TRADES / "for-power-bare.xml", price="7995.8000")
    assert (first.code, second.code) == ("unit-price", "minor-currency")
    assert first.message.endswith(
        "They hashed price 7995.8000 instead of 2227719.4329. This gives their hash together with "
        "minor-currency."
    )


def test_causes_with_the_same_value_are_all_named():
    causes = causes_for(edited("for-emissions.xml", TotalVolume="7.99996"), total_volume="8.0000")
    assert codes(causes) == {"rounded-not-cut", "totals-two-places"}


def test_a_reading_does_not_hide_the_pair_that_has_the_same_effect():
    early = {"effective_date": "2026-10-31", "maturity_date": "2026-11-30"}
    causes = causes_for(TRADES / "for-power-bare.xml", **early)
    assert codes(causes) == {"start-date-shifted", "end-date-inclusive", "other-reading"}


def swap(name):
    key = CASES[name + ".xml"]["key"]
    return {"buyer": key["seller"], "seller": key["buyer"]}


BY_EIC = "flt-swp-lei-order-differs-from-eic-order"
LATE = {"TradeExecutionTimestamp": "2026-04-10T22:30:00Z"}
READINGS = [
    ("for-power-timestamps-6.4", LATE, {"trade_date": "2026-04-11"}, "moved to Europe/Berlin"),
    (
        "for-power-timestamps-6.4",
        {},
        {"effective_date": "2026-05-31", "maturity_date": "2026-06-30"},
        "moved to UTC",
    ),
    (
        "fx-swaption-expiry-time",
        {"ExpiryDateAndTime": "2025-10-30T23:30:00.5-05:00"},
        {"maturity_date": "2025-10-31"},
        "moved to UTC",
    ),
    ("for-power-ends-at-24h", {}, {"maturity_date": "2027-05-31"}, "T24:00:00"),
    ("for-gas-pence", {}, {"maturity_date": "2027-05-31"}, "moved back to its last day"),
    ("for-power-timestamps-6.4", {}, {"effective_date": "", "maturity_date": ""}, "not mapped"),
    ("irs-timestamp-6.4", {}, {"trade_date": ""}, "not mapped"),
    ("flt-swp-formula-spread", {}, swap("flt-swp-formula-spread"), "buyer is the lower LEI"),
    (BY_EIC, {}, swap(BY_EIC), "buyer and seller are kept"),
    (BY_EIC, {}, swap(BY_EIC) | {"price_rate_reference_code": "OIL-BRENT-IPE"}, "become LEIs"),
    ("opt-flt-swp", {}, swap("opt-flt-swp"), "sorted by LEI too"),
    ("opt-flt-swp", {}, {"price_rate_reference_code": "COAL-API 2-ARGUS"}, "become LEIs"),
    ("fx-forward", {}, {"price": "1.2286"}, "forward points"),
    ("fx-forward", {"ForwardPoints": "-42"}, {"price": "1.2202"}, "forward points"),
    (
        "fx-forward-misspelt-non-deliverable",
        {},
        {"product": "FXForward_Non_Deliverable"},
        "other spelling",
    ),
    ("irs-fixed-float", {}, {"price_rate_reference_code": ""}, "IRS index"),
    ("irs-swaption-buyer-pays-float", {}, None, "IRS price"),
    ("etd-future-dates-6.4", {}, {"trade_date": "2025-06-12"}, "BuyerDetails ranks first"),
    ("etd-future-dates-6.4", {}, {"trade_date": "2025-06-13"}, "SellerDetails ranks first"),
    ("etd-future-dates-6.4", {}, {"maturity_date": "2025-11-01"}, "as in 5.3"),
    ("etd-future-dates-6.4", {}, {"effective_date": "", "maturity_date": ""}, "not mapped"),
]


@pytest.mark.parametrize(("name", "texts", "fields", "words"), READINGS)
def test_another_reading_is_named(name, texts, fields, words):
    rate = Side(name + ".xml", None).text("FixedRateSchedule/InitialValue")
    causes = causes_for(edited(name + ".xml", **texts), **fields or {"price": four_places(rate)})
    assert any(cause.code == "other-reading" and words in cause.message for cause in causes)


def test_an_irs_whose_parties_were_sorted_has_the_other_stream_too():
    side = Side("irs-basis.xml", None)
    data = side.data
    if side.values["buyer"] > side.values["seller"]:
        data = edited(side.name, BuyerParty=side.values["seller"], SellerParty=side.values["buyer"])
    lower, greater = sorted((side.values["buyer"], side.values["seller"]))
    resorted = edited(side.name, BuyerParty=greater, SellerParty=lower)
    (cause,) = [c for c in causes_of(data, explain(resorted).uti) if "together" not in c.message]
    assert (cause.code, "sorted by LEI too" in cause.message) == ("other-reading", True)


def test_the_published_tables_have_neither_upper_case_nor_a_running_number():
    name = "published-example-1.xml"
    key = CASES[name]["key"]
    for uti, words in (
        (key["seller"] + encoded(key) + "01", ["upper case. They have"]),
        (CASES[name]["uti"][:50], ["no running number"]),
        (key["seller"] + encoded(key), ["upper case. They have", "no running number"]),
    ):
        causes = causes_of(TRADES / name, uti)
        assert [cause.code for cause in causes] == ["other-reading"] * len(words)
        assert all(word in cause.message for word, cause in zip(words, causes, strict=True))


def test_a_side_with_only_eics_sorts_by_them():
    fields = {
        "buyer": "23XROWAN-------B",
        "seller": "21XLARCH-------6",
        "price_rate_reference_code": "OIL-BRENT-IPE",
    }
    assert codes(causes_for(TRADES / f"{BY_EIC}.xml", **fields)) == {"eic-not-lei"}


@pytest.mark.parametrize(
    ("name", "fields", "code"),
    [
        ("fxd-swp", {"maturity_date": "2027-01-01"}, "end-date-inclusive"),
        (
            "for-power-bare",
            {"total_volume": "27861.12", "price": "2227719.43"},
            "totals-two-places",
        ),
        ("for-power-bare", {"price": "222771943.2900"}, "minor-currency"),
        ("opt-power", {"price": "124.0410"}, "unit-price"),
        ("opt-power", {"total_volume": "58380.0910", "price": "34452.9237"}, "clock-change"),
        ("phys-inx-basket", {"price_rate_reference_code": "WOOD-PELLETS-ARA"}, "other-leg"),
        ("opt-flt-swp", {"price": "0.4531"}, "other-leg"),
        ("fx-swap-far-leg-first", {"price": "1.0937"}, "other-leg"),
        (
            "fx-swap-far-leg-first",
            {"total_volume": "387287.0239", "price": "1.0937", "currency": "USD"},
            "other-leg",
        ),
    ],
)
def test_variants_of_a_slip(name, fields, code):
    assert codes(causes_for(TRADES / f"{name}.xml", **fields)) == {code}


@pytest.mark.parametrize(
    ("volume", "value"),
    [(5, 200), (-15, -900), (-10, -700)],
    ids=["spring-ignored", "autumn-ignored", "both-ignored"],
)
def test_the_hour_has_the_capacity_and_price_of_the_interval_that_holds_it(volume, value):
    rows = [
        ("2026-01-01T00:00:00", "2026-01-01T01:00:00", 1, 1),
        ("2026-03-01T00:00:00", "2026-04-01T00:00:00", 5, 40),
        ("2026-10-01T00:00:00", "2026-11-01T00:00:00", 15, 60),
        ("2026-12-01T00:00:00", "2026-12-01T01:00:00", 1, 1),
    ]
    data = with_intervals(rows, TotalVolume="14892", TotalContractValue="819102")
    theirs = {"total_volume": f"{14892 + volume}.0000", "price": f"{819102 + value}.0000"}
    assert codes(causes_for(data, **theirs)) == {"clock-change"}


def test_numbers_past_28_digits_are_slipped_exactly():
    data = edited("for-emissions.xml", TotalVolume="1" * 40 + ".00005")
    causes = causes_for(data, total_volume="1" * 40 + ".0001")
    assert codes(causes) == {"rounded-not-cut"}


@pytest.mark.parametrize(
    ("name", "texts"),
    [
        ("for-power-bare.xml", {"TotalVolume": "9" * 100_000}),
        ("for-power-bare.xml", {"TotalVolume": "0", "Market": None}),
        ("for-power-bare.xml", {"ContractCapacity": "x", "Price": "1e9"}),
        ("for-power-bare.xml", {"DeliveryEndDateAndTime": "9999-12-31T23:30:00"}),
        ("for-power-bare.xml", {"DeliveryStartDateAndTime": "0001-01-01T00:00:00"}),
        ("opt-power.xml", {"PremiumRate": "none"}),
        ("fx-forward.xml", {"ForwardPoints": None}),
    ],
)
def test_odd_values_do_not_stop_a_diagnosis(name, texts):
    data = edited(name, **texts)
    assert codes(causes_for(data, **swap(name[:-4]))) == {"parties-swapped"}
    assert causes_of(data, uti_of(name, product="Other")) == []
