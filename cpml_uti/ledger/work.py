"""What a person must do about one trade, and by when."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import date, datetime
from functools import cache
from typing import Any, Literal, get_args

from cpml_uti.ledger.actions import Action, actions_for
from cpml_uti.ledger.history import Trade
from cpml_uti.ledger.working_days import WorkingDays
from cpml_uti.model.records import GeneratedBy
from cpml_uti.parties.party_list import Parties

Kind = Literal["correct", "send", "chase", "resolve", "agree"]
KINDS: tuple[str, ...] = get_args(Kind)
_RANK = {"correct": 0, "send": 1, "chase": 1, "resolve": 2, "agree": 3}
_DAYS_TO_AGREE = 2


@dataclass(frozen=True, kw_only=True)
class WorkItem:
    """One thing to do about the trade with this `number`. The first of `actions` is the usual one.

    `former_uti` is the one whose report is to be corrected, unless that is a void trade's own.
    """

    kind: str
    uti: str | None
    former_uti: str | None
    trade_id: str | None
    document_id: str | None
    counterparty: str | None
    trade_date: str | None
    due: str | None
    overdue: bool
    counterparty_name: str | None
    number: int
    scheme: str
    standing: str
    their_uti: str | None
    generator: GeneratedBy | None
    actions: tuple[Action, ...]

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {
            "generator": self.generator and asdict(self.generator),
            "actions": [action.to_dict() for action in self.actions],
        }


def urgency(item: WorkItem) -> tuple[object, ...]:
    return _RANK[item.kind], item.due or "", item.trade_date or "", item.number


def trade_date_of(trade: Trade) -> str | None:
    """That of its latest terms."""
    if (latest := trade.summary.latest) and latest.trade_date:
        return latest.trade_date
    return next(filter(None, (facts.trade_date for facts in reversed(trade.inputs))), None)


class Work:
    """The work at one moment. Only trades dated `since` or later are to be agreed."""

    def __init__(self, at: datetime, since: str, calendar: str | None, parties: Parties) -> None:
        self._at, self._since, self._parties = at, since, parties
        days = WorkingDays(calendar)
        self._due = cache(days.due)
        self._is_old = cache(lambda day: days.after(day, _DAYS_TO_AGREE) <= at.date())

    def items(self, trade: Trade) -> Iterator[WorkItem]:
        if trade.first.usage != "Live":
            return
        dated = trade_date_of(trade)
        for kind in trade.summary.work or self._agree(trade, dated):
            for wrong in trade.summary.to_correct if kind == "correct" else (None,):
                yield self._item(trade, kind, dated, wrong)

    def _agree(self, trade: Trade, dated: str | None) -> list[str]:
        is_open = trade.standing in ("open", "shared") and not trade.is_cancelled
        is_recent = dated and dated >= self._since
        return ["agree"] if is_open and is_recent and self._is_old(_day_of(trade, dated)) else []

    def _item(self, trade: Trade, kind: str, dated: str | None, wrong: str | None) -> WorkItem:
        due = self._due(_day_of(trade, dated)) if kind in ("send", "chase") else None
        party = trade.counterparty(self._parties)
        return WorkItem(
            kind=kind,
            uti=trade.uti or None,
            former_uti=None if wrong == trade.uti else wrong,
            trade_id=trade.trade_id,
            document_id=trade.document_id,
            counterparty=party,
            trade_date=dated,
            due=due.isoformat().replace("+00:00", "Z") if due else None,
            overdue=self._at > due if due else kind == "correct",
            counterparty_name=party and self._parties.name(party),
            number=trade.number,
            scheme=trade.first.scheme,
            standing=trade.standing,
            their_uti=trade.summary.their_uti,
            generator=trade.generated_by,
            actions=actions_for(kind, trade, party, dated, wrong),
        )


def _day_of(trade: Trade, dated: str | None) -> date:
    """A trade with no date counts from the day on which the ledger first saw it."""
    for text in (dated or "", trade.events[0].time[:10]):
        with suppress(ValueError):
            return date.fromisoformat(text)
    return date.min
