"""The user's own schema set: which of its files checks which root."""

from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from lxml import etree

from cpml_uti.inputs.cpml.document import ANSWERS, ENVELOPES, REPORTS, SECTIONS
from cpml_uti.inputs.remit.versions import NAMESPACE_START, VERSIONS
from cpml_uti.inputs.xml.elements import Element
from cpml_uti.inputs.xml.validators import XS, Xsd, Xsd10, Xsd11, parse_schema
from cpml_uti.model.findings import PathLike, SetupError

_ROOTS = (*REPORTS, *ENVELOPES, *SECTIONS, *ANSWERS, "Cancellation")
_LINKS = [XS + name for name in ("include", "import", "redefine", "override")]
_REMIT = [version.namespace for version in VERSIONS]
_VERSIONING = "{http://www.w3.org/2007/XMLSchema-versioning}minVersion"


class UserSchemas(NamedTuple):
    """CpML's go by root, and REMIT's by namespace."""

    cpml: dict[str, Xsd]
    remit: dict[str, Xsd10]


def user_schemas(location: PathLike | None) -> UserSchemas:
    """The schemas in a file or folder, compiled. Raises SetupError."""
    found = UserSchemas({}, {})
    if location is None:
        return found
    given = Path(location)
    files = _Files()
    try:
        entries = _entries(given.resolve(), files)
        namespaces = [schema.get("targetNamespace", "") for schema in files.values()]
        if not entries and not any(NAMESPACE_START in one for one in namespaces):
            raise ValueError("it declares no CpML document, such as CpmlDocument, in any .xsd file")
        compiled = {path: _compile(path, files) for path in set(entries.values())}
        for name, path in entries.items():
            if name not in _REMIT:
                found.cpml[name] = compiled[path]
            elif isinstance(schema := compiled[path], Xsd10):
                found.remit[name] = schema
            else:
                raise ValueError(f"{path.name} is not valid XSD 1.0")
    except OSError as problem:
        message = f"{given}: cannot read {problem.filename}: {problem.strerror}."
        raise SetupError(message, setting="schema") from None
    except ValueError as problem:
        raise SetupError(f"{given}: {problem}.", setting="schema") from None
    return found


class _Files(dict[Path, Element]):
    """Schema files, parsed on first use."""

    def __missing__(self, path: Path) -> Element:
        try:
            schema = self[path] = parse_schema(path)
        except etree.XMLSyntaxError as problem:
            raise ValueError(f"{path.name} is not XML: {problem.msg}") from None
        if schema.tag != f"{XS}schema":
            raise ValueError(f"{path.name} is not an XML Schema")
        return schema

    def roots(self, path: Path) -> list[str]:
        """The CpML roots that a file declares, or its namespace if that is REMIT's."""
        schema = self[path]
        if namespace := schema.get("targetNamespace"):
            return [namespace] if namespace in _REMIT else []
        names = {element.get("name") for element in schema.iterchildren(f"{XS}element")}
        return [root for root in _ROOTS if root in names]

    def linked(self, start: Path) -> list[Path]:
        """The file and all that it draws in."""
        found = [start]
        for path in found:
            for link in self[path].iterchildren(*_LINKS):
                if address := link.get("schemaLocation"):
                    target = _local(path, address)
                    if target not in found:
                        found.append(target)
        return found


def _local(source: Path, address: str) -> Path:
    parts = urlsplit(address)
    if parts.netloc or parts.scheme not in ("", "file"):
        raise ValueError(
            f"{source.name} refers to {address}, and nothing is fetched. "
            "Save that file beside it, and refer to it by its name"
        )
    return (source.parent / unquote(parts.path)).resolve()


def _entries(given: Path, files: _Files) -> dict[str, Path]:
    if not given.is_dir():
        return {root: given for path in files.linked(given) for root in files.roots(path)}
    # A leading dot marks the debris that some archivers add.
    paths = sorted(p for p in given.rglob("*.[xX][sS][dD]") if not p.name.startswith("."))
    entries: dict[str, Path] = {}
    for path in paths:
        for root in files.roots(path):
            if entries.setdefault(root, path) != path:
                raise ValueError(
                    f"both {entries[root].relative_to(given)} and {path.relative_to(given)} "
                    f"declare {root}. Name one file, or a folder that holds one version"
                )
    # A file may lean on types that only the file including it draws in, so start from the top.
    tops = sorted(set(entries.values()), key=lambda path: (-len(files.linked(path)), path))
    return {
        root: next(top for top in tops if path.resolve() in files.linked(top.resolve()))
        for root, path in entries.items()
    }


def _compile(path: Path, files: _Files) -> Xsd:
    # lxml would silently skip or misjudge the parts that are marked for 1.1.
    if all(files[part].get(_VERSIONING) != "1.1" for part in files.linked(path)):
        schema = Xsd10(path)
        try:
            schema.compiled()
        except etree.XMLSchemaParseError:
            pass
        else:
            return schema
    import xmlschema

    try:
        return Xsd11(path)
    except xmlschema.XMLSchemaException as problem:
        reason = getattr(problem, "message", problem)
        raise ValueError(f"{path.name} is not valid XSD 1.0 or 1.1: {reason}") from None
