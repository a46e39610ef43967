"""Unique Transaction Identifiers for European energy trades. docs/library.md is the guide."""

from importlib import import_module
from typing import TYPE_CHECKING

from cpml_uti.version import __version__

if TYPE_CHECKING:
    from cpml_uti.batch import stamp_all
    from cpml_uti.explaining import explain, explain_all
    from cpml_uti.findings import CpmlUtiError, Finding, LedgerError, SetupError
    from cpml_uti.ledger import Ledger
    from cpml_uti.parties import Parties
    from cpml_uti.records import Record
    from cpml_uti.stamping import stamp
    from cpml_uti.validating import validate, validate_all
else:

    def __getattr__(name: str) -> object:
        # Loaded on use, so that each command pays only for its own imports.
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"cpml_uti.{module}"), name)
        raise AttributeError(f"module 'cpml_uti' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__


_HOMES = {
    "batch": ("stamp_all",),
    "explaining": ("explain", "explain_all"),
    "findings": ("CpmlUtiError", "Finding", "LedgerError", "SetupError"),
    "ledger": ("Ledger",),
    "parties": ("Parties",),
    "records": ("Record",),
    "stamping": ("stamp",),
    "validating": ("validate", "validate_all"),
}

__all__ = [
    "CpmlUtiError",
    "Finding",
    "Ledger",
    "LedgerError",
    "Parties",
    "Record",
    "SetupError",
    "__version__",
    "explain",
    "explain_all",
    "stamp",
    "stamp_all",
    "validate",
    "validate_all",
]
