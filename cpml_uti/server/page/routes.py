"""The page itself, what it needs to know at its start, and its runs."""

from collections.abc import Callable

from fastapi import APIRouter
from starlette.requests import Request
from starlette.responses import Response

from cpml_uti.model.findings import Refused
from cpml_uti.options.layouts import RECAP_FIELDS
from cpml_uti.schemes.base import Scheme
from cpml_uti.schemes.registry import all_schemes, scheme_named
from cpml_uti.server import assets
from cpml_uti.server.access import Role, needs
from cpml_uti.server.answers import Problem, json_response
from cpml_uti.server.page import columns, history, runs
from cpml_uti.server.page.choices import choices_of
from cpml_uti.server.requests import body_of
from cpml_uti.server.service import service_of
from cpml_uti.server.trades import TableOptions, run_rows
from cpml_uti.version import __version__

router = APIRouter(include_in_schema=False)

_MOST_PARTIES = 5000


class _ColumnOptions(TableOptions):
    also: list[str] = []  # noqa: RUF012
    """Columns to look for that are no field of the scheme."""


@router.get("/")
@needs(Role.ANYONE)
async def index() -> Response:
    return assets.response("index.html")


@router.get("/static/{name:path}")
@needs(Role.ANYONE)
async def static(name: str) -> Response:
    return assets.response(name)


@router.get("/page/setup")
@needs(Role.READ)
async def setup(request: Request) -> Response:
    service = service_of(request)
    settings, parties = service.settings, service.settings.parties
    named = parties.with_name_part("")[:_MOST_PARTIES]
    return json_response(
        {
            "version": __version__,
            "has_ledger": service.ledger is not None,
            "max_size": settings.max_size,
            "scheme": settings.scheme,
            "schemes": list(map(_described, all_schemes())),
            "recap_fields": RECAP_FIELDS,
            "layouts": list(settings.layouts or ()),
            "parties": [
                {"name": parties.name(code), "code": code, "codes": parties.all_codes(code)}
                for code in named
            ],
        }
    )


def _described(scheme: Scheme) -> dict[str, object]:
    return {
        "name": scheme.name,
        "help": scheme.help,
        "is_numbered": scheme.is_hashed,
        "is_event": scheme.is_event,
        "fields": [field.to_dict() for field in scheme.fields],
    }


@router.post("/page/documents")
@needs(Role.ISSUE)
async def documents(request: Request) -> Response:
    """Several documents in one run, so that a preview numbers clones as issuing will."""
    service, options = service_of(request), runs.DocumentOptions.of(request)
    arguments = service, await body_of(request), options, choices_of(request, options.choice)
    return await service.at_ledger(request, runs.of_documents, *arguments)


@router.post("/page/table/{scheme}")
@needs(Role.ISSUE)
async def table(scheme: str, request: Request) -> Response:
    """The records and the table in one answer, since a second run would say "reused"."""
    return await _rows(runs.of_table, scheme, request)


@router.post("/page/trade/{scheme}")
@needs(Role.ISSUE)
async def trade(scheme: str, request: Request) -> Response:
    return await _rows(runs.of_trade, scheme, request)


async def _rows(run: Callable[..., Response], scheme: str, request: Request) -> Response:
    options = runs.RowOptions.of(request)
    arguments = await body_of(request), options, choices_of(request, options.choice)
    return await run_rows(request, scheme, run, service_of(request), _known(scheme), *arguments)


@router.post("/page/history")
@needs(Role.MEND)
async def table_of_history(request: Request) -> Response:
    service, options = service_of(request), TableOptions.of(request)
    arguments = service, await body_of(request), options
    return await service.at_ledger(request, history.imported, *arguments)


@router.post("/page/columns/{purpose}")
@needs(Role.READ)
async def table_columns(purpose: str, request: Request) -> Response:
    """A table's headers and first values, for a scheme's fields or for a `recap` or `history`."""
    options, table = _ColumnOptions.of(request), await body_of(request)
    wanted = purpose if purpose in columns.OTHER_TABLES else _known(purpose)
    try:
        arguments = table, wanted, options.also, options.sheet, options.encoding
        return json_response(await service_of(request).apart(columns.survey, *arguments))
    except Refused as refusal:
        return runs.refused(refusal.findings)


def _known(scheme: str) -> Scheme:
    if scheme not in [one.name for one in all_schemes()]:
        raise Problem(404, "There is no such scheme. Reload the page.")
    return scheme_named(scheme)
