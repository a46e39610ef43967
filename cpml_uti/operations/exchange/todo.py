"""`todo`: what a person must do, the most urgent first. It changes nothing."""

from collections.abc import Collection, Iterator
from datetime import UTC, date, datetime
from typing import Unpack

from cpml_uti.ledger.queries.arguments import chosen, codes_of, codes_of_senders, moment_of
from cpml_uti.ledger.queries.work import KINDS, WorkFilter, WorkItem, WorkList
from cpml_uti.ledger.queries.working_days import WorkingDays
from cpml_uti.operations.admin.ledger import Ledger, reading
from cpml_uti.operations.exchange.common import first_day, named_ledger
from cpml_uti.options import keywords
from cpml_uti.options.settings import Settings
from cpml_uti.reports.records import optional_report

WORK_COLUMNS = (
    *("kind", "uti", "former_uti", "trade_id", "document_id", "counterparty", "trade_date"),
    *("due", "overdue", "counterparty_name", "their_uti", "standing", "scheme", "number"),
    *("why", "regime", "sender", "cause", "source", "findings"),
)


def todo(
    *,
    kind: str | Collection[str] = (),
    since: date | str | None = None,
    at: datetime | str | None = None,
    **options: Unpack[keywords.Todo],
) -> list[WorkItem]:
    """The work list of a `ledger` as it is now, or `at` a time. One with no offset is UTC.

    `since` leaves out older trades of the kind `agree`.
    """
    settings = Settings.of("todo", keywords.Todo, options)
    with named_ledger(settings) as ledger:
        return list(with_report(work_list(ledger, settings, kind, since, at), settings))


def work_list(
    ledger: Ledger,
    settings: Settings,
    kind: str | Collection[str] = (),
    since: date | str | None = None,
    at: datetime | str | None = None,
) -> WorkList:
    now = datetime.now(UTC) if at is None else moment_of("at", at)
    wanted = WorkFilter(
        now,
        first_day(since),
        chosen("kind", kind, KINDS) or KINDS,
        codes_of(settings.party, settings.parties),
        codes_of_senders(settings.sender, settings.parties),
    )
    store = reading(ledger)
    store.refuse_if_gone_back()  # the work on what it has lost would seem to be done
    return WorkList(
        store, wanted, WorkingDays(settings.calendar), settings.parties, settings.remit_days
    )


def with_report(work: WorkList, settings: Settings) -> Iterator[WorkItem]:
    """The items. If a report is asked for, it appears once the last is taken."""
    with optional_report(settings.report, WORK_COLUMNS, settings.parties) as add:
        for item in work:
            add([item])
            yield item
