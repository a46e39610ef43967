"""What kind of input a file is: a table, a REMIT file, or else CpML."""

import os
import re
from itertools import islice

from cpml_uti.delivery.paths import name_order
from cpml_uti.inputs.xml.elements import Element, finding_at
from cpml_uti.inputs.xml.parser import view_codec
from cpml_uti.model.findings import Advice, PathLike, Refused, SetupError, advised, reason
from cpml_uti.sheets.source import starts_as_xml

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls")
TELLING_BYTES = 4096
"""How much of a file's start `is_table` needs."""
_REMIT_ROOT = re.compile(rb"(?>[^<]+|<\?.*?\?>|<!--.*?-->)*+<(?:[^\s:<>]++:)?REMIT", re.DOTALL)
# ACER's receipt, and ISO 20022's trade report, reconciliation, rejections and state report.
_RECEIPT = r"(?:.*\})?(?:REMITReceipt|DerivsTrad\w*Rpt)$|\{urn:iso:.*auth\.(?:03[01]|09[12]|107)\."
_ELEMENTS_IN_A_HEADING = 200


def refuse_receipt(root: Element) -> None:
    """For a root that no format knows. A repository puts its own heading around a receipt."""
    if any(re.match(_RECEIPT, str(one.tag)) for one in islice(root.iter(), _ELEMENTS_IN_A_HEADING)):
        message = "This is a repository's receipt, and holds no trade to stamp."
        advice = Advice("To take it in, {}.", command="track")
        raise Refused(advised(finding_at(root, "unknown-document", message), advice))


def is_remit(start: bytes) -> bool:
    if (codec := view_codec(start)) != "latin-1":
        start = start.decode(codec, "replace").encode()
    return _REMIT_ROOT.match(start) is not None


def is_table(name: str, start: bytes) -> bool:
    """The content decides. The name counts only for a file that is no sound XML."""
    if starts_as_xml(start) or is_remit(start):
        return False
    if name.lower().endswith((*TABLE_SUFFIXES, ".xml")):
        return not name.lower().endswith(".xml")
    is_broken_xml = b"</" in start or b"<?xml" in start or not start.strip()
    return start.startswith(b"PK") or not is_broken_xml


def is_table_name(name: str) -> bool:
    """Hidden files are left out, and so is the ~$ file beside a workbook that is open."""
    return name.lower().endswith(TABLE_SUFFIXES) and not name.startswith((".", "~$"))


def tables_in(folder: PathLike) -> list[str]:
    """The tables directly in a folder, in order of name."""
    try:
        names = sorted(filter(is_table_name, os.listdir(folder)), key=name_order)
    except OSError as problem:
        raise SetupError(f"{os.fspath(folder)} cannot be read: {reason(problem)}.") from None
    return [os.path.join(folder, name) for name in names]
