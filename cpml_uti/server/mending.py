"""The routes that mend the ledger: set, void, withdrawn, and the import of earlier trades."""

import io
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict, Field, ValidationError
from starlette.requests import Request
from starlette.responses import Response

from cpml_uti.ledger.queries.trades import Numbered
from cpml_uti.ledger.transfer.export import is_export
from cpml_uti.model.findings import quoted
from cpml_uti.model.records import Status
from cpml_uti.operations.admin.ledger import Ledger
from cpml_uti.operations.admin.mend import LONGEST_REASON, MendRecord
from cpml_uti.operations.admin.transfer import import_into
from cpml_uti.options.settings import Settings
from cpml_uti.server import answers, shapes
from cpml_uti.server.answers import JSON, Problem, json_response, record_response
from cpml_uti.server.queries import Given, Query, of_command
from cpml_uti.server.requests import body_of, json_of
from cpml_uti.server.service import service_of
from cpml_uti.server.shapes import TABLE_BODY, described
from cpml_uti.server.users import Role

router = APIRouter()

_Number = Annotated[int, Field(ge=1, lt=10**18)]
_MOST_AT_ONCE = 10_000
_MEND = Query(*of_command("ledger set"))
_IMPORT = Query(*of_command("ledger import"))


class Imported(BaseModel):
    status: str
    trades: int = Field(description="How many the ledger did not have.")
    events: int
    findings: list[shapes.Finding]
    run: str | None = None


class _Reasoned(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    reason: str = Field(max_length=LONGEST_REASON, description="Why. The history keeps it.")


class OneTrade(_Reasoned):
    id: str | None = Field(None, description="A UTI, a DocumentID or a trade ID.")
    trade: _Number | None = Field(None, description="Or else the trade's number.")
    uti: str

    def named(self) -> str:
        if self.trade is not None and self.id is None:
            return Numbered.of(self.trade)
        if self.trade is None and self.id is not None:
            return self.id
        raise Problem(422, "Name the trade once: by its ID in id, or by its number in trade.")


class Voiding(_Reasoned):
    ids: list[str] = Field([], max_length=_MOST_AT_ONCE, description="UTIs or IDs.")
    trades: list[_Number] = Field([], max_length=_MOST_AT_ONCE, description="Trades' numbers.")
    runs: list[str] = Field([], max_length=_MOST_AT_ONCE, description="All that these began.")
    unused: bool = Field(False, description="The UTIs never left the firm: free their numbers.")


_Body = TypeVar("_Body", bound=_Reasoned)
_Result = TypeVar("_Result")


def _described(answer: type[BaseModel], body: type[BaseModel]) -> dict[str, Any]:
    return described(Role.MEND, answer, _MEND, {JSON: {"schema": body.model_json_schema()}})


async def _read(request: Request, kind: type[_Body]) -> _Body:
    try:
        return kind.model_validate(json_of(await body_of(request)))
    except ValidationError as problem:
        first, keys = problem.errors()[0], ", ".join(kind.model_fields)
        wrong = f"{quoted(str(first['loc'][0]))} is wrong: {first['msg']}. " if first["loc"] else ""
        raise Problem(422, f"{wrong}The body is one JSON object, which takes {keys}.") from None


def _given(request: Request, options: Given) -> dict[str, Any]:
    """Of the service's own settings, only these two bear on a correction."""
    own = service_of(request).settings
    return {"parties": own.parties, "account": own.account} | options.stated | options.settings


async def _carried_out(
    request: Request, mend: Callable[..., _Result], *arguments: object, **more: object
) -> _Result:
    """`mend` is the method of `Ledger` that the route is named for."""
    service, options = service_of(request), _MEND.of(request)
    given = _given(request, options) | more

    def work() -> _Result:
        with service.reading() as ledger:
            return mend(ledger, *arguments, **given)

    result = await service.at_ledger(request, work)
    records: list[Any] = result if isinstance(result, list) else [result]
    service.metrics.count_all(mend.__name__, records, options.dry_run)
    return result


@router.post("/v1/ledger/set", **_described(shapes.Mended, OneTrade))
async def ledger_set(request: Request) -> Response:
    """Give a trade this UTI from now on."""
    body = await _read(request, OneTrade)
    record = await _carried_out(request, Ledger.set, body.named(), body.uti, reason=body.reason)
    return record_response(record)


@router.post("/v1/ledger/withdrawn", **_described(shapes.Mended, OneTrade))
async def ledger_withdrawn(request: Request) -> Response:
    """Record that a trade's report under this UTI was corrected elsewhere."""
    body = await _read(request, OneTrade)
    record = await _carried_out(
        request, Ledger.withdrawn, body.named(), body.uti, reason=body.reason
    )
    return record_response(record)


@router.post("/v1/ledger/void", **_described(shapes.Voided, Voiding))
async def ledger_void(request: Request) -> Response:
    """Strike out trades that should never have been stamped: all of them, or none.

    If one is refused, the answer is a failed record that has each trade's in `records`.
    """
    body = await _read(request, Voiding)
    if not (body.ids or body.trades or body.runs):
        raise Problem(422, "Name what to strike out, in ids, trades or runs.")
    named = [*body.ids, *map(Numbered.of, body.trades)]
    records = await _carried_out(
        request, Ledger.void, named, reason=body.reason, runs=body.runs, unused=body.unused
    )
    if refusals := [found for record in records if not record.ok for found in record.findings]:
        whole = MendRecord(source=None, status=Status.FAILED, findings=refusals, records=records)
        return record_response(whole)
    return answers.records_response(records)


@router.post("/v1/ledger/import", **described(Role.MEND, Imported, _IMPORT, TABLE_BODY))
async def ledger_import(request: Request) -> Response:
    """Take in a table of trades that got their UTIs before this ledger: all rows, or none."""
    settings = Settings(command="ledger import", **_given(request, _IMPORT.of(request)))
    service, table = service_of(request), await body_of(request)
    if is_export(io.BytesIO(table)):  # its events name their own users
        raise Problem(422, "This is a ledger's export. Ask the administrator to import it.")
    report = await service.at_ledger(request, import_into, service.named_ledger(), table, settings)
    if not report.ok:
        return json_response(answers.failed(report.findings), 422)
    return json_response(report.to_dict())
