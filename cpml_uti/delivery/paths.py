"""Comparing paths as the system's usual file system does."""

import os
import sys


def as_stored(path: str) -> str:
    return os.path.normcase(path).casefold() if sys.platform in ("darwin", "win32") else path


def is_within(path: str, folder: str) -> bool:
    return as_stored(os.path.join(path, "")).startswith(as_stored(os.path.join(folder, "")))
