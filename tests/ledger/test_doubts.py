"""The doubts that the ledger itself has, what is no UTI or trade ID, and `allow`."""

import pytest

import cpml_uti
from cpml_uti.server.users import ROLES, add_user
from tests.helpers import remit_records as remit
from tests.helpers.builders import (
    ALDER,
    ALDER_EIC,
    BIRCH,
    BIRCH_EIC,
    CEDAR,
    Deal,
    box_result,
    cancellation,
    cli,
    codes,
    hashed,
)
from tests.helpers.firms import Firm, rows_in, statuses, table, terms, uti_of
from tests.helpers.ledger_tools import exported, fill, of_trades, outcomes, refused, stamped, steps
from tests.helpers.serving import AS_JSON, refusal, serving
from tests.helpers.support import FIXTURES, PARTIES, json_lines

DEAL, U1, FOREIGN = Deal(), Deal().uti(), CEDAR + "VENUE1"
FAULTS, WHY = FIXTURES / "faults", {"reason": "a test"}
BY_EIC = Deal(50, ALDER_EIC, BIRCH_EIC)
# What comes before, the doubtful input, and its UTI once that is allowed.
DOUBTFUL = {
    "earlier-version-unseen": ([], DEAL.ecm("A", version=2), U1),
    "trade-cancelled": ([DEAL.ecm("A"), cancellation("X", "A")], DEAL.err("R", uti=U1), U1),
    "uti-replaced": ([DEAL.ecm("A")], DEAL.ecm("A", FOREIGN, version=2), FOREIGN),
    "party-changed": ([DEAL.ecm("A")], Deal(buyer=CEDAR).ecm("A", U1, version=2), U1),
    "uti-form": ([], remit.table1(remit.Report(slot="AGREED-77")), "AGREED-77"),
}


@pytest.fixture
def path(tmp_path):
    cpml_uti.Ledger(tmp_path / "ledger.db", create=True).close()
    return tmp_path / "ledger.db"


def fault(ledger, name, parties="parties.csv", **options):
    file = FAULTS / name
    options |= {"ledger": ledger, "parties": file.with_name(parties)}
    with cpml_uti.stamp_all(file, **options) as batch:
        return list(batch)


def remit_stamped(ledger, *reports, file=remit.table1, **options):
    options |= {"ledger": ledger, "parties": remit.PARTIES}
    return remit.outcomes(cpml_uti.stamp(file(*reports), **options))


