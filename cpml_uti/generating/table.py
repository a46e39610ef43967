"""One run over a table: survey it, issue chunk by chunk, and write it back."""

import os
import pickle
import tempfile
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Self

from cpml_uti import files
from cpml_uti.findings import Finding, Refused, SetupError, error
from cpml_uti.generating import columns
from cpml_uti.generating.issuing import Issue, Settings, issuing
from cpml_uti.generating.output import Output
from cpml_uti.generating.record import GenerateRecord
from cpml_uti.generating.rows import Cells, Numbered, TableTerms
from cpml_uti.generating.terms import Conventions
from cpml_uti.sheets import writing
from cpml_uti.sheets.delimited import Layout
from cpml_uti.sheets.opening import Source, open_binary
from cpml_uti.sheets.reading import Table, read_table

_Results = dict[int, list[GenerateRecord]]
_OTHER_HEADERS = " Or keep your own headers, and give --column FIELD=HEADER for each."


@dataclass(frozen=True, kw_only=True)
class Request:
    table: Source
    out: files.PathLike | IO[bytes] | None
    out_format: str | None
    constants: Mapping[str, object]
    columns: Mapping[str, str]
    sheet: str | None
    encoding: str | None
    explain: bool
    conventions: Conventions
    settings: Settings


class TableRun(Iterator[GenerateRecord]):
    """A table's records, in order. The work is done as they are taken, and `out` at the end."""

    def __init__(self, request: Request) -> None:
        self.blank_fields: list[str] = []
        """From the first record on: the key fields that are blank because they have no column."""
        self.out_format = request.out_format
        """From the first record on: `csv`, `tsv` or `xlsx`."""
        self._request = request
        self._source = None if isinstance(request.table, bytes) else os.fspath(request.table)
        self._path = os.fspath(request.out) if isinstance(request.out, str | os.PathLike) else None
        self._records = self._run()

    def __iter__(self) -> Iterator[GenerateRecord]:
        return self._records

    def __next__(self) -> GenerateRecord:
        return next(self._records)

    def close(self) -> None:
        """Stop early. What the ledger has committed stays, and no file is written."""
        self._records.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self) -> Generator[GenerateRecord]:
        try:
            # The table is closed before the output replaces it, as Windows requires.
            with ExitStack() as outputs, open_binary(self._request.table) as file:
                yield from self._work(file, outputs)
        except Refused as refused:
            yield self._failure(*refused.findings)
        except OSError as problem:
            message = (
                f"{self._path or 'A temporary file'} cannot be written: {files.reason(problem)}."
                " Mend that, and run the same command again."
            )
            yield self._failure(error("unwritable", message))

    def _failure(self, *findings: Finding) -> GenerateRecord:
        scheme = self._request.settings.scheme.name
        return GenerateRecord(
            source=self._source, status="failed", scheme=scheme, findings=[*findings]
        )

    def _work(self, file: IO[bytes], outputs: ExitStack) -> Iterator[GenerateRecord]:
        request, settings = self._request, self._request.settings
        spellings = columns.spellings(settings.scheme, request.columns)
        table = read_table(
            file,
            spellings,
            sheet=request.sheet,
            encoding=request.encoding,
            otherwise=_OTHER_HEADERS,
        )
        places = columns.locate(
            settings.scheme, table.header, request.columns, request.constants, settings.uses_ledger
        )
        self.blank_fields = [
            field.name
            for field in settings.scheme.fields
            if field.name not in {*places, *request.constants, "uti", "trade_id"}
            and field.kind != "flag"
            and settings.scheme.hashing
        ]
        terms = TableTerms(table, places, request.constants, settings, request.conventions)
        layout = self._layout(table)
        output = Output(table, places, is_text=layout is not None)
        for trades in terms.survey():
            output.observe(trades)
        write = self._open_output(table, layout, terms.last_row, outputs)
        if write:
            write(output.start(terms.width))
        with issuing(settings) as issue:
            for first, chunk, results in self._chunks(table, terms, issue):
                if write:
                    write(output.rows(first, chunk, results))
                for records in results.values():
                    yield from records

    def _open_output(
        self, table: Table, layout: Layout | None, last_row: int, outputs: ExitStack
    ) -> writing.WriteRows | None:
        out = self._request.out
        if out is None:
            return None
        if layout is None and last_row > writing.XLSX_ROWS:
            raise SetupError(
                f"An XLSX sheet holds {writing.XLSX_ROWS:,} rows and the table has {last_row:,}:"
                " give --out a .csv file."
            )
        if not table.is_all and self._replaces_table():
            raise SetupError(
                "--out would replace the workbook with one sheet's values, and lose its other"
                " sheets or formulas: give another file."
            )
        if self._request.settings.dry_run:
            return None
        if isinstance(out, str | os.PathLike):
            out = outputs.enter_context(files.replacing(out))
        return outputs.enter_context(writing.table_writer(out, layout, sheet=table.sheet))

    def _layout(self, table: Table) -> Layout | None:
        """The table's own, as far as the format allows. None for a workbook."""
        layout = table.layout or Layout()
        has_tabs = layout.separator == "\t"
        if self.out_format is None:
            self.out_format = "xlsx" if table.layout is None else "tsv" if has_tabs else "csv"
        if self.out_format == "tsv":
            return layout._replace(separator="\t")
        if has_tabs and Path(self._source or "").suffix.lower() != ".csv":
            layout = layout._replace(separator=",")
        return layout if self.out_format == "csv" else None

    def _replaces_table(self) -> bool:
        source, path = self._source, self._path
        return bool(source and path and os.path.exists(path) and os.path.samefile(source, path))

    def _chunks(
        self, table: Table, terms: TableTerms, issue: Issue
    ) -> Iterator[tuple[int, Sequence[Cells], _Results]]:
        if not (terms.has_late_uti and self._request.settings.scheme.hashing):
            for first, chunk in table.chunks():
                yield first, chunk, self._results(terms, terms.trades(first, chunk), issue)
            return
        # Rows that have a UTI go first, or a clone above one of them would be given its number.
        with tempfile.TemporaryFile() as waiting:
            for first, chunk in table.chunks():
                kept = [trade for trade in terms.trades(first, chunk) if terms.has_uti(trade[1])]
                pickle.dump(self._results(terms, kept, issue), waiting)
            waiting.seek(0)
            for first, chunk in table.chunks():
                results: _Results = pickle.load(waiting)
                rest = [trade for trade in terms.trades(first, chunk) if trade[0] not in results]
                results |= self._results(terms, rest, issue)
                yield first, chunk, dict(sorted(results.items()))

    def _results(self, terms: TableTerms, trades: Numbered, issue: Issue) -> _Results:
        results = {}
        source, path, explain = self._source, self._path, self._request.explain
        for (number, cells), records in zip(trades, issue(terms.read(trades)), strict=True):
            results[number] = records
            for record in records:
                record.source, record.output, record.row = source, path, number
                if record.findings:
                    terms.place(record)
                if explain:
                    record.given = terms.given(cells)
        return results
