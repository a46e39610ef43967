import click

from cpml_uti.cli.ledger import looking, mending, moving


@click.group("ledger")
def command() -> None:
    """Look up, mend, audit, move and back up what was issued.

    \b
    Example:
      cpml-uti ledger list --ledger ledger.db --clones
    """


for _subcommand in (*looking.COMMANDS, *mending.COMMANDS, *moving.COMMANDS):
    command.add_command(_subcommand)