class TestAllowing:
    @pytest.mark.parametrize("code", DOUBTFUL)
    def test_a_doubt_refuses_until_it_is_allowed_and_the_event_keeps_that(self, ledger, code):
        before, document, uti = DOUBTFUL[code]
        options = {"ledger": ledger, "parties": remit.PARTIES}
        fill(ledger, *before)
        count = len(list(ledger.events()))
        for allow in ((), ["lei-changed"]):
            (record,) = cpml_uti.stamp_all([document], allow=allow, **options)
            assert outcomes([record]) == [refused(code)]
            way_out = record.findings[0].advice[-1]
            assert (way_out.setting, way_out.value) == ("allow", code)
        assert len(of_trades(ledger.events())) == count
        (record,) = cpml_uti.stamp_all([document], allow=["lei-changed", code], **options)
        assert (record.uti, record.findings[0].code) == (uti, code)
        assert {found.severity for found in record.findings} == {"warning"}
        assert [event.allowed for event in of_trades(ledger.events())] == [()] * count + [(code,)]

    @pytest.mark.parametrize("code", DOUBTFUL)
    def test_the_command_and_the_service_refuse_alike(self, path, tmp_path, code):
        before, document, uti = DOUBTFUL[code]
        fill(path, *before)
        (file := tmp_path / "doubtful.xml").write_bytes(document)
        options = (f"--ledger={path}", f"--parties={remit.PARTIES}")
        result = cli("stamp", file, "--json", *options)
        assert (result.exit_code, f"give --allow {code}." in result.stdout) == (1, True)
        with serving(*options) as server:
            answers = server.stamp(document), server.stamp(document, allow=code)
        assert [answer.status_code for answer in answers] == [422, 200]
        # A REMIT file has a record for each trade.
        refusing, allowing = ((one.json().get("records") or [one.json()])[0] for one in answers)
        assert ([found["code"] for found in refusing["findings"]], allowing["uti"]) == ([code], uti)

    def test_it_is_a_setting_and_show_and_events_give_it(self, path, tmp_path):
        (document := tmp_path / "a.xml").write_bytes(DEAL.ecm("A", version=2))
        (config := tmp_path / "uti.toml").write_text('allow = ["earlier-version-unseen"]')
        command = ("stamp", document, "--json", "--ledger", path)
        assert "give --allow earlier-version-unseen" in cli(*command).stdout
        assert cli(*command, "--config", config).exit_code == 0
        for looking in (("show", "A"), ("events",)):
            shown = cli("ledger", *looking, "--ledger", path).stdout
            assert "allowed   earlier-version-unseen" in shown
        _, event, _ = json_lines(cli("ledger", "events", "--json", "--ledger", path).stdout)
        assert event["allowed"] == ["earlier-version-unseen"]
        cli("ledger", "events", "--report", tmp_path / "audit.csv", "--ledger", path)
        assert rows_in(tmp_path / "audit.csv")[1]["allowed"] == "earlier-version-unseen"

    def test_it_is_repeatable_and_takes_only_a_doubts_code(self, path, tmp_path):
        fill(path, DEAL.ecm("A"), DEAL.err("R", uti=U1), cancellation("X", "A"))
        (document := tmp_path / "r.xml").write_bytes(DEAL.err("R", uti=FOREIGN, version=2))
        command = ("stamp", document, "--json", "--ledger", path, "--allow", "uti-replaced")
        assert cli(*command).exit_code == 1
        assert cli(*command, "--allow", "bad-value").exit_code == 2
        assert cli(*command, "--allow", "trade-cancelled").exit_code == 0

    def test_fail_on_beats_it(self, stamp):
        both = dict.fromkeys(("allow", "fail_on"), "earlier-version-unseen")
        assert stamp(DEAL.ecm("A", version=2), **both) == refused("earlier-version-unseen")

    def test_it_travels_in_an_export(self, ledger, ledger_location, new_location):
        fill(ledger, DEAL.ecm("A", version=2), allow="earlier-version-unseen")
        with cpml_uti.Ledger(new_location(), create=True) as other:
            assert other.import_from(exported(ledger_location)).ok
            assert [event.allowed for event in other.events()] == [("earlier-version-unseen",)]

    def test_over_http_it_needs_mend_unless_the_service_allows_the_code(self, path, tmp_path):
        users = tmp_path / "users.toml"
        tokens = {name: add_user(users, name, role) for name, role in ROLES.items()}
        options = (f"--ledger={path}", f"--users={users}", "--allow=earlier-version-unseen")
        with serving(*options) as server:

            def post(role, route, **request):
                headers = AS_JSON | {"Authorization": f"Bearer {tokens[role]}"}
                return server.http.post(f"/v1/{route}", headers=headers, **request)

            for name, query in (("A", ""), ("B", "?allow=earlier-version-unseen")):
                document = Deal(ord(name)).ecm(name, version=2)
                assert post("issue", f"stamp{query}", content=document).is_success
            row = terms(trade_date="2026-03-03") | {"trade_id": "T1"}
            assert post("issue", f"generate/efet?sender={BIRCH}", json=row).is_success
            for route, request in {
                "stamp?": {"content": Deal(65).ecm("A", FOREIGN, version=3)},
                f"generate/efet?sender={BIRCH}&": {"json": row | {"uti": FOREIGN + "2"}},
            }.items():
                for query in ("", "record_only=true", "if_unsure=same"):
                    answer = post("issue", route + query, **request)
                    assert refusal(answer) == (422, "uti-replaced")
                for query in ("allow=uti-replaced", "settle=true"):
                    assert refusal(post("issue", route + query, **request)) == (403, "forbidden")
                assert post("mend", route + "allow=uti-replaced", **request).is_success
            as_choice = f"generate/efet?sender={BIRCH}&choice=:allow=uti-replaced"
            assert refusal(post("issue", as_choice, json=row)) == (403, "forbidden")
            adding = post("mend", "stamp?allow=uti-form", content=Deal(7).ecm("C", version=2))
            assert adding.is_success
            setting = {"id": "C", "uti": "AGREED-77"} | WHY
            assert refusal(post("mend", "ledger/set", json=setting)) == (422, "uti-form")
            assert post("mend", "ledger/set?allow=uti-form", json=setting).is_success
        with cpml_uti.Ledger(path) as ledger:
            last = ledger.show("T1")[0].history[-1]
        assert (last.happened, last.actor, last.allowed) == ("replaced", "mend", ("uti-replaced",))


