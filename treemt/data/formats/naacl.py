"""NAACL 2003 links: `sentence position position [S|P] [confidence]`, 1-based, 0 for null."""

import re
from collections.abc import Iterator
from dataclasses import replace

from treemt.core.runtime.errors import InputError
from treemt.data.formats.limits import quote
from treemt.data.formats.lines import Entry, ReadOptions, unreadable
from treemt.data.formats.links import parse_carefully

LINK = re.compile(
    r"[ \t]*([0-9]{1,9})[ \t]+([0-9]{1,9})[ \t]+([0-9]{1,9})"
    r"(?:[ \t]+([SPsp]))?(?:[ \t]+[0-9.][-+0-9.eE]*)?$"
)


def read_naacl(lines: Iterator[Entry], path: str) -> dict[int, Entry]:
    """Maps each sentence number to its first line's number and its links in Pharaoh notation."""
    sentences: dict[int, tuple[int, list[str]]] = {}
    for line, text in lines:
        if not text:
            continue
        if "\0" in text:
            raise unreadable(text).at(path, line)
        match = LINK.match(text)
        if not match or int(match[1]) == 0:
            raise InputError(
                path,
                line,
                f"expected a NAACL link, but found {quote(text)}. "
                "Write `sentence position position [S|P]`, with sentences counted from 1.",
                "malformed link",
            )
        _, links = sentences.setdefault(int(match[1]), (line, []))
        if int(match[2]) and int(match[3]):
            links.append(match[2] + ("p" if match[4] in ("P", "p") else "-") + match[3])
    return {number: (line, " ".join(links)) for number, (line, links) in sentences.items()}


def parse_naacl(text: str, source: list[str], target: list[str], options: ReadOptions) -> list[int]:
    """The links of an entry from `read_naacl`. Raises Malformed."""
    return parse_carefully(text, source, target, replace(options, index_base=1), fixed_base=True)


def format_naacl(text: str, sentence: str) -> str:
    """The lines for an entry from `read_naacl`."""
    found = re.findall(r"([0-9]+)([-p])([0-9]+)", text)
    return "\n".join(f"{sentence} {i} {j} {'P' if sign == 'p' else 'S'}" for i, sign, j in found)
