"""A report as one HTML page, with no script and nothing to fetch."""

from collections.abc import Mapping
from datetime import UTC, datetime
from decimal import Decimal
from os.path import commonprefix
from typing import IO

from jinja2 import Environment, PackageLoader, StrictUndefined

from cpml_uti.model.terms import Term
from cpml_uti.version import __version__

_READ_AT_A_GLANCE = 30
_INVISIBLE = {
    code: ascii(chr(code))[1:-1]
    for codes in (range(0x20), range(0x7F, 0xA0), range(0x2028, 0x202F), range(0x2066, 0x206A))
    for code in codes
}


def stated(terms: Mapping[str, Term], *names: str) -> list[str]:
    found = [terms[name] for name in names if name in terms and terms[name].text]
    return [f"{one.meaning:,f}" if isinstance(one.meaning, Decimal) else one.text for one in found]


def _around_difference(value: str, other: str) -> tuple[str, str, str]:
    """Split a value into its start, the part to mark and its end. A short one is all marked."""
    start = len(commonprefix([value, other]))  # noqa: RUF071
    end = len(commonprefix([value[start:][::-1], other[start:][::-1]]))  # noqa: RUF071
    if min(len(value), len(other)) <= max(start + end, _READ_AT_A_GLANCE):
        start = end = 0
    return value[:start], value[start : len(value) - end], value[len(value) - end :]


_TEMPLATES = Environment(
    loader=PackageLoader("cpml_uti.reports"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    finalize=lambda value: value.translate(_INVISIBLE) if type(value) is str else value,
)
_TEMPLATES.filters |= {"around": _around_difference, "number": "{:,}".format}


def write_page(file: IO[bytes], template: str, **values: object) -> None:
    made = datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC")
    parts = _TEMPLATES.get_template(template).generate(values, made=made, version=__version__)
    file.writelines(part.encode(errors="backslashreplace") for part in parts)