class TestAChangedLei:
    @pytest.fixture
    def wrong(self, tmp_path):
        (tmp_path / "wrong.csv").write_text(PARTIES.read_text().replace(ALDER, CEDAR))
        return tmp_path / "wrong.csv"

    def test_the_fault(self, ledger):
        key_data = f"{CEDAR}{ALDER}2026-03-02PowerFOR2026-07-012026-10-0122080.00001903296.0000EUR"
        assert fault(ledger, "party-list/a.xml")[0].uti == f"{ALDER}{hashed(key_data)}01"
        (record,) = fault(ledger, "party-list/b.xml", "old.csv")
        assert outcomes([record]) == [refused("lei-changed")]
        assert outcomes(fault(ledger, "party-list/b.xml", "old.csv", dry_run=True)) == [
            refused("lei-changed")
        ]
        assert fault(ledger, "party-list/b.xml")[0].status == "issued"

    def test_the_command_and_the_service(self, path, tmp_path, wrong):
        fill(path, BY_EIC.ecm("A"))
        (file := tmp_path / "b.xml").write_bytes(BY_EIC.ecm("B"))
        options = (f"--ledger={path}", f"--parties={wrong}")
        assert "give --allow lei-changed" in cli("stamp", file, *options).stderr
        with serving(*options) as server:
            assert refusal(server.stamp(file.read_bytes())) == (422, "lei-changed")

    def test_it_is_allowed_once_and_then_the_old_lei_is_the_doubt(self, stamp, wrong):
        stamp(BY_EIC.ecm("A"))
        deals = [Deal(price, ALDER_EIC, BIRCH_EIC) for price in (1, 2, 3)]
        assert stamp(deals[0].ecm("B"), wrong, allow="lei-changed")[1] == Deal(1, CEDAR).uti()
        assert stamp(deals[1].ecm("C"), wrong) == ("issued", Deal(2, CEDAR).uti())
        assert stamp(deals[2].ecm("D")) == refused("lei-changed")

    def test_a_void_trade_does_not_count(self, stamp, ledger, wrong):
        stamp(BY_EIC.ecm("A"), wrong)
        assert stamp(BY_EIC.ecm("B")) == refused("lei-changed")
        assert steps(stamp.last) == ["ledger void", "allow"]
        ledger.void("A", **WHY)
        assert stamp(BY_EIC.ecm("B")) == ("issued", U1)

    def test_a_trade_that_has_its_uti_passes_and_vouches_for_no_lei(self, stamp, wrong):
        stamp(BY_EIC.ecm("A"))
        assert stamp(BY_EIC.ecm("A", version=2), wrong)[:2] == ("reused", U1)
        for number in range(12):
            assert stamp(BY_EIC.ecm(f"K{number}", f"{FOREIGN}{number}"), wrong)[0] == "kept"
        assert stamp(BY_EIC.ecm("B"), wrong) == refused("lei-changed")
        assert stamp(BY_EIC.ecm("B"))[:2] == ("issued", DEAL.uti("02"))

    def test_an_archive_counts_until_a_uti_is_issued_and_rows_are_checked(self, ledger, wrong):
        fill(ledger, BY_EIC.ecm("A", U1), record_only=True)
        row = terms(51, buyer=ALDER_EIC) | {"trade_id": "T1"}
        record = cpml_uti.generate("efet", row, ledger=ledger, sender=BIRCH, parties=wrong)
        assert outcomes([record]) == [refused("lei-changed")]


