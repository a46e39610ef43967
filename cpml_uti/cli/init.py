import os
from importlib.resources import files

import click

from cpml_uti.cli import options
from cpml_uti.cli.output import say
from cpml_uti.operations.admin.ledger import Ledger
from cpml_uti.options.file import SettingsFile


@options.command("init")
@click.argument("folder", metavar="[DIR]", default=".")
def command(folder: str, config: str | None) -> None:
    """Set up a folder: a settings file, an empty party list and the ledger.

    It overwrites nothing. If the folder has a settings file already, it makes the ledger that
    this names. Without DIR, it sets up the settings file that is in force.

    \b
    Example:
      cpml-uti init uti
    """
    is_named = config and not options.is_given("folder")
    path = config if config and is_named else os.path.join(folder, options.SETTINGS_FILE)
    _create(path, files("cpml_uti.options").joinpath("template.toml").read_bytes())
    stated = SettingsFile(path).added_to("stamp", {})
    for party_list in stated.get("parties", ())[:1]:
        if party_list.lower().endswith(".csv"):
            _create(party_list, b"eic,lei,acer_code,name\n")
    if "ledger" in stated:
        with Ledger(str(stated["ledger"])) as ledger:  # as plain text, so that it may be new
            say(f"{'Created the new' if ledger.created else 'Kept the'} ledger {ledger.name}.")
    users = "with this settings file" if is_named else f"in {folder or '.'}"
    say(f"Next, fill in the party list. Commands that run {users} use these files.")


def _create(path: str, content: bytes) -> None:
    os.makedirs(os.path.dirname(path) or ".", exist_ok=True)
    try:
        with open(path, "xb") as file:
            file.write(content)
    except FileExistsError:
        say(f"Kept {path}.")
    else:
        say(f"Created {path}.")
