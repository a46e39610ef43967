"""Identifiers without XML, from one trade's fields. `generate_table` does the same for rows."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, Unpack

from cpml_uti.inputs.table import values
from cpml_uti.inputs.table.output import listed
from cpml_uti.inputs.table.senders import Senders
from cpml_uti.inputs.table.trades import fields_of
from cpml_uti.ledger.claims import WAITS, Claim, Decision, Patience, claim_of
from cpml_uti.model.findings import (
    Advice,
    Finding,
    Refused,
    SetupError,
    advised,
    doubt,
    error,
    graded,
    quoted,
)
from cpml_uti.model.records import GenerateRecord
from cpml_uti.model.trade import TradeInput
from cpml_uti.operations.issue.attempts import Tried
from cpml_uti.operations.issue.issuer import Issuer, record_of
from cpml_uti.operations.issue.recording import judge_alone
from cpml_uti.options import keywords
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.base import Scheme
from cpml_uti.schemes.fields import Field
from cpml_uti.schemes.registry import all_schemes, scheme_named
from cpml_uti.sheets.cells import shown

NO_LEDGER = advised(
    doubt(
        "no-ledger",
        "No ledger is named, so earlier clones and amended trades are not known, and running "
        "numbers count only within this run.",
    ),
    Advice("To remember them, {}.", "ledger"),
)


def scheme_fields() -> dict[str, tuple[Field, ...]]:
    """Each scheme's name, with its fields in order.

    >>> [field.name for field in scheme_fields()["ccg-trn"] if field.required]
    ['trade_date', 'isin', 'trade_number']
    """
    return {scheme.name: scheme.fields for scheme in all_schemes()}


def generate(
    scheme: str, fields: Mapping[str, object], **options: Unpack[keywords.Generate]
) -> GenerateRecord:
    """One trade's identifier. A bad value gives a `failed` record; a bad call raises SetupError.

    Values are text, numbers or dates. A float counts to 15 digits, and is refused if it needs more.
    With a `ledger`, give `sender` and the field `trade_id`. CC&G's schemes use no ledger.

    >>> trade = {"trade_date": "2014-01-06", "isin": "IT0123456789", "trade_number": 7}
    >>> generate("ccg-trn", trade).uti
    '20140106IT01234567897'
    """
    if scheme_named(scheme).is_event:
        raise SetupError("An event gives several reports: call generate_event.")
    return from_fields(settings_for(scheme, keywords.Generate, options), fields)[0]


def generate_event(
    fields: Mapping[str, object], **options: Unpack[keywords.GenerateEvent]
) -> list[GenerateRecord]:
    """The reports of one CC&G life-cycle event, each with its `action`.

    An event that fails gives one `failed` record, and one that reports nothing gives one `skipped`.
    """
    scheme = next(scheme.name for scheme in all_schemes() if scheme.is_event)
    return from_fields(settings_for(scheme, keywords.GenerateEvent, options), fields)


def settings_for(scheme: str, allowed: type, options: Mapping[str, Any]) -> Settings:
    return Settings.of(f"generate {scheme_named(scheme).name}", allowed, options, scheme=scheme)


def check_call(settings: Settings, names: Iterable[str]) -> None:
    """Raises SetupError unless the settings and the names of the given fields fit the scheme."""
    scheme = scheme_named(settings.scheme)
    uses_ledger = values.uses_ledger(scheme, settings)
    if not scheme.has_lei_prefix and (settings.prefix_choice != "seller" or settings.fallback):
        takers = " and ".join(one.name for one in all_schemes() if one.has_lei_prefix)
        setting = "fallback" if settings.fallback else "prefix"
        raise SetupError(f"is for {takers}, not for {scheme.name}.", setting=setting)
    if uses_ledger and not settings.senders:
        raise SetupError(
            "A ledger is named, and it counts the numbers in one party's book.",
            Advice("To say whose, {}: your LEI or a code in the party list.", "sender"),
        )
    needing = [name for name in ("settle", "record_only", "same_as") if getattr(settings, name)]
    if needing and not uses_ledger:
        raise SetupError(
            "needs a ledger, and efet or an ACER scheme.",
            Advice("To name a ledger, {}.", "ledger"),
            setting=needing[0],
        )
    for given, fields in ((names, scheme.fields), (settings.columns or (), fields_of(scheme))):
        known = [field.name for field in fields]
        for name in (name for name in given if name not in known):
            raise SetupError(
                f"{scheme.name} has no field {quoted(str(name))}: it has {', '.join(known)}."
            )


def lacks_ledger(settings: Settings) -> bool:
    return settings.ledger is None and scheme_named(settings.scheme).is_hashed


def from_fields(settings: Settings, fields: Mapping[str, object]) -> list[GenerateRecord]:
    fields = {**settings.fields, **fields}
    check_call(settings, fields)
    scheme = scheme_named(settings.scheme)
    cells = values.as_cells(scheme.fields, fields)
    read, findings = values.read_given(cells, scheme, settings)
    trade = values.trade_of(cells, read, findings, scheme)
    if senders := Senders(values.senders_for(scheme, settings), settings.parties):
        senders.assign(trade)
    if values.uses_ledger(scheme, settings):
        values.require_trade_id(trade)
    if unreadable := _unreadable_beside_uti(trade, scheme):
        # Values that were typed for one trade are meant. Those left out are no fault.
        trade.findings, trade.obstacles = unreadable + trade.findings, []
    if trade.trade_id and not (trade.uti or trade.is_refused) and lacks_ledger(settings):
        trade.findings.append(NO_LEDGER)
    with Issuer(settings) as issuer:
        (records,) = issue_rows(
            [trade], settings, issuer, lambda found, _: values.with_sender_advice(found)
        )
    judge_alone(records[0])
    if settings.explain:
        for record in records:
            record.given = {name: shown(cell) for name, cell in cells.items()}
    return records


def issue_rows(
    trades: Sequence[TradeInput],
    settings: Settings,
    issuer: Issuer,
    placed: Callable[[Finding, TradeInput], Finding],
    source: str | None = None,
) -> list[list[GenerateRecord]]:
    """Each row's records: one, or one for each report of an event."""
    scheme = issuer.scheme
    for trade in trades:
        # An archive's row keeps its UTI, whatever has become of its other cells.
        if unreadable := _unreadable_beside_uti(trade, scheme):
            trade.findings[:0] = [found.with_severity("warning") for found in unreadable]
        if settings.strict:
            trade.findings = graded(trade.findings, strict=True)
    rows = [_reports(scheme, trade) if scheme.is_event else [trade] for trade in trades]
    claims = [[claim_of(trade, settings) for trade in row] for row in rows]
    decisions = iter(_decided(claims, issuer))
    results: list[list[GenerateRecord]] = []
    for row, its_claims in zip(rows, claims, strict=True):
        results.append([])
        for trade, claim in zip(row, its_claims, strict=True):
            record = record_of(GenerateRecord, source, claim, next(decisions), issuer.run_id)
            record.action = trade.action
            if record.findings:
                record.findings = [placed(found, trade) for found in record.findings]
            results[-1].append(record)
    records = list(chain.from_iterable(results))
    issuer.note(records, map(Tried, records, (one.source for row in claims for one in row)))
    return results


