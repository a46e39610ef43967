"""How an input whose IDs are unknown is found to be a known trade, and a known ID another one."""

from dataclasses import replace

import pytest

import cpml_uti
from cpml_uti import SetupError
from tests.helpers.builders import ALDER, BIRCH, CEDAR, Deal, box_result, cancellation, cli, codes
from tests.helpers.firms import table, terms
from tests.helpers.ledger_tools import fill, outcomes, refused, stamped, steps
from tests.helpers.serving import serving
from tests.helpers.trading_days import Forward

ONE = Forward()
AMENDED, LATER = replace(ONE, price=51), replace(ONE, start="2026-08-01", end="2026-09-01")
T = {"trade_id_from": "_([0-9A-Z.-]+)@"}
UNSURE = refused("ambiguous-trade")


def cnf(number, terms=ONE, **more):
    return terms.ecm(f"CNF_20260302_{number}@B", **more)


def report(trade_id, terms=ONE, **more):
    return terms.err(f"R{trade_id}", trade_id, **more)


def is_reused(outcome, uti=None):
    return outcome[:2] == ("reused", uti or ONE.uti())


def link(ledger, count, offset=0, first=100, **options):
    for number in range(first, first + count):
        terms = replace(ONE, price=number, date="2026-02-02")
        fill(ledger, cnf(number + offset, terms), report(number, terms), **options)


@pytest.mark.parametrize("spelling", ["0000001003", "T000001003", "ETRM-1003", "1003.0"])
def test_the_same_number_links_whatever_the_other_terms_are(stamp, spelling):
    stamp(cnf(1003), **T)
    assert is_reused(stamp(report(spelling, replace(LATER, price=7))))


def test_an_id_that_ends_in_a_letter_has_no_number(stamp):
    stamp(cnf(1003), **T)
    assert stamp(report("1003A", LATER)) == ("issued", LATER.uti())


@pytest.mark.parametrize("change", [{"date": "2026-03-03"}, {"buyer": CEDAR}])
@pytest.mark.parametrize("options", [T, {}])
def test_the_same_number_with_another_date_or_party_is_ambiguous(stamp, change, options):
    stamp(cnf(1003), **options)
    assert stamp(report("T1003", replace(ONE, **change))) == UNSURE
    assert is_reused(stamp(report("T1003", replace(ONE, **change)), same_as=ONE.uti()))


def test_the_same_number_with_another_date_and_party_is_another_trade(stamp):
    stamp(cnf(1003), **T)
    other = replace(ONE, date="2026-03-03", buyer=CEDAR)
    assert stamp(report("T1003", other)) == ("issued", other.uti())


@pytest.mark.parametrize(("links", "is_trusted"), [(19, False), (20, True)])
def test_a_confirmations_number_counts_after_twenty_links(stamp, ledger, links, is_trusted):
    link(ledger, links)
    stamp(cnf(1003))
    other = replace(ONE, price=70)
    assert stamp(report(1004, other)) == (("issued", other.uti()) if is_trusted else UNSURE)
    assert is_reused(stamp(report(1003, AMENDED))) == is_trusted


def test_the_links_must_be_in_a_row_and_of_this_sender(stamp, ledger):
    link(ledger, 20)
    stamp(cnf(1003, sender=ALDER))
    assert stamp(report(1003, AMENDED, sender=ALDER)) == UNSURE
    link(ledger, 1, offset=500, first=200, if_unsure="same")
    assert stamp(cnf(1004, LATER))[0] == "issued"
    assert stamp(report(1004, replace(LATER, price=7))) == UNSURE


def test_rebuilding_and_a_dry_run_keep_what_the_links_showed(stamp, ledger):
    link(ledger, 20)
    stamp(cnf(1003))
    ledger.rebuild()
    assert is_reused(stamp(report(1003, AMENDED), dry_run=True))


