"""The routes that take one CpML document."""

from typing import Literal
from urllib.parse import quote

from fastapi import APIRouter
from pydantic import Field
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response

from cpml_uti.documents.inputs import STANDARD_INPUT, Input
from cpml_uti.explaining import explain_input
from cpml_uti.ledger.claims import IfUnsure, Policy
from cpml_uti.server import shapes
from cpml_uti.server.answers import JSON, json_response, record_response, status_of
from cpml_uti.server.reading import Options, body_of, chosen_type
from cpml_uti.server.service import Order, service_of
from cpml_uti.server.shapes import XML, XML_BODY, described
from cpml_uti.stamping import StampRecord
from cpml_uti.validating import validate_input

router = APIRouter()


class LedgerOptions(Options):
    dry_run: bool = Field(False, description="Give a real run's record, and change nothing.")
    if_unsure: IfUnsure = Field(
        "refuse", description="What an input is if the ledger cannot tell whether it knows it."
    )
    settle: bool = Field(False, description="Make the input's UTI its trade's.")
    record_only: bool = Field(False, description="Record the input's UTI, and issue none.")

    @property
    def policy(self) -> Policy:
        return Policy(self.if_unsure, self.settle, self.record_only)


class StampOptions(LedgerOptions):
    reply: bool = Field(False, description="Answer with a BoxResult or ERRBoxResult.")
    envelope: Literal["ECMLEnvelope", "ECMEnvelope"] = Field(
        "ECMLEnvelope", description="The envelope to put a bare confirmation in."
    )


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
    order = Order(
        service.stamper(options.envelope, options.policy),
        await _document(request),
        with_xml=media_type != JSON and not options.reply,
        with_reply=options.reply and not options.dry_run,
    )
    if options.dry_run:
        (record,) = await run_in_threadpool(service.stamp_together, [order], True)
    else:
        record = await service.stamp(order)
    if media_type != JSON:
        return _as_xml(record, record.reply or record.xml, media_type)
    reply = {"reply": record.reply and record.reply.decode()} if options.reply else {}
    return json_response(record.to_dict() | reply, status_of(record))


def _as_xml(record: StampRecord, xml: bytes | None, media_type: str) -> Response:
    if xml is None and not record.ok:
        return record_response(record)
    headers = {"UTI-Status": record.status}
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
    reader, item = service_of(request).reader, await _document(request)
    return record_response(await run_in_threadpool(explain_input, reader, item))


@router.post("/v1/validate", **described(shapes.Record, body=XML_BODY))
async def validate(request: Request) -> Response:
    """Check a document against the schema and the business rules."""
    Options.of(request)
    reader, item = service_of(request).reader, await _document(request)
    return record_response(await run_in_threadpool(validate_input, reader, item))


@router.post("/v1/verify", **described(shapes.Verified, options=VerifyOptions, body=XML_BODY))
async def verify(request: Request) -> Response:
    """Whether a UTI follows from a document's terms, and if not, why. A mismatch is a 200."""
    service, uti = service_of(request), VerifyOptions.of(request).uti
    arguments = await _document(request), uti, service.ledger
    return record_response(await run_in_threadpool(service.verifier.verify, *arguments))
