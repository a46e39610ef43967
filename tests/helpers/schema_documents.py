"""Conformance documents with small edits, for the schema tests."""

from functools import partial

from lxml import etree

from cpml_uti.inputs.cpml.schema.checker import check
from cpml_uti.inputs.user_schemas import user_schemas
from tests.helpers.support import CONFORMANCE

ENVELOPE = "trades/for-power-empty-uti.xml"
BARE = "trades/for-power-bare.xml"
REPORT = "trades/etd-future.xml"
BOX_RESULT = "answers/box-result-for-power-base.xml"
ERR_BOX_RESULT = "answers/err-box-result-fx-forward.xml"


def edited(name, *edits):
    """The root of a file in which each (old, new) pair is replaced."""
    data = (CONFORMANCE / name).read_bytes()
    for old, new in edits:
        assert old.encode() in data, old
        data = data.replace(old.encode(), new.encode())
    return etree.fromstring(data, etree.XMLParser(remove_comments=True, remove_pis=True))


def without(name, path):
    root = edited(name)
    element = root.find(path)
    element.getparent().remove(element)
    return root


def checker_for(location):
    return partial(check, users=user_schemas(location).cpml)


def messages(root, checker=check):
    return [finding.message for finding in checker(root)]
