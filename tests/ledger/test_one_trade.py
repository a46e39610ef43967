"""One trade with its two identifiers, its two sides, its cancellations and its past."""

from dataclasses import replace

import pytest

import cpml_uti
from tests.helpers import remit_records
from tests.helpers import remit_records as remit
from tests.helpers.builders import (
    ALDER,
    BIRCH,
    CEDAR,
    LEIS,
    Deal,
    box_result,
    cancellation,
    codes,
)
from tests.helpers.firms import terms
from tests.helpers.ledger_tools import exported, fill, happenings, imported, refused, stamped
from tests.helpers.remit_records import Report, table1
from tests.helpers.support import made
from tests.helpers.trading_days import Forward

ONE = Forward()
AMENDED = replace(ONE, price=51)
UNSURE = refused("ambiguous-trade")
T = {"trade_id_from": "_([0-9]+)@"}


def work(ledger):
    return [(one.kind, one.uti) for one in cpml_uti.todo(ledger=ledger, since="2026-01-01")]


def shared(ledger, folder):
    return [one.uti for one in cpml_uti.share(folder, ledger=ledger, since="2026-01-01")]


def standings(ledger):
    return [trade.standing for trade in ledger.trades()]


def cancelled(ledger):
    return [trade.cancelled for trade in ledger.trades()]


# Schemes

RECORD = Report(slot="REF-1")
POWER = Forward(start="2026-06-01", end="2026-07-01")
"""The same trade as `RECORD`."""


def in_efet(id="CNF_1@A", terms=POWER, **more):
    return terms.ecm(id, sender=ALDER, **more)


def for_remit_alone(id="R1", trade_id=1, **more):
    return POWER.err(id, trade_id, sender=ALDER, **more).replace(
        b"Mode>Report", b"Mode>NoReport", 1
    )


@pytest.fixture
def both(ledger):
    """Stamps a document or a REMIT record, and gives its UTI or else its findings' codes."""

    def run(document, **options):
        data = table1(document) if isinstance(document, Report) else document
        given = {"ledger": ledger, "parties": remit.PARTIES, "slot_id_from": "REF-(.+)"}
        record = cpml_uti.stamp(data, **given, **options)
        (run.last,) = record.records or [record]
        return run.last.uti or codes(run.last)

    yield run
    assert ledger.check().ok


def other_utis(ledger):
    return [trade.other_scheme and trade.other_scheme.uti for trade in ledger.trades()]


@pytest.mark.parametrize("slot", ["REF-1", "REF-T0001"])
def test_an_id_or_a_number_links_the_two_identifiers(both, ledger, slot):
    both(in_efet(), **T)
    both(amended := RECORD.but(slot=slot, price="51"))
    assert other_utis(ledger) == [amended.uti(), POWER.uti()]


def test_one_document_under_both_schemes_is_one_trade(both, ledger):
    assert both(RECORD.as_cpml()) == POWER.uti()
    assert both(RECORD.as_cpml(), scheme="acer") == RECORD.uti()
    assert other_utis(ledger) == [RECORD.uti(), POWER.uti()]


@pytest.mark.parametrize(
    "other", [{"commodities": ("NG",)}, {"kind": "OP"}, {"other": remit.CEDAR}]
)
def test_another_commodity_an_option_or_another_party_stays_apart(both, ledger, other):
    both(in_efet(), **T)
    both(RECORD.but(**other))
    assert both.last.status == "issued"
    assert other_utis(ledger) == [None, None]


def test_a_void_applies_to_both(both, ledger):
    both(in_efet(), **T)
    both(RECORD)
    assert [one.ok for one in ledger.void("1", reason="Booked twice")] == [True, True]
    assert standings(ledger) == ["void", "void"]


def test_a_void_with_a_scheme_strikes_out_only_that_identifier(both, ledger):
    both(in_efet(), **T)
    both(RECORD)
    ledger.void("1", reason="Not to be reported", scheme="acer")
    assert standings(ledger) == ["open", "void"]


