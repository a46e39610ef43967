from cpml_uti.cli.ledger.group import command

__all__ = ["command"]
