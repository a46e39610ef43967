"""Filling 1,000 and 4,000 slots in one document. Four times the slots may cost five times."""

import time
from statistics import median

from lxml import etree

from benchmarks.measuring import report
from cpml_uti.inputs.xml.splicer import Splicer, element_line, slot

ROUNDS = 15
LAYOUTS = {
    "no namespace": ("", ""),
    "default namespace": ("", ' xmlns="urn:example"'),
    "prefixed": ("r:", ' xmlns:r="urn:example"'),
}


def _seconds(count, prefix, declaration):
    """Every other trade has an empty slot, and the rest need one added."""
    trade = "\n  <{0}Trade>\n    <{0}Price>{1}</{0}Price>{2}\n  </{0}Trade>"
    body = "".join(trade.format(prefix, n, f"<{prefix}UTI/>" * (n % 2)) for n in range(count))
    data = f"<{prefix}List{declaration}>{body}\n</{prefix}List>".encode()
    root, utis = etree.fromstring(data), [f"UTI{n}" for n in range(count)]
    started = time.process_time()
    splicer = Splicer(data)
    for number, element in enumerate(root):
        if number % 2:
            splicer.fill(element[1], slot(number))
        else:
            splicer.add_last(element, [(0, element_line("UTI", slot(number)))])
    filled = splicer.plan().filled(utis)
    seconds = time.process_time() - started
    assert [element.text for element in etree.fromstring(filled).iter("{*}UTI")] == utis
    return seconds


def run():
    for name, layout in LAYOUTS.items():
        pairs = [(_seconds(1000, *layout), _seconds(4000, *layout)) for _ in range(ROUNDS)]
        few, many = map(median, zip(*pairs, strict=True))
        print(f"{name}: 1,000 slots {few * 1e3:.1f} ms, 4,000 slots {many * 1e3:.1f} ms")
        report(f"{name}, 4,000 slots / 1,000", median(b / a for a, b in pairs), at_most=5)
