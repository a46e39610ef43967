"""`match` means that the whole UTI is right. The UTIs here are made without the product."""

import random
from itertools import permutations

import pytest

import cpml_uti
from cpml_uti import verify, verify_all
from cpml_uti.delivery import chunks
from cpml_uti.operations.check.verify import clones, conclusion, verifier
from tests.helpers import remit_records
from tests.helpers.builders import ALDER, BIRCH, CEDAR, Deal, cli
from tests.helpers.remit_records import Report, table1
from tests.helpers.serving import serving
from tests.helpers.support import json_lines, made

DEAL, RECORD = Deal(), Report()  # Alder buys from Birch, and Birch sends the documents
FIRST, SECOND, THIRD = (DEAL.uti(number) for number in ("01", "02", "03"))
MATCH = ("match",)
PREFIX, NUMBER, CARRIED, DUPLICATE = (
    ("hash-only", code)
    for code in ("unexpected-prefix", "unconfirmed-number", "other-uti", "uti-duplicate")
)


def outcome(record):
    warned = [one.code for one in record.findings if one.severity != "note"]
    return record.status, *(code for code in warned if code != "unknown-trade")


def outcomes(*sources, **options):
    return [outcome(record) for record in verify_all(sources, **options)]


def under(prefix, uti=FIRST):
    return prefix + uti[20:]


def older(uti):
    return uti[6:16] + uti[20:]


def rows(*utis, ids=None, **changes):
    ids = ids or [None] * len(utis)
    stated = {
        **{"buyer": ALDER, "seller": BIRCH, "trade_date": "2026-03-02", "product": "Power"},
        **{"price_rate_reference_code": "", "transaction_type": "FOR"},
        **{"effective_date": "2026-06-02", "maturity_date": "2026-06-03"},
        **{"total_volume": "24", "price": "1200", "currency": "EUR", **changes},
    }
    lines = [[*stated, "uti", "trade_id"]]
    lines += [[*stated.values(), uti, id or ""] for uti, id in zip(utis, ids, strict=True)]
    return "\n".join(",".join(line if ids[0] else line[:-1]) for line in lines).encode()


@pytest.fixture
def listed(tmp_path):
    def party_list(column, **values):
        leis = {"alder": ALDER, "birch": BIRCH}
        lines = [f"{lei},{values.get(name, '')}" for name, lei in leis.items()]
        (path := tmp_path / "parties.csv").write_text("\n".join([f"lei,{column}", *lines]))
        return cpml_uti.Parties(path)

    return party_list


@pytest.fixture
def ledger(tmp_path):
    return made(tmp_path / "ledger.db")


