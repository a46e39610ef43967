"""A reconciliation as a file: a table for a spreadsheet, or one page for a browser."""

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import IO

from cpml_uti.delivery import files
from cpml_uti.inputs.cpml.terms import DocumentTerms
from cpml_uti.model.findings import Advice, PathLike, SetupError, reason
from cpml_uti.model.main_terms import MAJOR_PRICE
from cpml_uti.model.terms import Term
from cpml_uti.model.trade import TradeInput
from cpml_uti.operations.reconcile.differences import Difference, terms_of
from cpml_uti.operations.reconcile.earlier_breaks import CARRIED, break_id, joined
from cpml_uti.operations.reconcile.life_cycle import version_of
from cpml_uti.operations.reconcile.outcomes import Outcome
from cpml_uti.operations.reconcile.previous import (
    FIRST_COLUMNS,
    LAST_COLUMNS,
    NAME_COLUMNS,
    NEEDED,
    NOTES,
    RECAP_COLUMNS,
    SEPARATOR,
    filled_columns,
    known_columns,
)
from cpml_uti.operations.reconcile.result import Reconciliation
from cpml_uti.options.settings import Settings
from cpml_uti.reports.earlier import check_replaceable, check_replaceable_page
from cpml_uti.reports.tables import PAGES, STYLES, check_table_path, report_cell, table_writer
from cpml_uti.schemes.registry import scheme_named

_PRODUCT = ("product", "transaction_type", "price_rate_reference_code")
_NO_DIFFERENCE = Difference("", "", "")


def check_path(path: PathLike) -> str:
    return check_table_path(path, *PAGES, setting="report")


def check_earlier(path: PathLike) -> None:
    """Raises SetupError if the file there is no earlier report."""
    if check_path(path) not in PAGES:
        check_replaceable(path, "report of reconcile", {name: [name] for name in NEEDED})
    else:
        check_replaceable_page(path, "Trade reconciliation", "report of reconcile")


def write(path: PathLike, result: Reconciliation) -> None:
    suffix = check_path(path)
    try:
        with files.replacing(path) as file:
            write_to(file, suffix, result)
    except OSError as problem:
        raise SetupError(
            f"The report {os.fspath(path)} cannot be written: {reason(problem)}.",
            Advice("Close it if it is open, or {} another file.", "report"),
        ) from None


def write_to(file: IO[bytes], suffix: str, result: Reconciliation) -> None:
    if suffix in PAGES:
        from cpml_uti.reports.page import write_page

        helpers = {"version_of": version_of, "facts": facts, "reference_of": reference_of}
        write_page(file, "reconciliation.html", result=result, **helpers)
        return
    header = _header(result)
    if suffix == "xlsx":  # people work in this one, while programs rely on the others' order
        header = [*dict.fromkeys(("status", *NOTES, *NAME_COLUMNS, *header))]
    with table_writer(file, STYLES[suffix], header=header, sheet="Reconciliation") as add:
        if suffix == "xlsx":  # programs read the others, so those have nothing above their header
            add([status, len(found)] for status, found in result.by_status().items())
            add([(), *([*map(report_cell, fact)] for fact in result.scope()), ()])
        add([header])
        for outcomes in result.by_status().values():
            add(
                [report_cell(row.get(column)) for column in header]
                for outcome in outcomes
                for row in _rows(outcome, result)
            )


def _header(result: Reconciliation) -> Sequence[str]:
    schemes = dict.fromkeys(one.record.scheme for one in result.outcomes if one.record.scheme)
    fields = [name for one in schemes or [Settings.scheme] for name in scheme_named(one).key_fields]
    more = *(RECAP_COLUMNS if result.has_recap else ()), *NAME_COLUMNS
    earlier = filled_columns(row for one in result.outcomes for row in one.earlier_rows)
    kept = filter(known_columns().__contains__, earlier) if earlier else ()
    return [*dict.fromkeys((*FIRST_COLUMNS, *fields, "findings", *LAST_COLUMNS, *more, *kept))]


def _rows(outcome: Outcome, result: Reconciliation) -> Iterator[Mapping[str, str | None]]:
    """One row for each difference, and one for a record that has none."""
    record, age = outcome.record, result.age(outcome.record)
    today = {
        "status": record.status,
        "findings": SEPARATOR.join(map(str, record.findings)),
        "first_seen": record.first_seen,
        "change": record.change,
        "age_days": None if age is None else str(age),
    }
    if record.change == CARRIED and outcome.earlier_rows:  # they say why it is a break
        today["findings"] = joined([*outcome.earlier_rows, today], "findings")
    if not any(outcome.trades):
        yield from (row | today for row in outcome.earlier_rows or [{}])
        return
    trade = next(filter(None, outcome.trades))
    main = terms_of(trade).main if result.has_recap else {}
    cells: dict[str, str | None] = {name: term.text for name, term in main.items()}
    cells |= {**trade.fields, **today, "ours": record.ours, "theirs": record.theirs}
    for side, one in zip(("our", "their"), outcome.trades, strict=True):
        if one:
            cells |= {f"{side}_document_id": one.document_id, f"{side}_uti": one.uti}
            cells[f"{side}_reference"] = reference_of(one)
    for role in ("buyer", "seller"):
        code = getattr(trade, role) or cells.get(role)
        cells[f"{role}_name"] = code and result.parties.name(code)
    cells["not_compared"] = ", ".join(record.not_compared)
    cells["break_id"] = break_id(outcome) if record.first_seen else None
    for found in record.differences or [_NO_DIFFERENCE]:
        sides = {"field": found.field, "our_value": found.ours, "their_value": found.theirs}
        yield cells | sides | outcome.notes.get(found.field, {})


def reference_of(trade: TradeInput) -> str | None:
    """What its sender calls it."""
    return trade.trade_id or trade.document_id


def facts(trade: TradeInput, result: Reconciliation) -> dict[str, str]:
    """A trade in a few words, by label, for a reader who looks it up elsewhere."""
    from cpml_uti.reports.page import stated

    terms = terms_of(trade)
    if isinstance(terms, DocumentTerms) and "total_volume" in terms and not result.has_recap:
        units = stated(terms, "total_volume_unit", "total_amount_currency", "currency")
        product = [*_PRODUCT, "delivery_point_area"]
        delivery = stated(terms, "effective_date", "maturity_date")
        volume, price = stated(terms, "total_volume") + units[:1], stated(terms, "price")
        price += [*stated(terms, "currency"), "total"] if terms.is_total and price else []
        named: Mapping[str, Term] = terms
        buyer, seller = trade.buyer or "", trade.seller or ""
    else:
        named = main = terms.main
        buyer, seller = ("".join(stated(main, role)) for role in ("buyer", "seller"))
        product = [*_PRODUCT, "delivery_point", "load_type"]
        delivery = stated(main, "delivery_start", "delivery_end")
        delivery = delivery or stated(main, "effective_date", "maturity_date")
        volume = stated(main, "capacity", "capacity_unit") or stated(main, "total_volume")
        price = stated(main, "unit_price") or stated(main, "price")
        unit = main.get(MAJOR_PRICE)
        if unit and unit != main["unit_price"]:  # in pence or cents, which its text says
            price = [unit.text]
        elif price:
            price += stated(main, "currency")
    return {
        "Trade date": "".join(stated(named, "trade_date")),
        "Buyer": result.parties.name(buyer) or buyer,
        "Seller": result.parties.name(seller) or seller,
        "Product": " ".join(stated(named, *product)),
        "Delivery": " to ".join(delivery),
        "Volume": " ".join(volume),
        "Price": " ".join(price),
    }
