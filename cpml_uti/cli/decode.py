"""`cpml-uti decode`."""

from collections.abc import Iterator

import click

from cpml_uti.cli import options, output
from cpml_uti.operations.check.decode import DecodeRecord, decode


def _describe(record: DecodeRecord) -> Iterator[str]:
    yield record.uti or "''"
    if record.scheme:
        form = f" ({record.form} form)" if record.form else ""
        validity = "valid" if record.iso_23897 else "not valid"
        scheme = ("" if record.certain else "possibly ") + record.scheme + form
        facts = {"scheme": scheme, **record.parts, "ISO 23897": validity}
        for name, value in facts.items():
            yield f"  {name:<15} {value.strip() or '(blank)'}"
        if not record.certain:
            yield "  Only the form fits. If another issuer made it, these parts mean nothing."
    yield from output.finding_lines(record.findings)


@options.command("decode")
@click.argument("utis", metavar="UTI...", nargs=-1, required=True)
def command(utis: tuple[str, ...], as_json: bool) -> None:
    """Name an identifier's scheme, and take it apart.

    Knows EFET (current, older and fallback forms), ACER, CC&G trades and positions, older EMIR
    UTIs (E01, E02 and E03), and any other UTI under ISO 23897.

    \b
    Example:
      cpml-uti decode SN633FGTWNSOZMOJY680DBBXNGOAZT8QSECEJAJ0AROKU18HQR01
    """
    output.Tally("identifier").print_all(map(decode, utis), as_json, _describe).finish()
