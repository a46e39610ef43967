"""Opening a document in its format, which is REMIT or else CpML."""

from cpml_uti.inputs.base import Content
from cpml_uti.inputs.cpml.content import CpmlFile
from cpml_uti.inputs.detect import is_remit
from cpml_uti.inputs.mappings import tables_for
from cpml_uti.inputs.user_schemas import user_schemas
from cpml_uti.options.settings import Settings


class Formats:
    """Made once for a run, and shared by its threads. Raises SetupError for a wrong setting."""

    def __init__(self, settings: Settings) -> None:
        self._tables, self._schemas = tables_for(settings), user_schemas(settings.schema)

    def open(self, data: bytes, settings: Settings) -> Content:
        """Raises Refused."""
        if is_remit(data):
            from cpml_uti.inputs.remit.content import RemitFile

            return RemitFile(data, settings, self._tables, self._schemas.remit)
        return CpmlFile(data, settings, self._tables, self._schemas.cpml)
