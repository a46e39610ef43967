import pytest
from click.testing import CliRunner

import cpml_uti
from cpml_uti import Ledger, LedgerError, SetupError
from cpml_uti.cli import main
from cpml_uti.delivery import chunks
from cpml_uti.operations.check.verify.verifier import verify, verify_all
from tests.helpers.counterparty import encoded, uti_of
from tests.helpers.editing import edited
from tests.helpers.support import CASES, CONFORMANCE, FIXTURES, PARTIES, TRADES, json_lines, made

NAME = "for-power-bare.xml"
TRADE, UTI, KEY = TRADES / NAME, CASES[NAME]["uti"], CASES[NAME]["key"]
HASH = UTI[20:50]
FALLBACK = "6WMSOHHJW520260522101500123ABCDEFGHJKLMNPQ"
AMENDED = edited(NAME, DocumentVersion="2", TradeDate="2026-05-12")
AMENDED_UTI = uti_of(NAME, trade_date="2026-05-12")


def outcome(record):
    return record.status, [c.code for c in record.causes], [f.code for f in record.findings]


def run(*arguments):
    return CliRunner().invoke(main, ["verify", *map(str, arguments)], catch_exceptions=False)


@pytest.fixture
def ledger(tmp_path):
    path = made(tmp_path / "ledger.db")
    assert cpml_uti.stamp(TRADE, ledger=path).uti == UTI
    return path


@pytest.mark.parametrize("name", CASES)
def test_a_trade_matches_its_uti(name):
    record = verify(TRADES / name, CASES[name]["uti"], parties=PARTIES)
    notes = ["fraction-unit"] * (name == "for-gas-pence.xml")
    assert outcome(record) == ("match", [], CASES[name]["warnings"] + notes)


def test_the_documents_own_uti_is_checked_unless_one_is_given(ledger):
    stamped = cpml_uti.stamp(TRADE, ledger=ledger).xml
    record = verify(stamped)
    assert (record.status, record.uti, record.running_number) == ("match", UTI, "01")
    assert verify(stamped, AMENDED_UTI).status == "mismatch"
    assert verify(stamped.replace(b"2026-05-22", b"2026-05-21")).causes[0].code == (
        "trade-date-shifted"
    )


@pytest.mark.parametrize("name", [NAME, "for-power-empty-uti.xml"])
def test_no_uti_is_missing(name):
    record = verify(TRADES / name, parties=PARTIES)
    assert outcome(record) == ("missing", [], ["no-uti"])
    assert (record.ok, record.uti, record.hash) == (False, None, CASES[name]["uti"][20:50])


@pytest.mark.parametrize(
    ("uti", "status", "findings", "words"),
    [
        (UTI[:50] + "AB", "hash-only", ["unconfirmed-number"], "number AB"),
        (f" {UTI}\r\n", "match", [], ""),
        (f"{UTI[:20]} {UTI[20:]}\u200b", "match", ["uti-form"], "without spaces"),
        (UTI.lower(), "match", ["uti-form"], "in capitals"),
        (KEY["buyer"] + UTI[20:], "hash-only", ["unexpected-prefix"], "the buyer's"),
        ("LEI45678901234567890" + UTI[20:], "hash-only", ["unexpected-prefix"], "neither party's"),
        (UTI[6:16] + UTI[20:], "hash-only", ["unexpected-prefix"], "older form"),
        (UTI[6:16] + encoded(KEY) + "01", "hash-only", ["unexpected-prefix"], "older form"),
        (KEY["buyer"][6:16] + UTI[20:], "hash-only", ["unexpected-prefix"], "the buyer's"),
        (FALLBACK, "mismatch", ["uti-form"], "is a fallback"),
        ("E02-some-other-scheme", "mismatch", ["uti-form"], "has 21 characters"),
        (AMENDED_UTI[:50], "mismatch", ["uti-form"], "has 50 characters"),
        (UTI[:50] + "00", "mismatch", ["uti-form"], "holds this trade's hash"),
        (UTI[:42], "mismatch", ["uti-form"], "cut off: it has the first 42 characters"),
        (UTI[1:], "mismatch", ["uti-form"], "holds this trade's hash"),
        (UTI.replace("Z", "\u017f", 1) + "\udc80\0", "mismatch", ["uti-form"], ""),
    ],
)
def test_forms_of_a_uti(uti, status, findings, words):
    record = verify(TRADE, uti)
    assert outcome(record) == (status, [], findings)
    assert all(words in finding.message for finding in record.findings)


