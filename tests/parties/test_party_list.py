import hashlib
import pickle
import subprocess
import sys

import pytest

from cpml_uti import generate
from cpml_uti.model.findings import Refused, SetupError
from cpml_uti.parties.party_list import Parties
from tests.helpers.support import PARTIES
from tests.helpers.table_cases import (
    ACER,
    ACER_UTI,
    ALDER,
    ALDER_EIC,
    BIRCH,
    BIRCH_EIC,
    as_xlsx,
    zipped,
)

CEDAR_EIC = "17XCEDAR-------B"


def register(*entries):
    body = "".join(
        "<marketParticipantSnapshot><dataRelatedToMarketParticipant>"
        + "".join(f"<{tag}>{text}</{tag}>" for tag, text in entry.items())
        + "</dataRelatedToMarketParticipant></marketParticipantSnapshot>"
        for entry in entries
    )
    namespace = "http://www.acer.europa.eu/ceremp/register"
    return f'<r:MarketParticipantList xmlns:r="{namespace}">{body}</r:MarketParticipantList>'


DIRTY = register(
    {"acerCode": "A0000001A.DE", "eic": f" {ALDER_EIC.lower()} ", "lei": ALDER.lower()},
    {"acerCode": "A0000002B.DE", "marketParticipant": "No codes"},
    {"acerCode": "A0000003C.DE", "eic": BIRCH_EIC, "lei": "not available"},
    {"acerCode": "A0000004D.DE", "eic": "n/a", "lei": ""},
    {"acerCode": "A0000005E.DE", "eic": CEDAR_EIC, "lei": ALDER},
    {"acerCode": "A0000006F.DE", "eic": CEDAR_EIC, "lei": BIRCH},
)


@pytest.fixture
def file(tmp_path):
    def write(content):
        path = tmp_path / f"list-{len(list(tmp_path.iterdir()))}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


def refusal(look_up, code):
    with pytest.raises(Refused) as caught:
        look_up(code)
    (found,) = caught.value.findings
    assert code in found.message
    assert "--parties" in found.message
    return found.code


def test_look_ups_survive_pickling():
    parties = pickle.loads(pickle.dumps(Parties(PARTIES)))
    assert (parties.lei(ALDER_EIC), parties.codes(ALDER)) == (ALDER, [ALDER_EIC])
    assert Parties().lei(ALDER) == ALDER
    assert refusal(Parties().lei, ALDER_EIC) == "unknown-party"


def test_a_parties_argument_takes_many_shapes():
    parties = Parties(PARTIES)
    assert Parties.of(parties) is parties
    assert [Parties.of(v).lei(BIRCH_EIC) for v in (PARTIES, str(PARTIES), [PARTIES])] == [BIRCH] * 3
    assert Parties.of(None).codes(BIRCH) == []


@pytest.mark.parametrize(
    "content",
    [
        f"Ours;;\n\nName;EIC Code;LEI\n;;\nMüller; {ALDER_EIC.lower()} ;{ALDER.lower()}".encode(
            "cp1252"
        ),
        f"code\tlei\r\n{ALDER_EIC}\t{ALDER}\r\ncode\tlei\r\n{BIRCH_EIC}\r\n".encode("utf-16"),
        f"\ufeffeic,lei\n{ALDER_EIC},{ALDER}\n{ALDER_EIC},{ALDER},\n",
        as_xlsx([["Parties"], [], ["", "lei", "eic"], ["", ALDER, ALDER_EIC]]),
        DIRTY,
        DIRTY.encode("utf-16"),
        zipped({"readme.txt": "", "__MACOSX/._a.xml": "junk", "a.XML": DIRTY}),
    ],
    ids=["titled", "tabs", "repeated", "xlsx", "register", "utf-16 register", "zip"],
)
def test_ways_of_saving(file, content):
    assert Parties(file(content)).lei(ALDER_EIC) == ALDER


def test_the_registers_dirt_matters_only_when_it_is_used(file):
    parties = Parties(file(DIRTY))
    assert refusal(parties.lei, BIRCH_EIC) == "unknown-party"
    assert refusal(parties.lei, CEDAR_EIC) == "ambiguous-party"
    assert refusal(parties.acer_code, ALDER) == "ambiguous-party"
    assert parties.acer_code(BIRCH_EIC) == "A0000003C.DE"
    assert parties.lei("A0000001A.DE") == ALDER
    assert parties.codes(ALDER) == [ALDER_EIC]


def test_later_files_win(file):
    own = file(f"eic,lei\n{CEDAR_EIC},{BIRCH}\n{ALDER_EIC},{BIRCH}")
    parties = Parties(file(DIRTY), own)
    assert parties.lei(CEDAR_EIC) == parties.lei(ALDER_EIC) == BIRCH
    assert Parties(own, file(DIRTY)).lei(ALDER_EIC) == ALDER


