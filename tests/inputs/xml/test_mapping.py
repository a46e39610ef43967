import copy
import re
import tomllib
from pathlib import Path

import pytest

import cpml_uti
from cpml_uti.inputs.cpml.content import CpmlFile
from cpml_uti.inputs.mappings import SECTIONS, TABLE_FILES, built_in_tables
from cpml_uti.inputs.xml import mapping_tables
from cpml_uti.inputs.xml.elements import may_be_quadratic, selector
from cpml_uti.model.trade import Wanted
from cpml_uti.options.settings import Settings
from tests.helpers.builders import Deal, cli, codes
from tests.helpers.mapping_cases import CHANGES, UNCHANGED
from tests.helpers.support import CONFORMANCE, PARTIES, TRADES

SETTINGS = Settings(parties=cpml_uti.Parties(PARTIES))
BUILT_IN = [tomllib.loads(Path(path).read_text()) for path in TABLE_FILES[:-2]]  # not ACER's
VARIABLE_VOLUME = CONFORMANCE / "refused" / "variable-volume-swap.xml"
FOR = '[[table]]\nsections = ["TradeConfirmation"]\ntypes = ["FOR"]\nuse = ["physical"]\n'
COMPLETE = FOR + "price_rate_reference_code = []\n"


def outcome(case, with_tables):
    (trade,) = CpmlFile(case.document, SETTINGS, with_tables, {}).trades(Wanted())
    return " ".join(found.code for found in trade.obstacles) or trade.key


@pytest.mark.parametrize("case", CHANGES, ids=lambda case: case.name)
def test_each_branch_of_the_tables(case):
    assert outcome(case, built_in_tables()) == case.expected


def strings(value):
    if isinstance(value, dict | list):
        for part in value.values() if isinstance(value, dict) else value:
            yield from strings(part)
    elif isinstance(value, str):
        yield value


def test_no_built_in_path_has_a_quadratic_form():
    texts = list(strings([tomllib.loads(Path(path).read_text()) for path in TABLE_FILES]))
    assert "BuyerDetails/BuyerParty" in texts
    assert list(filter(may_be_quadratic, texts)) == []


@pytest.mark.parametrize("xpath", ["a | b", "a//b", "a[not(../b)]"])
def test_nor_may_a_selector(xpath):
    with pytest.raises(ValueError, match="quadratic"):
        selector("../a[b]", xpath)


def weakened(value):
    """Each way to take one alternative, predicate or option out of a part of a table."""
    if isinstance(value, str):
        for predicate in re.finditer(r"\[[^\]]*\]", value):
            yield value[: predicate.start()] + value[predicate.end() :]
    elif isinstance(value, list):
        for position, item in enumerate(value):
            if isinstance(item, str):
                yield value[:position] + value[position + 1 :]
            for weaker in weakened(item):
                yield [*value[:position], weaker, *value[position + 1 :]]
    elif isinstance(value, dict):
        for key, item in value.items():
            if key in ("pick", "if_present", "default", "buyer_is", "lowest_lei", "sort_parties"):
                yield {other: kept for other, kept in value.items() if other != key}
            if key not in ("scheme", "sections", "types", "use"):
                yield from (value | {key: weaker} for weaker in weakened(item))


def test_every_alternative_and_predicate_is_needed_by_some_case():
    mutants = list(weakened(copy.deepcopy(BUILT_IN)))
    assert len(mutants) > 60
    for files in mutants:
        mutant = mapping_tables.combined(SECTIONS, files)
        difference = [(new, old) for new, old in zip(files, BUILT_IN, strict=True) if new != old]
        assert any(outcome(case, mutant) != case.expected for case in CHANGES + UNCHANGED), (
            difference
        )
    intact = mapping_tables.combined(SECTIONS, BUILT_IN)
    assert all(outcome(case, intact) == case.expected for case in CHANGES + UNCHANGED)


def test_the_types_with_a_table_are_the_published_ones():
    commodity = "FOR OPT PHYS_INX OPT_PHYS_INX FXD_SWP OPT_FXD_SWP OPT_FIN_INX FLT_SWP OPT_FLT_SWP"
    published = {
        "TradeConfirmation": commodity,
        "BrokerConfirmation": commodity,
        "FXTradeDetails": "SPT FOR FXD_FXD_SWP OPT OPT_FXD_FXD_SWP",
        "IRSTradeDetails": "FXD_SWP FXD_FXD_SWP FLT_SWP OPT_FXD_SWP OPT_FXD_FXD_SWP OPT_FLT_SWP",
        "ETDTradeDetails": commodity + " FXD_FXD_SWP OPT_FXD_FXD_SWP FUT OPT_FUT SPT",
    }
    expected = {
        ("efet", section, kind) for section, kinds in published.items() for kind in kinds.split()
    }
    assert {key for key in built_in_tables().by_type if key[0] == "efet"} == expected