def test_a_cancellation_applies_to_an_identifier_that_comes_later(both, ledger):
    both(in_efet(), **T)
    both(cancellation("CAN", "CNF_1@A", ALDER))
    assert both(RECORD) == ["trade-cancelled"]
    assert both(RECORD, allow="trade-cancelled") == RECORD.uti()
    assert cancelled(ledger) == [False, False]


def test_a_corrected_party_applies_to_both(both, ledger):
    both(in_efet(), **T)
    both(RECORD)
    both(in_efet(terms=replace(POWER, seller=CEDAR), version=2), if_changed="same", **T)
    assert [one.counterparty for one in ledger.trades(parties=remit.PARTIES)] == [CEDAR, CEDAR]
    assert both(RECORD.but(other=remit.CEDAR, action="M")) == RECORD.uti()


def test_a_novation_applies_to_both(both, ledger):
    both(in_efet(), **T)
    both(RECORD)
    both(in_efet(terms=replace(POWER, seller=CEDAR), version=2), if_changed="new", **T)
    assert both(RECORD.but(other=remit.CEDAR)) == RECORD.but(other=remit.CEDAR).uti()
    assert [one.prior_uti for one in ledger.trades()] == [None, None, POWER.uti(), RECORD.uti()]


def test_a_report_for_remit_alone_stays_under_the_identifier_that_it_stands_under(both):
    assert both(for_remit_alone()) == POWER.uti()
    assert both(RECORD) == RECORD.uti()
    assert both(for_remit_alone("R2", action="M")) == POWER.uti()


def test_a_report_for_remit_alone_finds_the_acer_one_through_its_confirmation(both):
    both(RECORD.as_cpml())
    both(RECORD.as_cpml(), scheme="acer")
    assert both(for_remit_alone(trade_id=77)) == RECORD.uti()
    assert both(for_remit_alone("R2", 77, action="M")) == RECORD.uti()
    assert both(POWER.err("R3", 77, sender=ALDER)) == POWER.uti()


def test_an_identifier_that_nobody_uses_raises_no_work(both, ledger, tmp_path):
    both(in_efet(), **T)
    assert work(ledger) == [("agree", POWER.uti())]
    both(RECORD)
    assert work(ledger) == [("agree", RECORD.uti())]
    assert shared(ledger, tmp_path) == [RECORD.uti()]
    both(POWER.err("R1", 1, sender=ALDER))
    assert len(work(ledger)) == 2


def test_a_carried_uti_is_recorded_under_the_scheme_whose_form_it_has(both, ledger):
    assert both(in_efet(uti=RECORD.uti())) == RECORD.uti()
    assert both(in_efet(terms=replace(POWER, price=51), version=2)) == RECORD.uti()
    other = replace(POWER, date="2026-03-03")
    both(other.ecm("CNF_2@A", sender=ALDER))
    assert both(Report(slot=other.uti(), time="2026-03-03T10:00:00Z")) == other.uti()
    listed = [(one.scheme, one.reported_under) for one in ledger.trades()]
    assert listed == [("acer", ()), ("efet", (other.uti(),))]


def test_links_survive_an_export_and_a_rebuild(both, ledger_location, new_location):
    both(in_efet(), **T)
    both(RECORD)
    both(cancellation("CAN", "CNF_9@A", ALDER))
    with cpml_uti.Ledger(new_location(), create=True) as other:
        fill(other, Deal(7).ecm("first"))
        assert other.import_from(exported(ledger_location)).ok
        other.rebuild()
        assert other_utis(other) == [None, RECORD.uti(), POWER.uti()]
        fill(other, in_efet("CNF_9@A", AMENDED))
        assert cancelled(other) == [False, False, False, True]
        assert other.check().ok


# Sides


