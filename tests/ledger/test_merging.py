"""Merging ledgers that hold novations, void trades and agreements."""

import pytest

from cpml_uti import Ledger
from tests.helpers.builders import CEDAR, Deal, box_result, codes
from tests.helpers.ledger_tools import exported, faults, fill, imported, outcomes, stamped

DEAL, NOVATED = Deal(), Deal(buyer=CEDAR)
U1, FOREIGN = DEAL.uti(), CEDAR + "VENUE1"


@pytest.fixture
def theirs(tmp_path):
    return str(tmp_path / "theirs.db")


def test_a_trade_that_each_began_for_itself_merges_there_and_back(ledger_location, theirs):
    fill(ledger_location, DEAL.ecm("A"))
    fill(theirs, DEAL.ecm("A"))
    assert imported(ledger_location, exported(theirs)).ok
    report = imported(theirs, exported(ledger_location))
    assert (report.ok, report.trades) == (True, 0)


def test_other_parties_under_one_document_id_are_asked_about(ledger, ledger_location, theirs):
    fill(ledger_location, NOVATED.ecm("A", version=2), allow="earlier-version-unseen")
    fill(theirs, DEAL.ecm("A"))
    assert codes(ledger.import_from(exported(theirs))) == ["party-changed"]
    fill(theirs, NOVATED.ecm("A", version=2), if_changed="new")
    assert ledger.import_from(exported(theirs)).trades == 1
    assert faults(ledger) == []
    answers = stamped(ledger_location, box_result("A", version=1), box_result("A", version=9))
    assert outcomes(answers) == [("reused", U1), ("reused", NOVATED.uti())]


@pytest.mark.parametrize("use", [box_result("A", U1), DEAL.err("R", uti=U1)])
def test_a_uti_that_one_freed_and_the_other_used_is_a_conflict(
    ledger, ledger_location, theirs, use
):
    fill(ledger_location, DEAL.ecm("A"))
    imported(theirs, exported(ledger_location))
    ledger.void("A", unused=True, reason="r")
    fill(theirs, use)
    assert codes(ledger.import_from(exported(theirs))) == ["uti-conflict"]
    assert codes(imported(theirs, exported(ledger_location))) == ["uti-conflict"]
    with Ledger(theirs) as other:
        other.void("A", reason="r")
    assert ledger.import_from(exported(theirs)).ok


def test_an_older_event_from_the_other_ledger_undoes_no_agreement(ledger, ledger_location, theirs):
    fill(ledger_location, DEAL.ecm("A"))
    imported(theirs, exported(ledger_location))
    fill(ledger_location, box_result("A", FOREIGN))
    fill(theirs, DEAL.err("R", uti=U1))
    assert ledger.import_from(exported(theirs)).ok
    (trade,) = ledger.show("A")
    assert (trade.uti, trade.standing, trade.reported_under) == (FOREIGN, "agreed", (U1,))


def test_a_void_trade_does_not_swallow_the_one_that_follows_it(ledger, ledger_location, theirs):
    fill(ledger_location, DEAL.ecm("A"))
    imported(theirs, exported(ledger_location))
    fill(ledger_location, Deal(51).ecm("A", version=2))
    with Ledger(theirs) as other:
        other.void("A", unused=True, reason="r")
    fill(theirs, DEAL.ecm("A"))
    assert ledger.import_from(exported(theirs)).trades == 1
    assert [(one.uti, one.standing) for one in ledger.trades()] == [(U1, "void"), (U1, "open")]