def test_a_comment_or_cdata_inside_a_value_changes_nothing():
    split = Deal().ecm("A").replace(b">1200<", b"> 1<!-- c -->2<![CDATA[0]]><?pi?>&#48; <")
    assert cpml_uti.explain(split).uti == Deal().uti()


def test_letters_are_hashed_as_utf_8_and_a_false_declaration_is_refused():
    text = re.sub("(?<=<FormulaID>)", "\xd6L-", (TRADES / "phys-inx-formula.xml").read_text())
    as_latin = text.replace("UTF-8", "ISO-8859-1")
    utf_8, latin, misdeclared = (
        cpml_uti.explain(document, parties=SETTINGS.parties)
        for document in (text.encode(), as_latin.encode("latin-1"), as_latin.encode())
    )
    assert utf_8.key["price_rate_reference_code"].startswith("\xd6L-")
    assert latin.uti == utf_8.uti
    assert codes(misdeclared) == ["bad-value"]


class TestUsersTables:
    @pytest.fixture
    def mappings(self, tmp_path):
        def write(text, encoding="utf-8"):
            (tmp_path / "mine.toml").write_text(text, encoding=encoding)
            return tmp_path / "mine.toml"

        return write

    @pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
    def test_a_new_type_is_mapped_without_code(self, mappings, encoding):
        table = (
            '[[table]]\r\nsections = ["TradeConfirmation"]\r\ntypes = ["VV_FLT_SWP"]\r\n'
            'use = ["float_float"]\r\nsort_parties = true\r\n'
        )
        key = cpml_uti.explain(
            VARIABLE_VOLUME, parties=PARTIES, mappings=mappings(table, encoding)
        ).key
        assert key["transaction_type"] == "VV_FLT_SWP"
        assert key["buyer"] > key["seller"]
        assert codes(cpml_uti.explain(VARIABLE_VOLUME, parties=PARTIES)) == ["no-mapping"]

    def test_a_table_is_replaced(self, mappings):
        file = mappings(COMPLETE + 'price = "TimeIntervalQuantities/*[1]/Price"')
        assert cpml_uti.explain(Deal().ecm("A"), mappings=file).key["price"] == "50.0000"

    @pytest.mark.parametrize(
        ("text", "named"),
        [
            ("", "no [[table]]"),
            ("not toml", "line 1"),
            ("#" * 1024**2 + "\n", "over 1 MiB"),
            ("#" * (1024**2 - 1) + "\n", "no [[table]]"),
            ("[table]", "[[table]]"),
            ("tables = 1", "not 'tables'"),
            (COMPLETE, "no row for price"),
            (COMPLETE + "prize = []", "not 'prize'"),
            (COMPLETE + "price = 1", "must be a list"),
            (COMPLETE + "price = 'A['", "not XPath"),
            (COMPLETE + "price = 'count(A)'", "must select elements"),
            (COMPLETE + "price = 'Currency/text()'", "must select elements"),
            (COMPLETE + "price = 'Currency|Currency/text()|TotalVolume'", "must select elements"),
            (COMPLETE + "price = 'nope(A)'", "cannot be evaluated"),
            (COMPLETE + "price = 'Currency[nope(A)]'", "cannot be evaluated"),
            (COMPLETE + "price = '$leg/A'", "$leg before"),
            (COMPLETE + "price = {xpath = 'A', pick = 'latest'}", "no date"),
            (COMPLETE + "price = {xpath = 'A', pick = 'any'}", "not 'any'"),
            (COMPLETE + "price = {xpath = 'A', default = '0'}", "no if_present"),
            (COMPLETE + "price = {xpath = 'A', if_present = 'A', default = 'x'}", "not a number"),
            (COMPLETE + "price = []\ntotal_volume = []", "may not be blank"),
            (
                COMPLETE
                + "price = []\n"
                + "buyer = {xpath = 'A', if_present = 'A', default = 'ZZZ900ALDER000000015'}",
                "may not be blank",
            ),
            (COMPLETE + "price = []\nnodes.n = {xpath = [], buyer_is = 'A'}", "no xpath"),
            ((COMPLETE + "price = []\n") * 2, "two tables"),
            (FOR.replace('["FOR"]', "[]"), "may not be empty"),
            (FOR.replace("physical", "nope"), "not 'nope'"),
            (FOR.replace("Trade", "Nope"), "not 'NopeConfirmation'"),
        ],
        ids=lambda value: value[-30:],
    )
    def test_a_wrong_file_is_a_set_up_error(self, mappings, text, named):
        result = cli("explain", TRADES / "for-power-bare.xml", "--mappings", mappings(text))
        assert result.exit_code == 2
        assert named in result.stderr
