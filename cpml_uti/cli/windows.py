"""What a Unix shell does to arguments, and a Windows one leaves to the program.

click would also replace `$name` and `%name%`, in passwords too, and expand wildcards in any text.
"""

import glob
import os
import re
from collections.abc import Iterable, Iterator

import click

from cpml_uti.delivery.paths import name_order

_NAMES_A_PATH = re.compile("FILE|DIR|PATH|OURS|THEIRS")


def expanded(command: click.Command, arguments: Iterable[str]) -> Iterator[str]:
    """The arguments with `~`, `*` and `?` expanded, in those that are paths and in no others."""
    context = click.Context(command, **command.context_settings)
    waiting: click.Parameter | None = None
    has_options = True
    for argument in arguments:
        parameter, waiting = waiting, None
        if parameter:
            yield from _matches(argument) if _is_path(parameter) else [argument]
            continue
        if has_options and argument.startswith("-") and argument != "-":
            has_options = argument != "--"
            waiting = _option_with_value(command, argument)
        elif isinstance(command, click.Group):
            command = command.get_command(context, argument) or command
        else:
            parameter = next(filter(_is_path_argument, command.params), None)
        yield from _matches(argument) if parameter else [argument]


def _option_with_value(command: click.Command, name: str) -> click.Parameter | None:
    options = (one for one in command.params if isinstance(one, click.Option) and not one.is_flag)
    return next((option for option in options if name in option.opts), None)


def _is_path(parameter: click.Parameter) -> bool:
    return bool(_NAMES_A_PATH.search(parameter.metavar or (parameter.name or "").upper()))


def _is_path_argument(parameter: click.Parameter) -> bool:
    return isinstance(parameter, click.Argument) and _is_path(parameter)


def _matches(argument: str) -> list[str]:
    path = os.path.expanduser(argument)
    if os.path.lexists(path):  # its name may hold brackets
        return [path]
    return sorted(glob.glob(path, recursive=True), key=name_order) or [path]
