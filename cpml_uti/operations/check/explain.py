"""`explain`: each key field with its origin, the joined string, the hash and the first UTI."""

from dataclasses import dataclass
from functools import partial
from typing import Unpack

from cpml_uti.delivery.batch import Batch, each
from cpml_uti.delivery.inputs import Input, Inputs, Source, Sources
from cpml_uti.inputs.base import Content
from cpml_uti.ledger.generator import THEM, generator_of, prefix_of, remark_on
from cpml_uti.model.findings import Refused
from cpml_uti.model.records import GeneratedBy, Record, Status, for_file
from cpml_uti.model.trade import Origin, TradeInput, Wanted
from cpml_uti.operations.reader import Reader, other_uti_carried, why_unhashed
from cpml_uti.options import keywords
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.registry import scheme_named


@dataclass(slots=True, kw_only=True)
class ExplainRecord(Record):
    origins: dict[str, Origin] | None = None
    generator: GeneratedBy | None = None
    """Who generates, where the rules say. If that is another, the status is `awaited`."""


def explain(source: Source, **options: Unpack[keywords.Explain]) -> ExplainRecord:
    """How one document's UTI comes about. It uses no ledger, so the running number is 01."""
    reader = Reader.of(Settings.of("explain", keywords.Explain, options))
    return for_file(explain_input(reader, Input.of(source)))


def explain_all(sources: Sources, **options: Unpack[keywords.ExplainAll]) -> Batch[ExplainRecord]:
    """`explain` for files, folders and bytes, in order."""
    settings = Settings.of("explain", keywords.ExplainAll, options)
    work = partial(explain_input, Reader.of(settings))
    return each(work, Inputs(sources, settings.max_size), settings.jobs)


def explain_input(reader: Reader, item: Input) -> list[ExplainRecord]:
    settings = reader.settings

    def fill(record: ExplainRecord, trade: TradeInput, _: Content) -> None:
        if note := why_unhashed(trade):
            record.status = Status.SKIPPED
            record.findings.append(note)
            return
        scheme = scheme_named(trade.scheme)
        if generator := generator_of(trade, scheme, settings):
            record.generator = GeneratedBy(generator.party, generator.why)
            if not trade.uti and (remark := remark_on(trade, scheme, generator, settings)):
                record.findings.append(remark)
        if trade.key:
            record.origins = trade.origins
            record.key, record.key_data, record.hash = trade.key, trade.key_data, trade.hash
        if generator and generator.side == THEM and not trade.uti:
            record.status = Status.AWAITED
            return
        if not trade.key:
            raise Refused(*trade.obstacles)
        record.status, record.running_number = Status.COMPUTED, scheme.running_numbers[0]
        prefix = prefix_of(trade, scheme, generator, settings)
        record.uti = f"{prefix}{trade.hash}{record.running_number}"
        record.findings += [f.with_severity("note") for f in other_uti_carried(trade, record.uti)]

    return reader.records(item, ExplainRecord, Wanted(origins=True), fill)
