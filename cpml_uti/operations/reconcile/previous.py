"""Reading an earlier report back, after people have sorted it, typed in it and saved it."""

import io
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from typing import IO

from cpml_uti.delivery.inputs import Input
from cpml_uti.model.findings import Advice, Refused, SetupError, quoted
from cpml_uti.model.records import Status
from cpml_uti.operations.reconcile.sides import grouped
from cpml_uti.options.settings import Settings
from cpml_uti.reports.tables import PAGES
from cpml_uti.schemes.registry import hashed_schemes, scheme_named
from cpml_uti.sheets.cells import Cell, is_blank, restored, shown
from cpml_uti.sheets.dates import DATE_ORDERS, DateColumn
from cpml_uti.sheets.headers import squeezed
from cpml_uti.sheets.source import unreadable
from cpml_uti.sheets.table import read_table

FIRST_COLUMNS = (
    *("status", "field", "our_value", "their_value", "ours", "theirs"),
    *("our_document_id", "their_document_id", "our_uti", "their_uti"),
)
LAST_COLUMNS = ("first_seen", "owner", "comment", "change", "age_days", "not_compared", "break_id")
NAME_COLUMNS = ("our_reference", "their_reference", "buyer_name", "seller_name")
RECAP_COLUMNS = (
    *("delivery_point", "delivery_start", "delivery_end"),
    *("capacity", "capacity_unit", "unit_price", "load_type"),
)
BREAKS = (Status.DIFFERS, Status.ONLY_OURS, Status.ONLY_THEIRS, Status.FAILED)
NEEDED = ("status", "ours", "theirs")
NOTES = ("owner", "comment")
SEPARATOR = " | "
"""Between the comments or findings in one cell."""

_ANOTHER_REPORT = Advice("To write a new report, {} another file.", "report")
_DATE_IN_ID = re.compile(r"\bday([0-9]{4}-[0-9]{2}-[0-9]{2})\b")


@dataclass(eq=False)
class EarlierBreak:
    """`rows` has a row for each of its differences, as text by header."""

    rows: list[dict[str, str]]
    first_seen: str | None

    def __getitem__(self, column: str) -> str:
        return self.rows[0].get(column, "")


def earlier_report(
    given: Input | None, settings: Settings
) -> tuple[Input | None, list[EarlierBreak]]:
    """The report whose breaks are followed, if any, and its open breaks. Raises SetupError."""
    replaced = _report_to_replace(settings)
    if given is None and settings.previous is not None:
        given = Input.of(settings.previous)
    if given is None:
        return replaced, _read(replaced, settings, _ANOTHER_REPORT) if replaced else []
    earlier = _read(given, settings)
    if replaced and _is_newer(replaced, given):
        lost = _notes(_read(replaced, settings, _ANOTHER_REPORT)) - _notes(earlier)
        if lost:
            raise SetupError(
                f"The report {replaced.name} has owners or comments that {given.name} lacks, such "
                f"as {quoted(min(lost))}, and they would be lost.",
                Advice("To keep them, {} that report.", "previous"),
                _ANOTHER_REPORT,
            )
    return given, earlier


def _report_to_replace(settings: Settings) -> Input | None:
    """A page is never read back, and an empty file has nothing to lose."""
    path = os.fspath(settings.report or "")
    is_table = not path.lower().endswith(tuple(f".{suffix}" for suffix in PAGES))
    return Input.of(path) if is_table and os.path.isfile(path) and os.path.getsize(path) else None


def _is_newer(report: Input, other: Input) -> bool:
    return not os.path.isfile(other.name) or (
        os.path.getmtime(report.name) > os.path.getmtime(other.name)
    )


def _notes(breaks: list[EarlierBreak]) -> set[str]:
    cells = (row.get(column, "") for one in breaks for row in one.rows for column in NOTES)
    return {part for cell in cells for part in cell.split(SEPARATOR) if part}


