"""The verdict that a trade should get, from the official schemas alone.

Each intended difference is a rewrite of exactly that form into its CpML 6.4 equal. The official
schema then judges the result, so a rewrite cannot excuse anything else in the document.
"""

import re
from copy import deepcopy
from functools import cache

from lxml import etree

from tests.helpers.schema_trades import VERSIONS, drop, official_model

SPACE = " \t\r\n"
CONFIRMATIONS = ("TradeConfirmation", "BrokerConfirmation")
UNITS = "TotalVolumeUnit CapacityUnit FPCapacityUnit IndexCapacityUnit ToleranceUoM Capacity"
PLAIN_TIMES = "CreationTimestamp ExecutionTimestamp ExerciseDateTime ExpiryDateAndTime FixingTime"


@cache
def _official(version):
    return etree.XMLSchema(file=str(VERSIONS[version]))


def _type(name):
    return official_model("6.4").types[name]


def _bare(element):
    return None if len(element) or element.keys() else (element.text or "").strip(SPACE)


def _holds(element, type_name):
    return _bare(element) is not None and _type(type_name).is_valid(_bare(element))


def official_accepts(trade):
    return any(_official(version)(trade) for version in VERSIONS)


def should_accept(trade):
    if official_accepts(trade):
        return True
    trade = deepcopy(trade)
    for rewrite in REWRITES:
        rewrite(trade)
    return _official("6.4")(trade)


def _variable_volume(trade):
    before = ("TradeDate", "TradeExecutionTimestamp", "CapacityUnit", "PriceUnit")
    flag = trade.find("VariableVolume")
    if trade.tag in CONFIRMATIONS and flag is not None and _bare(flag) in ("true", "false"):
        follows = any(other.tag in before for other in flag.itersiblings(preceding=True))
        if follows and flag.getprevious().tag in before and not list(flag.itersiblings(*before)):
            drop(flag)


def _spread_rate(trade):
    for rate in list(trade.iter("SpreadRate")):
        rate.tag = "SpreadAmount"


def _new_codes(trade):
    commodities = {code.lower() for code in _type("EnergyProductType").enumeration}
    for element in trade.iter("Commodity", *UNITS.split()):
        code = _bare(element) or ""
        if re.fullmatch(r"[\w.:-]+", code):
            if element.tag != "Commodity":
                element.text = "MWh"
            elif code.lower() not in commodities:
                element.text = "Power"


def _non_deliverable_spelling(trade):
    for product in trade.iterfind("FXProduct[.='FXForward_Non_Deliverable']"):
        product.text = "FXForward_Non_Delivererable"


def _broker_attributes_of_5_3(trade):
    if trade.tag == "BrokerConfirmation":
        trade.attrib.pop("SchemaVersion", None)
        trade.attrib.pop("SchemaRelease", None)


def _long_trade_id_of_5_3(trade):
    for trade_id in trade.iterfind("TradeID"):
        if 30 < len(trade_id.text or "") <= 255:
            trade_id.text = "short"


def _lone_exercise_bound_of_5_3(trade):
    for exercise in trade.iter("Exercise"):
        lone = len(exercise) > 1 and exercise[1].tag == "ExerciseDateTime"
        bound = lone and exercise[0].tag in ("DeliveryStartDateTime", "DeliveryEndDateTime")
        if bound and _holds(exercise[0], "ClockDateTimeType"):
            drop(exercise[0])


def _etd_forms_of_5_3(trade):
    for period in trade.iterfind("ClearingParameters/Product/DeliveryPeriod"):
        if all(e.tag.endswith("AndTime") and _holds(e, "UTCTimestampType") for e in period):
            for bound in period:
                bound.tag, bound.text = bound.tag.removesuffix("AndTime"), "2026-03-31"
    for option in trade.iterfind("ClearingParameters/Product/OptionDetails"):
        if option.find("OptionStyle") is None:
            option.insert(2, etree.XML("<OptionStyle>E</OptionStyle>"))


def _space_that_libxml2_wrongly_refuses(trade):
    """XSD ignores white space around a dateTime, so this mends the judge and is no difference."""
    for element in trade.iter(*PLAIN_TIMES.split()):
        element.text = (element.text or "").strip(SPACE)


REWRITES = (
    _variable_volume,
    _spread_rate,
    _new_codes,
    _non_deliverable_spelling,
    _broker_attributes_of_5_3,
    _long_trade_id_of_5_3,
    _lone_exercise_bound_of_5_3,
    _etd_forms_of_5_3,
    _space_that_libxml2_wrongly_refuses,
)
