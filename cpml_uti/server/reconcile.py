"""The route that reconciles two sides, each of any number of files."""

import io
from base64 import b64encode
from collections import Counter
from dataclasses import replace
from typing import Any, Literal

from fastapi import APIRouter
from pydantic import BaseModel, Field, create_model
from starlette.requests import Request
from starlette.responses import Response

from cpml_uti.delivery.inputs import Input
from cpml_uti.operations.reconcile import report
from cpml_uti.operations.reconcile.outcomes import Outcome, ReconcileRecord
from cpml_uti.operations.reconcile.result import Reconciliation
from cpml_uti.operations.reconcile.run import run
from cpml_uti.options.settings import DateOrder, DecimalMark, columns_of
from cpml_uti.server import shapes
from cpml_uti.server.access import Role, needs
from cpml_uti.server.answers import JSON, TABLE_TYPES, Problem, json_response
from cpml_uti.server.forms import FORM, files_of
from cpml_uti.server.requests import Options, chosen_type
from cpml_uti.server.service import Service, service_of
from cpml_uti.server.trades import TableOptions

router = APIRouter()

_REPORT_TYPES = {**TABLE_TYPES, "text/html": "html"}
_FILES = {"type": "array", "items": shapes.BINARY["schema"], "minItems": 1}
_BODY = {
    "type": "object",
    "required": ["ours", "theirs"],
    "properties": {"ours": _FILES, "theirs": _FILES, "previous": shapes.BINARY["schema"]},
    "additionalProperties": False,
}
_HEADERS = "FIELD=HEADER, where a column of {} table has another name."


class ReconcileOptions(Options):
    broker: str | None = Field(None, description="Only trades that this broker arranged.")
    date: str | None = Field(None, description="Only trades to which a side gives this YYYY-MM-DD.")
    party: str | None = Field(None, description="The party whose side a table's `side` gives.")
    our_column: list[str] = Field([], description=_HEADERS.format("our"))
    their_column: list[str] = Field([], description=_HEADERS.format("their"))
    our_layout: str | None = Field(None, description="A layout in the service's settings file.")
    their_layout: str | None = Field(None, description="A layout in the service's settings file.")
    date_order: DateOrder | None = Field(None, description="How to read a date like 03/04/2026.")
    decimal_mark: DecimalMark | None = Field(None, description="How to read a number like 1,234.")
    sheet: str | None = Field(None, description="The workbook's sheet, if several could be it.")
    encoding: str | None = TableOptions.model_fields["encoding"]  # type: ignore[assignment]
    use_ledger: bool = Field(False, description="Take our trades' UTIs from the ledger.")
    report: list[Literal["csv", "tsv", "xlsx", "html"]] = Field(
        [], description="Add the report to the JSON in this format. Repeatable."
    )


_Facts: Any = (
    dict[str, str] | None,
    Field(description="That side's trade in a few words, by label."),
)
ReconcileOutcome = create_model(
    "ReconcileOutcome",
    __base__=shapes.shape("ReconcileRecord", ReconcileRecord),
    our_trade=_Facts,
    their_trade=_Facts,
    age_days=(int | None, Field(description="Of a break: the days since first_seen.")),
)


class ReportFile(BaseModel):
    name: str
    media_type: str
    base64: str


class Reconciled(BaseModel):
    counts: dict[str, int] = Field(description="By status, how many records have it.")
    summary: dict[str, str] = Field(description="What was set aside or not compared, by label.")
    records: list[ReconcileOutcome]  # type: ignore[valid-type]
    files: list[ReportFile] = Field(description="One for each `report` that was asked for.")


@router.post(
    "/v1/reconcile",
    **shapes.described(
        Reconciled,
        options=ReconcileOptions,
        body={FORM: {"schema": _BODY}},
        files=tuple(_REPORT_TYPES),
    ),
)
@needs(Role.READ)
async def reconcile(request: Request) -> Response:
    """Pair our trades with theirs. A break is an answer, so it is a 200. It changes nothing.

    `ours` and `theirs` are each any number of CpML files, REMIT files and tables. `previous` is an
    earlier CSV or XLSX report. The answer is JSON, or by Accept the report itself.
    """
    options, media_type = ReconcileOptions.of(request), chosen_type(request, (JSON, *_REPORT_TYPES))
    form = request.headers.get("content-type", ""), await request.body()
    service = service_of(request)
    if options.use_ledger and service.ledger is not None:
        return await service.at_ledger(request, _answer, service, form, options, media_type)
    return await service.apart(_answer, service, form, options, media_type)


def _answer(
    service: Service, form: tuple[str, bytes], options: ReconcileOptions, media_type: str
) -> Response:
    result = _run(service, files_of(*form, fields=("ours", "theirs", "previous")), options)
    records = [outcome.record for outcome in result.outcomes]
    service.metrics.count_all("reconcile", records)
    if media_type != JSON:
        suffix = _REPORT_TYPES[media_type]
        headers = {
            "Content-Disposition": f'attachment; filename="{_file_name(result, suffix)}"',
            "UTI-Breaks": str(sum(not record.ok for record in records)),
        }
        return Response(_report(result, suffix), 200, headers, media_type)
    files = [
        {
            "name": _file_name(result, suffix),
            "media_type": its_type,
            "base64": b64encode(_report(result, suffix)).decode(),
        }
        for its_type, suffix in _REPORT_TYPES.items()
        if suffix in options.report
    ]
    return json_response(
        {
            "counts": Counter(str(record.status) for record in records),
            "summary": dict(result.summary()),
            "records": [_record(outcome, result) for outcome in result.outcomes],
            "files": files,
        }
    )


def _run(
    service: Service, files: dict[str, list[Input]], options: ReconcileOptions
) -> Reconciliation:
    if missing := [side for side in ("ours", "theirs") if not files[side]]:
        raise Problem(
            422, f"The form has no file as {missing[0]}. Give at least one for each side."
        )
    if len(files["previous"]) > 1:
        raise Problem(422, "The form has several files as previous. Give the latest report only.")
    ours, theirs = (Counter(one.data for one in files[side]) for side in ("ours", "theirs"))
    if ours == theirs:
        message = "Both sides are the same files, so every trade would match itself."
        raise Problem(422, f"{message} Give your trades as ours, and the other side's as theirs.")
    if options.use_ledger and service.ledger is None:
        raise Problem(422, "This service has no ledger. Leave out use_ledger.")
    given = options.model_dump(exclude={"our_column", "their_column", "report"}, exclude_unset=True)
    try:
        given["our_columns"], given["their_columns"] = map(
            columns_of, (options.our_column, options.their_column)
        )
    except ValueError as problem:
        raise Problem(422, f"our_column or their_column {problem}.") from None
    reader = service.reader()
    reader = reader._replace(settings=replace(reader.settings, jobs=1, **given))
    return run(files["ours"], files["theirs"], reader, next(iter(files["previous"]), None))


def _record(outcome: Outcome, result: Reconciliation) -> dict[str, Any]:
    ours, theirs = (
        report.facts(trade, result.has_recap) if trade else None for trade in outcome.trades
    )
    more = {"our_trade": ours, "their_trade": theirs, "age_days": result.age(outcome.record)}
    return outcome.record.to_dict() | more


def _file_name(result: Reconciliation, suffix: str) -> str:
    return f"breaks-{result.today}.{suffix}"


def _report(result: Reconciliation, suffix: str) -> bytes:
    content = io.BytesIO()
    report.write_to(content, suffix, result)
    return content.getvalue()
