"""Judging a UTI: by the trade's terms, and then by the ledger."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from typing import NamedTuple, Unpack

from cpml_uti.formats.base import Content
from cpml_uti.ledger.claims import Claim, claim_of
from cpml_uti.ledger.history import Trade
from cpml_uti.model.findings import Advice, Finding, Refused, SetupError, advised, quoted, warning
from cpml_uti.model.records import Cause, Record, Status, for_file
from cpml_uti.model.trade import TradeInput, Wanted
from cpml_uti.operations.ledger import Ledger, find, opened
from cpml_uti.operations.reader import Reader, other_uti_carried
from cpml_uti.operations.verify.history import causes_in_history
from cpml_uti.runtime.batch import Batch, each
from cpml_uti.runtime.inputs import Input, Inputs, Source, Sources
from cpml_uti.schemes.base import Pasted
from cpml_uti.schemes.diagnosis import diagnose
from cpml_uti.schemes.registry import scheme_named
from cpml_uti.settings import keywords
from cpml_uti.settings.options import Settings

_NO_UTI = advised(warning("no-uti", "The document has no UTI."), Advice("To check one, {}.", "uti"))
_NO_CAUSE = advised(
    Finding(
        "note",
        "no-cause",
        "No known slip, alone or in a pair, gives their hash. Compare the key data with theirs, "
        "field by field, and ask whether another scheme issued their UTI.",
    ),
    Advice("An amended trade keeps its first UTI: to confirm that, {}.", "ledger"),
)
_UNKNOWN_TRADE = advised(
    warning(
        "unknown-trade",
        "The ledger does not know this trade, so only the hash was compared and not the running "
        "number. Stamp the document first.",
    ),
    Advice("If it is known by a trade ID in its DocumentID, {}.", "trade_id_from"),
)


@dataclass(slots=True, kw_only=True)
class VerifyRecord(Record):
    """`uti` and `running_number` are those checked; `key`, `key_data` and `hash` the document's."""

    causes: list[Cause] = field(default_factory=list)


def verify(
    source: Source, uti: str | None = None, **options: Unpack[keywords.Verify]
) -> VerifyRecord:
    """Check `uti`, or else the document's own. A ledger is only read, and never made."""
    settings = Settings.of("verify", keywords.Verify, options, uti=uti)
    return verify_input(Reader.of(settings), Input.of(source))


def verify_input(reader: Reader, item: Input) -> VerifyRecord:
    with ExitStack() as stack:
        ledger = _set_up(reader.settings, stack)
        examined = _examine(reader, ledger is not None, item)
        return for_file([_concluded(one, ledger, reader.settings) for one in examined])


def verify_all(sources: Sources, **options: Unpack[keywords.VerifyAll]) -> Batch[VerifyRecord]:
    """`verify` for files, folders and bytes, in order."""
    settings = Settings.of("verify", keywords.VerifyAll, options)
    examine = partial(_examine, Reader.of(settings), settings.ledger is not None)
    inputs = Inputs(sources, settings.max_size)
    held = ExitStack()
    ledger = _set_up(settings, held)  # now, so that a wrong one is refused before any work

    def records() -> Generator[VerifyRecord, None, None]:
        with each(examine, inputs, settings.jobs) as batch:
            for examined in batch:
                yield _concluded(examined, ledger, settings)

    return Batch(records(), len(inputs), held)


def _set_up(settings: Settings, stack: ExitStack) -> Ledger | None:
    if settings.uti is not None and not scheme_named(settings.scheme).pasted(settings.uti).tidy:
        raise SetupError("--uti is empty. Give a UTI, or leave it out to check the document's own.")
    ledger = settings.ledger
    return None if ledger is None else stack.enter_context(opened(ledger, create=False))


class _Examined(NamedTuple):
    """What a trade says by itself. `record` has the verdict that holds without a ledger.

    `grounds` are the findings behind that verdict, which the ledger may overrule.
    """

    record: VerifyRecord
    theirs: Pasted | None = None
    grounds: tuple[Finding, ...] = ()
    claim: Claim | None = None


