"""`fraction-unit`: pence and cents are written as CpML 6.4.3 says.

Producers differ here and so get different UTIs. The note therefore gives the other one.
"""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from cpml_uti.inputs.cpml.document import Document
from cpml_uti.inputs.cpml.rules.totals import ContractValue
from cpml_uti.inputs.xml.conversions import is_in_fractions
from cpml_uti.inputs.xml.elements import Element, finding_at, text_of
from cpml_uti.inputs.xml.mapper import MappedFields
from cpml_uti.model.currencies import MAJOR_CURRENCIES
from cpml_uti.model.decimals import EXACT, quotient, shown
from cpml_uti.model.findings import Finding
from cpml_uti.schemes.efet.algorithm import normalise

_CURRENCY_TAGS = (
    *("Currency", "FeeCurrency", "OptionCurrency", "PremiumCurrency", "PriceCurrency"),
    *("TotalAmountCurrency", "FPCurrencyUnit", "IndexCurrencyUnit", "SpreadCurrencyUnit"),
)
_minor_code_in = re.compile(rb"X(?<=GBX|EUX)").search  # faster than two searches


class Hashing(NamedTuple):
    """How to get a document's UTI. It is mapped only if a finding needs that."""

    mapped: Callable[[], MappedFields]
    prefix: str

    def uti_with(self, field: str, element: Element, text: str) -> str | None:
        """The first UTI of these terms if the element had that text; None if it is not hashed."""
        mapped = self.mapped()
        if mapped.obstacles or mapped.elements.get(field) is not element:
            return None
        scheme = mapped.scheme
        key: Mapping[str, str] = {**mapped.values, field: normalise(field, text)}
        if not scheme.has_lei_prefix:
            return None
        digest = scheme.digest(scheme.join(key))
        return f"{scheme.prefix(key, self.prefix)}{digest}{scheme.running_numbers[0]}"


def note(document: Document, value: ContractValue | None, hashing: Hashing) -> Finding | None:
    # Looking at the bytes first spares most documents the walk. UTF-16 has a NUL early on.
    data = document.data
    may_have_code = _minor_code_in(data) or b"\0" in data[:4]
    if may_have_code:
        for element in document.body.iter(*_CURRENCY_TAGS):
            if major := MAJOR_CURRENCIES.get(text_of(element)):
                said = (
                    f"{element.tag!s} is {text_of(element)}, which CpML writes as {major} with "
                    'UseFractionUnit="true".'
                )
                return _note(element, said, hashing.uti_with("currency", element, major))
    if not (value and value.scales[1:] and value.fits(value.scales[1:])):
        return None
    if value.fits(value.scales[:1]):
        return None
    element = document.children["TotalContractValue"]
    due = quotient(EXACT.scaleb(value.sums[0].copy_abs(), value.scales[0]), value.below)
    has, unit = (
        ("has", "pence or cents")
        if is_in_fractions(document.children.get("Currency"))
        else ("has no", "whole pounds or euros")
    )
    said = (
        f"The trade's Currency {has} UseFractionUnit, so CpML wants TotalContractValue in {unit}: "
        f"{shown(due)}."
    )
    return _note(element, said, hashing.uti_with("price", element, f"{due:f}"))


def _note(element: Element, said: str, other_uti: str | None) -> Finding:
    gets = f"gets the UTI {other_uti}" if other_uti else "may get another UTI"
    message = f"{said} A counterparty that writes it so {gets}. Agree on one way."
    return finding_at(element, "fraction-unit", message, "note")
