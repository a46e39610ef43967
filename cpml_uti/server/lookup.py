"""The routes that read the ledger."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

from fastapi import APIRouter
from starlette.requests import Request
from starlette.responses import Response

from cpml_uti.ledger.queries.trades import Numbered
from cpml_uti.ledger.queries.views import LedgerEvent, LedgerTrade
from cpml_uti.model.findings import quoted
from cpml_uti.operations.admin.ledger import Ledger, audit_trail
from cpml_uti.options.option import FLAG, number
from cpml_uti.reports.records import EVENT_COLUMNS, TRADE_COLUMNS
from cpml_uti.server import shapes
from cpml_uti.server.answers import (
    JSON,
    TABLE_TYPES,
    Problem,
    json_response,
    names_of,
    table_download,
)
from cpml_uti.server.queries import NO_QUERY, Given, Query, of_command, parameter, text_up_to
from cpml_uti.server.requests import chosen_type
from cpml_uti.server.service import Service, service_of
from cpml_uti.server.shapes import described
from cpml_uti.server.users import Role

router = APIRouter()

_Shown = LedgerTrade | LedgerEvent

_LIMIT = parameter("limit", number(1, 10_000), "The most to give. A download has all.", 100)
_PAGING = (
    _LIMIT,
    parameter("newest_first", FLAG, "Reverse the order."),
    parameter("after", number(0), "The `next` of the page before."),
)
_SEARCH = parameter("search", text_up_to(1000), "A UTI, an ID, a party's code or part of its name.")
_LIST = Query(*of_command("ledger list"), _SEARCH, *_PAGING)
_EVENTS = Query(*of_command("ledger events"), *_PAGING)
_SHOW = Query(_LIMIT)


def _filters(options: Given) -> dict[str, Any]:
    return {name: one for name, one in options.stated.items() if name != "limit"}


@router.get("/v1/ledger", **described(Role.READ, shapes.Page, _LIST, files=TABLE_TYPES))
async def ledger_list(request: Request) -> Response:
    """The trades that pass every filter, in the order in which the ledger first saw them.

    By Accept it is a table to download.
    """
    options, parties = _LIST.of(request), service_of(request).settings.parties

    def found(ledger: Ledger) -> Iterator[tuple[int, LedgerTrade]]:
        trades = ledger.trades(parties=parties, **_filters(options))
        return ((trade.number, trade) for trade in trades)

    return await _paged(request, options, found, "trades", TRADE_COLUMNS)


@router.get("/v1/events", **described(Role.READ, shapes.Events, _EVENTS, files=TABLE_TYPES))
async def ledger_events(request: Request) -> Response:
    """The audit trail: who changed what, when and why. By Accept it is a table to download."""
    options = _EVENTS.of(request)
    filters = _filters(options)
    return await _paged(
        request, options, lambda ledger: audit_trail(ledger, **filters), "events", EVENT_COLUMNS
    )


async def _paged(
    request: Request,
    options: Given,
    found: Callable[[Ledger], Iterable[tuple[int, _Shown]]],
    name: str,
    columns: Sequence[str],
) -> Response:
    """`found` gives each item with the cursor that stands for it."""
    service, media_type = service_of(request), chosen_type(request, (JSON, *TABLE_TYPES))

    def answer() -> Response:
        with service.reading() as ledger:
            if media_type != JSON:
                items = (item for _, item in islice(found(ledger), options.stated.get("limit")))
                return table_download(items, columns, media_type, name)
            page = list(islice(found(ledger), options.limit + 1))
        listing = _listing(service, name, [item for _, item in page], options.limit)
        return json_response(listing | {"next": page[-2][0] if listing["more"] else None})

    return await service.at_ledger(request, answer)


@router.get("/v1/ledger/{id:path}", **described(Role.READ, shapes.Trades, _SHOW))
async def ledger_show(request: Request, id: str) -> Response:
    """The trades that have or had exactly this UTI, DocumentID or trade ID, with their history."""
    unknown = f"The ledger has no UTI, DocumentID or trade ID {quoted(id)}. Give it whole."
    return await _shown(request, id, _SHOW.of(request).limit, unknown)


@router.get("/v1/trades/{number}", **described(Role.READ, shapes.Trades))
async def ledger_trade(request: Request, number: str) -> Response:
    """The one trade that has this `number`, with its history."""
    NO_QUERY.of(request)
    unknown = f"The ledger has no trade with the number {quoted(number)}."
    return await _shown(request, Numbered.of(number), 1, unknown)


async def _shown(request: Request, wanted: str, limit: int, unknown: str) -> Response:
    service = service_of(request)

    def answer() -> Response:
        with service.reading() as ledger:
            trades = ledger.show(wanted, limit=limit + 1, parties=service.settings.parties)
        if not trades:
            raise Problem(404, unknown, code="unknown-trade")
        return json_response(_listing(service, "trades", trades, limit))

    return await service.at_ledger(request, answer)


def _listing(service: Service, name: str, items: Sequence[_Shown], limit: int) -> dict[str, Any]:
    roles = ("sender", "book", "buyer", "seller", "counterparty")
    codes = [getattr(item, role, None) for item in items[:limit] for role in roles]
    return {
        name: [item.to_dict() for item in items[:limit]],
        "more": len(items) > limit,
        "names": names_of(codes, service.settings.parties),
    }
