"""The fields of ACER's UTI and Contract ID, for options and tables."""

from collections.abc import Iterable, Mapping

from cpml_uti.model.findings import Advice, Finding, advised, warning
from cpml_uti.model.trade import TradeInput
from cpml_uti.parties.codes import eic_checks
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.acer import algorithm as acer
from cpml_uti.schemes.acer import slips
from cpml_uti.schemes.base import Pasted, Scheme
from cpml_uti.schemes.currencies import CURRENCY_WORDS, typed_currency, unknown_currency
from cpml_uti.schemes.efet import algorithm as efet
from cpml_uti.schemes.fields import (
    GAS_WORDS,
    POWER_WORDS,
    TRADE_ID,
    Field,
    day,
    failed_check_digit,
    flag,
    one_of,
    uti_also_named,
    words_for,
)
from cpml_uti.schemes.slips import Slip


def _party(name: str) -> Field:
    return Field(
        name,
        f"The {name}'s ACER code, or an LEI or EIC in the party list.",
        kind="party",
        spellings=(f"{name}'s ACER code", f"{name} ACER code"),
        rule="an ACER code; in an either-way contract the buyer has the first one",
    )


def _day(name: str, help: str, *spellings: str) -> Field:
    return day(name, help, spellings=spellings, form=efet.FORMS["trade_date"])


def _later_type(contract_type: str) -> Finding | None:
    if contract_type in acer.CONTRACT_TYPES:
        return None
    return warning(
        "unknown-code",
        f"contract_type: ACER has published no rule for {contract_type}, so it is hashed as"
        " written. Confirm the identifier with the counterparty.",
    )


def _unknown_currency(code: str) -> Finding | None:
    """ACER's schema also has codes for a percentage and for "other"."""
    return None if code in ("PCT", "OTH") else unknown_currency(code)


def _point_check_digit(eic: str) -> Finding | None:
    return None if eic_checks(eic) else failed_check_digit("EIC", eic)


_CONTRACT = (
    _party("buyer"),
    _party("seller"),
    Field(
        "contract_type",
        "Such as FW, SW or OP. Later types, such as FW_PPA, are hashed as written.",
        choices=acer.CONTRACT_TYPES,
        words=words_for(
            *acer.CONTRACT_TYPES,
            FW="forward, fwd",
            SW="swap",
            SP="spread",
            SWG="swing",
            OP="option",
        ),
        rule="ACER merges some types, by how they settle",
        check=acer.contract_type,
        warn=_later_type,
    ),
    one_of(
        "commodity",
        "EL (electricity), NG (natural gas) or LG (liquefied gas).",
        acer.COMMODITIES,
        words_for(EL=f"power, {POWER_WORDS}", NG=f"gas, {GAS_WORDS}", LG="lng"),
        spellings=("Energy commodity",),
    ),
    one_of(
        "settlement",
        "P (physical), C (cash) or O (optional).",
        acer.SETTLEMENTS,
        words_for(P="physical", C="cash, financial", O="optional"),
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
        check=acer.number,
    ),
    Field(
        "currency",
        "A code of ISO 4217; EUX and GBX for cents and pence.",
        required=False,
        spellings=("Price currency", "ccy"),
        rule="the major currency; none without a price",
        words=CURRENCY_WORDS,
        check=typed_currency,
        form=efet.FORMS["currency"],
        warn=_unknown_currency,
    ),
    Field(
        "quantity",
        "The capacity, as agreed.",
        required=False,
        kind="number",
        spellings=("Quantity/Volume", "Volume"),
        hints=("volume", "capacity", "qty"),
        rule="always one standard unit",
        check=acer.number,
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
        warn=_point_check_digit,
    ),
    _day("delivery_start", "The first day of delivery.", "Delivery Start Date"),
    _day(
        "delivery_end",
        "The date on which delivery ends: 31 August for August's power, 1 September for its gas.",
        "Delivery End Date",
    ),
)
_EXAMPLE = """--buyer C0643778W.EU --seller C06AG978W.EU \\
    --contract-type FW --commodity EL --settlement P \\
    --delivery-point 10YNL----------L \\
    --delivery-start 2015-01-01 --delivery-end 2015-01-31 \\
    """


