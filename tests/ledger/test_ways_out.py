"""A refusal's advice, followed to the letter, and inputs that outlive a void trade."""

import json

import pytest

from tests.helpers.builders import (
    ALDER,
    ALDER_EIC,
    BIRCH,
    BIRCH_EIC,
    CEDAR,
    Deal,
    box_result,
    cli,
    codes,
)
from tests.helpers.ledger_tools import faults, of_trades, refused, steps
from tests.helpers.support import made

DEAL = Deal()
U1, U2 = DEAL.uti("01"), DEAL.uti("02")
FOREIGN = CEDAR + "VENUE1"


def test_a_trade_keeps_the_venues_uti_of_the_void_one_that_it_follows(stamp, ledger):
    document = DEAL.ecm("A", FOREIGN)
    stamp(document)
    ledger.void("A", reason="r")
    assert stamp(document) == refused("trade-void")
    assert stamp(document, if_changed="new") == refused("uti-duplicate")
    assert steps(stamp.last) == ["settle"]
    assert stamp(document, if_changed="new", settle=True)[:2] == ("kept", FOREIGN)
    assert (stamp(document), faults(ledger)) == (("kept", FOREIGN), [])


def test_an_unknown_clone_that_is_crossed_with_a_known_one(stamp, ledger):
    stamp(DEAL.ecm("A"))
    for settle in (False, True):
        assert stamp(DEAL.ecm("B", U1), settle=settle) == refused("uti-duplicate")
        assert steps(stamp.last) == ["ledger set"]
    stamp(DEAL.ecm("B"))
    assert ledger.set("B", U1, reason="r").ok
    assert stamp(DEAL.ecm("B", U1)) == ("kept", U1)


@pytest.mark.parametrize("trade_id", ["T1", "T2"])
def test_an_import_advises_no_option_that_it_lacks(ledger, trade_id):
    table = f"uti,sender,trade_id\n{FOREIGN},{BIRCH},T1\n".encode()
    ledger.import_from(table)
    ledger.void("T1", reason="r")
    (found,) = ledger.import_from(table.replace(b",T1", f",{trade_id}".encode())).findings
    assert "--" not in found.message
    assert found.message.endswith("remove this one.")


@pytest.mark.parametrize("state", ["MATCHED", "PENDING"])
def test_a_void_trades_answer_does_not_bring_its_uti_back(stamp, ledger, state):
    stamp(DEAL.ecm("A"))
    stamp(box_result("A", state=state))
    filled = stamp.last.xml
    ledger.void("A", reason="r")
    assert stamp(box_result("A", time="11:00:00")) == refused("unknown-trade")
    assert "struck out" in stamp.last.findings[0].message
    assert stamp(DEAL.ecm("A"), if_changed="new")[:2] == ("issued", U2)
    assert stamp(filled, if_changed="new") == ("kept", U1, "other-uti")
    assert stamp(DEAL.ecm("A")) == ("reused", U2)
    assert stamp(filled, settle=True) == ("kept", U1, "uti-replaced")


def test_a_uti_that_is_taken_in_the_trades_other_book_changes_nothing(stamp, ledger):
    for receiver in (BIRCH, ALDER):
        stamp(DEAL.ecm("A", broker=CEDAR, receiver=receiver))
    stamp(DEAL.ecm("B", FOREIGN, broker=CEDAR, receiver=ALDER))
    before = list(ledger.events())
    stamp(DEAL.ecm("A", FOREIGN, version=2, broker=CEDAR, receiver=BIRCH))
    assert codes(stamp.last) == ["uti-duplicate"]
    assert of_trades(ledger.events()) == before


def test_an_awaited_trade_takes_a_number_that_is_free_in_each_of_its_books(stamp, tmp_path):
    parties = tmp_path / "parties.csv"
    parties.write_text(f"eic,lei,generates\n{ALDER_EIC},{ALDER},them\n{BIRCH_EIC},{BIRCH},both\n")
    for_seller = DEAL.err("S", sender=CEDAR, on_behalf_of="Seller")
    assert stamp(for_seller, parties, generator="rules") == refused("uti-awaited")
    stamp(DEAL.err("OTHER", "T2", sender=CEDAR, on_behalf_of="Seller"))
    for_buyer = DEAL.err("B", sender=CEDAR, on_behalf_of="Buyer")
    assert stamp(for_buyer, parties, generator="rules") == ("issued", U2, "clone")
    assert stamp(for_seller) == ("reused", U2)


def test_the_command_takes_the_options_that_a_refusal_names(tmp_path):
    def stamp(document, *options):
        (tmp_path / "in.xml").write_bytes(document)
        result = cli(
            "stamp", tmp_path / "in.xml", "--ledger", made(tmp_path / "l.db"), "--json", *options
        )
        record = json.loads(result.stdout)
        return result.exit_code, record["uti"], *(found["code"] for found in record["findings"])

    guarded, novated = ("--fail-on", "clone", "--fail-on", "terms-changed"), Deal(buyer=CEDAR)
    assert stamp(DEAL.ecm("A"), *guarded) == (0, U1)
    assert stamp(DEAL.ecm("B"), *guarded) == (1, None, "clone")
    assert stamp(Deal(51).ecm("A", version=2), *guarded) == (1, None, "terms-changed")
    assert stamp(novated.ecm("A", version=2)) == (1, None, "party-changed")
    assert stamp(novated.ecm("A", version=2), "--if-changed", "new") == (0, novated.uti())
