"""The verdict on a UTI that a trade's terms alone allow."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain

from cpml_uti.inputs.base import Content
from cpml_uti.ledger.generator import generator_of
from cpml_uti.model.findings import Advice, Finding, advised, quoted, warning
from cpml_uti.model.records import Cause, Record, Status
from cpml_uti.model.trade import REMIT, TradeInput
from cpml_uti.operations.check.verify import forms
from cpml_uti.operations.reader import why_unhashed
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.base import Pasted
from cpml_uti.schemes.diagnosis import diagnose
from cpml_uti.schemes.registry import scheme_named

NO_UTI = advised(warning("no-uti", "The document has no UTI."), Advice("To check one, {}.", "uti"))
NO_CAUSE = advised(
    Finding(
        "note",
        "no-cause",
        "No known slip, alone or in a pair, gives their hash. Compare the key data with theirs, "
        "field by field, and ask whether another scheme issued their UTI.",
    ),
    Advice("An amended trade keeps its first UTI: to confirm that, {}.", "ledger"),
)


@dataclass(slots=True, kw_only=True)
class VerifyRecord(Record):
    """`uti` and `running_number` are those checked; `key`, `key_data` and `hash` the document's."""

    causes: list[Cause] = field(default_factory=list)
    row: int | None = None
    """In a table, as a spreadsheet numbers it."""
    trade_id: str | None = None


def judge(
    record: VerifyRecord, trade: TradeInput, content: Content, theirs: Pasted, settings: Settings
) -> list[Finding]:
    """Give the record its verdict, and return the grounds."""
    if note := why_unhashed(trade):
        record.status = Status.SKIPPED
        return [note]
    if not (trade.key and trade.hash):
        return trade.obstacles
    scheme = scheme_named(trade.scheme)
    record.key, record.key_data, record.hash = trade.key, trade.key_data, trade.hash
    if not theirs.tidy:
        record.status = Status.MISSING
        return [NO_UTI if trade.record is None else warning("no-uti", "The trade has no UTI.")]
    record.status = Status.MISMATCH
    parts, their_data = theirs.parts, trade.key_data
    if parts and parts.hash != trade.hash:
        slips = chain(content.slips(trade), scheme.slips(trade, settings.parties))
        record.causes, their_data = diagnose(scheme, trade, slips, parts.hash)
    if parts is None or their_data is None:
        start = scheme.prefix(trade.key, settings.prefix_choice) + trade.hash
        if trade.hash not in theirs.tidy and (
            copied := forms.miscopied(theirs._replace(tidy=theirs.tidy[: len(start)]), start)
        ):
            return [warning("uti-form", copied.message)]
    if parts is None or (their_data is None and not parts.running_number):
        return [forms.without_hash(scheme, theirs, trade.hash, may_switch=trade.channel != REMIT)]
    generator = generator_of(trade, scheme, settings)
    is_generators = generator is not None and generator.party == parts.prefix
    expected = parts.prefix if is_generators else settings.prefix_choice
    grounds = list(scheme.unexpected_prefix(parts, trade.key, expected))
    if their_data is None:
        return [*grounds, NO_CAUSE]
    record.running_number = parts.running_number or None
    if in_form := list(scheme.form_causes(theirs, their_data)):
        record.uti = theirs.written
        record.causes += in_form
    if not record.causes:
        record.status = Status.MATCH
        grounds += untidiness(theirs)
    return grounds


def untidiness(theirs: Pasted) -> Iterator[Finding]:
    is_older = theirs.parts and theirs.parts.form == "older"
    if (theirs.written.upper() if is_older else theirs.written) != theirs.tidy:
        how = "without spaces and in capitals" if theirs.tidy.isupper() else "without spaces"
        message = f"The UTI is written {quoted(theirs.written)}, and was compared {how}."
        yield warning("uti-form", f"{message} Report it only in that form.")
