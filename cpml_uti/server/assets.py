"""The page's files. They are read once, so a request's name never reaches the file system."""

from collections.abc import Mapping
from importlib import resources

from starlette.responses import Response

from cpml_uti.server.answers import Problem

_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_FILES = {
    file.name: (file.read_bytes(), _TYPES[suffix])
    for file in (resources.files(__package__) / "static").iterdir()
    if (suffix := file.name.rpartition(".")[2]) in _TYPES
}


def response(name: str, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    if name not in _FILES:
        raise Problem(404, "The page has no such file.")
    content, media_type = _FILES[name]
    return Response(content, status, headers, media_type)
