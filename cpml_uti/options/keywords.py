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


class Resume(TypedDict, total=False):
    account: str | None
    allow: Collection[str]
    config: PathLike | None


class GenerateEvent(TypedDict, total=False):
    allow: Collection[str]
    config: PathLike | None
    date_order: str | None
    dry_run: bool
    explain: bool
    strict: bool


class Share(TypedDict, total=False):
    account: str | None
    config: PathLike | None
    dry_run: bool
    ledger: OpenLedger | PathLike | None
    parties: PartyLists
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


class Status(TypedDict, total=False):
    calendar: str | None
    config: PathLike | None
    ledger: OpenLedger | PathLike | None
    parties: PartyLists
    party: str | None
    remit_days: int
    report: PathLike | None
    sender: Collection[str]


class Validate(TypedDict, total=False):
    allow: Collection[str]
    config: PathLike | None
    lenient: bool
    mappings: PathLike | None
    max_size: int
    parties: PartyLists
    prefix: str | None
    schema: PathLike | None
    scheme: str
    slot_id_from: Collection[str]
    strict: bool


class ValidateAll(Validate, total=False):
    jobs: int | None


class Explain(TypedDict, total=False):
    config: PathLike | None
    generator: Literal["hash", "rules"]
    lenient: bool
    mappings: PathLike | None
    max_size: int
    parties: PartyLists
    prefix: str | None
    schema: PathLike | None
    scheme: str
    slot_id_from: Collection[str]
    strict: bool
    venue_brokers: Collection[str]


class ExplainAll(Explain, total=False):
    jobs: int | None


class Import(Resume, total=False):
    columns: Mapping[str, str] | None
    date_order: str | None
    dry_run: bool
    encoding: str | None
    if_unsure: Literal["refuse", "new", "same"]
    layout: str | None
    layouts: Mapping[str, Any] | None
    parties: PartyLists
    party: str | None
    sender: Collection[str]
    sheet: str | None


class Verify(TypedDict, total=False):
    config: PathLike | None
    generator: Literal["hash", "rules"]
    ledger: OpenLedger | PathLike | None
    lenient: bool
    mappings: PathLike | None
    max_size: int
    parties: PartyLists
    prefix: str | None
    schema: PathLike | None
    scheme: str | None
    sender: Collection[str]
    slot_id_from: Collection[str]
    strict: bool
    trade_id_from: str | None
    venue_brokers: Collection[str]


class Track(TypedDict, total=False):
    account: str | None
    columns: Mapping[str, str] | None
    config: PathLike | None
    date_order: str | None
    done: PathLike | None
    dry_run: bool
    encoding: str | None
    failed: PathLike | None
    for_file: PathLike | None
    layout: str | None
    layouts: Mapping[str, Any] | None
    ledger: OpenLedger | PathLike | None
    max_size: int
    parties: PartyLists
    report: PathLike | None
    sheet: str | None


class Generate(GenerateEvent, total=False):
    account: str | None
    decimal_mark: str | None
    fail_on: Collection[str]
    fallback: str | None
    generator: Literal["hash", "rules"]
    if_changed: Literal["refuse", "same", "new"]
    if_unsure: Literal["refuse", "new", "same"]
    ledger: OpenLedger | PathLike | None
    parties: PartyLists
    prefix: str | None
    record_only: bool
    same_as: str | None
    sender: Collection[str]
    settle: bool


class Stamp(Explain, total=False):
    account: str | None
    allow: Collection[str]
    dry_run: bool
    envelope: str
    fail_on: Collection[str]
    fallback: str | None
    if_changed: Literal["refuse", "same", "new"]
    if_unsure: Literal["refuse", "new", "same"]
    ledger: OpenLedger | PathLike | None
    record_only: bool
    same_as: str | None
    sender: Collection[str]
    settle: bool
    trade_id_from: str | None


class Agree(Validate, total=False):
    accept: bool
    account: str | None
    columns: Mapping[str, str] | None
    date_order: str | None
    decimal_mark: str | None
    dry_run: bool
    encoding: str | None
    end_is_last_day: bool
    layout: str | None
    layouts: Mapping[str, Any] | None
    ledger: OpenLedger | PathLike | None
    report: PathLike | None
    sheet: str | None
    state: int | None
    trade_id_from: str | None


class VerifyAll(Verify, total=False):
    columns: Mapping[str, str] | None
    date_order: str | None
    decimal_mark: str | None
    encoding: str | None
    end_is_last_day: bool
    jobs: int | None
    layout: str | None
    layouts: Mapping[str, Any] | None
    party: str | None
    sheet: str | None
    table: bool
    uti: str | None


class Reconcile(TypedDict, total=False):
    broker: str | None
    config: PathLike | None
    date: Day | str | None
    date_order: str | None
    decimal_mark: str | None
    encoding: str | None
    jobs: int | None
    layouts: Mapping[str, Any] | None
    ledger: OpenLedger | PathLike | None
    lenient: bool
    mappings: PathLike | None
    max_size: int
    our_columns: Mapping[str, str] | None
    our_layout: str | None
    parties: PartyLists
    party: str | None
    prefix: str | None
    previous: PathLike | None
    report: PathLike | None
    schema: PathLike | None
    scheme: str
    sheet: str | None
    slot_id_from: Collection[str]
    strict: bool
    their_columns: Mapping[str, str] | None
    their_layout: str | None
    trade_id_from: str | None
    use_ledger: bool | None


class GenerateTable(Generate, total=False):
    columns: Mapping[str, str] | None
    encoding: str | None
    end_is_last_day: bool
    layout: str | None
    layouts: Mapping[str, Any] | None
    out: PathLike | IO[bytes] | None
    party: str | None
    sheet: str | None


class StampAll(Stamp, total=False):
    done: PathLike | None
    failed: PathLike | None
    in_place: bool
    jobs: int | None
    out: PathLike | None
    reply: PathLike | None
    report: PathLike | None
