"""A user's choices about a sentence, and the parser's best trees under them.

A tree is its labeled spans and its tags. In brackets a span's label is its chain of phrases from
the top down. In dependencies a span is a word with all that depends on it, and has its relation.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from treemt.components.parsing import interface
from treemt.components.parsing.batch import TAG as TAG_COLUMN
from treemt.components.parsing.interface import Parse, Span, Words
from treemt.components.parsing.learned import LINKS, LearnedParser
from treemt.core.runtime.errors import TreemtError
from treemt.data.formats.conllu import Sentence
from treemt.data.syntax.constrain import word_spans
from treemt.data.syntax.editing import Node, tree_of
from treemt.data.syntax.tree import Annotations, Tree

ACCEPT, FORBID, TAG, HEAD, RELATION = KINDS = "accept", "forbid", "tag", "head", "relation"
CANDIDATES, BEAMS = 16, (32, 1024)  # the wider is for when the first finds no tree
UPOS = {"ADJ", "ADP", "ADV", "AUX", "CCONJ", "DET", "INTJ", "NOUN", "NUM", "PART", "PRON"}
UPOS |= {"PROPN", "PUNCT", "SCONJ", "SYM", "VERB", "X"}
Spans = dict[tuple[int, int], str]


class Choice(NamedTuple):
    """A user's decision to accept or forbid a span, or to set a word's tag, head or relation."""

    kind: str
    start: int
    stop: int
    label: str = ""  # an accepted span without one gets the parser's; a head counts from 1


@dataclass(frozen=True)
class Reading:
    """A candidate tree, as its labelled spans, its tags and its log-probability."""

    spans: Spans
    tags: list[str]
    score: float = 0.0

    def changes_from(self, other: "Reading") -> Iterator[Choice]:
        """The choices that would make `other` into this: tags, then spans from the widest down."""
        tags = enumerate(zip(self.tags, other.tags, strict=True))
        yield from (Choice(TAG, at, at + 1, tag) for at, (tag, old) in tags if tag != old)
        for span in sorted(
            self.spans | other.spans, key=lambda x: (x not in self.spans, x[0] - x[1], x)
        ):
            if (label := self.spans.get(span, "")) != other.spans.get(span, ""):
                yield Choice(ACCEPT if label else FORBID, *span, label)


def in_force(choices: Sequence[Choice]) -> list[Choice]:
    """The choices that no later choice contradicts."""
    kept: list[Choice] = []
    for new in choices:
        kept = [old for old in kept if not _clash(old, new)] + [new]
    return kept


def readings(parser: LearnedParser, words: list[str], choices: Sequence[Choice]) -> list[Reading]:
    """The parser's distinct best trees under the choices, best first.

    The choices hold even where the parser does not know their labels.
    """
    choices, batch = in_force(choices), parser.tagged([words])
    known = {tag: n for n, (tag, _) in reversed([*enumerate(parser.tagger.tags, 1)])}
    for kind, start, _, label in choices:
        if kind == TAG and label in known:
            batch.columns[TAG_COLUMN, start] = known[label]
    parser.tagger.coarsen(batch)
    yes, no = (
        (interface.SUBTREE, interface.NO_SUBTREE)
        if parser.gives_heads
        else (interface.PHRASE, interface.NO_PHRASE)
    )
    spans = [
        Span(start, stop, label.partition(" ")[0], yes if kind == ACCEPT else no)
        for kind, start, stop, label in choices
        if kind == ACCEPT or (kind == FORBID and parser.scheme != LINKS)
    ]
    for beam in BEAMS:
        sentence = Words(words, spans=spans)
        if parses := replace(parser, beam=beam).parses(batch, [sentence], CANDIDATES)[0]:
            found = (_overruled(reading_of(parse, parser.root), choices) for parse in parses)
            distinct: dict[object, Reading] = {}
            for reading in found:
                distinct.setdefault(frozenset(reading.spans.items()), reading)
            return list(distinct.values())
    raise TreemtError("No tree fits that: each span needs one word of its own, as its head.")


def reading_of(parse: Parse, wrapper: str) -> Reading:
    """A parse as labelled spans and tags, without a root labelled `wrapper`."""
    if isinstance(found := parse.found, Sentence):
        starts, stops = [*range(len(found.words))], [*range(1, len(found.words) + 1)]
        for word in range(len(found.words)):
            above = word
            while (above := found.annotations.governors[above]) >= 0:
                starts[above], stops[above] = min(starts[above], word), max(stops[above], word + 1)
        ends = zip(starts, stops, strict=True)
        return Reading(
            dict(zip(ends, found.annotations.relations, strict=True)), found.tags, parse.score
        )
    spans, tags, phrases = Spans(), [], set(found.parents)
    for node, (label, words) in enumerate(zip(found.labels, word_spans(found), strict=True)):
        if node not in phrases:
            tags.append(label)
        elif node or label != wrapper:
            span = words.start, words.stop
            spans[span] = f"{spans.get(span, '')} {label}".lstrip()
    return Reading(spans, tags, parse.score)


def parse_of(reading: Reading, words: list[str], parser: LearnedParser) -> Parse:
    """The inverse of `reading_of`."""
    root, starting = Node(parser.root or "X"), dict[int, list[tuple[int, str]]]()
    for (start, stop), label in sorted(reading.spans.items(), reverse=True):
        starting.setdefault(start, []).append((stop, label))
    path, above, own = [(root, len(words))], dict[Node, Node](), list[Node]()
    for at, (word, tag) in enumerate(zip(words, reading.tags, strict=True)):
        while path[-1][1] <= at:
            path.pop()
        for stop, label in starting.get(at, ()):
            for node in map(Node, label.split()):
                path[-1][0].children.append(node)
                above[node] = path[-1][0]
                path.append((node, stop))
        path[-1][0].children.append(Node(tag, word=word, at=at))
        own.append(path[-1][0])
    coarse = dict(reversed(parser.tagger.tags))
    is_upos = all(tag == other for tag, other in coarse.items())
    upos = [tag if is_upos or tag in UPOS else coarse.get(tag, "X") for tag in reading.tags]
    if parser.gives_heads:
        head, blank = {node: at for at, node in enumerate(own)}, [""] * len(words)
        governors = [head.get(above[node], -1) for node in own]
        analysis = Annotations(governors, [node.label for node in own], blank, blank)
        return Parse(Sentence(words, reading.tags, analysis), upos)
    is_bare = not parser.root and len(root.children) == 1 and root.children[0].children
    tree: Tree = tree_of(root.children[0] if is_bare else root)
    return Parse(tree, upos)


def _overruled(reading: Reading, choices: Sequence[Choice]) -> Reading:
    spans, tags = dict(reading.spans), list(reading.tags)
    for choice in choices:
        kind, start, stop, label = choice
        if kind == TAG:
            tags[start] = label
        elif kind == FORBID:
            spans.pop((start, stop), None)
        elif kind == ACCEPT:
            spans = {span: x for span, x in spans.items() if not _cross(span, (start, stop))}
            spans[start, stop] = label or spans.get((start, stop), "X")
    return Reading(spans, tags, reading.score)


def _clash(a: Choice, b: Choice) -> bool:
    if a[1:3] == b[1:3]:
        return a.kind == b.kind or {a.kind, b.kind} == {ACCEPT, FORBID}
    return a.kind == b.kind == ACCEPT and _cross(a[1:3], b[1:3])


def _cross(a: tuple[int, int], b: tuple[int, int]) -> bool:
    return a[0] < b[0] < a[1] < b[1] or b[0] < a[0] < b[1] < a[1]
