"""The route that reconciles two sides, each of any number of files."""

import io
from collections import Counter
from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel, Field, create_model
from starlette.requests import Request
from starlette.responses import Response

from cpml_uti.delivery.inputs import Input
from cpml_uti.operations.reconcile import report
from cpml_uti.operations.reconcile.outcomes import Outcome, ReconcileRecord
from cpml_uti.operations.reconcile.result import Reconciliation
from cpml_uti.operations.reconcile.run import run
from cpml_uti.options.option import one_of, repeatable
from cpml_uti.server import shapes
from cpml_uti.server.answers import JSON, REPORT_TYPES, Problem, attachment, json_response, saved_as
from cpml_uti.server.forms import files_of, form_body
from cpml_uti.server.queries import Query, of_command, parameter
from cpml_uti.server.requests import chosen_type
from cpml_uti.server.service import service_of
from cpml_uti.server.users import Role

router = APIRouter()

_FORM = form_body("ours", "theirs", previous=shapes.BINARY["schema"])
_SUFFIXES = repeatable(one_of(*REPORT_TYPES.values()))
_REPORT = parameter("report", _SUFFIXES, "Add the report to the JSON in this format.")
_QUERY = Query(*of_command("reconcile"), _REPORT)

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


class Reconciled(BaseModel):
    counts: dict[str, int] = Field(description="By status, how many records have it.")
    summary: dict[str, str] = Field(description="What was set aside or not compared, by label.")
    records: list[ReconcileOutcome]  # type: ignore[valid-type]
    files: list[shapes.ReportFile] = Field(description="One for each `report` that was asked for.")


@router.post(
    "/v1/reconcile",
    **shapes.described(Role.READ, Reconciled, _QUERY, _FORM, REPORT_TYPES),
)
async def reconcile(request: Request) -> Response:
    """Pair our trades with theirs. A break is an answer, so it is a 200. It changes nothing.

    `ours` and `theirs` are each any number of CpML files, REMIT files and tables. `previous` is an
    earlier CSV or XLSX report. The answer is JSON, or by Accept the report itself.
    """
    service, options = service_of(request), _QUERY.of(request)
    media_type = chosen_type(request, (JSON, *REPORT_TYPES))
    reader = service.reader_with(service.settings_with(options, jobs=1))
    files = await files_of(request, ["ours", "theirs"], "previous")

    def answer() -> Response:
        _check_sides(**files)
        result = run(files["ours"], files["theirs"], reader, next(iter(files["previous"]), None))
        records = [outcome.record for outcome in result.outcomes]
        service.metrics.count_all("reconcile", records)
        if media_type != JSON:
            name, content = _report(result, REPORT_TYPES[media_type])
            breaks = {"UTI-Breaks": str(sum(not record.ok for record in records))}
            return Response(content, 200, saved_as(name) | breaks, media_type)
        suffixes = [suffix for suffix in REPORT_TYPES.values() if suffix in options.report]
        return json_response(
            {
                "counts": Counter(str(record.status) for record in records),
                "summary": dict(result.summary()),
                "records": [_record(outcome, result) for outcome in result.outcomes],
                "files": [attachment(*_report(result, suffix)) for suffix in suffixes],
            }
        )

    if not options.use_ledger:
        return await service.without_ledger(answer)
    service.named_ledger()
    return await service.at_ledger(request, answer)


def _check_sides(ours: list[Input], theirs: list[Input], previous: list[Input]) -> None:
    if len(previous) > 1:
        raise Problem(422, "The form has several files as previous. Give the latest report only.")
    if Counter(one.data for one in ours) == Counter(one.data for one in theirs):
        message = "Both sides are the same files, so every trade would match itself."
        raise Problem(422, f"{message} Give your trades as ours, and the other side's as theirs.")


def _record(outcome: Outcome, result: Reconciliation) -> dict[str, Any]:
    ours, theirs = (
        report.facts(trade, result.has_recap) if trade else None for trade in outcome.trades
    )
    more = {"our_trade": ours, "their_trade": theirs, "age_days": result.age(outcome.record)}
    return outcome.record.to_dict() | more


def _report(result: Reconciliation, suffix: str) -> tuple[str, bytes]:
    """Its file's name and content."""
    content = io.BytesIO()
    report.write_to(content, suffix, result)
    return f"breaks-{result.today}.{suffix}", content.getvalue()
