"""The fields of CC&G's identifiers and events, for options and tables."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from cpml_uti.model.findings import Finding
from cpml_uti.schemes.base import Decoded, Scheme
from cpml_uti.schemes.ccg import algorithm as ccg
from cpml_uti.schemes.ccg import events as ccg_events
from cpml_uti.schemes.fields import UTI, Field, day, failed_check_digit, flag, items, one_of

_LONG_OR_SHORT = {"long": "L", "short": "S"}


def _isin_check_digits(isins: str) -> Finding | None:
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
    warn=_isin_check_digits,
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
        warn=_isin_check_digits,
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

_EXAMPLE = "--trade-date 2014-01-06 \\\n    --isin IT0123456789 --trade-number ABCDEF123456"


class _Uti(Scheme):
    def join(self, key: Mapping[str, str]) -> str:
        return ccg.PREFIX + "".join(key.values())

    def decode(self, uti: str, is_iso: bool) -> Decoded | None:
        parts = ccg.parse(self.name, uti)
        return Decoded({"prefix": ccg.PREFIX, **parts}, is_certain=True) if parts else None


class CcgTrade(_Uti):
    name = "ccg-trade"
    help = "CC&G's UTI for a cleared trade."
    fields = (_PARTICIPANT, _TRADE_DATE, _ISIN, _TRADE_NUMBER, _SIDE, _CHAIN, UTI)
    example = f"--participant 12345 {_EXAMPLE} --side B"
    key = staticmethod(ccg.trade_key)


class CcgPosition(_Uti):
    name = "ccg-position"
    help = "CC&G's UTI for a position."
    fields = (_INDICATOR, _PARTICIPANT, _ACCOUNT, _SUBACCOUNT, _ISIN, UTI)
    example = "--participant 12345 --account C \\\n    --subaccount SUB1 --isin IT0123456789"
    key = staticmethod(ccg.position_key)


class CcgReference(Scheme):
    name = "ccg-trn"
    help = "CC&G's transaction reference number."
    fields = (_TRADE_DATE, _ISIN, _TRADE_NUMBER, UTI)
    example = _EXAMPLE
    key = staticmethod(ccg.reference_key)


class CcgEvent(_Uti):
    name = "ccg-event"
    help = "CC&G's reports for a life-cycle event."
    fields = tuple(
        replace(
            field, events=ccg_events.taking(field.name), needed_by=ccg_events.needing(field.name)
        )
        for field in _EVENT_FIELDS
    )
    example = f"--event give-up {_EXAMPLE} --side B \\\n    --participant 12345 --receiver 13579"
    is_event = True
    reports = staticmethod(ccg_events.reports)


SCHEMES = (CcgTrade(), CcgPosition(), CcgReference(), CcgEvent())