def test_the_second_side_takes_the_uti_of_an_amended_trade_and_both_are_agreed(stamp, ledger):
    fill(ledger, ONE.ecm("B1"), AMENDED.ecm("B1", version=2))
    assert stamp(AMENDED.ecm("A1", sender=ALDER)) == ("issued", ONE.uti())
    assert standings(ledger) == ["agreed", "agreed"]
    assert [one.other_side.uti for one in ledger.trades()] == [ONE.uti()] * 2


def test_clones_take_their_sides_in_order(ledger):
    records = stamped(
        ledger, *(ONE.ecm(f"{one}{n}", sender=one) for one in (BIRCH, ALDER) for n in "12")
    )
    assert [one.uti for one in records] == [ONE.uti(), ONE.uti("02")] * 2


def test_under_acer_the_terms_must_be_equal_and_not_only_the_hash(both, ledger):
    both(RECORD)
    both(RECORD.mirrored(price="100", quantity="20", slot="REF-99"))
    assert standings(ledger) == ["open", "open"]


def test_both_sides_records_in_one_file_are_agreed(ledger):
    cpml_uti.stamp(table1(Report(), Report().mirrored()), ledger=ledger, parties=remit.PARTIES)
    assert standings(ledger) == ["agreed", "agreed"]


@pytest.mark.parametrize("first", [ALDER, BIRCH])
def test_a_side_that_awaits_the_other_takes_its_uti(ledger, tmp_path, first):
    parties = tmp_path / "parties.csv"
    rows = [f"{eic},{lei},{'seller' if lei != CEDAR else ''}" for eic, lei in LEIS.items()]
    parties.write_text("\n".join(["eic,lei,generates", *rows]))
    for sender in (first, ALDER if first == BIRCH else BIRCH):
        record = cpml_uti.stamp(ONE.ecm(sender, sender=sender), ledger=ledger, parties=parties)
        assert record.status == ("awaited" if sender == first == ALDER else "issued")
    assert [(one.uti, one.standing) for one in ledger.trades()] == [(ONE.uti(), "agreed")] * 2
    assert ledger.check().ok


def test_once_two_books_have_shared_a_trade_an_alike_one_is_ambiguous(stamp, ledger):
    earlier = replace(ONE, date="2026-02-02")
    fill(ledger, earlier.ecm("B0"), earlier.ecm("A0", sender=ALDER), ONE.ecm("B1"))
    assert stamp(AMENDED.ecm("A1", sender=ALDER)) == UNSURE
    assert stamp(AMENDED.ecm("A1", sender=ALDER), same_as="B1") == ("issued", ONE.uti())
    assert standings(ledger) == ["agreed"] * 4


def test_sides_that_come_in_any_order_within_one_run_are_not_refused(ledger):
    terms = [replace(ONE, price=price) for price in range(50, 54)]
    order = [
        (BIRCH, 0),
        (ALDER, 0),
        (BIRCH, 1),
        (ALDER, 2),
        (ALDER, 3),
        (BIRCH, 2),
        (ALDER, 1),
        (BIRCH, 3),
    ]
    records = stamped(ledger, *(terms[n].ecm(f"{one}{n}", sender=one) for one, n in order))
    assert [one.uti for one in records] == [terms[n].uti() for _, n in order]


def test_two_utis_that_are_found_later_are_work_and_fail_the_check(stamp, ledger):
    fill(ledger, ONE.ecm("B1"), AMENDED.ecm("A1", sender=ALDER))
    assert stamp(AMENDED.ecm("B1", version=2)) == (
        "reused",
        ONE.uti(),
        "terms-changed",
        "uti-conflict",
    )
    assert work(ledger) == [("resolve", ONE.uti()), ("resolve", AMENDED.uti())]
    assert (ledger.check().ok, "uti-conflict" in codes(ledger.check())) == (False, True)
    ledger.set("A1", ONE.uti(), reason="Birch's was first")
    assert (work(ledger), ledger.check().ok) == ([], True)


