"""What `share`, `agree` and `todo` have in common: the ledger and the first day."""

from contextlib import AbstractContextManager
from datetime import date

from cpml_uti.ledger.queries.arguments import day_of
from cpml_uti.model.findings import Advice, SetupError
from cpml_uti.operations.admin.ledger import Ledger, opened
from cpml_uti.options.settings import Settings


def named_ledger(settings: Settings) -> AbstractContextManager[Ledger]:
    if settings.ledger is None:
        raise SetupError("", Advice("{}: the ledger in which the trades were stamped.", "ledger"))
    return opened(settings.ledger)


def first_day(since: date | str | None) -> str:
    """Blank comes before every day."""
    return "" if since is None else day_of("since", since)
