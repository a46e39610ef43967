"""The page's own routes. They are no part of the API, and change with the page."""

import io
import re
import zipfile
from base64 import b64encode
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from fastapi import APIRouter
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response

from cpml_uti.model.records import Record
from cpml_uti.operations.stamp import Stamper, StampRecord
from cpml_uti.reports.tables import table_writer
from cpml_uti.runtime.inputs import Input
from cpml_uti.schemes.registry import all_schemes
from cpml_uti.server import assets
from cpml_uti.server.answers import Problem, json_response, record_response
from cpml_uti.server.documents import StampOptions
from cpml_uti.server.requests import body_of, json_of
from cpml_uti.server.service import Service, service_of, stamp_together
from cpml_uti.server.trades import TableOptions, table_run
from cpml_uti.sheets.delimited import Layout
from cpml_uti.version import __version__

router = APIRouter(include_in_schema=False)

MOST_SHOWN = 500
_UNSAFE_IN_NAME = re.compile(r'[\x00-\x1f\x7f\ud800-\udfff/\\:*?"<>|]|^\.')
_LIST_COLUMNS = ("source", "status", "uti", "document_id")


class _DocumentOptions(StampOptions):
    with_xml: bool = True


@router.get("/")
async def index() -> Response:
    return assets.response("index.html")


@router.get("/static/{name}")
async def static(name: str) -> Response:
    return assets.response(name)


@router.get("/page/setup")
async def setup(request: Request) -> Response:
    service = service_of(request)
    schemes = [
        {
            "name": scheme.name,
            "help": scheme.help,
            "is_numbered": scheme.is_hashed,
            "fields": [field.to_dict() for field in scheme.fields],
        }
        for scheme in all_schemes()
    ]
    return json_response(
        {
            "version": __version__,
            "has_ledger": service.ledger is not None,
            "max_size": service.settings.max_size,
            "schemes": schemes,
        }
    )


@router.post("/page/documents")
async def documents(request: Request) -> Response:
    """Several documents in one run, so that a preview numbers clones as issuing will."""
    arguments = service_of(request), await body_of(request), _DocumentOptions.of(request)
    return await run_in_threadpool(_stamp_documents, *arguments)


def _stamp_documents(service: Service, body: bytes, options: _DocumentOptions) -> Response:
    stamper = Stamper(options.reader(service), options.with_xml, False)
    records = stamp_together(stamper, list(_unpacked(body)))
    files = [] if options.dry_run else [*_stamped_files(records), _list_file(records)]
    return json_response(_summary(records) | {"files": files})


def _unpacked(body: bytes) -> Iterator[Input]:
    """The body is a line of JSON with each file's name and size, and then their bytes."""
    line, _, data = body.partition(b"\n")
    listing = json_of(line)
    if not (listing and _is_listing(listing) and sum(size for _, size in listing) == len(data)):
        raise Problem(422, "The files did not arrive whole. Choose them again.")
    taken: set[str] = set()
    stream = io.BytesIO(data)
    for name, size in listing:
        yield Input(_free_name(name, taken), "", stream.read(size))


def _is_listing(listing: Any) -> bool:
    return isinstance(listing, list) and all(
        isinstance(one, list) and [*map(type, one)] == [str, int] and one[1] >= 0 for one in listing
    )


def _free_name(wanted: str, taken: set[str]) -> str:
    """A name that is safe to unpack anywhere, and that no other file of the run has."""
    name = _UNSAFE_IN_NAME.sub("_", wanted[-200:]) or "document.xml"
    while name.lower() in taken:
        name = f"{len(taken) + 1}-{name}"
    taken.add(name.lower())
    return name


def _stamped_files(records: Sequence[StampRecord]) -> Iterator[dict[str, str]]:
    stamped = {str(record.source): record.xml for record in records if record.xml}
    if len(stamped) == 1:
        yield _file("Download the document", *stamped.popitem())
    elif stamped:
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, xml in stamped.items():
                archive.writestr(name, xml)
        yield _file(f"Download {len(stamped):,} documents", "stamped.zip", content.getvalue())


def _list_file(records: Iterable[Record]) -> dict[str, str]:
    content = io.BytesIO()
    with table_writer(content, Layout()) as write:
        write([(*_LIST_COLUMNS, "findings")])
        write(
            [
                *(getattr(record, column) or "" for column in _LIST_COLUMNS),
                " | ".join(map(str, record.findings)),
            ]
            for record in records
        )
    return _file("Download the list", "utis.csv", content.getvalue())


def _file(label: str, name: str, content: bytes) -> dict[str, str]:
    return {"label": label, "name": name, "base64": b64encode(content).decode()}


@router.post("/page/table/{scheme}")
async def table(scheme: str, request: Request) -> Response:
    """The records and the table in one answer, since a second run would say "reused"."""
    arguments = service_of(request), scheme, await body_of(request), TableOptions.of(request)
    return await run_in_threadpool(_generate_rows, *arguments)


def _generate_rows(service: Service, scheme: str, table: bytes, options: TableOptions) -> Response:
    content = io.BytesIO()
    run = table_run(service, scheme, table, options, out=content)
    failures: list[Record] = []

    def rows() -> Iterator[Record]:
        for record in run:
            failures.extend([record] * (record.row is None))
            yield record

    summary = _summary(rows())
    if failures:
        return record_response(failures[0])
    name = f"with-utis.{run.out_format}"
    files = [] if options.dry_run else [_file("Download the table", name, content.getvalue())]
    return json_response(summary | {"blank_fields": run.blank_fields, "files": files})


def _summary(records: Iterable[Record]) -> dict[str, Any]:
    """Counts all. Of a long run it shows the start, and as many failed and warned ones again."""
    counts: Counter[str] = Counter()
    seen: Counter[str] = Counter()
    shown = []
    for position, record in enumerate(records):
        counts[record.status] += 1
        kind = "failed" if not record.ok else "warned" if record.findings else "plain"
        seen[kind] += 1
        if (position if kind == "plain" else seen[kind] - 1) < MOST_SHOWN:
            shown.append(record.to_dict())
    return {"counts": counts, "records": shown}