def merged(ledger_location, folder, *documents, **options):
    """As after release 2, nothing links these to the ledger's own trades."""
    other = made(folder / "other.db")
    for document in documents:
        assert cpml_uti.stamp(document, ledger=other, parties=remit.PARTIES, **options).ok
    assert imported(ledger_location, exported(other)).ok


def test_a_clone_does_not_take_the_side_of_an_older_trade(stamp, ledger_location, tmp_path):
    stamp(ONE.ecm("B1"))
    merged(ledger_location, tmp_path, ONE.ecm("A1", f"{ALDER}OWN1", sender=ALDER))
    assert stamp(ONE.ecm("B2")) == ("issued", ONE.uti("02"), "clone")
    assert stamp(ONE.ecm("A2", sender=ALDER)) == ("issued", ONE.uti("02"))


def test_an_old_output_links_sides_that_differ_in_their_prefix(stamp, ledger_location, tmp_path):
    stamp(ONE.ecm("B1"))
    merged(ledger_location, tmp_path, ONE.ecm("A1", sender=ALDER), prefix="buyer")
    assert stamp(ONE.ecm("B1", ONE.uti()), record_only=True) == ("kept", ONE.uti(), "uti-conflict")


def test_a_cancellation_finds_an_unlinked_identifier(both, ledger, ledger_location, tmp_path):
    document = RECORD.as_cpml()
    both(document)
    merged(ledger_location, tmp_path, document, scheme="acer")
    assert other_utis(ledger) == [None, None]
    both(cancellation("CAN", both.last.document_id, ALDER))
    assert cancelled(ledger) == [True, True]


def test_but_not_one_with_another_counterparty(both, ledger, ledger_location, tmp_path):
    both(RECORD.as_cpml())
    merged(ledger_location, tmp_path, RECORD.but(other=remit.CEDAR).as_cpml(), scheme="acer")
    assert len({one.document_id for one in ledger.trades()}) == 1
    both(cancellation("CAN", both.last.document_id, ALDER))
    assert (cancelled(ledger), other_utis(ledger)) == ([True, False], [None, None])


def test_a_brokers_confirmation_is_no_side(ledger):
    fill(ledger, ONE.ecm("B1"), ONE.ecm("X1", broker=CEDAR, receiver=ALDER))
    assert standings(ledger) == ["open", "open"]


# Cancellations

V1, V2, MATCHED = ONE.ecm("C_1@B"), AMENDED.ecm("C_1@B", version=2), box_result("C_1@B")


def cancel(version=None):
    return cancellation(f"CAN{version}", "C_1@B", version=version)


@pytest.mark.parametrize(
    ("documents", "is_cancelled"),
    [
        ([V1, MATCHED, V2, cancel(2)], False),
        ([V1, V2, cancel(2), MATCHED], False),
        ([V1, V2, cancel(2)], True),
        ([V1, MATCHED, V2, box_result("C_1@B", version=2), cancel(2)], True),
        ([V1, MATCHED, V2, cancel(2), cancel(1)], True),
        ([V1, MATCHED, V2, cancel()], True),
        ([V1, cancel(1), V2], False),
        ([V1, cancel(), V2], False),
        ([V1, cancel(1), V1], True),
        ([V1, cancel(1), ONE.ecm("D_1@B")], False),
        ([cancel(1), V1], True),
        ([cancel(), cancel(), V1], True),
        ([cancellation("CAN", "C_1@B", ALDER), V1], False),
    ],
)
def test_what_a_cancellation_cancels(ledger, documents, is_cancelled):
    for document in documents:
        fill(ledger, document, **T)
    assert cancelled(ledger) == [is_cancelled]
    assert ledger.check().ok


def test_an_early_cancellation_is_kept_once(ledger):
    fill(ledger, cancel(1))
    fill(ledger, cancel(1))
    assert [event.happened for event in ledger.events()] == ["cancelled"]


