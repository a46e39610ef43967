"""Checking a file against ACER's own schemas, which the user names."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from lxml import etree

from cpml_uti.inputs.cpml.schema.engine import MOST_FAULTS, Xsd10, first_errors, parse_schema
from cpml_uti.inputs.remit.slots import fill_with_stand_in
from cpml_uti.inputs.remit.versions import VERSIONS, Version
from cpml_uti.inputs.xml.elements import Element, selector
from cpml_uti.inputs.xml.parser import parse
from cpml_uti.inputs.xml.shapes import Shapes
from cpml_uti.model.findings import Finding, PathLike, SetupError, Severity
from cpml_uti.options.settings import Settings

# For each fault lxml counts the element's siblings, so a long list is checked in parts.
_AT_A_TIME = 500
_LONG_LISTS = selector(f"descendant-or-self::*[*[{2 * _AT_A_TIME}]]")


class OfficialSchemas:
    """ACER's schemas in a file or folder. Raises SetupError."""

    def __init__(self, location: PathLike) -> None:
        given = Path(location).resolve()
        paths = sorted(given.rglob("[!.]*.[xX][sS][dD]")) if given.is_dir() else [given]
        self._by_namespace: dict[str, Xsd10] = {}
        for path in paths:
            try:
                namespace = parse_schema(path).get("targetNamespace", "")
            except (OSError, etree.XMLSyntaxError):
                continue  # CpML reads the same files, and says what is wrong with them.
            if any(namespace == version.namespace for version in VERSIONS):
                self._add(namespace, path, location)

    def _add(self, namespace: str, path: Path, location: PathLike) -> None:
        if namespace in self._by_namespace:
            raise SetupError(
                f"{location}: two files declare {namespace}. Keep one of them.", setting="schema"
            )
        schema = self._by_namespace[namespace] = Xsd10(path)
        try:
            schema.compiled()
        except etree.XMLSchemaParseError as problem:
            raise SetupError(
                f"{location}: {path.name} is not valid XSD 1.0: {problem}", setting="schema"
            ) from None

    def check(self, data: bytes, version: Version, settings: Settings) -> list[Finding]:
        """A slot that waits to be filled is no fault. Raises Refused."""
        if version.namespace not in self._by_namespace:
            message = (
                f"The given schema set has no {version.title}, so the built-in one checked it."
            )
            return [Finding("note", "schema", message)]
        schema, _ = self._by_namespace[version.namespace].compiled()
        root = parse(data)
        records = root.findall(f"{version.tag('TradeList')}[1]/{version.tag(version.record)}")
        shapes: Shapes = {}
        for record in records:
            fill_with_stand_in(record, version, settings.slot_id_pattern, shapes)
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
