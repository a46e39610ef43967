"""`validate`: every finding at once that `stamp` would have about a document's form and terms."""

from functools import partial
from typing import Unpack

from cpml_uti.delivery.batch import Batch, each
from cpml_uti.delivery.inputs import Input, Inputs, Source, Sources
from cpml_uti.inputs.base import Content
from cpml_uti.model.findings import Finding, Refused, has_error, refusing_doubts
from cpml_uti.model.records import Record, Status
from cpml_uti.model.trade import ABOUT_A_TRADE, TradeInput
from cpml_uti.operations.reader import Reader
from cpml_uti.options import keywords
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.fields import prefix_check_digits
from cpml_uti.schemes.registry import scheme_named
from cpml_uti.sheets.source import OUT_OF_MEMORY

_OF_THE_SET_UP = ("unknown-party", "ambiguous-party", "no-mapping")
"""These are not the document's faults, and whoever validates it may well lack those files."""


def validate(source: Source, **options: Unpack[keywords.Validate]) -> Record:
    """Check one document, given as a path or as bytes. The status is `valid` or `failed`."""
    reader = Reader.of(Settings.of("validate", keywords.Validate, options))
    return validate_input(reader, Input.of(source))[0]


def validate_all(sources: Sources, **options: Unpack[keywords.ValidateAll]) -> Batch[Record]:
    """`validate` for files, folders and bytes, in order."""
    settings = Settings.of("validate", keywords.ValidateAll, options)
    work = partial(validate_input, Reader.of(settings))
    return each(work, Inputs(sources, settings.max_size), settings.jobs)


def validate_input(reader: Reader, item: Input) -> list[Record]:
    try:
        content = reader.open(item)
        document_id, findings = content.document_id, reader.check(content)
        if not has_error(findings):
            findings = _with_trades(findings, content, reader.settings)
    except Refused as refusal:
        document_id, findings = None, list(refusal.findings)
    except MemoryError:
        document_id, findings = None, [OUT_OF_MEMORY]
    status = Status.FAILED if has_error(findings) else Status.VALID
    return [Record(source=item.name, status=status, document_id=document_id, findings=findings)]


def _with_trades(findings: list[Finding], content: Content, settings: Settings) -> list[Finding]:
    """A doubt is an error where a UTI would be computed. No ledger says if the trade has one."""
    of_trades = []
    for trade in content.trades_to_validate():
        own = trade.findings
        if _needs_uti(trade):
            if scheme_named(trade.scheme).has_lei_prefix:
                own += prefix_check_digits(settings.prefix, trade.usage)
            if not trade.is_refused:
                own += [found for found in trade.obstacles if found.code not in _OF_THE_SET_UP]
            findings, own = (refusing_doubts(some, settings.allow) for some in (findings, own))
        of_trades += own
    return findings + of_trades


def _needs_uti(trade: TradeInput) -> bool:
    return trade.is_new and not (trade.uti or trade.is_skipped or trade.channel in ABOUT_A_TRADE)