def test_an_allowed_new_report_makes_a_cancelled_trade_live(stamp, ledger):
    fill(ledger, V1, cancel(1), **T)
    assert stamp(ONE.err("R1", 1)) == refused("trade-cancelled")
    assert stamp(ONE.err("R1", 1), allow="trade-cancelled")[:2] == ("reused", ONE.uti())
    assert cancelled(ledger) == [False]
    fill(ledger, cancellation("again", "C_1@B"))
    assert cancelled(ledger) == [True]


# The past


def test_a_corrected_counterparty_has_been_told_nothing(stamp, ledger, tmp_path):
    stamp(V1)
    shared(ledger, tmp_path)
    theirs = f"uti,sender_reference\n{ONE.uti()},A-77\n".encode()
    assert [one.status for one in cpml_uti.agree(theirs, ALDER, ledger=ledger)] == ["agreed"]
    stamp(replace(ONE, buyer=CEDAR).ecm("C_1@B", version=2), if_changed="same")
    assert standings(ledger) == ["open"]
    (listed,) = cpml_uti.share(tmp_path, ledger=ledger, since="2026-01-01")
    assert (listed.counterparty, listed.their_trade_id, listed.key["buyer"]) == (CEDAR, None, CEDAR)


def test_imported_history_stands_reported_and_raises_no_other_work(
    ledger, ledger_location, tmp_path
):
    row = f"{ONE.uti()},{BIRCH},1,{ALDER},{BIRCH},2026-03-02"
    assert imported(
        ledger_location, f"uti,sender,trade_id,buyer,seller,trade_date\n{row}".encode()
    ).ok
    assert [one.reported_under for one in ledger.trades()] == [(ONE.uti(),)]
    assert work(ledger) == shared(ledger, tmp_path) == []


def test_a_trade_whose_only_report_is_withdrawn_needs_no_agreeing(both, ledger, tmp_path):
    both(RECORD)
    both(RECORD.but(action="E"))
    assert work(ledger) == shared(ledger, tmp_path) == []


def test_the_same_correcting_file_withdraws_the_uti_that_stands_now(both, ledger):
    both(RECORD)
    file, standing = table1(RECORD.but(action="E"), RECORD), RECORD.uti()
    for number in ("002", "003", "002", "003"):
        ledger.set("1", RECORD.uti(number), reason="Agreed by mail")
        for _ in range(2):
            options = {"parties": remit.PARTIES, "slot_id_from": "REF-(.+)"}
            records = cpml_uti.stamp(file, ledger=ledger, **options).records
            assert [one.uti for one in records] == [standing, RECORD.uti(number)]
        standing = RECORD.uti(number)
        assert [one.reported_under for one in ledger.trades()] == [(standing,)]
    assert happenings(ledger, "1").count("seen") == 8


def test_a_groups_table_with_a_row_for_each_side(ledger):
    def issued(trade_id, *senders, **options):
        row = terms() | {"trade_id": trade_id}
        record = cpml_uti.generate("efet", row, ledger=ledger, sender=senders, **options)
        return record.uti or codes(record)

    assert issued("B1", BIRCH, ALDER) == Deal().uti()
    assert issued("A1", BIRCH, ALDER) == ["ambiguous-trade"]
    assert issued("A1", ALDER) == Deal().uti()
    assert issued("B2", BIRCH, ALDER, if_unsure="new") == Deal().uti("02")


def test_a_report_that_names_a_venue_does_not_take_our_acer_hash_unasked(ledger):
    options = {"ledger": ledger, "parties": remit_records.PARTIES}
    cpml_uti.stamp(
        remit_records.table1(remit_records.Report(slot="REF-1")), slot_id_from="REF-(.+)", **options
    )
    report = (
        Deal()
        .err("R", "1", sender=ALDER)
        .replace(b"<EMIRReportMode>Report", b"<EMIRReportMode>NoReport")
    )
    assert codes(cpml_uti.stamp(report.replace(b"XXXX", b"OAKX"), **options)) == ["other-generator"]
    assert cpml_uti.stamp(report, **options).uti == remit_records.Report().uti()


