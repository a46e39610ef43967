"""The routes from issue to agreement: the work list, our lists of UTIs, and theirs."""

from dataclasses import asdict
from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel, Field
from starlette.requests import Request
from starlette.responses import Response

from cpml_uti.delivery.inputs import STANDARD_INPUT, Input
from cpml_uti.ledger.work import Kind, WorkItem
from cpml_uti.ledger.writing import Run
from cpml_uti.model.findings import Advice
from cpml_uti.operations.exchange.agree.records import AGREE_COLUMNS, AgreeRecord
from cpml_uti.operations.exchange.agree.run import agree_inputs
from cpml_uti.operations.exchange.share import FORMATS, ShareRecord, UtiList, lists_of, mark_listed
from cpml_uti.operations.exchange.todo import WORK_COLUMNS, WorkCount, by_kind_and_party, work_list
from cpml_uti.options.settings import DateOrder, DecimalMark
from cpml_uti.server import shapes
from cpml_uti.server.answers import (
    JSON,
    TABLE_TYPES,
    Problem,
    json_response,
    record_response,
    records_response,
    table_download,
)
from cpml_uti.server.requests import Options, SchemeName, body_of, chosen_type
from cpml_uti.server.service import service_of
from cpml_uti.server.shapes import described
from cpml_uti.server.trades import TableOptions
from cpml_uti.server.users import Role

router = APIRouter()

_LIST_TYPES = tuple(media for media, name in TABLE_TYPES.items() if name in FORMATS)
_THEIRS = shapes.TABLE_BODY | shapes.XML_BODY
_PARTY = "The counterparty's code, or its name in the party list."


class TodoOptions(Options):
    kind: list[Kind] = Field([], description="Only these kinds. Repeatable.")
    party: str | None = Field(None, description=_PARTY)
    sender: str | None = Field(None, description="Only this sender's trades.")
    since: str | None = Field(None, description="The first trade date of the kind agree.")
    at: str | None = Field(None, description="In place of now, such as 2026-03-03T09:00Z.")
    calendar: str | None = Field(None, description="The country whose holidays count, such as DE.")
    limit: int = Field(1000, ge=0, le=100_000, description="The most items. A download has all.")


class ShareOptions(Options):
    party: str | None = Field(None, description=f"{_PARTY} Needed, but for a dry run.")
    scheme: SchemeName | None = Field(None, description="Needed if it has several tables.")
    since: str | None = Field(None, description="The first trade date. By default 30 days ago.")
    again: bool = Field(False, description="Also what was listed before, as after a lost answer.")
    dry_run: bool = Field(False, description="Give the records as JSON, and mark nothing.")


class AgreeOptions(Options):
    party: str | None = Field(None, description=f"{_PARTY} Needed.")
    accept: bool = Field(False, description="Take their UTI where ours differs.")
    dry_run: bool = Field(False, description="Give a real run's records, and change nothing.")
    name: str = Field(STANDARD_INPUT, max_length=255, description="The file's, for the records.")
    scheme: SchemeName | None = Field(None, description="That of a CpML document.")
    column: list[str] = TableOptions.model_fields["column"]  # type: ignore[assignment]
    sheet: str | None = TableOptions.model_fields["sheet"]  # type: ignore[assignment]
    encoding: str | None = TableOptions.model_fields["encoding"]  # type: ignore[assignment]
    date_order: DateOrder | None = Field(None, description="How to read a date like 03/04/2026.")
    decimal_mark: DecimalMark | None = Field(None, description="How to read a number like 1,234.")


class WorkList(BaseModel):
    counts: list[WorkCount] = Field(description="Of all items, whatever the limit.")
    items: list[WorkItem]
    more: bool = Field(description="Whether the limit left some out.")


class ListSize(BaseModel):
    counterparty: str
    counterparty_name: str | None
    scheme: str
    trades: int


Shared = shapes.shape("Shared", ShareRecord)
Agreed = shapes.shape("Agreed", AgreeRecord)


class Lists(BaseModel):
    tables: list[ListSize]
    records: list[Shared]  # type: ignore[valid-type]


class Agreements(BaseModel):
    records: list[Agreed]  # type: ignore[valid-type]


def _no_party() -> Problem:
    return Problem(422, "No counterparty is named.", Advice("{} to name it.", "party"))


