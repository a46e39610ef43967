"""Working days, and the deadline for giving the other side a UTI."""

from collections.abc import Container
from datetime import UTC, date, datetime, time, timedelta

from cpml_uti.model.findings import SetupError, quoted

DEADLINE = time(10, tzinfo=UTC)
_SATURDAY = 5


class WorkingDays:
    """Monday to Friday, less a country's national holidays. Raises SetupError for no country.

    >>> WorkingDays("DE").due(date(2026, 12, 24)).isoformat()
    '2026-12-28T10:00:00+00:00'
    """

    def __init__(self, country: str | None = None) -> None:
        self._holidays = () if country is None else _holidays_of(country)

    def after(self, day: date, count: int = 1) -> date:
        while count and day < date.max:
            day += timedelta(1)
            count -= day.weekday() < _SATURDAY and day not in self._holidays
        return day

    def due(self, trade_date: date) -> datetime:
        return datetime.combine(self.after(trade_date), DEADLINE)


def _holidays_of(country: str) -> Container[date]:
    import holidays

    code = country.strip().upper()
    # The package also takes the name of any attribute of its own, and of a stock exchange.
    if code not in holidays.registry.EntityLoader.get_country_codes():
        raise SetupError(
            f"takes a country's code, such as DE, not {quoted(country)}.", setting="calendar"
        )
    return holidays.country_holidays(code)
