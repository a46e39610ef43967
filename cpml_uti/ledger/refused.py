"""Inputs that were refused. Each is work until it, or a higher version of it, passes.

One input's events are about no trade, and share the negative number of the first. The table
`refused` has a row for each input that has not passed yet.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence

from cpml_uti.ledger.events import (
    LONGEST_ID,
    Attempt,
    Event,
    Happened,
    Input,
    OfLedger,
    Statement,
    is_storable,
    version_of,
)
from cpml_uti.ledger.id_numbers import as_in_a_spreadsheet
from cpml_uti.ledger.stores.base import PAGE, Keys, Store
from cpml_uti.ledger.stores.schema import FORMAT_VERSION
from cpml_uti.model.records import Record
from cpml_uti.model.trade import ECM, ERR, ROW

Outcome = tuple[Happened, Attempt, int | None]
"""What to record, and the number of the input's earlier events if it has any."""


def attempt_in(event: Event) -> Attempt | None:
    return event.source.attempt if isinstance(event.source, OfLedger) else None


def name_of(attempt: Attempt) -> str:
    """What a refused input is known by. Blank if nothing."""
    by_id = attempt.document_id or as_in_a_spreadsheet(attempt.trade_id or "")
    return by_id or file_name(attempt.source)


def identity_of(attempt: Attempt) -> object:
    """What the inputs of one item have in common."""
    return name_of(attempt), attempt.channel, attempt.sender, version_of(attempt)


def shown_name(attempt: Attempt) -> str:
    return attempt.document_id or attempt.trade_id or file_name(attempt.source)


def file_name(source: str | None) -> str:
    """Without its folder, since a drop folder moves what it refuses."""
    name = (source or "").replace("\\", "/").rpartition("/")[2][-LONGEST_ID:]
    return name if is_storable(name) else ascii(name)[1:-1]


def _is_version_of(refused: Attempt, other: Attempt) -> bool:
    if not (refused.document_id or refused.trade_id):
        has_id = other.document_id or other.trade_id
        is_apart = has_id and (other.findings or other.channel == ROW)  # a table passes as a whole
        return name_of(refused) == file_name(other.source) and not is_apart
    # A confirmation and its report may share a DocumentID, and two entities a trade ID.
    stated = [(refused.usage, other.usage)]
    stated += [] if refused.document_id else [(refused.sender, other.sender)]
    return (name_of(refused), refused.channel) == (name_of(other), other.channel) and all(
        one == another for one, another in stated if one and another
    )


def may_end_one(store: Store, records: Sequence[Record]) -> bool:
    """All that inputs which pass usually cost."""
    if store.format_version < FORMAT_VERSION or not store.select("SELECT 1 FROM {refused} LIMIT 1"):
        return False
    names = set(map(file_name, {one.source for one in records}))
    names.update(
        one.document_id or as_in_a_spreadsheet(getattr(one, "trade_id", None) or "")
        for one in records
    )
    return bool(_numbers_of(store, names))


def _numbers_of(store: Store, names: Iterable[str]) -> list[int]:
    query = "SELECT trade FROM {refused} WHERE name {among}"
    return [number for (number,) in store.select(query, [list(filter(is_storable, names))])]


def outcomes(store: Store, attempts: Sequence[Attempt]) -> Iterator[tuple[int, Outcome]]:
    """What these attempts change, each with its place among them. It only reads."""
    waiting: dict[str, list[Event]] = {}
    names = {*map(name_of, attempts), *(file_name(one.source) for one in attempts)}
    for event, attempt in latest(store, _numbers_of(store, names)):
        waiting.setdefault(name_of(attempt), []).append(event)

    def earlier(other: Attempt) -> Iterator[tuple[Event, Attempt]]:
        for name in {name_of(other), file_name(other.source)}:
            for event in waiting.get(name, ()):
                if (refused := attempt_in(event)) and _is_version_of(refused, other):
                    yield event, refused

    refusals = {place: one for place, one in enumerate(attempts) if one.findings and name_of(one)}
    known = store.related(Keys({one.document_id for one in refusals.values() if one.document_id}))
    highest = _highest_versions(event.source for event in known if isinstance(event.source, Input))
    dealt_with = set[object]()
    for place, attempt in refusals.items():
        version = version_of(attempt)
        identity = identity_of(attempt)
        is_overtaken = highest.get((attempt.document_id, attempt.channel), version) > version
        if is_overtaken or identity in dealt_with:
            continue
        same = (e for e, refused in earlier(attempt) if version_of(refused) == version)
        last = next(same, None)
        dealt_with.update((identity, last and last.trade))
        if last is None or _is_news(attempt, last):
            yield place, (Happened.REFUSED, attempt, last and last.trade)
    for place, attempt in enumerate(attempts if waiting else ()):
        for event, refused in _outdated(attempt, waiting) if attempt.findings else earlier(attempt):
            if event.trade not in dealt_with and _ends(store, attempt, refused, event.seq):
                dealt_with.add(event.trade)
                mended = refused._replace(findings=(), sha256=attempt.sha256)
                yield place, (Happened.MENDED, mended, event.trade)


