"""Changing a file of the set-up, so that the ledger's history says who changed what."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from cpml_uti.delivery import files
from cpml_uti.ledger.commit import Draft, Run
from cpml_uti.ledger.events import Configured, Happened, OfLedger
from cpml_uti.ledger.known import KnownTrades
from cpml_uti.ledger.queries.views import FieldChange
from cpml_uti.ledger.state import Change
from cpml_uti.model.findings import Refused, error, reason
from cpml_uti.model.records import Record
from cpml_uti.operations.admin.ledger import Ledger, writing
from cpml_uti.operations.admin.mend import check_reason
from cpml_uti.options.settings import Settings


@dataclass(slots=True, kw_only=True)
class SetUpRecord(Record):
    """`source` says what was changed. With no `changes`, nothing is written."""

    changes: list[FieldChange] = field(default_factory=list)
    run: str | None = None


def changes_between(old: Mapping[str, str], new: Mapping[str, str]) -> list[FieldChange]:
    values = ((name, old.get(name, ""), new.get(name, "")) for name in {**old, **new})
    return [FieldChange(name, before, now) for name, before, now in values if before != now]


def write_with_history(
    record: SetUpRecord, path: str, content: bytes, ledger: Ledger, settings: Settings, why: str
) -> None:
    """The file changes only once the history has it. Raises Refused."""
    if why:
        check_reason(why)
    if settings.dry_run or not record.changes:
        return
    run, changes = Run.of(settings), tuple((c.field, c.old, c.new) for c in record.changes)
    source = OfLedger(configured=Configured(record.source or "", changes))

    def append() -> None:
        draft = Draft(KnownTrades(), store.last_seq(), why or None)
        draft.record(Change(None, Happened.CONFIGURED, "", source), run)
        draft.append_to(store)

    try:
        with files.replacing(path) as file, writing(ledger, dry_run=False) as store:
            file.write(content)
            file.flush()
            store.exclusively(append)
    except OSError as problem:
        message = f"The service cannot write {path}: {reason(problem)}."
        way_out = "Close it in other programs, or ask the administrator to let the service write."
        raise Refused(error("unwritable", f"{message} {way_out}")) from None
    record.run = run.id
