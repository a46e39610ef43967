"""`validate`: the schema and the business rules, every finding at once."""

from functools import partial
from typing import Unpack

from cpml_uti import workers
from cpml_uti.documents.inputs import Input, Inputs, Source, Sources
from cpml_uti.documents.reading import CheckOptions, Reader
from cpml_uti.findings import Refused, has_error
from cpml_uti.records import Record


def validate(source: Source, **options: Unpack[CheckOptions]) -> Record:
    """Check one document, given as a path or as bytes. The status is `valid` or `failed`."""
    return validate_input(Reader(**options), Input.of(source))


def validate_all(
    sources: Sources, *, jobs: int | None = 1, **options: Unpack[CheckOptions]
) -> workers.Batch[Record]:
    """`validate` for files, folders and bytes, in order."""
    reader = Reader(**options)
    return workers.each(partial(validate_input, reader), Inputs(sources, reader.max_size), jobs)


def validate_input(reader: Reader, item: Input) -> Record:
    try:
        document = reader.open(item)
    except Refused as refusal:
        return Record(source=item.name, status="failed", findings=list(refusal.findings))
    findings = reader.check(document)
    return Record(
        source=item.name,
        status="failed" if has_error(findings) else "valid",
        document_id=document.document_id,
        findings=findings,
    )
