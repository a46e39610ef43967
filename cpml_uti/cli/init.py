import os
from importlib.resources import files

import click

from cpml_uti.cli.options import SETTINGS_FILE
from cpml_uti.cli.output import say
from cpml_uti.operations.ledger import Ledger
from cpml_uti.settings.file import SettingsFile


@click.command("init")
@click.argument("folder", metavar="[DIR]", default=".")
def command(folder: str) -> None:
    """Set up a folder: a settings file, an empty party list and the ledger.

    It overwrites nothing. If the folder has a settings file already, it makes the ledger that
    this names.

    \b
    Example:
      cpml-uti init uti
    """
    os.makedirs(folder or ".", exist_ok=True)
    path = os.path.join(folder, SETTINGS_FILE)
    _create(path, files("cpml_uti.settings").joinpath("template.toml").read_bytes())
    stated = SettingsFile(path).under("stamp", {})
    for party_list in stated.get("parties", ())[:1]:
        _create(party_list, b"eic,lei,acer_code,name\n")
    if "ledger" in stated:
        with Ledger(str(stated["ledger"])) as ledger:
            say(f"{'Created the new' if ledger.created else 'Kept the'} ledger {ledger.name}.")
    say(f"Next, fill in the party list. Commands that run in {folder or '.'} use these files.")


def _create(path: str, content: bytes) -> None:
    try:
        with open(path, "xb") as file:
            file.write(content)
    except FileExistsError:
        say(f"Kept {path}.")
    else:
        say(f"Created {path}.")
