"""The one way in for a document: read, check, map, under the options that commands share."""

from functools import partial
from typing import Any, TypedDict

from cpml_uti.documents import rules, tables
from cpml_uti.documents.inputs import DEFAULT_MAX_SIZE, Input
from cpml_uti.documents.mapping import Terms
from cpml_uti.documents.model import ENVELOPES, REPORTS, Document
from cpml_uti.documents.places import finding_at
from cpml_uti.documents.schema import SchemaChecker
from cpml_uti.files import PathLike
from cpml_uti.findings import Finding, Refused, has_error
from cpml_uti.identifiers import efet
from cpml_uti.parties import Parties, PartyLists


class CheckOptions(TypedDict, total=False):
    schema: PathLike | None
    strict: bool
    lenient: bool
    max_size: int


class ReadOptions(CheckOptions, total=False):
    parties: PartyLists
    prefix: str
    mappings: PathLike | None


class Reader:
    """Raises SetupError for a wrong option. Threads may share one, and it can be pickled."""

    def __init__(
        self,
        *,
        parties: PartyLists = None,
        prefix: str = "seller",
        mappings: PathLike | None = None,
        schema: PathLike | None = None,
        strict: bool = False,
        lenient: bool = False,
        max_size: int = DEFAULT_MAX_SIZE,
    ) -> None:
        efet.check_prefix(prefix)
        self.parties = Parties.of(parties)
        self.prefix = prefix
        self.max_size = max_size
        self.tables = tables.load(mappings)
        self._checker = SchemaChecker(schema, lenient=lenient)
        self._strict = strict
        self._options = ReadOptions(
            parties=self.parties,
            prefix=prefix,
            mappings=mappings,
            schema=schema,
            strict=strict,
            lenient=lenient,
            max_size=max_size,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        # lxml's objects cannot be pickled, so a worker builds its own.
        return partial(Reader, **self._options), ()

    def open(self, item: Input) -> Document:
        """Raises Refused if the input is no CpML document."""
        return Document(item.read(self.max_size))

    def check(self, document: Document) -> list[Finding]:
        """Every finding of the schema and of the business rules."""
        return self._with_rules(document, self.check_schema(document))

    def check_schema(self, document: Document) -> list[Finding]:
        return self._checker.check(document.root)

    def _with_rules(self, document: Document, findings: list[Finding]) -> list[Finding]:
        """The schema's `findings` and the rules', each with the severity that was asked for."""
        if document.is_trade:
            findings += rules.check(document)
        elif (document.kind in REPORTS or document.kind in ENVELOPES) and not has_error(findings):
            message = f"A {document.kind} holds exactly one trade. Give each its own document."
            findings.append(finding_at(document.root, "schema", message))
        if self._strict and findings:
            # --lenient has the last word on the schema, so that the two can be combined.
            return [f if f.code == "schema" else f.with_severity("error") for f in findings]
        return findings

    def accept(self, document: Document) -> list[Finding]:
        """The document's warnings. Raises Refused, with all findings, if one is an error."""
        return self.accept_checked(document, self.check_schema(document))

    def accept_checked(self, document: Document, of_schema: list[Finding]) -> list[Finding]:
        """`accept`, for a caller that has called `check_schema` itself."""
        findings = self._with_rules(document, of_schema)
        if findings and has_error(findings):
            raise Refused(*findings)
        return findings

    def terms(self, document: Document) -> Terms:
        """Raises Refused for an answer or a cancellation, which have none."""
        if not document.is_trade:
            message = f"A {document.kind} has no trade terms. Give the trade's own document."
            raise Refused(finding_at(document.root, "no-mapping", message))
        return Terms(document, self.tables, self.parties)
