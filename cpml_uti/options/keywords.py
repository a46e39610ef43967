"""Which settings each library call takes as keywords."""

from collections.abc import Collection, Mapping
from datetime import date as Day
from typing import IO, Any, TypedDict

from cpml_uti.model.findings import PathLike
from cpml_uti.options.settings import Generator, IfChanged, IfUnsure, OpenLedger
from cpml_uti.parties.party_list import PartyLists


class _Common(TypedDict, total=False):
    config: PathLike | None
    strict: bool


class _Hashing(_Common, total=False):
    parties: PartyLists
    prefix: str


class _Generating(TypedDict, total=False):
    generator: Generator
    venue_brokers: Collection[str]


class _Tables(TypedDict, total=False):
    columns: Mapping[str, str] | None
    sheet: str | None
    encoding: str | None
    date_order: str | None
    decimal_mark: str | None


class _Issuing(_Hashing, _Generating, total=False):
    ledger: OpenLedger | PathLike | None
    fallback: str | None
    if_unsure: IfUnsure
    if_changed: IfChanged
    fail_on: Collection[str]
    account: str | None
    settle: bool
    record_only: bool
    dry_run: bool


class _Many(TypedDict, total=False):
    jobs: int | None


class Read(_Hashing, total=False):
    scheme: str
    mappings: PathLike | None
    schema: PathLike | None
    lenient: bool
    max_size: int
    slot_id_from: str | None


class ReadAll(Read, _Many): ...


class Explain(Read, _Generating): ...


class ExplainAll(Explain, _Many): ...


class Stamp(Read, _Issuing, total=False):
    trade_id_from: str | None
    envelope: str


class StampAll(Stamp, _Many, total=False):
    out: PathLike | None
    in_place: bool
    reply: PathLike | None
    report: PathLike | None
    done: PathLike | None
    failed: PathLike | None


class Verify(Read, total=False):
    ledger: OpenLedger | PathLike | None
    trade_id_from: str | None


class VerifyAll(Verify, _Many, _Tables, total=False):
    uti: str | None
    table: bool
    sender: str | None


class Reconcile(ReadAll, total=False):
    broker: str | None
    date: Day | str | None
    report: PathLike | None
    party: str | None
    our_columns: Mapping[str, str] | None
    their_columns: Mapping[str, str] | None
    our_layout: str | None
    their_layout: str | None
    layouts: Mapping[str, Any] | None
    sheet: str | None
    encoding: str | None
    date_order: str | None
    decimal_mark: str | None
    previous: PathLike | None
    use_ledger: bool
    ledger: OpenLedger | PathLike | None
    trade_id_from: str | None


class Mend(TypedDict, total=False):
    config: PathLike | None
    parties: PartyLists
    sender: str | None
    account: str | None
    dry_run: bool


class _Exchanging(TypedDict, total=False):
    config: PathLike | None
    parties: PartyLists
    ledger: OpenLedger | PathLike | None


class Todo(_Exchanging, total=False):
    party: str | None
    sender: str | None
    calendar: str | None
    report: PathLike | None


class Share(_Exchanging, total=False):
    party: str | None
    account: str | None
    dry_run: bool


class Agree(Read, _Tables, total=False):
    ledger: OpenLedger | PathLike | None
    trade_id_from: str | None
    accept: bool
    account: str | None
    dry_run: bool
    report: PathLike | None


class GenerateEvent(_Common, total=False):
    date_order: str | None
    explain: bool


class Generate(GenerateEvent, _Issuing, total=False):
    sender: str | None
    decimal_mark: str | None


class GenerateTable(Generate, total=False):
    out: PathLike | IO[bytes] | None
    columns: Mapping[str, str] | None
    sheet: str | None
    encoding: str | None
