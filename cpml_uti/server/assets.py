"""The page's files. They are read once, so a request's name never reaches the file system."""

from collections.abc import Iterator, Mapping
from hashlib import sha256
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
# The page asks for its files in a folder that is named for their content. So a browser may keep
# them for good, and never mixes two releases.
_EDITION = sha256(repr(sorted(_FILES.items())).encode()).hexdigest()[:16] + "/"
_FOR_GOOD = {"Cache-Control": "max-age=31536000, immutable"}
_FILES["index.html"] = (
    _FILES["index.html"][0].replace(b'"static/', f'"static/{_EDITION}'.encode()),
    _TYPES["html"],
)


def response(name: str, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    if name.startswith(_EDITION):
        name, headers = name.removeprefix(_EDITION), _FOR_GOOD
    if name not in _FILES:
        raise Problem(404, "The page has no such file.")
    content, media_type = _FILES[name]
    return Response(content, status, headers, media_type)
