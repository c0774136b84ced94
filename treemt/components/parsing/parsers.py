"""From a parser's name to the parser: a folder of our own, a UDPipe file, or a spaCy model."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, pairwise
from pathlib import Path

from treemt.components.parsing.interface import Parser
from treemt.components.parsing.stored import open_learned
from treemt.core.storage.manifest import MANIFEST


def is_learned(name: str) -> bool:
    return bool(name) and Path(name, MANIFEST).is_file()


def full_name(name: str) -> str:
    """A parser's name with any path made absolute, so that it holds in any working folder."""
    is_path = Path(name).is_dir() or Path(name).is_file()
    return str(Path(name).resolve()) if name and is_path else name


def open_parser(name: str) -> Parser:
    if is_learned(name):
        return _learned(name, Path(name, MANIFEST).read_bytes())
    if Path(name).is_file() or name.endswith(".udpipe"):
        from treemt.components.parsing.udpipe import UdpipeParser, load_model

        load_model(name)
        return UdpipeParser(name)
    from treemt.components.parsing.pretrained import SpacyParser, load_parser

    load_parser(name)
    return SpacyParser(name)


@lru_cache(maxsize=1)
def _learned(name: str, manifest: bytes) -> Parser:
    """Opens a learned parser. `manifest` is only a cache key, so a replaced folder is reread."""
    return open_learned(name)


@dataclass(frozen=True)
class ParserCut:
    """A pretrained parser's own way of cutting a word."""

    name: str

    def __call__(self, word: str) -> list[str]:
        # Its exceptions, such as n't, are not listed in capitals.
        seen = word.lower() if word.isupper() and "'" in word else word
        ends = list(accumulate(map(len, _pretrained(self.name).tokenize(seen).forms), initial=0))
        return [word[a:b] for a, b in pairwise(ends)] if ends[-1] == len(word) else [word]


_pretrained = lru_cache(open_parser)


def cut_of(name: str) -> ParserCut | None:
    """A pretrained parser's way of splitting words. None for ours, which takes the tokeniser's."""
    if not name or is_learned(name):
        return None
    open_parser(name)
    return ParserCut(name)
