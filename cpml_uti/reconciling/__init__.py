"""`reconcile`: pair two sets of documents, and show where they differ. It needs no ledger."""

import datetime
import os
from collections.abc import Iterable
from functools import partial
from typing import Unpack

from cpml_uti import workers
from cpml_uti.documents.inputs import STANDARD_INPUT, Inputs, Source, Sources
from cpml_uti.documents.reading import Reader, ReadOptions
from cpml_uti.files import PathLike
from cpml_uti.findings import SetupError
from cpml_uti.identifiers import efet
from cpml_uti.reconciling import entries
from cpml_uti.reconciling import report as reports
from cpml_uti.reconciling.comparing import Difference
from cpml_uti.reconciling.outcomes import ReconcileRecord, Reconciliation, outcomes
from cpml_uti.reconciling.selecting import Side
from cpml_uti.reconciling.terms import party_of

__all__ = ["Difference", "ReconcileRecord", "reconcile"]


def reconcile(
    ours: Sources,
    theirs: Sources,
    *,
    broker: str | None = None,
    date: datetime.date | str | None = None,
    report: PathLike | None = None,
    jobs: int | None = 1,
    **options: Unpack[ReadOptions],
) -> list[ReconcileRecord]:
    """One record for each pair, unpaired trade and failed input: ours in order, then theirs.

    `broker` and `date` narrow both sides to one broker's trades and one trade date. `report` is a
    .csv, .tsv, .xlsx or .html file to write.
    """
    result = run(ours, theirs, broker=broker, date=date, report=report, jobs=jobs, **options)
    if report is not None:
        reports.write(report, result)
    return result.records()


def run(
    ours: Sources,
    theirs: Sources,
    *,
    broker: str | None,
    date: datetime.date | str | None,
    report: PathLike | None,
    jobs: int | None,
    **options: Unpack[ReadOptions],
) -> Reconciliation:
    """`reconcile`, with what the summary and the reports need. `report` is only checked."""
    reader = Reader(**options)
    if report is not None:
        reports.check_path(report)
        reader.parties.check_output(report)
    day = None if date is None else _day(date)
    if broker is not None and not (broker := broker.strip()):
        raise SetupError("--broker is blank. Give the broker's code, or leave the option out.")
    our_sources, their_sources = _listed(ours), _listed(theirs)
    if STANDARD_INPUT in our_sources and STANDARD_INPUT in their_sources:
        raise SetupError("Standard input can be read only once. Give - for one side only.")
    sides = []
    for sources, others in ((our_sources, their_sources), (their_sources, our_sources)):
        # Their folder may lie inside ours, and no document may confirm itself.
        inputs = Inputs(sources, reader.max_size, skip=_folders(others))
        side = Side(list(workers.each(partial(entries.read, reader), inputs, jobs)))
        side.narrow(day, broker and party_of(broker, reader.parties))
        sides.append(side)
    set_aside = sides[0].set_aside, sides[1].set_aside
    names = _named(our_sources), _named(their_sources)
    return Reconciliation(list(outcomes(*sides)), names, set_aside, broker, day)


def _day(date: datetime.date | str) -> str:
    text = date.isoformat() if isinstance(date, datetime.date) else date
    try:
        return efet.FORMS["trade_date"](text.strip())
    except ValueError as problem:
        raise SetupError(f"--date: {problem}.") from None


def _listed(sources: Sources) -> list[Source]:
    return [sources] if isinstance(sources, str | bytes | os.PathLike) else list(sources)


def _paths(sources: Iterable[Source]) -> list[str]:
    return [os.fspath(source) for source in sources if isinstance(source, str | os.PathLike)]


def _folders(sources: list[Source]) -> set[str]:
    return {os.path.realpath(path) for path in _paths(sources) if os.path.isdir(path)}


def _named(sources: list[Source]) -> str:
    paths = _paths(sources)
    return ", ".join(paths) if 0 < len(paths) == len(sources) <= 3 else f"{len(sources):,} inputs"
