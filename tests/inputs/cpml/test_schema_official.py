"""The project's schemas against both official versions.

SCHEMA_ROUNDS sets how many random trades each section and version gets.
"""

import os
from copy import deepcopy
from functools import cache
from random import Random

import pytest
import xmlschema
from lxml import etree

from cpml_uti.inputs.cpml.schema.checker import check
from tests.helpers import schema_trades as trades
from tests.helpers.schema_documents import checker_for
from tests.helpers.schema_oracle import official_accepts, should_accept
from tests.helpers.support import CASES, REFERENCE, ROOT, TRADES, needs_reference

pytestmark = needs_reference
each_section = pytest.mark.parametrize("section", trades.SECTIONS)
each_version = pytest.mark.parametrize("version", trades.VERSIONS)

ROUNDS = int(os.environ.get("SCHEMA_ROUNDS", "30"))
EXTRA_NAMES = {"VariableVolume", "SpreadRate"}


@cache
def declared(version, section):
    ours = version == "ours"
    model = our_model() if ours else trades.official_model(version)
    return dict(trades.declarations(model.elements[section]))


@cache
def our_model():
    return xmlschema.XMLSchema10(ROOT / "schemas" / "cpml.xsd")


def rules(version, path):
    """What a version says of an element and its siblings."""
    known = declared(version, path[0])
    if path not in known:
        return None
    kind = trades.simple_type(known[path])
    parent = known.get(path[:-1], known[path]).type
    siblings = [(other.name, other.occurs) for other in parent.content.iter_elements()]
    return kind and trades.probes(kind), siblings, list(known[path].attributes)


def worth_mutating(version, path):
    """Where the versions say the same, once is enough, unless this is a long run."""
    return version == "6.4" or ROUNDS > 100 or rules("5.3", path) != rules("6.4", path)


def listed_codes(version, path):
    declaration = declared(version, path[0]).get(path)
    if declaration is None or not (kind := trades.simple_type(declaration)):
        return set()
    lists = getattr(kind, "member_types", [kind])
    return {code for codes in lists for code in codes.enumeration or ()}


def smallest_with(version, path, random):
    trade = trades.generate(declared(version, path[0])[path[:1]], random, 0, path[1:])
    assert official_accepts(trade)
    return trade


def at(trade, path):
    return trade.find("/".join([".", *path[1:]]))


def assert_agrees(trade):
    """Gives our errors."""
    errors = [finding for finding in check(trade) if finding.severity == "error"]
    assert (not errors) == should_accept(trade), (errors, etree.tostring(trade))
    in_the_validators_words = [error for error in errors if error.message.startswith("Element '")]
    assert not in_the_validators_words, etree.tostring(trade)
    return errors


@each_section
def test_we_declare_the_elements_and_codes_of_both_versions_and_the_listed_extras(section):
    official = declared("5.3", section).keys() | declared("6.4", section).keys()
    ours = declared("ours", section).keys()
    assert {path for path in ours if path[-1] not in EXTRA_NAMES} == official
    for path in official:
        extra = {"FXForward_Non_Deliverable"} if path[-1] == "FXProduct" else set()
        codes = listed_codes("5.3", path) | listed_codes("6.4", path) | extra
        assert listed_codes("ours", path) == codes, path


@each_section
@each_version
def test_each_element_is_reached_and_mutated_in_each_way(version, section):
    random, verdicts = Random(f"{version} {section}"), set()
    for path in declared(version, section):
        trade = smallest_with(version, path, random)
        assert at(trade, path) is not None
        assert check(trade) == []
        if not worth_mutating(version, path):
            continue
        for mutate in trades.MUTATIONS if path[1:] else trades.IN_PLACE:
            mutant = deepcopy(trade)
            mutate(at(mutant, path))
            verdicts.add(not assert_agrees(mutant))
    assert verdicts == {True, False}


@each_section
@each_version
def test_each_value_is_tried_at_its_limits_and_with_each_code(version, section):
    random = Random(f"{version} {section}")
    for path, declaration in declared(version, section).items():
        kind = trades.simple_type(declaration)
        if not kind or not worth_mutating(version, path):
            continue
        trade = smallest_with(version, path, random)
        for text in trades.probes(kind):
            at(trade, path).text = text
            assert len(assert_agrees(trade)) <= 1
            if text in (kind.enumeration or ()):
                assert check(trade) == []


def graft(trade, donor, random):
    """Swap in a part of another trade, which mixes the versions' forms."""
    part = random.choice(donor.findall(".//*"))
    twins = list(trade.iter(part.tag))
    target = random.choice(twins or trade.findall(".//*"))
    target.getparent().replace(target, deepcopy(part))


def add_extras(trade, random):
    for amount in list(trade.iter("SpreadAmount")):
        amount.tag = random.choice(["SpreadAmount", "SpreadRate"])
    anchor = trade.find("PriceUnit")
    if anchor is None or random.random() < 0.3:
        anchor = random.choice(trade)
    anchor.addnext(etree.XML(f"<VariableVolume>{random.choice(['true', '1'])}</VariableVolume>"))


def mutate_at_random(trade, donor, random):
    element = random.choice(trade.findall(".//*"))
    match random.randrange(7):
        case 0 | 1:
            graft(trade, donor, random)
        case 2:
            element.tag = random.choice(donor.findall(".//*")).tag
        case 3:
            element.text = random.choice(trades.NUMBERS + trades.TIMES + trades.WORDS)
        case 4:
            add_extras(trade, random)
        case _:
            random.choice(trades.MUTATIONS)(element)


@each_section
@each_version
def test_random_trades_with_several_mutations(version, section):
    random, verdicts = Random(f"{version} {section}"), set()
    other = next(name for name in trades.VERSIONS if name != version)
    for _ in range(ROUNDS):
        trade, donor = (
            trades.generate(declared(name, section)[(section,)], random, random.random())
            for name in (version, other)
        )
        assert official_accepts(trade)
        assert check(trade) == []
        for _ in range(3):
            mutate_at_random(trade, donor, random)
            verdicts.add(not assert_agrees(trade))
    assert verdicts == {True, False}


@pytest.mark.parametrize(("folder", "newer"), [("cpml-5.3", False), ("cpml-6.4.3", True)])
def test_an_official_folder_serves_as_the_users_schema(folder, newer):
    checker = checker_for(REFERENCE / folder)
    for name in CASES:
        if ("6.4" in name) == newer:
            assert checker(etree.parse(TRADES / name).getroot()) == [], name
    of_the_other_version = "etd-future.xml" if newer else "etd-future-dates-6.4.xml"
    findings = checker(etree.parse(TRADES / of_the_other_version).getroot())
    assert [finding.line for finding in findings] == [41, 42]
