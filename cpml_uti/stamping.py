"""`stamp` for one document: prepare it, ask the ledger, finish it.

The three steps are apart so that a batch can prepare on many cores and commit many at once.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import NamedTuple, Self, Unpack

from cpml_uti.claiming import Claimer
from cpml_uti.documents import replies, slots
from cpml_uti.documents.inputs import Input, Source
from cpml_uti.documents.mapping import Terms
from cpml_uti.documents.markup import Template
from cpml_uti.documents.model import ENVELOPES, Document
from cpml_uti.documents.reading import Reader, ReadOptions
from cpml_uti.findings import Finding, Refused, SetupError, error
from cpml_uti.ledger import Ledger, LedgerLike, decide, default_location, opened, policy_of
from cpml_uti.ledger.claims import CANCELLATION, Claim, Decision, IfUnsure
from cpml_uti.records import Record

_IN_STEP = 50
_NO_LEDGER = error(
    "no-ledger",
    "A Live document needs a named ledger, or a job run under another account would start again "
    "at 01. Give --ledger FILE or set CPML_UTI_LEDGER.",
)
_NO_SLOT_IN_ANSWER = Finding(
    "note", "no-slot", "This answer has no ReportingResult or CMSResult, so it passes unchanged."
)


class StampOptions(ReadOptions, total=False):
    fallback: str | None
    trade_id_from: str | None
    envelope: str
    if_unsure: IfUnsure
    settle: bool
    record_only: bool


@dataclass(slots=True, kw_only=True)
class StampRecord(Record):
    """`xml` is the stamped document and `reply` the answer to it, where they were asked for."""

    xml: bytes | None = field(default=None, repr=False)
    reply: bytes | None = field(default=None, repr=False)


class Prepared(NamedTuple):
    """All that is left of a document once it is parsed. `outcome` is set if `claim` is not."""

    source: str
    document_id: str | None
    findings: list[Finding]
    claim: Claim | None
    key: dict[str, str] | None
    template: Template | None
    addressee: replies.Addressee | None
    outcome: str | None

    def refused(self, finding: Finding) -> "Prepared":
        return self._replace(claim=None, findings=[*self.findings, finding], outcome="failed")


class Stamper:
    """Raises SetupError for a wrong option. Threads may share one, and it can be pickled."""

    def __init__(
        self,
        *,
        fallback: str | None = None,
        trade_id_from: str | None = None,
        envelope: str = "ECMLEnvelope",
        if_unsure: IfUnsure = "refuse",
        settle: bool = False,
        record_only: bool = False,
        **options: Unpack[ReadOptions],
    ) -> None:
        if envelope not in ENVELOPES:
            raise SetupError(f"--envelope takes {' or '.join(ENVELOPES)}.")
        self.reader = Reader(**options)
        self.policy = policy_of(if_unsure, settle, record_only)
        self._claimer = Claimer(self.reader, trade_id_from=trade_id_from, fallback=fallback)
        self._envelope = envelope

    def prepare(self, item: Input, with_xml: bool, with_reply: bool) -> Prepared:
        """Everything that needs no ledger, so that whatever can refuse does so before it."""
        return next(filter(None, self.steps(item, with_xml, with_reply)))

    def prepare_all(self, items: list[Input], with_xml: bool, with_reply: bool) -> list[Prepared]:
        return in_step([self.steps(item, with_xml, with_reply) for item in items])

    def steps(self, item: Input, with_xml: bool, with_reply: bool) -> Iterator[Prepared | None]:
        """`prepare`, pausing with None after each step."""
        findings: list[Finding] = []
        document_id = claim = key = template = addressee = outcome = None
        try:
            data = item.read(self.reader.max_size)
            yield None
            document = Document(data)
            document_id = document.document_id
            addressee = replies.addressee(document) if with_reply else None
            yield None
            of_schema = self.reader.check_schema(document)
            yield None
            findings = self.reader.accept_checked(document, of_schema)
            yield None
            if self.policy.record_only and _has_nothing_to_record(document):
                outcome, addressee = "skipped", None
            elif slots.has_nothing_to_fill(document):
                outcome, template = "skipped", _unchanged(document) if with_xml else None
                findings.append(_NO_SLOT_IN_ANSWER)
            else:
                terms = self.reader.terms(document) if document.is_trade else None
                yield None
                claim = self._claim(document, terms)
                findings += self._claimer.doubts(document, claim)
                key = terms.key if terms and terms.hash else None
                yield None
                template = self._template(document, claim) if with_xml else None
        except Refused as refusal:
            claim, outcome = None, "failed"
            findings += refusal.findings
        yield Prepared(item.name, document_id, findings, claim, key, template, addressee, outcome)

    def _claim(self, document: Document, terms: Terms | None) -> Claim:
        if terms:
            return self._claimer.for_trade(document, terms)
        if document.is_answer:
            return self._claimer.for_answer(document)
        return self._claimer.for_cancellation(document)

    def _template(self, document: Document, claim: Claim) -> Template:
        if claim.facts.channel == CANCELLATION:
            return _unchanged(document)
        try:
            return slots.template(document, self._envelope)
        except Refused as refusal:
            obstacles = () if claim.fallback else claim.obstacles
            raise Refused(*obstacles, *refusal.findings) from None


def in_step(documents: Sequence[Iterable[Prepared | None]]) -> list[Prepared]:
    """Each step for a few documents in turn: its code then stays in the processor's cache."""
    prepared: list[Prepared] = []
    for start in range(0, len(documents), _IN_STEP):
        by_step = zip_longest(*documents[start : start + _IN_STEP])
        prepared += [next(filter(None, results)) for results in zip(*by_step, strict=True)]
    return prepared