class TestThePrefix:
    @pytest.mark.parametrize(
        ("choice", "right"), [(None, BIRCH), ("seller", BIRCH), ("buyer", ALDER), (CEDAR, CEDAR)]
    )
    def test_it_is_the_one_of_the_settings(self, choice, right):
        for lei in (ALDER, BIRCH, CEDAR):
            expected = MATCH if lei == right else PREFIX
            assert outcome(verify(DEAL.ecm("A"), under(lei), prefix=choice)) == expected
            assert outcomes(rows(under(lei)), table=True, prefix=choice) == [expected]
            own = verify(DEAL.ecm("A", under(lei)), prefix=choice, sender=BIRCH)
            assert (outcome(own), own.expected_uti) == (
                expected,
                None if lei == right else under(right),
            )

    @pytest.mark.parametrize("sender", [None, BIRCH])
    @pytest.mark.parametrize(
        ("generates", "right"),
        [("them", ALDER), ("us", BIRCH), ("buyer", ALDER), ("both", CEDAR), ("platform", None)],
    )
    def test_the_party_list_says_who_generates_whoever_wrote_the_input(
        self, listed, generates, right, sender
    ):
        options = {"parties": listed("generates", alder=generates), "sender": sender}
        for lei in (ALDER, BIRCH, CEDAR):
            uti, expected = under(lei), [MATCH if lei == right else PREFIX]
            for author in (BIRCH, ALDER):
                document = DEAL.ecm("A", uti, sender=author)
                assert outcomes(document, prefix=CEDAR, **options) == expected
            assert outcomes(rows(uti), table=True, prefix=CEDAR, **options) == expected

    def test_the_classes_decide_unless_every_uti_is_hashed(self, listed):
        options = {"parties": listed("emir_class", alder="FC", birch="NFC-")}
        banks, sellers = (DEAL.err("R", uti=under(lei)) for lei in (ALDER, BIRCH))
        assert outcomes(banks, sellers, **options) == [MATCH, PREFIX]
        assert "only financial counterparty" in verify(sellers, **options).findings[0].message
        assert outcomes(banks, sellers, generator="hash", **options) == [PREFIX, MATCH]
        # Physical power is outside EMIR, but for a report under it.
        assert outcomes(DEAL.ecm("A", FIRST), **options) == [MATCH]

    def test_terms_cannot_confirm_what_a_venue_generates(self):
        document = DEAL.err("R", uti=FIRST).replace(b"XXXX", b"XEEE")
        record = verify(document)
        assert (outcome(record), record.expected_uti) == (PREFIX, None)
        assert "venue" in record.findings[0].message
        assert outcome(verify(document, generator="hash")) == MATCH
        assert outcome(verify(document.replace(b">Live<", b">Test<"))) == MATCH

    def test_the_older_form_needs_our_document_or_the_ledger(self, ledger):
        uti = older(FIRST)
        carrying = DEAL.ecm("A", uti)
        assert outcome(verify(DEAL.ecm("A"), uti)) == outcome(verify(carrying)) == PREFIX
        assert outcome(verify(carrying, uti)) == outcome(verify(carrying, sender=BIRCH)) == MATCH
        assert outcome(verify(DEAL.ecm("A", older(under(ALDER))), sender=BIRCH)) == PREFIX
        assert outcome(verify(DEAL.ecm("A", FIRST), uti))[0] == "hash-only"
        cpml_uti.stamp(carrying, ledger=ledger)
        assert outcome(verify(DEAL.ecm("A"), uti, ledger=ledger)) == MATCH
        assert outcome(verify(DEAL.ecm("A"), FIRST, ledger=ledger)) == ("hash-only", "ledger-uti")

    def test_an_awaited_trade_takes_its_generators_prefix(self, ledger, listed):
        parties = listed("generates", alder="them")
        assert cpml_uti.stamp(DEAL.ecm("A"), ledger=ledger, parties=parties).status == "awaited"
        assert outcome(verify(DEAL.ecm("A"), under(ALDER), ledger=ledger, parties=parties)) == MATCH
        for options in ({"parties": parties}, {}):
            assert outcome(verify(DEAL.ecm("A"), FIRST, ledger=ledger, **options)) == PREFIX


class TestOurOwnDocument:
    def test_it_shows_its_number_and_no_other(self):
        assert outcome(verify(DEAL.ecm("A"), SECOND)) == NUMBER
        assert outcome(verify(DEAL.ecm("A", SECOND), SECOND)) == MATCH
        assert outcome(verify(DEAL.ecm("A", SECOND), sender=BIRCH)) == MATCH
        record = verify(DEAL.ecm("A", SECOND), FIRST)
        assert (outcome(record), record.ok, record.expected_uti) == (CARRIED, False, SECOND)

    def test_anothers_is_no_evidence_for_itself(self):
        theirs = DEAL.ecm("X", SECOND, sender=ALDER)
        assert outcome(verify(theirs)) == outcome(verify(theirs, sender=BIRCH)) == NUMBER
        assert outcome(verify(theirs, SECOND, sender=BIRCH)) == NUMBER
        assert outcomes(rows(SECOND), table=True, sender=BIRCH) == [NUMBER]
        for both in permutations([theirs, DEAL.ecm("A", SECOND)]):
            assert outcomes(*both, sender=BIRCH) == [MATCH, MATCH]

    def test_another_issuers_uti_in_it_contradicts_the_hash(self):
        assert outcome(verify(DEAL.ecm("A", f"{CEDAR}VENUE0001"), FIRST)) == CARRIED

    def test_a_stand_in_or_the_other_schemes_identifier_does_not(self):
        for carried in ("PENDING", RECORD.uti()):
            assert outcome(verify(DEAL.ecm("A", carried), FIRST)) == ("match", "other-uti")

    def test_a_uti_that_would_go_out_untidy_is_not_right(self, ledger):
        assert outcomes(rows(FIRST.lower()), table=True) == [("hash-only", "uti-form")]
        untidy = DEAL.ecm("A", FIRST.lower())
        assert verify(untidy, lenient=True).status == "hash-only"
        cpml_uti.stamp(DEAL.ecm("A"), ledger=ledger)
        assert verify(untidy, lenient=True, ledger=ledger).status == "hash-only"

    def test_acers_number(self):
        options = {"parties": remit_records.PARTIES}
        second = table1(RECORD.but(slot=RECORD.uti("002")))
        assert outcomes(second, **options) == [NUMBER]
        assert outcomes(second, sender=ALDER, **options) == [MATCH]
        assert outcomes(second, uti=RECORD.uti(), **options) == [CARRIED]
        assert outcomes(RECORD.as_cpml(), uti=RECORD.uti("002"), **options) == [NUMBER]