def test_acer_codes_are_found_through_the_lei(file):
    codes = file(f"lei,acer_code\n{ALDER},C0643778W.EU\n{BIRCH},c06ag978w.eu")
    trade = ACER | {"buyer": ALDER_EIC, "seller": BIRCH}
    assert generate("acer", trade, parties=[PARTIES, codes], allow="check-digit").uti == ACER_UTI


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "header"),
        ("EicCode;EicLongName;EicStatus;type\nA;B;Active;X", "no LEI or ACER code column"),
        (f"lei,other\n{ALDER},B", "add eic, code or name"),
        (f"lei,emir_class\n{ALDER},NFC", "Row 2 .* emir_class is 'NFC': give FC, NFC"),
        (f"lei,generates\n{ALDER},we", "Row 2 .* generates is 'we': give us, them"),
        (f"lei,generates\n{ALDER},us\n{ALDER},them", "has us and them as generates"),
        (f"eic,lei\nA,{ALDER}\nB,{ALDER[:-1]}", "Row 3 .* not an LEI"),
        ("eic,acer_code\nA,B", "Row 2 .* not an ACER code"),
        (f"name,eic,lei\nAlder, Ltd,{ALDER_EIC},{ALDER}", "Row 2 .* more cells"),
        (as_xlsx([["eic", "lei"], [ALDER_EIC, "#N/A"]]), "Row 2 .* spreadsheet's error"),
        (DIRTY[:-9], "not well-formed"),
        ("<html/>", "root is 'html'"),
        ('<!DOCTYPE r [<!ENTITY a "b">]>' + DIRTY, "DOCTYPE"),
        (zipped({"parties.csv": "eic,lei"}), "no XML"),
        (zipped({"a.xml": DIRTY})[:-30], "damaged"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "binary",
)
def test_an_unusable_list_names_its_cause(file, content, cause):
    with pytest.raises(SetupError, match=f"list-0.*{cause}"):
        Parties(file(content))


def test_a_missing_list(tmp_path):
    with pytest.raises(SetupError, match="No such file"):
        Parties(tmp_path / "none.csv")


def test_a_small_list_loads_nothing_heavy():
    script = (
        "import sys; from cpml_uti import Parties; Parties(sys.argv[1]);"
        " print({'python_calamine', 'xlsxwriter', 'stdnum'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", script, PARTIES]).strip() == b"set()"


def test_details_are_found_by_any_code_and_later_files_win(file):
    first = file(f"lei,emir_class,generates\n{ALDER},nfc \u2013,Us\n{BIRCH},Third Country,")
    second = file(f"eic,lei,generates\n{ALDER_EIC},,them")
    parties = Parties(first, second, file(register({"eic": ALDER_EIC, "lei": ALDER})))
    for code in (ALDER, ALDER_EIC):
        assert (parties.emir_class(code), parties.generates(code)) == ("NFC-", "them")
    assert (parties.emir_class(BIRCH), parties.generates(BIRCH)) == ("third-country", None)
    assert parties.digests[0] == (str(first), hashlib.sha256(first.read_bytes()).hexdigest())


def test_names(file):
    rows = (
        f"Alder  AG,{ALDER_EIC},{ALDER}\nAlder AG,OTHER,{ALDER}\nTwin,,{BIRCH}\nTWIN,{CEDAR_EIC},"
    )
    parties = Parties(file(f"name,eic,lei\n{rows}"), file(DIRTY.replace(CEDAR_EIC, "")))
    assert (parties.name(ALDER_EIC), parties.name("A0000002B.DE")) == ("Alder AG", "No codes")
    assert [parties.named(name) for name in (" alderag", "no codes", "Larch")] == [
        ALDER,
        "A0000002B.DE",
        None,
    ]
    assert parties.with_name_part("DER a") == [ALDER]
    with pytest.raises(Refused, match="Several parties are named"):
        parties.named("twin")


@pytest.mark.parametrize(
    "content",
    [
        register({"acerCode": "A0000001A.DE", "bic": "zzzzdeff", "gs1": "0400000000017"}),
        as_xlsx(
            [["ACER", "BIC", "GLN", "name"], ["A0000001A.DE", "ZZZZDEFF", 400000000017, "#N/A"]]
        ),
        "acer_code;bic;gs1\nA0000001A.DE;ZZZZDEFFXXX;400.000.000.017,00",
    ],
    ids=["register", "table", "as a number"],
)
def test_bic_and_gs1_codes(file, content):
    parties = Parties(file(content))
    codes = ["ZZZZDEFF", "ZZZZDEFFXXX", "0400000000017", "A0000001A.DE"]
    assert parties.all_codes("ZZZZDEFF") == codes
    assert {*map(parties.acer_code, codes), *map(parties.main_code, codes)} == {"A0000001A.DE"}


def test_a_listed_code_that_lacks_what_is_needed_is_told_from_an_unlisted_one(file):
    parties = Parties(file(f"eic,lei,acer_code\n{ALDER_EIC},{ALDER},\n{BIRCH_EIC},,A0000003C.DE"))
    assert [parties.is_listed(code) for code in (ALDER, BIRCH_EIC, BIRCH)] == [True, True, False]
    assert [*map(parties.known_acer_code, (ALDER, BIRCH_EIC))] == [None, "A0000003C.DE"]
    for look_up, code, said in (
        (parties.acer_code, ALDER_EIC, "is in the party list, but has no ACER code"),
        (parties.lei, BIRCH_EIC, "is in the party list, but has no LEI"),
        (parties.lei, CEDAR_EIC, "No LEI is known"),
    ):
        with pytest.raises(Refused, match=said):
            look_up(code)