def test_the_older_form_is_diagnosed_too():
    uti = UTI[6:16] + encoded(KEY | {"currency": "EUX"}) + "01"
    assert outcome(verify(TRADE, uti)) == ("mismatch", ["minor-currency"], [])


def test_prefix_says_what_is_expected():
    assert verify(TRADE, KEY["buyer"] + UTI[20:], prefix="buyer").findings == []
    assert "the seller's" in verify(TRADE, UTI, prefix="buyer").findings[0].message


def test_a_blank_uti_is_a_wrong_call():
    with pytest.raises(SetupError, match="--uti is empty"):
        verify(TRADE, " ")


@pytest.mark.parametrize(
    ("path", "options", "code"),
    [
        (CONFORMANCE / "refused" / "cut-short.xml", {}, "not-xml"),
        (CONFORMANCE / "refused" / "variable-volume-swap.xml", {}, "no-mapping"),
        (CONFORMANCE / "answers" / "box-result-for-power-base.xml", {}, "no-mapping"),
        (FIXTURES / "rules" / "contract-value-unit-price.xml", {"strict": True}, "contract-value"),
    ],
)
def test_what_cannot_be_hashed_fails(path, options, code, ledger):
    for named in (None, ledger):
        assert outcome(verify(path, UTI, parties=PARTIES, ledger=named, **options)) == (
            "failed",
            [],
            [code],
        )


@pytest.mark.parametrize(
    ("source", "uti", "expected"),
    [
        (TRADE, UTI, ("match", [], [])),
        (TRADE, UTI.lower(), ("match", [], ["uti-form"])),
        (TRADE, None, ("missing", [], ["no-uti", "ledger-uti"])),
        (TRADE, UTI[:50] + "02", ("hash-only", ["running-number"], ["ledger-uti"])),
        (TRADE, KEY["buyer"] + UTI[20:], ("hash-only", ["other-prefix"], ["ledger-uti"])),
        (TRADE, UTI[:20] + encoded(KEY) + "01", ("mismatch", ["other-reading"], ["ledger-uti"])),
        (TRADE, uti_of(NAME, currency="EUX"), ("mismatch", ["minor-currency"], ["ledger-uti"])),
        (TRADE, AMENDED_UTI, ("mismatch", [], ["ledger-uti", "no-cause"])),
        (TRADE, FALLBACK + "\udc80", ("mismatch", ["other-form"], ["ledger-uti", "uti-form"])),
        (TRADE, UTI[:35], ("mismatch", ["cut-off"], ["ledger-uti", "uti-form"])),
        (TRADE, UTI[:42], ("mismatch", ["cut-off"], ["ledger-uti", "uti-form"])),
        (TRADE, UTI[:51], ("mismatch", ["cut-off"], ["ledger-uti", "uti-form"])),
        (AMENDED, UTI, ("match", [], ["terms-changed"])),
        (AMENDED, UTI[:50] + "02", ("hash-only", ["running-number"], ["ledger-uti"])),
        (AMENDED, AMENDED_UTI, ("mismatch", ["hashed-anew"], ["ledger-uti"])),
        (
            edited(NAME, DocumentID="OTHER"),
            UTI[:50] + "07",
            ("hash-only", [], ["unknown-trade", "unconfirmed-number"]),
        ),
        (edited(NAME, DocumentID="OTHER"), None, ("missing", [], ["no-uti"])),
    ],
    ids=lambda value: value[-4:] if isinstance(value, str) and value.isascii() else "",
)
def test_with_a_ledger_the_whole_uti_counts_and_nothing_is_written(ledger, source, uti, expected):
    before = ledger.read_bytes()
    assert outcome(verify(source, uti, ledger=ledger)) == expected
    assert ledger.read_bytes() == before


