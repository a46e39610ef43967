"""The fields of CC&G's identifiers and events, for options and tables."""

from collections.abc import Callable
from dataclasses import replace

from cpml_uti.findings import Finding
from cpml_uti.generating.fields import UTI, Field, day, failed_check_digit, flag, items, one_of
from cpml_uti.generating.scheme import Scheme
from cpml_uti.identifiers import ccg, ccg_events

_LONG_OR_SHORT = {"long": "L", "short": "S"}


def _doubt_isins(isins: str) -> Finding | None:
    failed = [isin for isin in isins.split() if not ccg.isin_checks(isin)]
    return failed_check_digit("ISIN", ", ".join(failed)) if failed else None


def _each(check: Callable[[str], str]) -> Callable[[str], str]:
    return lambda text: " ".join(map(check, items(text)))


def _optional(field: Field, help: str, name: str | None = None) -> Field:
    field = replace(field, required=False, help=help)
    return replace(field, name=name, spellings=()) if name else field


_PARTICIPANT = Field(
    "participant",
    "The member's five-digit code.",
    spellings=("Participant Code", "ABI code"),
    rule="padded to 5 digits",
    check=ccg.participant,
)
_TRADE_DATE = day("trade_date", "The day of the trade.", rule="joined as YYYYMMDD")
_ISIN = Field(
    "isin",
    "The product's ISIN.",
    spellings=("Product ID", "ISIN code"),
    check=ccg.isin,
    doubt=_doubt_isins,
)
_TRADE_NUMBER = Field(
    "trade_number", "Up to 12 characters.", spellings=("Contract Number",), check=ccg.trade_number
)
_SIDE = one_of(
    "side",
    "B (buy) or S (sell), as the member sees it.",
    ("B", "S"),
    {"buy": "B", "sell": "S"},
    spellings=("Trade Indicator",),
)
_CHAIN = one_of(
    "chain",
    "C (member and clearing house; the default) or T (trading and clearing member).",
    ("C", "T"),
    {"c": "C"},
    required=False,
    spellings=("Chain Indicator",),
    rule="C unless given",
)
_ACCOUNT = one_of(
    "account",
    "H (house) or C (client).",
    ("H", "C"),
    {"house": "H", "client": "C"},
    spellings=("Account type",),
)
_SUBACCOUNT = Field("subaccount", "Four characters, such as *OMN.", check=ccg.subaccount)
_INDICATOR = one_of(
    "indicator",
    "L (long) or S (short). The default is one space.",
    ("L", "S"),
    _LONG_OR_SHORT,
    required=False,
    spellings=("Position Indicator",),
    rule="a space unless given",
)
_EVENT_FIELDS = (
    one_of("event", "What happened.", tuple(ccg_events.EVENTS), {"give up": "give-up"}),
    _optional(_PARTICIPANT, "The member's code; in a give-up or transfer, the giver's."),
    _optional(_TRADE_DATE, "For give-up and split the original trade's day, else the event's."),
    _optional(_ISIN, "The product; for corporate, the old one. Not for cascade."),
    _optional(_TRADE_NUMBER, "For give-up and split: the original trade's."),
    _optional(_SIDE, "For give-up and split: the original trade's, B or S."),
    _CHAIN,
    flag("same_day", "A give-up or split on the trade day, which cancels nothing."),
    one_of(
        "position",
        "For cascade, transfer and corporate: L (long) or S (short).",
        ("L", "S"),
        _LONG_OR_SHORT,
        required=False,
        spellings=("Position Type",),
    ),
    _optional(_ACCOUNT, "For transfer, exercise, assignment and corporate: H or C."),
    _optional(_SUBACCOUNT, "For exercise, assignment and corporate."),
    _optional(_PARTICIPANT, "For give-up and transfer: the receiving member.", "receiver"),
    _optional(_ACCOUNT, "For transfer: the receiver's, H or C.", "receiver_account"),
    Field("request_key", "For transfer: the whole key.", required=False, check=ccg.request_key),
    Field(
        "new_isin",
        "For corporate the new product; for cascade each resulting one.",
        required=False,
        kind="list",
        check=_each(ccg.isin),
        doubt=_doubt_isins,
    ),
    Field(
        "new_trade_number",
        "For split each part's; for cascade each resulting product's.",
        required=False,
        kind="list",
        check=_each(ccg.trade_number),
    ),
    UTI,
)

CCG_TRADE = Scheme(
    "ccg-trade",
    "CC&G's UTI for a cleared trade.",
    (_PARTICIPANT, _TRADE_DATE, _ISIN, _TRADE_NUMBER, _SIDE, _CHAIN, UTI),
    ccg.trade_key,
    prefix=ccg.PREFIX,
)
CCG_POSITION = Scheme(
    "ccg-position",
    "CC&G's UTI for a position.",
    (_INDICATOR, _PARTICIPANT, _ACCOUNT, _SUBACCOUNT, _ISIN, UTI),
    ccg.position_key,
    prefix=ccg.PREFIX,
)
CCG_TRN = Scheme(
    "ccg-trn",
    "CC&G's transaction reference number.",
    (_TRADE_DATE, _ISIN, _TRADE_NUMBER, UTI),
    ccg.reference_key,
)
CCG_EVENT = Scheme(
    "ccg-event", "CC&G's reports for a life-cycle event.", _EVENT_FIELDS, None, prefix=ccg.PREFIX
)
