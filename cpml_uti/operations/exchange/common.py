"""What `share`, `agree` and `todo` have in common: the ledger and the recent trades."""

from contextlib import AbstractContextManager
from datetime import date, timedelta

from cpml_uti.ledger.queries.arguments import day_of
from cpml_uti.model.findings import Advice, SetupError
from cpml_uti.operations.admin.ledger import Ledger, opened
from cpml_uti.options.settings import Settings

RECENT_DAYS = 30


def named_ledger(settings: Settings) -> AbstractContextManager[Ledger]:
    if settings.ledger is None:
        raise SetupError("", Advice("{}: the ledger in which the trades were stamped.", "ledger"))
    return opened(settings.ledger)


def first_day(since: date | str | None, today: date) -> str:
    usual = max(today, date.min + timedelta(RECENT_DAYS)) - timedelta(RECENT_DAYS)
    return day_of("since", usual if since is None else since)
