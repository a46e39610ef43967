"""The route that says how far each trade has come."""

from collections import deque
from contextlib import ExitStack, closing
from itertools import islice

from pydantic import BaseModel, Field
from starlette.responses import Response

from cpml_uti.operations.status.records import COLUMNS, Irregularity, StatusRecord
from cpml_uti.operations.status.report import chart_of
from cpml_uti.operations.status.run import Survey
from cpml_uti.operations.status.summary import Evidence, Figures
from cpml_uti.options.option import number
from cpml_uti.server import answers
from cpml_uti.server.answers import JSON, REPORT_TYPES, TABLE_TYPES
from cpml_uti.server.queries import of_command, parameter
from cpml_uti.server.routing import Call, route
from cpml_uti.server.users import Role

_MOST = "The most records, and the most exceptions. A download has all."
_QUERY = [*of_command("status"), parameter("limit", number(0, 100_000), _MOST, 1000)]


class StatusSummary(BaseModel):
    total: Figures
    regimes: list[Figures]
    counterparties: list[Figures] = Field(description="For each regime apart.")
    progress: dict[str, int]
    exceptions: dict[str, int] = Field(description="By kind of work, late or dismissed.")
    evidence: list[Evidence]
    gaps: list[str] = Field(description="What the figures cannot show.")


class ChartBar(BaseModel):
    label: list[str] = Field(description="Two lines. The second is blank where it would repeat.")
    counts: dict[str, int] = Field(description="By progress, or `none`.")


class Chart(BaseModel):
    unit: str = Field(description="What a bar stands for: a trade date, a month or a year.")
    bars: list[ChartBar]


class ReportingStatus(BaseModel):
    headline: str
    is_well: bool = Field(description="Whether evidence shows every step of every trade.")
    chart: Chart
    summary: StatusSummary = Field(description="Of all records, whatever the limit.")
    records: list[StatusRecord]
    exceptions: list[Irregularity]
    more: bool = Field(description="Whether the limit left some out.")


@route("GET /v1/status", Role.READ, ReportingStatus, _QUERY, files=REPORT_TYPES)
def status(call: Call) -> Response:
    """How far each Live trade has come. By Accept it is a table or the month-end report."""
    options, media_type = call.options, call.accepted(JSON, *REPORT_TYPES)
    chosen = options.since, options.until, options.month, options.at
    with (
        call.service.reading() as ledger,
        closing(Survey(ledger, call.settings(), *chosen)) as survey,
    ):
        if media_type in TABLE_TYPES:
            return answers.table_download(survey, COLUMNS, media_type, "status")
        records = iter(survey)
        first = [one.to_dict() for one in islice(records, options.limit)]
        deque(records, 0)
        if media_type != JSON:
            return _page(survey)
        exceptions = [one.to_dict() for one in islice(survey.exceptions, options.limit)]
    summary = survey.summary
    more = max(summary.total.trades, summary.exceptions.total()) > options.limit
    unit, bars, _ = chart_of(summary.days)
    chart = {"unit": unit, "bars": [{"label": label, "counts": counts} for label, counts in bars]}
    return answers.json_response(
        {"headline": summary.headline(), "is_well": summary.is_well(), "chart": chart}
        | {"summary": summary.to_dict()}
        | {"records": first, "exceptions": exceptions, "more": more}
    )


def _page(survey: Survey) -> Response:
    with ExitStack() as cleanup:
        survey.write_page(file := cleanup.enter_context(answers.spool()))
        cleanup.pop_all()
    headers = {"Content-Type": "text/html; charset=utf-8"} | answers.saved_as("status.html")
    return answers.spooled_response(file, headers)
