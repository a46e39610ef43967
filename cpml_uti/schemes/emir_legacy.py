"""The UTIs of EMIR reports from before ISO 23897. They are only recognised, never issued.

Three characters say what follows: E01 a venue's MIC, E02 an LEI, and E03 a code that the two
parties agreed. The issuer's own value fills the rest, up to 52 characters in all.

>>> parts("E01XEUR20190102:77")
{'prefix': 'E01', 'mic': 'XEUR', 'value': '20190102:77'}
"""

import re

NAME = "emir-legacy"

_LONGEST = 52
_VALUE = "(?P<value>[A-Za-z0-9:._-]+)"
_FORMS = (
    f"(?P<prefix>E01)(?P<mic>[A-Z0-9]{{4}}){_VALUE}",
    f"(?P<prefix>E02)(?P<lei>[A-Z0-9]{{18}}[0-9]{{2}}){_VALUE}",
    f"(?P<prefix>E03){_VALUE}",
)


def parts(uti: str) -> dict[str, str] | None:
    matches = (re.fullmatch(form, uti) for form in _FORMS if len(uti) <= _LONGEST)
    return next((match.groupdict() for match in matches if match), None)
