"""The one way in for a file: find its format, open it and check it."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from cpml_uti.delivery.inputs import Input
from cpml_uti.inputs import detect
from cpml_uti.inputs.base import Content
from cpml_uti.inputs.formats import Formats
from cpml_uti.model.findings import Finding, Refused, graded, has_error, quoted, warning
from cpml_uti.model.records import AnyRecord, Status
from cpml_uti.model.trade import ABOUT_A_TRADE, REMIT, TradeInput, Wanted
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.registry import scheme_named
from cpml_uti.sheets.source import OUT_OF_MEMORY


class Reader(NamedTuple):
    """Threads may share one, and it can be pickled."""

    settings: Settings
    formats: Formats

    @classmethod
    def of(cls, settings: Settings) -> "Reader":
        """Raises SetupError for a wrong setting."""
        return cls(settings, Formats(settings))

    def __reduce_ex__(self, _protocol: object) -> tuple[Any, ...]:
        # lxml's objects cannot be pickled, so a worker builds its own.
        return Reader.of, (self.settings,)

    def is_table(self, name: str, start: bytes) -> bool:
        return detect.is_table(name, start[: detect.TELLING_BYTES])

    def open(self, item: Input) -> Content:
        """Raises Refused if the input cannot be read in any format."""
        data = item.read(self.settings.max_size)
        return self.formats.open(data, self.settings)

    def check(self, content: Content) -> list[Finding]:
        return self.graded([*content.schema_findings(), *content.rule_findings()])

    def graded(self, findings: Iterable[Finding]) -> list[Finding]:
        return graded(findings, strict=self.settings.strict)

    def records(
        self,
        item: Input,
        kind: type[AnyRecord],
        wanted: Wanted,
        fill: Callable[[AnyRecord, TradeInput, Content], None],
    ) -> list[AnyRecord]:
        """A record for each trade, `failed` unless `fill` says otherwise. `fill` may refuse."""
        whole = kind(source=item.name, status=Status.FAILED, scheme=self.settings.scheme)
        records: list[AnyRecord] = []
        try:
            content = self.open(item)
            whole.document_id = content.document_id
            whole.findings += self.check(content)
            if not has_error(whole.findings):
                records = [filled(whole, trade, content, fill) for trade in content.trades(wanted)]
                whole.status = Status.SKIPPED
        except Refused as refusal:
            whole.findings += refusal.findings
        except MemoryError:
            whole.findings.append(OUT_OF_MEMORY)
        if records:
            records[0].findings[:0] = whole.findings
        return records or [whole]


def filled(
    whole: AnyRecord,
    trade: TradeInput,
    content: Content,
    fill: Callable[[AnyRecord, TradeInput, Content], None],
) -> AnyRecord:
    record = type(whole)(source=whole.source, status=Status.FAILED, scheme=trade.scheme)
    record.document_id, record.findings = whole.document_id, [*trade.findings]
    record.record = None if trade.record is None else int(trade.record)
    try:
        if trade.channel in ABOUT_A_TRADE:
            raise Refused(*trade.obstacles)
        if not trade.is_refused:
            fill(record, trade, content)
    except Refused as refusal:
        record.findings += refusal.findings
    return record


def why_unhashed(trade: TradeInput) -> Finding | None:
    """A note, for a REMIT record whose UTI is not meant to follow from its terms."""
    if trade.is_skipped:
        return Finding("note", "not-hashed", "The marketplace assigns this trade's UTI.")
    if trade.channel == REMIT and not trade.is_new:
        message = f"A record with the action {trade.action} has the UTI of the trade's new record."
        return Finding("note", "not-hashed", message)
    return None


def other_uti_carried(trade: TradeInput, uti: str) -> Iterable[Finding]:
    if trade.uti_fault:
        yield trade.uti_fault.with_severity("warning")
    elif trade.uti not in (None, uti):
        carried = scheme_named(trade.scheme).parse(trade.uti or "")
        why = "An amended trade keeps its first UTI, and another issuer makes its own"
        if carried and carried.hash == trade.hash:
            why = "The hash is equal, but a clone has its own running number, or the prefix differs"
        said = f"The document itself carries {quoted(trade.uti or '')}."
        yield warning("other-uti", f"{said} {why}: check which one both sides report.")
