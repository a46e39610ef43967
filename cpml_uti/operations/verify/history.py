"""Comparing a UTI with the one that the ledger has for the trade."""

from collections.abc import Iterator

from cpml_uti.ledger.history import Trade
from cpml_uti.model.records import Cause
from cpml_uti.schemes.base import Pasted
from cpml_uti.schemes.registry import scheme_named


def causes_in_history(theirs: Pasted, trade: Trade, present_hash: str | None) -> Iterator[Cause]:
    """Why a UTI is not the trade's, though it was or its hash is one that the trade has had."""
    if theirs.tidy != trade.uti and any(map(trade.ever_had, (theirs.written, theirs.tidy))):
        yield Cause("uti-superseded", f"The trade had this UTI once, and now has {trade.uti}.")
    parts, own = theirs.parts, scheme_named(trade.first.scheme).pasted(trade.uti).parts
    if parts is None:
        return
    if own and own.hash == parts.hash:
        if parts.running_number not in ("", own.running_number):
            yield Cause(
                "running-number",
                f"The hash is equal, but they have the running number {parts.running_number} "
                f"instead of {own.running_number}. The two sides have counted this trade's clones "
                "in another order, or one side has more of them.",
            )
        if parts.prefix != own.prefix:
            yield Cause(
                "other-prefix",
                f"The hash is equal, but they have the prefix {parts.prefix} instead of "
                f"{own.prefix}.",
            )
    elif parts.hash == present_hash:
        yield Cause(
            "hashed-anew",
            "They hashed this document's terms, but the trade already had a UTI from elsewhere or "
            "from earlier terms, and keeps it.",
        )
    elif earlier := [facts for facts in trade.inputs if facts.hash == parts.hash]:
        yield Cause(
            "other-version",
            f"They hashed another version of the trade, with the key data {earlier[0].key_data}.",
        )
