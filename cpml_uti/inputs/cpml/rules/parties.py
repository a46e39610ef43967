"""`party-role` and `check-digit`. Party codes are compared as written."""

from collections.abc import Iterator
from functools import lru_cache

from cpml_uti.inputs.cpml.document import Document
from cpml_uti.inputs.xml.elements import Breach, Element, child, text_of
from cpml_uti.model.findings import quoted
from cpml_uti.parties import codes

_LONGEST_CODE = 20


def sides(document: Document) -> Iterator[Breach]:
    children = document.children
    if document.section == "ETDTradeDetails":
        buyer, seller = _cleared_side(document, "Buyer"), _cleared_side(document, "Seller")
    else:
        buyer, seller = children.get("BuyerParty"), children.get("SellerParty")
    buyers, sellers = text_of(buyer), text_of(seller)
    for element, code in ((buyer, buyers), (seller, sellers)):
        if element is not None and len(code) <= _LONGEST_CODE and (kind := _failed_as(code)):
            message = (
                f"The {kind} {quoted(code)} fails its check digits, so a character is probably "
                "mistyped. Compare it with the party's own record."
            )
            yield element, "check-digit", message
    if seller is not None and sellers and buyers == sellers:
        message = f"Buyer and seller are both {quoted(sellers)}. Correct one of them."
        yield seller, "party-role", message


def _cleared_side(document: Document, side: str) -> Element | None:
    """The receiver stands in for the one side of an ETD that has no section."""
    children = document.children
    if (details := children.get(side + "Details")) is not None:
        return child(details, side + "Party")
    has_other = "BuyerDetails" in children or "SellerDetails" in children
    return children.get("ReceiverID") if has_other else None


@lru_cache(maxsize=4096)
def _failed_as(code: str) -> str | None:
    if codes.is_lei(code):
        return None if codes.lei_checks(code) else "LEI"
    # An EIC starts with its issuing office's number. Other codes of that length have no check.
    if codes.is_eic(code) and code[:2].isdigit():
        return None if codes.eic_checks(code) else "EIC"
    return None


def roles(document: Document) -> Iterator[Breach]:
    kind = document.transaction_type
    if kind == "FXD_SWP" and (leg := document.children.get("FixedPriceInformation")) is not None:
        yield from _played_by(document, child(leg, "FixedPricePayer"), "BuyerParty")
    elif kind == "FLT_SWP":
        buyer, seller = document.text("BuyerParty"), document.text("SellerParty")
        if buyer and buyer < seller:
            message = (
                f"In a FLT_SWP the buyer has the greater party code, but {quoted(buyer)} sorts "
                f"before the seller's, {quoted(seller)}. Exchange the two."
            )
            yield document.children["BuyerParty"], "party-role", message


def option_roles(document: Document) -> Iterator[Breach]:
    option = document.children["OptionDetails"]
    yield from _played_by(document, child(option, "OptionWriter"), "SellerParty")
    yield from _played_by(document, child(option, "OptionHolder"), "BuyerParty")


def _played_by(document: Document, role: Element | None, side: str) -> Iterator[Breach]:
    stated, expected = text_of(role), document.text(side)
    if role is not None and stated and expected and stated != expected:
        message = (
            f"{role.tag!s} is {quoted(stated)}, but should be the {side}, {quoted(expected)}. "
            "Correct the role or the parties."
        )
        yield role, "party-role", message
