"""The work list's items of the kind `mend`, which are about inputs and not about trades."""

import json
from collections.abc import Collection, Iterator
from typing import NamedTuple

from cpml_uti.ledger import refused
from cpml_uti.ledger.events import Attempt, Event
from cpml_uti.ledger.queries.actions import Action, Arguments
from cpml_uti.ledger.stores.base import PAGE, Store
from cpml_uti.model.trade import ROW


class RefusedInput(NamedTuple):
    attempt: Attempt
    day: str
    last: Event


def numbers_of(store: Store, senders: Collection[str], with_dismissed: bool = False) -> list[int]:
    """The oldest first. An input whose sender is not known may be anyone's."""
    rows = store.select("SELECT trade, happened, sender FROM {refused} ORDER BY day, trade DESC")
    return [
        number
        for number, happened, sender in rows
        if (with_dismissed or happened == "refused")
        and not (senders and sender and sender not in senders)
    ]


def refused_inputs(store: Store, numbers: list[int]) -> Iterator[RefusedInput]:
    for start in range(0, len(numbers), PAGE):
        histories = refused.histories(store, page := numbers[start : start + PAGE])
        for events in map(histories.__getitem__, page):
            if (attempt := refused.attempt_in(events[-1])) and attempt.findings:
                yield RefusedInput(attempt, refused.day_of(events), events[-1])


def mending(attempt: Attempt) -> tuple[Action, ...]:
    options: Arguments = json.loads(attempt.options or "{}")
    moved = f"The file was moved to {options['failed']}. " if "failed" in options else ""
    again = Action(f"{moved}Put that right, and stamp it again", "stamp", {"file": None, **options})
    if attempt.channel == ROW:
        arguments: Arguments = {"table": None, **options}
        again = Action("Put that right, and give it again", f"generate {attempt.scheme}", arguments)
    name = refused.shown_name(attempt)
    closing: Arguments = {"ids": [name], "kind": "mend", "reason": None}
    return again, Action("Or record that it needs no UTI", "ledger dismiss", closing)
