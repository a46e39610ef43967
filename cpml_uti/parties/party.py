"""What one row of a party list says."""

from typing import NamedTuple

EMIR_CLASSES = ("FC", "NFC+", "NFC-", "third-country")
GENERATES = ("us", "them", "seller", "buyer", "platform", "both")


class Party(NamedTuple):
    """`codes` are those that are neither an LEI nor an ACER code. Blank is "not stated"."""

    codes: list[str]
    leis: list[str]
    acer_codes: list[str]
    name: str = ""
    emir_class: str = ""
    generates: str = ""
