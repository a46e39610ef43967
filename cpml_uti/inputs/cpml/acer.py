"""What ACER's scheme needs of a CpML document besides its key fields."""

from cpml_uti.inputs.cpml.document import Document
from cpml_uti.inputs.xml.conversions import is_in_fractions
from cpml_uti.inputs.xml.elements import finding_at, text_of
from cpml_uti.inputs.xml.mapper import MappedFields
from cpml_uti.inputs.xml.times import in_utc
from cpml_uti.model.currencies import MAJOR_CURRENCIES
from cpml_uti.model.findings import graded
from cpml_uti.model.trade import TradeInput
from cpml_uti.options.settings import Settings


def describe(
    trade: TradeInput, document: Document, mapped: MappedFields, settings: Settings
) -> None:
    struck = text_of(mapped.elements.get("trade_date"))
    if "T" not in struck:
        struck = f"{struck[:10]}T{document.text('TradeTime')}"
    if (moment := in_utc(struck)) and moment.endswith("Z"):
        trade.traded_at = moment
    if not trade.key:
        return
    element, currency = mapped.elements.get("currency"), trade.fields["currency"]
    if element is not None and is_in_fractions(element) and currency not in MAJOR_CURRENCIES:
        message = (
            f"ACER has no code for a fraction of {currency}, so the price is hashed as written. "
            "Confirm the UTI with the counterparty."
        )
        found = finding_at(element, "fraction-unit", message, "warning")
        trade.findings += graded([found], strict=settings.strict)
