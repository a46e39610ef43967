"""The fields of ACER's UTI and Contract ID, for options and tables."""

from cpml_uti.findings import Finding, warning
from cpml_uti.generating.fields import TRADE_ID, UTI, Field, day, failed_check_digit, flag, one_of
from cpml_uti.generating.scheme import Hashing, Scheme
from cpml_uti.identifiers import acer, efet
from cpml_uti.identifiers.codes import eic_checks
from cpml_uti.parties import Parties


def _party(name: str) -> Field:
    return Field(
        name,
        f"The {name}'s ACER code, or an LEI or EIC in the party list.",
        kind="party",
        spellings=(f"{name}'s ACER code", f"{name} ACER code"),
        rule="an ACER code; in an either-way contract the buyer has the first one",
    )


def _doubt_type(contract_type: str) -> Finding | None:
    if contract_type in acer.CONTRACT_TYPES:
        return None
    return warning(
        "unknown-code",
        f"contract_type: ACER has published no rule for {contract_type}, so it is hashed as"
        " written. Confirm the identifier with the counterparty.",
    )


def _doubt_point(eic: str) -> Finding | None:
    return None if eic_checks(eic) else failed_check_digit("EIC", eic)


_TERMS = (
    _party("buyer"),
    _party("seller"),
    Field(
        "contract_type",
        "Such as FW, SW or OP. Later types, such as FW_PPA, are hashed as written.",
        choices=acer.CONTRACT_TYPES,
        rule="ACER merges some types, by how they settle",
        check=acer.contract_type,
        doubt=_doubt_type,
    ),
    one_of(
        "commodity",
        "EL (electricity), NG (natural gas) or LG (liquefied gas).",
        acer.COMMODITIES,
        spellings=("Energy commodity",),
    ),
    one_of(
        "settlement",
        "P (physical), C (cash) or O (optional).",
        acer.SETTLEMENTS,
        spellings=("Settlement method",),
        rule="O becomes P",
    ),
)
_AMOUNTS = (
    Field(
        "price",
        "As agreed; blank for an index trade.",
        required=False,
        kind="number",
        rule="in the major currency, divided by quantity times the unit's factor, to 5 places",
    ),
    Field(
        "currency",
        "Three capital letters; EUX and GBX for cents and pence.",
        required=False,
        spellings=("Price currency", "ccy"),
        rule="the major currency; none without a price",
        check=efet.FORMS["currency"],
    ),
    Field(
        "quantity",
        "The capacity, as agreed.",
        required=False,
        kind="number",
        spellings=("Quantity/Volume", "Volume"),
        hints=("volume", "capacity", "qty"),
        rule="always one standard unit",
    ),
    Field(
        "unit",
        "The quantity's unit, such as MWh/h or Therm/d.",
        required=False,
        choices=tuple(acer.UNITS),
        spellings=("Quantity Unit", "Quantity Unit for field 40"),
        rule="the standard unit of its family; none without a quantity",
        check=acer.unit,
    ),
)
_DELIVERY = (
    Field(
        "delivery_point",
        "An EIC of type Y, W or Z. Of several, the first in alphanumeric order counts.",
        kind="list",
        spellings=("Delivery Point or zone",),
        rule="the first in alphanumeric order",
        check=acer.delivery_point,
        doubt=_doubt_point,
    ),
    day("delivery_start", "The first day of delivery.", spellings=("Delivery Start Date",)),
    day("delivery_end", "The last day of delivery.", spellings=("Delivery End Date",)),
)
_HASHING = Hashing(
    acer.digest,
    acer.split,
    acer.RUNNING_NUMBERS,
    Parties.acer_code,
    "trade_date",
    "delivery_start",
    "delivery_end",
)

ACER = Scheme(
    "acer",
    "ACER's UTI for a REMIT Table 1 trade.",
    (
        *_TERMS,
        day("trade_date", "The day of the trade.", spellings=("Date of the Trade",)),
        *_AMOUNTS,
        *_DELIVERY,
        TRADE_ID,
        UTI,
    ),
    acer.trade_key,
    _HASHING,
)
ACER_CONTRACT = Scheme(
    "acer-contract",
    "ACER's Contract ID for a REMIT Table 2 contract.",
    (
        *_TERMS,
        day("contract_date", "The day of the contract."),
        *_DELIVERY,
        flag("either_way", "Either party may buy, so the alphabetically first is the buyer."),
        TRADE_ID,
        UTI,
    ),
    acer.contract_key,
    _HASHING._replace(agreed="contract_date"),
)
