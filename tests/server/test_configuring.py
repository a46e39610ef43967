"""The party list and the layouts: changed through the service or beside it, with no restart."""
# ruff: noqa: F401, F811

import codecs
import tomllib

import openpyxl
import pytest

import cpml_uti
from tests.helpers.builders import ALDER, ALDER_EIC, BIRCH, BIRCH_EIC, CEDAR, CEDAR_EIC, Deal
from tests.helpers.month import ELM, MULLER
from tests.helpers.office import office, office_in
from tests.helpers.receipts import state_report, zipped
from tests.helpers.serving import FIELDS, refusal, serving, table

ELM_EIC = "11XELM---------W"
LIST = (
    "Our counterparties;;;\r\n"
    "Name;LEI code;EIC code;Phone\r\n"
    f"Elm Wärme;{ELM};{ELM_EIC};+49 1\r\n"
    f'"Birch; Energy";{BIRCH};{BIRCH_EIC};-\r\n'
)


def entry(server, search):
    (found,) = server.http.get("/v1/parties", params={"search": search}).json()["parties"]
    return found


def save(server, was=None, query="", **party):
    return server.http.post(f"/v1/parties{query}", json={"was": was, "party": (was or {}) | party})


@pytest.fixture
def listed(office):
    office.parties.write_bytes(LIST.encode("windows-1252"))
    return office


def test_a_correction_keeps_every_other_cell_and_the_history_says_who(listed):
    was = entry(listed, "warme")
    assert save(listed, was, "?dry_run=true", generates="us").json()["run"] is None
    assert listed.parties.read_bytes() == LIST.encode("windows-1252")
    assert save(listed, was, generates="us", codes=[ELM_EIC, "ELM"]).is_success
    assert (
        listed.parties.read_bytes()
        == codecs.BOM_UTF8
        + (
            "Our counterparties;;;;;\r\n"
            "Name;LEI code;EIC code;Phone;code;generates\r\n"
            f"Elm Wärme;{ELM};{ELM_EIC};+49 1;ELM;us\r\n"
            f'"Birch; Energy";{BIRCH};{BIRCH_EIC};-;;\r\n'
        ).encode()
    )
    event = listed.http.get("/v1/events?newest_first=true").json()["events"][0]
    said = event["happened"], event["actor"], event["detail"]
    assert said == ("configured", "back-office", "Party Elm Wärme")
    assert event["changes"][-1] == {"field": "generates", "old": "", "new": "us"}
    assert refusal(save(listed, was, scheme="acer")) == (409, "list-changed")


@pytest.mark.parametrize(
    ("party", "path"),
    [
        ({"name": "No code"}, "lei"),
        ({"lei": MULLER[:-1] + "0"}, "lei"),
        ({"lei": ELM}, "lei"),
        ({"lei": MULLER, "codes": [ELM_EIC]}, "codes"),
        ({"lei": MULLER, "codes": ["11XMUELLER-----0"]}, "codes"),
        ({"lei": MULLER, "codes": [CEDAR]}, "codes"),
        ({"lei": MULLER, "acer_code": "A1"}, "acer_code"),
        ({"lei": MULLER, "name": "elm wärme"}, "name"),
        ({"lei": MULLER, "name": "=HYPERLINK(A1)"}, "name"),
        ({"lei": MULLER, "name": "A\0B"}, "name"),
        ({"lei": MULLER, "generates": "nobody"}, "generates"),
        ({"lei": MULLER, "layout": "none such"}, "layout"),
    ],
)
def test_a_slip_is_refused_at_its_field_and_changes_nothing(listed, party, path):
    answer = save(listed, **party)
    assert (answer.status_code, answer.json()["findings"][0]["path"]) == (422, path)
    assert listed.parties.read_bytes() == LIST.encode("windows-1252")


def test_a_party_of_an_earlier_list_is_corrected_in_the_last_or_else_refused(listed):
    cedar = entry(listed, CEDAR_EIC)
    assert refusal(save(listed, cedar, codes=[])) == (422, "ambiguous-party")
    answer = save(listed, cedar, lei=MULLER)
    assert [found["code"] for found in answer.json()["findings"]] == ["lei-changed"]
    assert listed.stamp(Deal(1, CEDAR_EIC).ecm("C1")).json()["uti"] == Deal(1, MULLER).uti()


def test_a_list_that_is_edited_by_hand_counts_at_once_and_a_broken_one_stops_issuing(listed):
    listed.parties.write_text(f"eic,lei\n{ELM_EIC},{ELM}\n{ALDER_EIC},nonsense\n")
    answer = listed.stamp(Deal(2, ELM_EIC).ecm("E1"))
    assert (refusal(answer), "Row 3" in answer.text) == ((503, "unavailable"), True)
    health = listed.http.get("/healthz")
    assert (health.status_code, "Row 3" in health.text) == (503, False)
    listed.parties.write_text(f"eic,lei\n{ELM_EIC},{ELM}\n")
    assert listed.stamp(Deal(2, ELM_EIC).ecm("E1")).json()["uti"] == Deal(2, ELM).uti()


