"""All that one input shows by itself. It needs no ledger, so it can run in a worker."""

from dataclasses import dataclass, field, replace

from cpml_uti.delivery.inputs import Input
from cpml_uti.inputs.base import Content
from cpml_uti.ledger.claims import Claim, claim_of
from cpml_uti.model.findings import Finding, Refused
from cpml_uti.model.records import Status
from cpml_uti.model.trade import TradeInput, Wanted
from cpml_uti.operations.check.verify import forms, reservations
from cpml_uti.operations.check.verify.clones import Place, Places
from cpml_uti.operations.check.verify.verdict import NO_CAUSE, VerifyRecord, judge
from cpml_uti.operations.reader import Reader
from cpml_uti.options.settings import Settings
from cpml_uti.schemes.base import Pasted, Scheme
from cpml_uti.schemes.registry import scheme_named


@dataclass(slots=True)
class Examined:
    """`record` has the verdict on the hash. It stays `match` only with no `reservations`."""

    record: VerifyRecord
    theirs: Pasted | None = None
    grounds: list[Finding] = field(default_factory=list)
    """The findings behind that verdict, which the ledger may overrule."""
    reservations: list[Finding] = field(default_factory=list)
    place: Place | None = None
    is_in_own_document: bool = False
    is_settled: bool = False
    """Its IDs name a trade of the ledger, so no other input can bear on its verdict."""
    claim: Claim | None = None
    item: Input | None = None
    """The input, where the ledger may show that it belongs under another scheme."""


class Examiner:
    """For the trades of one file. Its `fill` adds to `examined`."""

    def __init__(self, settings: Settings, with_claim: bool, table: int = 0) -> None:
        self._settings, self._with_claim = settings, with_claim
        self._view, self._places = reservations.OurView(settings), Places(settings, table)
        self.examined: list[Examined] = []

    def fill(self, record: VerifyRecord, trade: TradeInput, content: Content) -> None:
        settings, scheme = self._settings, scheme_named(trade.scheme)
        given, record.trade_id = settings.uti, trade.trade_id
        if trade.uti_fault and not given:
            raise Refused(trade.uti_fault)
        theirs = scheme.pasted(given or trade.uti or "")
        if theirs.tidy:
            record.uti = theirs.tidy if theirs.parts else theirs.written
        examined = Examined(record, theirs, judge(record, trade, content, theirs, settings), [])
        if record.hash:
            examined.place = self._places.of(trade)
        if theirs.tidy:
            self._add_reservations(examined, trade, scheme, theirs)
        if self._with_claim and not trade.is_skipped:
            examined.claim = claim_of(trade, settings)
        self.examined.append(examined)

    def _add_reservations(
        self, examined: Examined, trade: TradeInput, scheme: Scheme, theirs: Pasted
    ) -> None:
        record, found, parts = examined.record, examined.reservations, theirs.parts
        has_hash = record.status == Status.MATCH
        if record.hash:
            by = self._view.generator(trade, scheme)
            prefix = reservations.prefix_expected(trade, scheme, by, self._settings)
            if prefix is not None:
                record.expected_uti = prefix + record.hash + scheme.running_numbers[0]
            if theirs.written == record.expected_uti == trade.uti and not trade.uti_fault:
                return  # the usual case
            if parts and (has_hash or record.causes or NO_CAUSE in examined.grounds):
                on_prefix = reservations.on_prefix(trade, scheme, parts, by, prefix)
                (found if has_hash else examined.grounds)[:0] = on_prefix
        is_carried = reservations.carries(trade, theirs)
        examined.is_in_own_document = is_carried and self._view.is_own(trade)
        if has_hash and parts and not examined.is_in_own_document:
            if not found:
                found += reservations.on_form(trade, parts)
            found += reservations.on_number(trade, scheme, parts)
        rivals, remarks = reservations.on_uti_carried(trade, scheme, theirs)
        found += rivals
        if rivals and trade.uti:
            record.expected_uti = trade.uti
        if has_hash:
            examined.grounds += remarks
            # Spaces may come of pasting. In the input itself they would go out as they stand.
            is_as_sent = theirs.written == trade.uti
            (found if is_as_sent else examined.grounds).extend(reservations.on_spelling(theirs))


def under(reader: Reader, scheme: str) -> Reader:
    return reader._replace(settings=replace(reader.settings, scheme=scheme, is_scheme_stated=True))


def examine_file(reader: Reader, with_claim: bool, chooses: bool, item: Input) -> list[Examined]:
    """`chooses` says that the UTI's form decides on the scheme."""
    examined = examine(reader, with_claim, item)
    record, theirs = examined[0].record, examined[0].theirs
    # A file of many trades has its own scheme.
    if not (chooses and theirs and theirs.tidy and record.record is None):
        return examined
    by_form = None if theirs.parts else forms.hashed_scheme_of(theirs.written)
    if by_form and by_form.name != record.scheme:
        examined = examine(under(reader, by_form.name), with_claim, item)
    if with_claim:
        examined[0].item = item
    return examined


def examine(reader: Reader, with_claim: bool, item: Input) -> list[Examined]:
    examiner = Examiner(reader.settings, with_claim)
    records = reader.records(item, VerifyRecord, Wanted(identity=with_claim), examiner.fill)
    by_record = {id(one.record): one for one in examiner.examined}
    return [by_record.get(id(record)) or Examined(record) for record in records]
