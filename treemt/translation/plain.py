"""Plain lines in and out, prepared as the model's training text was."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Literal

from treemt.components.parsing.interface import Words
from treemt.core.runtime.parallel import chunks, ordered_map
from treemt.core.runtime.progress import progress
from treemt.core.storage.folder import damaged_as_error
from treemt.data.formats.limits import MAX_BYTES, Malformed
from treemt.data.formats.lines import OVERSIZED, Entry, parse_sentence, split_lines, unreadable
from treemt.data.text.joining import gap_between
from treemt.data.text.layout import Sentence, lay_out
from treemt.decoding.derivation import join_derivations
from treemt.model.stored import System
from treemt.translation.processing import TextProcessor, text_processor
from treemt.translation.recall import Recalled, recall
from treemt.translation.search import Decoded, Hypothesis, Request
from treemt.translation.shared import SharedModel
from treemt.translation.stream import BATCH_TREES, Line, translate_sources

# Plain text; the model's own tokens; or each side as the training corpus had it.
Form = Literal["plain", "tokens", "corpus"]
Parts = list[str | Sentence | Recalled]


def translate_plain(
    model: SharedModel, request: Request, form: Form, path: str, lines: Sequence[Entry]
) -> list[Line]:
    """A line has its `translation` only if the request is for derivations."""
    processor = processor_of(model)
    tokens_out = form == "corpus" and processor.tokenizer.target.tokenized
    if form == "tokens" or (tokens_out and processor.tokenizer.source.tokenized):
        return _translate_tokens(model, request, path, lines)
    system = model.system()
    with damaged_as_error(model.path):
        layouts = [read_line(system, path, entry, request, not tokens_out) for entry in lines]
    sentences = [
        (f"{path}:{number}", sentence)
        for (number, _), parts in zip(lines, layouts, strict=True)
        if isinstance(parts, list)
        for sentence in sentences_in(parts)
    ]
    trees = processor.parse([sentence for _, sentence in sentences], request.glossary)
    sources = [(place, tree) for (place, _), tree in zip(sentences, trees, strict=True)]
    found = iter(translate_sources(model, replace(request, derivation=True), sources))
    results = []
    for parts in layouts:
        if isinstance(parts, Line):
            results.append(parts)
            continue
        some = [next(found) for _ in sentences_in(parts)]
        decoded = [line.translation for line in some if line.translation]
        text = (
            " ".join(line.text for line in some)
            if tokens_out
            else _written(processor, parts, decoded)
        )
        notices = tuple(notice for line in some for notice in line.notices)
        whole = _joined(system, parts, decoded) if request.derivation else None
        others = (_written(processor, parts, decoded, n + 1) for n in range(request.alternatives))
        results.append(
            Line(whole, "", False, text, notices, (*dict.fromkeys([text, *others]),)[1:])
        )
    return results


def translate_texts(
    model: SharedModel, request: Request, path: str, jobs: int, texts: Sequence[str]
) -> Iterator[str]:
    """For the passages of a document. One that cannot be translated gets a warning."""
    work = partial(translate_plain, model, request, "plain", f"{path}, passage")
    entries = enumerate((text if len(text) <= MAX_BYTES else OVERSIZED for text in texts), 1)
    batches = ordered_map(work, chunks(entries, BATCH_TREES), jobs)
    for line in progress(chain.from_iterable(batches), "translate", "passages", len(texts)):
        if line.problem:
            logging.getLogger("treemt").warning(f"{line.problem} It stays as it is.")
        yield line.text


def processor_of(model: SharedModel) -> TextProcessor:
    with damaged_as_error(model.path):
        return text_processor(model.system())


def read_line(
    system: System, path: str, entry: Entry, request: Request, recalls: bool = True
) -> Parts | Line:
    """Its layout, or the line that takes the place of its translation."""
    number, text = entry
    try:
        if "\0" in text:
            raise unreadable(text)
        if recalls and (whole := recall(system, text.strip(), request.glossary)):
            before, _, after = text.partition(text.strip())
            return [before, whole, after]
        return [
            (recalls and isinstance(part, Sentence) and recall(system, part, request.glossary))
            or part
            for part in lay_out(text, text_processor(system).reader)
        ]
    except Malformed as problem:
        return Line(None, str(problem.at(path, number)), is_error=True)


def sentences_in(parts: Parts) -> list[Sentence]:
    return [part for part in parts if isinstance(part, Sentence)]


def _written(
    processor: TextProcessor, parts: Parts, decoded: Sequence[Decoded], rank: int = 0
) -> str:
    """With each sentence's translation of that rank, if it has one."""
    chosen = (found.hypotheses[rank * (rank < len(found.hypotheses))] for found in decoded)
    derivations = (found.derivation for found in chosen if found.derivation)
    texts = [
        p if isinstance(p, str)
        else p.target if isinstance(p, Recalled)
        else processor.write(p, next(derivations))
        for p in parts
    ]  # fmt: skip
    return "".join(joined_texts(texts))


def joined_texts(texts: list[str]) -> list[str]:
    """Fixed texts and translations in turn, with the gaps that the target's script wants."""
    for i in range(2, len(texts) - 1, 2):
        texts[i] = gap_between(*texts[i - 1 : i + 2])
    return texts


def _joined(system: System, layout: Parts, decoded: Sequence[Decoded]) -> Decoded:
    searched = iter(decoded)
    parts = [
        Decoded.certain(part.derivation(system)) if isinstance(part, Recalled) else next(searched)
        for part in layout
        if not isinstance(part, str)
    ]
    derivation = join_derivations([part.derivation for part in parts if part.derivation])
    best = Hypothesis(list(derivation.output), sum(part.score for part in parts), {}, derivation)
    domain = next((part.domain for part in parts if part.domain), "")
    return Decoded([best], sum(x.bound for x in parts), sum(x.steps for x in parts), [], domain)


def _translate_tokens(
    model: SharedModel, request: Request, path: str, lines: Sequence[Entry]
) -> list[Line]:
    sentences, problems = [], {}
    for number, text in lines:
        try:
            sentences.append(Words(parse_sentence(split_lines(text)[0])))
        except Malformed as problem:
            sentences.append(Words([]))
            problems[number] = Line(None, str(problem.at(path, number)), is_error=True)
    trees = processor_of(model).parse_words(sentences, request.glossary)
    sources = [
        (f"{path}:{number}", tree) if tree.words else problems.get(number, Line(None))
        for (number, _), tree in zip(lines, trees, strict=True)
    ]
    return translate_sources(model, request, sources)
