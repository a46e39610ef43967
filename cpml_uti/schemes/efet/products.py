"""CpML's names for products and types, and what kind of trade they make."""

from collections.abc import Mapping
from datetime import date, timedelta

from cpml_uti.model.caches import remembered
from cpml_uti.model.delivery import count_weekdays
from cpml_uti.model.findings import quoted
from cpml_uti.schemes.fields import BASE_LOAD, OFF_PEAK_LOAD, PEAK_LOAD

_UNDERLYING_TYPES = ("PHYS_INX", "FXD_SWP", "FXD_FXD_SWP", "FLT_SWP", "VV_FLT_SWP", "FUT")
TRANSACTION_TYPES = (
    *("FOR", "DAH", "IND", "SPT", *_UNDERLYING_TYPES, "OPT", "OPT_FIN_INX"),
    *(f"OPT_{name}" for name in _UNDERLYING_TYPES),
)
OUTRIGHT_TYPES = ("FOR", "OPT", "SPT", "DAH")
"""Over the counter, these have a product and no index."""
PHYSICAL_INDEX_TYPES = ("PHYS_INX", "OPT_PHYS_INX", "IND")

DATES = ("effective_date", "maturity_date")
BRITAIN = ("GB", "UK")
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
    return _is_power_or_gas(values.get("product", ""), values.get("transaction_type", ""))


@remembered(256)
def _is_power_or_gas(product: str, kind: str) -> bool:
    is_delivered = kind in OUTRIGHT_TYPES or kind in PHYSICAL_INDEX_TYPES
    return is_delivered and SPELLINGS.get(product.lower()) in POWER_AND_GAS


def days_past_last_day(values: Mapping[str, str]) -> int | None:
    """Base load ends at midnight and gas in the morning, so their end has the next day's date."""
    if not _is_power_or_gas(values["product"], values["transaction_type"]):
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


def starts_the_evening_before(values: Mapping[str, str]) -> bool:
    """Whether British base load is dated by its first and last day, which begin at 23:00.

    A day, a week or whole months show that. Other dates may be those of the two moments already.
    """
    is_base = values.get("load_type") == BASE_LOAD and values["product"] == "Power"
    if not (is_base and values.get("market", "").upper() in BRITAIN and is_power_or_gas(values)):
        return False
    start, end = (values[name] for name in DATES)
    if not "" < values["trade_date"] < start <= end < "9999":
        return False
    first, last = date.fromisoformat(start), date.fromisoformat(end)
    is_week = first.weekday() == 0 and (last - first).days == 6
    return first == last or is_week or first.day == (last + timedelta(1)).day == 1


def why_end_is_unsure(values: Mapping[str, str]) -> str | None:
    load = values.get("load_type", "")
    if values["product"] != "Power" or not is_power_or_gas(values) or load == PEAK_LOAD:
        return None
    if _is_british(values):
        return "Britain's power day begins and ends at 23:00. Give the dates of those two moments."
    if load not in ("", BASE_LOAD, OFF_PEAK_LOAD):
        return (
            f"The load type {quoted(load)} does not say if it ends at midnight. Give Base or Peak."
        )
    if not load and _fits_only_peak(values):
        return "It has no load type, and its volume fits the peak hours. Give Base or Peak."
    return None


def _fits_only_peak(values: Mapping[str, str]) -> bool:
    """The volume is whole MW in the peak hours, and not even tenths of one around the clock."""
    if not all(values[name] for name in ("total_volume", *DATES)):
        return False
    first, end = (date.fromisoformat(values[name]).toordinal() for name in DATES)
    volume, peak = float(values["total_volume"]), peak_hours(first, end)
    is_base = (10 * volume % (24 * (end - first) + change) == 0 for change in (-1, 0, 1))
    return peak > 0 and volume % peak == 0 and not any(is_base)


def peak_hours(first: int, end: int) -> int:
    """From one day's ordinal up to another's: twelve for each day from Monday to Friday."""
    return 12 * count_weekdays(first, end)


def _is_british(values: Mapping[str, str]) -> bool:
    return values["currency"] in ("GBP", "GBX") or values.get("market", "").upper() in BRITAIN
