"""The schemes by name. Each is loaded on use, so that a command pays only for its own."""

from importlib import import_module

from cpml_uti.model.caches import remembered
from cpml_uti.model.findings import SetupError, quoted
from cpml_uti.schemes.base import Scheme

_BUILT_IN = ("efet", "acer", "acer-contract", "ccg-trade", "ccg-position", "ccg-trn", "ccg-event")
_loaded: dict[str, Scheme] = {}


def register(scheme: Scheme) -> None:
    _loaded[scheme.name] = scheme


def scheme_named(name: str) -> Scheme:
    if name not in _loaded:
        if name not in _BUILT_IN:
            names = ", ".join(scheme.name for scheme in all_schemes())
            raise SetupError(f"There is no scheme {quoted(name)}: give one of {names}.")
        for scheme in import_module(f"cpml_uti.schemes.{name.partition('-')[0]}.scheme").SCHEMES:
            register(scheme)
    return _loaded[name]


def all_schemes() -> list[Scheme]:
    return [scheme_named(name) for name in dict.fromkeys((*_BUILT_IN, *_loaded))]


def hashed_schemes() -> list[str]:
    return [scheme.name for scheme in all_schemes() if scheme.is_hashed]


def schemes_with_form_of(uti: str) -> list[str]:
    return [name for name in hashed_schemes() if scheme_named(name).pasted(uti).parts]


@remembered(4096)
def split(scheme: str, uti: str) -> tuple[str, str | None]:
    """The hash and number that a UTI contains. One that has none stands for its own hash."""
    parts = scheme_named(scheme).parse(uti)
    return parts[:2] if parts else (uti, None)


def are_of_clones(scheme: str, one: str, other: str) -> bool:
    """Whether two UTIs have one hash and different running numbers."""
    (ours, our_number), (theirs, their_number) = split(scheme, one), split(scheme, other)
    return ours == theirs and our_number != their_number
