"""Tells the kind of an XML file from its start, without parsing it."""

import re

_ROOT = re.compile(
    r"(?>\s+|<\?.*?\?>|<!--.*?-->|<!(?i:DOCTYPE)[^>\[]*(?:\[.*?\]\s*)?>)*+<(?:\w+:)?(\w+)[\s>/]",
    re.DOTALL,
)


def root_name(head: str) -> str:
    """The name of the root element, if the text starts as XML does."""
    return found[1] if (found := _ROOT.match(head)) else ""