def test_the_change_is_in_an_export_and_the_ledger_checks(tmp_path, new_location):
    with office_in(tmp_path, ledger=(location := new_location())) as server:
        assert save(server, name="Elm", lei=ELM).is_success
    with cpml_uti.Ledger(location) as ledger, cpml_uti.Ledger(new_location(), create=True) as copy:
        assert ledger.check().ok
        ledger.export_to(tmp_path / "all.jsonl")
        assert copy.import_from(tmp_path / "all.jsonl").ok
        (event,) = copy.events()
    assert [str(one) for one in event.changes] == ["name: (blank) -> Elm", f"lei: (blank) -> {ELM}"]


@pytest.mark.parametrize(
    "text",
    [
        "# Ours\nremit_days = 2\n",
        '# Ours\nlayouts.mine.columns = { trade_id = "Nr." }\nremit_days = 2\n[serve]\nport = 1',
        '# Ours\n[layouts.elm.columns]\nuti = "B"\n[serve]\n[layouts.elm.fixed]\nprice = "1"',
        '# Ours\nlayouts.elm.columns = { trade_id = "Nr." }\nremit_days = 2\n',
    ],
)
def test_a_saved_layout_leaves_the_other_settings_and_serves_the_library(listed, text):
    listed.config.write_text(text)
    layout = {"columns": {"price": "Wert €"}, "words": {"product": {'"S" ]': "Power"}}}
    body = {"name": "elm", "layout": layout, "party": ELM}
    assert listed.http.post("/v1/layouts", json=body).is_success
    before, after = tomllib.loads(text), listed.config.read_text("utf-8")
    assert after.startswith("# Ours\n")
    assert tomllib.loads(after) == before | {"layouts": before.get("layouts", {}) | {"elm": layout}}
    assert listed.http.get("/v1/layouts").json()["layouts"]["elm"] == layout
    assert entry(listed, ELM)["layout"] == "elm"


@pytest.mark.parametrize(
    "body",
    [
        {"name": "a\n[serve]", "layout": {}},
        {"name": "a", "layout": {"colums": {}}},
        {"name": "a", "layout": {"encoding": "punycode"}},
        {"name": "a", "layout": {"fixed": {"currency": "EUR"}}, "party": "nobody"},
    ],
)
def test_a_wrong_layout_is_not_saved(listed, body):
    before = listed.config.read_bytes()
    assert listed.http.post("/v1/layouts", json=body).status_code == 422
    assert listed.config.read_bytes() == before


def test_a_table_is_read_as_the_settings_file_has_generate_read_it(tmp_path):
    rows = table(("T1", 1200)).replace(b"price", b"Wert").replace(b"2026-06-03", b"2026-06-02")
    with office_in(tmp_path) as server:
        server.config.write_text('end_is_last_day = true\n[generate]\ncolumn = { price = "Wert" }')
        query = {"sender": BIRCH, "summary": True}
        answer = server.http.post("/v1/generate/efet/table", params=query, content=rows).json()
    assert [one["uti"] for one in answer["records"]] == [Deal().uti()]
    assert answer["from_settings"] == ["columns", "end_is_last_day"]


def test_a_request_may_bring_its_own_layout(listed):
    rows = table(("L1", 24 * 3)).replace(b"price", b"Wert").replace(b"Power", b"S")
    query = {"sender": BIRCH, "dry_run": True, "if_unsure": "new"}

    def issued(layout):
        params = query | {"layout": layout}
        return listed.http.post("/v1/generate/efet/table", params=params, content=rows)

    answer = issued('{"columns": {"price": "Wert"}, "words": {"product": {"S": "Power"}}}')
    assert answer.json()["records"][0]["uti"] == Deal(3).uti()
    for wrong in ('{"columns": 1}', "{", '{"encoding": "punycode"}'):
        assert refusal(issued(wrong)) == (422, "bad-request")


def test_files_are_told_apart_by_their_content(listed):
    files = {
        "a.txt": (Deal().ecm("A"), "document"),
        "b.xml": (state_report()[:200], "receipts"),
        "c.csv": (b"uti,status\nA,paired\n", "receipts-table"),
        "d.csv": (b"trade_id,uti,status,message\n1,A,issued,\n", "table"),
        "e.zip": (zipped({"in/f.csv": table(("T", 1))}), "table"),
        "g.zip": (zipped({"h.xml": b"<a/>"})[:-9], None),
        "i.pdf": (b"%PDF-1.7\n\x00\x01", None),
    }
    form = [("files", (name, content)) for name, (content, _) in files.items()]
    found = listed.http.post("/v1/kinds", files=form).json()["files"]
    assert [one["kind"] for one in found] == [kind for _, kind in files.values()]
    assert (found[4]["member"], found[5]["findings"][0]["code"]) == ("in/f.csv", "unreadable")
