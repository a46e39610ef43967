"""File names do not decide what a trade is."""

from itertools import permutations
from pathlib import Path

import pytest

import cpml_uti
from tests.helpers.builders import (
    ALDER,
    BIRCH,
    CEDAR,
    Deal,
    box_result,
    cancellation,
)
from tests.helpers.ledger_tools import (
    fill,
    happenings,
    outcomes,
    refused,
    stamped,
)

DEAL, AMENDED, NOVATED = Deal(), Deal(price=51), Deal(buyer=CEDAR)
U1, U2 = DEAL.uti("01"), DEAL.uti("02")
FOREIGN = CEDAR + "VENUE1"
BY_ID = {"trade_id_from": r"CNF_(\w+)"}


def test_any_order_within_a_run_gives_one_result(tmp_path):
    documents = {
        DEAL.ecm("CNF_T1"): ("issued", U1),
        AMENDED.ecm("CNF_T1", version=2): ("reused", U1, "terms-changed"),
        AMENDED.err("R", action="M"): ("reused", U1, "terms-changed"),
        cancellation("X", "CNF_T1"): ("skipped", None),
        box_result("CNF_T1"): ("reused", U1),
    }
    for number, order in enumerate(list(permutations(documents))[::5]):
        with cpml_uti.Ledger(tmp_path / f"{number}.db", create=True) as ledger:
            assert outcomes(stamped(ledger, *order, **BY_ID)) == [documents[one] for one in order]
            assert [(trade.cancelled, trade.hash) for trade in ledger.trades()] == [
                (True, AMENDED.uti()[20:50])
            ]


def test_waiting_inputs_are_decided_in_their_turn(ledger):
    later = (
        box_result("CNF_T1", FOREIGN),
        cancellation("X", "CNF_T1"),
        DEAL.err("R", action="M"),
        Deal(10).ecm("CNF_T1", version=10),
        Deal(9).ecm("CNF_T1", version=9),
    )
    records = stamped(ledger, *later, allow="earlier-version-unseen", **BY_ID)
    assert outcomes(records)[-1] == ("issued", Deal(9).uti(), "earlier-version-unseen")
    assert happenings(ledger, "T1") == ["issued", "amended", "amended", "cancelled", "settled"]


@pytest.mark.parametrize("jobs", [1, 2])
def test_across_commits_with_outputs_and_in_input_order(tmp_path, jobs):
    inbox = tmp_path / "in"
    inbox.mkdir()
    files = {"0-v2.xml": AMENDED.ecm("A", version=2), "z.xml": DEAL.ecm("A")}
    files |= {f"{price}.xml": Deal(price).ecm(f"F{price}") for price in range(1000, 2100)}
    for name, document in files.items():
        (inbox / name).write_bytes(document)
    folders = {"out": tmp_path / "out", "done": tmp_path / "done"}
    records = stamped(tmp_path / "ledger.db", inbox, jobs=jobs, **folders)
    assert [Path(record.source).name for record in records] == sorted(files)
    assert outcomes(records[::1101]) == [("reused", U1, "terms-changed"), ("issued", U1)]
    assert U1.encode() in (tmp_path / "out" / "0-v2.xml").read_bytes()
    assert list(inbox.glob("*.xml")) == []


def test_a_novations_versions_and_answer_wait_too(ledger):
    documents = (
        DEAL.ecm("A"),
        box_result("A", version=2),
        Deal(51, CEDAR).ecm("A", version=3),
        NOVATED.ecm("A", version=2),
    )
    records = stamped(ledger, *documents, if_changed="new")
    assert [record.uti for record in records] == [U1, *[NOVATED.uti()] * 3]


def test_a_lower_version_changes_neither_the_terms_nor_a_higher_ones_uti(stamp, ledger):
    stamp(DEAL.ecm("A"))
    stamp(Deal(53).ecm("A", FOREIGN, version=3), allow="uti-replaced")
    assert stamp(Deal(52).ecm("A", FOREIGN + "2", version=2)) == refused("uti-superseded")
    assert stamp(Deal(52).ecm("A", version=2))[:2] == ("reused", FOREIGN)
    (trade,) = ledger.show("A")
    assert (trade.hash, trade.history[-1].happened) == (Deal(53).uti()[20:50], "seen")


@pytest.mark.parametrize(("known", "given"), [("0418", "418"), ("418", "0418"), ("T07", "T007")])
def test_a_later_version_whose_id_differs_only_in_zeros(stamp, ledger, known, given):
    assert ledger.import_from(f"uti,sender,trade_id\n{FOREIGN},{BIRCH},{known}\n".encode()).ok
    second = DEAL.ecm(f"CNF_{given}", version=2)
    assert stamp(second, **BY_ID) == refused("ambiguous-trade")
    unseen = BY_ID | {"allow": "earlier-version-unseen"}
    assert stamp(second, dry_run=True, if_unsure="new", **unseen)[0] == "issued"
    assert stamp(DEAL.ecm(f"CNF_{given}", version=2, sender=ALDER), **unseen)[0] == "issued"
    assert stamp(second, **BY_ID) == refused("ambiguous-trade")
    assert stamp(second, same_as=known, **BY_ID)[:2] == ("reused", FOREIGN)


def test_a_cancelled_trade_is_named(stamp):
    stamp(DEAL.ecm("CNF_T1"), **BY_ID)
    stamp(cancellation("X", "CNF_T1"))
    assert stamp(DEAL.err("R")) == refused("trade-cancelled")
    assert stamp(DEAL.err("C", action="C")) == ("reused", U1)
    assert stamp(DEAL.ecm("B")) == ("issued", U2, "clone")
    assert "CNF_T1 (cancelled)" in stamp.last.findings[0].message
    assert stamp(DEAL.err("R"), allow="trade-cancelled") == ("reused", U1, "trade-cancelled")


@pytest.mark.parametrize("dry_run", [False, True])
def test_a_long_history_is_kept_between_commits_but_not_past_another_writer(
    ledger, ledger_location, dry_run, monkeypatch
):
    monkeypatch.setattr("cpml_uti.delivery.chunks.CHUNK_INPUTS", 60)
    versions = [Deal(49 + number).ecm("A", version=number) for number in range(1, 240)]
    versions[100] = DEAL.ecm("B")
    versions[150] = DEAL.ecm("B", U1, version=2)
    records = []
    with cpml_uti.stamp_all(versions, ledger=ledger, dry_run=dry_run) as batch:
        for record in batch:
            records.append(record)
            if len(records) == 180 and not dry_run:
                fill(ledger_location, box_result("A", FOREIGN))
    assert [record.uti for record in records[99:102]] == [U1, U2, U1]
    assert outcomes(records[150:151]) == [refused("uti-duplicate")]
    assert {record.uti for record in records[180:]} == {U1 if dry_run else FOREIGN}
