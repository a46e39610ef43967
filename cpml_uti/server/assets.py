"""The page's files. They are read once, so a request's name never reaches the file system."""

from collections.abc import Iterator, Mapping
from importlib import resources
from importlib.resources.abc import Traversable

from starlette.responses import Response

from cpml_uti.server.answers import Problem

_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


def _files_in(folder: Traversable, start: str = "") -> Iterator[tuple[str, tuple[bytes, str]]]:
    for entry in folder.iterdir():
        if entry.is_dir():
            yield from _files_in(entry, f"{start}{entry.name}/")
        elif media_type := _TYPES.get(entry.name.rpartition(".")[2]):
            yield start + entry.name, (entry.read_bytes(), media_type)


_FILES = dict(_files_in(resources.files(__package__) / "static"))


def response(name: str, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    if name not in _FILES:
        raise Problem(404, "The page has no such file.")
    content, media_type = _FILES[name]
    return Response(content, status, headers, media_type)
