"""The splicer adds what was asked, where it was asked, and changes no other byte."""

import os
import pickle
import random
import re

import pytest
from lxml import etree

from cpml_uti.inputs.xml.parser import parse
from cpml_uti.inputs.xml.splicer import Splicer, element_line, slot

NAMESPACES = {
    "none": ("", ""),
    "default": ("", ' xmlns="urn:a"'),
    "prefixed": ("r:", ' xmlns:r="urn:a"'),
}
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "iso-8859-1", "windows-1252")
NOISE = ("<!-- <UTI> -->", "<?note <Trade> ?>", "<![CDATA[</Trade>]]>", "é", "a > b", "&lt;UTI>")
ATTRIBUTES = ("", "", " ", ' a=">"', " a='/>' b=\"'\"", "\n")
NAMES = ("Trade", "Trades", "UTI", "UTI-2", "Leg.1")


def encoded(text, encoding):
    declared = {"utf-8-sig": "utf-8", "utf-16-be": "utf-16"}.get(encoding, encoding)
    mark = "\ufeff" * (encoding == "utf-16-be")
    return f'{mark}<?xml version="1.0" encoding="{declared}"?>\n{text}'.encode(encoding)


def uti_line(trade=0):
    return [(0, element_line("UTI", slot(trade)))]


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("namespace", NAMESPACES)
@pytest.mark.parametrize("count", [0, 1, 300])
def test_any_number_of_slots(count, namespace, encoding):
    p, declaration = NAMESPACES[namespace]

    def document(uti):
        trades = [
            f"\r\n\t<{p}Trade>\r\n\t\t<{p}Name>Müller</{p}Name>{uti(n)}\r\n\t</{p}Trade>"
            for n in range(count)
        ]
        return encoded(f"<{p}List{declaration}>{''.join(trades)}\r\n</{p}List>", encoding)

    data = document(lambda n: f"\r\n\t\t<{p}UTI/>" * (n % 2))
    splicer = Splicer(data)
    for number, trade in reversed(list(enumerate(parse(data)))):
        if number % 2:
            splicer.fill(trade[1], slot(number))
        else:
            splicer.add_last(trade, uti_line(number))
    plan = pickle.loads(pickle.dumps(splicer.plan()))
    filled = plan.filled([f"U{n}" for n in range(count)])
    assert filled == document(lambda n: f"\r\n\t\t<{p}UTI>U{n}</{p}UTI>")


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("uti", ["A<B&C>]]>", "Ü€-1", "a\rb\tc", "\U0001d400"])
def test_a_uti_stays_text(uti, encoding):
    data = encoded("<a><UTI>old<!-- why --></UTI></a>", encoding)
    splicer = Splicer(data)
    splicer.fill(parse(data)[0], slot())
    filled = splicer.plan().filled([uti])
    assert parse(filled)[0].text == uti
    assert "<!-- why -->" in filled.decode(encoding)


def test_namesakes_in_other_namespaces_are_left_alone():
    text = '<a xmlns="urn:a" xmlns:b="urn:b"><b:UTI/><UTI xmlns=""/>{}<b:UTI/></a>'
    splicer = Splicer(data := text.format("<UTI/>").encode())
    splicer.fill(parse(data)[2], slot())
    assert splicer.plan().filled(["U"]) == text.format("<UTI>U</UTI>").encode()


@pytest.mark.parametrize(
    ("sibling", "added"),
    [
        ('<b xmlns="urn:b"/>', '<UTI xmlns="urn:b"><Part>U</Part></UTI>'),
        ("<r:b xmlns:r='urn:b'/>", "<r:UTI xmlns:r='urn:b'><r:Part>U</r:Part></r:UTI>"),
        ("<b c=' xmlns=\"urn:b\"' xmlns:r='urn:b'/>", "<UTI><Part>U</Part></UTI>"),
    ],
)
def test_a_namespace_that_only_the_sibling_declares_is_declared_again(sibling, added):
    splicer = Splicer(data := f"<a>{sibling}</a>".encode())
    lines = [(0, "<UTI>"), (1, element_line("Part", slot())), (0, "</UTI>")]
    splicer.add_after(parse(data)[0], lines)
    assert splicer.plan().filled(["U"]) == f"<a>{sibling}{added}</a>".encode()


