"""From the files of one side to its trades, whatever their formats."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from cpml_uti.delivery.batch import each
from cpml_uti.delivery.inputs import Input, Inputs
from cpml_uti.delivery.paths import name_order
from cpml_uti.inputs.cpml.terms import DocumentTerms
from cpml_uti.inputs.cpml.trades import salvage
from cpml_uti.inputs.detect import is_table_name
from cpml_uti.inputs.table.recap import Recap
from cpml_uti.inputs.table.rows import layout_from
from cpml_uti.model import clock
from cpml_uti.model.findings import (
    Advice,
    Finding,
    Refused,
    SetupError,
    advised,
    either,
    error,
    has_error,
    quoted,
)
from cpml_uti.model.main_terms import (
    ASPECT_OF,
    FieldTerms,
    TradeTerms,
    listed,
    part_of,
    recap_of_fields,
)
from cpml_uti.model.terms import Term, term_of
from cpml_uti.model.trade import ABOUT_A_TRADE, ANSWER, TradeInput, Wanted
from cpml_uti.operations.reader import Reader
from cpml_uti.operations.reconcile.differences import terms_of
from cpml_uti.operations.reconcile.sides import UNREAD
from cpml_uti.options.layouts import RECAP_FIELDS, TableLayout, field_texts, layout_named
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.registry import scheme_named

_NO_HASH_NEEDED = frozenset({"no-mapping", "unknown-party"})
_PRICES = ("unit_price", "price")
_MOST_NAMED = 40
_IN_INTERVALS = {
    "capacity": re.compile(r"interval\[\d+]\.quantity"),
    "unit_price": re.compile(r"interval\[\d+]\.price_time_interval_quantity\.value"),
}


class TableRead(NamedTuple):
    """What there is to say of a table besides its trades."""

    name: str
    unread_columns: list[str]
    total_rows: int
    has_failed: bool = False


def layout_for(side: str, settings: Settings) -> TableLayout:
    """`side` is `our` or `their`. Raises SetupError."""
    name, columns = (getattr(settings, f"{side}_{key}") for key in ("layout", "columns"))
    if name is None and side == "their":
        codes = [code.strip() for code in (settings.broker, settings.party) if code]
        name = settings.parties.layout(*(one for code in codes for one in (code, code.upper())))
    layout = layout_named(name, settings.layouts).only_for(RECAP_FIELDS)
    try:
        named = field_texts(columns or {}, "columns", known=RECAP_FIELDS)
    except ValueError as problem:
        raise SetupError(f"cannot be used: {problem}.", setting=f"{side}_column") from None
    return layout_from(settings, replace(layout, columns={**layout.columns, **named}))


class SideReader(NamedTuple):
    """Reads one side's files. It can be pickled, so workers can run it."""

    reader: Reader
    side: str
    layout: TableLayout

    def read_all(
        self, inputs: Inputs, jobs: int | None
    ) -> tuple[list[TradeInput], list[TableRead]]:
        found = list(each(self._read, inputs, jobs))
        tables = [one for one in found if isinstance(one, TableRead)]
        return [one for one in found if isinstance(one, TradeInput)], tables

    def _read(self, item: Input) -> list[TradeInput | TableRead]:
        """A trade that failed is read as far as possible, so that its date and broker count."""
        reader, settings, data, trades = self.reader, self.reader.settings, b"", []
        wanted = Wanted(terms=True, identity=bool(settings.use_ledger) and self.side == "our")
        try:
            data = item.read(settings.max_size)
            if reader.is_table(item.name, data):
                return self._read_table(item, data)
            content = reader.formats.open(data, settings)
            findings, trades = reader.check(content), list(content.trades(wanted))
        except Refused as refusal:
            findings = list(refusal.findings)
        if not trades and has_error(findings):
            if not data and is_table_name(os.path.basename(item.name)):  # it could not be opened
                return _failed_table(item, settings, findings)
            trades = [TradeInput(settings.scheme, UNREAD)]
            salvage(data, trades[0])
        for trade in trades:
            trade.source = f"{item.name}#{trade.record}" if trade.record else item.name
            if trade.channel != ANSWER:
                trade.findings[:0] = findings
            if not isinstance(trade.terms, TradeTerms):
                trade.terms = _terms_of_fields(trade, settings)
            if trade.is_refused:
                trade.uti = None
            elif trade.channel not in ABOUT_A_TRADE and (trade.obstacles or trade.uti_fault):
                trade.findings += _hindrances(trade)
        return [*trades]

    def _read_table(self, item: Input, data: bytes) -> list[TradeInput | TableRead]:
        settings = self.reader.settings
        try:
            recap = Recap(data, self.layout, settings.parties, self.side)
            doubted = _doubted(recap, self.side)
            trades = list(recap.trades())
        except Refused as refusal:
            return _failed_table(item, settings, list(refusal.findings))
        for trade in trades:
            trade.source = f"{item.name}#{trade.record}"
            trade.findings = self.reader.graded(trade.findings)
            terms_of(trade).empty += doubted
        return [*trades, TableRead(item.name, [*recap.unread().values()], len(recap.passed_over))]


