from collections import deque
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from cpml_uti.cli import options
from cpml_uti.cli.output import say, show, show_json, working
from cpml_uti.operations.exchange.common import named_ledger
from cpml_uti.operations.status.records import GROUPS
from cpml_uti.operations.status.run import Survey
from cpml_uti.operations.status.summary import RECEIPTS, STEPS, Figures, Summary
from cpml_uti.options import keywords
from cpml_uti.options.settings import Settings


@options.command("status")
def command(as_json: bool, **given: Any) -> None:
    """Show how many trades were agreed, sent in time, accepted and paired. It changes nothing.

    The exit status is 0 whatever it shows: `todo` is the one to monitor.

    \b
    Example:
      cpml-uti status --month 2026-03 --report march.html --ledger ledger.db
    """
    chosen = [given.pop(name) for name in ("since", "until", "month", "at")]
    settings = Settings.of("status", keywords.Status, given)
    with named_ledger(settings) as ledger, closing(Survey(ledger, settings, *chosen)) as survey:
        if as_json:
            for record in survey.with_report():
                show_json(record.to_dict())
            say(*survey.summary.gaps)
        else:
            with working():
                deque(survey.with_report(), 0)
            show(*(f"{label}: {text}" for label, text in survey.scope()), *_lines(survey.summary))
    say(survey.summary.headline())


def _lines(summary: Summary) -> Iterator[str]:
    rows = [["", "trades", *(title.lower() for title in STEPS.values()), "ended", "no report"]]
    if len(summary.regimes) > 1:
        rows.append(_cells("All", summary.total))
    for regime, (whole, *parts) in summary.by_regime():
        rows += [_cells(regime, whole), *(_cells(f"  {one.title}", one) for one in parts)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    yield ""
    if summary.regimes:
        for name, *cells in rows:
            yield "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
    for one in summary.evidence:
        yield from ("", f"Latest receipts for {one.sender_name or one.sender}")
        for kind, title in RECEIPTS.items():
            yield f"  {title:<15} {(one.latest_receipts[kind] or 'none')[:10]}"
    if summary.exceptions:
        yield from ("", "Exceptions")
        for group in filter(summary.exceptions.get, GROUPS):
            yield f"  {GROUPS[group]:<22} {summary.exceptions[group]:>7,}"
    yield from ("", *summary.gaps, "") if summary.gaps else ("",)


def _cells(name: str, figures: Figures) -> list[str]:
    shares = (
        f"{part:,} of {whole:,}" if whole else "-" for part, whole in map(figures.share, STEPS)
    )
    others = figures.ended, figures.without_progress
    return [name, f"{figures.trades:,}", *shares, *(f"{count:,}" for count in others)]
