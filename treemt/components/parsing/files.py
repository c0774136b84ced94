"""Parsing a file: a batch of lines in, and their trees out as text."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace

from treemt.components.parsing.depth_first import Budget
from treemt.components.parsing.interface import Parse, Span, Words
from treemt.components.parsing.learned import LearnedParser
from treemt.components.parsing.parsers import open_parser
from treemt.data.corpus.preparation import spaces_after
from treemt.data.formats.brackets import format_tree
from treemt.data.formats.conllu import Sentence, format_sentence
from treemt.data.formats.limits import MAX_DEPTH, MAX_WORDS, Malformed
from treemt.data.formats.lines import Entry, split_tokens
from treemt.data.syntax.treebank import Corpus


@dataclass(frozen=True)
class Task:
    """What to parse with, and how to read the input and write the trees."""

    parser: str
    path: str  # of the text, for messages
    kind: str  # of the text: raw, tokenised, prepared or partial
    as_conllu: bool
    nbest: int | None = None
    beam: int | None = None
    budget: Budget | None = None  # of a depth-first search
    as_json: bool = False

    def words(self, entry: Entry) -> Words:
        number, line = entry
        if self.kind == "raw":
            return open_parser(self.parser).tokenize(line)
        if self.kind == "prepared":
            return Words(split_tokens(line), spaces_after(line), as_names=True)
        try:
            return read_partial(line) if self.kind == "partial" else Words(split_tokens(line))
        except Malformed as problem:
            raise problem.at(self.path, number) from None


@dataclass(frozen=True)
class Parsed:
    """The result for a batch of lines."""

    texts: list[str]  # the output for each line
    optimal: list[bool]  # for each line that was parsed, whether its best parse was proved so
    too_long: Sequence[int] = ()  # line numbers


def parse_lines(task: Task, lines: Sequence[Entry]) -> Parsed:
    """Parses numbered lines of text. One that is too long gets a failed parse."""
    sentences = list(map(task.words, lines))
    too_long = [n for (n, _), w in zip(lines, sentences, strict=True) if len(w.forms) > MAX_WORDS]
    sentences = [Words([]) if len(words.forms) > MAX_WORDS else words for words in sentences]
    return replace(parse_sentences(task, lines, sentences), too_long=too_long)


def parse_sentences(
    task: Task, lines: Sequence[Entry], sentences: Sequence[Words], aligned: Corpus | None = None
) -> Parsed:
    parser = open_parser(task.parser)
    if isinstance(parser, LearnedParser):
        as_heads = task.as_conllu and not parser.gives_heads
        parser = replace(
            parser, beam=task.beam or parser.beam, budget=task.budget, as_heads=as_heads
        )
        found = parser.nbest(sentences, task.nbest or 1, aligned)
    else:
        found = [[parse] for parse in parser.parse(sentences)]
    write = _as_json if task.as_json else _written
    texts = [
        "".join(write(task, entry, words, parse, rank) for rank, parse in enumerate(parses, 1))
        for entry, words, parses in zip(lines, sentences, found, strict=True)
    ]
    best = (parses[0] for words, parses in zip(sentences, found, strict=True) if words.forms)
    return Parsed(texts, [parse.optimal for parse in best])


def read_partial(line: str) -> Words:
    """Reads a partly bracketed line: `[` or `[NP` opens a constituent, and `]` closes it."""
    words: list[str] = []
    opened: list[tuple[int, str]] = []
    spans = []
    for token in split_tokens(line):
        if token[0] == "[" and len(opened) < MAX_DEPTH:
            opened.append((len(words), token[1:]))
        elif token != "]":
            words.append({"-LSB-": "[", "-RSB-": "]"}.get(token, token))
        elif opened and opened[-1][0] < len(words):
            spans.append(Span(opened[-1][0], len(words), opened.pop()[1]))
        else:
            raise Malformed("a ] closes no words. Write the word itself as -RSB-.", "partial tree")
    if opened:
        raise Malformed("a [ is not closed. Write the word itself as -LSB-.", "partial tree")
    return Words(words, spans=spans)


def _as_json(task: Task, entry: Entry, words: Words, parse: Parse, rank: int) -> str:
    text = _written(task, entry, words, parse, rank) if task.as_conllu else format_tree(parse.tree)
    record = {"line": entry[0], "parse": text, "score": parse.score, "optimal": parse.optimal}
    return json.dumps(record, ensure_ascii=False) + "\n"


def _written(task: Task, entry: Entry, words: Words, parse: Parse, rank: int) -> str:
    number, line = entry
    if not task.as_conllu or not isinstance(parse.found, Sentence):
        tree = format_tree(parse.tree)
        return f"{number - 1} ||| {tree} ||| {parse.score:.4f}\n" if task.nbest else tree + "\n"
    texts = {"prepared": line.replace("\t", ""), "partial": " ".join(words.forms)}
    return format_sentence(
        parse.found,
        texts.get(task.kind, line) if words.forms else "",
        task.parser,
        task.kind in ("tokenised", "partial"),
        upos=parse.upos,
        space_after=words.spaces and [*words.spaces[:-1], True],
        sent_id=f"{number}.{rank}" if task.nbest else number,
        score=parse.score if task.nbest else None,
    )
