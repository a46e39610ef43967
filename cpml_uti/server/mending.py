"""The routes that mend the ledger: set, void and withdrawn."""

from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict, Field, ValidationError
from starlette.requests import Request
from starlette.responses import Response

from cpml_uti.ledger.lookup import Numbered
from cpml_uti.model.findings import quoted
from cpml_uti.model.records import Status
from cpml_uti.operations.admin.ledger import Ledger
from cpml_uti.operations.admin.mend import LONGEST_REASON, MendRecord
from cpml_uti.server import shapes
from cpml_uti.server.access import Role, needs
from cpml_uti.server.answers import JSON, Problem, json_response, record_response
from cpml_uti.server.requests import Options, SchemeName, body_of, json_of
from cpml_uti.server.service import service_of
from cpml_uti.server.shapes import described

router = APIRouter()

_Number = Annotated[int, Field(ge=1, lt=10**18)]
_MOST_AT_ONCE = 10_000


class MendOptions(Options):
    dry_run: bool = Field(False, description="Give a real run's records, and change nothing.")
    sender: str | None = Field(None, description="If an ID fits several trades: this sender's.")
    scheme: SchemeName | None = Field(
        None, description="If an ID fits several trades: this scheme's."
    )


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
    return described(answer, options=MendOptions, body={JSON: {"schema": body.model_json_schema()}})


async def _read(request: Request, kind: type[_Body]) -> _Body:
    try:
        return kind.model_validate(json_of(await body_of(request)))
    except ValidationError as problem:
        first, keys = problem.errors()[0], ", ".join(kind.model_fields)
        wrong = f"{quoted(str(first['loc'][0]))} is wrong: {first['msg']}. " if first["loc"] else ""
        raise Problem(422, f"{wrong}The body is one JSON object, which takes {keys}.") from None


async def _carried_out(
    request: Request, mend: Callable[..., _Result], *arguments: object, **more: object
) -> _Result:
    service = service_of(request)
    given = {"account": service.settings.account} | MendOptions.of(request).given()

    def work() -> _Result:
        with service.reading() as ledger:
            return mend(ledger, *arguments, parties=service.settings.parties, **given, **more)

    return await service.at_ledger(request, work)


def _count(request: Request, operation: str, record: MendRecord) -> MendRecord:
    return service_of(request).metrics.count(operation, record, MendOptions.of(request).dry_run)


@router.post("/v1/ledger/set", **_described(shapes.Mended, OneTrade))
@needs(Role.MEND)
async def ledger_set(request: Request) -> Response:
    """Give a trade this UTI from now on."""
    body = await _read(request, OneTrade)
    record = await _carried_out(request, Ledger.set, body.named(), body.uti, reason=body.reason)
    return record_response(_count(request, "set", record))


@router.post("/v1/ledger/withdrawn", **_described(shapes.Mended, OneTrade))
@needs(Role.MEND)
async def ledger_withdrawn(request: Request) -> Response:
    """Record that a trade's report under this UTI was corrected elsewhere."""
    body = await _read(request, OneTrade)
    record = await _carried_out(
        request, Ledger.withdrawn, body.named(), body.uti, reason=body.reason
    )
    return record_response(_count(request, "withdrawn", record))


@router.post("/v1/ledger/void", **_described(shapes.Voided, Voiding))
@needs(Role.MEND)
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
    refusals = [found for record in records if not record.ok for found in record.findings]
    whole = MendRecord(source=None, status=Status.FAILED, findings=refusals, records=records)
    _count(request, "void", whole)
    if refusals:
        return record_response(whole)
    return json_response({"records": [record.to_dict() for record in records]})
