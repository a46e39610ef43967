"""Conformance trades, each changed to reach one more branch of the mapping tables.

A case gives the key fields that the change must alter, or the code that it must be refused with.
"""

import copy
from typing import NamedTuple

from lxml import etree

from tests.helpers.support import CASES, TRADES


class Case(NamedTuple):
    name: str
    document: bytes
    expected: dict | str


def change(name, file, expected, *edits):
    root = etree.parse(TRADES / f"{file}.xml").getroot()
    for edit in edits:
        edit(root)
    key = CASES[f"{file}.xml"]["key"]
    return Case(
        name, etree.tostring(root), key | expected if isinstance(expected, dict) else expected
    )


def _found(root, xpath):
    found = root.xpath(xpath)
    assert found, xpath
    return found


def drop(xpath):
    return lambda root: [one.getparent().remove(one) for one in _found(root, xpath)]


def put(xpath, text):
    return lambda root: [setattr(one, "text", text) for one in _found(root, xpath)]


def rename(xpath, tag):
    return lambda root: [setattr(one, "tag", tag) for one in _found(root, xpath)]


def add(xpath, xml):
    return lambda root: _found(root, xpath)[0].append(etree.fromstring(xml))


def repeat(xpath, **texts):
    """Adds a copy after the element, with other texts in it."""

    def edit(root):
        original = _found(root, xpath)[0]
        twin = copy.deepcopy(original)
        for tag, text in texts.items():
            put(f".//{tag}", text)(twin)
        original.addnext(twin)

    return edit


def spread(tag, amount):
    return f"<{tag}><SpreadPayer>X</SpreadPayer><SpreadAmount>{amount}</SpreadAmount></{tag}>"


LEG = "//FloatPriceInformation"
EMISSIONS = (
    "<EUATradeDetails><EmissionsDeliveryDate>2030-12-01</EmissionsDeliveryDate></EUATradeDetails>"
)
NO_SPREADS = drop("//SpreadInformation | //FormulaSpreadInformation")
INDEXED, FORMULAS = "flt-swp-spread-in-second-leg-basket", "flt-swp-formula-spread"
BUYERS_FLOW = "//ExchangedCurrency[PayerParty = //BuyerParty]"
BUYERS_STREAM = "//SwapStream[PayerParty = //BuyerParty]"
OTHER_STREAM = "//SwapStream[PayerParty != //BuyerParty]"
SPREAD_IN_SECOND_LEG = add(f"{LEG}[2]//CommodityReference", spread("SpreadInformation", "-2.5"))

