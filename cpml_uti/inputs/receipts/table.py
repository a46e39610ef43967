"""A table of receipts, such as a portal's export: a row for each UTI, with its status."""

import re
from collections.abc import Iterator
from typing import IO

from cpml_uti.inputs.receipts import values
from cpml_uti.inputs.table.rows import Row, RowReader, layout_from
from cpml_uti.model.clock import END_OF_DAY
from cpml_uti.model.findings import Advice, Refused, SetupError, advised, either, error, quoted
from cpml_uti.model.receipts import REGIMES, Progress, Receipt
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.fields import Field
from cpml_uti.sheets.cells import shown, text_of

FIELDS = (
    Field("uti", "The UTI that was reported."),
    Field("status", "The report's progress."),
    Field("regime", "emir or remit."),
    Field("reason", "Why it was rejected."),
    Field("time", "When it got that status.", kind="date", spellings=("timestamp",)),
    Field(
        "sender",
        "The reporting party.",
        kind="party",
        spellings=("reporting party", "reporting counterparty"),
    ),
)
_NAMES = [field.name for field in FIELDS]
_OWN_REPORT = {"source", "findings", "run"}
_CLOCK = re.compile(r"(?i)([0-9]{1,2}):([0-9]{2})(:[0-9]{2})?(?:[.,][0-9]+)? ?([ap]m)? ?(\S*)$")
_OFFSETS = {"utc": "Z", "gmt": "Z", "z": "Z", "bst": "+01:00", "cet": "+01:00", "cest": "+02:00"}
_OWN_WORDS = Advice("To translate a portal's own words, {}.", "layout", "NAME")


class ReceiptTable(RowReader):
    """Raises Refused."""

    needed = ("uti", "status")

    def __init__(self, file: IO[bytes], settings: Settings) -> None:
        if unknown := (settings.columns or {}).keys() - _NAMES:
            fields = ", ".join(_NAMES)
            raise SetupError(f"Receipts have no field {quoted(min(unknown))}: they have {fields}.")
        super().__init__(file, FIELDS, layout_from(settings), parties=settings.parties)
        if lacking := [name for name in self.needed if name not in self.names]:
            message = (
                f"A table of receipts needs uti and status. This lacks {' and '.join(lacking)}."
            )
            finding = advised(error("missing-field", message, self.header.row), self.name_columns)
            raise Refused(self.with_layout(finding, lacking))
        if set(self.unread().values()) >= _OWN_REPORT:  # its rows may be out of date by now
            raise Refused(error("own-file", "This is a report of cpml-uti's own, and no receipt."))
        self.survey_all()

    def receipts(self) -> Iterator[Receipt]:
        for row in self.rows():
            try:
                yield self._receipt(row)
            except Refused as refusal:
                uti = values.shortened(shown(row.stated.get("uti"))) or None
                yield values.failed(Receipt(None, uti, line=row.number), refusal)
        for note in self.notes():
            yield Receipt(None, line=note.line, findings=(note,))

    def _receipt(self, row: Row) -> Receipt:
        row.refuse_if_faulty()
        uti, status, regime, day, party = (
            values.shortened(self.value(name, row.stated.get(name, "")))
            for name in ("uti", "status", "regime", "time", "sender")
        )
        if not uti:
            raise Refused(error("missing-field", "uti: it is blank. Fill it in.", path="uti"))
        values.check_length(uti, party)
        shows = Progress(_one_of("status", status, tuple(Progress)))
        reason = shown(row.stated.get("reason")) if shows is Progress.REJECTED else ""
        return Receipt(
            shows,
            uti,
            party or None,
            regime=_one_of("regime", regime, REGIMES) if regime else None,
            time=_time(day, text_of(row.stated["time"])) if day else None,
            reasons=values.reasons_of([[reason]]),
            line=row.number,
            findings=values.on_line(row.number, row.findings),
        )


def _one_of(name: str, text: str, choices: tuple[str, ...]) -> str:
    if text.lower() not in choices:
        message = f"{name}: {quoted(text)} is not {either(choices)}."
        raise Refused(advised(error("bad-value", message, path=name), _OWN_WORDS))
    return text.lower()


def _time(day: str, cell: str) -> str:
    """The row reader gives the day, and drops the time of day.

    >>> _time("2026-04-03", "03/04/2026 1:05 PM CEST")
    '2026-04-03T11:05:00Z'
    """
    day = day.removesuffix(END_OF_DAY)
    if not (clock := _CLOCK.search(re.sub(r"(?<=-[0-9]{2})[+-][0-9]{2}:[0-9]{2}$", "", cell))):
        return values.utc_time(day)
    hour, minute, second, half, zone = clock.groups("")
    hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour)
    offset = _OFFSETS.get(zone.lower(), zone)
    return values.utc_time(f"{day}T{hours:02}:{minute}{second}{offset}")
