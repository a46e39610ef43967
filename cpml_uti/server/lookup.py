"""The routes that read the ledger."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, Literal

from fastapi import APIRouter
from pydantic import Field
from starlette.requests import Request
from starlette.responses import Response

from cpml_uti.ledger.queries.trades import Numbered
from cpml_uti.ledger.queries.views import LedgerEvent, LedgerTrade
from cpml_uti.ledger.state import STANDINGS
from cpml_uti.model.findings import quoted
from cpml_uti.operations.admin.ledger import Ledger, audit_trail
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
from cpml_uti.server.requests import Options, chosen_type
from cpml_uti.server.service import Service, service_of
from cpml_uti.server.shapes import described
from cpml_uti.server.users import Role

router = APIRouter()

_Standing = Literal[STANDINGS]  # type: ignore[valid-type]
_Shown = LedgerTrade | LedgerEvent


class ShowOptions(Options):
    limit: int = Field(100, ge=1, le=10_000, description="The most to give. A download has all.")


class _PageOptions(ShowOptions):
    newest_first: bool = Field(False, description="Reverse the order.")
    after: int | None = Field(None, ge=0, description="The `next` of the page before.")


class ListOptions(_PageOptions):
    date: str | None = Field(None, description="Only this trade date, as YYYY-MM-DD.")
    since: str | None = Field(None, description="Only this trade date or a later one.")
    until: str | None = Field(None, description="Only this trade date or an earlier one.")
    party: str | None = Field(None, description="Only what this party sent, bought or sold.")
    clones: bool = Field(False, description="Only trades that share their terms with another.")
    standing: list[_Standing] = Field([], description="Only these. Repeatable.")
    search: str | None = Field(
        None,
        max_length=1000,
        description="A UTI, an ID, a party's code or part of its name, case and spaces aside.",
    )


class EventOptions(_PageOptions):
    since: str | None = Field(None, description="Only from this day or time on, in UTC.")
    until: str | None = Field(None, description="Only up to this day or time, in UTC.")
    run: str | None = Field(None, description="Only what this run recorded.")
    account: str | None = Field(None, description="Only what this user or system account did.")


@router.get("/v1/ledger", **described(Role.READ, shapes.Page, ListOptions, files=TABLE_TYPES))
async def ledger_list(request: Request) -> Response:
    """The trades that pass every filter, in the order in which the ledger first saw them.

    By Accept it is a table to download.
    """
    options, parties = ListOptions.of(request), service_of(request).settings.parties
    filters = options.model_dump(exclude={"limit"})

    def found(ledger: Ledger) -> Iterator[tuple[int, LedgerTrade]]:
        trades = ledger.trades(parties=parties, **filters)
        return ((trade.number, trade) for trade in trades)

    return await _paged(request, options, found, "trades", TRADE_COLUMNS)


@router.get("/v1/events", **described(Role.READ, shapes.Events, EventOptions, files=TABLE_TYPES))
async def ledger_events(request: Request) -> Response:
    """The audit trail: who changed what, when and why. By Accept it is a table to download."""
    options = EventOptions.of(request)
    filters = options.model_dump(exclude={"limit"})
    return await _paged(
        request, options, lambda ledger: audit_trail(ledger, **filters), "events", EVENT_COLUMNS
    )


async def _paged(
    request: Request,
    options: _PageOptions,
    found: Callable[[Ledger], Iterable[tuple[int, _Shown]]],
    name: str,
    columns: Sequence[str],
) -> Response:
    """`found` gives each item with the cursor that stands for it."""
    service, media_type = service_of(request), chosen_type(request, (JSON, *TABLE_TYPES))

    def answer() -> Response:
        with service.reading() as ledger:
            if media_type != JSON:
                limit = options.limit if "limit" in options.model_fields_set else None
                items = (item for _, item in islice(found(ledger), limit))
                return table_download(items, columns, media_type, name)
            page = list(islice(found(ledger), options.limit + 1))
        listing = _listing(service, name, [item for _, item in page], options.limit)
        return json_response(listing | {"next": page[-2][0] if listing["more"] else None})

    return await service.at_ledger(request, answer)


@router.get("/v1/ledger/{id:path}", **described(Role.READ, shapes.Trades, ShowOptions))
async def ledger_show(request: Request, id: str) -> Response:
    """The trades that have or had exactly this UTI, DocumentID or trade ID, with their history."""
    unknown = f"The ledger has no UTI, DocumentID or trade ID {quoted(id)}. Give it whole."
    return await _shown(request, id, ShowOptions.of(request).limit, unknown)


@router.get("/v1/trades/{number}", **described(Role.READ, shapes.Trades))
async def ledger_trade(request: Request, number: str) -> Response:
    """The one trade that has this `number`, with its history."""
    Options.of(request)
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