@pytest.mark.parametrize("content", ["<b/>", "<b></b>", "<b><c/></b>"])
def test_additions_at_one_place_keep_their_order(content):
    splicer = Splicer(data := f"<a>{content}</a>".encode())
    (parent,) = parse(data)
    for trade in (1, 0):
        splicer.add_last(parent, uti_line(trade))
    filled = splicer.plan().filled(["second", "first"])
    assert parse(filled).xpath("b/UTI/text()") == ["first", "second"]


def random_document(chance):
    """One namespace, under one name or several."""
    prefixes = chance.choice([[""], ["r:"], ["", "r:", "s:"]])
    newline = chance.choice(["", "\n", "\r\n"])

    def element(depth, declarations=""):
        name, lead = chance.choice(prefixes) + chance.choice(NAMES), newline + "  " * depth
        if depth and prefixes != [""] and chance.random() < 0.2:
            name, declarations = "own:" + chance.choice(NAMES), " xmlns:own = 'urn:a'"
        start = f"<{name}{declarations}{chance.choice(ATTRIBUTES)}"
        count = chance.randrange(depth == 0, 4) if depth < 4 else 0
        if not count and chance.random() < 0.4:
            return f"{lead}{start}/>"
        parts = [element(depth + 1) for _ in range(count)]
        for _ in range(chance.randrange(3)):
            parts.insert(chance.randint(0, len(parts)), chance.choice(NOISE))
        return (
            f"{lead}{start}>{''.join(parts)}{lead * bool(count)}</{name}{chance.choice(['', ' '])}>"
        )

    declarations = "".join(f' xmlns{p and ":" + p[0]}="urn:a"' for p in prefixes)
    return element(0, declarations * (prefixes != [""] or chance.random() < 0.5))


def shape(element):
    """Its name, attributes, own text without white space, and children."""
    text = "".join("".join(element.xpath("text()")).split())
    return element.tag, dict(element.attrib), text, [shape(child) for child in element]


def is_subsequence(short, long):
    rest = iter(long)
    return all(character in rest for character in short)


def splice_at_random(chance):
    """Makes the same changes to the text, by the splicer, and to a tree, by lxml."""
    text, encoding = random_document(chance), chance.choice(ENCODINGS)
    data = encoded(text, encoding)
    root, expected, splicer, utis = parse(data), parse(data), Splicer(data), []
    pairs = list(zip(root.iter(), expected.iter(), strict=True))
    replaces_text = False
    for element, twin in chance.sample(pairs, chance.randint(1, len(pairs))):
        ways = ["add_first", "add_last"] + ["add_after"] * (element.getnext() is not None)
        way = chance.choice(ways + ["fill"] * (len(element) == 0))
        number = len(utis)
        utis.append(f"U{number}")
        if way == "fill":
            splicer.fill(element, slot(number))
            replaces_text, twin.text = True, utis[-1]
            continue
        getattr(splicer, way)(element, uti_line(number))
        new = etree.Element(etree.QName(etree.QName(twin).namespace, "UTI"))
        new.text = utis[-1]
        if way == "add_after":
            twin.getparent().insert(twin.getparent().index(twin) + 1, new)
        else:
            twin.insert(0 if way == "add_first" else len(twin), new)
    filled = splicer.plan().filled(utis)
    return text, filled, filled.decode(encoding), expected, replaces_text


def test_random_additions_give_the_tree_that_lxml_gives():
    for seed in range(int(os.environ.get("FUZZ_EXAMPLES", 300))):
        text, filled, filled_text, expected, replaces_text = splice_at_random(random.Random(seed))
        assert shape(parse(filled)) == shape(expected), seed
        comments = re.compile(r"<!--.*?-->|<\?note.*?\?>")
        assert comments.findall(filled_text) == comments.findall(text), seed
        assert replaces_text or is_subsequence(text, filled_text), seed