def _examine(reader: Reader, with_claim: bool, item: Input) -> list[_Examined]:
    """Everything that needs no ledger, so that it can run in a worker."""
    given, examined = reader.settings.uti, {}

    def fill(record: VerifyRecord, trade: TradeInput, content: Content) -> None:
        if trade.uti_fault and not given:
            raise Refused(trade.uti_fault)
        theirs = scheme_named(trade.scheme).pasted(given or trade.uti or "")
        if theirs.tidy:
            record.uti = theirs.tidy if theirs.parts else theirs.written
            record.running_number = (theirs.parts and theirs.parts.running_number) or None
        grounds = judge(record, trade, content, theirs, reader.settings)
        if given and record.status == Status.MATCH:
            grounds += other_uti_carried(trade, theirs.tidy)
        claim = claim_of(trade, reader.settings) if with_claim else None
        examined[id(record)] = _Examined(record, theirs, tuple(grounds), claim)

    records = reader.records(item, VerifyRecord, Wanted(identity=with_claim), fill)
    return [examined.get(id(record)) or _Examined(record) for record in records]


def judge(
    record: VerifyRecord, trade: TradeInput, content: Content, theirs: Pasted, settings: Settings
) -> list[Finding]:
    """Give the record the verdict that the terms alone allow, and return the grounds."""
    if not (trade.key and trade.hash):
        return trade.obstacles
    scheme = scheme_named(trade.scheme)
    record.key, record.key_data, record.hash = trade.key, trade.key_data, trade.hash
    if not theirs.tidy:
        record.status = Status.MISSING
        return [_NO_UTI]
    record.status = Status.MISMATCH
    parts, their_data = theirs.parts, trade.key_data
    if parts and parts.hash != trade.hash:
        slips = chain(content.slips(trade), scheme.slips(trade, settings.parties))
        record.causes, their_data = diagnose(scheme, trade, slips, parts.hash)
    if parts is None or (their_data is None and not parts.running_number):
        return [scheme.without_hash(theirs, trade.hash)]
    grounds = list(scheme.unexpected_prefix(parts, trade.key, settings.prefix))
    if their_data is None:
        return [*grounds, _NO_CAUSE]
    if in_form := list(scheme.form_causes(theirs, their_data)):
        record.uti = theirs.written
        record.causes += in_form
    if not record.causes:
        record.status = Status.MATCH
        grounds += _untidiness(theirs)
    return grounds


def _untidiness(theirs: Pasted) -> Iterator[Finding]:
    is_older = theirs.parts and theirs.parts.form == "older"
    if (theirs.written.upper() if is_older else theirs.written) != theirs.tidy:
        yield warning(
            "uti-form",
            f"The UTI is written {quoted(theirs.written)}, and was compared without spaces and in "
            "capitals. Report it only in that form.",
        )


def _concluded(examined: _Examined, ledger: Ledger | None, settings: Settings) -> VerifyRecord:
    record, theirs, grounds, claim = examined
    try:
        trade = find(ledger, claim, settings.parties) if ledger and claim else None
    except Refused as refusal:
        record.status, record.causes = Status.FAILED, []
        record.findings += refusal.findings
        return record
    if trade and theirs:
        record.findings += _judged_by_ledger(record, theirs, trade, grounds)
    else:
        record.findings += grounds
        if claim and record.status in (Status.MATCH, Status.MISMATCH):
            record.findings.append(_UNKNOWN_TRADE)
    return record


def _judged_by_ledger(
    record: VerifyRecord, theirs: Pasted, trade: Trade, grounds: tuple[Finding, ...]
) -> list[Finding]:
    its_own = f"In the ledger this trade has the UTI {quoted(trade.uti)}."
    if not theirs.tidy:
        record.status = Status.MISSING
        return [_NO_UTI, Finding("note", "ledger-uti", its_own)]
    scheme = scheme_named(trade.first.scheme)
    was_made_so = record.causes and theirs.parts and theirs.parts.hash == record.hash
    # Only a UTI of the scheme's own forms is known to mean the same once it is tidy.
    is_alike = theirs.tidy == scheme.pasted(trade.uti).tidy and scheme.decode(theirs.tidy, False)
    if theirs.written == trade.uti or (is_alike and not was_made_so):
        record.status, record.causes = Status.MATCH, []
        findings = [] if theirs.written == trade.uti else list(_untidiness(theirs))
        if theirs.parts and record.hash not in (None, theirs.parts.hash):
            message = "The UTI is the trade's own, though these terms give another hash."
            findings.append(Finding("note", "terms-changed", message))
        return findings
    record.status = Status.MISMATCH
    in_history = list(causes_in_history(theirs, trade, record.hash))
    record.causes = in_history or record.causes
    findings = [warning("ledger-uti", f"{its_own} Agree with the counterparty on one of the two.")]
    # What stood in the way of a hash is why no slip could be tried.
    findings += [found.with_severity("note") for found in grounds if found.severity == "error"]
    return [*findings, _NO_CAUSE] if _NO_CAUSE in grounds and not in_history else findings