def test_numbers_that_turn_into_counters_give_no_second_uti(stamp, ledger):
    link(ledger, 20)
    fill(ledger, cnf(1), cnf(2, LATER))
    assert stamp(report(1003)) == UNSURE
    assert is_reused(stamp(report(1003), same_as="CNF_20260302_1@B"))
    assert is_reused(stamp(report(1004, LATER)), LATER.uti())


def test_a_counter_that_falls_behind_the_trade_ids_is_noticed(stamp, ledger):
    link(ledger, 20)
    other = replace(ONE, buyer=CEDAR, date="2026-03-04")
    fill(ledger, cnf(120), cnf(121, other))
    assert is_reused(stamp(report(121)))


def test_a_number_does_not_overrule_terms_that_are_another_trades(stamp, ledger):
    link(ledger, 20)
    fill(ledger, cnf(120), cnf(121, AMENDED))
    assert stamp(report(121)) == UNSURE


def test_two_confirmations_numbers_are_never_compared(stamp):
    stamp(cnf(1003))
    other = replace(ONE, date="2026-03-03")
    assert stamp(other.ecm("CNF_20260303_1003@B")) == ("issued", other.uti())


@pytest.mark.parametrize("other_id", ["1004", "1004A"])
def test_trade_ids_separate_once_one_link_was_made_by_id(stamp, ledger, other_id):
    stamp(cnf(1003), **T)
    assert stamp(report(other_id)) == stamp(report(other_id, AMENDED)) == UNSURE
    link(ledger, 1, **T)
    assert stamp(report(other_id)) == ("issued", ONE.uti("02"), "clone")


def test_equal_terms_link_clones_in_order_and_so_do_earlier_terms(stamp, ledger):
    fill(ledger, cnf(1), cnf(2), cnf(1, AMENDED, version=2))
    assert is_reused(stamp(report(501)))
    assert is_reused(stamp(report(502)), ONE.uti("02"))
    assert stamp(report(503)) == ("issued", ONE.uti("03"), "clone")


def test_among_clones_the_same_number_comes_first(stamp, ledger):
    fill(ledger, cnf(1), cnf(2))
    assert is_reused(stamp(report(2)), ONE.uti("02"))


def test_a_confirmation_finds_its_report(stamp):
    stamp(report(501))
    assert is_reused(stamp(cnf(1)))


@pytest.mark.parametrize(
    ("other", "is_alike"),
    [
        (AMENDED, True),
        (replace(ONE, end="2026-10-01"), True),
        (LATER, False),
        (replace(ONE, product="Gas"), False),
        (replace(ONE, buyer=BIRCH, seller=ALDER), False),
        (replace(ONE, date="2026-03-03"), False),
    ],
)
def test_an_alike_trade_with_overlapping_delivery_makes_it_ambiguous(stamp, other, is_alike):
    stamp(cnf(1))
    outcome = stamp(report(501, other, sender=BIRCH))
    assert outcome == (UNSURE if is_alike else ("issued", other.uti()))


def test_it_waits_for_the_end_of_the_run_since_another_may_claim_that_trade(ledger):
    fill(ledger, cnf(1))
    records = stamped(ledger, report(502, AMENDED), report(501), report(503, AMENDED))
    assert [one.uti for one in records] == [AMENDED.uti(), ONE.uti(), AMENDED.uti("02")]


def test_a_later_version_in_the_run_lets_the_first_find_its_report(ledger):
    records = stamped(ledger, report(501, AMENDED), cnf(1), cnf(1, AMENDED, version=2))
    assert [one.uti for one in records] == [AMENDED.uti()] * 3


def test_a_report_with_another_uti_does_not_begin_a_second_trade(stamp):
    stamp(cnf(1))
    assert stamp(report(501, uti=CEDAR + "X1")) == refused("uti-replaced")
    assert stamp(report(501, uti=ONE.uti("02"))) == ("kept", ONE.uti("02"))


def test_an_archive_whose_documents_carry_their_utis_loads_with_no_question(stamp):
    stamp(cnf(1, uti=ONE.uti()), record_only=True)
    assert stamp(report(501, AMENDED, uti=AMENDED.uti()), record_only=True)[0] == "kept"


