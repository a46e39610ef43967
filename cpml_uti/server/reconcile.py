"""The route that reconciles two sides, each of any number of files."""

import io
from collections import Counter
from typing import Any

from pydantic import BaseModel, Field
from starlette.responses import Response

from cpml_uti.delivery.inputs import Input
from cpml_uti.operations.reconcile import report
from cpml_uti.operations.reconcile.outcomes import Outcome, ReconcileRecord
from cpml_uti.operations.reconcile.result import Reconciliation
from cpml_uti.operations.reconcile.run import run, uses_ledger
from cpml_uti.options.option import one_of, repeatable
from cpml_uti.server import shapes
from cpml_uti.server.answers import JSON, REPORT_TYPES, Problem, attachment, json_response, saved_as
from cpml_uti.server.forms import Form
from cpml_uti.server.queries import of_command, parameter
from cpml_uti.server.routing import Call, route
from cpml_uti.server.users import Role

_SUFFIXES = repeatable(one_of(*REPORT_TYPES.values()))
_REPORT = parameter("report", _SUFFIXES, "Add the report to the JSON in this format.")

_Facts = dict[str, str] | None, Field(description="That side's trade in a few words, by label.")
_Reference = str | None, Field(description="That side's own ID of the trade.")
ReconcileOutcome = shapes.shape(
    "ReconcileOutcome",
    ReconcileRecord,
    our_trade=_Facts,
    their_trade=_Facts,
    our_reference=_Reference,
    their_reference=_Reference,
    age_days=(int | None, Field(description="Of a break: the days since first_seen.")),
)


class Reconciled(BaseModel):
    counts: dict[str, int] = Field(description="By status, how many records have it.")
    summary: dict[str, str] = Field(description="What was set aside or not compared, by label.")
    unread_side: str | None = Field(description="ours or theirs, if so nothing was compared.")
    records: list[ReconcileOutcome]  # type: ignore[valid-type]
    files: list[shapes.ReportFile] = Field(description="One for each `report` that was asked for.")


@route(
    "POST /v1/reconcile",
    Role.READ,
    Reconciled,
    [*of_command("reconcile"), _REPORT],
    Form(["ours", "theirs"], ["previous"]),
    REPORT_TYPES,
    at_ledger=lambda call: uses_ledger(call.settings()),
)
def reconcile(call: Call) -> Response:
    """Pair our trades with theirs. A break is an answer, so it is a 200. It changes nothing.

    `ours` and `theirs` are each any number of CpML files, REMIT files and tables. `previous` is an
    earlier CSV or XLSX report. The answer is JSON, or by Accept the report itself.
    """
    media_type, files = call.accepted(JSON, *REPORT_TYPES), call.files
    if call.options.use_ledger:
        call.service.named_ledger()
    _check_sides(**files)
    result = run(files["ours"], files["theirs"], call.reader(jobs=1), *files["previous"])
    records = [outcome.record for outcome in result.outcomes]
    call.count("reconcile", records)
    if media_type != JSON:
        name, content = _report(result, REPORT_TYPES[media_type])
        breaks = {"UTI-Breaks": str(sum(not record.ok for record in records))}
        return Response(content, 200, saved_as(name) | breaks, media_type)
    suffixes = [suffix for suffix in REPORT_TYPES.values() if suffix in call.options.report]
    return json_response(
        {
            "counts": Counter(str(record.status) for record in records),
            "summary": dict(result.summary()),
            "unread_side": result.unread_side,
            "records": [_record(outcome, result) for outcome in result.outcomes],
            "files": [attachment(*_report(result, suffix)) for suffix in suffixes],
        }
    )


def _check_sides(ours: list[Input], theirs: list[Input], previous: list[Input]) -> None:
    if len(previous) > 1:
        raise Problem(422, "The form has several files as previous. Give the latest report only.")
    if Counter(one.data for one in ours) == Counter(one.data for one in theirs):
        message = "Both sides are the same files, so every trade would match itself."
        raise Problem(422, f"{message} Give your trades as ours, and the other side's as theirs.")


def _record(outcome: Outcome, result: Reconciliation) -> dict[str, Any]:
    more: dict[str, Any] = {"age_days": result.age(outcome.record)}
    for side, trade in zip(("our", "their"), outcome.trades, strict=True):
        more[f"{side}_trade"] = trade and report.facts(trade, result)
        more[f"{side}_reference"] = trade and report.reference_of(trade)
    return outcome.record.to_dict() | more


def _report(result: Reconciliation, suffix: str) -> tuple[str, bytes]:
    """Its file's name and content."""
    content = io.BytesIO()
    report.write_to(content, suffix, result)
    return f"breaks-{result.today}.{suffix}", content.getvalue()
