"""An annotation session: the sentences to correct, and what the web page shows of each."""

import logging
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from treemt.components.parsing.interface import Parse, Words
from treemt.components.parsing.learned import LearnedParser
from treemt.core.runtime.errors import InputError, TreemtError
from treemt.core.runtime.parallel import chunks
from treemt.core.runtime.progress import progress
from treemt.data.formats.conllu import Sentence
from treemt.data.formats.limits import Malformed
from treemt.data.formats.lines import split_tokens, unreadable
from treemt.data.syntax.constrain import word_spans
from treemt.data.syntax.editing import nodes_of, tree_of
from treemt.data.syntax.heads import depths
from treemt.tools.annotation.arcs import with_arcs
from treemt.tools.annotation.choices import (
    ACCEPT,
    FORBID,
    HEAD,
    RELATION,
    TAG,
    Choice,
    Reading,
    in_force,
    parse_of,
    reading_of,
    readings,
)
from treemt.tools.annotation.treebank_file import TreebankFile, key_of, labeled_tree
from treemt.tools.similarity.index import OVERLAP, query_of
from treemt.tools.similarity.sharing import shared

MOST_WORDS, OTHER_PARSES, SIMILAR, LISTED = 200, 4, 4, 30
_LABEL = re.compile(r"(?!.*-NONE-)(?:[^\s()\0-\x1f]{1,40}(?: (?=.)|$)){0,8}|\$\(")


@dataclass(frozen=True)
class Entry:
    line: int
    text: str
    words: Words
    key: str


def doubtful_first(
    parser: LearnedParser, lines: Iterable[str], tokenized: bool, path: str
) -> list[Entry]:
    """A text's distinct sentences, by rising log-probability per word of their best parse."""
    entries, log = dict[str, Entry](), logging.getLogger("treemt")
    for number, text in enumerate(lines, 1):
        try:
            if "\0" in text:
                raise unreadable(text)
            words = Words(split_tokens(text)) if tokenized else parser.tokenize(text)
        except Malformed as problem:
            raise problem.at(path, number) from None
        if len(words.forms) > MOST_WORDS:
            log.warning(
                f"{path}:{number}: over {MOST_WORDS} words are not offered. Split the line."
            )
        elif key := key_of(words.forms):
            entries.setdefault(key, Entry(number, text, words, key))
    if not entries:
        raise InputError(path, None, "it has no sentence. Write one on each line.")
    if reason := parser.misfit([entry.words for entry in entries.values()]):
        log.warning(f"the parser does not fit {path}: {reason}. Its trees will be poor.")
    batches = chunks(progress(entries.values(), "parse", "lines", len(entries)), 200)
    parses = (parse for some in batches for parse in parser.parse([x.words for x in some]))
    sureness = {
        key: x.score / len(entries[key].words.forms) for key, x in zip(entries, parses, strict=True)
    }
    return sorted(entries.values(), key=lambda entry: sureness[entry.key])