def test_same_as_says_which_trade_it_is(stamp, ledger):
    fill(ledger, cnf(1), cnf(2, replace(ONE, price=60)))
    assert stamp(report(501, AMENDED)) == UNSURE
    assert steps(stamp.last) == ["same_as", "same_as", "if_unsure", "trade_id_from"]
    for _ in range(2):
        outcome = stamp(report(501, AMENDED), same_as="CNF_20260302_2@B")
        assert is_reused(outcome, replace(ONE, price=60).uti())


def test_same_as_refuses_what_cannot_be_meant(stamp, ledger):
    gas = replace(ONE, product="Gas")
    fill(ledger, cnf(1), cnf(2, gas), cnf(3, LATER, usage="Test"), report(7, LATER))
    fill(
        ledger, report(7, replace(LATER, date="2026-01-05")).replace(b"R7", b"R8"), if_unsure="new"
    )
    assert stamp(report(501, AMENDED), same_as="nothing") == refused("unknown-trade")
    assert stamp(report(501, AMENDED), same_as="CNF_20260302_3@B") == refused("unknown-trade")
    assert stamp(report(501, AMENDED), same_as="7") == UNSURE
    assert stamp(cnf(1), same_as=gas.uti()) == UNSURE
    assert stamp(report(501, AMENDED), same_as=gas.uti()) == UNSURE
    assert is_reused(stamp(report(501, AMENDED), same_as=gas.uti(), if_changed="same"), gas.uti())


def test_same_as_is_about_one_input(ledger):
    with pytest.raises(SetupError, match="one trade"):
        stamped(ledger, report(1), report(2), same_as="1")
    with pytest.raises(SetupError, match="one trade"):
        rows(ledger, (1, ONE), (2, ONE), same_as="1")
    assert list(ledger.trades()) == []


def test_the_refusal_names_a_way_out_in_the_shell_and_over_http(tmp_path):
    path, file = tmp_path / "ledger.db", tmp_path / "report.xml"
    with cpml_uti.Ledger(path, create=True) as ledger:
        fill(ledger, cnf(1), cnf(2, LATER))
    file.write_bytes(report(501, AMENDED))
    assert '--same-as "CNF_20260302_1@B"' in cli("stamp", file, "--ledger", path).output
    assert ONE.uti() in cli("stamp", file, "--ledger", path, "--same-as", "CNF_20260302_1@B").output
    with serving(f"--ledger={path}") as server:
        document = report(502, replace(LATER, price=7))
        (finding,) = server.stamp(document, if_unsure="refuse").json()["findings"]
        assert finding["advice"][0]["value"] == "CNF_20260302_2@B"
        assert server.stamp(document, same_as="CNF_20260302_2@B").json()["uti"] == LATER.uti()


def test_if_unsure_same_still_needs_equal_terms_and_takes_a_live_trade_first(stamp, ledger):
    fill(ledger, cnf(1), cancellation("CAN", "CNF_20260302_1@B"), cnf(2), **T)
    assert stamp(report(501, AMENDED), if_unsure="same") == UNSURE
    assert is_reused(stamp(report(501), if_unsure="same"), ONE.uti("02"))


def test_equal_terms_do_not_link_to_a_cancelled_trade(stamp, ledger):
    fill(ledger, cnf(1), cancellation("CAN", "CNF_20260302_1@B"))
    assert stamp(report(501)) == UNSURE
    assert stamp(report(501, AMENDED)) == ("issued", AMENDED.uti())


def rows(ledger, *trades, **options):
    lines = ["trade_id,buyer,seller,trade_date,product,transaction_type,effective_date,"
             "maturity_date,total_volume,price,currency"]  # fmt: skip
    for name, one in trades:
        terms = (one.buyer, one.seller, one.date, one.product, "FOR", one.start, one.end)
        lines.append(",".join(map(str, (name, *terms, one.volume, one.volume * one.price, "EUR"))))
    table = "\n".join(lines).encode()
    return outcomes(cpml_uti.generate_table("efet", table, ledger=ledger, sender=BIRCH, **options))


