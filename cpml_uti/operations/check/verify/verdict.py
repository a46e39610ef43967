"""Whether a UTI holds the hash of a trade's terms, and if not, why."""

from dataclasses import dataclass, field, fields
from itertools import chain
from operator import attrgetter
from typing import Any

from cpml_uti.inputs.base import Content
from cpml_uti.model.findings import Advice, Finding, advised, warning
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
    expected_uti: str | None = None
    """Where that is another: the ledger's, the document's, or the first that the terms give."""
    row: int | None = None
    """In a table, as a spreadsheet numbers it."""
    trade_id: str | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        # A long run keeps its records on disk, where the default way takes a tenth of its time.
        return _restored, _values_of(self)


_FIELDS = [one.name for one in fields(VerifyRecord)]
_values_of = attrgetter(*_FIELDS)


def _restored(*values: Any) -> VerifyRecord:
    return VerifyRecord(**dict(zip(_FIELDS, values, strict=True)))


def judge(
    record: VerifyRecord, trade: TradeInput, content: Content, theirs: Pasted, settings: Settings
) -> list[Finding]:
    """Give the record its verdict, and return the grounds. `match` speaks only of the hash yet."""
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
    if their_data is None:
        return [NO_CAUSE]
    record.running_number = parts.running_number or None
    if in_form := list(scheme.form_causes(theirs, their_data)):
        record.uti = theirs.written
        record.causes += in_form
    if not record.causes:
        record.status = Status.MATCH
    return []
