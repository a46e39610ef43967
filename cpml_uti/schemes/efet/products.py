"""CpML's names for products and types, and what kind of trade they make."""

from collections.abc import Mapping

from cpml_uti.model.findings import quoted
from cpml_uti.schemes.fields import BASE_LOAD, PEAK_LOAD

_UNDERLYING_TYPES = ("PHYS_INX", "FXD_SWP", "FXD_FXD_SWP", "FLT_SWP", "VV_FLT_SWP", "FUT")
TRANSACTION_TYPES = (
    *("FOR", "DAH", "IND", "SPT", *_UNDERLYING_TYPES, "OPT", "OPT_FIN_INX"),
    *(f"OPT_{name}" for name in _UNDERLYING_TYPES),
)
OUTRIGHT_TYPES = ("FOR", "OPT", "SPT", "DAH")
"""Over the counter, these have a product and no index."""
PHYSICAL_INDEX_TYPES = ("PHYS_INX", "OPT_PHYS_INX", "IND")

POWER_AND_GAS = ("Power", "Gas")
COMMODITIES = (
    *("Power", "Gas", "Oil", "Coal", "Bullion", "Metal", "Agriculturals", "Paper"),
    *("ReactivePower", "CER", "EUAPhase_1", "EUAPhase_2", "EUAPhase_3", "EUAPhase_4"),
)
FX_PRODUCTS = (
    *("FXSpot", "FXForward", "FXSwap", "FXOption", "FXOption_Non_Deliverable"),
    *("FXForward_Non_Deliverable", "FXForward_Non_Delivererable"),
)
IRS_PRODUCTS = ("IRSwap", "Basis", "CrossCurrency")
ASSET_CLASSES = (
    *("Commodity", "Credit", "Equity", "EquityBond", "ForeignExchange"),
    *("InterestRate", "InterestRateODRF"),
)
"""What an exchange-traded derivative has for its product."""
SPELLINGS = {
    name.lower(): name for name in (*COMMODITIES, *FX_PRODUCTS, *IRS_PRODUCTS, *ASSET_CLASSES)
}


def _product(values: Mapping[str, str]) -> str:
    written = values.get("product", "")
    return SPELLINGS.get(written.lower(), written)


def is_cleared(values: Mapping[str, str]) -> bool:
    return _product(values) in ASSET_CLASSES or values.get("transaction_type") in ("FUT", "OPT_FUT")


def is_physical(values: Mapping[str, str]) -> bool:
    """The list of commodities grows, so any product counts that is not of another market."""
    product, kind = _product(values), values.get("transaction_type")
    if product in ASSET_CLASSES or product in IRS_PRODUCTS or product.upper().startswith("FX"):
        return False
    return kind in (*PHYSICAL_INDEX_TYPES, "DAH") or (kind in OUTRIGHT_TYPES and bool(product))


def is_power_or_gas(values: Mapping[str, str]) -> bool:
    kind = values.get("transaction_type")
    return _product(values) in POWER_AND_GAS and (
        kind in OUTRIGHT_TYPES or kind in PHYSICAL_INDEX_TYPES
    )


def days_past_last_day(values: Mapping[str, str]) -> int | None:
    """Base load ends at midnight and gas in the morning, so their end has the next day's date."""
    if not is_power_or_gas(values):
        return None
    if values["product"] == "Gas":
        return 1
    if values.get("load_type") == PEAK_LOAD:
        return 0
    # A British month that starts on the 1st has been written by the calendar, and not by the clock.
    # But the rest of a month that is traded on its 1st does start at 23:00 on that day.
    start = values["effective_date"]
    is_by_calendar = start.endswith("-01") and values["trade_date"] < start
    return None if _is_british(values) and not is_by_calendar else 1


def why_end_is_unsure(values: Mapping[str, str]) -> str | None:
    load = values.get("load_type", "")
    if values["product"] != "Power" or not is_power_or_gas(values) or load == PEAK_LOAD:
        return None
    if _is_british(values):
        return "Britain's power day begins and ends at 23:00. Give the dates of those two moments."
    if load not in ("", BASE_LOAD):
        return (
            f"The load type {quoted(load)} does not say if it ends at midnight. Give Base or Peak."
        )
    return None


def _is_british(values: Mapping[str, str]) -> bool:
    return values["currency"] in ("GBP", "GBX")
