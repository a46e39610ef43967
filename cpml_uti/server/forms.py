"""The files of a form."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import Request

from cpml_uti.delivery.inputs import Input
from cpml_uti.model.findings import quoted
from cpml_uti.server.answers import Problem
from cpml_uti.server.shapes import BINARY

MOST_FILES = 50_000
_FORM = "multipart/form-data"
_LONGEST_NAME = 200


class _Parser(MultiPartParser):
    """Starlette's own takes a form that is cut short for one with fewer files."""

    spool_max_size = 0  # never to the disk: the files are read whole anyway
    is_whole = False

    def on_end(self) -> None:
        self.is_whole = True


class Form(NamedTuple):
    """Each `needed` field takes one file or more, and each of the `others` at most one."""

    needed: Sequence[str]
    others: Sequence[str] = ()

    def described(self) -> dict[str, Any]:
        files = {"type": "array", "items": BINARY["schema"], "minItems": 1}
        fields = dict.fromkeys(self.needed, files) | dict.fromkeys(self.others, BINARY["schema"])
        schema = {"type": "object", "required": self.needed, "properties": fields}
        return {_FORM: {"schema": schema}}

    async def files_of(self, request: Request) -> dict[str, list[Input]]:
        """By field, in order."""
        how = "as in curl " + " ".join(f"-F {field}=@FILE" for field in self.needed)
        if not request.headers.get("content-type", "").lower().startswith(_FORM):
            raise Problem(415, f"Send the files as {_FORM}, {how}.")
        parser = _Parser(request.headers, request.stream(), max_files=MOST_FILES)
        try:
            await parser.parse()
        except MultiPartException:
            if len(parser.items) >= MOST_FILES:
                raise Problem(413, f"A form may have {MOST_FILES:,} files. Send fewer.") from None
        if not parser.is_whole:
            raise Problem(422, f"The form is not whole. Send it again, {how}.")
        files: dict[str, list[Input]] = {field: [] for field in (*self.needed, *self.others)}
        for field, part in parser.items:
            if field not in files or isinstance(part, str):
                takes = f"It takes named files as {', '.join(files)}, and options go in the query."
                raise Problem(422, f"The form has a field {quoted(field)}. {takes}")
            with part.file:
                # For a field with no file chosen, a browser sends an empty part with no name.
                if part.filename or part.size:
                    name = (part.filename or field)[-_LONGEST_NAME:]
                    files[field].append(Input(name, "", part.file.read()))
        if missing := [field for field in self.needed if not files[field]]:
            raise Problem(422, f"The form has no file as {missing[0]}. Give at least one.")
        return files