def _read(item: Input, settings: Settings, *advice: Advice) -> list[EarlierBreak]:
    """The breaks that were open. Raises SetupError: going on would lose people's comments."""
    try:
        if (data := item.read(4 * settings.max_size))[:200].lstrip().lower().startswith(b"<!doc"):
            raise unreadable("It is the HTML page: give the CSV or XLSX report.")
        return _breaks(io.BytesIO(data), settings.date_order)
    except Refused as refusal:
        found = refusal.findings[0]
        where = f" Row {found.line}:" if found.line else ""
        is_absent = item.data is None and not os.path.lexists(item.name)
        first_day = " On the first day, run without a previous report." if is_absent else ""
        raise SetupError(
            f"The previous report {item.name} cannot be used.{where} {found.statement}{first_day}",
            *advice,
        ) from None


def filled_columns(rows: Iterable[Mapping[str, str]]) -> list[str]:
    return list({title: None for row in rows for title in row if row[title]})


def known_columns() -> set[str]:
    keys = (scheme_named(name).key_fields for name in hashed_schemes())
    fixed = *FIRST_COLUMNS, "findings", *LAST_COLUMNS, *NAME_COLUMNS, *RECAP_COLUMNS
    return {*fixed, *chain.from_iterable(keys)}


def added_columns(earlier: list[EarlierBreak]) -> list[str]:
    """The columns that people added or renamed, and filled. They are not carried."""
    filled = filled_columns(row for one in earlier for row in one.rows)
    known = set(map(squeezed, known_columns())) if filled else ()
    return [title for title in filled if squeezed(title) not in known]


def _breaks(file: IO[bytes], date_order: str | None) -> list[EarlierBreak]:
    rows = list(_rows(file))
    dates = DateColumn(date_order)
    dates.observe({cells["first_seen"] for _, cells in rows if "first_seen" in cells})
    dated = []
    for number, cells in rows:
        texts = {title: restored(shown(cell).strip()) for title, cell in cells.items()}
        texts["status"] = texts.get("status", "").lower()
        if texts["status"] in (Status.MATCHED, Status.RESOLVED):
            continue
        if not any(map(texts.get, ("ours", "theirs", "break_id"))):
            continue  # a remark, a sum, or what failed of the run as a whole
        if texts["status"] not in BREAKS:
            message = f"The status {quoted(texts['status'])} is not one that a report has."
            raise unreadable(f"{message} Put it back, and write yours as the comment.", number)
        try:
            dated.append((texts, _first_seen(cells.get("first_seen", ""), texts, dates)))
        except ValueError as problem:
            raise unreadable(f"first_seen: {problem}. Write it as YYYY-MM-DD.", number) from None
    groups = grouped(dated, lambda one: tuple(map(one[0].get, ("break_id", *NEEDED))))
    return [
        EarlierBreak([texts for texts, _ in group], min((d for _, d in group if d), default=None))
        for group in groups.values()
    ]


def _rows(file: IO[bytes]) -> Iterator[tuple[int, dict[str, Cell]]]:
    try:
        table = read_table(file, {name: [name] for name in (*FIRST_COLUMNS, *LAST_COLUMNS)})
    except Refused as refusal:
        if refusal.findings[0].code != "missing-field":
            raise
        raise unreadable("It has no header like that of a report of reconcile.") from None
    header = table.header
    if missing := [name for name in NEEDED if name not in header.columns]:
        raise unreadable(f"It has no column {', '.join(missing)}, which every report has.")
    if twice := [name for name, places in header.columns.items() if len(places) > 1]:
        raise unreadable(f"It has two columns {twice[0]}. Rename or delete one.")
    titles = [shown(cell).strip() for cell in header.cells]
    for name, (place,) in header.columns.items():
        titles[place] = name
    for number, cells in table.filled_rows():
        if table.overflows(cells):
            message = "It has more cells than the header. Put quotes around the comment."
            raise unreadable(message, number)
        yield number, dict(zip(titles, cells, strict=False))


def _first_seen(cell: Cell, texts: Mapping[str, str], dates: DateColumn) -> str | None:
    """A spreadsheet rewrites the date in its own order, so the break's ID has it too."""
    if written := _DATE_IN_ID.search(texts.get("break_id", "")):
        if is_blank(cell) or re.fullmatch(r"[0-9]{5}(?:[.,]0+)?|#+", shown(cell)):
            return dates.read(written[1])
        for order in DATE_ORDERS:
            with suppress(ValueError):
                if DateColumn(order).read(cell) == written[1]:
                    return written[1]
    return dates.read(cell)[:10] or None
