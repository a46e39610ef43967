"""From a user's bytes to text, for tables and TOML files alike."""

import codecs
from typing import NamedTuple

from cpml_uti.model.findings import SetupError, quoted

_USUAL = ["utf-8", "windows-1252"]


class Decoded(NamedTuple):
    text: str
    encoding: str
    byte_order_mark: bytes


def decoded(data: bytes, encoding: str | None = None) -> Decoded:
    """A byte-order mark decides, then `encoding`, then UTF-8 or windows-1252. Raises ValueError.

    >>> decoded(b"5 \\x80"), decoded(b"\\xff\\xfe5\\0").text
    (Decoded(text='5 €', encoding='windows-1252', byte_order_mark=b''), '5')
    """
    import logging

    from bs4 import UnicodeDammit

    logging.getLogger("bs4.dammit").setLevel(logging.ERROR)  # the error below says it better
    wanted = [encoding] if encoding else _USUAL
    result = UnicodeDammit(data, user_encodings=wanted)
    if marked := result.detector.sniffed_encoding:
        wanted = [marked]
    # When none fits, the library goes on to guess, and a guess may change a key field.
    found, text = result.original_encoding or "", result.unicode_markup or ""
    is_wanted = codecs.lookup(found).name in [codecs.lookup(one).name for one in wanted]
    if not is_wanted or (text and result.contains_replacement_characters):
        raise ValueError(f"it is not text in {' or '.join(wanted)}")
    return Decoded(text, found, data[: len(data) - len(result.markup)])


def check_encoding(encoding: str | None) -> None:
    try:
        "a\n".encode(encoding or "ascii", "backslashreplace").decode(encoding or "ascii")
    except (LookupError, ValueError):
        message = f"takes a name such as utf-8 or windows-1250, not {quoted(str(encoding))}."
        raise SetupError(message, setting="encoding") from None
