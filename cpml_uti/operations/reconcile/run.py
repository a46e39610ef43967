"""One run: read both sides, narrow them and pair them. It needs no ledger."""

import datetime
import os
from collections.abc import Iterable
from functools import partial
from typing import Unpack

from cpml_uti.model import clock
from cpml_uti.model.decimals import Unknown
from cpml_uti.model.findings import Refused, SetupError, has_error, quoted
from cpml_uti.model.terms import outline_of, term_of
from cpml_uti.model.trade import ABOUT_A_TRADE, ANSWER, TradeInput, Wanted
from cpml_uti.operations.reader import Reader
from cpml_uti.operations.reconcile import report
from cpml_uti.operations.reconcile.outcomes import ReconcileRecord, Reconciliation, outcomes
from cpml_uti.operations.reconcile.sides import UNREAD, Side
from cpml_uti.runtime.batch import each
from cpml_uti.runtime.inputs import STANDARD_INPUT, Input, Inputs, Source, Sources
from cpml_uti.schemes.registry import scheme_named
from cpml_uti.settings import keywords
from cpml_uti.settings.options import Settings

_NO_HASH_NEEDED = frozenset({"no-mapping", "unknown-party"})


def reconcile(
    ours: Sources, theirs: Sources, **options: Unpack[keywords.Reconcile]
) -> list[ReconcileRecord]:
    """One record for each pair, unpaired trade and failed input: ours in order, then theirs.

    `broker` and `date` narrow both sides to one broker's trades and one trade date. `report` is a
    .csv, .tsv, .xlsx or .html file to write.
    """
    settings = Settings.of("reconcile", keywords.Reconcile, options)
    result = run(ours, theirs, settings)
    if settings.report is not None:
        report.write(settings.report, result)
    return result.records()


def run(ours: Sources, theirs: Sources, settings: Settings) -> Reconciliation:
    """`reconcile`, with what the summary and the reports need. `report` is only checked."""
    reader, broker = Reader.of(settings), settings.broker
    if settings.report is not None:
        report.check_path(settings.report)
        settings.parties.check_output(settings.report)
    day = None if settings.date is None else _day(settings.date)
    if broker is not None and not (broker := broker.strip()):
        raise SetupError("--broker is blank. Give the broker's code, or leave the option out.")
    our_sources, their_sources = _listed(ours), _listed(theirs)
    if STANDARD_INPUT in our_sources and STANDARD_INPUT in their_sources:
        raise SetupError("Standard input can be read only once. Give - for one side only.")
    sides = []
    for sources, others in ((our_sources, their_sources), (their_sources, our_sources)):
        # Their folder may lie inside ours, and no document may confirm itself.
        inputs = Inputs(sources, settings.max_size, set(map(os.path.realpath, _paths(others))))
        side = Side(list(each(partial(_read, reader), inputs, settings.jobs)))
        side.narrow(day, broker and settings.parties.lei_or_code(broker))
        sides.append(side)
    set_aside = sides[0].set_aside, sides[1].set_aside
    names = _named(our_sources), _named(their_sources)
    return Reconciliation(list(outcomes(*sides)), names, set_aside, broker, day)


def _read(reader: Reader, item: Input) -> list[TradeInput]:
    """A trade that failed is read as far as possible, so that --date and --broker apply to it."""
    settings, data, trades = reader.settings, b"", []
    try:
        data = item.read(settings.max_size)
        content = reader.format_of(data).open(data, settings)
        findings, trades = reader.check(content), list(content.trades(Wanted(terms=True)))
    except Refused as refusal:
        findings = list(refusal.findings)
    if not trades and has_error(findings):
        trades = [TradeInput(settings.scheme, UNREAD)]
        reader.format_of(data).salvage(data, trades[0])
    for trade in trades:
        trade.source = f"{item.name}#{trade.record}" if trade.record else item.name
        trade.sender = trade.sender and settings.parties.lei_or_code(trade.sender)
        trade.findings[:0] = findings * (trade.channel != ANSWER)
        if trade.is_refused:
            trade.uti = None
        elif trade.channel not in ABOUT_A_TRADE:
            _complete(trade)
    return trades


def _complete(trade: TradeInput) -> None:
    trade.findings += filter(None, [trade.uti_fault])
    needs_no_hash = trade.uti and all(found.code in _NO_HASH_NEEDED for found in trade.obstacles)
    trade.findings += [f.with_severity("note") if needs_no_hash else f for f in trade.obstacles]
    if trade.outline is None:  # its format knows no more than the scheme's fields
        scheme = scheme_named(trade.scheme)
        trade.terms = {
            name: term_of(trade.fields[name], field.kind == "number")
            for name, field in scheme.key_fields.items()
            if name in trade.fields
        }
        trade.outline = outline_of(trade.terms, {}, scheme.main_fields)


def _day(date: datetime.date | str) -> str:
    text = (date.isoformat() if isinstance(date, datetime.date) else date).strip()
    try:
        return clock.date_of(clock.moment(text)[0] if "T" in text else clock.day(text) * clock.DAY)
    except Unknown:
        raise SetupError(f"--date: {quoted(text)} is not a date: write it as YYYY-MM-DD.") from None


def _listed(sources: Sources) -> list[Source]:
    return [sources] if isinstance(sources, str | bytes | os.PathLike) else list(sources)


def _paths(sources: Iterable[Source]) -> list[str]:
    return [os.fspath(source) for source in sources if isinstance(source, str | os.PathLike)]


def _named(sources: list[Source]) -> str:
    paths = _paths(sources)
    return ", ".join(paths) if 0 < len(paths) == len(sources) <= 3 else f"{len(sources):,} inputs"
