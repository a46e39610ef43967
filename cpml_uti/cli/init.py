import codecs
import io
import os
from collections.abc import Callable
from importlib.resources import files

import click

from cpml_uti.cli import options
from cpml_uti.cli.output import say
from cpml_uti.model.findings import SetupError, quoted
from cpml_uti.operations.admin.ledger import Ledger
from cpml_uti.options.file import SettingsFile
from cpml_uti.parties.codes import eic_checks, is_acer_code, lei_checks
from cpml_uti.parties.table import COLUMNS
from cpml_uti.reports.tables import table_writer
from cpml_uti.sheets.delimited import CsvStyle

_CODES: dict[str, tuple[Callable[[str], bool], str]] = {
    "lei": (lei_checks, "an LEI with the right check digits"),
    "eic": (eic_checks, "an EIC with the right check character"),
    "acer_code": (is_acer_code, "an ACER code like A0001234X.DE"),
}


@options.command("init")
@click.argument("folder", metavar="[DIR]", default=".")
def command(folder: str, config: str | None, **given: str | None) -> None:
    """Set up a folder: a settings file, a party list and the ledger.

    Your firm becomes the list's first row, and the setting `sender`. It overwrites nothing. If
    the folder has a settings file already, it makes the ledger that this names. Without DIR, it
    sets up the settings file that is in force.

    \b
    Example:
      cpml-uti init uti --name Alder --lei ZZZ900ALDER000000015 --eic 11XALDER-------3
    """
    firm = _checked(given)
    sender = firm.get("lei") or firm.get("acer_code")
    is_named = config and not options.is_given("folder")
    path = config if config and is_named else os.path.join(folder, options.SETTINGS_FILE)
    if not _create(path, _settings(sender)) and sender:
        say(f"  Check that its key sender names {sender}.")
    stated = SettingsFile(path).added_to("stamp", {})
    for party_list in stated.get("parties", ())[:1]:
        is_new = party_list.lower().endswith(".csv") and _create(party_list, _party_list(firm))
        if firm and not is_new:
            say(f"  Check that {party_list} has a row for your firm.")
    if "ledger" in stated:
        with Ledger(stated["ledger"], create=True) as ledger:
            say(f"{'Created the new' if ledger.created else 'Kept the'} ledger {ledger.name}.")
    users = "with this settings file" if is_named else f"in {folder or '.'}"
    step = "add your counterparties to" if firm else "fill in"
    say(f"Next, {step} the party list. Commands that run {users} use these files.")


def _checked(given: dict[str, str | None]) -> dict[str, str]:
    """The firm's row, by column. A slip in its codes would spoil every UTI."""
    firm = {column: text.strip() for column, text in given.items() if text is not None}
    for column, (is_right, wanted) in _CODES.items():
        if column in firm and not is_right(firm[column]):
            if not (firm[column].isascii() and is_right(firm[column].upper())):
                raise SetupError(f"takes {wanted}, not {quoted(firm[column])}.", setting=column)
            firm[column] = firm[column].upper()
    if firm and not firm.keys() & {"lei", "acer_code"}:
        raise SetupError("Your firm's row needs --lei or --acer-code.")
    return firm


def _settings(sender: str | None) -> bytes:
    template = files("cpml_uti.options").joinpath("template.toml").read_bytes()
    if sender is None:
        return template
    return template.replace(b'# sender = "YOUR-LEI"', f'sender = "{sender}"'.encode())


def _party_list(firm: dict[str, str]) -> bytes:
    rows = [list(COLUMNS)]
    if firm:
        rows.append([firm.get(column, "") for column in COLUMNS])
    # A spreadsheet reads UTF-8 only behind a byte-order mark.
    mark = b"" if firm.get("name", "").isascii() else codecs.BOM_UTF8
    file = io.BytesIO()
    with table_writer(file, CsvStyle(byte_order_mark=mark, newline="\n")) as write:
        write(rows)
    return file.getvalue()


def _create(path: str, content: bytes) -> bool:
    """Whether the file is new."""
    os.makedirs(os.path.dirname(path) or ".", exist_ok=True)
    try:
        with open(path, "xb") as file:
            file.write(content)
    except FileExistsError:
        say(f"Kept {path}.")
        return False
    say(f"Created {path}.")
    return True
