"""One run: read both sides, pair them, and set the breaks beside those of the day before."""

import datetime
import os
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Unpack

from cpml_uti.delivery.inputs import STANDARD_INPUT, Input, Inputs, Source, Sources, each_source
from cpml_uti.model import clock
from cpml_uti.model.decimals import Unknown
from cpml_uti.model.findings import Advice, SetupError, error, quoted
from cpml_uti.model.records import Status
from cpml_uti.operations.reader import Reader
from cpml_uti.operations.reconcile import report
from cpml_uti.operations.reconcile.earlier_breaks import CARRIED, RESOLVED, Evidence, carry
from cpml_uti.operations.reconcile.outcomes import Outcome, ReconcileRecord, outcomes
from cpml_uti.operations.reconcile.previous import added_columns, earlier_report
from cpml_uti.operations.reconcile.reading import SideReader, layout_for, tables_within
from cpml_uti.operations.reconcile.result import Reconciliation, Records
from cpml_uti.operations.reconcile.sides import Side, is_of_day
from cpml_uti.options import keywords
from cpml_uti.options.settings import Settings

if TYPE_CHECKING:
    from cpml_uti.operations.admin.ledger import Ledger

_SIDES = ("our", "their")
_Listed = Sequence[Source | Input]


def reconcile(ours: Sources, theirs: Sources, **options: Unpack[keywords.Reconcile]) -> Records:
    """One record for each pair, unpaired trade and failed input: ours in order, then theirs.

    A side is documents, REMIT files or tables. `broker` and `date` narrow both sides to one
    broker's trades and one trade date. `report` is a .csv, .tsv, .xlsx or .html file to write.
    The breaks of `previous`, or else of the report that is replaced, are followed. Those that
    are not among today's come last.
    """
    settings = Settings.of("reconcile", keywords.Reconcile, options)
    result = run([*each_source(ours)], [*each_source(theirs)], Reader.of(settings))
    if settings.report is not None:
        report.write(settings.report, result)
    return result.records()


def today() -> str:
    return datetime.datetime.now().astimezone().date().isoformat()


def uses_ledger(settings: Settings) -> bool:
    return settings.ledger is not None if settings.use_ledger is None else settings.use_ledger


def run(
    ours: _Listed, theirs: _Listed, reader: Reader, previous: Input | None = None
) -> Reconciliation:
    """`reconcile`, with what the summary and the reports need. `report` is only checked."""
    # The party list must not choose a scheme for one side: two schemes have fewer terms in common.
    settings = replace(
        reader.settings, is_scheme_stated=True, use_ledger=uses_ledger(reader.settings)
    )
    reader = reader._replace(settings=settings)
    day, broker = _day(settings.date), _broker(settings.broker)
    _check_files(ours, theirs, settings)
    readers = [SideReader(reader, side, layout_for(side, settings)) for side in _SIDES]
    previous, earlier = earlier_report(previous, settings)
    sides, tables, evidence = [], [], []
    with ExitStack() as stack:
        ledger = _ledger(settings, stack)
        for one, sources, others in zip(readers, (ours, theirs), (theirs, ours), strict=True):
            trades, its_tables = one.read_all(_inputs(sources, others, settings), settings.jobs)
            tables += its_tables
            sides.append(Side(trades, settings.parties, sum(t.total_rows for t in its_tables)))
            evidence.append(Evidence(trades, its_tables, sides[-1].withdrawals))
        has_their_trades = bool(sides[1].trades)
        seen = {code for side in sides for trade in side.trades for code in trade.brokers}
        code = broker and settings.parties.lei_or_code(broker).upper()
        if code:
            for side in sides:
                side.keep_broker(code)
        if ledger:
            from cpml_uti.operations.reconcile.ledger_utis import take_utis

            take_utis(sides[0].trades, ledger, settings, readers[0].layout.party)
            sides[0].drop_reports_of_confirmations()
    found, now = list(outcomes(sides[0], sides[1], day)), today()
    is_filtered_out = has_their_trades and not any(
        one.trades[1] and _is_of_day(one, day) for one in found
    )
    found = _of_day(carry(found, earlier, now, evidence), day, sides)
    if is_filtered_out:
        found.insert(0, _nothing_left(_named(theirs), broker, day))
    return Reconciliation(
        outcomes=found,
        parties=settings.parties,
        uses_ledger=ledger is not None,
        names=(_named(ours), _named(theirs)),
        set_aside=(sides[0].set_aside, sides[1].set_aside),
        today=now,
        broker=broker,
        date=day,
        previous=previous.name if previous else None,
        tables=tables,
        added_columns=added_columns(earlier),
        passed_over=_passed_over([*ours, *theirs], settings),
        brokers_seen=sorted(seen) if code and code not in map(str.upper, seen) else None,
    )