def _ends(store: Store, passed: Attempt, refused: Attempt, seq: int) -> bool:
    """Two inputs may have one ID. Another file that only repeats the first shows nothing."""
    if version_of(passed) != version_of(refused):
        return version_of(passed) > version_of(refused)
    if refused.channel == ROW and refused.hash and not refused.trade_id:
        # Tomorrow's table may have the same name, and leave that row out.
        return any(store.related(Keys(hashes=[refused.hash])))
    is_same_file = refused.source and file_name(passed.source) == file_name(refused.source)
    if is_same_file or not (passed.hash and refused.hash) or passed.hash == refused.hash:
        return True
    had_the_id = False
    for event in store.related(Keys(hashes=[passed.hash, refused.hash])):
        if isinstance(said := event.source, Statement):
            if event.seq > seq and said.hash == refused.hash:
                return True  # it has passed under another ID
            has_id = (said.document_id, said.trade_id) == (passed.document_id, passed.trade_id)
            had_the_id |= event.seq < seq and has_id and said.hash == passed.hash
    return not had_the_id


def _outdated(refusal: Attempt, waiting: dict[str, list[Event]]) -> Iterator[tuple[Event, Attempt]]:
    """That of this very file, from before its IDs could be read. Its fault is gone."""
    for event in waiting.get(file_name(refusal.source), ()) if refusal.trade_id else ():
        refused = attempt_in(event)
        if refused and refused.sha256 == refusal.sha256 and not refused.trade_id:
            yield event, refused


def _highest_versions(inputs: Iterable[Input]) -> dict[object, tuple[int, str]]:
    live = (one for one in inputs if one.book.usage == "Live" and one.channel in (ECM, ERR))
    return {(one.document_id, one.channel): version_of(one) for one in sorted(live, key=version_of)}


def _is_news(attempt: Attempt, last: Event) -> bool:
    """Other bytes with the same fault matter only once a person has dismissed the first."""
    before = attempt_in(last) or attempt
    faults, now = ([(f.code, f.statement) for f in one.findings] for one in (before, attempt))
    is_dismissed = last.happened is Happened.DISMISSED
    return faults != now or (is_dismissed and before.sha256 != attempt.sha256)


def histories(store: Store, numbers: Collection[int]) -> dict[int, list[Event]]:
    found: dict[int, list[Event]] = {}
    for event in store.related(Keys(trades=numbers)):
        if attempt_in(event):
            found.setdefault(event.trade, []).append(event)
    return found


def latest(store: Store, numbers: Collection[int]) -> Iterator[tuple[Event, Attempt]]:
    for events in histories(store, numbers).values():
        if attempt := attempt_in(events[-1]):
            yield events[-1], attempt


def rows_of(store: Store, numbers: Collection[int]) -> list[tuple[object, ...]]:
    return [
        (number, name_of(attempt), str(events[-1].happened), day_of(events), attempt.sender)
        for number, events in histories(store, numbers).items()
        if (attempt := attempt_in(events[-1])) and attempt.findings
    ]


def day_of(events: Sequence[Event]) -> str:
    """Its trade date, or else the day when it was first refused."""
    attempt = attempt_in(events[-1])
    return (attempt and attempt.trade_date) or events[0].origin.time[:10]


def update(store: Store, numbers: Collection[int]) -> None:
    """After their events were added."""
    if numbers:
        store.change("DELETE FROM {refused} WHERE trade {among}", [list(numbers)])
        store.insert("refused", rows_of(store, numbers))


def pages_of_numbers(store: Store) -> Iterator[list[int]]:
    """Of all inputs that were ever refused, from the events alone."""
    query = "SELECT DISTINCT trade FROM {events} WHERE trade < 0 AND happened = 'refused'"
    numbers = [number for (number,) in store.select(query)]
    return (numbers[start : start + PAGE] for start in range(0, len(numbers), PAGE))
