"""REMIT XML as a format. Its other modules load only when such a file comes."""

import re
from typing import TYPE_CHECKING

from cpml_uti.inputs.base import Content, Format
from cpml_uti.inputs.mappings import tables_for
from cpml_uti.inputs.xml.parser import view_codec
from cpml_uti.options.settings import Settings

if TYPE_CHECKING:
    from cpml_uti.inputs.remit.official import OfficialSchemas

_ROOT = re.compile(rb"(?>[^<]+|<\?.*?\?>|<!--.*?-->)*+<(?:[^\s:<>]++:)?REMIT", re.DOTALL)


class Remit(Format):
    def __init__(self, settings: Settings) -> None:
        self._tables = tables_for(settings)
        self._official: OfficialSchemas | None = None
        if settings.schema is not None:
            from cpml_uti.inputs.remit.official import OfficialSchemas as Schemas

            self._official = Schemas(settings.schema)

    def recognises(self, data: bytes) -> bool:
        if (codec := view_codec(data)) != "latin-1":
            data = data.decode(codec, "replace").encode()
        return _ROOT.match(data) is not None

    def open(self, data: bytes, settings: Settings) -> Content:
        from cpml_uti.inputs.remit.content import RemitFile

        return RemitFile(data, settings, self._tables, self._official)
