"""The routes that read the ledger."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

from pydantic import BaseModel, Field
from starlette.responses import Response

from cpml_uti.ledger.queries.trades import Numbered
from cpml_uti.ledger.queries.views import LedgerEvent, LedgerTrade
from cpml_uti.model.findings import quoted
from cpml_uti.operations.admin.ledger import audit_trail
from cpml_uti.options.option import FLAG, number
from cpml_uti.reports.records import EVENT_COLUMNS, TRADE_COLUMNS
from cpml_uti.server import answers, shapes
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


class Events(_Paged):
    events: list[LedgerEvent]


def _filters(call: Call) -> dict[str, Any]:
    return {name: one for name, one in call.options.stated.items() if name != "limit"}


@route("GET /v1/ledger", Role.READ, Page, _LIST, files=TABLE_TYPES)
def ledger_list(call: Call) -> Response:
    """The trades that pass every filter, in the order in which the ledger first saw them.

    By Accept it is a table to download.
    """
    with call.service.reading() as ledger:
        trades = ledger.trades(parties=call.service.settings.parties, **_filters(call))
        return _paged(call, ((one.number, one) for one in trades), "trades", TRADE_COLUMNS)


@route("GET /v1/events", Role.READ, Events, _EVENTS, files=TABLE_TYPES)
def ledger_events(call: Call) -> Response:
    """The audit trail: who changed what, when and why. By Accept it is a table to download."""
    with call.service.reading() as ledger:
        return _paged(call, audit_trail(ledger, **_filters(call)), "events", EVENT_COLUMNS)


def _paged(
    call: Call, found: Iterable[tuple[int, _Shown]], name: str, columns: Sequence[str]
) -> Response:
    """`found` gives each item with the cursor that stands for it."""
    options, media_type = call.options, call.accepted(JSON, *TABLE_TYPES)
    if media_type != JSON:
        items = (item for _, item in islice(found, options.stated.get("limit")))
        return answers.table_download(items, columns, media_type, name)
    page = list(islice(found, options.limit + 1))
    listing = _listing(call, name, [item for _, item in page], options.limit)
    return json_response(listing | {"next": page[-2][0] if listing["more"] else None})


@route("GET /v1/ledger/{id:path}", Role.READ, Trades, [_LIMIT])
def ledger_show(call: Call) -> Response:
    """The trades that have or had exactly this UTI, DocumentID or trade ID, with their history."""
    wanted = call.path["id"]
    unknown = f"The ledger has no UTI, DocumentID or trade ID {quoted(wanted)}. Give it whole."
    return _shown(call, wanted, call.options.limit, unknown)


@route("GET /v1/trades/{number}", Role.READ, Trades)
def ledger_trade(call: Call) -> Response:
    """The one trade that has this `number`, with its history."""
    unknown = f"The ledger has no trade with the number {quoted(call.path['number'])}."
    return _shown(call, Numbered.of(call.path["number"]), 1, unknown)


def _shown(call: Call, wanted: str, limit: int, unknown: str) -> Response:
    with call.service.reading() as ledger:
        trades = ledger.show(wanted, limit=limit + 1, parties=call.service.settings.parties)
    if not trades:
        raise Problem(404, unknown, code="unknown-trade")
    return json_response(_listing(call, "trades", trades, limit))


def _listing(call: Call, name: str, items: Sequence[_Shown], limit: int) -> dict[str, Any]:
    roles = ("sender", "book", "buyer", "seller", "counterparty")
    codes = [getattr(item, role, None) for item in items[:limit] for role in roles]
    return {
        name: [item.to_dict() for item in items[:limit]],
        "more": len(items) > limit,
        "names": answers.names_of(codes, call.service.settings.parties),
    }