@pytest.mark.parametrize(
    ("first", "second"), [("0418", "418"), ("418", "418.0"), ("A01-7", "A1-7")]
)
def test_in_one_channel_other_zeros_are_ambiguous_if_the_inputs_are_alike(stamp, first, second):
    stamp(report(first))
    assert stamp(report(second, AMENDED)) == UNSURE
    gas = replace(ONE, product="Gas")
    assert stamp(report(second, gas)) == ("issued", gas.uti())


RESPELT = [
    ("01003", "1003"),
    ("1003", "1003.00"),
    ("1003", '"1003,0"'),
    ("1003", '"1,003"'),
    ("1003", "1.003"),
    ("1001003", "1 001 003"),
    ("1003", "1'003.00"),
    ("pw-1003", "PW-1003"),
    ("A01-7", "A1-7"),
    ("20260302000010037", "20260302000010000"),
]


@pytest.mark.parametrize(("first", "second"), RESPELT)
def test_a_row_whose_id_was_formatted_as_a_number_is_no_clone(ledger, first, second):
    rows(ledger, (first, ONE))
    assert rows(ledger, (second, ONE)) == [UNSURE]
    assert is_reused(*rows(ledger, (second, ONE), if_unsure="same"))


@pytest.mark.parametrize(("first", "second"), RESPELT[:2])
def test_nor_does_it_begin_a_void_trade_again(ledger, first, second):
    rows(ledger, (first, ONE))
    assert ledger.void(first, reason="Booked twice")[0].ok
    assert rows(ledger, (second, ONE)) == [refused("trade-void")]
    assert rows(ledger, (second, ONE), if_changed="new") == [("issued", ONE.uti("02"), "clone")]


def test_a_clone_leaves_a_confirmed_trade_to_the_row_with_its_number(ledger):
    fill(ledger, cnf(1003))
    found = rows(ledger, (1002, ONE), (1003, ONE), (1004, ONE))
    assert [uti for _, uti, *_ in found] == [ONE.uti("02"), ONE.uti(), ONE.uti("03")]


def test_a_counter_that_equals_a_clones_number_does_not_change_their_order(ledger):
    link(ledger, 1, offset=7)
    fill(ledger, cnf(1003))
    assert [uti for _, uti, *_ in rows(ledger, (1002, ONE), (1003, ONE))] == [
        ONE.uti(),
        ONE.uti("02"),
    ]


def test_a_row_that_carries_its_uti_and_corrects_the_date_is_told_how_to_pass(ledger):
    def issued(date, **options):
        row = terms(trade_id="1", trade_date=date, uti=Deal().uti())
        (record,) = cpml_uti.generate_table(
            "efet", table(row), ledger=ledger, sender=BIRCH, **options
        )
        return record

    assert issued("2026-03-02").ok
    (advice,) = issued("2026-03-03").findings[0].advice
    assert issued("2026-03-03", **{advice.setting: advice.value}).uti == Deal().uti()
    assert [one.trade_date for one in ledger.trades()] == ["2026-03-03"]


def test_a_known_id_with_another_product_is_ambiguous(stamp):
    gas = replace(ONE, product="Gas")
    stamp(cnf(1))
    assert stamp(cnf(1, gas, version=2)) == UNSURE
    assert steps(stamp.last) == ["if_changed", "if_changed"]
    assert is_reused(stamp(cnf(1, gas, version=2), if_changed="same"))
    assert is_reused(stamp(cnf(1, gas, version=2)))
    assert is_reused(stamp(cnf(1)))


def test_a_table_has_an_id_twice_with_other_terms(ledger):
    for first in ("issued", "reused"):
        found = rows(ledger, (1, ONE), (1, ONE), (1, AMENDED))
        assert found == [(first, ONE.uti()), ("reused", ONE.uti()), UNSURE]
    assert is_reused(*rows(ledger, (1, AMENDED)))


