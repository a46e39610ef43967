"""Unique Transaction Identifiers for European energy trades. docs/library.md is the guide."""

from importlib import import_module
from typing import TYPE_CHECKING

from cpml_uti.version import __version__

if TYPE_CHECKING:
    from cpml_uti.ledger.report import LedgerReport
    from cpml_uti.ledger.views import LedgerEvent, LedgerTrade
    from cpml_uti.model.findings import CpmlUtiError, Finding, LedgerError, SetupError
    from cpml_uti.model.records import GenerateRecord, Record
    from cpml_uti.operations.agree.records import AgreeRecord
    from cpml_uti.operations.agree.run import agree
    from cpml_uti.operations.decode import DecodeRecord, decode
    from cpml_uti.operations.explain import ExplainRecord, explain, explain_all
    from cpml_uti.operations.generate import generate, generate_event, scheme_fields
    from cpml_uti.operations.generate_table import generate_table
    from cpml_uti.operations.ledger import Ledger
    from cpml_uti.operations.mend import MendRecord
    from cpml_uti.operations.reconcile.outcomes import ReconcileRecord
    from cpml_uti.operations.reconcile.run import reconcile
    from cpml_uti.operations.share import ShareRecord, share
    from cpml_uti.operations.stamp import StampRecord, stamp
    from cpml_uti.operations.stamp_all import stamp_all
    from cpml_uti.operations.todo import WorkItem, todo
    from cpml_uti.operations.validate import validate, validate_all
    from cpml_uti.operations.verify.verifier import VerifyRecord, verify, verify_all
    from cpml_uti.parties.party_list import Parties
    from cpml_uti.runtime.batch import Batch
else:

    def __getattr__(name: str) -> object:
        # Loaded on use, so that each command pays only for its own imports.
        for module, names in _HOMES.items():
            if name in names.split():
                return getattr(import_module(f"cpml_uti.{module}"), name)
        raise AttributeError(f"module 'cpml_uti' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__


_HOMES = {
    "ledger.views": "LedgerEvent LedgerTrade",
    "operations.mend": "MendRecord",
    "ledger.report": "LedgerReport",
    "model.findings": "CpmlUtiError Finding LedgerError SetupError",
    "model.records": "GenerateRecord Record",
    "operations.agree.records": "AgreeRecord",
    "operations.agree.run": "agree",
    "operations.share": "ShareRecord share",
    "operations.todo": "WorkItem todo",
    "operations.decode": "DecodeRecord decode",
    "operations.explain": "ExplainRecord explain explain_all",
    "operations.generate": "generate generate_event scheme_fields",
    "operations.generate_table": "generate_table",
    "operations.ledger": "Ledger",
    "operations.reconcile.outcomes": "ReconcileRecord",
    "operations.reconcile.run": "reconcile",
    "operations.stamp": "StampRecord stamp",
    "operations.stamp_all": "stamp_all",
    "operations.validate": "validate validate_all",
    "operations.verify.verifier": "VerifyRecord verify verify_all",
    "parties.party_list": "Parties",
    "runtime.batch": "Batch",
}

__all__ = [
    "AgreeRecord",
    "Batch",
    "CpmlUtiError",
    "DecodeRecord",
    "ExplainRecord",
    "Finding",
    "GenerateRecord",
    "Ledger",
    "LedgerError",
    "LedgerEvent",
    "LedgerReport",
    "LedgerTrade",
    "MendRecord",
    "Parties",
    "ReconcileRecord",
    "Record",
    "SetupError",
    "ShareRecord",
    "StampRecord",
    "VerifyRecord",
    "WorkItem",
    "__version__",
    "agree",
    "decode",
    "explain",
    "explain_all",
    "generate",
    "generate_event",
    "generate_table",
    "reconcile",
    "scheme_fields",
    "share",
    "stamp",
    "stamp_all",
    "todo",
    "validate",
    "validate_all",
    "verify",
    "verify_all",
]
