"""A user's own table of trades and their UTIs, put to the rules as claims."""

from collections.abc import Iterator, Sequence
from typing import IO

from cpml_uti.findings import Finding, Refused, error, quoted
from cpml_uti.identifiers import acer
from cpml_uti.ledger.claims import IMPORT, Claim, Decision, Facts, Policy
from cpml_uti.ledger.deciding import decide_within, load
from cpml_uti.ledger.form import SCHEMES, USAGES
from cpml_uti.ledger.store import Store
from cpml_uti.parties import Parties
from cpml_uti.sheets.cells import Cell, is_blank, text_of
from cpml_uti.sheets.dates import END_OF_DAY, DateColumn
from cpml_uti.sheets.reading import read_table

_COLUMNS = {
    "uti": ("uti",),
    "sender": ("sender", "SenderID"),
    "trade_id": ("trade_id",),
    "document_id": ("document_id",),
    "usage": ("usage", "DocumentUsage"),
    "scheme": ("scheme",),
    "buyer": ("buyer", "BuyerParty"),
    "seller": ("seller", "SellerParty"),
    "trade_date": ("trade_date",),
}


def _refusal(code: str, column: str, problem: object) -> Refused:
    return Refused(error(code, f"{column}: {problem}.", path=column))


class HistoryTable:
    """Raises Refused where the file is not such a table."""

    def __init__(self, file: IO[bytes], parties: Parties, date_order: str | None) -> None:
        self._table = read_table(file, _COLUMNS)
        self._parties = parties
        self._dates = DateColumn(date_order)
        header = self._table.header
        self._places = {name: places[0] for name, places in header.columns.items()}
        found = self._places.keys()
        if not ({"uti", "sender"} <= found and {"trade_id", "document_id"} & found):
            message = "The header must name the columns uti, sender, and trade_id or document_id."
            raise Refused(error("missing-field", message, header.row))
        for name, places in header.columns.items():
            if len(places) > 1:
                message = f"Several columns are named {name}. Keep the right one."
                raise Refused(error("bad-value", message, header.row, name))
        for _, rows in self._table.chunks() if "trade_date" in found else ():
            self._dates.observe([self._cell(cells, "trade_date") for cells in rows])

    def add_to(self, store: Store) -> Iterator[Finding]:
        """Yields the bad rows. The caller holds `store` exclusively, and undoes all if any came."""
        for first, rows in self._table.chunks():
            claims: dict[int, Claim] = {}
            problems: dict[int, Sequence[Finding]] = {}
            for number, cells in enumerate(rows, first):
                if cells != self._table.header.cells and not all(map(is_blank, cells)):
                    try:
                        claims[number] = self._claim(cells)
                    except Refused as refusal:
                        problems[number] = refusal.findings
            decisions = decide_within(
                store, list(claims.values()), Policy(record_only=True), self._parties
            )
            for (number, claim), decision in zip(claims.items(), decisions, strict=True):
                if decision.findings:
                    problems[number] = _conflicts(store, claim, decision)
            for number in sorted(problems):
                yield from (error(f.code, f.message, number, f.path) for f in problems[number])

    def _cell(self, cells: Sequence[Cell], name: str) -> Cell:
        place = self._places.get(name, len(cells))
        return cells[place] if place < len(cells) else ""

    def _values(self, cells: Sequence[Cell]) -> dict[str, str]:
        if self._table.layout and not all(map(is_blank, cells[len(self._table.header.cells) :])):
            message = "The row has more cells than the header. Quote text that holds the separator."
            raise Refused(error("bad-value", message))
        values = dict.fromkeys(_COLUMNS, "")
        for name in self._places:
            read = self._dates.read if name == "trade_date" else text_of
            try:
                values[name] = read(self._cell(cells, name))
            except ValueError as problem:
                raise _refusal("bad-value", name, problem) from None
        for name in ("uti", "sender", "document_id" if values["document_id"] else "trade_id"):
            if not values[name]:
                advice = "a row needs uti, sender, and trade_id or document_id"
                raise _refusal("missing-field", name, f"it is blank, and {advice}")
        return values

    def _claim(self, cells: Sequence[Cell]) -> Claim:
        values = self._values(cells)
        uti, sender, day = values["uti"], values["sender"], values["trade_date"]
        if " " in uti or not (uti.isascii() and uti.isprintable()):
            problem = f"{quoted(uti)} holds a space or a character that no UTI has: correct it"
            raise _refusal("bad-value", "uti", problem)
        if day.endswith(END_OF_DAY):
            raise _refusal("bad-value", "trade_date", "24:00 may mean either day: give the day")
        if not values["scheme"] and acer.split(uti) and not uti.isupper():
            problem = "the UTI has ACER's form, so give this column with acer or acer-contract"
            raise _refusal("missing-field", "scheme", problem)
        scheme = _choice("scheme", values["scheme"], SCHEMES)
        lei = self._parties.lei(sender)
        facts = Facts(
            scheme,
            _choice("usage", values["usage"], USAGES),
            IMPORT,
            lei,
            sender,
            sender,
            lei,
            values["document_id"] or None,
            None,
            values["trade_id"] or None,
            *self._party(values["buyer"], scheme),
            *self._party(values["seller"], scheme),
            day or None,
        )
        return Claim(facts, uti)

    def _party(self, code: str, scheme: str) -> tuple[str | None, str | None]:
        """Code and LEI, as `stamp` and `generate` state them."""
        if not code:
            return None, None
        if scheme == "efet":
            return code, self._parties.lei(code)
        return self._parties.acer_code(code), None


def _choice(column: str, text: str, choices: Sequence[str]) -> str:
    """The first choice stands for a blank."""
    for choice in choices:
        if text.lower() in ("", choice.lower()):
            return choice
    raise _refusal("bad-value", column, f"{quoted(text)} is not one of {', '.join(choices)}")


def _conflicts(store: Store, claim: Claim, decision: Decision) -> Sequence[Finding]:
    """History adds to the ledger. It never changes a UTI, as a document may."""
    codes = {finding.code for finding in decision.findings}
    if not codes & {"uti-replaced", "uti-superseded"}:
        return decision.findings
    trades = load(store, [claim]).that_ever_had(claim.facts.scheme, claim.uti or "")
    was_imported = any(
        (event.facts, event.uti) == (claim.facts, claim.uti) for t in trades for event in t.events
    )
    if "uti-superseded" in codes and was_imported:
        return ()
    message = (
        f"The row gives {claim.uti}, but the ledger or an earlier row has another UTI for this "
        "trade: `ledger show` names it. Correct or remove the row. If one trade ID stands for two "
        "trades, add the columns buyer, seller and trade_date."
    )
    return [error("uti-conflict", message, path="uti")]
