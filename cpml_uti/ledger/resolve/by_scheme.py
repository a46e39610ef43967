"""Inputs that belong to their trade's identifier under the other scheme."""

from cpml_uti.ledger import messages, two_schemes
from cpml_uti.ledger.events import Statement
from cpml_uti.ledger.resolve import by_ids
from cpml_uti.ledger.resolve.search import Resolution, Search
from cpml_uti.model.findings import Refused
from cpml_uti.model.trade import ECM, ERR, ERROR
from cpml_uti.schemes.regimes import OTHER_SCHEME, REMIT_SCHEME, has_remit_form, serves_remit
from cpml_uti.schemes.registry import scheme_named


def under_its_scheme(search: Search) -> None:
    claim, statement = search.claim, search.statement
    if claim.uti:
        if _has_other_form(search, claim.uti):
            _refile(search)
    elif two_schemes.may_have_two(statement, search.known):
        there = two_schemes.refiled(statement, search.policy.parties)
        if (
            _is_filed_under_acer(search, there)
            if _prefers_acer(search)
            else _follows(search, there)
        ):
            _refile(search)
        elif statement.book.scheme == REMIT_SCHEME and not search.policy.is_scheme_stated:
            _refuse_if_list_changed_scheme(search, there)
    elif _prefers_acer(search):
        _refuse_if_acer_may_know_another(search)


def _refuse_if_list_changed_scheme(search: Search, there: Statement) -> None:
    """The party list chose ACER's scheme for a document that has had an EFET UTI."""
    known = search.known
    if there.channel not in (ECM, ERR) or by_ids.all_named(known, search.statement):
        return
    for trade in by_ids.all_named(known, there):
        came = {(seen.channel, seen.document_id) for seen in trade.statements}
        if trade.uti and trade.has_pair_of(there) and (there.channel, there.document_id) in came:
            raise Refused(messages.list_changed_scheme(trade))


def _refile(search: Search) -> None:
    there = two_schemes.refiled(search.statement, search.policy.parties)
    search.restate(
        search.claim._replace(source=there, key=None, obstacles=(), other_side=None, modified=None)
    )


def _has_other_form(search: Search, uti: str) -> bool:
    """A UTI that is to replace the trade's stays in its scheme, and so does one that it has had."""
    statement, scheme = search.statement, search.statement.book.scheme
    if scheme not in OTHER_SCHEME or scheme_named(scheme).parse(uti):
        return False
    stays = (
        search.policy.settle or statement.replaces_uti or search.known.that_ever_had(scheme, uti)
    )
    return not stays and scheme_named(OTHER_SCHEME[scheme]).parse(uti) is not None


def _follows(search: Search, there: Statement) -> bool:
    """Whether an earlier input of its channel was filed there, because of the UTI in it."""
    trade = by_ids.named(search.known, there, None)
    return trade is not None and any(
        seen.channel == there.channel
        and not seen.hash
        and (
            there.channel != ERR
            or search.claim.under_remit
            or seen.document_id == there.document_id
        )
        for seen in trade.statements
    )


def _prefers_acer(search: Search) -> bool:
    claim = search.claim
    return claim.under_remit and not claim.uti and not serves_remit(claim.source.book.scheme)


def _is_filed_under_acer(search: Search, there: Statement) -> bool:
    known, report, policy = search.known, search.statement, search.policy
    own, acer = by_ids.named(known, report, None), by_ids.named(known, there, None)
    is_repeat = own is not None and own.has_said(report, own.uti)
    if acer and (acer.came_by(ERR) or not (own and own.reports.standing)):
        if acer.has_pair_of(there):
            return not is_repeat or acer.has_version_of(report)
        if own and report.document_id in own.highest and own.has_pair_of(report):
            return False
        if policy.if_changed == "refuse":
            raise Refused(messages.party_changed(acer, there))
        return policy.if_changed == "same"
    if is_repeat:
        return False
    void = by_ids.all_named(known, there, void=True)
    if report.action == ERROR:
        return any(one.came_by(ERR) and one.reports.ever for one in void)
    by_ids.refuse_if_repeated(there, void, None, policy)
    _refuse_if_acer_may_know_another(search)
    return False


def _refuse_if_acer_may_know_another(search: Search) -> None:
    report = search.statement
    own = by_ids.named(search.known, report, None)
    if own and len(own.utis) > 1 and report.action != ERROR and not own.has_said(report, own.uti):
        for uti in sorted(own.reports.ever - {own.uti}):
            if has_remit_form(uti):
                raise Refused(messages.may_need_acer_uti(own, uti))


def with_other_scheme(search: Search, found: Resolution) -> Resolution:
    """Add the trade's other identifier, if that is found only now.

    A report for REMIT alone takes that one, unless the trade stands reported under this.
    """
    statement, own = search.statement, found.trade
    other = own.under_other_scheme if own else None
    if other is None:
        is_refiled = search.read.book.scheme != statement.book.scheme
        there = search.read if is_refiled else two_schemes.refiled(statement, search.policy.parties)
        other = two_schemes.under_other_scheme(search.read, there, own, search.known)
        found = found._replace(other_scheme=other)
    is_reported = own is not None and own.reports.ever and own.came_by(ERR)
    if other and other.uti and _prefers_acer(search) and not is_reported:
        _refile(search)
        return search.found(other)._replace(other_scheme=own if found.other_scheme else None)
    return found
