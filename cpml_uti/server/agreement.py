"""The routes from issue to agreement: the work list, our lists of UTIs, and theirs."""

import io
from contextlib import ExitStack, closing
from dataclasses import asdict
from hashlib import sha256
from itertools import islice

from pydantic import BaseModel, Field
from starlette.responses import Response

from cpml_uti.delivery.inputs import Input
from cpml_uti.ledger.commit import Run
from cpml_uti.ledger.queries.work import NotFollowed, WorkCount, WorkItem
from cpml_uti.model.findings import Advice
from cpml_uti.operations.admin.ledger import Ledger
from cpml_uti.operations.exchange.agree.records import AGREE_COLUMNS, AgreeRecord
from cpml_uti.operations.exchange.agree.run import agree_inputs
from cpml_uti.operations.exchange.share import FORMATS, ShareRecord, UtiList, lists_of
from cpml_uti.operations.exchange.todo import WORK_COLUMNS, work_list
from cpml_uti.options.option import number
from cpml_uti.server import answers, shapes
from cpml_uti.server.answers import JSON, TABLE_TYPES, Problem, json_response
from cpml_uti.server.queries import FILE_NAME, HASHED_SCHEME, of_command, parameter
from cpml_uti.server.routing import Call, route
from cpml_uti.server.users import Role

_LIST_TYPES = tuple(media for media, name in TABLE_TYPES.items() if name in FORMATS)
_THEIRS = shapes.TABLE_BODY | shapes.XML_BODY
_NO_PARTY = "No counterparty is named.", Advice("{} to name it.", "party")

_LIMIT = parameter("limit", number(0, 100_000), "The most items. A download has all.", 1000)
_SCHEME = parameter("scheme", HASHED_SCHEME, "Needed if the counterparty has several tables.")


Item = shapes.shape("WorkItem", WorkItem)


class WorkList(BaseModel):
    counts: list[WorkCount] = Field(description="Of all items, whatever the limit.")
    items: list[Item]  # type: ignore[valid-type]
    more: bool = Field(description="Whether the limit left some out.")
    not_followed: list[NotFollowed] = Field(description="Where no report is listed as due.")


class ListSize(BaseModel):
    counterparty: str
    counterparty_name: str | None
    scheme: str
    sender: str = Field(description="Our entity.")
    trades: int


Lists = shapes.several("Lists", shapes.shape("Shared", ShareRecord), tables=(list[ListSize], ...))
Agreed = shapes.several("Agreements", shapes.shape("Agreed", AgreeRecord))


@route("GET /v1/todo", Role.READ, WorkList, [*of_command("todo"), _LIMIT], files=TABLE_TYPES)
def todo(call: Call) -> Response:
    """What a person must do, the most urgent first. By Accept it is a table to download."""
    options, media_type = call.options, call.accepted(JSON, *TABLE_TYPES)
    with call.service.reading() as ledger:
        work = work_list(ledger, call.settings(), options.kind, options.since, options.at)
        if media_type != JSON:
            return answers.table_download(work, WORK_COLUMNS, media_type, "todo")
        counts = work.counts()
        not_followed = list(map(asdict, work.not_followed()))
        items = [item.to_dict() for item in islice(work, options.limit)]
    more = sum(count.items for count in counts) > options.limit
    return json_response(
        {
            "counts": list(map(asdict, counts)),
            "items": items,
            "more": more,
            "not_followed": not_followed,
        }
    )


@route("POST /v1/share", Role.ISSUE, Lists, [*of_command("share"), _SCHEME], files=_LIST_TYPES)
def share(call: Call) -> Response:
    """One counterparty's table of the UTIs that it has not been told, as CSV or by Accept XLSX.

    They then count as listed. If the answer is lost, ask for it with `again`. 204 means that
    there is nothing to list. A dry run needs no `party`, and says in JSON which tables there are.
    """
    options = call.options
    media_type = call.accepted(JSON) if options.dry_run else call.accepted(*_LIST_TYPES)
    if options.party is None and not options.dry_run:
        raise Problem(422, *_NO_PARTY)
    ledger, settings = call.service.named_ledger(), call.settings(command="share")
    with ExitStack() as stack:
        lists = []
        for one in lists_of(ledger, settings, options.since, options.again):
            stack.enter_context(closing(one))
            if options.scheme in (None, one.scheme):
                lists.append(one)
        if options.dry_run:
            response = _preview(lists)
        else:
            response = _marked_table(ledger, lists, Run.of(settings), media_type)
        for one in lists:
            call.count("share", one.records)
    return response


def _marked_table(ledger: Ledger, lists: list[UtiList], run: Run, media_type: str) -> Response:
    filled = [one for one in lists if one.listed]
    for setting, name in (("scheme", "scheme"), ("sender", "entity")):
        if len(values := sorted({getattr(one, name) for one in filled})) > 1:
            message = f"It has a table for each of {' and '.join(values)}."
            raise Problem(422, message, Advice("{} to choose one.", setting))
    content = next((_marked(ledger, one, run, TABLE_TYPES[media_type]) for one in filled), None)
    headers = {"UTI-Failed": str(sum(one.failed for one in lists))}
    if content is None:
        return Response(None, 204, headers)
    headers |= {"UTI-Listed": str(filled[0].listed), "UTI-Run": run.id}
    name = filled[0].file_name(TABLE_TYPES[media_type])
    return Response(content, 200, headers | answers.saved_as(name), media_type)


def _marked(ledger: Ledger, table: UtiList, run: Run, suffix: str) -> bytes | None:
    while table.listed:
        table.write(file := io.BytesIO(), suffix)
        digest = sha256(file.getvalue()).hexdigest()
        if table.mark(ledger, run, digest, lambda: table.file_name(suffix)):
            return file.getvalue()
    return None


def _preview(lists: list[UtiList]) -> Response:
    tables = [
        {
            "counterparty": one.party,
            "counterparty_name": one.party_name,
            "scheme": one.scheme,
            "sender": one.entity,
            "trades": one.listed,
        }
        for one in lists
    ]
    records = [record.to_dict() for one in lists for record in one.records]
    return json_response({"tables": tables, "records": records})


@route(
    "POST /v1/agree", Role.ISSUE, Agreed, [*of_command("agree"), FILE_NAME], _THEIRS, TABLE_TYPES
)
def agree(call: Call) -> Response:
    """Take in a counterparty's table or stamped document. By Accept the records are a table.

    A disputed, unknown or unreadable row is a record in a 200. `accept` needs the role mend.
    """
    media_type, reader = call.accepted(JSON, *TABLE_TYPES), call.reader(command="agree")
    if call.options.party is None:
        raise Problem(422, *_NO_PARTY)
    call.service.named_ledger()
    records = agree_inputs(reader, [Input(call.options.name, "", call.body)])
    call.count("agree", records)
    if changed := next((one for one in records if answers.status_of(one) == 409), None):
        return answers.record_response(changed)
    if len(records) == 1 and records[0].status == "failed" and not records[0].row:
        return answers.record_response(records[0])
    if media_type != JSON:
        return answers.table_download(records, AGREE_COLUMNS, media_type, "agree")
    return answers.records_response(records)
