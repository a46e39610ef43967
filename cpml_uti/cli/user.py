"""`user add`, `list` and `remove`: the named users of the service."""

import click

from cpml_uti.cli import options
from cpml_uti.cli.output import say, show, to_json
from cpml_uti.options.file import SettingsFile
from cpml_uti.server.users import ROLES, add_user, read_users, remove_user


def _path(users: str | None, config: str | None) -> str:
    if users is None and (path := options.settings_path(config)) is not None:
        users = SettingsFile(path).added_to("serve", {}).get("users")
    if not users:
        raise click.UsageError("Name the users file with --users, or in the settings file.")
    return users


@options.command("user add", role=ROLES)
@click.argument("name")
def add(name: str, role: str, users: str | None, config: str | None) -> None:
    """Add a user, and print the new token. It cannot be shown again.

    \b
    Example:
      cpml-uti user add anna --role issue --users users.toml
    """
    show(add_user(_path(users, config), name, ROLES[role]))
    say(f"That is the token of {name}, who may {role}. Pass it on now: the file has only its hash.")


@options.command("user list")
def list_users(users: str | None, config: str | None, as_json: bool) -> None:
    """List the users and their roles.

    \b
    Example:
      cpml-uti user list --users users.toml
    """
    for name, role in read_users(_path(users, config)).values():
        show(to_json({"name": name, "role": str(role)}) if as_json else f"{role!s:<6} {name}")


@options.command("user remove")
@click.argument("name")
def remove(name: str, users: str | None, config: str | None) -> None:
    """Remove a user. The token stops working, and the history keeps the name.

    \b
    Example:
      cpml-uti user remove anna --users users.toml
    """
    remove_user(_path(users, config), name)
    say(f"Removed {name}.")


@click.group("user", commands=[add, list_users, remove])
def command() -> None:
    """Add, list and remove the service's users. A running service follows at once.

    \b
    Example:
      cpml-uti user add anna --role issue --users users.toml
    """
