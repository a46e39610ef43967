"""Which scheme serves which regulator."""

import re
from collections.abc import Mapping

from cpml_uti.model.receipts import EMIR, REMIT
from cpml_uti.schemes.registry import scheme_named

REMIT_SCHEME = "acer"
CONTRACT_SCHEME = "acer-contract"
OTHER_SCHEME = {"efet": REMIT_SCHEME, REMIT_SCHEME: "efet"}
"""One trade may have an identifier under each of these."""


def serves_remit(scheme: str) -> bool:
    return scheme == REMIT_SCHEME


def regime_of(scheme_name: str, terms: Mapping[str, str]) -> str | None:
    """The one under which such a trade is reported. An FX spot falls under neither."""
    if scheme_name in (REMIT_SCHEME, CONTRACT_SCHEME):
        return REMIT
    if scheme_named(scheme_name).is_power_or_gas(terms):
        return REMIT
    return None if terms.get("product", "").lower() == "fxspot" else EMIR


def has_remit_form(uti: str) -> bool:
    return scheme_named(REMIT_SCHEME).parse(uti) is not None


def fits_remit_slot(scheme: str, uti: str) -> bool:
    """Whether ACER's schemas allow it as a trade's, or a contract's, identifier."""
    extra = ":" if scheme == CONTRACT_SCHEME else " "
    return re.fullmatch(f"[A-Za-z0-9_{extra}-]{{1,100}}", uti) is not None


def commodity_and_option(product: str, transaction_type: str) -> tuple[str, bool]:
    """What both schemes say of a trade's kind. EFET names no commodity for a swap."""
    commodity = {"EL": "Power", "NG": "Gas", "LG": "Gas"}.get(product, product)
    return commodity, transaction_type.startswith("OP")
