from collections.abc import Iterator
from typing import Any

import click

from cpml_uti.cli import options
from cpml_uti.cli.output import Tally, describe
from cpml_uti.operations.verify.verifier import VerifyRecord, verify_all


@click.command("verify")
@options.paths
@click.option("--uti", metavar="UTI", help="Check this UTI instead of the document's own.")
@options.ledger
@options.trade_id_from
@options.reading
@options.jobs
@options.as_json
def command(paths: tuple[str, ...], as_json: bool, **given: Any) -> None:
    """Check that a UTI follows from a document's terms, and if not, say why.

    It compares the hash. With --ledger it compares the whole UTI with the trade's own, and
    changes nothing. On a mismatch it names the slips that give the other hash exactly.

    \b
    Example:
      cpml-uti verify trade.xml --uti SN633FGTWNSOZMOJY680DBBXNGOAZT8QSECEJAJ0AROKU18HQR01
    """
    with verify_all(paths, **given) as batch:
        tally = Tally("document", batch.total)
        tally.print_all(batch, as_json, _lines)
    tally.finish()


def _lines(record: VerifyRecord) -> Iterator[str]:
    yield from describe(record)
    for cause in record.causes:
        yield f"  cause {cause.code}: {cause.message}"
    if record.status == "mismatch" and record.key and not record.causes:
        for field, value in record.key.items():
            yield f"    {field:<26} {value or '(blank)'}"
        yield f"    {'joined':<26} {record.key_data}"
        yield f"    {'hash':<26} {record.hash}"