class TestAReplacedUti:
    def test_the_fault(self, ledger):
        (first,) = fault(ledger, "uti-replaced/r1.xml")
        assert outcomes(fault(ledger, "uti-replaced/r2.xml")) == [refused("uti-replaced")]
        assert [trade.uti for trade in ledger.trades()] == [first.uti]

    @pytest.mark.parametrize(
        "replace",
        [
            lambda us: us.stamp(box_result("A", FOREIGN))[0],
            lambda us: us.stamp(DEAL.ecm("A", FOREIGN), settle=True)[0],
            lambda us: us.take(ALDER, terms() | {"uti": FOREIGN}, accept=True)[0],
            lambda us: us.mend("set", "A", FOREIGN),
        ],
    )
    def test_what_replaces_one_unasked(self, path, tmp_path, replace):
        us = Firm(tmp_path, BIRCH, path)
        us.stamp(DEAL.ecm("A"))
        assert (replace(us).former_uti, us.utis()) == (U1, {"A": FOREIGN})

    @pytest.mark.parametrize("names_it", [True, False])
    def test_a_remit_modification_must_name_the_temporary_uti(self, ledger, names_it):
        report, final = remit.Report(), remit.Report(price="51").uti()
        row = report.as_row(trade_id="7")
        options = {"ledger": ledger, "sender": remit.ALDER, "parties": remit.PARTIES}
        assert cpml_uti.generate("acer", row, **options).uti == report.uti()
        if names_it:
            change = report.but(action="M", slot=final, additional=report.uti())
            assert remit_stamped(ledger, change) == [("kept", final, "uti-replaced")]
        else:
            record = cpml_uti.generate("acer", row | {"uti": final}, **options)
            assert outcomes([record]) == [refused("uti-replaced")]

    def test_a_match_against_a_persons_set_is_a_doubt(self, stamp, ledger):
        stamp(DEAL.ecm("A"))
        ledger.set("A", FOREIGN, **WHY)
        assert stamp(box_result("A", U1)) == refused("uti-replaced")
        assert stamp(box_result("A", U1), allow="uti-replaced") == ("kept", U1, "uti-replaced")
        assert stamp(box_result("A", FOREIGN, time="11:00:00")) == ("kept", FOREIGN, "uti-replaced")


def test_if_changed_answers_another_party_under_the_old_uti(stamp):
    stamp(DEAL.ecm("A"))
    novated = Deal(buyer=CEDAR)
    assert stamp(novated.ecm("A", U1, version=2)) == refused("party-changed")
    assert steps(stamp.last) == ["if_changed", "if_changed", "allow"]
    assert stamp(novated.ecm("A", U1, version=2), if_changed="new") == refused("uti-duplicate")
    assert stamp(novated.ecm("A", version=2), if_changed="new", dry_run=True)[1] == novated.uti()
    assert stamp(novated.ecm("A", U1, version=2), if_changed="same")[:2] == ("kept", U1)


def test_a_later_version_that_brings_its_uti_or_follows_its_first_is_no_doubt(ledger):
    documents = (DEAL.ecm("A", FOREIGN, version=2), Deal(2).ecm("B", version=2), Deal(1).ecm("B"))
    assert [one.uti for one in stamped(ledger, *documents)] == [FOREIGN, *[Deal(1).uti()] * 2]


class TestTheFormOfAUti:
    @pytest.mark.parametrize(("name", "trade_id"), [("day", "1003"), ("num", "4711")])
    def test_our_reference_is_refused_with_a_pattern_that_fits(self, ledger, name, trade_id):
        (record,) = fault(ledger, f"remit-reference/{name}.xml")
        assert outcomes([record]) == [refused("uti-form")]
        pattern = record.findings[0].advice[0].value
        assert f'give --slot-id-from "{pattern}" to' in record.findings[0].message  # for a shell
        (record,) = fault(ledger, f"remit-reference/{name}.xml", slot_id_from=pattern)
        assert (record.status, record.trade_id, len(record.uti)) == ("issued", trade_id, 45)

    def test_one_that_the_ledger_knows_is_no_doubt(self, ledger):
        new = remit.Report(slot="AGREED-77")
        remit_stamped(ledger, new, allow="uti-form")
        for again in (new, new.but(action="M"), new.mirrored()):
            assert remit_stamped(ledger, again) == [("kept", "AGREED-77")]

    def test_a_marketplaces_and_an_executions_are_free(self, ledger):
        on_venue = remit.Report(slot="T-1", venue="<mic>XEEE</mic>")
        execution = remit.Report(slot="PPA-2026-04", name="EXECUTION")
        assert remit_stamped(ledger, on_venue, execution) == [
            ("skipped", None),
            ("kept", "PPA-2026-04"),
        ]

    def test_from_set_and_from_history(self, stamp, ledger):
        stamp(DEAL.ecm("A"))
        history = f"uti,sender,trade_id\nOLD-1,{BIRCH},T1\n".encode()
        assert codes(ledger.set("A", "AGREED-77", **WHY)) == ["uti-form"]
        assert codes(ledger.import_from(history)) == ["uti-form"]
        assert [trade.uti for trade in ledger.trades()] == [U1]
        assert ledger.set("A", "AGREED-77", allow="uti-form", **WHY).ok
        assert ledger.import_from(history, allow="uti-form").trades == 1
        assert [event.allowed for event in ledger.events()] == [(), ("uti-form",), ("uti-form",)]
        assert ledger.import_from(history).ok

    def test_from_their_list_it_is_allowed_once(self, path, tmp_path):
        us = Firm(tmp_path, BIRCH, path)
        us.book({"T1": terms()})
        row = {"uti": "THEIR-REF-7", "receiver_reference": "T1"}
        assert (codes(us.take(ALDER, row, accept=True)[0]), us.utis()) == (["uti-form"], {"T1": U1})
        assert statuses(us.take(ALDER, row, allow="uti-form")) == ["disputed"]
        assert us.events()[-1].allowed == ("uti-form",)
        assert statuses(us.take(ALDER, row)) == ["disputed"]
        assert us.mend("set", "T1", "THEIR-REF-7").ok


