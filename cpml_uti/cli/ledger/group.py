import click

from cpml_uti.cli.headings import HeadedGroup
from cpml_uti.cli.ledger import looking, mending, moving

_HEADINGS = {
    "Look up": looking.COMMANDS,
    "Mend": mending.COMMANDS,
    "Back up, move and check": moving.COMMANDS,
}


@click.group(
    "ledger",
    cls=HeadedGroup,
    headings={
        heading: tuple(one.name for one in commands) for heading, commands in _HEADINGS.items()
    },
)
def command() -> None:
    """Look up, mend, audit, move and back up what was issued.

    \b
    Example:
      cpml-uti ledger list --ledger ledger.db --clones
    """


for _subcommand in (*looking.COMMANDS, *mending.COMMANDS, *moving.COMMANDS):
    command.add_command(_subcommand)