def _doubted(recap: Recap, side: str) -> tuple[str, ...]:
    """The kinds of price that an unread column may hold. Raises Refused if it may hold all.

    The same goes for the parties. A blank header for a field says that the table lacks it.
    """
    if not (unread := recap.unread().values()):
        return ()
    known = recap.names | {name for name, header in recap.layout.columns.items() if not header}
    prices = tuple(name for name in _PRICES if name not in known)
    lacking = ["unit_price"] if prices == _PRICES else []
    if not {"side", "counterparty"} <= known:
        lacking += [role for role in ("buyer", "seller") if role not in known]
    if not lacking:
        return prices if recap.names.issuperset(known.intersection(_PRICES)) else ()
    message = (
        f"No column is read as {either(lacking)}, so that would not be compared. These are not "
        f"read: {', '.join(map(quoted, islice(unread, _MOST_NAMED)))}."
    )
    raise Refused(
        advised(
            error("unread-column", message, recap.header.row),
            Advice("If one of them holds it, {}.", f"{side}_column", f"{lacking[0]}=HEADER"),
            Advice("If none does, delete them, or {}.", f"{side}_column", f"{lacking[0]}="),
        )
    )


def _failed_table(
    item: Input, settings: Settings, findings: list[Finding]
) -> list[TradeInput | TableRead]:
    trade = TradeInput(settings.scheme, UNREAD, findings=findings, source=item.name)
    trade.terms = _terms_of_fields(trade, settings)
    return [trade, TableRead(item.name, [], 0, has_failed=True)]


def _hindrances(trade: TradeInput) -> Iterator[Finding]:
    """What stands in the way of a hash is only a note, where the trade can pair without one."""
    yield from filter(None, [trade.uti_fault])
    has_uti = trade.uti and all(found.code in _NO_HASH_NEEDED for found in trade.obstacles)
    can_pair = has_uti or _lacks_only_its_delivery(trade)
    yield from (found.with_severity("note") if can_pair else found for found in trade.obstacles)


def _lacks_only_its_delivery(trade: TradeInput) -> bool:
    """A broker may leave out the day on which emission allowances are delivered."""
    scheme = scheme_named(trade.scheme)
    return (
        isinstance(trade.terms, DocumentTerms)
        and all(found.code == "missing-field" for found in trade.obstacles)
        and all(found.code != "schema" for found in trade.findings)
        and scheme.key_fields.keys() - trade.fields.keys() <= {scheme.start, scheme.end}
    )


def _terms_of_fields(trade: TradeInput, settings: Settings) -> FieldTerms:
    """The terms of a trade whose format gives only its scheme's fields as main terms."""
    scheme, main_code = scheme_named(trade.scheme), settings.parties.main_code
    values = {name: trade.fields[name] for name in scheme.key_fields if name in trade.fields}
    written = {"buyer": trade.buyer, "seller": trade.seller}
    parties = {
        role: main_code(code) for role, own in written.items() if (code := values.get(role) or own)
    }
    recap = values | parties
    if not scheme.cut_amounts:
        recap = recap_of_fields(recap, scheme.main_fields)
    numbers = {name for name, field in scheme.key_fields.items() if field.kind == "number"}
    terms = {name: term_of(text, name in numbers) for name, text in (parties | values).items()}
    terms |= trade.terms
    if recap.get("product") == "Power":
        recap |= _power_delivery(terms, recap)
    for name, pattern in _IN_INTERVALS.items():
        if shaped := listed(t for n, t in terms.items() if pattern.fullmatch(n) and t.meaning):
            recap[name] = shaped
    beyond = {part_of(name): None for name in terms if name not in scheme.key_fields}
    others = [*(name for name, text in recap.items() if text and name not in ASPECT_OF), *beyond]
    others = [name for name in others if name != "load_type"]
    if "," not in terms.get("delivery_points", term_of("")).text:
        others = [name for name in others if name != "delivery_points"]
    return FieldTerms(terms, recap, tuple(dict.fromkeys(others)))


def _power_delivery(terms: Mapping[str, Term], recap: Mapping[str, str]) -> dict[str, str]:
    """A REMIT record's load type, and its first day if that begins on the evening before."""
    found = {"load_type": terms["load_type"].text} if "load_type" in terms else {}
    starts_at = terms.get("delivery_profile.load_delivery_start_time", term_of("")).text
    first, last = recap.get("delivery_start", ""), recap.get("delivery_end", "")
    if starts_at.startswith("23:00") and found.get("load_type") in ("BL", "OP") and first < last:
        found["delivery_start"] = clock.plus_days(first, 1)
    return found


def tables_within(paths: Iterable[str]) -> Iterator[str]:
    """A folder is read for its XML files only."""
    for path in paths:
        for folder, below, names in os.walk(path):
            below.sort(key=name_order)
            tables = sorted(filter(is_table_name, names), key=name_order)
            yield from (os.path.join(folder, name) for name in tables)
