"""Telling a file from a database URL. No message here repeats the text: it may hold a password."""

import re

from cpml_uti.model.findings import LedgerError

URL_FORM = "postgresql://USER:PASSWORD@HOST:PORT/DATABASE"

_POSTGRES = re.compile(r"postgres(ql)?://", re.IGNORECASE)
_CONNECTION_TEXT = re.compile(
    r"""://
    | ^\W*(jdbc:)?postgres(ql)?(\+\w+)?(:|;/|//)  # a Path, for one, folds the two slashes
    | (^\W*|[\s;?&])(host|hostaddr|port|dbname|user|password|pwd|service|server)\s*=
    | ^[^/\\:]{2,}:.*@  # a URL without its scheme
    """,
    re.IGNORECASE | re.VERBOSE | re.DOTALL,
)


def is_postgres(location: str) -> bool:
    """False for a file's name. Anything else is refused: as a file it would start again at 01."""
    if not location.strip():
        raise LedgerError("is empty. Give a file or a postgresql:// URL.", setting="ledger")
    if _POSTGRES.match(location):
        return True
    if _CONNECTION_TEXT.search(location) or "\0" in location:
        raise LedgerError(
            f"is neither a file's name nor a URL of the form {URL_FORM}. Give one of "
            "these. The value is not shown, since it may hold a password.",
            setting="ledger",
        )
    return False
