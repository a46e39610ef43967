"""Small edits to the conformance trades, made on the XML itself."""

from lxml import etree

from tests.helpers.support import TRADES


def tree_of(name):
    return etree.fromstring((TRADES / name).read_bytes())


def edited(name, **texts):
    """The trade with new text in the first element of each tag; None removes the element."""
    tree = tree_of(name)
    for tag, text in texts.items():
        element = next(tree.iter(tag))
        if text is None:
            element.getparent().remove(element)
        else:
            element.text = text
    return etree.tostring(tree)


def with_intervals(intervals, name="for-power-bare.xml", **texts):
    """A forward whose intervals are rows of start, end, and perhaps capacity and price."""
    tree = etree.fromstring(edited(name, **texts))
    section = next(tree.iter("TimeIntervalQuantities"))
    section.clear()
    for start, end, *numbers in intervals:
        form = "DateAndTime" if len(start) == 19 else "Timestamp"
        tags = (f"DeliveryStart{form}", f"DeliveryEnd{form}", "ContractCapacity", "Price")
        row = etree.SubElement(section, "TimeIntervalQuantity")
        for tag, text in zip(tags, (start, end, *(numbers or (1, 0))), strict=True):
            etree.SubElement(row, tag).text = str(text)
    return etree.tostring(tree, pretty_print=True)
