"""Dates as they are written in a column, in any order of day, month and year."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import date
from typing import Self

from cpml_uti.model.caches import remembered
from cpml_uti.model.clock import DAY, END_OF_DAY, HOUR, date_of, to_local
from cpml_uti.model.decimals import Unknown
from cpml_uti.model.findings import Advice, BadValue, quoted
from cpml_uti.sheets.cells import text_of
from cpml_uti.sheets.conventions import Column

DATE_ORDERS = ("dmy", "mdy", "ymd")

# English, German, French, Italian, Spanish and Dutch. Three letters or more name a month.
_MONTHS = (
    "january januar jänner janvier gennaio enero januari",
    "february februar février febbraio febrero februari",
    "march märz mrz mars marzo maart mrt",
    "april avril aprile abril",
    "may mai maggio mayo mei",
    "june juni juin giugno junio",
    "july juli juillet luglio julio",
    "august août agosto augustus",
    "september septembre settembre septiembre",
    "october oktober octobre ottobre octubre",
    "november novembre noviembre",
    "december dezember décembre dicembre diciembre",
)
_OFFSET = "z|[+-][01][0-9]:[0-5][0-9]"
_TIME = re.compile(
    r"(?:(?:t|,? )(?:(?P<end>24:00(?::00(?:[.,]0+)?)?)"
    r"|(?:[01]?[0-9]|2[0-3]):[0-5][0-9](?::[0-5][0-9](?:[.,][0-9]+)?)?(?: ?[ap]m)?)"
    rf"(?: ?(?:{_OFFSET}|[+-][01][0-9](?:[0-5][0-9])?|utc|gmt|bst|ces?t))?"
    rf"|(?<=[0-9])(?:{_OFFSET}))$"
)
# Only the last two hours of a UTC day are ever another day there.
_LATE_IN_UTC = re.compile(
    r"(?<![0-9:])(?:2([23])|1([01])(?=[0-9:.,]+\s*pm)):[0-9:.,]+\s*(?:pm\s*)?"
    r"(?:z|utc|gmt|[+-]00(?::?00)?)$",
    re.IGNORECASE,
)
_WEEKDAY = re.compile(
    r"^(?:(?:mon|tues|wednes|thurs|fri|satur|sun)day|mon|tue|wed|thu|fri|sat|sun),? "
)
_DAY = r"(?P<d>[0-9]{1,2})(?:st|nd|rd|th)?"
_NAME = r"(?P<m>[^\W\d_]{3,10})"
_GAP = r"(?:[.,]? ?|[-/])"
_PLAIN_FORMS = [
    re.compile(form)
    for form in (
        r"(?P<y>[0-9]{4})(?P<gap>[-/.])(?P<m>[0-9]{1,2})(?P=gap)(?P<d>[0-9]{1,2})",
        r"(?P<y>(?:19|20)[0-9]{2})(?P<m>[0-9]{2})(?P<d>[0-9]{2})",
        rf"{_DAY}{_GAP}{_NAME}{_GAP}(?P<y>[0-9]{{4}}|[0-9]{{2}})",
        rf"{_NAME}{_GAP}{_DAY}(?:, ?|[ /-])(?P<y>[0-9]{{4}})",
        rf"(?P<y>[0-9]{{4}})[ /-]{_NAME}[ /-]{_DAY}",
    )
]
_YEAR_LAST = re.compile(r"([0-9]{1,2})([-/]|\. ?)([0-9]{1,2})\2([0-9]{4}|[0-9]{2})")
_LAST_SHORT_YEAR = 68


class DateColumn(Column):
    """Reads each cell as YYYY-MM-DD. A time is dropped, except that 24:00 stays as END_OF_DAY."""

    CONVENTIONS = DATE_ORDERS
    SETTING = "date_order"

    # A spreadsheet with the other order turns 03/04 into a wrong date, and leaves 13/04 text.
    _has_day_past_12 = _may_be_swapped = False

    def observe(self, cells: Collection[object]) -> None:
        super().observe(cells)
        self._has_day_past_12 |= any(isinstance(cell, date) and cell.day > 12 for cell in cells)
        self._may_be_swapped = self._has_ordered_text() and not self._has_day_past_12

    def learn_from(self, columns: Sequence[Self]) -> None:
        super().learn_from(columns)
        if self._has_ordered_text() and not any(one._has_day_past_12 for one in columns):
            self._may_be_swapped = True

    def _has_ordered_text(self) -> bool:
        return len(self._possible) < len(DATE_ORDERS) and not self._given

    def read(self, cell: object) -> str:
        if self._may_be_swapped and isinstance(cell, date) and cell.day != cell.month:
            raise BadValue(
                f"the date cell {cell:%Y-%m-%d} stands among dates left as text, so a spreadsheet"
                " may have swapped its day and month: import the column again as text",
                Advice("If the cell is right, {} for the texts.", "date_order"),
            )
        return super().read(cell)

    def _readings(self, text: str) -> dict[str, str]:
        return _readings(text, self._given == "ymd")

    def _usual(self, text: str, readings: dict[str, str]) -> str | None:
        is_dotted = re.match(r"[0-9]{1,2}\.", text)
        return readings.get("dmy") if is_dotted and "dmy" in self._possible else None

    def _complaint(self, text: str, values: list[str]) -> ValueError:
        if values:
            return self._unclear(text, values)
        said = "is not a day of the calendar: write it as YYYY-MM-DD"
        if re.fullmatch(r"[0-9]{5}(?:[.,][0-9]+)?", text):
            said = "looks like a spreadsheet's day number: format it as a date"
        return ValueError(f"{quoted(text)} {said}")


def other_day(cell: object, day: str, zone: str) -> str | None:
    """The date in a Central European zone, if the cell is a UTC time and that is not `day`."""
    if not (late := _LATE_IN_UTC.search(text_of(cell))):
        return None
    hour = 20 + int(late[1]) if late[1] else 22 + int(late[2])
    try:
        local = date_of(to_local(zone, date.fromisoformat(day).toordinal() * DAY + hour * HOUR))
    except Unknown:
        return None
    return None if local == day else local


@remembered(8192)
def _readings(text: str, year_may_lead: bool) -> dict[str, str]:
    text = _WEEKDAY.sub("", " ".join(text.lower().split()))
    suffix = ""
    if time := _TIME.search(text):
        text, suffix = text[: time.start()], END_OF_DAY if time["end"] else ""
    readings = {}
    for order, parts in _arrangements(text, year_may_lead).items():
        with suppress(ValueError):
            readings[order] = _day(*parts) + suffix
    return readings


def _arrangements(text: str, year_may_lead: bool) -> dict[str, tuple[str, str, str]]:
    """Year, month and day under each order."""
    for form in _PLAIN_FORMS:
        if match := form.fullmatch(text):
            return dict.fromkeys(DATE_ORDERS, (match["y"], match["m"], match["d"]))
    if not (match := _YEAR_LAST.fullmatch(text)):
        return {}
    first, gap, second, third = match.groups()
    orders = {"dmy": (third, second, first), "mdy": (third, first, second)}
    if len(first) == len(third) and (gap == "-" or year_may_lead):
        orders["ymd"] = (first, second, third)
    return orders


def _day(year: str, month: str, day: str) -> str:
    if len(year) == 2:
        if int(year) > _LAST_SHORT_YEAR:
            raise ValueError("the century is not known")
        year = "20" + year
    if not month.isdigit():
        (month,) = [str(n) for n, names in enumerate(_MONTHS, 1) if f" {month}" in f" {names}"]
    return date(int(year), int(month), int(day)).isoformat()
