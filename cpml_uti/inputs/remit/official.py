"""Checking a file against ACER's own schemas, which the user names."""

from collections.abc import Iterator, Mapping
from itertools import islice

from lxml import etree

from cpml_uti.inputs.remit.slots import fill_with_stand_in
from cpml_uti.inputs.remit.versions import Version
from cpml_uti.inputs.xml.elements import Element, selector
from cpml_uti.inputs.xml.parser import parse
from cpml_uti.inputs.xml.validators import MOST_FAULTS, Xsd10, first_errors
from cpml_uti.model.findings import Finding, Severity
from cpml_uti.options.settings import Settings

# For each fault lxml counts the element's siblings, so a long list is checked in parts.
_AT_A_TIME = 500
_LONG_LISTS = selector(f"descendant-or-self::*[*[{2 * _AT_A_TIME}]]")


def check(
    data: bytes, version: Version, schemas: Mapping[str, Xsd10], settings: Settings
) -> list[Finding]:
    """A slot that waits to be filled is no fault. Raises Refused."""
    if version.namespace not in schemas:
        message = f"The given schema set has no {version.title}, so the built-in one checked it."
        return [Finding("note", "schema", message)]
    schema, _ = schemas[version.namespace].compiled()
    root = parse(data)
    records = root.findall(f"{version.tag('TradeList')}[1]/{version.tag(version.record)}")
    for record in records:
        fill_with_stand_in(record, version, settings.slot_id_patterns)
    faults = list(dict.fromkeys(islice(_faults(schema, root, records), MOST_FAULTS + 1)))
    if len(faults) > MOST_FAULTS:
        faults[-1] = None, f"Only {MOST_FAULTS} errors are shown. Mend them to see the rest."
    severity: Severity = "warning" if settings.lenient else "error"
    prefix = version.tag("")
    return [Finding(severity, "schema", said.replace(prefix, ""), at) for at, said in faults]


def _faults(
    schema: etree.XMLSchema, root: Element, records: list[Element]
) -> Iterator[tuple[int | None, str]]:
    parent = next(records[0].iterancestors()) if records else root
    for start in range(0, len(records) or 1, _AT_A_TIME):
        if start:
            root[:] = root[0], parent
            parent[:] = records[start : start + _AT_A_TIME]
        else:
            for later in records[_AT_A_TIME:]:
                parent.remove(later)
        many = first_errors(schema, root, MOST_FAULTS + 1) if _LONG_LISTS(root) else []
        if len(many) > MOST_FAULTS:
            yield None, f"{many[0]} There are over {MOST_FAULTS} errors: mend this kind first."
        elif not schema(root):
            yield from [(entry.line or None, entry.message) for entry in schema.error_log]
