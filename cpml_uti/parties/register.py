"""ACER's public register of market participants, as XML or zipped."""

import re
from collections.abc import Callable, Iterator
from typing import IO, TYPE_CHECKING

from cpml_uti.model.findings import quoted
from cpml_uti.parties.codes import bic_forms, is_acer_code, is_eic, is_gs1, is_lei
from cpml_uti.parties.party import Party
from cpml_uti.sheets.source import head, is_archive, open_archive, starts_as_xml, unreadable

if TYPE_CHECKING:
    from lxml.etree import _Element

_ROOT = "{http://www.acer.europa.eu/ceremp/register}MarketParticipantList"
_is_xml_member = re.compile(r"(?!__MACOSX/).*\.(?i:xml)", re.DOTALL).fullmatch
_ENTRY = "dataRelatedToMarketParticipant"


def recognises(file: IO[bytes]) -> bool:
    """True for XML, and for a zip file that is not a workbook."""
    if is_archive(file):
        names = {name.lower() for name in open_archive(file).namelist()}
        return not names & {"[content_types].xml", "mimetype"}
    return starts_as_xml(head(file, 4096))


def read(file: IO[bytes]) -> Iterator[Party]:
    """Every participant, without the codes that are junk. Raises Refused."""
    if not is_archive(file):
        yield from _participants(file)
        return
    archive = open_archive(file)
    members = [m for m in archive.infolist() if _is_xml_member(m.filename)]
    if not members:
        raise unreadable("The zip file holds no XML file: give ACER's register, or unpack a table.")
    for member in members:
        with archive.open(member) as stream:
            yield from _participants(stream)


def _participants(file: IO[bytes]) -> Iterator[Party]:
    from lxml import etree

    events = etree.iterparse(
        file, ("start", "end"), resolve_entities=False, remove_comments=True, remove_pis=True
    )
    try:
        _check_root(next(events)[1])
        for event, element in events:
            if event == "end" and element.tag == _ENTRY:
                yield _party(element)
                element.clear()
    except etree.XMLSyntaxError as problem:
        raise unreadable(f"It is not well-formed XML ({problem.msg}): fetch it again.") from None


def _check_root(root: "_Element") -> None:
    if root.getroottree().docinfo.doctype:
        raise unreadable("It has a DOCTYPE, which ACER's register has not: remove it.")
    if root.tag != _ROOT:
        raise unreadable(
            f"Its root is {quoted(str(root.tag))}: give ACER's register, whose root is {_ROOT},"
            " or a CSV or XLSX table."
        )


def _party(entry: "_Element") -> Party:
    bics = [form for bic in _codes(entry, "bic", bool) for form in bic_forms(bic)]
    return Party(
        [*_codes(entry, "eic", is_eic), *bics, *_codes(entry, "gs1", is_gs1)],
        _codes(entry, "lei", is_lei),
        _codes(entry, "acerCode", is_acer_code),
        " ".join(entry.findtext("marketParticipant", "").split()),
    )


def _codes(entry: "_Element", tag: str, has_form: Callable[[str], bool]) -> list[str]:
    texts = [(child.text or "").strip() for child in entry.iterchildren(tag)]
    codes = [text if has_form(text) else text.upper() for text in texts if text.isascii()]
    return list(filter(has_form, codes))
