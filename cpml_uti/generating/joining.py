"""CC&G's identifiers, which need no hash, number or ledger."""

from cpml_uti.findings import Refused, error, has_error, warning
from cpml_uti.generating.record import GenerateRecord
from cpml_uti.generating.scheme import Key, Scheme
from cpml_uti.generating.terms import Row
from cpml_uti.identifiers import ccg_events


def listed(records: list[GenerateRecord]) -> str:
    """What a row's `uti` cell holds: the identifier, or an event's actions and identifiers."""
    return "; ".join(
        f"{record.action} {record.uti}" if record.action else record.uti
        for record in records
        if record.uti
    )


def join(scheme: Scheme, row: Row, is_barred: bool) -> list[GenerateRecord]:
    """One record, or one for each report of an event. Unless barred, a kept UTI needs no terms."""
    kept = row.terms["uti"]
    outcome = GenerateRecord(
        source=None, status="failed", scheme=scheme.name, findings=row.findings
    )
    if has_error(row.findings):
        if kept and scheme.key and not is_barred:
            outcome.status, outcome.uti, outcome.findings = "kept", kept, []
        return [outcome]
    if scheme.key is None:
        return _event(scheme, row, outcome)
    record = _computed(scheme, scheme.key(row.terms), row)
    if kept and kept != record.uti:
        message = f"The fields give {record.uti}. The identifier is kept: check which is right."
        record.findings.append(warning("terms-changed", message, path="uti"))
    if kept:
        record.status, record.uti = "kept", kept
    return [record]


def _computed(scheme: Scheme, key: Key, row: Row, action: str | None = None) -> GenerateRecord:
    uti = scheme.prefix + "".join(key.values())
    return GenerateRecord(
        source=None,
        status="computed",
        scheme=scheme.name,
        uti=uti,
        key=key,
        key_data=uti,
        action=action,
        findings=list(row.findings),
    )


def _event(scheme: Scheme, row: Row, outcome: GenerateRecord) -> list[GenerateRecord]:
    try:
        reports = ccg_events.reports(row.terms)
    except Refused as refused:
        outcome.findings.extend(refused.findings)
        return [outcome]
    records = [_computed(scheme, report.key, row, report.action) for report in reports]
    if row.terms["uti"] not in ("", listed(records)):
        message = "uti: it is not what this event gives, and is never overwritten: clear it."
        outcome.findings.append(error("bad-value", message, path="uti"))
        return [outcome]
    for record in records if row.terms["uti"] else ():
        record.status = "kept"
    outcome.status = "skipped"
    return records or [outcome]
