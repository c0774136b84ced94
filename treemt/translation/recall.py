"""Translations that need no search: a corrected sentence, or one of the training corpus."""

from dataclasses import dataclass

from treemt.components.memory.segments import plain
from treemt.data.formats.glossary import Glossary
from treemt.data.formats.limits import Malformed
from treemt.data.formats.lines import DEFAULT_OPTIONS
from treemt.data.formats.links import parse_pharaoh
from treemt.data.syntax.tree import Pair, flat_tree
from treemt.data.text.layout import Sentence
from treemt.decoding.derivation import Derivation, join_derivations, whole_derivation
from treemt.model.stored import System
from treemt.translation.corrections import LONGEST
from treemt.translation.pairs import PairReader


@dataclass(frozen=True)
class Recalled:
    source: str
    target: str
    correction: int | None  # its number; None for a training pair

    def derivation(self, system: System) -> Derivation:
        if PairReader not in system.cache:
            system.cache[PairReader] = PairReader(system)
        reader, pairs = system.cache[PairReader], []
        try:
            read = reader.read(self.source, self.target)
        except Malformed:
            read = []
        for pair in read:
            forms, is_short = pair.source.forms, len(pair.target) <= LONGEST
            links = reader.links(pair, system.memory) if is_short else ""
            linked = parse_pharaoh(links, forms, pair.target, DEFAULT_OPTIONS)
            pairs.append(Pair(flat_tree(forms), pair.target, linked))
        pairs = pairs or [Pair(flat_tree(self.source.split()), self.target.split(), [])]
        origin = "recalled" if self.correction is None else "corrected"
        return join_derivations([whole_derivation(pair, origin) for pair in pairs])


def recall(system: System, source: str | Sentence, glossary: Glossary | None) -> Recalled | None:
    """Of a line, or of a sentence in one. A glossary outranks it."""
    if not isinstance(source, str) and source.accelerator:
        return None
    found = _find(system, source) if isinstance(source, str) else _find(system, source.text, True)
    return (
        found
        if found and not (glossary and glossary.is_broken(found.source, found.target))
        else None
    )


def _find(system: System, text: str, is_part: bool = False) -> Recalled | None:
    if memory := system.memory:
        at, lesson = memory.lines.get(plain(text)), memory.sentences.get(plain(text))
        if lesson and lesson.texts and at is None:
            return Recalled(text, lesson.texts[1], memory.corrections[lesson.origin].number)
        if at is not None:
            return Recalled(text, memory.corrections[at].target, memory.corrections[at].number)
    segments = system.segments if system.config.decode.recall else None
    if not (segments and (target := segments.translation(text))):
        return None
    return (
        None if is_part and segments.is_contradicted(text, target) else Recalled(text, target, None)
    )