class TestOurOwnFile:
    @pytest.fixture
    def us(self, path, tmp_path):
        firm = Firm(tmp_path, BIRCH, path)
        firm.book({"T1": terms(), "T2": terms(51)})
        return firm

    @pytest.mark.parametrize("without", [None, "listed_by", "sender_reference"])
    def test_our_list_is_known_by_its_content(self, us, tmp_path, without):
        rows = [{k: v for k, v in row.items() if k != without} for row in rows_in(*us.tables())]
        (saved := tmp_path / "from Alder.csv").write_bytes(table(*reversed(rows)))
        assert outcomes(us.agree(saved, ALDER)) == [refused("own-file")] * 2
        assert set(us.standings().values()) == {"shared"}
        result = cli("agree", saved, "--from", ALDER, *us.options, "--allow", "own-file")
        assert (result.exit_code, us.events()[-1].allowed) == (0, ("own-file",))

    def test_their_list_passes_although_its_trade_ids_are_ours(self, us, tmp_path):
        cpml_uti.Ledger(tmp_path / "theirs.db", create=True).close()
        them = Firm(tmp_path, ALDER, tmp_path / "theirs.db")
        them.book({"T1": terms(), "T2": terms(51)})
        us.tables()
        assert statuses(us.agree(them.tables(), ALDER)) == ["agreed"] * 2

    def test_our_document(self, us):
        uti = uti_of(terms())
        assert codes(*us.agree(DEAL.ecm("A", uti), ALDER)) == ["own-file"]
        assert statuses(us.agree(DEAL.ecm("A", uti, sender=ALDER), ALDER)) == ["agreed"]


class TestStandIns:
    WORDS = ("N/A", "TBC", "tbd 2", "pending confirmation from desk", "Ask the desk", "-", "000")

    @pytest.mark.parametrize("text", [*WORDS, "WAITING FOR THE BACK OFFICE", ALDER])
    def test_as_a_uti_none_is_ever_allowed(self, path, text):
        fill(path, DEAL.ecm("A"))
        allow = {"allow": ["uti-form", "uti-replaced"]}
        assert outcomes(stamped(path, DEAL.ecm("B", text), **allow)) == [refused("bad-value")]
        with cpml_uti.Ledger(path) as ledger:
            assert codes(ledger.set("A", text, **WHY, **allow)) == ["bad-value"]

    @pytest.mark.parametrize("text", WORDS)
    def test_nor_as_a_trade_id(self, path, text):
        row = terms() | {"trade_id": text}
        records = [cpml_uti.generate("efet", row, ledger=path, sender=BIRCH)]
        records += stamped(path, DEAL.err("R", text))
        assert outcomes(records) == [refused("bad-value")] * 2

    @pytest.mark.parametrize("text", ["1", "11", "NA-7", "ABC", "Nordwind PPA", "TBILL7"])
    def test_a_short_or_wordy_trade_id_passes(self, path, text):
        assert outcomes(stamped(path, DEAL.err("R", text))) == [("issued", U1)]

    def test_executions_may_be_counted_in_each_contract(self, ledger):
        records = fault(ledger, "counter-utis/executions.xml")
        assert outcomes(records) == [("kept", uti) for uti in ("1", "10", "11", "12")]
        others = [remit.Report(slot=slot, name="EXECUTION") for slot in ("1", "1", "1111")]
        assert [uti for _, uti in remit_stamped(ledger, *others)] == ["1", "1", "1111"]
        for slot, name in (("0", "EXECUTION"), ("11", "BILCONTRACT")):
            no_counter = remit.Report(slot=slot, name=name)
            assert remit_stamped(ledger, no_counter, allow="uti-form") == [refused("bad-value")]

    def test_an_older_contract_may_have_any_id(self, ledger):
        name = "counter-utis/contract.xml"
        assert outcomes(fault(ledger, name)) == [refused("uti-form")]
        assert fault(ledger, name, allow="uti-form")[0].uti == "ALDER-BIRCH-PPA"
        assert outcomes(fault(ledger, name)) == [("kept", "ALDER-BIRCH-PPA")]
        assert "bad-value" not in codes(ledger.check())
        stand_in = remit.Report(slot="TBC")
        assert remit_stamped(ledger, stand_in, file=remit.table2, allow="uti-form") == [
            refused("bad-value")
        ]


