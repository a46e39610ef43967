"""`verify`: whether a UTI follows from a document's terms, and if not, why."""

from collections.abc import Generator
from contextlib import ExitStack
from functools import partial
from typing import NamedTuple, Unpack

from cpml_uti import workers
from cpml_uti.claiming import Claimer
from cpml_uti.documents.carrying import other_uti_carried
from cpml_uti.documents.inputs import Input, Inputs, Source, Sources
from cpml_uti.documents.mapping import Terms
from cpml_uti.documents.model import Document
from cpml_uti.documents.reading import Reader, ReadOptions
from cpml_uti.findings import Finding, Refused, SetupError, quoted, warning
from cpml_uti.ledger import Ledger, LedgerLike, find, opened
from cpml_uti.ledger.claims import Claim
from cpml_uti.ledger.history import Trade
from cpml_uti.parties import Parties
from cpml_uti.verifying import booked, forms
from cpml_uti.verifying.diagnosis import diagnose
from cpml_uti.verifying.forms import Theirs
from cpml_uti.verifying.record import Cause, VerifyRecord

__all__ = ["Cause", "Verifier", "VerifyRecord", "verify", "verify_all"]

_NO_UTI = warning("no-uti", "The document has no UTI. Give the one to check in --uti.")
_NO_CAUSE = Finding(
    "note",
    "no-cause",
    "No known slip, alone or in a pair, gives their hash. Compare the key data with theirs, "
    "field by field, and ask whether another scheme issued their UTI. An amended trade keeps "
    "its first UTI, which --ledger can confirm.",
)
_UNKNOWN_TRADE = warning(
    "unknown-trade",
    "The ledger does not know this trade, so only the hash was compared and not the running "
    "number. Check --ledger and --trade-id-from, or stamp the document first.",
)


def verify(
    source: Source,
    uti: str | None = None,
    *,
    ledger: LedgerLike | None = None,
    trade_id_from: str | None = None,
    **options: Unpack[ReadOptions],
) -> VerifyRecord:
    """Check `uti`, or else the document's own. A ledger is only read, and never made."""
    verifier = Verifier(Reader(**options), trade_id_from=trade_id_from)
    with ExitStack() as stack:
        return verifier.verify(Input.of(source), uti, _opened(ledger, stack))


def verify_all(
    sources: Sources,
    *,
    uti: str | None = None,
    ledger: LedgerLike | None = None,
    trade_id_from: str | None = None,
    jobs: int | None = 1,
    **options: Unpack[ReadOptions],
) -> workers.Batch[VerifyRecord]:
    """`verify` for files, folders and bytes, in order."""
    reader = Reader(**options)
    verifier = Verifier(reader, trade_id_from=trade_id_from)
    examine = partial(verifier.examine, given=_given(uti), with_claim=ledger is not None)
    inputs = Inputs(sources, reader.max_size)
    held = ExitStack()
    open_ledger = _opened(ledger, held)  # now, so that a wrong one is refused before any work

    def records() -> Generator[VerifyRecord, None, None]:
        with workers.each(examine, inputs, jobs) as batch:
            for examined in batch:
                yield _concluded(examined, open_ledger, reader.parties)

    return workers.Batch(records(), len(inputs), held)


class _Examined(NamedTuple):
    """What a document says by itself. `record` has the verdict that holds without a ledger.

    `grounds` are the findings behind that verdict, which the ledger may overrule.
    """

    record: VerifyRecord
    theirs: Theirs | None = None
    grounds: tuple[Finding, ...] = ()
    claim: Claim | None = None


