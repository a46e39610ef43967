"""The reports that CC&G makes for a life-cycle event: each an action and a trade UTI's fields."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from cpml_uti.findings import Refused, error
from cpml_uti.identifiers.ccg import trade_key

_Terms = Mapping[str, str]
_MOST_PARTS = 8
_OPENING_SIDE = {"L": "B", "S": "S"}
_CLOSING_SIDE = {"L": "S", "S": "B"}


class Report(NamedTuple):
    action: str
    key: dict[str, str]


def _new(terms: _Terms, **changes: str) -> Report:
    return Report("new", trade_key({**terms, **changes}))


def _cancellation(terms: _Terms) -> list[Report]:
    return [] if terms["same_day"] else [Report("cancel", trade_key(terms))]


def _bad(field: str, complaint: str) -> Refused:
    return Refused(error("bad-value", f"{field}: {complaint}.", path=field))


def _give_up(terms: _Terms) -> list[Report]:
    return [*_cancellation(terms), _new(terms, participant=terms["receiver"])]


def _split(terms: _Terms) -> list[Report]:
    numbers = terms["new_trade_number"].split()
    if len(numbers) > _MOST_PARTS or len(set(numbers)) < len(numbers):
        raise _bad("new_trade_number", f"a split has 1 to {_MOST_PARTS} parts: give each one once")
    return [*_cancellation(terms), *(_new(terms, trade_number=number) for number in numbers)]


def _cascade(terms: _Terms) -> list[Report]:
    isins, numbers = terms["new_isin"].split(), terms["new_trade_number"].split()
    products = dict.fromkeys(zip(isins, numbers, strict=False))
    if not len(isins) == len(numbers) == len(products):
        raise _bad("new_trade_number", "give one for each new_isin, in order, and no pair twice")
    side = _OPENING_SIDE[terms["position"]]
    return [_new(terms, isin=isin, trade_number=number, side=side) for isin, number in products]


def _transfer(terms: _Terms) -> list[Report]:
    request, position = "00" + terms["request_key"][18:27], terms["position"]
    return [
        _new(terms, trade_number=terms["account"] + request, side=_CLOSING_SIDE[position]),
        _new(
            terms,
            participant=terms["receiver"],
            trade_number=terms["receiver_account"] + request,
            side=_OPENING_SIDE[position],
        ),
    ]


def _on_account(terms: _Terms, ending: str, side: str, isin: str) -> Report:
    number = terms["account"] + terms["subaccount"] + ending
    return _new(terms, trade_number=number, side=side, isin=isin)


def _exercise(terms: _Terms) -> list[Report]:
    return [_on_account(terms, "0000000", "S", terms["isin"])]


def _assignment(terms: _Terms) -> list[Report]:
    return [_on_account(terms, "0000000", "B", terms["isin"])]


def _corporate(terms: _Terms) -> list[Report]:
    if " " in terms["new_isin"]:
        raise _bad("new_isin", "a corporate event has one new ISIN: give only that")
    return [
        _on_account(terms, "2359591", _CLOSING_SIDE[terms["position"]], terms["isin"]),
        _on_account(terms, "2359592", _OPENING_SIDE[terms["position"]], terms["new_isin"]),
    ]


_ANY = ("participant", "trade_date")
_TRADE = (*_ANY, "isin", "trade_number", "side")
_ACCOUNT = (*_ANY, "isin", "account", "subaccount")
_TRANSFER = (*_ANY, "isin", "position", "account", "receiver", "receiver_account", "request_key")

# For each event, the fields that it needs and the reports that it gives.
EVENTS: Mapping[str, tuple[tuple[str, ...], Callable[[_Terms], list[Report]]]] = {
    "give-up": ((*_TRADE, "receiver"), _give_up),
    "split": ((*_TRADE, "new_trade_number"), _split),
    "cascade": ((*_ANY, "position", "new_isin", "new_trade_number"), _cascade),
    "transfer": (_TRANSFER, _transfer),
    "early-exercise": (_ACCOUNT, _exercise),
    "expiry-exercise": (_ACCOUNT, _exercise),
    "assignment": (_ACCOUNT, _assignment),
    "corporate": ((*_ACCOUNT, "position", "new_isin"), _corporate),
    "position-rectification": ((), lambda terms: []),
    "client-code-change": ((), lambda terms: []),
}


def reports(terms: _Terms) -> list[Report]:
    """An event's reports, from well-formed terms with blanks between a list's items."""
    event = terms["event"]
    needed, build = EVENTS[event]
    missing = [
        error("missing-field", f"{field} is missing: give it for the event {event}.", path=field)
        for field in needed
        if not terms[field]
    ]
    if missing:
        raise Refused(*missing)
    return build(terms)
