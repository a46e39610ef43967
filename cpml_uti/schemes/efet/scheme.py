"""The fields of an EFET UTI, for options and tables."""

import unicodedata
from collections.abc import Iterable, Mapping

from cpml_uti.model.findings import Finding
from cpml_uti.model.trade import TradeInput
from cpml_uti.parties.party_list import Parties
from cpml_uti.schemes.base import Scheme
from cpml_uti.schemes.currencies import CURRENCY_WORDS, typed_currency, unknown_currency
from cpml_uti.schemes.efet import algorithm as efet
from cpml_uti.schemes.efet import forms, joined, products, slips, totals, typed
from cpml_uti.schemes.fields import (
    GAS_WORDS,
    LOAD_TYPE,
    POWER_WORDS,
    TRADE_ID,
    Field,
    day,
    free_text,
    lei_check_digits,
    one_of,
    uti_also_named,
    words_for,
)
from cpml_uti.schemes.slips import Slip

_FOUR_PLACES = "no sign, cut or padded to 4 places"


def _index(text: str) -> str:
    """Some programs save é as e and an accent, which looks the same and hashes otherwise."""
    return unicodedata.normalize("NFC", free_text(text))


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
        words=words_for(*products.SPELLINGS.values(), Power=POWER_WORDS, Gas=GAS_WORDS),
        rule="as CpML writes it",
        check=free_text,
        form=str,
    ),
    Field(
        "price_rate_reference_code",
        "The index or rate, if the trade has one.",
        required=False,
        is_usual=False,
        hints=("index", "reference code", "reference price"),
        check=_index,
        form=str,
    ),
    one_of(
        "transaction_type",
        "Such as FOR, OPT or FXD_SWP.",
        products.TRANSACTION_TYPES,
        # "Swap", "Option" and "Spot" each stand for several types.
        words_for(
            FOR="forward, fwd, physical forward",
            FUT="future, futures",
            FXD_SWP="fixed/float swap, fixed for floating swap",
            FLT_SWP="float/float swap",
        ),
        form=str,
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
        "A code of ISO 4217, such as EUR.",
        required=False,
        spellings=("ccy",),
        words=CURRENCY_WORDS,
        check=typed_currency,
        form=efet.FORMS["currency"],
        warn=unknown_currency,
    ),
    LOAD_TYPE,
    TRADE_ID,
    uti_also_named("EMIR UTI", "EFET UTI"),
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
    factors = totals.FACTORS

    digest = staticmethod(efet.digest)
    parse = staticmethod(efet.parse)
    fallback = staticmethod(efet.fallback)
    party = staticmethod(Parties.lei)  # type: ignore[assignment]
    decode = staticmethod(forms.decode)
    pasted = staticmethod(forms.pasted)
    form_causes = staticmethod(forms.form_causes)
    without_hash = staticmethod(forms.without_hash)
    fault_in_prefix = staticmethod(forms.fault_in_prefix)
    prefix = staticmethod(forms.prefix)
    is_physical = staticmethod(products.is_physical)
    is_power_or_gas = staticmethod(products.is_power_or_gas)
    is_cleared = staticmethod(products.is_cleared)
    days_past_last_day = staticmethod(products.days_past_last_day)
    starts_the_evening_before = staticmethod(products.starts_the_evening_before)
    why_end_is_unsure = staticmethod(products.why_end_is_unsure)
    hashes_total = staticmethod(typed.hashes_total)
    work_out = staticmethod(totals.work_out)
    fields_in = staticmethod(joined.fields_in)

    def ends_on_last_day(self, product: str, transaction_type: str) -> bool:
        return not products.is_physical({"product": product, "transaction_type": transaction_type})

    def swaps_parties(self, fields: Mapping[str, str]) -> bool:
        is_float_float = fields["transaction_type"] == "FLT_SWP" and not fields["product"]
        return is_float_float and fields["buyer"] < fields["seller"]

    def row_findings(self, values: Mapping[str, str]) -> list[Finding]:
        return self.doubts(values) + typed.findings(values)

    def slips(self, trade: TradeInput, parties: Parties) -> Iterable[Slip]:
        return slips.in_fields(trade, parties)


SCHEMES = (Efet(),)