def _ledger(settings: Settings, stack: ExitStack) -> "Ledger | None":
    if not settings.use_ledger:
        return None
    if settings.ledger is None:
        raise SetupError(
            "needs a ledger.",
            Advice("{}, or leave the option out.", "ledger"),
            setting="use_ledger",
        )
    from cpml_uti.operations.admin.ledger import opened

    return stack.enter_context(opened(settings.ledger))


def _of_day(found: list[Outcome], day: str | None, sides: list[Side]) -> list[Outcome]:
    """A pair stays if either side has the date, and so does each earlier break."""
    kept = []
    for outcome in found:
        if outcome.record.change in (CARRIED, RESOLVED) or _is_of_day(outcome, day):
            kept.append(outcome)
        else:
            for side, trade in zip(sides, outcome.trades, strict=True):
                side.count_other_day(trade)
    return kept


def _is_of_day(outcome: Outcome, day: str | None) -> bool:
    return any(is_of_day(trade, day) for trade in outcome.trades if trade)


def _nothing_left(theirs: str, broker: str | None, day: str | None) -> Outcome:
    """A mistyped filter must not pass for a day without breaks."""
    filters = {"the broker": broker, "the trade date": day}
    asked = " and ".join(f"{what} {quoted(text)}" for what, text in filters.items() if text)
    message = f"None of their trades has {asked}, so none was compared. Check it, and their files."
    findings = [error("nothing-compared", message)]
    return Outcome(ReconcileRecord(source=theirs, status=Status.FAILED, findings=findings))


def _day(date: datetime.date | str | None) -> str | None:
    if date is None:
        return None
    text = (date.isoformat() if isinstance(date, datetime.date) else date).strip()
    try:
        return clock.date_of(clock.moment(text)[0] if "T" in text else clock.day(text) * clock.DAY)
    except Unknown:
        raise SetupError(
            f"{quoted(text)} is not a date: write it as YYYY-MM-DD.", setting="date"
        ) from None


def _broker(code: str | None) -> str | None:
    if code is not None and not code.strip():
        raise SetupError(
            "is blank. Give the broker's code, or leave the option out.", setting="broker"
        )
    return code and code.strip()


def _paths(sources: Sequence[object]) -> list[str]:
    return [os.fspath(source) for source in sources if isinstance(source, str | os.PathLike)]


def _identities(sources: Sequence[object]) -> dict[object, str]:
    """What tells each existing file or folder from all others, whatever path leads to it."""
    found: dict[object, str] = {}
    for path in _paths(sources):
        with suppress(OSError, ValueError):
            status = os.stat(path)
            identity = (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)
            found[identity] = path
    return found


def _check_files(ours: _Listed, theirs: _Listed, settings: Settings) -> None:
    if STANDARD_INPUT in ours and STANDARD_INPUT in theirs:
        raise SetupError("Standard input can be read only once. Give - for one side only.")
    our_files, their_files = _identities(ours), _identities(theirs)
    if both := [path for identity, path in our_files.items() if identity in their_files]:
        raise SetupError(
            f"{both[0]} is given as both sides, so every trade would match itself. Give your "
            "trades first, and then theirs."
        )
    if settings.report is not None:
        report.check_path(settings.report)
        settings.parties.check_output(settings.report)
        if _identities([settings.report]).keys() & {*our_files, *their_files}:
            raise SetupError(
                f"{os.fspath(settings.report)} is one of the sides, and would be lost.",
                Advice("{} another file.", "report"),
            )
        report.check_earlier(settings.report)


def _inputs(sources: _Listed, others: _Listed, settings: Settings) -> Inputs:
    """Their folder or file may lie inside our folder, and no document may confirm itself."""
    paths = [source for source in sources if not isinstance(source, Input)]
    theirs = {os.path.realpath(path) for path in _paths(others) if "\0" not in path}
    inputs = Inputs(paths, settings.max_size, theirs)
    names = {os.path.basename(path) for path in theirs}
    if any(name.lower().endswith(".xml") for name in names):
        inputs.groups = [
            one
            for one in inputs
            if os.path.basename(one.name) not in names
            or os.path.realpath(one.name) not in theirs
            or one.name in paths
        ]
    inputs.groups += [source for source in sources if isinstance(source, Input)]
    return inputs


def _passed_over(sources: _Listed, settings: Settings) -> list[str]:
    lists = [path for path, _ in settings.parties.digests]
    used = _identities([*sources, *lists, settings.report, settings.previous])
    found = _identities(list(tables_within(filter(os.path.isdir, _paths(sources)))))
    return [path for identity, path in found.items() if identity not in used]


def _named(sources: _Listed) -> str:
    names = [*_paths(sources), *(source.name for source in sources if isinstance(source, Input))]
    return ", ".join(names) if 0 < len(names) == len(sources) <= 3 else f"{len(sources):,} inputs"
