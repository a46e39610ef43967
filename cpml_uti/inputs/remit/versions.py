"""The versions of REMIT XML that can be read, and what differs between them."""

import re
from typing import NamedTuple

from cpml_uti.inputs.detect import refuse_receipt
from cpml_uti.inputs.xml.elements import Element, finding_at, name_of
from cpml_uti.model.findings import Refused, quoted
from cpml_uti.schemes.regimes import CONTRACT_SCHEME, REMIT_SCHEME

NAMESPACE_START = "http://www.acer.europa.eu/REMIT/"
UTI = "uniqueTransactionIdentifier"


class Version(NamedTuple):
    """`slot` is the path from a record to its identifier. Where that is absent, it follows the
    first of `slot_follows` that is there. `slot_form` is what the official schema allows in it.
    """

    title: str
    root: str
    namespace: str
    record: str
    scheme: str
    slot: tuple[str, ...]
    slot_follows: tuple[str, ...]
    slot_form: re.Pattern[str]
    slot_rule: str
    is_table_1: bool
    default_settlement: str = "P"
    """What its schema puts into an empty `settlementMethod`."""

    def tag(self, name: str) -> str:
        return f"{{{self.namespace}}}{name}"


_TABLE_1_V2 = Version(
    "Table 1 V2",
    "REMITTable1",
    f"{NAMESPACE_START}REMITTable1_V2.xsd",
    "TradeReport",
    REMIT_SCHEME,
    (UTI, UTI),
    ("executionTime", "transactionTime"),
    re.compile("[A-Za-z0-9_ -]{1,100}"),
    "at most 100 letters, digits, spaces, _ and -",
    is_table_1=True,
)
_TABLE_1_V3 = _TABLE_1_V2._replace(
    title="Table 1 V3",
    namespace=f"{NAMESPACE_START}REMITTable1_V3.xsd",
    slot_form=re.compile("(?! )[A-Za-z0-9_ -]{1,100}(?<! )"),
    slot_rule="at most 100 letters, digits, _ and -, with spaces only inside",
    default_settlement="",
)
_TABLE_2_V1 = Version(
    "Table 2 V1",
    "REMITTable2",
    f"{NAMESPACE_START}REMITTable2_V1.xsd",
    "nonStandardContractReport",
    CONTRACT_SCHEME,
    ("contractId",),
    ("buySellIndicator",),
    re.compile("[A-Za-z0-9_:-]{1,100}"),
    "at most 100 letters, digits, _, : and -",
    is_table_1=False,
)
VERSIONS = (_TABLE_1_V2, _TABLE_1_V3, _TABLE_2_V1)


def version_of(root: Element) -> Version:
    """The version that the root's name and namespace declare. Raises Refused."""
    for version in VERSIONS:
        if root.tag == version.tag(version.root):
            return version
    refuse_receipt(root)
    name, namespace = name_of(root), str(root.tag).rpartition("}")[0][1:]
    named = re.fullmatch(r"REMITTable([0-9]+)_(V[0-9]+)\.xsd", namespace.rpartition("/")[2])
    what = f"is in the namespace {quoted(namespace)}" if namespace else "has no namespace"
    what += f", which is Table {named[1]} {named[2]}" if named else ""
    fitting = " or ".join(one.namespace for one in VERSIONS if one.root == name)
    message = (
        f"{name} {what}. The REMIT files that can be read are "
        f"{', '.join(one.title for one in VERSIONS)}. Export it as one of these"
        f"{f', in the namespace {fitting}' if fitting else ''}."
    )
    raise Refused(finding_at(root, "unknown-document", message))