def _decided(rows: list[list[Claim]], issuer: Issuer) -> list[Decision]:
    """A row that may be a known trade waits for the others, one of which may claim that trade."""
    if len(rows) == 1 or not issuer.scheme.is_hashed:
        return issuer.issue(rows)
    decisions, asked = issuer.issue(rows, Patience.FOR_THOSE_WAITING), len(rows)
    while waiting := [place for place, one in enumerate(decisions) if one is WAITS]:
        issuer.memory.ask_again()
        patience = Patience.FOR_THOSE_WAITING if len(waiting) < asked else Patience.NONE
        answers, asked = issuer.issue([rows[place] for place in waiting], patience), len(waiting)
        for place, answer in zip(waiting, answers, strict=True):
            decisions[place] = answer
    return decisions


def _unreadable_beside_uti(trade: TradeInput, scheme: Scheme) -> list[Finding]:
    """A trade that has a UTI needs no hash, so nothing else would mention these values."""
    if not trade.uti or scheme.is_event:
        return []
    return [found for found in trade.obstacles if found.code == "bad-value"]


def _reports(scheme: Scheme, event: TradeInput) -> list[TradeInput]:
    """An event that cannot be read stays as it is, with its faults."""
    try:
        if event.obstacles or event.is_refused:
            raise Refused(*event.obstacles)
        reports = [
            replace(event, action=action, key=key, key_data=scheme.join(key))
            for action, key in scheme.reports(event.fields)
        ]
        if event.uti not in (None, listed((one.action, one.key_data) for one in reports)):
            message = "uti: it is not what this event gives, and is never overwritten: clear it."
            raise Refused(error("bad-value", message, path="uti"))
    except Refused as refusal:
        event.findings += refusal.findings
        return [event]
    for report in reports:
        report.uti = event.uti and report.key_data
    return reports or [replace(event, is_skipped=True)]
