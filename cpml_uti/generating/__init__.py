"""Identifiers without XML: from one trade's fields, or from a table of trades."""

import os
from collections.abc import Iterable, Mapping
from typing import IO

from cpml_uti.files import PathLike
from cpml_uti.findings import SetupError, quoted
from cpml_uti.generating.acer_schemes import ACER, ACER_CONTRACT
from cpml_uti.generating.ccg_schemes import CCG_EVENT, CCG_POSITION, CCG_TRADE, CCG_TRN
from cpml_uti.generating.efet_scheme import EFET
from cpml_uti.generating.fields import Field
from cpml_uti.generating.issuing import Settings, issuing
from cpml_uti.generating.record import GenerateRecord
from cpml_uti.generating.scheme import Scheme
from cpml_uti.generating.table import Request, TableRun
from cpml_uti.generating.terms import Conventions, read_given, single_cell
from cpml_uti.ledger import LedgerLike, policy_of
from cpml_uti.ledger.claims import IfUnsure
from cpml_uti.parties import Parties, PartyLists
from cpml_uti.sheets import writing
from cpml_uti.sheets.cells import shown
from cpml_uti.sheets.delimited import check_encoding

__all__ = [
    "Field",
    "GenerateRecord",
    "TableRun",
    "generate",
    "generate_event",
    "generate_table",
    "scheme_fields",
]

SCHEMES = {
    scheme.name: scheme
    for scheme in (EFET, ACER, ACER_CONTRACT, CCG_TRADE, CCG_POSITION, CCG_TRN, CCG_EVENT)
}


def scheme_fields() -> dict[str, tuple[Field, ...]]:
    """Each scheme's name, with its fields in order.

    >>> [field.name for field in scheme_fields()["ccg-trn"] if field.required]
    ['trade_date', 'isin', 'trade_number']
    """
    return {name: scheme.fields for name, scheme in SCHEMES.items()}


def generate(
    scheme: str,
    fields: Mapping[str, object],
    *,
    parties: PartyLists = None,
    ledger: LedgerLike | None = None,
    sender: str | None = None,
    prefix: str = "seller",
    fallback: str | None = None,
    if_unsure: IfUnsure = "refuse",
    settle: bool = False,
    record_only: bool = False,
    strict: bool = False,
    dry_run: bool = False,
    decimal_mark: str | None = None,
    date_order: str | None = None,
    explain: bool = False,
) -> GenerateRecord:
    """One trade's identifier. A bad value gives a `failed` record; a bad call raises SetupError.

    Values are text, numbers or dates. A float counts to 15 digits, and is refused if it needs more.
    With a `ledger`, give `sender` and the field `trade_id`. CC&G's schemes use no ledger.

    >>> trade = {"trade_date": "2014-01-06", "isin": "IT0123456789", "trade_number": 7}
    >>> generate("ccg-trn", trade).uti
    '20140106IT01234567897'
    """
    if scheme == CCG_EVENT.name:
        raise SetupError("An event gives several reports: call generate_event.")
    settings = Settings(
        scheme=_scheme(scheme),
        parties=Parties.of(parties),
        ledger=ledger,
        sender=sender,
        prefix=prefix,
        fallback=fallback,
        strict=strict,
        dry_run=dry_run,
        policy=policy_of(if_unsure, settle, record_only),
    )
    return _one(settings, fields, Conventions(decimal_mark, date_order), explain)[0]


def generate_event(
    fields: Mapping[str, object],
    *,
    strict: bool = False,
    date_order: str | None = None,
    explain: bool = False,
) -> list[GenerateRecord]:
    """The reports of one CC&G life-cycle event, each with its `action`.

    An event that fails gives one `failed` record, and one that reports nothing gives one `skipped`.
    """
    settings = Settings(scheme=CCG_EVENT, parties=Parties(), strict=strict)
    return _one(settings, fields, Conventions(None, date_order), explain)


def generate_table(
    scheme: str,
    table: PathLike | bytes,
    *,
    out: PathLike | IO[bytes] | None = None,
    out_format: str | None = None,
    fields: Mapping[str, object] | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    parties: PartyLists = None,
    ledger: LedgerLike | None = None,
    sender: str | None = None,
    prefix: str = "seller",
    fallback: str | None = None,
    if_unsure: IfUnsure = "refuse",
    settle: bool = False,
    record_only: bool = False,
    strict: bool = False,
    dry_run: bool = False,
    decimal_mark: str | None = None,
    date_order: str | None = None,
    explain: bool = False,
) -> TableRun:
    """An iterator of a record for each row of a CSV, TSV or XLSX table. Take it to its end.

    `out`, a path or a binary file, gets the table with `uti`, `status` and `message` added. Its
    format is `out_format` (`csv`, `tsv` or `xlsx`), else the path's suffix, else the table's own.
    `fields` gives values for every row, and `columns` the headers of fields that are named
    otherwise. A table that cannot be read gives one `failed` record with no `row`, and no output.
    The other arguments are those of `generate`.
    """
    settings = Settings(
        scheme=_scheme(scheme),
        parties=Parties.of(parties),
        ledger=ledger,
        sender=sender,
        prefix=prefix,
        fallback=fallback,
        strict=strict,
        dry_run=dry_run,
        policy=policy_of(if_unsure, settle, record_only),
    )
    fields, columns = fields or {}, columns or {}
    _check_names(settings.scheme, [*fields, *columns])
    if own := sorted(fields.keys() & {"trade_id", "uti"}):
        raise SetupError(f"Each row has its own {own[0]}: give it as a column of the table.")
    conventions = Conventions(decimal_mark, date_order)
    conventions.check()
    if encoding is not None:
        check_encoding(encoding)
    if isinstance(out, str | os.PathLike):
        out_format = out_format or writing.check_table_path(out)
        settings.parties.check_output(out)
    if out_format is not None and out_format not in writing.FORMATS:
        raise SetupError(f"out_format takes csv, tsv or xlsx, not {quoted(out_format)}.")
    return TableRun(
        Request(
            table=table,
            out=out,
            out_format=out_format,
            constants=fields,
            columns=columns,
            sheet=sheet,
            encoding=encoding,
            explain=explain,
            conventions=conventions,
            settings=settings,
        )
    )


def _scheme(name: str) -> Scheme:
    if name not in SCHEMES:
        raise SetupError(f"There is no scheme {quoted(name)}: give one of {', '.join(SCHEMES)}.")
    return SCHEMES[name]


def _check_names(scheme: Scheme, names: Iterable[str]) -> None:
    known = [field.name for field in scheme.fields]
    for name in names:
        if name not in known:
            raise SetupError(
                f"{scheme.name} has no field {quoted(str(name))}: it has {', '.join(known)}."
            )


def _one(
    settings: Settings, fields: Mapping[str, object], conventions: Conventions, explain: bool
) -> list[GenerateRecord]:
    scheme = settings.scheme
    _check_names(scheme, fields)
    conventions.check()
    row = read_given(scheme.fields, fields, scheme, settings.parties, conventions)
    with issuing(settings) as issue:
        (records,) = issue([row])
    for record in records if explain else ():
        record.given = {f.name: shown(single_cell(f, fields.get(f.name))) for f in scheme.fields}
    return records
