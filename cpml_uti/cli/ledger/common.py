"""What the `ledger` commands share."""

from cpml_uti.cli.output import say
from cpml_uti.operations.admin.ledger import Ledger, default_location


def open_ledger(location: str | None) -> Ledger:
    if location is None:
        location = default_location()
        say(f"No --ledger is given, so this is the default ledger for Test documents, {location}.")
    return Ledger(location, create=False)
