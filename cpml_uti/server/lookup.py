"""The routes that read the ledger."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from itertools import islice
from types import SimpleNamespace
from typing import Any

from pydantic import BaseModel, Field
from starlette.responses import Response

from cpml_uti.ledger.queries.views import LedgerEvent, LedgerTrade
from cpml_uti.model.findings import quoted
from cpml_uti.operations.admin.ledger import audit_trail
from cpml_uti.operations.admin.road import RunState, road_of, run_state, void_among
from cpml_uti.options.option import FLAG, number
from cpml_uti.parties.party_list import Parties
from cpml_uti.reports.records import EVENT_COLUMNS, TRADE_COLUMNS
from cpml_uti.server import answers, shapes
from cpml_uti.server.agreement import Item
from cpml_uti.server.answers import JSON, TABLE_TYPES, Problem, json_response
from cpml_uti.server.queries import of_command, parameter, text_up_to
from cpml_uti.server.routing import Call, route
from cpml_uti.server.users import Role

_Shown = LedgerTrade | LedgerEvent

_LIMIT = parameter("limit", number(1, 10_000), "The most to give. A download has all.", 100)
_PAGING = (
    _LIMIT,
    parameter("newest_first", FLAG, "Reverse the order."),
    parameter("after", number(0), "The `next` of the page before."),
)
_SEARCH = parameter("search", text_up_to(1000), "A UTI, an ID, a party's code or part of its name.")
_NAMED = ("counterparty_name", "buyer_name", "seller_name")
_LIST = [*of_command("ledger list"), _SEARCH, *_PAGING]
_EVENTS = [*of_command("ledger events"), *_PAGING]


class _Listing(BaseModel):
    more: bool = Field(description="Whether the limit left some out.")
    names: dict[str, str] = shapes.NAMES


class _Paged(_Listing):
    next: int | None = Field(description="If there are more: the `after` of the next page.")


class Trades(_Listing):
    trades: list[LedgerTrade]


class Page(Trades, _Paged): ...


class OneTrade(Trades):
    linked: list[LedgerTrade] = Field(description="Its other identifier and its other side.")
    work: list[Item] = Field(description="Their items of the work list.")
    corrections: list[str] = Field(description="Which of set, void and free it could take.")


class Events(_Paged):
    events: list[LedgerEvent]
    void: list[int] = Field(description="The numbers of those of their trades that are void.")


def _filters(call: Call) -> dict[str, Any]:
    return {name: one for name, one in call.options.stated.items() if name != "limit"}


@route("GET /v1/ledger", Role.READ, Page, _LIST, files=TABLE_TYPES)
def ledger_list(call: Call) -> Response:
    """The trades that pass every filter, in the order in which the ledger first saw them.

    By Accept it is a table to download.
    """
    parties = call.service.settings.parties
    with call.service.reading() as ledger:
        trades = ledger.trades(parties=parties, **_filters(call))
        found = ((one.number, one) for one in trades)
        if (media_type := call.accepted(JSON, *TABLE_TYPES)) != JSON:
            named = (_with_names(one, parties) for one in _limited(call, found))
            return answers.table_download(named, (*TRADE_COLUMNS, *_NAMED), media_type, "trades")
        return json_response(_page(call, found, "trades"))


@route("GET /v1/events", Role.READ, Events, _EVENTS, files=TABLE_TYPES)
def ledger_events(call: Call) -> Response:
    """The audit trail: who changed what, when and why. By Accept it is a table to download."""
    with call.service.reading() as ledger:
        found = audit_trail(ledger, **_filters(call))
        if (media_type := call.accepted(JSON, *TABLE_TYPES)) != JSON:
            events = _limited(call, found)
            return answers.table_download(events, EVENT_COLUMNS, media_type, "events")
        page = _page(call, found, "events")
        void = void_among(ledger, {event["trade"] for event in page["events"]})
    return json_response(page | {"void": void})


def _limited(call: Call, found: Iterable[tuple[int, _Shown]]) -> Iterator[Any]:
    return (item for _, item in islice(found, call.options.stated.get("limit")))


def _with_names(trade: LedgerTrade, parties: Parties) -> SimpleNamespace:
    codes = {column: getattr(trade, column.removesuffix("_name")) for column in _NAMED}
    return SimpleNamespace(**vars(trade), **{k: v and parties.name(v) for k, v in codes.items()})


def _page(call: Call, found: Iterable[tuple[int, _Shown]], name: str) -> dict[str, Any]:
    """`found` gives each item with the cursor that stands for it."""
    page = list(islice(found, call.options.limit + 1))
    listing = _listing(call, name, [item for _, item in page], call.options.limit)
    return listing | {"next": page[-2][0] if listing["more"] else None}


@route("GET /v1/ledger/{id:path}", Role.READ, Trades, [_LIMIT])
def ledger_show(call: Call) -> Response:
    """The trades that have or had exactly this UTI, DocumentID or trade ID, with their history."""
    wanted, limit = call.path["id"], call.options.limit
    with call.service.reading() as ledger:
        trades = ledger.show(wanted, limit=limit + 1, parties=call.service.settings.parties)
    if not trades:
        unknown = f"The ledger has no UTI, DocumentID or trade ID {quoted(wanted)}. Give it whole."
        raise Problem(404, unknown, code="unknown-trade")
    return json_response(_listing(call, "trades", trades, limit))


@route("GET /v1/trades/{number}", Role.READ, OneTrade)
def ledger_trade(call: Call) -> Response:
    """The one trade that has this `number`, with its history, its other records and its work."""
    with call.service.reading() as ledger:
        road = road_of(ledger, call.settings(), call.path["number"])
    if road is None:
        unknown = f"The ledger has no trade with the number {quoted(call.path['number'])}."
        raise Problem(404, unknown, code="unknown-trade")
    return json_response(
        _listing(call, "trades", [road.trade], 1)
        | {"linked": [one.to_dict() for one in road.linked], "corrections": road.corrections}
        | {"work": [item.to_dict() for item in road.work]}
    )


@route("GET /v1/runs/{run}", Role.READ, RunState)
def ledger_run(call: Call) -> Response:
    """How many trades a run began, and whether it has been undone."""
    with call.service.reading() as ledger:
        state = run_state(ledger, call.path["run"])
    if state is None:
        raise Problem(404, f"The run {quoted(call.path['run'])} has recorded nothing.")
    return json_response(asdict(state))


def _listing(call: Call, name: str, items: Sequence[_Shown], limit: int) -> dict[str, Any]:
    roles = ("sender", "book", "buyer", "seller", "counterparty")
    codes = [getattr(item, role, None) for item in items[:limit] for role in roles]
    return {
        name: [item.to_dict() for item in items[:limit]],
        "more": len(items) > limit,
        "names": answers.names_of(codes, call.service.settings.parties),
    }
