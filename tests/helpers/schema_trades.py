"""Valid trades, generated from the official schemas, and ways to spoil them."""

from copy import deepcopy
from functools import cache

import xmlschema
from lxml import etree

from tests.helpers.support import REFERENCE

VERSIONS = {
    "5.3": REFERENCE / "cpml-5.3" / "ERR-CpmlDocument-V3R0.xsd",
    "6.4": REFERENCE / "cpml-6.4.3" / "CPML-CpmlDocument.xsd",
}
SECTIONS = (
    "TradeConfirmation",
    "BrokerConfirmation",
    "FXTradeDetails",
    "IRSTradeDetails",
    "ETDTradeDetails",
)
NUMBERS = ["", " 7 ", "1", "0", "-1", "12", "13", "-12", "-13", "999", "1000", "9" * 16]
NUMBERS += ["1" + "0" * 16, "+1.", "-.5", "007", "1,5", "1e3", "1_0", ".", "1 000", "\u0663"]
TIMES = [
    "",
    "2026-03-31",
    " 2026-03-31\n",
    "2026-03-31Z",
    "2026-02-30",
    "12026-03-31",
    "31.03.2026",
    "14:30:00",
    "14:30:00Z",
    "14:30:00+01:00",
    "14:30:00.5",
    "2026-03-31T06:00:00",
    " 2026-03-31T06:00:00\n",
    "2026-03-31T24:00:00",
    "2026-03-31T25:00:00",
    "1999-03-31T06:00:00",
    "2026-03-31T06:00:00.5",
    "2026-03-31T06:00:00Z",
    "2026-03-31T06:00:00-09:45",
    "2026-03-31T06:00:00+01:20",
    "2100-03-31T06:00:00+01:00",
]
WORDS = ["", " ", "D", "DE", " DE ", "EUR", "EU R", "E$R", "EURO", "true", "1", "EUR\xa0"]
ACCOUNTS = ["DE-121-123", "DE-121-1234", "DE-121-123-0", "DE-121-123-1", "de-121-123"]


@cache
def official_model(version):
    return xmlschema.XMLSchema10(VERSIONS[version])


def simple_type(declaration):
    kind = declaration.type
    return kind if kind.is_simple() else kind.content if kind.has_simple_content() else None


@cache
def probes(kind):
    """Texts on both sides of each of a type's limits."""
    if codes := kind.enumeration:
        return [*codes, "", "Novel", "two words", f" {codes[0]} ", codes[0].swapcase()]
    family = kind.primitive_type.local_name
    if family != "string":
        return NUMBERS if family == "decimal" else TIMES
    limit = kind.get_facet("{http://www.w3.org/2001/XMLSchema}maxLength")
    if limit is not None and limit.value > 3:
        return [
            "",
            " ",
            "x",
            "two words"[: limit.value],
            "é" * limit.value,
            "x" * (limit.value + 1),
        ]
    return WORDS + ACCOUNTS


@cache
def valid_texts(kind):
    return [
        text
        for text in probes(kind)
        if text.isascii() and text == text.strip() and not set(text) & set(" _")
        if kind.is_valid(text)
    ] + [code for code in kind.enumeration or () if "_" in code]


def declarations(declaration, above=()):
    """Every element that a section can hold, by its path of names."""
    path = (*above, declaration.name)
    yield path, declaration
    if simple_type(declaration) is None:
        for child in declaration.type.content.iter_elements():
            yield from declarations(child, path)


def generate(declaration, random, fullness, toward=()):
    """A valid element. It has the descendant at `toward`, and other optional parts by chance."""
    element = etree.Element(declaration.name)
    for name, attribute in declaration.attributes.items():
        if attribute.use == "required" or random.random() < fullness:
            element.set(name, random.choice(["true", "0"]))
    if kind := simple_type(declaration):
        element.text = random.choice(valid_texts(kind))
    else:
        element.extend(_expand(declaration.type.content, random, fullness, toward))
    return element


@cache
def _names_in(particle):
    options = particle.iter_elements() if hasattr(particle, "model") else [particle]
    return {option.name for option in options}


def _leads(particle, toward):
    return bool(toward) and toward[0] in _names_in(particle)


def _expand(particle, random, fullness, toward):
    wanted = _leads(particle, toward)
    count = max(particle.min_occurs, wanted)
    while count < (particle.max_occurs or 3) and random.random() < fullness / (count + 1):
        count += 1
    for _ in range(count):
        if not hasattr(particle, "model"):
            yield generate(particle, random, fullness, toward[1:] if wanted else ())
            continue
        parts = list(particle)
        if particle.model == "choice":
            parts = [random.choice([p for p in parts if _leads(p, toward) or not wanted])]
        for part in parts:
            yield from _expand(part, random, fullness, toward)


def drop(element):
    element.getparent().remove(element)


def repeat(element):
    element.addnext(deepcopy(element))


def repeat_twice(element):
    repeat(element)
    repeat(element)


def swap(element):
    if (neighbour := element.getnext()) is not None:
        element.addprevious(neighbour)


def rename(element):
    element.tag += "s"


def empty(element):
    element.clear()


def add_attribute(element):
    element.set("UseFractionUnit", "true")


def spoil_attribute(element):
    element.set(next(iter(element.keys()), "Note"), "yes")


def drop_attribute(element):
    element.attrib.pop(next(iter(element.keys()), "Note"), None)


def add_text(element):
    element.text = f"{element.text or ''}?"


def add_child(element):
    etree.SubElement(element, "Note")


IN_PLACE = (empty, add_attribute, spoil_attribute, drop_attribute, add_text, add_child)
MUTATIONS = (drop, repeat, repeat_twice, swap, rename, *IN_PLACE)
