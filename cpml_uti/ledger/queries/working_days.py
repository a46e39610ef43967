"""Working days, and the deadline for giving the other side a UTI."""

from collections.abc import Container
from datetime import UTC, date, datetime, time, timedelta

from cpml_uti.model.findings import SetupError, either, quoted

DEADLINE = time(10, tzinfo=UTC)
_SATURDAY = 5
# Most of their subdivisions share holidays that the national list lacks, such as Easter Monday.
_WITH_REGIONAL_BANK_HOLIDAYS = ("AU", "BA", "CA", "CH", "ES", "GB", "MY", "SH")


class WorkingDays:
    """Monday to Friday, less the holidays of a country, a subdivision or TARGET. Raises SetupError.

    >>> WorkingDays("DE").due(date(2026, 12, 24)).isoformat()
    '2026-12-28T10:00:00+00:00'
    """

    def __init__(self, calendar: str | None = None) -> None:
        self._holidays = () if calendar is None else _holidays_of(calendar)

    def after(self, day: date, count: int = 1) -> date:
        while count and day < date.max:
            day += timedelta(1)
            count -= day.weekday() < _SATURDAY and day not in self._holidays
        return day

    def due(self, trade_date: date) -> datetime:
        return datetime.combine(self.after(trade_date), DEADLINE)


def _holidays_of(calendar: str) -> Container[date]:
    import holidays

    code = calendar.strip().upper()
    if code == "TARGET":
        return holidays.financial_holidays("ECB")
    country, dash, part = code.partition("-")
    # The package also takes the name of any attribute of its own, and of a stock exchange.
    if country not in holidays.registry.EntityLoader.get_country_codes():
        message = "takes a code such as DE or GB-ENG, or TARGET"
        raise SetupError(f"{message}, not {quoted(calendar)}.", setting="calendar")
    national = holidays.country_holidays(country)
    parts = {one.upper(): one for one in national.subdivisions}
    if part in parts:
        return holidays.country_holidays(country, subdiv=parts[part])
    if not dash and national.country not in _WITH_REGIONAL_BANK_HOLIDAYS:
        return national
    fault = "is no known subdivision" if dash else "has its bank holidays in its subdivisions"
    codes = [f"{country}-{one}" for one in parts.values()]
    if national.country not in _WITH_REGIONAL_BANK_HOLIDAYS:
        codes.insert(0, country)
    raise SetupError(f"{quoted(calendar)} {fault}. Give {either(codes)}.", setting="calendar")
