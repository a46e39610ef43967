"""The report as one HTML page, with no script and nothing to fetch."""

import html
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from decimal import Decimal
from importlib.resources import files

from cpml_uti.findings import Finding
from cpml_uti.reconciling.comparing import Difference
from cpml_uti.reconciling.entries import Entry
from cpml_uti.reconciling.outcomes import Outcome, Reconciliation
from cpml_uti.version import __version__

_SECTIONS = {
    "differs": ("Differ", "Both sides have the trade, with different terms."),
    "only-ours": ("Only ours", "We have the trade, and they do not."),
    "only-theirs": ("Only theirs", "They have the trade, and we do not."),
    "failed": ("Failed", "These files could not be compared."),
    "matched": ("Matched", "Both sides agree in every term that both state."),
}
_COLUMNS = ("Trade date", "Buyer", "Seller", "Product", "Delivery", "Volume", "Price")
_NUMBERS = ("Volume", "Price")
_MOST_DIFFERENCES = 40
_MOST_UNFOLDED = 50
_READ_AT_A_GLANCE = 30
_INVISIBLE = {
    code: ascii(chr(code))[1:-1]
    for codes in (range(0x20), range(0x7F, 0xA0), range(0x2028, 0x202F), range(0x2066, 0x206A))
    for code in codes
}


def page(result: Reconciliation) -> Iterator[str]:
    by_status = result.by_status()
    style = files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    yield (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        '<meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; style-src 'unsafe-inline'\">\n"
        f"<title>Trade reconciliation</title>\n<style>\n{style}</style></head><body>\n"
        f"<header><h1>Trade reconciliation</h1><p>{_verdict(result)}</p></header>\n<main>"
        '<nav aria-label="Totals">'
    )
    for status, outcomes in by_status.items():
        total = f"<b>{len(outcomes):,}</b> {_SECTIONS[status][0]}"
        link = f' class="{status}" href="#{status}"' if outcomes else ""
        yield f"<a{link}>{total}</a>"
    yield '</nav>\n<dl class="scope">'
    yield from (_fact(label, text) for label, text in result.scope())
    yield "</dl>\n"
    for status, outcomes in by_status.items():
        if outcomes:
            yield from _section(status, outcomes)
    made = datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC")
    yield f"</main><footer>Made {made} by cpml-uti {__version__}</footer></body></html>\n"


def _text(text: str | None) -> str:
    return html.escape((text or "").translate(_INVISIBLE))


def _unbroken(text: str) -> str:
    """Dates and EICs have hyphens, at which a browser would break the line."""
    return " ".join(f"<span>{_text(word)}</span>" for word in text.split())


def _fact(label: str, text: str) -> str:
    return f"<div><dt>{label}</dt><dd>{_text(text)}</dd></div>"


def _verdict(result: Reconciliation) -> str:
    total = len(result.outcomes)
    breaks = sum(not record.ok for record in result.records())
    if not total:
        return "There were no trades to compare."
    if not breaks:
        return f"No breaks. {total:,} of {total:,} matched."
    trades = "trade" if total == 1 else "trades"
    return f"{breaks:,} of {total:,} {trades} {'needs' if breaks == 1 else 'need'} attention."


def _section(status: str, outcomes: list[Outcome]) -> Iterator[str]:
    title, meaning = _SECTIONS[status]
    yield (
        f'<section id="{status}" class="{status}"><h2>{title} <span>{len(outcomes):,}</span></h2>'
        f'<p class="meaning">{meaning}</p>\n'
    )
    if status == "differs":
        yield from map(_pair, outcomes)
    elif status == "failed":
        yield from map(_failure, outcomes)
    elif status == "matched" and len(outcomes) > _MOST_UNFOLDED:
        yield f"<details><summary>Show the {len(outcomes):,} matched trades</summary>"
        yield from _listing(outcomes)
        yield "</details>"
    else:
        yield from _listing(outcomes)
    yield "</section>\n"


def _summary(entry: Entry) -> dict[str, str]:
    """The cell of each of `_COLUMNS`."""

    def stated(*names: str) -> list[str]:
        values = [entry.terms[name] for name in names if name in entry.terms]
        return [
            f"{value.meaning:,f}" if isinstance(value.meaning, Decimal) else value.text
            for value in values
            if value.text
        ]

    is_total = entry.outline and entry.outline.rate is not None
    volume_unit = stated("total_volume_unit", "total_amount_currency", "currency")[:1]
    cells = (
        " ".join(stated("trade_date")),
        *(code or "" for code in entry.codes),
        " ".join(
            stated(
                "product", "transaction_type", "price_rate_reference_code", "delivery_point_area"
            )
        ),
        " to ".join(stated("effective_date", "maturity_date")),
        " ".join(stated("total_volume") + volume_unit),
        " ".join([*stated("price", "currency"), "total"] if is_total else stated("price")),
    )
    return dict(zip(_COLUMNS, cells, strict=True))


