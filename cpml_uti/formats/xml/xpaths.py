"""A mapping table's XPaths. They are written without prefixes, whatever the document's namespace.

>>> print(qualified("$leg/price[value != 0 and not(@unit or div = 'and')] | self::*/or"))
$leg/ns:price[ns:value != 0 and not(@unit or ns:div = 'and')] | self::*/ns:or
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from lxml import etree

from cpml_uti.formats.xml.elements import Element

_NODE_NAME = re.compile(r"\$([A-Za-z_]\w*)")
_TOKEN = (
    r"""(?P<value>"[^"]*"|'[^']*'|(?:\$|@\s*|attribute::)[\w.*-]+|[0-9.]+|[])])"""
    r"""|(?P<name>[^\W\d][\w.-]*+|\*)(?P<call>(?=\s*(?:\(|::)))?|\S"""
)


class XPath(NamedTuple):
    """`nodes` are the named nodes that it uses. A plain one only goes from child to child."""

    text: str
    select: Callable[..., list[Element]]
    nodes: tuple[str, ...]
    is_plain: bool
    is_child: bool
    below_node: Callable[[Element], list[Element]] | None = None
    """The same steps from its one node's element, which is faster than passing that in."""


def compiled(text: str, namespace: str = "") -> XPath:
    """Raises ValueError."""
    source, prefixes = (qualified(text), {"ns": namespace}) if namespace else (text, None)
    try:
        select = etree.XPath(source, namespaces=prefixes, regexp=False, smart_strings=False)
    except etree.XPathError as problem:
        raise ValueError(f"{text!r} is not XPath 1.0: {problem}") from None
    nodes = tuple(dict.fromkeys(_NODE_NAME.findall(text)))
    is_plain = all(map(str.isidentifier, text.removeprefix("$").split("/")))
    node, _, steps = text.partition("/")
    is_simple = all(map(str.isidentifier, [node[1:], *steps.replace("[1]", "").split("/")]))
    below_node = compiled(steps, namespace).select if is_simple and node[0] == "$" else None
    return XPath(text, select, nodes, is_plain, text.isalpha(), below_node)


def qualified(text: str) -> str:
    """With `ns:` before each element's name. After an operand, a word or `*` is an operator."""
    follows_operand = False

    def rewrite(token: re.Match[str]) -> str:
        nonlocal follows_operand
        is_element = bool(token["name"]) and token["call"] is None and not follows_operand
        follows_operand = is_element or bool(token["value"])
        return f"ns:{token[0]}" if is_element and token[0] != "*" else token[0]

    return re.sub(_TOKEN, rewrite, text)
