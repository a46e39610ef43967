"""The routes that take one CpML document or REMIT file."""

import re
from typing import Annotated, cast
from urllib.parse import quote

from fastapi import APIRouter
from pydantic import AfterValidator, Field
from starlette.requests import Request
from starlette.responses import Response

from cpml_uti.delivery.inputs import STANDARD_INPUT, Input
from cpml_uti.model.records import for_file
from cpml_uti.operations.check.explain import explain_input
from cpml_uti.operations.check.validate import validate_input
from cpml_uti.operations.check.verify.verifier import verify_input
from cpml_uti.operations.issue.stamp import Stamper, StampRecord
from cpml_uti.operations.reader import Reader
from cpml_uti.options.settings import Envelope, Generator, IfChanged, IfUnsure, Settings
from cpml_uti.server import shapes
from cpml_uti.server.access import Role, needs
from cpml_uti.server.answers import JSON, json_response, record_response, status_of
from cpml_uti.server.requests import Options, SchemeName, body_of, chosen_type
from cpml_uti.server.service import Service, service_of, stamp_together
from cpml_uti.server.shapes import XML, XML_BODY, described

router = APIRouter()

_ONE_CHARACTER = r"(?:[^\\\[(){}|*+?]|\\[^0-9]|\[\^?(?:[^\\\[\]^]|\\.)(?:[^\\\[\]]|\\.)*+\])"
_PATTERN_PART = re.compile(rf"[()]|{_ONE_CHARACTER}(?:\{{[0-9]+\}}|([*+?]|\{{[0-9]*,[0-9]*\}}))?")
_MOST_REPEATS = 2


def _quick_to_match(pattern: str) -> str:
    """While a pattern backtracks, no other thread runs. So a request may send only simple ones."""
    repeats = [found for found in _PATTERN_PART.findall(pattern) if found]
    if _PATTERN_PART.sub("", pattern) or len(repeats) > _MOST_REPEATS:
        raise ValueError(
            f"a request's pattern may have no |, no (?, and only {_MOST_REPEATS} repeats, each of "
            "one character or class, as in TODO-(.+). The administrator can start the service "
            "with any pattern"
        )
    return pattern


class ReadOptions(Options):
    """One that is left out has the value that the service was started with."""

    scheme: SchemeName | None = Field(
        None, description="The scheme for a CpML document. A REMIT file always has ACER's."
    )
    slot_id_from: Annotated[str, Field(max_length=200), AfterValidator(_quick_to_match)] | None = (
        Field(None, description="In a REMIT file, fill each slot that this pattern matches whole.")
    )

    def reader(self, service: Service) -> Reader:
        return service.reader(**self.given())


class LedgerOptions(Options):
    dry_run: bool = Field(False, description="Give a real run's record, and change nothing.")
    if_unsure: IfUnsure = Field(
        Settings.if_unsure,
        description="What an input is if the ledger cannot tell whether it knows it.",
    )
    if_changed: IfChanged | None = Field(
        None, description="What a known trade with another party is: the same, or a new one."
    )
    fail_on: list[str] = Field(
        [], description="Refuse an input that would get this code. Repeatable. Blank for none."
    )
    generator: Generator | None = Field(
        None, description="hash: both sides compute the UTI. rules: EMIR's order says who."
    )
    settle: bool = Field(False, description="Make the input's UTI its trade's.")
    record_only: bool = Field(False, description="Record the input's UTI, and issue none.")


class StampOptions(ReadOptions, LedgerOptions):
    reply: bool = Field(False, description="Answer with a BoxResult or ERRBoxResult.")
    envelope: Envelope = Field(
        cast(Envelope, Settings.envelope), description="The envelope to put a bare confirmation in."
    )


class VerifyOptions(ReadOptions):
    uti: str | None = Field(None, description="Check this UTI instead of the document's own.")


async def _document(request: Request) -> Input:
    return Input(STANDARD_INPUT, "", await body_of(request))


@router.post(
    "/v1/stamp", **described(shapes.Stamped, options=StampOptions, body=XML_BODY, files=(XML,))
)
@needs(Role.ISSUE)
async def stamp(request: Request) -> Response:
    """Validate a document and issue its UTI. The same document always gets the same UTI.

    The answer is the stamped XML, or with `Accept: application/json` the record. With `reply`, an
    input that gets no reply is a 204.
    """
    service, options = service_of(request), StampOptions.of(request)
    offers = (JSON,) if options.dry_run else (XML, JSON, "text/xml")
    media_type = chosen_type(request, offers)
    with_xml = media_type != JSON and not options.reply
    stamper = Stamper(options.reader(service), with_xml, options.reply and not options.dry_run)
    item = await _document(request)
    if options.dry_run:
        (record,) = await service.at_ledger(request, stamp_together, stamper, [item])
    else:
        record = await service.stamp(stamper, item)
    service.metrics.count("stamp", record, options.dry_run)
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
    if codes := [found.code for one in record.records or [record] for found in one.findings]:
        headers["UTI-Findings"] = ", ".join(dict.fromkeys(codes))
    if xml is None:
        return Response(None, 204, headers)
    # Set as a header, or a charset would be added that overrules the document's own.
    return Response(xml, status_of(record), headers | {"Content-Type": media_type})


@router.post("/v1/explain", **described(shapes.Explained, options=ReadOptions, body=XML_BODY))
@needs(Role.READ)
async def explain(request: Request) -> Response:
    """Each key field with its origin, the hash, and the UTI with 01. It takes no number."""
    service, options = service_of(request), ReadOptions.of(request)
    records = await service.apart(explain_input, options.reader(service), await _document(request))
    return record_response(service.metrics.count("explain", for_file(records)))


@router.post("/v1/validate", **described(shapes.Record, options=ReadOptions, body=XML_BODY))
@needs(Role.READ)
async def validate(request: Request) -> Response:
    """Check a document against the schema and the business rules."""
    service, options = service_of(request), ReadOptions.of(request)
    records = await service.apart(validate_input, options.reader(service), await _document(request))
    return record_response(service.metrics.count("validate", for_file(records)))


@router.post("/v1/verify", **described(shapes.Verified, options=VerifyOptions, body=XML_BODY))
@needs(Role.READ)
async def verify(request: Request) -> Response:
    """Whether a UTI follows from a document's terms, and if not, why. A mismatch is a 200."""
    service, options = service_of(request), VerifyOptions.of(request)
    arguments = options.reader(service), await _document(request), options.scheme is not None
    record = await service.at_ledger(request, verify_input, *arguments)
    return record_response(service.metrics.count("verify", record))