def _document(entry: Entry) -> str:
    version = f", version {entry.version}" if entry.version and entry.version > 1 else ""
    return f"{_text(entry.source)} <small>{_text(entry.document_id)}{version}</small>"


def _pair(outcome: Outcome) -> str:
    record, ours, theirs = outcome
    assert ours
    assert theirs
    summary = _summary(ours)
    title = summary.pop("Product")
    rows = "".join(map(_difference, record.differences[:_MOST_DIFFERENCES]))
    if (more := len(record.differences) - _MOST_DIFFERENCES) > 0:
        rows += f'<tr><td colspan="3">and {more:,} more, which a CSV or XLSX report lists</td></tr>'
    facts = "".join(_fact(label, text) for label, text in summary.items() if text)
    return (
        f"<article><div><h3>{_unbroken(title)}</h3><dl>{facts}</dl></div><div>"
        '<table class="sides"><thead><tr><th scope="col">Field</th><th scope="col">Ours</th>'
        f'<th scope="col">Theirs</th></tr></thead><tbody>{rows}'
        f'<tr class="files"><th scope="row">Document</th><td>{_document(ours)}</td>'
        f"<td>{_document(theirs)}</td></tr></tbody></table>"
        f"{_findings(record.findings)}</div></article>\n"
    )


def _difference(difference: Difference) -> str:
    """Both values, marked. In long ones, such as UTIs, only the part that differs is."""
    values = [difference.ours, difference.theirs]
    start = _shared_start(*values)
    end = _shared_start(*(value[start:][::-1] for value in values))
    if min(map(len, values)) <= max(start + end, _READ_AT_A_GLANCE):
        start = end = 0
    cells = "".join(
        f"<td>{_text(value[:start])}<mark>{_text(value[start : len(value) - end]) or '(blank)'}"
        f"</mark>{_text(value[len(value) - end :])}</td>"
        for value in values
    )
    field = _text(difference.field).replace(".", ".<wbr>").replace("_", "_<wbr>")
    return f'<tr class="break"><th scope="row">{field}</th>{cells}</tr>'


def _shared_start(one: str, other: str) -> int:
    places = enumerate(zip(one, other, strict=False))
    return next((place for place, (a, b) in places if a != b), min(len(one), len(other)))


def _failure(outcome: Outcome) -> str:
    record = outcome.record
    side = "Ours" if outcome.ours else "Theirs"
    return (
        f"<article><div><h3>{_text(record.source)}</h3><dl>{_fact('Side', side)}</dl></div>"
        f"<div>{_findings(record.findings)}</div></article>\n"
    )


def _findings(findings: Iterable[Finding]) -> str:
    items = "".join(
        f'<li class="{found.severity}"><b>{_text(found.code)}'
        f"{f', line {found.line}' if found.line else ''}</b> {_text(found.message)}</li>"
        for found in findings
    )
    return items and f'<ul class="findings">{items}</ul>'


def _listing(outcomes: list[Outcome]) -> Iterator[str]:
    def kind(column: str) -> str:
        return ' class="number"' if column in _NUMBERS else ""

    whole_row = f'colspan="{len(_COLUMNS)}"'
    heads = "".join(f'<th scope="col"{kind(column)}>{column}</th>' for column in _COLUMNS)
    yield f'<table class="trades"><thead><tr>{heads}</tr></thead>\n'
    for record, *sides in outcomes:
        entries = list(filter(None, sides))
        names = "".join(f"<div>{_document(entry)}</div>" for entry in entries)
        cells = "".join(
            f'<td data-label="{column}"{kind(column)}>{_unbroken(text)}</td>'
            for column, text in _summary(entries[0]).items()
        )
        yield f'<tbody><tr><th scope="rowgroup" {whole_row}>{names}</th></tr><tr>{cells}</tr>'
        if record.findings:
            yield f"<tr><td {whole_row}>{_findings(record.findings)}</td></tr>"
        yield "</tbody>\n"
    yield "</table>"
