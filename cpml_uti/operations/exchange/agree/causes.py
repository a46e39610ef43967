"""Why their UTI is not ours, as `verify` finds it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import groupby

from cpml_uti.delivery.inputs import Input
from cpml_uti.inputs.base import Content
from cpml_uti.ledger.likeness import terms_of
from cpml_uti.ledger.state import TradeState
from cpml_uti.model.findings import Refused
from cpml_uti.model.records import Cause, Status
from cpml_uti.model.trade import ROW, TradeInput, Wanted
from cpml_uti.operations.check.verify.history import judged_by_ledger
from cpml_uti.operations.check.verify.verdict import VerifyRecord, judge
from cpml_uti.operations.exchange.agree.reading import TheirRecord
from cpml_uti.operations.reader import Reader
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.regimes import OTHER_SCHEME
from cpml_uti.schemes.registry import scheme_named, schemes_with_form_of


def add_causes(reader: Reader, disputes: Sequence[tuple[TheirRecord, TradeState]]) -> None:
    """A disputed document is read again: some slips show only in the whole of it."""
    for document, group in groupby(disputes, lambda dispute: dispute[0].document):
        again = dict(_reopened(reader, document)) if document else {}
        for read, trade in group:
            if theirs := read.theirs:
                theirs, content = again.get((theirs.record, theirs.uti), (theirs, Content()))
                read.record.causes = _causes(theirs, content, trade, reader.settings)


def _reopened(
    reader: Reader, document: Input
) -> Iterator[tuple[tuple[str | None, str | None], tuple[TradeInput, Content]]]:
    with suppress(Refused):
        content = reader.open(document)
        for trade in content.trades(Wanted()):
            yield (trade.record, trade.uti), (trade, content)


def _causes(
    theirs: TradeInput, content: Content, trade: TradeState, settings: Settings
) -> list[Cause]:
    """The slips are tried on our terms. Where they state the same, their input says more."""
    scheme, latest = scheme_named(trade.scheme), trade.latest
    has_other_form = OTHER_SCHEME.get(trade.scheme) in schemes_with_form_of(theirs.uti or "")
    if has_other_form or not trade.uti or not (terms_of(latest) or theirs.hash in trade.hashes):
        return []
    pasted, terms = scheme.pasted(theirs.uti or ""), terms_of(latest) if latest else {}
    ours = theirs
    if latest and terms and latest.hash != theirs.hash:
        ours = scheme.identify(
            TradeInput(scheme.name, ROW, terms, latest.buyer.code, latest.seller.code)
        )
        content = Content()
    verdict = VerifyRecord(source=None, status=Status.FAILED)
    grounds = judge(verdict, ours, content, pasted, settings)
    judged_by_ledger(verdict, pasted, trade, tuple(grounds))
    return verdict.causes
