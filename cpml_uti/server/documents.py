"""The routes that take one CpML document."""

from typing import cast
from urllib.parse import quote

from fastapi import APIRouter
from pydantic import Field
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response

from cpml_uti.model.records import for_file
from cpml_uti.operations.explain import explain_input
from cpml_uti.operations.reader import Reader
from cpml_uti.operations.stamp import Stamper, StampRecord
from cpml_uti.operations.validate import validate_input
from cpml_uti.operations.verify.verifier import verify_input
from cpml_uti.runtime.inputs import STANDARD_INPUT, Input
from cpml_uti.server import shapes
from cpml_uti.server.answers import JSON, json_response, record_response, status_of
from cpml_uti.server.requests import Options, body_of, chosen_type
from cpml_uti.server.service import Service, service_of
from cpml_uti.server.shapes import XML, XML_BODY, described
from cpml_uti.settings.options import Envelope, IfUnsure, Settings

router = APIRouter()
_SETTINGS = Settings.__dataclass_fields__.keys() - {"reply"}


class LedgerOptions(Options):
    dry_run: bool = Field(False, description="Give a real run's record, and change nothing.")
    if_unsure: IfUnsure = Field(
        Settings.if_unsure,
        description="What an input is if the ledger cannot tell whether it knows it.",
    )
    settle: bool = Field(False, description="Make the input's UTI its trade's.")
    record_only: bool = Field(False, description="Record the input's UTI, and issue none.")


class StampOptions(LedgerOptions):
    reply: bool = Field(False, description="Answer with a BoxResult or ERRBoxResult.")
    envelope: Envelope = Field(
        cast(Envelope, Settings.envelope), description="The envelope to put a bare confirmation in."
    )

    def reader(self, service: Service) -> Reader:
        return service.reader(**{name: value for name, value in self if name in _SETTINGS})


class VerifyOptions(Options):
    uti: str | None = Field(None, description="Check this UTI instead of the document's own.")


async def _document(request: Request) -> Input:
    return Input(STANDARD_INPUT, "", await body_of(request))


@router.post(
    "/v1/stamp", **described(shapes.Stamped, options=StampOptions, body=XML_BODY, files=(XML,))
)
async def stamp(request: Request) -> Response:
    """Validate a document and issue its UTI. The same document always gets the same UTI.

    The answer is the stamped XML, or with `Accept: application/json` the record.
    """
    service, options = service_of(request), StampOptions.of(request)
    offers = (JSON,) if options.dry_run else (XML, JSON, "text/xml")
    media_type = chosen_type(request, offers)
    with_xml = media_type != JSON and not options.reply
    stamper = Stamper(options.reader(service), with_xml, options.reply and not options.dry_run)
    record = await service.stamp(stamper, await _document(request))
    if media_type != JSON:
        return _as_xml(record, record.reply or record.xml, media_type)
    reply = {"reply": record.reply and record.reply.decode()} if options.reply else {}
    return json_response(record.to_dict() | reply, status_of(record))


def _as_xml(record: StampRecord, xml: bytes | None, media_type: str) -> Response:
    if xml is None and not record.ok:
        return record_response(record)
    headers = {"UTI-Status": str(record.status)}
    if record.uti:
        headers["UTI"] = quote(record.uti)  # a kept one may hold anything
    if record.findings:
        headers["UTI-Findings"] = ", ".join(dict.fromkeys(found.code for found in record.findings))
    if xml is None:
        return Response(None, 204, headers)
    # Set as a header, or a charset would be added that overrules the document's own.
    return Response(xml, status_of(record), headers | {"Content-Type": media_type})


@router.post("/v1/explain", **described(shapes.Explained, body=XML_BODY))
async def explain(request: Request) -> Response:
    """Each key field with its origin, the hash, and the UTI with 01. It takes no number."""
    Options.of(request)
    reader, item = service_of(request).reader(), await _document(request)
    return record_response(for_file(await run_in_threadpool(explain_input, reader, item)))


@router.post("/v1/validate", **described(shapes.Record, body=XML_BODY))
async def validate(request: Request) -> Response:
    """Check a document against the schema and the business rules."""
    Options.of(request)
    reader, item = service_of(request).reader(), await _document(request)
    return record_response(for_file(await run_in_threadpool(validate_input, reader, item)))


@router.post("/v1/verify", **described(shapes.Verified, options=VerifyOptions, body=XML_BODY))
async def verify(request: Request) -> Response:
    """Whether a UTI follows from a document's terms, and if not, why. A mismatch is a 200."""
    reader = service_of(request).reader(uti=VerifyOptions.of(request).uti)
    return record_response(await run_in_threadpool(verify_input, reader, await _document(request)))