class TestTheClonesOfARun:
    @pytest.mark.parametrize(
        "inputs",
        [
            {
                DEAL.ecm("A", FIRST): MATCH,
                DEAL.ecm("B", SECOND): MATCH,
                DEAL.ecm("C", THIRD): MATCH,
            },
            {DEAL.ecm("A", FIRST): MATCH, DEAL.ecm("C", THIRD): NUMBER},
            {DEAL.ecm("A", FIRST): DUPLICATE, DEAL.ecm("B", FIRST): DUPLICATE},
            # Two versions, two sides or two channels of one trade are no clones.
            {DEAL.ecm("A", FIRST): MATCH, DEAL.ecm("A", SECOND, version=2): NUMBER},
            {DEAL.ecm("A", FIRST): MATCH, DEAL.ecm("X", SECOND, sender=ALDER): NUMBER},
            {DEAL.ecm("A", FIRST): MATCH, DEAL.err("R", uti=SECOND): NUMBER},
            {DEAL.ecm("A", FIRST, usage="Test"): MATCH, DEAL.ecm("B", SECOND): NUMBER},
            {DEAL.ecm("A_1@", FIRST): MATCH, DEAL.ecm("B_1@", FIRST): MATCH},
            {
                DEAL.ecm("A", FIRST): MATCH,
                DEAL.ecm("X", FIRST, sender=ALDER): MATCH,
                DEAL.err("R1", uti=FIRST): MATCH,
                DEAL.err("R2", uti=FIRST, action="M"): MATCH,
            },
            # Our clones are numbered, and theirs are not.
            {
                DEAL.ecm("A", FIRST): MATCH,
                DEAL.ecm("B", SECOND): MATCH,
                DEAL.ecm("X", FIRST, sender=ALDER): DUPLICATE,
                DEAL.ecm("Y", FIRST, sender=ALDER): DUPLICATE,
            },
            {DEAL.ecm("A", FIRST): MATCH, DEAL.ecm("B", under(CEDAR, SECOND)): PREFIX},
        ],
    )
    def test_documents_in_any_order(self, inputs):
        for order in permutations(inputs):
            assert outcomes(*order, trade_id_from="_([0-9]+)@") == [inputs[one] for one in order]

    def test_one_uti_that_fits_two_documents_is_neithers(self):
        assert outcomes(DEAL.ecm("A"), DEAL.ecm("B"), uti=FIRST) == [DUPLICATE] * 2
        stamped = DEAL.ecm("A", FIRST), DEAL.ecm("B", SECOND)
        assert [one[0] for one in outcomes(*stamped, uti=SECOND)] == ["hash-only", "match"]

    def test_rows_are_clones_within_their_table(self):
        assert outcomes(rows(THIRD, FIRST, SECOND), table=True) == [MATCH] * 3
        assert outcomes(rows(FIRST, FIRST), table=True) == [DUPLICATE] * 2
        assert outcomes(rows(FIRST, FIRST, ids="AA"), table=True) == [MATCH] * 2
        assert outcomes(rows(FIRST, SECOND, ids="AA"), table=True) == [MATCH, NUMBER]
        assert outcomes(rows(FIRST), rows(FIRST), rows(SECOND), table=True) == [
            *(MATCH, MATCH, NUMBER)
        ]

    def test_remit_records(self):
        first, second = (RECORD.but(slot=RECORD.uti(number)) for number in ("001", "002"))
        assert outcomes(table1(second, first, first.mirrored())) == [MATCH] * 3
        assert outcomes(table1(first, second.mirrored())) == [MATCH, NUMBER]
        assert outcomes(table1(first), table1(second.but(time="2026-03-02T11:00:00Z"))) == [
            *(MATCH, MATCH)
        ]
        # A file that is sent again has the same trades.
        assert outcomes(table1(first), table1(first), table1(second)) == [MATCH, MATCH, NUMBER]
        whole = verify(table1(first, first))
        assert (whole.status, [*map(outcome, whole.records)]) == ("hash-only", [DUPLICATE] * 2)

    @pytest.mark.parametrize("jobs", [1, 2])
    def test_a_run_that_waits_on_disk_with_any_workers(self, jobs, monkeypatch):
        monkeypatch.setattr(chunks, "CHUNK_INPUTS", 8)
        monkeypatch.setattr(verifier, "_PAGE", 5)
        monkeypatch.setattr(conclusion, "_MOST_IN_MEMORY", 7)
        monkeypatch.setattr(conclusion, "_WRITTEN_AT_ONCE", 6)
        monkeypatch.setattr(clones, "_ROWS_AT_ONCE", 9)
        patterns = [
            [("01", MATCH), ("02", MATCH)],
            [("01", MATCH), ("03", NUMBER)],
            [("01", DUPLICATE), ("01", DUPLICATE), ("03", MATCH)],
        ]
        inputs = [
            (Deal(price).ecm(f"C{price}-{at}", Deal(price).uti(number)), expected)
            for price in range(50, 68)
            for at, (number, expected) in enumerate(patterns[price % 3])
        ]
        random.Random(jobs).shuffle(inputs)
        documents, expected = zip(*inputs, strict=True)
        records = list(verify_all(documents, jobs=jobs))
        assert [*map(outcome, records)] == [*expected]
        assert [one.key for one in records] == [verify(one).key for one in documents]


