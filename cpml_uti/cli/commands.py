"""The top-level command. Each subcommand is a module, loaded only when it is called."""

import gc
import io
import os
import sys
from importlib import import_module
from typing import Any

import click

from cpml_uti.cli.options import accept_shared
from cpml_uti.cli.output import say
from cpml_uti.model.findings import SetupError, reason, whereabouts
from cpml_uti.version import __version__

COMMANDS = (
    "init",
    "config",
    "stamp",
    "explain",
    "validate",
    "verify",
    "reconcile",
    "generate",
    "decode",
    "ledger",
    "serve",
)

_INTERRUPTED = 130
_PIPE_CLOSED = 141


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"cpml_uti.cli.{cmd_name}").command
        accept_shared(command)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            try:
                return super().invoke(ctx)
            finally:
                _flush_stdout()
        except KeyboardInterrupt:
            click.echo("\nInterrupted. Run the same command again to finish.", err=True)
            ctx.exit(_INTERRUPTED)
        except BrokenPipeError:
            ctx.exit(_PIPE_CLOSED)
        except SetupError as problem:
            say(f"Error: {problem}")
            ctx.exit(2)
        except OSError as problem:
            what = problem.filename or "An output"
            say(f"Error: {what} cannot be written: {reason(problem)}. Mend that and run it again.")
            ctx.exit(2)
        except (click.ClickException, click.exceptions.Exit):
            raise
        except Exception as fault:
            say(f"Error: a fault in cpml-uti itself. Report it with this: {whereabouts(fault)}")
            ctx.exit(2)


def _flush_stdout() -> None:
    try:
        sys.stdout.flush()
    except OSError:
        # Python flushes once more as it exits, and would print that failure.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="cpml-uti")
def main() -> None:
    """Issue, check and look up Unique Transaction Identifiers for energy trades.

    Exit status: 0 if all went well, 1 if an input failed, mismatched or stayed unpaired, 2 if the
    call or the set-up is wrong.

    \b
    Example:
      cpml-uti stamp inbox --parties parties.csv --ledger ledger.db --out outbox
    """
    gc.set_threshold(100_000)  # records make no cycles, and looking for them is a sixth of a run
    # A file's name or a trade's text must not stop a run on a console that cannot show it.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
