"""The reports that CC&G makes for a life-cycle event: each an action and a trade UTI's fields."""

from collections.abc import Callable, Mapping

from cpml_uti.model.findings import Refused, error
from cpml_uti.schemes.ccg.algorithm import trade_key

_Fields = Mapping[str, str]
Report = tuple[str, dict[str, str]]
_MOST_PARTS = 8
_OPENING_SIDE = {"L": "B", "S": "S"}
_CLOSING_SIDE = {"L": "S", "S": "B"}


def _new(fields: _Fields, **changes: str) -> Report:
    return "new", trade_key({**fields, **changes})


def _cancellation(fields: _Fields) -> list[Report]:
    return [] if fields["same_day"] else [("cancel", trade_key(fields))]


def _bad(field: str, complaint: str) -> Refused:
    return Refused(error("bad-value", f"{field}: {complaint}.", path=field))


def _give_up(fields: _Fields) -> list[Report]:
    return [*_cancellation(fields), _new(fields, participant=fields["receiver"])]


def _split(fields: _Fields) -> list[Report]:
    numbers = fields["new_trade_number"].split()
    if len(numbers) > _MOST_PARTS or len(set(numbers)) < len(numbers):
        raise _bad("new_trade_number", f"a split has 1 to {_MOST_PARTS} parts: give each one once")
    return [*_cancellation(fields), *(_new(fields, trade_number=number) for number in numbers)]


def _cascade(fields: _Fields) -> list[Report]:
    isins, numbers = fields["new_isin"].split(), fields["new_trade_number"].split()
    products = dict.fromkeys(zip(isins, numbers, strict=False))
    if not len(isins) == len(numbers) == len(products):
        raise _bad("new_trade_number", "give one for each new_isin, in order, and no pair twice")
    side = _OPENING_SIDE[fields["position"]]
    return [_new(fields, isin=isin, trade_number=number, side=side) for isin, number in products]


def _transfer(fields: _Fields) -> list[Report]:
    request, position = "00" + fields["request_key"][18:27], fields["position"]
    return [
        _new(fields, trade_number=fields["account"] + request, side=_CLOSING_SIDE[position]),
        _new(
            fields,
            participant=fields["receiver"],
            trade_number=fields["receiver_account"] + request,
            side=_OPENING_SIDE[position],
        ),
    ]


def _on_account(fields: _Fields, ending: str, side: str, isin: str) -> Report:
    number = fields["account"] + fields["subaccount"] + ending
    return _new(fields, trade_number=number, side=side, isin=isin)


def _exercise(fields: _Fields, side: str = "S") -> list[Report]:
    return [_on_account(fields, "0000000", side, fields["isin"])]


def _corporate(fields: _Fields) -> list[Report]:
    if " " in fields["new_isin"]:
        raise _bad("new_isin", "a corporate event has one new ISIN: give only that")
    return [
        _on_account(fields, "2359591", _CLOSING_SIDE[fields["position"]], fields["isin"]),
        _on_account(fields, "2359592", _OPENING_SIDE[fields["position"]], fields["new_isin"]),
    ]


_ANY = ("participant", "trade_date")
_TRADE = (*_ANY, "isin", "trade_number", "side")
_ACCOUNT = (*_ANY, "isin", "account", "subaccount")
_TRANSFER = (*_ANY, "isin", "position", "account", "receiver", "receiver_account", "request_key")

# For each event, the fields that it needs and the reports that it gives.
EVENTS: Mapping[str, tuple[tuple[str, ...], Callable[[_Fields], list[Report]]]] = {
    "give-up": ((*_TRADE, "receiver"), _give_up),
    "split": ((*_TRADE, "new_trade_number"), _split),
    "cascade": ((*_ANY, "position", "new_isin", "new_trade_number"), _cascade),
    "transfer": (_TRANSFER, _transfer),
    "early-exercise": (_ACCOUNT, _exercise),
    "expiry-exercise": (_ACCOUNT, _exercise),
    "assignment": (_ACCOUNT, lambda fields: _exercise(fields, "B")),
    "corporate": ((*_ACCOUNT, "position", "new_isin"), _corporate),
    "position-rectification": ((), lambda fields: []),
    "client-code-change": ((), lambda fields: []),
}


def needing(field: str) -> tuple[str, ...]:
    return tuple(event for event, (needed, _) in EVENTS.items() if field in needed)


def taking(field: str) -> tuple[str, ...]:
    """The events whose reports depend on the field."""
    # Every report has a participant and a chain, and only a trade can be of the same day.
    return needing({"chain": "participant", "same_day": "trade_number"}.get(field, field))


def reports(fields: _Fields) -> list[Report]:
    """An event's reports, from well-formed fields with blanks between a list's items."""
    event = fields["event"]
    needed, build = EVENTS[event]
    missing = [
        error("missing-field", f"{field} is missing: give it for the event {event}.", path=field)
        for field in needed
        if not fields[field]
    ]
    if missing:
        raise Refused(*missing)
    return build(fields)
