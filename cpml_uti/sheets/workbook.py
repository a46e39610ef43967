"""XLSX: the sheet that holds the table, and its rows, as calamine reads them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import repeat
from typing import IO, NamedTuple

from python_calamine import CalamineSheet, CalamineWorkbook

from cpml_uti.model.findings import Advice, Refused, quoted
from cpml_uti.sheets import source
from cpml_uti.sheets.cells import Cell
from cpml_uti.sheets.headers import Header, find_header
from cpml_uti.sheets.source import open_archive, unreadable
from cpml_uti.sheets.workbook_parts import WorkbookParts
from cpml_uti.sheets.workbook_survey import WorkbookSurvey


class Sheet(NamedTuple):
    name: str
    values: CalamineSheet
    faults: dict[int, dict[int, str]]
    """By row and column, the text for cells that `values` wrongly has as empty or zero."""
    is_all: bool
    """The workbook has no other sheet and no formula, so its values are all that it holds."""
    has_others: bool

    def rows(self) -> Iterator[list[Cell]]:
        """A cell that is merged down over several rows is in each of them, as it is shown."""
        if self.values.start is None:
            return
        left = self.values.start[1]
        merges: dict[int, list[tuple[int, int]]] = {}
        for (top, column), (bottom, _) in self.values.merged_cell_ranges or ():
            merges.setdefault(top, []).append((column, bottom))
        merged: dict[int, tuple[int, Cell]] = {}
        for index, values in enumerate(self.values.iter_rows()):
            cells = [*repeat("", left), *values]
            for column, text in self.faults.get(index + 1, {}).items():
                cells.extend(repeat("", column - len(cells)))
                cells[column - 1] = text
            for column, bottom in merges.get(index, ()):
                if column < len(cells):
                    merged[column] = bottom, cells[column]
            for column, (bottom, value) in merged.items():
                if index <= bottom and cells[column : column + 1] == [""]:
                    cells[column] = value
            yield cells


def choose_sheet(
    file: IO[bytes], names: Mapping[str, str], wanted: str | None
) -> tuple[Sheet, Header]:
    """The sheet that is asked for, else the only visible one with the table's columns."""
    archive = WorkbookParts(open_archive(file))
    with _damage_reported():
        parts, visible, stale = archive.contents()
        if wanted is not None and wanted not in parts:
            message = f"There is no sheet {quoted(wanted)}, but only {_listed(parts)}."
            raise unreadable(message, None, Advice("{} one of them.", "sheet"))
        survey = WorkbookSurvey(archive, stale)
        file.seek(0)
        workbook = CalamineWorkbook.from_filelike(file)
        scores: dict[str, int] = {}
        best: tuple[Sheet, Header] | None = None
        candidates = visible if wanted is None else [wanted]
        for name in candidates:
            seen = survey.sheet(name, parts[name])
            is_all = len(parts) == 1 and not seen.has_formula
            values = workbook.get_sheet_by_name(name, load_merged_cells=True)
            sheet = Sheet(name, values, seen.faults, is_all, len(parts) > 1)
            header = find_header(sheet.rows(), names)
            scores[name] = len(header.columns)
            if best is None or scores[name] > scores[best[0].name]:
                best = sheet, header
    if best is None:
        raise unreadable("The workbook has no visible sheet: unhide the one with the table.")
    rivals = [name for name, score in scores.items() if score * 2 > len(best[1].columns)]
    if len(rivals) > 1:
        message = f"The sheets {_listed(rivals)} could each be the table: keep one."
        raise unreadable(message, None, Advice("For a table of trades, {} instead.", "sheet"))
    return best


def _listed(names: Mapping[str, str] | list[str]) -> str:
    return ", ".join(map(quoted, list(names)[:20]))


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except (Refused, KeyboardInterrupt, SystemExit):
        raise
    except MemoryError:
        raise Refused(source.OUT_OF_MEMORY) from None
    except BaseException as problem:  # A panic in calamine is not an Exception.
        raise unreadable(
            f"The file is not a sound XLSX workbook ({quoted(str(problem))}):"
            " save it again as XLSX or CSV."
        ) from None
