"""A schema error says what will mend it."""

import re

import pytest
from lxml import etree

import cpml_uti
from tests.helpers.editing import tree_of, with_intervals
from tests.helpers.support import FIXTURES, PARTIES, ROOT

SINGLE = FIXTURES / "faults" / "single"
DAY_AHEAD = (SINGLE / "ecm3-day-ahead.xml").read_bytes()


def test_an_element_that_stands_too_late_is_told_what_to_precede():
    (finding,) = cpml_uti.validate(SINGLE / "element-order.xml").findings
    assert finding.message.endswith("expected it before TraderName.")


def test_the_advice_for_any_moved_element_is_never_where_it_already_is():
    count = len(tree_of("for-power-bare.xml"))
    for source in range(count):
        for target in {0, source - 3, source - 1, source + 2, count - 1} & set(range(count)) - {
            source
        }:
            tree = tree_of("for-power-bare.xml")
            tree.remove(moved := tree[source])
            tree.insert(target, moved)
            (finding,) = cpml_uti.validate(etree.tostring(tree)).findings
            tag, side, other = re.fullmatch(
                r"(\w+) is out .* it (\w+) ?(\w*)\.", finding.message
            ).groups()
            element = tree.find(tag)
            if side == "first":
                tree.insert(0, element)
            else:
                assert (tree.index(element) < tree.index(tree.find(other))) == (side == "after")
                getattr(tree.find(other), "addnext" if side == "after" else "addprevious")(element)
            assert cpml_uti.validate(etree.tostring(tree)).ok


@pytest.mark.parametrize("kind", ["DAH", "IND"])
def test_a_type_of_ecm_3_is_named_as_such(kind):
    (finding,) = cpml_uti.validate(DAY_AHEAD.replace(b"DAH", kind.encode())).findings
    assert (finding.severity, finding.code) == ("error", "schema")
    assert f"{kind}, a type of eCM 3" in finding.statement
    assert [advice.setting for advice in finding.advice] == ["schema", "mappings"]


def test_that_advice_leads_to_a_uti(tmp_path):
    for path in (ROOT / "schemas").glob("*.xsd"):
        (tmp_path / path.name).write_bytes(path.read_bytes().replace(b'"FOR"', b'"DAH"'))
    (mapping := tmp_path / "dah.toml").write_text(
        '[[table]]\nsections = ["TradeConfirmation"]\ntypes = ["DAH"]\nuse = ["physical"]\n'
        'price_rate_reference_code = []\nprice = "TotalContractValue"\n'
    )
    options = {"schema": tmp_path / "cpml.xsd", "mappings": mapping, "parties": PARTIES}
    record = cpml_uti.explain(DAY_AHEAD, **options)
    assert record.key_data.endswith("PowerDAH2026-07-012026-10-0122080.00001104000.0000EUR")


def test_thousands_of_wrong_attributes_give_the_first_hundred():
    tree = etree.fromstring(with_intervals([("2026-11-01T00:00:00", "2026-12-01T00:00:00")] * 600))
    for interval in tree.iter("TimeIntervalQuantity"):
        interval.attrib.update({f"a{n}": "" for n in range(10)})
    found = [f for f in cpml_uti.validate(etree.tostring(tree)).findings if f.code == "schema"]
    assert sum("has the attribute" in finding.message for finding in found) == 100
    assert found[-1].message.startswith("Only 100")
