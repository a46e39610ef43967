"""The product against the truth. Each check gives its breaches, as (kind, what)."""

from collections import defaultdict

_SLIPS_OF_OUR_UTI = ("our price", "our counterparty", "crossed clones")


def of_work_list(truth, items):
    """A side has an item exactly if it is not well. Those that are well come to rest."""
    listed, breaches = defaultdict(list), []
    for item in items:
        if side := truth.side_of(item):
            listed[side].append(item)
            truth.stir(side.trade)
        else:
            breaches.append(("false alarm", item))
    for trade in list(truth.stirred):
        ailments = {side: truth.ailment(side) for side in trade.sides}
        for side, ailment in ailments.items():
            if ailment and not listed[side]:
                breaches.append(("hidden work", f"{side}: {ailment}"))
            elif listed[side] and not ailment:
                breaches.append(
                    ("false alarm", f"{side}: {[(i.kind, i.why) for i in listed[side]]}")
                )
        if not any(ailments.values()):
            del truth.stirred[trade]
    return breaches


def of_progress(truth, records):
    """Of the live trades that have their right UTI. The work list answers for the others."""
    return [
        ("progress", f"{side} is {truth.progress(side)}, and not {record.progress}")
        for record in records
        if (side := truth.side_of(record)) and side.trade.fate == "live"
        if record.uti == side.trade.uti and record.progress != truth.progress(side)
    ]


def of_utis(truth, records):
    """At the end, of the ledger's trades, and of every UTI that ever left the firm."""
    in_ledger, holders, breaches = defaultdict(list), defaultdict(set), []
    for record in records:
        if side := truth.side_of(record):
            in_ledger[side].append(record.uti)
            holders[record.uti].add(side.trade)
        else:
            breaches.append(("doubled", f"{record.uti} is of no trade that was struck"))
    for trade in truth.trades:
        for side in trade.sides:
            utis = in_ledger[side]
            if len(utis) > 1:
                breaches.append(("doubled", f"{side}: {utis}"))
            is_never_needed = trade.fate == "cancelled" and not side.reports and not any(utis)
            if set(utis) != {trade.uti} and not is_never_needed:
                breaches.append(("wrong", f"{side}: {utis}"))
            if side.utis_sent - {trade.uti} and trade.slip not in _SLIPS_OF_OUR_UTI:
                breaches.append(("wrong", f"{side} went out with {side.utis_sent}"))
    shared = (uti for uti, trades in holders.items() if uti and len(trades) > 1)
    return breaches + [("shared", uti) for uti in shared]