@pytest.mark.parametrize("days_before", [[], [ONE], [ONE, AMENDED]])
def test_an_export_that_keeps_both_versions_is_asked_about_once(ledger, days_before):
    for one in days_before:
        rows(ledger, (1, one))
    both = (1, ONE), (1, AMENDED)
    assert rows(ledger, *both)[1] == UNSURE
    assert is_reused(rows(ledger, *both, if_changed="same")[1])
    events = len(list(ledger.events()))
    assert list(map(is_reused, rows(ledger, *both))) == [True, True]
    assert len(list(ledger.events())) == events
    assert rows(ledger, *both, (1, replace(ONE, price=7)))[2] == UNSURE


def test_one_version_with_other_terms_is_ambiguous(stamp):
    stamp(cnf(1))
    assert stamp(cnf(1, AMENDED)) == UNSURE
    assert "price was" in stamp.last.findings[0].message
    assert stamp(cnf(1, AMENDED), if_changed="new") == ("issued", AMENDED.uti())
    assert is_reused(stamp(cnf(1)))
    assert is_reused(stamp(cnf(1, AMENDED)), AMENDED.uti())


def test_a_second_new_report_with_other_terms_is_ambiguous_while_the_first_stands(stamp):
    stamp(report(1))
    assert is_reused(stamp(ONE.err("again", 1)))
    assert stamp(AMENDED.err("other", 1)) == UNSURE
    assert is_reused(stamp(AMENDED.err("modified", 1, action="M")))
    stamp(ONE.err("error", 1, action="E"))
    assert is_reused(stamp(replace(ONE, price=7).err("other", 1)))


def test_an_answer_changes_the_live_trade_only_with_no_uti_or_that_trades(stamp, ledger):
    name = "CNF_20260302_1@B"
    fill(ledger, cnf(1), cnf(1, AMENDED, usage="Test"))
    assert stamp(box_result(name, state="PENDING")) == ("reused", ONE.uti())
    assert stamp(box_result(name, ONE.uti("02"))) == UNSURE
    assert stamp(box_result(name, AMENDED.uti())) == ("kept", AMENDED.uti())
    assert [one.standing for one in ledger.trades()] == ["open", "agreed"]
    assert codes(stamp.last) == []
    stamp(box_result(name, ONE.uti()))
    assert [one.standing for one in ledger.trades()] == ["agreed", "agreed"]


def test_advice_never_puts_an_odd_id_into_a_command(stamp):
    stamp(ONE.ecm("$(reboot)"))
    stamp(report(501, AMENDED))
    assert stamp.last.findings[0].advice[0].value == "#1"


def test_a_row_waits_for_the_one_that_claims_the_confirmed_trade(ledger):
    fill(ledger, Deal().ecm("CONFIRMED"))
    rows = table(terms(51) | {"trade_id": "A"}, terms() | {"trade_id": "B"})
    records = cpml_uti.generate_table("efet", rows, ledger=ledger, sender=Deal().seller)
    assert [(one.status, one.uti) for one in records] == [
        ("issued", Deal(51).uti()),
        ("reused", Deal().uti()),
    ]


def test_that_it_is_not_an_older_trade_with_its_number_leaves_one_with_its_terms(ledger):
    older = terms(trade_id="A-1", trade_date="2026-02-26")
    assert cpml_uti.generate("efet", older, ledger=ledger, sender=BIRCH).ok
    assert outcomes(stamped(ledger, cnf(1), report(1))) == [UNSURE, UNSURE]
    records = stamped(ledger, cnf(1), report(1), if_unsure="new")
    assert [(one.status, one.uti) for one in records] == [
        ("issued", ONE.uti()),
        ("reused", ONE.uti()),
    ]


def test_each_of_several_candidates_has_its_own_answer(ledger):
    fill(ledger, cnf(7, AMENDED), cnf(8, replace(ONE, price=52)))
    ((found,),) = (one.findings for one in stamped(ledger, report("X")))
    offered = {one.value: one.text for one in found.advice if one.setting == "same_as"}
    assert list(offered) == ["CNF_20260302_7@B", "CNF_20260302_8@B"]
    assert all(name in text for name, text in offered.items())
