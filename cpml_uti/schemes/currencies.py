"""A currency as it is typed, and whether anyone knows it."""

from cpml_uti.model.findings import Finding, doubt, quoted

# The currencies of ACER's schema, with pence, cents and two that ISO has withdrawn. They cover
# nearly every European trade, so that ISO's list seldom has to be loaded.
_USUAL = frozenset(
    {"BGN", "CHF", "CZK", "DKK", "EUR", "EUX", "GBP", "GBX"}
    | {"HRK", "HUF", "ISK", "NOK", "PLN", "RON", "SEK", "USD"}
)

CURRENCY_WORDS = {"euro": "EUR", "euros": "EUR", "€": "EUR", "£": "GBP", "sterling": "GBP"}


def typed_currency(text: str) -> str:
    """
    >>> typed_currency("eur")
    'EUR'
    """
    if text == "GBp":
        raise ValueError("'GBp' may mean pence or pounds: give GBX or GBP")
    if not (len(text) == 3 and text.isascii() and text.isalpha()):
        raise ValueError(f"{quoted(text)} is not a currency: give three letters, like EUR")
    return text.upper()


def unknown_currency(code: str) -> Finding | None:
    if code in _USUAL:
        return None
    from iso4217 import raw_table

    if code in raw_table:
        return None
    return doubt("unknown-code", f"currency: {quoted(code)} is not in ISO 4217. Look for a slip.")