class Verifier:
    """Raises SetupError for a wrong option. Threads may share one, and it can be pickled."""

    def __init__(self, reader: Reader, *, trade_id_from: str | None = None) -> None:
        self._reader = reader
        # With a fallback, a book's party needs no LEI, so trades stamped that way are found.
        self._claimer = Claimer(reader, trade_id_from=trade_id_from, fallback="cms")

    def verify(
        self, item: Input, uti: str | None = None, ledger: Ledger | None = None
    ) -> VerifyRecord:
        """Raises SetupError if `uti` is blank."""
        examined = self.examine(item, _given(uti), ledger is not None)
        return _concluded(examined, ledger, self._reader.parties)

    def examine(self, item: Input, given: Theirs | None, with_claim: bool) -> _Examined:
        """Everything that needs no ledger, so that it can run in a worker."""
        record = VerifyRecord(source=item.name, status="failed", scheme="efet")
        try:
            document = self._reader.open(item)
            record.document_id = document.document_id
            record.findings += self._reader.accept(document)
            terms = self._reader.terms(document)
            theirs = given or Theirs.of(document.carried_uti() or "")
            claim = self._claimer.for_trade(document, terms) if with_claim else None
        except Refused as refusal:
            record.findings += refusal.findings
            return _Examined(record)
        if not theirs.is_blank:
            record.uti = theirs.tidy if theirs.parts else theirs.written
            record.running_number = (theirs.parts and theirs.parts.running_number) or None
        grounds = self._judge(record, document, terms, theirs)
        if given and record.status == "match":
            grounds += other_uti_carried(document, given.tidy, "warning")
        return _Examined(record, theirs, tuple(grounds), claim)

    def _judge(
        self, record: VerifyRecord, document: Document, terms: Terms, theirs: Theirs
    ) -> list[Finding]:
        if terms.hash is None:
            return terms.obstacles
        record.key, record.key_data, record.hash = terms.key, terms.key_data, terms.hash
        if theirs.is_blank:
            record.status = "missing"
            return [_NO_UTI]
        record.status = "mismatch"
        parts, their_data = theirs.parts, terms.key_data
        if parts is None:
            return [forms.without_hash(theirs, terms.hash)]
        if parts.hash != terms.hash:
            record.causes, their_data = diagnose(document, terms, self._reader.parties, parts.hash)
        if their_data is None and not parts.running_number:
            return [forms.without_hash(theirs, terms.hash)]
        grounds = list(forms.unexpected_prefix(parts, terms.key, self._reader.prefix))
        if their_data is None:
            return [*grounds, _NO_CAUSE]
        if in_form := list(forms.form_causes(theirs, parts, their_data)):
            record.uti = theirs.written
            record.causes += in_form
        if not record.causes:
            record.status = "match"
            grounds += forms.untidiness(theirs)
        return grounds


def _given(uti: str | None) -> Theirs | None:
    theirs = None if uti is None else Theirs.of(uti)
    if theirs and theirs.is_blank:
        raise SetupError("--uti is empty. Give a UTI, or leave it out to check the document's own.")
    return theirs


def _opened(ledger: LedgerLike | None, stack: ExitStack) -> Ledger | None:
    return None if ledger is None else stack.enter_context(opened(ledger, create=False))


def _concluded(examined: _Examined, ledger: Ledger | None, parties: Parties) -> VerifyRecord:
    record, theirs, grounds, claim = examined
    try:
        trade = find(ledger, claim, parties) if ledger and claim else None
    except Refused as refusal:
        record.status, record.causes = "failed", []
        record.findings += refusal.findings
        return record
    if trade and theirs:
        record.findings += _judged_by_ledger(record, theirs, trade, grounds)
    else:
        record.findings += grounds
        if claim and record.status in ("match", "mismatch"):
            record.findings.append(_UNKNOWN_TRADE)
    return record


def _judged_by_ledger(
    record: VerifyRecord, theirs: Theirs, trade: Trade, grounds: tuple[Finding, ...]
) -> list[Finding]:
    its_own = f"In the ledger this trade has the UTI {quoted(trade.uti)}."
    if theirs.is_blank:
        record.status = "missing"
        return [_NO_UTI, Finding("note", "ledger-uti", its_own)]
    was_made_so = record.causes and theirs.parts and theirs.parts.hash == record.hash
    if theirs.written == trade.uti or (
        booked.is_its_uti_once_tidy(theirs, trade) and not was_made_so
    ):
        record.status, record.causes = "match", []
        findings = [] if theirs.written == trade.uti else list(forms.untidiness(theirs))
        if theirs.parts and record.hash not in (None, theirs.parts.hash):
            message = "The UTI is the trade's own, though these terms give another hash."
            findings.append(Finding("note", "terms-changed", message))
        return findings
    record.status = "mismatch"
    in_history = list(booked.causes_in_history(theirs, trade, record.hash))
    record.causes = in_history or record.causes
    findings = [warning("ledger-uti", f"{its_own} Agree with the counterparty on one of the two.")]
    # What stood in the way of a hash is why no slip could be tried.
    findings += [found.with_severity("note") for found in grounds if found.severity == "error"]
    return [*findings, _NO_CAUSE] if _NO_CAUSE in grounds and not in_history else findings
