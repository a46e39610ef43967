"""The options as types. Do not edit: `python -m docs.generate` writes this from `table.py`."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date as Day
from typing import IO, Any, Literal, TypedDict

from cpml_uti.model.findings import PathLike
from cpml_uti.options.option import OpenLedger
from cpml_uti.parties.party_list import PartyLists


@dataclass(frozen=True, kw_only=True, init=False, eq=False, repr=False)
class OptionValues:
    """The attributes of `Settings` that are options."""

    uti: str | None = None
    party: str | None = None
    accept: bool = False
    for_file: PathLike | None = None
    previous: PathLike | None = None
    calendar: str | None = None
    remit_days: int = 10
    state: int | None = None
    host: str = "127.0.0.1"
    port: int = 8000
    token: str | None = None
    no_auth: bool = False
    origins: Sequence[str] = ()
    users: PathLike | None = None
    broker: str | None = None
    sender: Collection[str] = ()
    date: Day | str | None = None
    out: PathLike | IO[bytes] | None = None
    in_place: bool = False
    reply: PathLike | None = None
    report: PathLike | None = None
    envelope: str = "ECMLEnvelope"
    explain: bool = False
    done: PathLike | None = None
    failed: PathLike | None = None
    scheme: str = "efet"
    parties: PartyLists = ()
    prefix: str | None = None
    mappings: PathLike | None = None
    fallback: str | None = None
    generator: Literal["hash", "rules"] = "rules"
    venue_brokers: Collection[str] = ()
    use_ledger: bool | None = None
    ledger: OpenLedger | PathLike | None = None
    account: str | None = None
    trade_id_from: str | None = None
    slot_id_from: Collection[str] = ()
    if_unsure: Literal["refuse", "new", "same"] = "refuse"
    if_changed: Literal["refuse", "same", "new"] = "refuse"
    same_as: str | None = None
    allow: Collection[str] = ()
    fail_on: Collection[str] = ()
    settle: bool = False
    record_only: bool = False
    table: bool = False
    columns: Mapping[str, str] | None = None
    our_columns: Mapping[str, str] | None = None
    their_columns: Mapping[str, str] | None = None
    layout: str | None = None
    our_layout: str | None = None
    their_layout: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    date_order: str | None = None
    decimal_mark: str | None = None
    end_is_last_day: bool = False
    schema: PathLike | None = None
    strict: bool = False
    lenient: bool = False
    max_size: int = 67108864
    dry_run: bool = False
    jobs: int | None = None


class _OneTable(TypedDict, total=False):
    columns: Mapping[str, str] | None
    layout: str | None


class Resume(TypedDict, total=False):
    account: str | None
    allow: Collection[str]
    config: PathLike | None


class _Table(TypedDict, total=False):
    date_order: str | None
    encoding: str | None
    layouts: Mapping[str, Any] | None
    sheet: str | None


class _Recording(TypedDict, total=False):
    account: str | None
    config: PathLike | None
    dry_run: bool
    ledger: OpenLedger | PathLike | None
    parties: PartyLists


class GenerateEvent(TypedDict, total=False):
    allow: Collection[str]
    config: PathLike | None
    date_order: str | None
    dry_run: bool
    explain: bool
    strict: bool


class Share(_Recording, total=False):
    party: str | None
    sender: Collection[str]


class Mend(Resume, total=False):
    dry_run: bool
    parties: PartyLists
    sender: Collection[str]
    state: int | None


class Dismiss(TypedDict, total=False):
    account: str | None
    calendar: str | None
    config: PathLike | None
    dry_run: bool
    parties: PartyLists
    sender: Collection[str]
    state: int | None


class Todo(TypedDict, total=False):
    calendar: str | None
    config: PathLike | None
    ledger: OpenLedger | PathLike | None
    parties: PartyLists
    party: str | None
    remit_days: int
    report: PathLike | None
    sender: Collection[str]


Status = Todo


class _Documents(TypedDict, total=False):
    config: PathLike | None
    lenient: bool
    mappings: PathLike | None
    max_size: int
    parties: PartyLists
    prefix: str | None
    schema: PathLike | None
    slot_id_from: Collection[str]
    strict: bool


class _Deciding(TypedDict, total=False):
    allow: Collection[str]
    fail_on: Collection[str]
    fallback: str | None
    generator: Literal["hash", "rules"]
    if_changed: Literal["refuse", "same", "new"]
    if_unsure: Literal["refuse", "new", "same"]
    record_only: bool
    same_as: str | None
    sender: Collection[str]
    settle: bool


class Validate(_Documents, total=False):
    allow: Collection[str]
    scheme: str


class ValidateAll(Validate, total=False):
    jobs: int | None


class Explain(_Documents, total=False):
    generator: Literal["hash", "rules"]
    scheme: str
    venue_brokers: Collection[str]


class ExplainAll(Explain, total=False):
    jobs: int | None


class Import(_Table, Resume, _OneTable, total=False):
    dry_run: bool
    if_unsure: Literal["refuse", "new", "same"]
    parties: PartyLists
    party: str | None
    sender: Collection[str]


class Verify(_Documents, total=False):
    generator: Literal["hash", "rules"]
    ledger: OpenLedger | PathLike | None
    scheme: str | None
    sender: Collection[str]
    trade_id_from: str | None
    venue_brokers: Collection[str]


class Track(_Recording, _Table, _OneTable, total=False):
    done: PathLike | None
    failed: PathLike | None
    for_file: PathLike | None
    max_size: int
    report: PathLike | None


class Generate(_Deciding, _Recording, GenerateEvent, total=False):
    decimal_mark: str | None
    prefix: str | None


class Stamp(Explain, _Deciding, _Recording, total=False):
    envelope: str
    trade_id_from: str | None


class Agree(Validate, _Table, _Recording, _OneTable, total=False):
    accept: bool
    decimal_mark: str | None
    end_is_last_day: bool
    report: PathLike | None
    state: int | None
    trade_id_from: str | None


class VerifyAll(Verify, _Table, _OneTable, total=False):
    decimal_mark: str | None
    end_is_last_day: bool
    jobs: int | None
    party: str | None
    table: bool
    uti: str | None


class Reconcile(_Documents, _Table, total=False):
    broker: str | None
    date: Day | str | None
    decimal_mark: str | None
    jobs: int | None
    ledger: OpenLedger | PathLike | None
    our_columns: Mapping[str, str] | None
    our_layout: str | None
    party: str | None
    previous: PathLike | None
    report: PathLike | None
    scheme: str
    their_columns: Mapping[str, str] | None
    their_layout: str | None
    trade_id_from: str | None
    use_ledger: bool | None


class GenerateTable(Generate, Import, total=False):
    end_is_last_day: bool
    out: PathLike | IO[bytes] | None


class StampAll(Stamp, ValidateAll, total=False):
    done: PathLike | None
    failed: PathLike | None
    in_place: bool
    out: PathLike | None
    reply: PathLike | None
    report: PathLike | None
