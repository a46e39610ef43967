"""What one row of a party list says."""

from typing import NamedTuple

US, THEM, BOTH = "us", "them", "both"
CHOICES = {
    "emir_class": ("FC", "NFC+", "NFC-", "third-country"),
    "generates": (US, THEM, "seller", "buyer", "platform", BOTH),
    "scheme": ("efet", "acer"),
}
"""The columns that take only certain words."""


class Party(NamedTuple):
    """`codes` are those that are neither an LEI nor an ACER code. Blank is "not stated"."""

    codes: list[str]
    leis: list[str]
    acer_codes: list[str]
    name: str = ""
    emir_class: str = ""
    generates: str = ""
    scheme: str = ""
    layout: str = ""
    reports_for_us: str = ""
    """Regimes, with spaces between."""
