"""The files that are scored, side by side, and some of their lines as examples."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from treemt.core.runtime.errors import InputError
from treemt.core.storage.streams import display_name
from treemt.data.formats.escapes import undo_moses_escapes
from treemt.data.formats.lines import DEFAULT_OPTIONS, ReadOptions
from treemt.data.formats.parallel import read_parallel_lines
from treemt.data.formats.sentences import read_sentence_lines


@dataclass(frozen=True)
class Text:
    name: str
    lines: Sequence[str]


@dataclass(frozen=True)
class Texts:
    outputs: list[Text]
    references: list[Text]
    source: Text | None = None


def read_texts(
    systems: Sequence[str],
    references: Sequence[str],
    source: str | None = None,
    options: ReadOptions = DEFAULT_OPTIONS,
) -> Texts:
    paths = [*systems, *references, *([source] if source else [])]
    if not (columns := read_columns(paths, options)):
        raise InputError(display_name(references[0]), None, "there is no sentence to score.")
    texts = [Text(display_name(path), lines) for path, lines in zip(paths, columns, strict=True)]
    last = texts.pop() if source else None
    return Texts(texts[: len(systems)], texts[len(systems) :], last)


def read_columns(paths: Sequence[str], options: ReadOptions) -> list[tuple[str, ...]]:
    """The lines of each file; nothing if all are empty."""
    columns = list(
        zip(*read_parallel_lines(paths, options.encoding, read_sentence_lines), strict=True)
    )
    return [tuple(map(undo_moses_escapes, x)) for x in columns] if options.unescape else columns


def format_examples(texts: Texts, count: int) -> Iterator[str]:
    """Yields `count` evenly spaced lines with all their versions, as an unbiased sample."""
    rows = [("source", texts.source)] if texts.source else []
    rows += [(text.name if len(texts.outputs) > 1 else "output", text) for text in texts.outputs]
    rows += [("reference", text) for text in texts.references]
    width = max(len(label) for label, _ in rows)
    usable = [i for i, line in enumerate(texts.references[0].lines) if line]
    count = min(count, len(usable))
    for i in (usable[n * len(usable) // count] for n in range(count)):
        shown = (f"  {label:{width}}  {text.lines[i]}".rstrip() for label, text in rows)
        yield "\n".join([f"line {i + 1}", *shown])
