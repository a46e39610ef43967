"""The one way in for a file: find its format, open it and check it."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from cpml_uti.formats.base import REGISTERED, Content, Format
from cpml_uti.formats.cpml.format import Cpml
from cpml_uti.model.findings import Finding, Refused, has_error, quoted, warning
from cpml_uti.model.records import AnyRecord, Status
from cpml_uti.model.trade import ABOUT_A_TRADE, TradeInput, Wanted
from cpml_uti.runtime.inputs import Input
from cpml_uti.settings.options import Settings


class Reader(NamedTuple):
    """Threads may share one, and it can be pickled."""

    settings: Settings
    formats: Sequence[Format]

    @classmethod
    def of(cls, settings: Settings, kinds: Sequence[type[Format]] = ()) -> "Reader":
        """Raises SetupError for a wrong setting."""
        return cls(settings, [kind(settings) for kind in kinds or (*REGISTERED, Cpml)])

    def __reduce_ex__(self, _protocol: object) -> tuple[Any, ...]:
        # lxml's objects cannot be pickled, so a worker builds its own.
        return Reader.of, (self.settings, list(map(type, self.formats)))

    def format_of(self, data: bytes) -> Format:
        return next(one for one in self.formats if one.recognises(data))

    def open(self, item: Input) -> Content:
        """Raises Refused if the input cannot be read in any format."""
        data = item.read(self.settings.max_size)
        return self.format_of(data).open(data, self.settings)

    def check(self, content: Content) -> list[Finding]:
        return [found for stage in content.checks() for found in self.graded(stage)]

    def graded(self, findings: list[Finding]) -> list[Finding]:
        """--lenient has the last word on the schema, so that it can be combined with --strict."""
        if not self.settings.strict:
            return findings
        return [
            f.with_severity("error") if f.severity == "warning" and f.code != "schema" else f
            for f in findings
        ]

    def records(
        self,
        item: Input,
        kind: type[AnyRecord],
        wanted: Wanted,
        fill: Callable[[AnyRecord, TradeInput, Content], None],
    ) -> list[AnyRecord]:
        """One for each trade, `failed` unless `fill` says otherwise. `fill` may raise Refused."""
        whole = kind(source=item.name, status=Status.FAILED, scheme=self.settings.scheme)
        try:
            content = self.open(item)
            whole.document_id = content.document_id
            whole.findings += self.check(content)
        except Refused as refusal:
            whole.findings += refusal.findings
        if has_error(whole.findings):
            return [whole]
        records: list[AnyRecord] = []
        for trade in content.trades(wanted):
            record = kind(source=item.name, status=Status.FAILED, scheme=trade.scheme)
            record.document_id, record.record = content.document_id, trade.record
            record.findings += trade.findings if records else whole.findings + trade.findings
            records.append(record)
            try:
                if trade.channel in ABOUT_A_TRADE:
                    raise Refused(*trade.obstacles)
                if not trade.is_refused:
                    fill(record, trade, content)
            except Refused as refusal:
                record.findings += refusal.findings
        whole.status = Status.SKIPPED
        return records or [whole]


def other_uti_carried(trade: TradeInput, uti: str) -> Iterable[Finding]:
    if trade.uti_fault:
        yield trade.uti_fault.with_severity("warning")
    elif trade.uti not in (None, uti):
        yield warning(
            "other-uti",
            f"The document itself carries {quoted(trade.uti or '')}. A clone has its own running "
            "number, and an amended trade keeps its first UTI: check which one both sides report.",
        )
