"""The routes that read the ledger."""

from collections.abc import Callable, Iterable
from contextlib import suppress

from fastapi import APIRouter
from pydantic import Field
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response

from cpml_uti.ledger.lookup import LedgerTrade
from cpml_uti.ledger.stores.base import MissingLedger
from cpml_uti.model.findings import error, quoted
from cpml_uti.model.records import Record
from cpml_uti.operations.ledger import Ledger, default_location, opened
from cpml_uti.server import shapes
from cpml_uti.server.answers import json_response
from cpml_uti.server.requests import Options
from cpml_uti.server.service import Service, service_of
from cpml_uti.server.shapes import described

router = APIRouter()


class ShowOptions(Options):
    limit: int = Field(100, ge=1, le=10_000, description="The most trades to give.")


class ListOptions(ShowOptions):
    date: str | None = Field(None, description="Only this trade date, as YYYY-MM-DD.")
    since: str | None = Field(None, description="Only this trade date or a later one.")
    until: str | None = Field(None, description="Only this trade date or an earlier one.")
    party: str | None = Field(None, description="Only what this party sent, bought or sold.")
    clones: bool = Field(False, description="Only trades that share their terms with another.")


@router.get("/v1/ledger", **described(shapes.Trades, options=ListOptions))
async def ledger_list(request: Request) -> Response:
    """The trades that pass every filter, in the order in which the ledger first saw them."""
    service, options = service_of(request), ListOptions.of(request)
    filters = options.model_dump()
    filters.update(limit=options.limit + 1, parties=service.settings.parties)
    trades = await run_in_threadpool(_read, service, lambda ledger: ledger.trades(**filters))
    return await run_in_threadpool(_answer, trades, options.limit)


@router.get(
    "/v1/ledger/{id:path}",
    **described(shapes.Trades, options=ShowOptions, path={"id": {"type": "string"}}),
)
async def ledger_show(request: Request) -> Response:
    """The trades that have or had this UTI, DocumentID or trade ID, each with its history."""
    wanted, limit = request.path_params["id"], ShowOptions.of(request).limit
    trades = await run_in_threadpool(
        _read, service_of(request), lambda ledger: ledger.show(wanted, limit=limit + 1)
    )
    if not trades:
        message = f"The ledger has no UTI, DocumentID or trade ID {quoted(wanted)}. Give it whole."
        record = Record(source=None, status="failed", findings=[error("unknown-trade", message)])
        return json_response(record.to_dict(), 404)
    return await run_in_threadpool(_answer, trades, limit)


def _read(service: Service, ask: Callable[[Ledger], Iterable[LedgerTrade]]) -> list[LedgerTrade]:
    """The default ledger is made by the first Test document, and until then has no trades."""
    with (
        suppress(MissingLedger),
        opened(service.ledger or default_location(), create=False) as ledger,
    ):
        return list(ask(ledger))
    return []


def _answer(trades: list[LedgerTrade], limit: int) -> Response:
    shown = [trade.to_dict() for trade in trades[:limit]]
    return json_response({"trades": shown, "more": len(trades) > limit})
