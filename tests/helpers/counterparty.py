"""A counterparty who makes slips. It shares no code with the product.

Each slip changes a Side, or leaves it alone if it does not apply to that trade.
"""

import csv
import hashlib
from base64 import b64encode
from datetime import date, timedelta
from fractions import Fraction
from math import floor

from lxml import etree

from tests.helpers.editing import tree_of
from tests.helpers.support import CASES, PARTIES

EICS = {row["lei"]: row["eic"] for row in csv.DictReader(PARTIES.read_text().splitlines())}
LEIS = {eic: lei for lei, eic in EICS.items()}
AMOUNTS = ("total_volume", "price")
SECTIONS = ("TradeConfirmation", "BrokerConfirmation", "FXTradeDetails", "IRSTradeDetails")


def encoded(key):
    text = b64encode(hashlib.sha256("".join(key.values()).encode()).digest()).decode()
    return text.replace("+", "A").replace("/", "B")[:30]


def uti_of(name, **fields):
    key = CASES[name]["key"]
    return key["seller"] + encoded(key | fields).upper() + "01"


def four_places(number):
    units = floor(abs(Fraction(number)) * 10_000)
    return f"{units // 10_000}.{units % 10_000:04}"


def day_after(text, days=1):
    return (date.fromisoformat(text) + timedelta(days)).isoformat()


class Side:
    """The conformance case's key, with the document's full digits behind its two numbers."""

    def __init__(self, name, chance):
        self.name, self.chance, self.tree = name, chance, tree_of(name)
        self.values = dict(CASES[name]["key"])
        self.kind = self.values["transaction_type"]
        self.section = next(self.tree.iter(*SECTIONS, "ETDTradeDetails")).tag
        self.signs = dict.fromkeys(AMOUNTS, "")
        self.sources = {field: self._source(field) for field in AMOUNTS if self.values[field]}
        for field, source in self.sources.items():
            self.values[field] = abs(
                Fraction(self.values[field] if source is None else source.text)
            )

    def _source(self, field):
        for element in self.tree.iter():
            text = (element.text or "").lstrip("-")
            if text.replace(".", "").isdigit() and four_places(text) == self.values[field]:
                return element
        return None

    def text(self, path):
        return self.tree.findtext(f".//{path}")

    def not_paid_by(self, party, path, payer):
        for element in self.tree.xpath(path):
            code = element.findtext(payer)
            if LEIS.get(code, code) != party:
                return element
        return None

    @property
    def data(self):
        return etree.tostring(self.tree)

    @property
    def key(self):
        return {
            field: value if isinstance(value, str) else self.signs[field] + four_places(value)
            for field, value in self.values.items()
        }

    @property
    def uti(self):
        return uti_of(self.name, **self.key)


def parties_swapped(side):
    side.values |= {"buyer": side.values["seller"], "seller": side.values["buyer"]}


def eic_not_lei(side):
    for party in side.chance.choice([["buyer"], ["seller"], ["buyer", "seller"]]):
        side.values[party] = EICS.get(side.values[party], side.values[party])


def _shift(field, *days):
    def slip(side):
        if side.values[field]:
            side.values[field] = day_after(side.values[field], side.chance.choice(days))

    return slip


def _round(places):
    def slip(side):
        for field in AMOUNTS:
            if side.values[field] != "":
                scaled = floor(side.values[field] * 10**places + Fraction(1, 2))
                side.values[field] = Fraction(scaled, 10**places)

    return slip


def sign_kept(side):
    side.signs["price" if side.values["price"] else "total_volume"] = "-"


def unit_price(side):
    if side.section.endswith("Confirmation") and side.kind in ("FOR", "OPT"):
        side.values["price"] = abs(Fraction(side.text("PremiumRate") or side.text("Price")))
    elif side.text("Strike"):
        side.values["price"] = Fraction(side.text("Strike/FXRate"))


def minor_currency(side):
    factor, recoded = side.chance.choice([(100, 0), (Fraction(1, 100), 0), (100, 1), (1, 1)])
    if side.values["price"]:
        side.values["price"] *= factor
    if recoded or not side.values["price"]:
        currency = side.values["currency"]
        side.values["currency"] = {"GBP": "GBX", "EUR": "EUX"}.get(currency, currency)


def volume_unit(side):
    side.values["total_volume"] *= side.chance.choice([1000, Fraction(1, 1000)])


def clock_change(side):
    if side.text("ContractCapacity"):
        hour = Fraction(side.text("ContractCapacity")) * side.chance.choice([1, -1])
        hour /= 24 if side.text("CapacityUnit").endswith("PerDay") else 1
        side.values["total_volume"] += hour
        if side.kind == "FOR":
            in_pence = side.tree.xpath("//Currency[@UseFractionUnit='true']")
            side.values["price"] += (
                hour * abs(Fraction(side.text("Price"))) / (100 if in_pence else 1)
            )


def blank_as_zero(side):
    side.values["price"] = {"": Fraction(0), 0: ""}.get(side.values["price"], side.values["price"])


def other_leg(side):
    values = side.values
    if side.section == "IRSTradeDetails":
        stream = side.not_paid_by(values["buyer"], "//SwapStream", "PayerParty")
        rate = stream.findtext(".//FixedRateSchedule/InitialValue")
        values["effective_date"] = stream.findtext(".//EffectiveDate/EffectiveDate")
        values["maturity_date"] = stream.findtext(".//TerminationDate/TerminationDate")
        values["total_volume"] = Fraction(stream.findtext(".//NotionalStepSchedule/InitialValue"))
        values["price"] = abs(Fraction(rate)) if rate else ""
        if index := stream.findtext(".//FloatingRateIndex"):
            values["price_rate_reference_code"] = index
    elif side.text("FXOption"):
        values["total_volume"] = Fraction(side.text("CallCurrencyAmount/Amount"))
        values["currency"] = side.text("CallCurrencyAmount/Currency")
    elif side.section == "FXTradeDetails":
        flow = side.not_paid_by(values["buyer"], "//FXSingleLeg[1]/ExchangedCurrency", "PayerParty")
        values["total_volume"] = Fraction(flow.findtext("PaymentAmount"))
        values["currency"] = flow.findtext("PaymentCurrency")
    elif side.kind.endswith("FLT_SWP"):
        lower = min(values["buyer"], values["seller"])
        leg = side.not_paid_by(lower, "//FloatPriceInformation", "FloatPricePayer")
        index = leg.findtext("FormulaID") or leg.findtext(".//CommodityReferencePrice")
        values["price_rate_reference_code"] = index


# In the order in which a system would make them.
SLIPS = {
    "other-leg": other_leg,
    "parties-swapped": parties_swapped,
    "eic-not-lei": eic_not_lei,
    "trade-date-shifted": _shift("trade_date", -1, 1),
    "start-date-shifted": _shift("effective_date", -1, 1),
    "end-date-inclusive": _shift("maturity_date", -1),
    "clock-change": clock_change,
    "unit-price": unit_price,
    "minor-currency": minor_currency,
    "volume-unit": volume_unit,
    "totals-two-places": _round(2),
    "rounded-not-cut": _round(4),
    "sign-kept": sign_kept,
    "blank-as-zero": blank_as_zero,
}
