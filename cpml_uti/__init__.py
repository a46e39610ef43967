"""Unique Transaction Identifiers for European energy trades. docs/library.md is the guide."""

from importlib import import_module
from typing import TYPE_CHECKING

from cpml_uti.version import __version__

if TYPE_CHECKING:
    from cpml_uti.delivery.batch import Batch
    from cpml_uti.ledger.queries.views import LedgerEvent, LedgerTrade
    from cpml_uti.ledger.queries.work import WorkItem
    from cpml_uti.ledger.transfer.report import LedgerReport
    from cpml_uti.model.findings import CpmlUtiError, Finding, LedgerError, SetupError
    from cpml_uti.model.records import GenerateRecord, Record
    from cpml_uti.operations.admin.ledger import Ledger
    from cpml_uti.operations.admin.mend import MendRecord
    from cpml_uti.operations.check.decode import DecodeRecord, decode
    from cpml_uti.operations.check.explain import ExplainRecord, explain, explain_all
    from cpml_uti.operations.check.validate import validate, validate_all
    from cpml_uti.operations.check.verify.verifier import VerifyRecord, verify, verify_all
    from cpml_uti.operations.exchange.agree.records import AgreeRecord
    from cpml_uti.operations.exchange.agree.run import agree
    from cpml_uti.operations.exchange.share import ShareRecord, share
    from cpml_uti.operations.exchange.todo import todo
    from cpml_uti.operations.issue.generate import generate, generate_event, scheme_fields
    from cpml_uti.operations.issue.generate_table import generate_table
    from cpml_uti.operations.issue.stamp import StampRecord, stamp
    from cpml_uti.operations.issue.stamp_all import stamp_all
    from cpml_uti.operations.reconcile.outcomes import ReconcileRecord
    from cpml_uti.operations.reconcile.run import reconcile
    from cpml_uti.parties.party_list import Parties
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
    "ledger.queries.views": "LedgerEvent LedgerTrade",
    "operations.admin.mend": "MendRecord",
    "ledger.transfer.report": "LedgerReport",
    "model.findings": "CpmlUtiError Finding LedgerError SetupError",
    "model.records": "GenerateRecord Record",
    "operations.exchange.agree.records": "AgreeRecord",
    "operations.exchange.agree.run": "agree",
    "operations.exchange.share": "ShareRecord share",
    "operations.exchange.todo": "todo",
    "ledger.queries.work": "WorkItem",
    "operations.check.decode": "DecodeRecord decode",
    "operations.check.explain": "ExplainRecord explain explain_all",
    "operations.issue.generate": "generate generate_event scheme_fields",
    "operations.issue.generate_table": "generate_table",
    "operations.admin.ledger": "Ledger",
    "operations.reconcile.outcomes": "ReconcileRecord",
    "operations.reconcile.run": "reconcile",
    "operations.issue.stamp": "StampRecord stamp",
    "operations.issue.stamp_all": "stamp_all",
    "operations.check.validate": "validate validate_all",
    "operations.check.verify.verifier": "VerifyRecord verify verify_all",
    "parties.party_list": "Parties",
    "delivery.batch": "Batch",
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