def test_the_history_explains_an_earlier_uti_and_another_version(ledger):
    cpml_uti.stamp(AMENDED, ledger=ledger)
    (cause,) = verify(TRADE, AMENDED_UTI, ledger=ledger).causes
    assert (cause.code, "2026-05-12" in cause.message) == ("other-version", True)
    replaced = cpml_uti.stamp(TRADE, ledger=ledger).xml.replace(UTI.encode(), b"Their-Own-1")
    assert cpml_uti.stamp(replaced, ledger=ledger, allow="uti-replaced").uti == "Their-Own-1"
    assert outcome(verify(replaced, ledger=ledger)) == ("match", [], [])
    assert verify(TRADE, "THEIR-OWN-1", ledger=ledger).status == "mismatch"
    assert verify(TRADE, UTI, ledger=ledger).causes[0].code == "uti-superseded"


def test_a_trade_that_cannot_be_hashed_matches_its_fallback(tmp_path):
    path, ledger = TRADES / "for-power-base.xml", made(tmp_path / "ledger.db")
    uti = cpml_uti.stamp(path, ledger=ledger, fallback="cms").uti
    assert outcome(verify(path, uti, ledger=ledger)) == ("match", [], [])
    assert outcome(verify(path, uti, ledger=ledger, parties=PARTIES)) == ("match", [], [])
    record = verify(path, FALLBACK, ledger=ledger)
    assert outcome(record) == ("mismatch", [], ["ledger-uti", "unknown-party", "unknown-party"])


def test_a_trade_id_finds_the_trade_unless_it_fits_several(tmp_path):
    options = {"ledger": made(tmp_path / "ledger.db"), "trade_id_from": "^(T[0-9]+)"}
    cpml_uti.stamp(edited(NAME, DocumentID="T1-a"), **options)
    later = edited(NAME, DocumentID="T1-c")
    assert outcome(verify(later, UTI, **options)) == ("match", [], [])
    cpml_uti.stamp(edited(NAME, DocumentID="T1-b"), ledger=options["ledger"])
    cpml_uti.stamp(edited(NAME, DocumentID="T1-b"), **options)
    assert outcome(verify(later, UTI, **options)) == ("failed", [], ["ambiguous-trade"])


def test_a_ledger_is_never_made(tmp_path):
    for call in (verify, verify_all):
        with pytest.raises(LedgerError, match="no ledger"):
            call(TRADE, ledger=tmp_path / "new.db")
    assert list(tmp_path.iterdir()) == []


def test_an_open_ledger_serves_many_calls(ledger):
    with Ledger(ledger) as shared:
        verify_all(TRADE, ledger=shared).close()
        found = [verify(TRADE, uti, ledger=shared).status for uti in (UTI, FALLBACK)]
    assert found == ["match", "mismatch"]


def test_workers_give_the_same_records(ledger, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_INPUTS", 2)
    sources = [TRADE, AMENDED, b"<", TRADES / "fx-spot.xml"]
    alone, shared = (list(verify_all(sources, uti=UTI, ledger=ledger, jobs=n)) for n in (1, 2))
    assert alone == shared
    assert [record.status for record in alone] == ["match", "match", "failed", "mismatch"]


def test_the_command_prints_json_and_exits_by_the_outcome(tmp_path):
    assert run(TRADE, "--uti", UTI).exit_code == 0
    assert run(TRADE).exit_code == 1
    result = run(TRADE, "--uti", uti_of(NAME, currency="EUX"), "--json")
    (record,) = json_lines(result.stdout)
    assert (result.exit_code, record["status"], record["hash"]) == (1, "mismatch", HASH)
    assert [sorted(cause) for cause in record["causes"]] == [["code", "message"]]
    assert run(TRADE, "--ledger", tmp_path / "none.db").exit_code == 2


def test_the_command_shows_the_cause_or_else_the_key_data():
    named = run(TRADE, "--uti", uti_of(NAME, currency="EUX")).stdout
    assert "cause minor-currency:" in named
    assert "currency EUX instead of EUR" in named
    assert "".join(KEY.values()) in run(TRADE, "--uti", AMENDED_UTI).stdout
