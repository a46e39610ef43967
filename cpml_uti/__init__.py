"""Unique Transaction Identifiers for European energy trades. docs/library.md is the guide."""

from importlib import import_module
from typing import TYPE_CHECKING

from cpml_uti.version import __version__

if TYPE_CHECKING:
    from cpml_uti.batch import stamp_all
    from cpml_uti.explaining import ExplainRecord, explain, explain_all
    from cpml_uti.findings import CpmlUtiError, Finding, LedgerError, SetupError
    from cpml_uti.generating import (
        GenerateRecord,
        generate,
        generate_event,
        generate_table,
        scheme_fields,
    )
    from cpml_uti.identifiers.decoding import DecodeRecord, decode
    from cpml_uti.ledger import Ledger
    from cpml_uti.ledger.lookup import LedgerTrade
    from cpml_uti.ledger.report import LedgerReport
    from cpml_uti.parties import Parties
    from cpml_uti.reconciling import ReconcileRecord, reconcile
    from cpml_uti.records import Record
    from cpml_uti.stamping import StampRecord, stamp
    from cpml_uti.validating import validate, validate_all
    from cpml_uti.verifying import VerifyRecord, verify, verify_all
    from cpml_uti.workers import Batch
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
    "explaining": ("ExplainRecord", "explain", "explain_all"),
    "findings": ("CpmlUtiError", "Finding", "LedgerError", "SetupError"),
    "generating": (
        "GenerateRecord",
        "generate",
        "generate_event",
        "generate_table",
        "scheme_fields",
    ),
    "identifiers.decoding": ("DecodeRecord", "decode"),
    "ledger": ("Ledger",),
    "ledger.lookup": ("LedgerTrade",),
    "ledger.report": ("LedgerReport",),
    "parties": ("Parties",),
    "reconciling": ("ReconcileRecord", "reconcile"),
    "records": ("Record",),
    "stamping": ("StampRecord", "stamp"),
    "validating": ("validate", "validate_all"),
    "verifying": ("VerifyRecord", "verify", "verify_all"),
    "workers": ("Batch",),
}

__all__ = [
    "Batch",
    "CpmlUtiError",
    "DecodeRecord",
    "ExplainRecord",
    "Finding",
    "GenerateRecord",
    "Ledger",
    "LedgerError",
    "LedgerReport",
    "LedgerTrade",
    "Parties",
    "ReconcileRecord",
    "Record",
    "SetupError",
    "StampRecord",
    "VerifyRecord",
    "__version__",
    "decode",
    "explain",
    "explain_all",
    "generate",
    "generate_event",
    "generate_table",
    "reconcile",
    "scheme_fields",
    "stamp",
    "stamp_all",
    "validate",
    "validate_all",
    "verify",
    "verify_all",
]