@router.get("/v1/todo", **described(Role.READ, WorkList, TodoOptions, files=TABLE_TYPES))
async def todo(request: Request) -> Response:
    """What a person must do, the most urgent first. By Accept it is a table to download."""
    service, options = service_of(request), TodoOptions.of(request)
    media_type = chosen_type(request, (JSON, *TABLE_TYPES))

    def answer() -> Response:
        with service.reading() as ledger:
            settings = service.settings_for(request, options, ledger=ledger)
            items = work_list(settings, options.kind, options.since, options.at)
        if media_type != JSON:
            return table_download(items, WORK_COLUMNS, media_type, "todo")
        content = {
            "counts": list(map(asdict, by_kind_and_party(items))),
            "items": [item.to_dict() for item in items[: options.limit]],
            "more": len(items) > options.limit,
        }
        return json_response(content)

    return await service.at_ledger(request, answer)


@router.post("/v1/share", **described(Role.ISSUE, Lists, ShareOptions, files=_LIST_TYPES))
async def share(request: Request) -> Response:
    """One counterparty's table of the UTIs that it has not been told, as CSV or by Accept XLSX.

    They then count as listed. If the answer is lost, ask for it with `again`. 204 means that
    there is nothing to list. A dry run gives JSON, and says which tables there are.
    """
    service, options = service_of(request), ShareOptions.of(request)
    media_type = chosen_type(request, (JSON,) if options.dry_run else _LIST_TYPES)
    if options.party is None and not options.dry_run:
        raise _no_party()
    ledger = service.named_ledger()
    settings = service.settings_for(request, options, command="share")

    def answer() -> Response:
        lists = lists_of(ledger, settings, options.since, options.again)
        lists = [one for one in lists if options.scheme in (None, one.scheme)]
        records = [record for one in lists for record in one.records]
        if options.dry_run:
            service.metrics.count_all("share", records, dry_run=True)
            return json_response(_preview(lists))
        failed = {"UTI-Failed": str(sum(len(one.records) - len(one.listed) for one in lists))}
        if not (lists := [one for one in lists if one.listed]):
            service.metrics.count_all("share", records)
            return Response(None, 204, failed)
        if len(lists) > 1:
            message = f"It has a table for each of {' and '.join(one.scheme for one in lists)}."
            raise Problem(422, message, Advice("{} to choose one.", "scheme"))
        table, run, suffix = lists[0], Run.of(settings), TABLE_TYPES[media_type]
        name, content = table.file_name(suffix), table.content(suffix)
        mark_listed(ledger, table.listed, run, name, content)
        service.metrics.count_all("share", records)
        headers = {
            "Content-Disposition": f'attachment; filename="{name}"',
            "UTI-Listed": str(len(table.listed)),
            "UTI-Run": run.id,
        }
        return Response(content, 200, headers | failed, media_type)

    return await service.at_ledger(request, answer)


def _preview(lists: list[UtiList]) -> dict[str, Any]:
    sizes = [
        ListSize(
            counterparty=one.party,
            counterparty_name=one.records[0].counterparty_name,
            scheme=one.scheme,
            trades=len(one.listed),
        )
        for one in lists
    ]
    return {
        "tables": [size.model_dump() for size in sizes],
        "records": [record.to_dict() for one in lists for record in one.records],
    }


@router.post("/v1/agree", **described(Role.ISSUE, Agreements, AgreeOptions, _THEIRS, TABLE_TYPES))
async def agree(request: Request) -> Response:
    """Take in a counterparty's table or stamped document. By Accept the records are a table.

    A disputed, unknown or unreadable row is a record in a 200. `accept` needs the role mend.
    """
    service, options = service_of(request), AgreeOptions.of(request)
    media_type = chosen_type(request, (JSON, *TABLE_TYPES))
    reader = service.reader_with(service.settings_for(request, options, command="agree"))
    if options.party is None:
        raise _no_party()
    service.named_ledger()
    item = Input(options.name, "", await body_of(request))

    def answer() -> Response:
        records = agree_inputs(reader, [item])
        service.metrics.count_all("agree", records, options.dry_run)
        if len(records) == 1 and records[0].status == "failed" and not records[0].row:
            return record_response(records[0])
        if media_type != JSON:
            return table_download(records, AGREE_COLUMNS, media_type, "agree")
        return records_response(records)

    return await service.at_ledger(request, answer)