class TestTheLedger:
    @pytest.fixture
    def options(self, ledger):
        for name, uti in (("A", FIRST), ("B", SECOND)):
            assert cpml_uti.stamp(DEAL.ecm(name), ledger=ledger).uti == uti
        return {"ledger": ledger}

    def test_it_shows_a_number_of_a_known_trade(self, options):
        assert outcome(verify(DEAL.ecm("B"), SECOND, **options)) == MATCH
        record = verify(DEAL.ecm("B"), FIRST, **options)
        assert (outcome(record), record.expected_uti) == (("hash-only", "ledger-uti"), SECOND)
        assert [cause.code for cause in record.causes] == ["running-number"]

    def test_it_shows_a_number_in_their_document_or_list(self, options):
        for uti, expected in ((SECOND, MATCH), (THIRD, (*NUMBER[:1], NUMBER[1], "ledger-uti"))):
            assert outcomes(DEAL.ecm("X", uti, sender=ALDER), **options) == [expected]
            assert outcomes(rows(uti), table=True, **options) == [expected]
        assert outcomes(rows(FIRST, FIRST), table=True, **options) == [DUPLICATE] * 2

    def test_their_uti_is_not_right_if_the_trade_with_those_terms_has_another(self, ledger):
        cpml_uti.stamp(DEAL.ecm("A", f"{CEDAR}VENUE0001"), ledger=ledger)
        record = verify(DEAL.ecm("X", FIRST, sender=ALDER), ledger=ledger)
        assert outcome(record) == ("hash-only", "ledger-uti")
        assert "VENUE0001" in record.findings[-1].message

    def test_another_trades_uti(self, options):
        for document in (DEAL.ecm("C"), DEAL.ecm("C", FIRST)):
            record = verify(document, FIRST, **options)
            assert outcome(record) == DUPLICATE
            assert "another trade, A." in record.findings[-1].message
        assert outcome(verify(DEAL.ecm("C", usage="Test"), FIRST, **options)) == MATCH

    def test_another_trade_id_is_another_trade(self, ledger):
        cpml_uti.stamp(DEAL.ecm("C_1@"), ledger=ledger, trade_id_from="_([0-9]+)@")
        options = {"ledger": ledger, "sender": BIRCH}
        assert outcomes(DEAL.err("R", "1", FIRST), **options) == [MATCH]
        assert outcomes(DEAL.err("R", "2", FIRST), **options) == [DUPLICATE]
        assert outcomes(rows(FIRST, ids="2"), table=True, **options) == [DUPLICATE]

    def test_our_document_contradicts_it(self, options):
        assert outcome(verify(DEAL.ecm("A", SECOND), FIRST, **options)) == CARRIED
        amended = Deal(51).ecm("A", SECOND, version=2)
        assert outcome(verify(amended, FIRST, **options)) == CARRIED

    def mend(self, options, *arguments):
        result = cli("ledger", *arguments, "--reason=Test", "--ledger", options["ledger"])
        assert result.exit_code == 0, result.output

    def test_a_uti_that_it_has_replaced(self, options):
        venues = f"{CEDAR}VENUE0001"
        self.mend(options, "set", "A", venues)
        assert outcome(verify(DEAL.ecm("A", FIRST), venues, **options)) == ("match", "other-uti")
        assert verify(DEAL.ecm("A", FIRST), **options).status == "mismatch"
        record = verify(DEAL.ecm("X", FIRST, sender=ALDER), **options)
        assert outcome(record) == ("hash-only", "ledger-uti")
        assert "had this UTI once" in record.findings[-1].message

    def test_a_uti_that_two_trades_have(self, options):
        self.mend(options, "set", "B", FIRST)
        assert outcome(verify(DEAL.ecm("A"), FIRST, **options)) == DUPLICATE

    @pytest.mark.parametrize("how", [[], ["--unused"]])
    def test_a_voided_uti(self, options, how):
        cpml_uti.stamp(DEAL.ecm("K", broker=CEDAR, receiver=BIRCH), **options)
        self.mend(options, "void", "A", "K", *how)
        void = [("hash-only", "trade-void")]
        assert outcomes(DEAL.ecm("A"), uti=FIRST, **options) == void
        assert outcomes(DEAL.ecm("A", FIRST), sender=BIRCH, **options) == void
        assert outcomes(DEAL.ecm("X", FIRST, sender=ALDER), **options) == void
        assert outcomes(rows(FIRST), table=True, **options) == void

    def test_a_brokers_copy_does_not_revive_a_voided_uti(self, options):
        assert cpml_uti.stamp(DEAL.ecm("K", broker=CEDAR, receiver=BIRCH), **options).uti == FIRST
        self.mend(options, "void", "A")
        assert outcomes(DEAL.ecm("A", FIRST), **options) == [("hash-only", "trade-void")]

    def test_a_freed_number_is_right_once_it_is_issued_again(self, options):
        self.mend(options, "void", "A", "--unused")
        assert cpml_uti.stamp(DEAL.ecm("C"), **options).uti == FIRST
        both = DEAL.ecm("C", FIRST), DEAL.ecm("X", FIRST, sender=ALDER)
        assert outcomes(*both, **options) == [MATCH] * 2

    def test_a_remit_record_is_not_confirmed_by_its_own_uti(self, ledger):
        options = {"ledger": ledger, "parties": remit_records.PARTIES}
        first = RECORD.but(slot=RECORD.uti())
        cpml_uti.stamp(table1(first), **options)
        assert outcomes(table1(first, first.but(action="M", price="51")), **options) == [MATCH] * 2
        assert outcomes(table1(first.but(time="2026-03-02T11:00:00Z")), **options) == [DUPLICATE]
        assert outcomes(table1(first, first), **options) == [DUPLICATE] * 2
        assert outcomes(table1(first.but(price="77")), **options) == [("mismatch",)]


def test_the_command_the_library_and_the_service_give_one_verdict(tmp_path):
    (path := tmp_path / "a.xml").write_bytes(DEAL.ecm("A", SECOND))
    cases = [
        ({}, NUMBER),
        ({"sender": BIRCH}, MATCH),
        ({"uti": FIRST}, CARRIED),
        ({"uti": under(CEDAR, DEAL.uti("07"))}, (*PREFIX, NUMBER[1], CARRIED[1])),
    ]
    with serving() as server:
        for options, expected in cases:
            record = verify(path, **options)
            assert outcome(record) == expected
            result = cli("verify", path, "--json", *(f"--{k}={v}" for k, v in options.items()))
            assert (result.exit_code, json_lines(result.stdout)) == (
                int(expected != MATCH),
                [record.to_dict()],
            )
            answer = server.http.post("/v1/verify", content=path.read_bytes(), params=options)
            assert (answer.status_code, answer.json()) == (200, record.to_dict() | {"source": "-"})
    assert "1 document: 1 hash-only" in cli("verify", path).stderr
