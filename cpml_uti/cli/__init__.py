"""The `cpml-uti` command."""

from cpml_uti.cli.commands import main

__all__ = ["main"]