class Acer(Scheme):
    name = "acer"
    title = help = "ACER's UTI for a REMIT Table 1 trade."
    fields: tuple[Field, ...] = (
        *_CONTRACT,
        _day("trade_date", "The day of the trade.", "Date of the Trade"),
        *_AMOUNTS,
        *_DELIVERY,
        TRADE_ID,
        uti_also_named("REMIT UTI", "ACER UTI"),
    )
    method = "SHA-256 in Base64, + as A and / as B, 42 characters"
    example = (
        f"{_EXAMPLE}--trade-date 2014-11-21 --price 53.5 --currency EUR \\\n"
        "    --quantity 1 --unit MW"
    )
    running_numbers = acer.RUNNING_NUMBERS
    start, end, volume = "delivery_start", "delivery_end", "quantity"
    product, transaction_type = "commodity", "contract_type"

    key = staticmethod(acer.trade_key)
    digest = staticmethod(acer.digest)
    parse = staticmethod(acer.parse)
    clone_remark = staticmethod(acer.weakness)
    fields_in = staticmethod(acer.key_in)

    def party(self, parties: Parties, code: str) -> str:
        return parties.acer_code(code)

    def pasted(self, text: str) -> Pasted:
        """The letter case counts. Spaces count in any UTI but ACER's own."""
        tidy = "".join(filter(str.isprintable, "".join(text.split())))
        parts = acer.parse(tidy)
        return Pasted(text.strip(), tidy if parts else text.strip(), parts)

    def without_hash(self, theirs: Pasted, our_hash: str) -> Finding:
        if our_hash in theirs.tidy:
            message = "The UTI holds this trade's hash, but not just that and a number from 001."
            return warning("uti-form", f"{message} Check that it was copied whole.")
        message = (
            f"The UTI has {len(theirs.tidy)} characters and not ACER's form, which is 42 letters "
            "and digits and a number from 001. If it was copied whole, its issuer made it in "
            "another way."
        )
        advice = Advice("{} to compare it with the trade's own.", "ledger")
        return advised(warning("uti-form", message), advice)

    def ends_on_last_day(self, product: str, transaction_type: str) -> bool:
        return product != "NG"

    def is_physical(self, values: Mapping[str, str]) -> bool:
        return values.get("settlement") in ("P", "O")

    def days_past_last_day(self, values: Mapping[str, str]) -> int | None:
        """An end at midnight belongs to the day before, and a gas day ends in the morning."""
        return {"EL": 0, "NG": 1}.get(values["commodity"]) if self.is_physical(values) else None

    def slips(self, trade: TradeInput, parties: Parties) -> Iterable[Slip]:
        return slips.in_fields(trade, self.trade_date, parties)


class AcerContract(Acer):
    name = "acer-contract"
    title = help = "ACER's Contract ID for a REMIT Table 2 contract."
    fields = (
        *_CONTRACT,
        _day("contract_date", "The day of the contract."),
        *_DELIVERY,
        flag("either_way", "Either party may buy, so the alphabetically first is the buyer."),
        TRADE_ID,
        uti_also_named("Contract ID", "REMIT Contract ID", "ACER Contract ID"),
    )
    example = f"{_EXAMPLE}--contract-date 2014-11-21"
    trade_date = "contract_date"

    key = staticmethod(acer.contract_key)

    def swaps_parties(self, fields: Mapping[str, str]) -> bool:
        parties = [fields["buyer"], fields["seller"]]
        return bool(fields.get("either_way")) and acer.in_order(*parties) != parties


SCHEMES = (Acer(), AcerContract())
