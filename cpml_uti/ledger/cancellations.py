"""Which of a trade's cancellations are in force. The order in which they came does not count."""

from collections.abc import Sequence
from typing import NamedTuple

from cpml_uti.ledger.events import Event, Happened, Notice, Statement, Version, version_of
from cpml_uti.model.trade import ECM

_Document = tuple[str | None, Version]


class Cancellations(NamedTuple):
    latest: int = 0
    """The number of the last event that cancels the whole trade, if there is one."""
    of_amendments: frozenset[_Document] = frozenset()
    """The versions that are withdrawn while the trade stays."""


def cancellations_in(events: Sequence[Event]) -> Cancellations:
    versions: dict[str | None, set[Version]] = {}
    confirmations: dict[str | None, None] = {}
    matched: set[_Document] = set()
    cancelled: dict[_Document, int] = {}
    # One that names no version is about all that came before the end of its run.
    of_any_version: dict[tuple[str | None, str | None], int] = {}
    for event in events:
        source, name = event.source, event.source.document_id
        if isinstance(source, Statement):
            versions.setdefault(name, set()).add(version_of(source))
            if seq := of_any_version.get((name, event.origin.run)):
                cancelled[name, version_of(source)] = seq
            if source.channel == ECM:
                confirmations[name] = None
        elif isinstance(source, Notice) and source.is_matched:
            matched.add((name, version_of(source)))
        elif isinstance(source, Notice) and event.happened is Happened.CANCELLED:
            named = {version_of(source)} if source.version else versions.get(name, ())
            cancelled |= {(name, version): event.seq for version in named}
            if not source.version:
                of_any_version[name, event.origin.run] = event.seq
    of_amendments = frozenset(
        (name, version)
        for name, version in cancelled.keys() - matched
        if any(name == other and earlier < version for other, earlier in matched)
    )
    replaced = list(confirmations)[:-1]
    in_force = [
        seq
        for (name, version), seq in cancelled.items()
        if (name, version) not in of_amendments
        and name not in replaced
        and all(one <= version or (name, one) in cancelled for one in versions.get(name, ()))
    ]
    return Cancellations(max(in_force, default=0), of_amendments)
