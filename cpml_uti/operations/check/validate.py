"""`validate`: the schema and the business rules, every finding at once."""

from functools import partial
from typing import Unpack

from cpml_uti.delivery.batch import Batch, each
from cpml_uti.delivery.inputs import Input, Inputs, Source, Sources
from cpml_uti.model.findings import Refused, has_error
from cpml_uti.model.records import Record, Status
from cpml_uti.operations.reader import Reader
from cpml_uti.options import keywords
from cpml_uti.options.settings import Settings
from cpml_uti.sheets.source import OUT_OF_MEMORY


def validate(source: Source, **options: Unpack[keywords.Validate]) -> Record:
    """Check one document, given as a path or as bytes. The status is `valid` or `failed`."""
    reader = Reader.of(Settings.of("validate", keywords.Validate, options))
    return validate_input(reader, Input.of(source))[0]


def validate_all(sources: Sources, **options: Unpack[keywords.ValidateAll]) -> Batch[Record]:
    """`validate` for files, folders and bytes, in order."""
    settings = Settings.of("validate", keywords.ValidateAll, options)
    work = partial(validate_input, Reader.of(settings))
    return each(work, Inputs(sources, settings.max_size), settings.jobs)


def validate_input(reader: Reader, item: Input) -> list[Record]:
    try:
        content = reader.open(item)
        document_id, findings = content.document_id, reader.check(content)
        if not has_error(findings):
            findings += content.trade_checks()
    except Refused as refusal:
        document_id, findings = None, list(refusal.findings)
    except MemoryError:
        document_id, findings = None, [OUT_OF_MEMORY]
    status = Status.FAILED if has_error(findings) else Status.VALID
    return [Record(source=item.name, status=status, document_id=document_id, findings=findings)]
