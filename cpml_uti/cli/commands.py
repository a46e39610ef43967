"""The top-level command. Each subcommand is a module, loaded only when it is called."""

import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import click

from cpml_uti.cli.headings import HeadedGroup
from cpml_uti.cli.output import say
from cpml_uti.model.findings import SetupError, reason, whereabouts
from cpml_uti.version import __version__

_HEADINGS = {
    "Set up": ("init", "config"),
    "Issue UTIs": ("stamp", "generate"),
    "Check, and change nothing": ("validate", "explain", "decode", "verify", "reconcile"),
    "Agree UTIs with counterparties": ("todo", "share", "agree"),
    "Follow reports to the repository": ("track", "status"),
    "Look after the ledger and the service": ("ledger", "serve", "user"),
}

_INTERRUPTED = 130
_PIPE_CLOSED = 141


class _Commands(HeadedGroup):
    def __call__(self, *arguments: Any, **options: Any) -> Any:
        """Runs only where the command is the whole process, so it may tune Python's collector."""
        gc.set_threshold(100_000)  # records make no cycles; seeking them took a sixth of a run
        try:
            return super().__call__(*arguments, **options)
        finally:
            gc.freeze()  # or Python searches every object for cycles as it exits

    def main(self, args: Sequence[str] | None = None, *rest: Any, **extra: Any) -> Any:
        if args is None and sys.platform == "win32":
            from cpml_uti.cli.windows import expanded

            args = list(expanded(self, sys.argv[1:]))
        return super().main(args, *rest, **extra)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = import_module(f"cpml_uti.cli.{cmd_name}").command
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
        except MemoryError:
            say("Error: the run needs more memory than it may use. Run it again with fewer --jobs.")
            ctx.exit(2)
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


@click.group(
    cls=_Commands, headings=_HEADINGS, context_settings={"help_option_names": ["-h", "--help"]}
)
@click.version_option(__version__, prog_name="cpml-uti")
def main() -> None:
    """Issue, check and look up Unique Transaction Identifiers for energy trades.

    Exit status: 0 if all went well, 1 if an input failed, differed or stayed unpaired, or if work
    is overdue, 2 if the call or the set-up is wrong.

    \b
    Example:
      cpml-uti stamp inbox --parties parties.csv --ledger ledger.db --out outbox
    """
    # A file's name or a trade's text must not stop a run on a console that cannot show it.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
