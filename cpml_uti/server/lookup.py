"""The routes that read the ledger."""

from contextlib import suppress
from functools import partial
from typing import Any

from fastapi import APIRouter
from pydantic import Field
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response

from cpml_uti.ledger.stores.base import MissingLedger
from cpml_uti.model.findings import error, quoted
from cpml_uti.model.records import Record
from cpml_uti.operations.ledger import default_location, opened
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
    filters: dict[str, Any] = options.model_dump() | {"parties": service.settings.parties}
    return await run_in_threadpool(_answer, service, **filters)


@router.get(
    "/v1/ledger/{id:path}",
    **described(shapes.Trades, options=ShowOptions, path={"id": {"type": "string"}}),
)
async def ledger_show(request: Request) -> Response:
    """The trades that have or had this UTI, DocumentID or trade ID, each with its history."""
    wanted, limit = request.path_params["id"], ShowOptions.of(request).limit
    return await run_in_threadpool(_answer, service_of(request), limit, wanted)


def _answer(service: Service, limit: int, wanted: str | None = None, **filters: Any) -> Response:
    """The default ledger is made by the first Test document, and until then has no trades."""
    trades = []
    with (
        suppress(MissingLedger),
        opened(service.ledger or default_location(), create=False) as ledger,
    ):
        ask = partial(ledger.trades, **filters) if wanted is None else partial(ledger.show, wanted)
        trades = [trade.to_dict() for trade in ask(limit=limit + 1)]
    if wanted is not None and not trades:
        message = f"The ledger has no UTI, DocumentID or trade ID {quoted(wanted)}. Give it whole."
        record = Record(source=None, status="failed", findings=[error("unknown-trade", message)])
        return json_response(record.to_dict(), 404)
    return json_response({"trades": trades[:limit], "more": len(trades) > limit})