CHANGES = [
    change(
        "intervals before emissions", "for-power-base", {}, add("//TradeConfirmation", EMISSIONS)
    ),
    *(
        change(
            f"no emissions date in place of {tag}",
            "for-power-base",
            "missing-field",
            add("//TradeConfirmation", EMISSIONS),
            drop(f"//{tag}"),
        )
        for tag in ("DeliveryStartDateAndTime", "DeliveryEndDateAndTime")
    ),
    change(
        "the first leg's index", "phys-inx-basket", {}, repeat(LEG, CommodityReferencePrice="B")
    ),
    change("an empty formula", "phys-inx-formula", "missing-field", put("//FormulaID", " ")),
    change(
        "a formula before an index",
        "fxd-swp",
        {"price_rate_reference_code": "F"},
        add(LEG, "<FormulaID>F</FormulaID>"),
    ),
    change("no spread", INDEXED, {"price": "0.0000"}, NO_SPREADS),
    change(
        "the first of two spreads",
        INDEXED,
        {},
        repeat("//CommodityReference[SpreadInformation]", SpreadAmount="99"),
    ),
    change(
        "the first of two formula spreads",
        FORMULAS,
        {},
        repeat("//FormulaSpreadInformation", SpreadAmount="99"),
    ),
    change("a spread rate", INDEXED, {"price": "0.0000"}, rename("//SpreadAmount", "SpreadRate")),
    change(
        "a formula's spread rate",
        FORMULAS,
        {"price": "0.0000"},
        rename("//SpreadAmount", "SpreadRate"),
    ),
    change("a spread with no amount", INDEXED, "missing-field", drop("//SpreadAmount")),
    change(
        "an index spread after a formula leg",
        "flt-swp-formula-then-index",
        {"price": "0.0000"},
        NO_SPREADS,
        SPREAD_IN_SECOND_LEG,
    ),
    change(
        "a formula spread after an index leg",
        INDEXED,
        {"price": "2.5000", "price_rate_reference_code": "F"},
        NO_SPREADS,
        SPREAD_IN_SECOND_LEG,
        put("//CommodityReferencePrice", "F"),
        add(f"{LEG}[2]", "<FormulaID>F</FormulaID>"),
        add(f"{LEG}[2]", spread("FormulaSpreadInformation", "7")),
    ),
    change(
        "both legs paid by one party",
        INDEXED,
        "bad-value",
        put("//FloatPricePayer", "11XALDER-------3"),
    ),
    change("a leg with no payer", INDEXED, "missing-field", drop(f"{LEG}[1]/FloatPricePayer")),
    change(
        "a leg with an unlisted payer",
        INDEXED,
        "unknown-party",
        put(f"{LEG}[1]/FloatPricePayer", "X"),
    ),
    change("the first rate", "fx-forward", {}, repeat("//ExchangedRate", SpotRate="9")),
    change(
        "the first leg's date", "fx-forward", {}, repeat("//FXSingleLeg", ValueDate="2030-01-01")
    ),
    change(
        "the first flow's date",
        "fx-spot",
        {},
        put("//ExchangedCurrency[2]/ValueDate", "2030-01-01"),
    ),
    change(
        "a payer named by EIC",
        "fx-forward",
        {},
        put(f"{BUYERS_FLOW}/PayerParty", "17XCEDAR-------B"),
    ),
    change("no flow of the buyer's", "fx-forward", "missing-field", put("//PayerParty", "X")),
    change("two flows of the buyer's", "fx-forward", "bad-value", repeat(BUYERS_FLOW)),
    change("no buyer", "fx-forward", "missing-field", drop("//BuyerParty")),
    change(
        "the first premium", "fx-option", {}, repeat("//PremiumPayment", PremiumPaymentValue="9")
    ),
    change(
        "the buyer's first stream", "irs-fixed-float", {}, repeat(BUYERS_STREAM, InitialValue="9")
    ),
    change(
        "the first other index", "irs-fixed-float", {}, repeat(OTHER_STREAM, FloatingRateIndex="B")
    ),
    change(
        "a float stream with no index",
        "irs-basis",
        "missing-field",
        drop(f"{BUYERS_STREAM}//FloatingRateIndex"),
    ),
    change(
        "a fixed rate with no value",
        "irs-fixed-float",
        "missing-field",
        drop("//FixedRateSchedule/InitialValue"),
    ),
    change("no stream of the buyer's", "irs-basis", "missing-field", put("//PayerParty", "X")),
    change("the buyer's time", "etd-future", {"trade_date": "2025-05-06"}, drop("//MTFDetails")),
    change(
        "the seller's time",
        "etd-future",
        {"trade_date": "2025-05-07"},
        drop("//MTFDetails | //BuyerDetails/ExecutionTimestamp"),
    ),
    change("a buyer's section with no buyer", "etd-future", "missing-field", drop("//BuyerParty")),
    change(
        "a seller's section with no seller", "etd-future", "missing-field", drop("//SellerParty")
    ),
    change(
        "neither side",
        "etd-future",
        "missing-field missing-field",
        drop("//BuyerDetails | //SellerDetails"),
    ),
    change("a period with no end", "etd-future", "missing-field", drop("//DeliveryEndDateAndTime")),
    change("no trade ID", "etd-future", "missing-field", drop("//TradeID")),
    change("a field twice", "for-power-base", "bad-value", repeat("//TotalVolume")),
    change("elements in a field", "for-power-base", "bad-value", add("//TotalVolume", "<b>1</b>")),
    change("a malformed number", "for-power-base", "bad-value", put("//TotalVolume", "1e3")),
    change("no type", "for-power-base", "missing-field", drop("//TransactionType")),
]
UNCHANGED = [Case(name, (TRADES / name).read_bytes(), case["key"]) for name, case in CASES.items()]
