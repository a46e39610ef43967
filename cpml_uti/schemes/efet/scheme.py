"""The fields of an EFET UTI, for options and tables."""

from collections.abc import Iterable, Mapping
from datetime import date, timedelta

from cpml_uti.model.currencies import MAJOR_CURRENCIES
from cpml_uti.model.findings import Finding, quoted, warning
from cpml_uti.model.trade import TradeInput
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.base import Scheme
from cpml_uti.schemes.efet import algorithm as efet
from cpml_uti.schemes.efet import forms, joined, products, slips
from cpml_uti.schemes.fields import TRADE_ID, UTI, Field, day, free_text, lei_check_digits, one_of
from cpml_uti.schemes.slips import Slip

_INDEX = "price_rate_reference_code"
_FILLED_OVER_THE_COUNTER = ("product", "effective_date", "maturity_date", "price", "currency")
_FOUR_PLACES = "no sign, cut or padded to 4 places"


def _unusual_product(product: str) -> Finding | None:
    usual = products.SPELLINGS.get(product.lower())
    if usual == product:
        return None
    others = quoted(usual) if usual else "CpML's name for it, such as Power or Gas"
    message = f"product: {quoted(product)} is hashed as written, but others hash {others}."
    return warning("unknown-code", f"{message} Write that unless you have agreed otherwise.")


def _blanks(key: Mapping[str, str]) -> Finding | None:
    """The fields that every document of a forward or an option fills."""
    if key["transaction_type"] not in ("FOR", "OPT"):
        return None
    usual = ("price",) if products.is_cleared(key) else _FILLED_OVER_THE_COUNTER
    blank = [name for name in usual if not key[name]]
    return _not_given(blank, key) if blank else None


def _not_given(blank: list[str], key: Mapping[str, str]) -> Finding:
    message = (
        f"Nothing is given for {', '.join(blank)}, so a counterparty with the whole "
        f"{key['transaction_type']} trade gets another hash. Fill that in."
    )
    return warning("missing-field", message, path=blank[0])


def _last_day(key: Mapping[str, str]) -> Finding | None:
    end = key["maturity_date"]
    if not (key["effective_date"].endswith("-01") and key["effective_date"] < end < "9999"):
        return None
    after = date.fromisoformat(end) + timedelta(1)
    if after.day != 1 or not products.is_physical(key):
        return None
    message = (
        f"maturity_date: {end} is the last day of a month, and is hashed so. Delivery through that "
        f"day usually ends on {after}, which a counterparty then hashes. If it does, give {after}."
    )
    return Finding("note", "date-risk", message, path="maturity_date")


def _minor_currency(currency: str) -> Finding | None:
    if not (major := MAJOR_CURRENCIES.get(currency)):
        return None
    message = (
        f"currency: {currency} is hashed as written, but a counterparty that follows CpML hashes "
        f"{major}, and so gets another UTI. Agree on one way."
    )
    return Finding("note", "fraction-unit", message)


def _party(name: str) -> Field:
    return Field(
        name,
        f"The {name}'s LEI, or a code in the party list.",
        kind="party",
        spellings=(f"{name} ID", f"{name} LEI", f"{name}'s LEI", f"{name} party", f"{name} EIC"),
        rule="an LEI; in a FLT_SWP with no product the buyer has the greater one",
        warn=lei_check_digits,
    )


_FIELDS = (
    _party("buyer"),
    _party("seller"),
    day(
        "trade_date",
        "The day of the trade.",
        spellings=("Date of the Trade",),
        check=efet.FORMS["trade_date"],
    ),
    Field(
        "product",
        "Such as Power, Gas or FXForward; blank for a commodity swap.",
        required=False,
        hints=("commodity",),
        check=free_text,
        form=str,
        warn=_unusual_product,
    ),
    Field(
        "price_rate_reference_code",
        "The index or rate, if the trade has one.",
        required=False,
        is_usual=False,
        hints=("index", "reference code", "reference price"),
        check=free_text,
        form=str,
    ),
    one_of(
        "transaction_type", "Such as FOR, OPT or FXD_SWP.", products.TRANSACTION_TYPES, form=str
    ),
    day(
        "effective_date",
        "The start of delivery, or the effective date.",
        required=False,
        hints=("start", "effective"),
        check=efet.FORMS["effective_date"],
    ),
    day(
        "maturity_date",
        "The end of delivery (2015-01-01 for the year 2014), or the termination date.",
        required=False,
        hints=("end", "maturity", "termination"),
        check=efet.FORMS["maturity_date"],
    ),
    Field(
        "total_volume",
        "The volume of the whole trade.",
        kind="number",
        rule=_FOUR_PLACES,
        check=efet.FORMS["total_volume"],
    ),
    Field(
        "price",
        "For FOR the total contract value, for OPT the total premium. Blank is not zero.",
        required=False,
        kind="number",
        is_total=True,
        rule=_FOUR_PLACES,
        check=efet.FORMS["price"],
    ),
    Field(
        "currency",
        "Three capital letters.",
        required=False,
        spellings=("ccy",),
        check=efet.FORMS["currency"],
        warn=_minor_currency,
    ),
    TRADE_ID,
    UTI,
)


class Efet(Scheme):
    name = "efet"
    help = "The EFET hash UTI."
    fields = _FIELDS
    title = "EFET hash UTI, algorithm version 1.5"
    method = "SHA-256 in Base64, + as A and / as B, 30 characters, upper case"
    example = """--buyer 5299002Z3I75TD5QSV03 \\
    --seller SN633FGTWNSOZMOJY680 --trade-date 2013-11-11 --product Power \\
    --transaction-type FOR --effective-date 2014-01-01 \\
    --maturity-date 2015-01-01 --total-volume 1000.01 --price 1200000 \\
    --currency EUR"""
    running_numbers = efet.RUNNING_NUMBERS
    has_lei_prefix = True
    start, end, volume = "effective_date", "maturity_date", "total_volume"
    cut_amounts = ("total_volume", "price")

    digest = staticmethod(efet.digest)
    parse = staticmethod(efet.parse)
    fallback = staticmethod(efet.fallback)
    party = staticmethod(Parties.lei)  # type: ignore[assignment]
    decode = staticmethod(forms.decode)
    pasted = staticmethod(forms.pasted)
    form_causes = staticmethod(forms.form_causes)
    without_hash = staticmethod(forms.without_hash)
    unexpected_prefix = staticmethod(forms.unexpected_prefix)
    prefix = staticmethod(forms.prefix)
    is_physical = staticmethod(products.is_physical)
    is_power_or_gas = staticmethod(products.is_power_or_gas)
    is_cleared = staticmethod(products.is_cleared)
    fields_in = staticmethod(joined.fields_in)

    def swaps_parties(self, fields: Mapping[str, str]) -> bool:
        is_float_float = fields["transaction_type"] == "FLT_SWP" and not fields["product"]
        return is_float_float and fields["buyer"] < fields["seller"]

    def warnings(self, key: Mapping[str, str]) -> Iterable[Finding]:
        yield from super().warnings(key)
        if blanks := _blanks(key):
            yield blanks
        if last_day := _last_day(key):
            yield last_day
        if not key[_INDEX] and products.has_index(key):
            yield _not_given([_INDEX], key).with_severity("note")

    def slips(self, trade: TradeInput, parties: Parties) -> Iterable[Slip]:
        return slips.in_fields(trade, parties)


SCHEMES = (Efet(),)