class TestARunThatStatesNoPrefix:
    @pytest.mark.parametrize("prefix", ["buyer", BIRCH, CEDAR])
    def test_it_stops_after_another_than_the_default(self, ledger, stamp, prefix):
        stamp(DEAL.ecm("A"), prefix=prefix)
        for options in ({}, {"dry_run": True}):
            with pytest.raises(cpml_uti.SetupError, match="states no prefix") as raised:
                stamp(Deal(1).ecm("B"), **options)
            assert [one.value for one in raised.value.advice] == [prefix, "seller"]
        assert stamp(Deal(1).ecm("B"), prefix="seller") == ("issued", Deal(1).uti())
        assert stamp(Deal(2).ecm("C")) == ("issued", Deal(2).uti())

    def test_only_new_live_utis_count(self, stamp):
        stamp(DEAL.ecm("T", usage="Test"), prefix="buyer")
        assert stamp(DEAL.ecm("A")) == ("issued", U1)
        stamp(Deal(1).ecm("B"), prefix="buyer")
        others = (DEAL.ecm("A"), Deal(2).ecm("C", FOREIGN), Deal(3).ecm("D", usage="Test"))
        assert [stamp(one)[0] for one in others] == ["reused", "kept", "issued"]

    def test_the_command_exits_with_2_and_the_service_logs_it(self, path, tmp_path):
        fill(path, DEAL.ecm("A"), prefix="buyer")
        (document := tmp_path / "b.xml").write_bytes(Deal(1).ecm("B"))
        result = cli("stamp", document, "--ledger", path)
        assert (result.exit_code, "give --prefix buyer" in result.stderr) == (2, True)
        with serving(f"--ledger={path}") as server:
            assert refusal(server.stamp(Deal(1).ecm("B"))) == (503, "unavailable")
            assert "give --prefix buyer" in server.log()


class TestATradeIdThatASpreadsheetChanged:
    def test_the_fault(self, ledger):
        folder = FAULTS / "guessing"
        options = {"ledger": ledger, "parties": folder / "parties.csv", "sender": ALDER}
        assert statuses(cpml_uti.generate_table("efet", folder / "z1.csv", **options)) == ["issued"]
        records = cpml_uti.generate_table("efet", folder / "z2.csv", **options)
        assert outcomes(records) == [refused("ambiguous-trade")]

    @pytest.mark.parametrize("ids", [("418", "0418"), ("418", "418.0"), ("0418.0", "418")])
    def test_it_is_ambiguous_whatever_the_row_corrects(self, path, tmp_path, ids):
        us, (first, second) = Firm(tmp_path, BIRCH, path), ids
        us.book({first: terms()})
        for other in ({"buyer": CEDAR}, {"trade_date": "2026-03-03"}, {"product": "Gas"}):
            assert outcomes(us.book({second: terms(**other)})) == [refused("ambiguous-trade")]
        assert outcomes(us.book({second: terms(51)})) == [refused("ambiguous-trade")]
        assert us.book({second: terms(51)}, same_as=first)[0].uti == U1
