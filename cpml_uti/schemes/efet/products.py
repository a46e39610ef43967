"""CpML's names for products and types, and what kind of trade they make."""

from collections.abc import Mapping

_UNDERLYING_TYPES = ("PHYS_INX", "FXD_SWP", "FXD_FXD_SWP", "FLT_SWP", "VV_FLT_SWP", "FUT")
TRANSACTION_TYPES = (
    *("FOR", "DAH", "IND", "SPT", *_UNDERLYING_TYPES, "OPT", "OPT_FIN_INX"),
    *(f"OPT_{name}" for name in _UNDERLYING_TYPES),
)
OUTRIGHT_TYPES = ("FOR", "OPT", "SPT", "DAH")
"""Over the counter, these have a product and no index."""
PHYSICAL_INDEX_TYPES = ("PHYS_INX", "OPT_PHYS_INX", "IND")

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
    return _product(values) in ("Power", "Gas") and (
        kind in OUTRIGHT_TYPES or kind in PHYSICAL_INDEX_TYPES
    )


def has_index(values: Mapping[str, str]) -> bool:
    """Whether every document of such a trade fills `price_rate_reference_code`."""
    kind = values["transaction_type"]
    return is_cleared(values) or not (kind in OUTRIGHT_TYPES or kind.endswith("FXD_FXD_SWP"))