def _has_nothing_to_record(document: Document) -> bool:
    return (document.is_trade or document.is_answer) and not document.carried_uti()


def _unchanged(document: Document) -> Template:
    return Template([document.data], "ascii")


class Desk:
    """The ledger of one run: the named one, or else the default one for Test documents."""

    def __init__(self, stamper: Stamper, ledger: LedgerLike | None, dry_run: bool) -> None:
        self._policy = stamper.policy
        self._parties = stamper.reader.parties
        self._dry_run = dry_run
        self._is_named = ledger is not None
        self._open = ExitStack()
        self.ledger = None if ledger is None else self._opened(ledger)

    def _opened(self, ledger: LedgerLike) -> Ledger:
        return self._open.enter_context(opened(ledger, dry_run=self._dry_run))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    def stamp(self, documents: Sequence[Prepared]) -> list[StampRecord]:
        """Decide all in one commit, in order."""
        if not self._is_named:
            documents = [
                one.refused(_NO_LEDGER) if one.claim and one.claim.facts.usage == "Live" else one
                for one in documents
            ]
        decisions = iter(self._decide([one.claim for one in documents if one.claim]))
        return [
            _finished(one, Decision(one.outcome) if one.outcome else next(decisions))
            for one in documents
        ]

    def _decide(self, claims: list[Claim]) -> list[Decision]:
        if not claims:
            return []
        self.ledger = self.ledger or self._opened(default_location())
        return decide(self.ledger, claims, self._policy, self._parties)


def _finished(prepared: Prepared, decision: Decision) -> StampRecord:
    status, uti, running_number, findings = decision
    facts = prepared.claim.facts if prepared.claim else None
    record = StampRecord(
        source=prepared.source,
        status=status,
        scheme="efet",
        uti=uti,
        document_id=prepared.document_id,
        key=prepared.key if facts else None,
        key_data=facts.key_data if facts else None,
        hash=facts.hash if facts else None,
        running_number=running_number,
        findings=[*prepared.findings, *findings],
    )
    if prepared.template and status != "failed":
        record.xml = prepared.template.filled(uti or "")
    if prepared.addressee:
        record.reply = replies.reply(prepared.addressee, uti, record.findings)
    return record


def stamp(
    source: Source,
    *,
    ledger: LedgerLike | None = None,
    with_xml: bool = True,
    with_reply: bool = False,
    dry_run: bool = False,
    **options: Unpack[StampOptions],
) -> StampRecord:
    """Issue one document's UTI, given a path or bytes. It writes no file: see the record's `xml`.

    A dry run gives neither `xml` nor `reply`, since its UTI is not reserved.
    """
    stamper = Stamper(**options)
    with Desk(stamper, ledger, dry_run) as desk:
        (record,) = desk.stamp([stamper.prepare(Input.of(source), with_xml, with_reply)])
    if dry_run:
        record.xml = record.reply = None
    return record
