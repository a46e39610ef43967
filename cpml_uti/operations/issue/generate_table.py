"""One run over a table: survey it, issue chunk by chunk, and write it back."""

import os
import pickle
import tempfile
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import IO, Unpack

from cpml_uti.delivery import files
from cpml_uti.delivery.batch import Results
from cpml_uti.inputs.table.output import OutputTable
from cpml_uti.inputs.table.rows import layout_from
from cpml_uti.inputs.table.trades import TradeTable
from cpml_uti.model.findings import (
    Advice,
    Finding,
    LedgerError,
    PathLike,
    Refused,
    SetupError,
    error,
    has_error,
    quoted,
    reason,
    refusing_doubts,
)
from cpml_uti.model.records import GenerateRecord, Status
from cpml_uti.model.trade import ROW, TradeInput
from cpml_uti.operations.issue.attempts import Tried
from cpml_uti.operations.issue.generate import (
    NO_LEDGER,
    check_call,
    issue_rows,
    lacks_ledger,
    settings_for,
)
from cpml_uti.operations.issue.issuer import Issuer
from cpml_uti.operations.issue.recording import PASSED_OVER, Recording
from cpml_uti.options import keywords
from cpml_uti.options.settings import Settings
from cpml_uti.reports import tables
from cpml_uti.reports.earlier import check_replaceable
from cpml_uti.sheets.cells import is_blank
from cpml_uti.sheets.delimited import CsvStyle
from cpml_uti.sheets.source import Source, open_binary
from cpml_uti.sheets.table import Cells, Chunk, Table

_Results = dict[int, list[GenerateRecord]]


def generate_table(
    scheme: str,
    table: PathLike | bytes,
    *,
    out_format: str | None = None,
    fields: Mapping[str, object] | None = None,
    **options: Unpack[keywords.GenerateTable],
) -> "TableRun":
    """An iterator of a record for each row of a CSV, TSV or XLSX table.

    With `out` it does all its work at once. Otherwise it works as the records are taken.
    `out`, a path or a binary file, gets the table with `uti`, `status` and `message` added. Its
    format is `out_format` (`csv`, `tsv` or `xlsx`), else the path's suffix, else the table's own.
    `fields` gives values for every row, and `columns` the headers of fields that are named
    otherwise. A table that cannot be read gives one `failed` record with no `row`, and no output.
    The other arguments are those of `generate`.
    """
    settings = settings_for(scheme, keywords.GenerateTable, options)
    run = TableRun(table, settings, fields or {}, out_format)
    return run if settings.out is None else run._at_once()


