"""The token that the service makes for itself, where it is given none and has no users."""

import os
import re
import secrets
import sys
from contextlib import suppress

import platformdirs

from cpml_uti.delivery import files, system
from cpml_uti.model.findings import Advice, SetupError, reason

_NOT_FOR_OTHERS = 0 if sys.platform == "win32" else 0o077


def token_path() -> str:
    return os.path.join(platformdirs.user_state_dir("cpml-uti", False), "token")


def own_token() -> str:
    """It outlasts a restart, so that programs go on working. One that others could read goes."""
    path = token_path()
    try:
        os.makedirs(os.path.dirname(path), exist_ok=True)
        with system.holding(os.path.dirname(path)):
            with suppress(FileNotFoundError):
                with open(path, "rb") as file:
                    kept, mode = file.read().strip(), os.fstat(file.fileno()).st_mode
                if re.fullmatch(rb"[\w-]{43}", kept) and not mode & _NOT_FOR_OTHERS:
                    return kept.decode()
                os.remove(path)
            token = secrets.token_urlsafe(32)
            with files.replacing(path, is_private=True) as stream:
                stream.write(f"{token}\n".encode())
            return token
    except OSError as problem:
        raise SetupError(
            f"The service needs a token, and cannot keep its own in {path}: {reason(problem)}. "
            "Set CPML_UTI_TOKEN to a long random text.",
            Advice("Or {}.", "users"),
        ) from None
