"""`explain`: each key field with its origin, the joined string, the hash and the first UTI."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

from cpml_uti import workers
from cpml_uti.documents.carrying import other_uti_carried
from cpml_uti.documents.inputs import Input, Inputs, Source, Sources
from cpml_uti.documents.model import text_of
from cpml_uti.documents.places import Element, path_of
from cpml_uti.documents.reading import Reader, ReadOptions
from cpml_uti.findings import Refused
from cpml_uti.identifiers import efet
from cpml_uti.records import Record


@dataclass(frozen=True, slots=True)
class Origin:
    """The element that a key field was read from, and its text there. All None if there is none."""

    xpath: str | None = None
    line: int | None = None
    text: str | None = None


@dataclass(slots=True, kw_only=True)
class ExplainRecord(Record):
    origins: dict[str, Origin] | None = None

    def _own_keys(self) -> dict[str, Any]:
        return {
            "origins": self.origins
            and {
                field: {"xpath": origin.xpath, "line": origin.line, "text": origin.text}
                for field, origin in self.origins.items()
            }
        }


def explain(source: Source, **options: Unpack[ReadOptions]) -> ExplainRecord:
    """How one document's UTI comes about. It uses no ledger, so the running number is 01."""
    return explain_input(Reader(**options), Input.of(source))


def explain_all(
    sources: Sources, *, jobs: int | None = 1, **options: Unpack[ReadOptions]
) -> workers.Batch[ExplainRecord]:
    """`explain` for files, folders and bytes, in order."""
    reader = Reader(**options)
    return workers.each(partial(explain_input, reader), Inputs(sources, reader.max_size), jobs)


def explain_input(reader: Reader, item: Input) -> ExplainRecord:
    record = ExplainRecord(source=item.name, status="failed", scheme="efet")
    try:
        document = reader.open(item)
        record.document_id = document.document_id
        record.findings += reader.accept(document)
        terms = reader.terms(document)
        if terms.obstacles:
            raise Refused(*terms.obstacles)
    except Refused as refusal:
        record.findings += refusal.findings
        return record
    record.status = "computed"
    record.key, record.key_data, record.hash = terms.key, terms.key_data, terms.hash
    record.running_number = efet.RUNNING_NUMBERS[0]
    record.uti = f"{efet.prefix_of(terms.key, reader.prefix)}{terms.hash}{record.running_number}"
    record.findings += other_uti_carried(document, record.uti, "note")
    record.origins = {field: _origin(terms.origins.get(field)) for field in efet.FIELDS}
    return record


def _origin(element: Element | None) -> Origin:
    if element is None:
        return Origin()
    return Origin(path_of(element), element.sourceline, text_of(element))
