from collections.abc import Iterator
from typing import Any

from cpml_uti.cli import options
from cpml_uti.cli.output import Tally, describe
from cpml_uti.operations.check.verify.verifier import VerifyRecord, verify_batch


@options.command("verify")
@options.paths
def command(paths: tuple[str, ...], as_json: bool, **given: Any) -> None:
    """Check one side's UTI against its terms, and say why it differs.

    It takes CpML documents and REMIT files, or with --table the tables that `generate` reads.

    `match` means that the whole UTI is right, and `hash-only` that its prefix or running number is
    wrong or cannot be confirmed. With --ledger it compares the UTI with the trade's own, and
    changes nothing. On a mismatch it names the slips that give the other hash exactly.

    To compare two sides' terms, use `reconcile`. To record their UTIs, use `agree`.

    \b
    Example:
      cpml-uti verify trade.xml --uti SN633FGTWNSOZMOJY680DBBXNGOAZT8QSECEJAJ0AROKU18HQR01
      cpml-uti verify --table their-trades.xlsx --parties parties.csv
    """
    with verify_batch(paths, given, lambda done: tally.show_progress(done)) as batch:
        tally: Tally = Tally("row") if given["table"] else Tally("document", batch.total)
        tally.print_all(batch, as_json, _lines).finish()


def _lines(record: VerifyRecord) -> Iterator[str]:
    lines = describe(record)
    yield next(lines) + (f"  row {record.row}" if record.row else "")
    yield from lines
    for cause in record.causes:
        yield f"  cause {cause.code}: {cause.message}"
    if record.status == "mismatch" and record.key and not record.causes:
        for field, value in record.key.items():
            yield f"    {field:<26} {value or '(blank)'}"
        yield f"    {'joined':<26} {record.key_data}"
        yield f"    {'hash':<26} {record.hash}"
