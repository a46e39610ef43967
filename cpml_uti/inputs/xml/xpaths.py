"""A mapping table's XPaths. They are written without prefixes, whatever the document's namespace.

>>> print(qualified("$leg/price[value != 0 and not(@unit or div = 'and')] | self::*/or"))
$leg/ns:price[ns:value != 0 and not(@unit or ns:div = 'and')] | self::*/ns:or
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from lxml import etree

from cpml_uti.inputs.xml.elements import Element

_NODE_NAME = re.compile(r"\$([A-Za-z_]\w*)")
_TOKEN = (
    r"""(?P<value>"[^"]*"|'[^']*'|(?:\$|@\s*|attribute::)[\w.*-]+|[0-9.]+|[])])"""
    r"""|(?P<name>[^\W\d][\w.-]*+|\*)(?P<call>(?=\s*(?:\(|::)))?|\S"""
)


@dataclass(slots=True, eq=False, repr=False)
class XPath:
    """`nodes` are the named nodes that it uses.

    A plain one only goes from child to child, by name or to the first or last of a name.
    """

    text: str
    select: Callable[..., list[Element]]
    nodes: tuple[str, ...]
    is_plain: bool


@cache
def compiled(text: str, namespace: str = "") -> XPath:
    """Raises ValueError."""
    source, prefixes = (qualified(text), {"ns": namespace}) if namespace else (text, None)
    try:
        select = etree.XPath(source, namespaces=prefixes, regexp=False, smart_strings=False)
    except etree.XPathError as problem:
        raise ValueError(f"{text!r} is not XPath 1.0: {problem}") from None
    nodes = tuple(dict.fromkeys(_NODE_NAME.findall(text)))
    names = text.removeprefix("$").replace("[1]", "").replace("[last()]", "").split("/")
    return XPath(text, select, nodes, is_plain=all(map(str.isidentifier, names)))


def qualified(text: str) -> str:
    """With `ns:` before each element's name. After an operand, a word or `*` is an operator."""
    follows_operand = False

    def rewrite(token: re.Match[str]) -> str:
        nonlocal follows_operand
        is_element = bool(token["name"]) and token["call"] is None and not follows_operand
        follows_operand = is_element or bool(token["value"])
        return f"ns:{token[0]}" if is_element and token[0] != "*" else token[0]

    return re.sub(_TOKEN, rewrite, text)
