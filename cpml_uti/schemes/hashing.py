"""The hash that EFET's and ACER's algorithms share."""

from binascii import b2a_base64
from hashlib import sha256

_PLUS_AND_SLASH = bytes.maketrans(b"+/", b"AB")


def hashed(key_data: str, length: int) -> str:
    """The start of the SHA-256 in Base64, with A for + and B for /."""
    encoded = b2a_base64(sha256(key_data.encode()).digest())
    return encoded[:length].translate(_PLUS_AND_SLASH).decode()