class TestRemitSides:
    @pytest.fixture
    def stamp(self, ledger):
        def stamp(report, **options):
            options |= {"ledger": ledger, "parties": remit_records.PARTIES}
            return cpml_uti.stamp(remit_records.table1(report), **options).records[0]

        return stamp

    @pytest.mark.parametrize("ours", [remit_records.ALDER, ALDER, "11XALDER-------3"])
    @pytest.mark.parametrize("theirs", [remit_records.BIRCH, BIRCH])
    def test_a_modification_gives_the_terms_that_the_other_side_has(
        self, stamp, ledger, ours, theirs
    ):
        new, by_id = remit_records.Report(ours, theirs, slot="REF-1"), {"slot_id_from": "REF-(.+)"}
        uti = stamp(new, **by_id).uti
        modified = stamp(new.but(action="M", price="51", time="2026-03-04T09:00:00Z"), **by_id)
        assert (modified.uti, codes(modified)) == (uti, ["terms-changed"])
        assert stamp(new.mirrored(slot="REF-77", price="51"), **by_id).uti == uti
        assert {(one.standing, one.terms["price"]) for one in ledger.trades()} == {("agreed", "51")}
        stamp(new.but(slot="REF-2", price="70"), **by_id)
        assert codes(stamp(new.mirrored(slot="REF-78", price="71"), **by_id)) == ["ambiguous-trade"]

    @pytest.mark.parametrize("action", "MCE")
    def test_a_reference_is_no_uti_in_a_change_either(self, stamp, action):
        stamp(remit_records.Report(slot="REF-1"), slot_id_from="REF-(.+)")
        records = [
            stamp(remit_records.Report(slot=one, action=action)) for one in ("REF-1", "OLD-7")
        ]
        assert [(one.status, *codes(one)) for one in records] == [
            ("failed", "uti-form"),
            ("kept", "uti-form"),
        ]


def test_one_trade_id_in_both_books_is_a_sign_even_before_they_have_shared(stamp):
    stamp(Deal().err("B", "1"))
    assert stamp(Deal(51).err("A", "1", sender=ALDER)) == ("failed", None, "ambiguous-trade")


@pytest.mark.parametrize(("trade_id", "status"), [("1004-1", "failed"), ("9A", "issued")])
def test_an_id_that_only_adds_to_another_does_not_separate(stamp, trade_id, status):
    for name, price in (("1003", 50), ("1004", 60)):
        stamp(Deal(price).ecm(f"CNF_{name}"), trade_id_from="CNF_(.*)")
    stamp(Deal().err("R", "1003"))
    assert [stamp(Deal(price).err("S", trade_id), dry_run=True)[0] for price in (60, 61)] == [
        status
    ] * 2


def test_an_input_that_is_said_to_be_new_still_takes_its_other_sides_uti(stamp, ledger_location):
    imported(ledger_location, f"uti,sender,trade_id\n{ALDER}OLD1,{ALDER},OLD-1\n".encode())
    fill(ledger_location, Deal().err("B1", "T7"), Deal(51).err("B2", "T7", action="M"))
    ours = Deal(51).err("A1", "1", sender=ALDER)
    assert stamp(ours) == UNSURE
    assert stamp(ours, if_unsure="new") == ("issued", Deal().uti())


def test_one_report_for_both_sides_agrees_the_trade_until_a_party_changes(ledger, tmp_path):
    both = {"on_behalf_of": "Buyer_And_Seller"}
    fill(ledger, Deal().err("R1", sender=ALDER, **both))
    assert (standings(ledger), work(ledger), shared(ledger, tmp_path)) == (["agreed"], [], [])
    other = Deal(seller=CEDAR).err("R2", action="M", sender=ALDER)
    fill(ledger, other, if_changed="same")
    assert standings(ledger) == ["open"]
