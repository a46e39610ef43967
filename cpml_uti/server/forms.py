"""The files of a form, held in memory. Starlette's own reader would put large ones on the disk."""

from collections.abc import Sequence
from typing import Any

from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header

from cpml_uti.delivery.inputs import Input
from cpml_uti.model.findings import quoted
from cpml_uti.server.answers import Problem

FORM = "multipart/form-data"
MOST_FILES = 50_000
_LONGEST_NAME = 200


def files_of(content_type: str, body: bytes, fields: Sequence[str]) -> dict[str, list[Input]]:
    """By field, in order. A file that comes with no name has its field's and a number."""
    kind, parameters = parse_options_header(content_type)
    if kind.lower() != FORM.encode() or not parameters.get(b"boundary"):
        example = " ".join(f"-F {field}=@FILE" for field in fields[:2])
        raise Problem(415, f"Send the files in a form, as {FORM}: curl {example}.")
    parts = _Parts(fields)
    try:
        MultipartParser(parameters[b"boundary"], parts.callbacks()).write(body)
    except FormParserError:
        parts.is_whole = False
    if not parts.is_whole:
        raise Problem(422, "The form did not arrive whole. Send it again.")
    return parts.files


class _Parts:
    def __init__(self, fields: Sequence[str]) -> None:
        self.files: dict[str, list[Input]] = {field: [] for field in fields}
        self.is_whole = False
        self._name, self._value, self._data = bytearray(), bytearray(), bytearray()
        self._disposition = b""
        self._count = 0

    def callbacks(self) -> Any:
        pieces = {"header_field": self._name, "header_value": self._value, "part_data": self._data}
        return {
            f"on_{kind}": lambda data, start, end, target=target: target.extend(data[start:end])
            for kind, target in pieces.items()
        } | {
            "on_header_end": self._end_header,
            "on_part_end": self._end_part,
            "on_end": lambda: setattr(self, "is_whole", True),
        }

    def _end_header(self) -> None:
        if self._name.lower() == b"content-disposition":
            self._disposition = bytes(self._value[:2000])
        self._name.clear()
        self._value.clear()

    def _end_part(self) -> None:
        self._count += 1
        if self._count > MOST_FILES:
            raise Problem(413, f"The form has over {MOST_FILES:,} files. Send fewer at a time.")
        stated = parse_options_header(self._disposition)[1]
        field, name = (stated.get(k, b"").decode(errors="replace") for k in (b"name", b"filename"))
        if field not in self.files:
            known = ", ".join(self.files)
            message = f"The form has a field {quoted(field)}. It takes {known}"
            raise Problem(422, f"{message}, and options go in the query.")
        # A browser sends an empty part with no name for a field in which no file was chosen.
        if name or self._data:
            name = name[-_LONGEST_NAME:] or f"{field}-{len(self.files[field]) + 1}"
            self.files[field].append(Input(name, "", bytes(self._data)))
        self._data.clear()
        self._disposition = b""
