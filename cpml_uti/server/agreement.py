"""The routes from issue to agreement: the work list, our lists of UTIs, and theirs."""

import io
from contextlib import ExitStack, closing
from dataclasses import asdict
from hashlib import sha256
from itertools import islice
from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel, Field
from starlette.requests import Request
from starlette.responses import Response

from cpml_uti.delivery.inputs import STANDARD_INPUT, Input
from cpml_uti.ledger.commit import Run
from cpml_uti.ledger.queries.work import WorkCount, WorkItem
from cpml_uti.model.findings import Advice
from cpml_uti.operations.admin.ledger import Ledger
from cpml_uti.operations.exchange.agree.records import AGREE_COLUMNS, AgreeRecord
from cpml_uti.operations.exchange.agree.run import agree_inputs
from cpml_uti.operations.exchange.share import FORMATS, ShareRecord, UtiList, lists_of
from cpml_uti.operations.exchange.todo import WORK_COLUMNS, work_list
from cpml_uti.options.option import number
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
from cpml_uti.server.queries import HASHED_SCHEME, Query, of_command, parameter, text_up_to
from cpml_uti.server.requests import body_of, chosen_type
from cpml_uti.server.service import service_of
from cpml_uti.server.shapes import described
from cpml_uti.server.users import Role

router = APIRouter()

_LIST_TYPES = tuple(media for media, name in TABLE_TYPES.items() if name in FORMATS)
_THEIRS = shapes.TABLE_BODY | shapes.XML_BODY

_LIMIT = parameter("limit", number(0, 100_000), "The most items. A download has all.", 1000)
_SCHEME = parameter("scheme", HASHED_SCHEME, "Needed if the counterparty has several tables.")
_NAME = parameter("name", text_up_to(255), "The file's, for the records.", STANDARD_INPUT)
_TODO = Query(*of_command("todo"), _LIMIT)
_SHARE = Query(*of_command("share"), _SCHEME)
_AGREE = Query(*of_command("agree"), _NAME)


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


@router.get("/v1/todo", **described(Role.READ, WorkList, _TODO, files=TABLE_TYPES))
async def todo(request: Request) -> Response:
    """What a person must do, the most urgent first. By Accept it is a table to download."""
    service, options = service_of(request), _TODO.of(request)
    media_type = chosen_type(request, (JSON, *TABLE_TYPES))

    def answer() -> Response:
        with service.reading() as ledger:
            settings = service.settings_with(options)
            work = work_list(ledger, settings, options.kind, options.since, options.at)
            if media_type != JSON:
                return table_download(work, WORK_COLUMNS, media_type, "todo")
            counts = work.counts()
            content = {
                "counts": list(map(asdict, counts)),
                "items": [item.to_dict() for item in islice(work, options.limit)],
                "more": sum(count.items for count in counts) > options.limit,
            }
        return json_response(content)

    return await service.at_ledger(request, answer)


@router.post("/v1/share", **described(Role.ISSUE, Lists, _SHARE, files=_LIST_TYPES))
async def share(request: Request) -> Response:
    """One counterparty's table of the UTIs that it has not been told, as CSV or by Accept XLSX.

    They then count as listed. If the answer is lost, ask for it with `again`. 204 means that
    there is nothing to list. A dry run needs no `party`, and says in JSON which tables there are.
    """
    service, options = service_of(request), _SHARE.of(request)
    media_type = chosen_type(request, (JSON,) if options.dry_run else _LIST_TYPES)
    if options.party is None and not options.dry_run:
        raise _no_party()
    ledger = service.named_ledger()
    settings = service.settings_with(options, command="share")

    def answer() -> Response:
        with ExitStack() as stack:
            lists = []
            for one in lists_of(ledger, settings, options.since, options.again):
                stack.enter_context(closing(one.records))
                lists += [one] if options.scheme in (None, one.scheme) else []
            if options.dry_run:
                response = json_response(_preview(lists))
            else:
                response = _marked_table(ledger, lists, Run.of(settings), media_type)
            for one in lists:
                service.metrics.count_all("share", one.records, options.dry_run)
        return response

    return await service.at_ledger(request, answer)


def _marked_table(ledger: Ledger, lists: list[UtiList], run: Run, media_type: str) -> Response:
    headers = {"UTI-Failed": str(sum(one.failed for one in lists))}
    if not (lists := [one for one in lists if one.listed]):
        return Response(None, 204, headers)
    if len(lists) > 1:
        message = f"It has a table for each of {' and '.join(one.scheme for one in lists)}."
        raise Problem(422, message, Advice("{} to choose one.", "scheme"))
    table, suffix, file = lists[0], TABLE_TYPES[media_type], io.BytesIO()
    table.write(file, suffix)
    name, content = table.file_name(suffix), file.getvalue()
    table.mark(ledger, run, name, sha256(content).hexdigest())
    headers |= {
        "Content-Disposition": f'attachment; filename="{name}"',
        "UTI-Listed": str(table.listed),
        "UTI-Run": run.id,
    }
    return Response(content, 200, headers, media_type)


def _preview(lists: list[UtiList]) -> dict[str, Any]:
    sizes = [
        ListSize(
            counterparty=one.party,
            counterparty_name=one.party_name,
            scheme=one.scheme,
            trades=one.listed,
        )
        for one in lists
    ]
    return {
        "tables": [size.model_dump() for size in sizes],
        "records": [record.to_dict() for one in lists for record in one.records],
    }


@router.post("/v1/agree", **described(Role.ISSUE, Agreements, _AGREE, _THEIRS, TABLE_TYPES))
async def agree(request: Request) -> Response:
    """Take in a counterparty's table or stamped document. By Accept the records are a table.

    A disputed, unknown or unreadable row is a record in a 200. `accept` needs the role mend.
    """
    service, options = service_of(request), _AGREE.of(request)
    media_type = chosen_type(request, (JSON, *TABLE_TYPES))
    reader = service.reader_with(service.settings_with(options, command="agree"))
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
