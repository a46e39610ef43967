"""Each part of each conformance document, made many times as large: does the time keep in step?"""

import gc
import time
from concurrent.futures import ProcessPoolExecutor
from copy import deepcopy
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from lxml import etree

import cpml_uti
from benchmarks.corpus import CASES
from benchmarks.measuring import made, report

# In elements. A case goes on to the next size only while it seems to grow too fast.
SIZES = (10_000, 40_000, 160_000)
SUSPECT, MOST = 5.5, 8  # in step is 4, and quadratic 16
MEASURABLE = 0.1  # seconds
WRONG_UTI = "ZZZ900ALDER000000015" + "A" * 30 + "01"


def repeat(elements, size):
    for element in elements:
        for _ in range(_copies(elements, size)):
            element.addnext(deepcopy(element))


def repeat_wrongly(elements, size):
    for element in elements:
        for leaf in element.iter():
            if not len(leaf):
                leaf.text = "?"
    repeat(elements, size)


def interleave(elements, size):
    for _ in range(_copies(elements, size)):
        elements[0].getparent().extend(map(deepcopy, elements))


def add_unknown(elements, size):
    for number in range(size):
        etree.SubElement(elements[0], f"AnUnknownElementName{number}")


def lengthen(elements, size):
    text = (elements[0].text or "").strip() or "1"
    elements[0].text = text + text[-1] * 10 * size


def _copies(elements, size):
    return size // sum(1 for element in elements for _ in element.iter())


def _parsed(path):
    return etree.parse(path, etree.XMLParser(remove_comments=True, remove_pis=True))


class Case(NamedTuple):
    path: Path
    xpath: str
    grow: object

    def at(self, size):
        tree = _parsed(self.path)
        prefixes = {prefix: uri for prefix, uri in tree.getroot().nsmap.items() if prefix}
        self.grow(tree.xpath(self.xpath, namespaces=prefixes), size)
        return etree.tostring(tree)


def cases():
    """An element stands for all that have its name, and its parent's and grandparent's."""
    found = {}
    for path in sorted(CASES.rglob("*.xml")):
        if path.parent.name == "refused":
            continue
        tree = _parsed(path)
        for element in tree.iter():
            above = [one.tag for one in element.iterancestors()][:2]
            names, xpath = (element.tag, *above), tree.getpath(element)
            for grow in [add_unknown if len(element) else lengthen] + [repeat] * bool(above):
                found.setdefault((names, grow), Case(path, xpath, grow))
            if above and len(element):
                found.setdefault((names, repeat_wrongly), Case(path, xpath, repeat_wrongly))
            for grow in (repeat, interleave) if len(element) > 1 else ():
                children = frozenset(child.tag for child in element)
                found.setdefault((names, children, grow), Case(path, f"{xpath}/*", grow))
    return list(found.values())


def _stamp(data, _original, **options):
    with TemporaryDirectory() as scratch:
        cpml_uti.stamp(data, ledger=made(Path(scratch, "ledger.db")), **options)


def _verify(data, _original, **options):
    cpml_uti.verify(data, WRONG_UTI, **options)


def _seconds(call, case, data):
    """Lenient, so that a document which fails its schema is still read to the end."""
    options = {"lenient": True, "parties": CASES / "parties.csv"}
    if CASES / "remit" in case.path.parents:
        options |= {"scheme": "acer", "parties": CASES / "remit/parties.csv"}
    gc.disable()
    started = time.process_time()
    call(data, case.path, **options)
    seconds = time.process_time() - started
    gc.collect(0)  # all that the call made, and nothing older
    return seconds


def growth_of(case):
    """The worst ratio between two sizes, and in what."""
    ratios = dict.fromkeys((_stamp, _verify, cpml_uti.reconcile), 0)
    data = case.at(SIZES[0])
    before = {call: _seconds(call, case, data) for call in ratios}
    for size in SIZES[1:]:
        data = case.at(size) if before else b""
        now = {call: _seconds(call, case, data) for call in before}
        ratios |= {call: now[call] / before[call] * (now[call] > MEASURABLE) for call in now}
        before = {call: now[call] for call in now if ratios[call] > SUSPECT}
    call = max(ratios, key=ratios.get)
    what = f"{call.__name__.lstrip('_')}, {case.path.name}, {case.grow.__name__} {case.xpath}"
    return ratios[call], what


def run():
    with ProcessPoolExecutor(2) as pool:
        results = sorted(pool.map(growth_of, cases()), reverse=True)
    print(f"{len(results):,} cases; the time for four times the size")
    for place, (ratio, what) in enumerate(results):
        if place < 5 or ratio > MOST:
            report(what, ratio, at_most=MOST)
