"""Giving our trades the UTIs that the ledger has for them now. It only reads."""

from dataclasses import replace

from cpml_uti.ledger.claims import claim_of
from cpml_uti.model.findings import Advice, Finding, Refused, advised, quoted, warning
from cpml_uti.model.records import Status
from cpml_uti.model.trade import ROW, TradeInput
from cpml_uti.operations.admin.ledger import Ledger, find
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.regimes import REMIT_SCHEME, serves_remit

_UNKNOWN = advised(
    warning(
        "unknown-trade", "The ledger has no such trade, or a void one, so its own UTI was compared."
    ),
    Advice("If it is known by a trade ID in its DocumentID, {}.", "trade_id_from"),
)


def take_utis(
    trades: list[TradeInput], ledger: Ledger, settings: Settings, party: str | None
) -> None:
    """`party` is the one whose book holds the rows of a table."""
    for trade in trades:
        if trade.is_refused:
            continue
        try:
            current = _current(trade, ledger, settings, party)
        except Refused as refusal:
            trade.findings += refusal.findings
            continue
        if current is None:
            trade.findings.append(_UNKNOWN)
        elif current != (trade.uti or ""):
            if trade.uti:
                now = quoted(current) if current else "none"
                message = f"Our file has the UTI {quoted(trade.uti)}, and the ledger now has {now}."
                trade.findings.append(Finding("note", "ledger-uti", message))
            trade.uti = current or None


def _current(
    trade: TradeInput, ledger: Ledger, settings: Settings, party: str | None
) -> str | None:
    """The ledger's UTI for the trade. Blank if it has none yet, and None if it is not known."""
    asked = trade
    if trade.channel == ROW:
        ids = {"trade_id": trade.document_id, "document_id": None}
        asked = replace(trade, sender=party, owner=party, usage="Live", **ids)  # type: ignore[arg-type]
    known = find(ledger, claim_of(asked, settings), settings.parties)
    if not known and serves_remit(settings.parties.scheme(trade.buyer, trade.seller) or ""):
        refiled = replace(asked, scheme=REMIT_SCHEME, fields={}, key=None, hash=None)
        known = find(ledger, claim_of(refiled, settings), settings.parties)
    if known:
        return known.uti or ""
    if not trade.uti:
        return None
    # A UTI that was settled away may be another trade's now, so the parties must fit too.
    parties = {settings.parties.main_code(code) for code in (trade.buyer, trade.seller) if code}
    utis = {
        one.uti or ""
        for one in ledger.show(trade.uti)
        if trade.uti in (one.uti, *one.former_utis)
        and one.standing != Status.VOID
        and trade.usage in (None, one.usage)
        and parties <= {settings.parties.main_code(code or "") for code in (one.buyer, one.seller)}
    }
    return trade.uti if trade.uti in utis else utis.pop() if len(utis) == 1 else None
