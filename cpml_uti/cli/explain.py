from collections.abc import Iterator
from typing import Any

from cpml_uti.cli import options
from cpml_uti.cli.output import Tally, describe, finding_lines
from cpml_uti.ledger.generator import REASONS
from cpml_uti.model.trade import Origin
from cpml_uti.operations.check.explain import ExplainRecord, explain_all
from cpml_uti.schemes.registry import scheme_named


@options.command("explain")
@options.paths
def command(paths: tuple[str, ...], as_json: bool, **given: Any) -> None:
    """Show how each document's UTI comes about, field by field.

    This is the page to send a counterparty whose UTI differs. It uses no ledger and takes no
    number, so the running number is always the first. It also says who generates, and why.

    \b
    Example:
      cpml-uti explain trade.xml --parties parties.csv
    """
    with explain_all(paths, **given) as batch:
        Tally("document", batch.total).print_all(batch, as_json, _page).finish()


def _page(record: ExplainRecord) -> Iterator[str]:
    if not (record.key and record.origins):
        yield from (*describe(record), *_generator_lines(record), "")
        return
    yield f"File        {record.source}"
    yield f"Record      {record.record}" if record.record else f"DocumentID  {record.document_id}"
    scheme = scheme_named(record.scheme or "")
    yield f"Scheme      {scheme.title}"
    yield ""
    yield "Key fields, in the order in which they are joined"
    for number, (field, value) in enumerate(record.key.items(), 1):
        yield f"{number:>4}  {field:<26} {value or '(blank)'}"
        yield from _origin_lines(record.origins[field], value)
    yield ""
    yield f"Joined      {record.key_data}"
    yield f"Hash        {record.hash}"
    yield f"            {scheme.method}"
    yield from _generator_lines(record)
    yield f"UTI         {record.uti or 'awaited from the generator'}"
    if record.uti:
        prefix = f"prefix {record.uti[:20]}, " if scheme.has_lei_prefix else ""
        yield f"            {prefix}hash, running number {record.running_number} (clones count on)"
    if record.findings:
        yield from ("", "Findings", *finding_lines(record.findings))
    yield ""


def _generator_lines(record: ExplainRecord) -> Iterator[str]:
    if record.generator:
        yield f"Generator   {record.generator.party or 'a third party'}"
        yield f"            {record.generator.why}: {REASONS[record.generator.why]}"


def _origin_lines(origin: Origin, value: str) -> Iterator[str]:
    if origin.xpath:
        written = "" if origin.text == value else f", written {origin.text}"
        yield f"        line {origin.line}, {origin.xpath}{written}"
    elif value:
        yield "        not in the document, so the mapping's default applies"
