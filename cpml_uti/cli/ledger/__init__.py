import click

from cpml_uti.cli.headings import HeadedGroup
from cpml_uti.cli.ledger import looking, mending, moving

_HEADINGS = {
    "Look up": [one.name for one in looking.COMMANDS],
    "Mend": [one.name for one in mending.COMMANDS],
    "Back up, move and check": [one.name for one in moving.COMMANDS],
}


@click.group(
    "ledger",
    cls=HeadedGroup,
    headings=_HEADINGS,
    commands=[*looking.COMMANDS, *mending.COMMANDS, *moving.COMMANDS],
)
def command() -> None:
    """Look up, mend, audit, move and back up what was issued.

    \b
    Example:
      cpml-uti ledger list --ledger ledger.db --clones
    """
