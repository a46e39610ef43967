"""A side and a counterparty, which many tables have in place of buyer and seller."""

from collections.abc import Callable

from cpml_uti.model.findings import Advice, BadValue, Finding, advised, bad_value, error, quoted
from cpml_uti.schemes.fields import Field, words_for
from cpml_uti.sheets.cells import Cell, is_blank

AS_A_WORD = Advice("Or say what it means among the words of a layout.")
NO_OWN_PARTY = advised(
    error(
        "missing-field",
        "The table says who buys by side and counterparty, but not whose side it is.",
        path="side",
    ),
    Advice("To say so, {}.", "party", "CODE"),
)
_ROLES = {"buy": ("buyer", "seller"), "sell": ("seller", "buyer")}

SIDE = Field(
    "side",
    "Buy or sell.",
    spellings=("buy/sell", "B/S"),
    words=words_for(
        buy="b, buys, buyer, bought, purchase, kauf, achat",
        sell="s, sells, seller, sold, sale, verkauf, vente",
    ),
)
COUNTERPARTY = Field("counterparty", "The other party.", kind="party")
SIDE_FIELDS = (SIDE, COUNTERPARTY, Field("sender", "Whose side it is.", kind="party"))


def put_parties(
    stated: dict[str, Cell], own_party: str | None, text: Callable[[str, Cell], str]
) -> Finding | None:
    """Put buyer and seller in the place of a row's side and counterparty. Returns why it cannot."""
    side, other = stated.pop(SIDE.name, ""), stated.pop(COUNTERPARTY.name, "")
    if not (is_blank(stated.get("buyer", "")) and is_blank(stated.get("seller", ""))):
        return None
    if is_blank(side):
        missing = error("missing-field", "side is missing: give it.", path=SIDE.name)
        return None if is_blank(other) else missing
    try:
        if (word := text(SIDE.name, side)) not in _ROLES:
            raise BadValue(f"{quoted(word)} is neither buy nor sell: give one of them", AS_A_WORD)
    except ValueError as problem:
        return bad_value(SIDE.name, problem)
    own = stated.get("sender", "")
    if is_blank(own) and is_blank(own := own_party or ""):
        return NO_OWN_PARTY
    stated.update(zip(_ROLES[word], (own, other), strict=True))
    return None
