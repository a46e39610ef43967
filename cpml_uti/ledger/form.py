"""What format 1 allows in an event, for those that come from a file and not from the rules."""

import re

from cpml_uti.ledger.claims import ANSWER, CANCELLATION, TRADE_CHANNELS
from cpml_uti.ledger.deciding import LONGEST_ID
from cpml_uti.ledger.history import Event

SCHEMES = ("efet", "acer", "acer-contract")
USAGES = ("Live", "Test")
CHANNELS = TRADE_CHANNELS | {ANSWER, CANCELLATION}
SETTING_A_UTI = ("issued", "recorded", "replaced", "settled")
HAPPENINGS = (*SETTING_A_UTI, "seen", "amended", "answered", "cancelled")

_LAST_SEQ = 2**53
_NO_CHARACTER = re.compile("[\0\ud800-\udfff]")


def is_storable(text: str) -> bool:
    return not _NO_CHARACTER.search(text)


def fault_in(event: Event) -> str | None:
    """What is wrong with it, to follow the word "event"."""
    seq, trade, *texts = event.to_row()
    if {type(seq), type(trade)} != {int} or not 0 < trade <= seq <= _LAST_SEQ:
        return "has a wrong number, or that of a later trade"
    if not set(map(type, texts)) <= {str, type(None)} or not is_storable(
        "".join(filter(None, texts))
    ):
        return "holds a value that is not text"
    facts = event.facts
    if not (event.uti and event.time and (facts.document_id or facts.trade_id)):
        return "lacks its UTI, its time or an ID"
    keys = (event.uti, facts.document_id, facts.trade_id, facts.hash)
    if max(map(len, filter(None, keys))) > LONGEST_ID:
        return f"has an ID of over {LONGEST_ID} characters"
    if not (
        event.happened in HAPPENINGS
        and facts.scheme in SCHEMES
        and facts.usage in USAGES
        and facts.channel in CHANNELS
    ):
        return "is of an unknown kind, scheme, usage or channel"
    return None
