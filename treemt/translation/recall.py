"""Translations that need no search: a corrected sentence, or one of the training corpus.

The latest correction comes first. A training line counts only if the corpus translates it in one
way. Neither is used if it breaks the glossary.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from treemt.components.memory.segments import plain
from treemt.data.formats.limits import Malformed
from treemt.data.formats.lines import DEFAULT_OPTIONS
from treemt.data.formats.links import parse_pharaoh
from treemt.data.syntax.tree import Pair, flat_tree
from treemt.data.text.layout import Sentence
from treemt.data.text.spans import Span, moved
from treemt.decoding.derivation import Derivation, join_derivations, whole_derivation
from treemt.model.system import System
from treemt.translation.assembly import aligned_sentence
from treemt.translation.corrections import LONGEST
from treemt.translation.pairs import pair_reader
from treemt.translation.results import SentenceTranslation
from treemt.translation.search import CORRECTED, RECALLED, Decoded, Request
from treemt.translation.terminology import Terminology


@dataclass(frozen=True)
class _Recalled:
    source: str
    target: str
    correction: int | None  # its number; None for a training pair


def recall_line(system: System, line: str, request: Request) -> SentenceTranslation | None:
    """The known translation of a whole line, without the blanks around it."""
    found = _find(system, line.strip(), is_part=False)
    indent = len(line) - len(line.lstrip())
    return _translation(system, found, request, partial(moved, distance=indent))


def recall_sentence(
    system: System, sentence: Sentence, request: Request
) -> SentenceTranslation | None:
    """The known translation of one sentence of a line."""
    found = None if sentence.accelerator else _find(system, sentence.text, is_part=True)
    return _translation(system, found, request, sentence.in_line)


def _find(system: System, text: str, is_part: bool) -> _Recalled | None:
    if memory := system.memory:
        at, example = memory.lines.get(plain(text)), memory.with_text(text)
        if example and example.texts and at is None:
            return _Recalled(text, example.texts[1], memory.corrections[example.origin].number)
        if at is not None:
            return _Recalled(text, memory.corrections[at].target, memory.corrections[at].number)
    segments = system.segments if system.config.decode.recall else None
    if not (segments and (target := segments.translation(text))):
        return None
    if is_part and segments.is_contradicted(text, target):
        return None
    return _Recalled(text, target, None)


def _translation(
    system: System, found: _Recalled | None, request: Request, in_line: Callable[[Span], Span]
) -> SentenceTranslation | None:
    """What was found as a sentence's translation, or None if it breaks the glossary. `in_line`
    places a span of the source in its line."""
    if not found or Terminology.of(system, request.glossary).is_broken(found.source, found.target):
        return None
    derivation, sources, targets = _aligned(system, found) if request.derivation else (None, [], [])
    decoded = Decoded.recalled(derivation, found.correction)
    spans = [*map(in_line, sources)]
    sentence = aligned_sentence(found.source, spans, found.target, targets, decoded)
    return replace(sentence, source_span=in_line((0, len(found.source))))


def _aligned(system: System, found: _Recalled) -> tuple[Derivation, list[Span], list[Span]]:
    """A derivation with the pair's word alignment, and the spans of the words of each side."""
    reader, origin = pair_reader(system), RECALLED if found.correction is None else CORRECTED
    try:
        read = reader.read(found.source, found.target)
    except Malformed:
        read = []
    if not read:
        unaligned = Pair(flat_tree(found.source.split()), found.target.split(), [])
        return whole_derivation(unaligned, origin), _words(found.source), _words(found.target)
    parts = []
    for pair in read:
        forms = pair.source.forms
        links = reader.links(pair, system.memory) if len(pair.target) <= LONGEST else ""
        linked = parse_pharaoh(links, forms, pair.target, DEFAULT_OPTIONS)
        parts.append(whole_derivation(Pair(flat_tree(forms), pair.target, linked), origin))
    sources = [span for pair in read for span in pair.source_spans]
    return join_derivations(parts), sources, [span for pair in read for span in pair.target_spans]


def _words(text: str) -> list[Span]:
    return [word.span() for word in re.finditer(r"\S+", text)]
