"""Deciding from a whole table how its cells are written, and never guessing."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from typing import Self

from cpml_uti.model.findings import Advice, BadValue, either, quoted
from cpml_uti.sheets.cells import text_of


class Column(ABC):
    """Show it every cell, then ask it for values.

    Each cell rules out the conventions that it cannot be read in. A cell is read if all that
    remain give one value. If none remains the cells disagree, and each stands alone.
    """

    CONVENTIONS: tuple[str, ...]
    SETTING: str

    def __init__(self, given: str | None = None) -> None:
        self._given = given
        self._possible = {given} if given else set(self.CONVENTIONS)

    def observe(self, cells: Collection[object]) -> None:
        if self._given:
            return
        for cell in cells:
            if isinstance(cell, str):
                with suppress(ValueError):
                    self._possible &= self._readings(text_of(cell)).keys() or self._possible

    def learn_from(self, columns: Sequence[Self]) -> None:
        """Take in what the table's other columns of this kind have shown."""
        for other in columns:
            self._possible &= other._possible

    def read(self, cell: object) -> str:
        """The cell's value in its plain form; blank for a blank. ValueError says what to do."""
        text = text_of(cell)
        if not text:
            return ""
        readings = self._readings(text)
        values = {readings[name] for name in self._possible or readings if name in readings}
        if len(values) == 1:
            return values.pop()
        if usual := self._usual(text, readings):
            return usual
        raise self._complaint(text, sorted(values or set(readings.values())))

    def _unclear(self, text: str, values: list[str], *more: Advice) -> BadValue:
        if len(values) == 1:
            advice = Advice("Correct it, or {} another value.", self.SETTING)
            return BadValue(f"{quoted(text)} does not fit the given form, {self._given}", advice)
        choices = either(self.CONVENTIONS)
        others = "do not settle which" if self._possible else "are written in both ways"
        said = f"{quoted(text)} is {' or '.join(values)}, and the other values {others}"
        return BadValue(said, Advice(f"{{}} {choices}.", self.SETTING), *more)

    def _usual(self, text: str, readings: dict[str, str]) -> str | None:
        """The value, where the spelling itself belongs to one convention."""
        return None

    @abstractmethod
    def _readings(self, text: str) -> dict[str, str]:
        """The value under each convention that can read the text."""

    @abstractmethod
    def _complaint(self, text: str, values: list[str]) -> ValueError: ...


def settle_together(columns: Iterable[Column]) -> None:
    """One table has one date order and one decimal mark. Call it when all cells are observed."""
    by_kind: dict[type[Column], list[Column]] = {}
    for column in columns:
        by_kind.setdefault(type(column), []).append(column)
    for alike in by_kind.values():
        for column in alike:
            column.learn_from(alike)
