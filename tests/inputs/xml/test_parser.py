"""Leaving indentation out of the tree changes no value and no line number."""

from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from cpml_uti.inputs.xml.parser import parse

PIECES = [" ", "\n", "\r\n", "\r", "\t", "x", "é", "&amp;", "&#32;", "<!--c-->", "<?p?>"]
PIECES += ["<![CDATA[ ]]>", "<b/>", "<b> </b>", " " * 400]


def seen(root):
    """A value exactly, and of an element with children only the text that is not blank."""
    return [
        (e.sourceline, "".join("".join(e.xpath("text()")).split()) if len(e) else e.text)
        for e in root.iter()
    ]


@settings(derandomize=True, max_examples=600, deadline=None)
@given(st.lists(st.lists(st.sampled_from(PIECES), max_size=4), max_size=3))
def test_values_and_lines_are_those_of_a_full_tree(values):
    data = "<r>{}\n</r>".format("".join(f"\n  <a>{''.join(v)}</a>" for v in values)).encode()
    full = etree.fromstring(data, etree.XMLParser(remove_comments=True, remove_pis=True))
    assert seen(parse(data)) == seen(full)