class TableRun(Results[GenerateRecord]):
    """A table's records, in order. The work is done as they are taken, and `out` at the end.

    After an early `close`, what the ledger has committed stays, and no file is written.
    """

    def __init__(
        self,
        table: Source,
        settings: Settings,
        fields: Mapping[str, object],
        kind: str | None,
        name: str | None = None,
    ) -> None:
        """`name` is that of the file whose bytes are the `table`."""
        fields = {**settings.fields, **fields}
        check_call(settings, fields)
        if own := sorted(fields.keys() & {"trade_id", "uti"}):
            raise SetupError(f"Each row has its own {own[0]}: give it as a column of the table.")
        self._layout = layout_from(settings)
        self._path = (
            os.fspath(settings.out) if isinstance(settings.out, str | os.PathLike) else None
        )
        if self._path is not None:
            kind = kind or tables.check_table_path(self._path)
            settings.parties.check_output(self._path)
        if kind is not None and kind not in tables.STYLES:
            raise SetupError(f"out_format takes csv, tsv or xlsx, not {quoted(kind)}.")
        self.blank_fields: list[str] = []
        """From the first record on: the key fields that are blank because they have no column."""
        self.out_format = kind
        """From the first record on: `csv`, `tsv` or `xlsx`."""
        self._settings, self._fields = replace(settings, fields=fields), fields
        self._source = name if isinstance(table, bytes) else os.fspath(table)
        super().__init__(self._run(table))

    def _run(self, table: Source) -> Generator[GenerateRecord]:
        try:
            # The table is closed before the output replaces it, as Windows requires.
            with ExitStack() as outputs, open_binary(table) as file:
                yield from self._work(file, outputs)
        except Refused as refused:
            yield self._refused_whole(self._failure(*refused.findings))
        except files.WouldBeLost as problem:
            yield self._failure(error("unwritable", problem.statement))
        except OSError as problem:
            message = (
                f"{self._path or 'A temporary file'} cannot be written: {reason(problem)}."
                " Mend that, and run the same command again."
            )
            yield self._failure(error("unwritable", message))

    def _refused_whole(self, record: GenerateRecord) -> GenerateRecord:
        if self._source and record.findings[0].code != PASSED_OVER.code:
            with Issuer(self._settings) as issuer:
                issuer.note([record], [Tried(record, TradeInput(self._settings.scheme, ROW))])
        return record

    def _failure(self, *findings: Finding) -> GenerateRecord:
        return GenerateRecord(
            source=self._source,
            status=Status.FAILED,
            scheme=self._settings.scheme,
            findings=[*findings],
        )

    def _work(self, file: IO[bytes], outputs: ExitStack) -> Iterator[GenerateRecord]:
        rows = TradeTable(file, self._settings, self._layout, self._fields)
        self.blank_fields = rows.scheme.blank_fields({*rows.names, *self._fields})
        style = self._output_style(rows.table)
        output = OutputTable(rows.table, rows.places, is_text=style is not None)
        has_row_without_uti, has_late_uti = _survey(rows, output)
        of_run = []
        if has_row_without_uti and lacks_ledger(self._settings):
            of_run = refusing_doubts([NO_LEDGER], self._settings.allow)
            if has_error(of_run):
                raise Refused(*of_run)
        if self._path and not self._replaces_table():
            check_replaceable(self._path, "table with UTIs", output.telling_titles())
        write = self._open_output(rows.table, style, output.last_row, outputs)
        write(output.start())
        issue = self._utis_first if has_late_uti and rows.scheme.is_hashed else self._in_order
        recording = Recording()
        with Issuer(self._settings) as issuer:
            for chunk, results in issue(rows, issuer):
                try:
                    write(output.rows(chunk, results, rows.passed_over))
                except (OSError, SetupError):
                    yield from chain.from_iterable(results.values())  # they are committed
                    raise
                for records in results.values():
                    if self._settings.record_only:
                        recording.see(records)
                    if of_run and records[0].status == Status.COMPUTED:
                        records[0].findings += of_run  # once, and not in the table
                        of_run = []
                    yield from records
            if not issuer.has_nameless_row:
                whole = GenerateRecord(source=self._source, status=Status.VALID)
                issuer.note([whole], [Tried(whole)])
        if failure := recording.failure():
            raise Refused(failure)

    def _open_output(
        self, table: Table, style: CsvStyle | None, last_row: int, outputs: ExitStack
    ) -> tables.WriteRows:
        out = self._settings.out
        if out is None:
            return _write_nothing
        if style is None and last_row > tables.XLSX_ROWS:
            raise SetupError(
                f"An XLSX sheet holds {tables.XLSX_ROWS:,} rows and the table has {last_row:,}.",
                Advice("{} a .csv file.", "out"),
            )
        if not table.is_all and self._replaces_table():
            raise SetupError(
                "would replace the workbook with one sheet's values, and lose its other"
                " sheets or formulas: give another file.",
                setting="out",
            )
        if self._settings.dry_run:
            return _write_nothing
        if isinstance(out, str | os.PathLike):
            out = outputs.enter_context(files.replacing(out))
        return outputs.enter_context(
            tables.table_writer(out, style, sheet=table.sheet, is_copy=True)
        )

    def _output_style(self, table: Table) -> CsvStyle | None:
        """The table's own, as far as the format allows. None for a workbook."""
        style = table.style or CsvStyle()
        has_tabs = style.separator == "\t"
        if self.out_format is None:
            self.out_format = "xlsx" if table.style is None else "tsv" if has_tabs else "csv"
        if self.out_format == "tsv":
            return style._replace(separator="\t")
        if has_tabs and Path(self._source or "").suffix.lower() != ".csv":
            style = style._replace(separator=",")
        return style if self.out_format == "csv" else None

    def _replaces_table(self) -> bool:
        source, path = self._source, self._path
        return bool(source and path and os.path.exists(path) and os.path.samefile(source, path))

    def _in_order(self, rows: TradeTable, issuer: Issuer) -> Iterator[tuple[Chunk, _Results]]:
        for chunk in rows.table.chunks():
            yield chunk, self._issued(rows, chunk.filled, issuer)

    def _utis_first(self, rows: TradeTable, issuer: Issuer) -> Iterator[tuple[Chunk, _Results]]:
        """Otherwise a clone above a row that has its UTI would be given that row's number."""
        with tempfile.TemporaryFile() as waiting:
            shown_to = 0
            try:
                for chunk in rows.table.chunks():
                    kept = [row for row in chunk.filled if _has_uti(rows, row[1])]
                    pickle.dump(self._issued(rows, kept, issuer), waiting)
                waiting.seek(0)
                for chunk in rows.table.chunks():
                    results: _Results = pickle.load(waiting)
                    rest = [row for row in chunk.filled if row[0] not in results]
                    results |= self._issued(rows, rest, issuer)
                    shown_to = waiting.tell()
                    yield chunk, dict(sorted(results.items()))
            except LedgerError:
                waiting.seek(shown_to)
                while waiting.peek():  # these rows are committed all the same
                    yield Chunk(0, [], []), pickle.load(waiting)
                raise

    def _issued(
        self, table: TradeTable, numbered: Sequence[tuple[int, Cells]], issuer: Issuer
    ) -> _Results:
        passed_over = table.passed_over
        rows = [table.row(number, cells) for number, cells in numbered if number not in passed_over]
        results = {}
        trades = list(map(table.trade, rows))
        issued = issue_rows(trades, self._settings, issuer, table.placed, self._source)
        for row, records in zip(rows, issued, strict=True):
            results[row.number] = records
            for record in records:
                record.output, record.row = self._path, row.number
                if self._settings.explain:
                    record.given = table.as_given(row)
        if len(rows) == len(numbered):
            return results
        return {
            number: results.get(number) or [self._aside(table, number)] for number, _ in numbered
        }

    def _aside(self, table: TradeTable, number: int) -> GenerateRecord:
        record = self._failure(replace(table.passed_over[number], line=number))
        record.status, record.output, record.row = Status.SKIPPED, self._path, number
        return record


def _survey(table: TradeTable, output: OutputTable) -> tuple[bool, bool]:
    """Whether any row lacks a UTI, and whether one that has a UTI comes after such a row."""
    has_row_without_uti = has_late_uti = False
    for chunk in table.survey():
        output.observe(chunk)
        if "uti" not in table.places:
            has_row_without_uti |= bool(chunk.filled)
        elif not has_late_uti:
            for _, cells in chunk.filled:
                has_uti = _has_uti(table, cells)
                has_late_uti |= has_uti and has_row_without_uti
                has_row_without_uti |= not has_uti
    return has_row_without_uti, has_late_uti


def _write_nothing(_rows: tables.Rows) -> None:
    pass


def _has_uti(table: TradeTable, cells: Cells) -> bool:
    place = table.places.get("uti")
    return place is not None and place < len(cells) and not is_blank(cells[place])