@dataclass(frozen=True)
class Annotator:
    """Answers the annotation page's requests, and stores accepted trees in `finished`."""

    parser: LearnedParser
    entries: Sequence[Entry]
    finished: TreebankFile

    def following(self, after: int) -> dict[str, Any]:
        """The next unfinished sentence (wrapping round), the progress and the labels, for JSON."""
        todo = [n for n, entry in enumerate(self.entries) if entry.key not in self.finished.done]
        chains = (" ".join(action.labels) for action in self.parser.actions)
        number = next((n for n in todo if n > after), todo[0] if todo else None)
        return {
            "sentence": number,
            "key": None if number is None else self.entries[number].key,
            "done": len(self.entries) - len(todo),
            "total": len(self.entries),
            "labels": sorted(set(chains) - {""}),
            "tags": sorted({tag for tag, _ in self.parser.tagger.tags}),
        }

    def view(
        self, number: int, choices: Sequence[Choice], focus: tuple[int, int]
    ) -> dict[str, Any]:
        """A sentence's best tree under `choices`, other parses and similar trees, for JSON.

        A span's chance is the share of the n-best list's probability that agrees with it.
        """
        entry, found = self.entries[number], self._readings(number, choices)
        best, weights = found[0], [math.exp(reading.score - found[0].score) for reading in found]
        parse, spans, arcs = self._parse(entry, best, choices), best.spans, {}
        if isinstance(parse.found, Sentence):
            analysis, spans = parse.found.annotations, reading_of(parse, "").spans
            arcs = {"heads": analysis.governors, "relations": analysis.relations}
        chances = [weight / sum(weights) for weight in weights]

        def chance(span: tuple[int, int]) -> float:
            agree = (reading.spans.get(span) == spans[span] for reading in found)
            return sum(x for x, agrees in zip(chances, agree, strict=True) if agrees)

        return arcs | {
            "line": entry.line,
            "words": entry.words.forms,
            "tags": best.tags,
            "spans": [[*span, label, chance(span)] for span, label in spans.items()],
            "choices": in_force(choices),
            "nbest": [
                {"chance": chances[n], "changes": [*found[n].changes_from(best)]}
                for n in range(1, min(len(found), 1 + OTHER_PARSES))
            ],
            "similar": self._similar(entry, best, focus),
        }

    def accept(self, number: int, choices: Sequence[Choice], replaces: bool = False) -> None:
        entry = self.entries[number]
        if self.finished.has(entry.key) and not replaces:
            raise TreemtError("That sentence is done already, perhaps in another window.")
        best = self._readings(number, choices)[0]
        self.finished.add(entry.words, entry.text, self._parse(entry, best, choices))

    def finished_with(self, text: str) -> list[dict[str, Any]]:
        """The finished sentences that have the text, the latest first."""
        numbers = {entry.key: n for n, entry in enumerate(self.entries)}
        done = (numbers[key] for key in reversed(self.finished.done) if key in numbers)
        found = [n for n in done if text.casefold() in self.entries[n].text.casefold()][:LISTED]
        return [
            {"sentence": n, "key": self.entries[n].key, "text": self.entries[n].text} for n in found
        ]

    def choices_of_finished(self, number: int) -> list[Choice]:
        """The choices that give a sentence the tree that it has in the file."""
        entry = self.entries[number]
        tree = self.finished.done[entry.key] if self.finished.has(entry.key) else None
        if not tree or len(tree.words) != len(entry.words.forms):
            raise TreemtError("The file has no tree with just these words. Mend it there.")
        stored = reading_of(Parse(replace(tree, annotations=None), []), self.parser.root)
        choices = [Choice(TAG, at, at + 1, tag) for at, tag in enumerate(stored.tags)]
        if analysis := tree.annotations:
            for at in np.argsort(depths(np.array(analysis.governors)), kind="stable").tolist():
                choices.append(Choice(HEAD, at, at + 1, str(analysis.governors[at] + 1)))
                choices.append(Choice(RELATION, at, at + 1, analysis.relations[at]))
            return choices
        choices += [Choice(ACCEPT, *span, label) for span, label in stored.spans.items()]
        while added := self._readings(number, choices)[0].spans.keys() - stored.spans.keys():
            choices += [Choice(FORBID, *span) for span in sorted(added)]
        return choices

    def _parse(self, entry: Entry, reading: Reading, choices: Sequence[Choice]) -> Parse:
        parse = parse_of(reading, entry.words.forms, self.parser)
        if not isinstance(parse.found, Sentence):
            return parse
        return Parse(with_arcs(parse.found, in_force(choices)), parse.upos)

    def _readings(self, number: int, choices: Sequence[Choice]) -> list[Reading]:
        words, has_heads = self.entries[number].words.forms, self.parser.gives_heads
        for kind, start, stop, label in choices:
            if not 0 <= start < stop <= len(words):
                raise TreemtError("That span is outside the sentence.")
            if (
                (start, stop) == (0, len(words))
                and kind == FORBID
                and (has_heads or not self.parser.root)
            ):
                raise TreemtError("The whole sentence is always a span. Relabel it instead.")
            if (kind == TAG or has_heads) and len(label.split()) > 1:
                raise TreemtError("That label has a space. Write it as one word.")
            if not _LABEL.fullmatch(label) or (kind not in (ACCEPT, FORBID) and not label):
                raise TreemtError("A label is letters, digits or marks, with no brackets.")
        return readings(self.parser, words, choices)

    def _similar(self, entry: Entry, best: Reading, focus: tuple[int, int]) -> list[dict[str, Any]]:
        """Finished trees like the smallest phrase around `focus`, or else like the whole tree."""
        tree = labeled_tree(parse_of(best, entry.words.forms, self.parser).tree)
        under, nodes = word_spans(tree), nodes_of(tree)
        holding = (
            n
            for n, x in enumerate(under)
            if nodes[n].children and focus[0] in x and focus[1] - 1 in x
        )
        node = min(holding, key=lambda n: len(under[n]), default=0)
        query, found = query_of(tree_of(nodes[node])), []
        if not (matches := self.finished.similar(query, SIMILAR)):
            matches = self.finished.similar(query := query_of(tree), SIMILAR)
        for match in matches:
            other, common = match.nodes.as_tree(), shared(query, match, OVERLAP)
            reading = reading_of(Parse(other, []), other.labels[0] if self.parser.root else "")
            spans = [[*span, label] for span, label in reading.spans.items()]
            found.append(
                {"words": other.words, "tags": reading.tags, "spans": spans, "shared": common.words}
            )
        return found
