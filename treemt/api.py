"""The Python API. `treemt/__init__.py` lists what is public; docs/python.md has examples."""

import logging
import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from treemt.components.lm.arpa import read_arpa
from treemt.components.memory.segments import Match, near_matches
from treemt.components.rules.extract import extract_files
from treemt.components.rules.extraction import open_extraction
from treemt.core.runtime.cluster import Compute
from treemt.core.runtime.errors import InputError, TreemtError
from treemt.data.corpus.pairs import CorpusFiles
from treemt.data.formats.brackets import escape_word
from treemt.data.formats.corrections import Correction
from treemt.data.formats.glossary import Glossary, parse_glossary
from treemt.data.formats.labels import AUTO
from treemt.data.formats.lines import ReadOptions, split_lines
from treemt.data.formats.links import format_links
from treemt.data.formats.trees import looks_like_conllu, tree_from_string
from treemt.model.config_file import load_config
from treemt.model.stored import open_model, read_system
from treemt.training.pipeline.from_python import build_model
from treemt.training.train import train_model, training_config
from treemt.training.tuning.files import read_tuning_set, tune_model
from treemt.translation.completion.completer import complete
from treemt.translation.documents.translation import Options
from treemt.translation.results import Translation
from treemt.translation.search import MOST_ALTERNATIVES
from treemt.translation.shared import open_shared
from treemt.translation.translator import Translator
from treemt.translation.tree_input import SourceTree

if TYPE_CHECKING:
    import nltk

File: TypeAlias = str | os.PathLike[str]
TreeLike: TypeAlias = "str | nltk.Tree"  # a string holds brackets, CoNLL-U or Moses XML
Words: TypeAlias = str | Sequence[str]
Links: TypeAlias = str | Iterable[tuple[int, int]]
Terms: TypeAlias = File | Mapping[str, str] | None


class Model:
    """A trained model. Get one from `load`, `build` or `train`."""

    def __init__(self, path: File, *, config: File | None = None) -> None:
        self._config = _name(config)
        self._model = Translator.open(os.fspath(path), self._config).model

    def translate(
        self,
        tree: TreeLike,
        *,
        annotations: str | None = None,
        glossary: Terms = None,
        domain: str = AUTO,
    ) -> Translation:
        """Translates a parse tree into tokens. `annotations` is the CoNLL-U of a bracketed tree's
        sentence."""
        source = tree_from_string(_tree_text(tree), annotations)
        if not source.words:
            raise InputError("<string>", 1, "the tree has no words. Parse the sentence again.")
        translator = self._translator(glossary, domain)
        return _reported(translator.translate_trees([SourceTree("<string>", source)])[0])

    def translate_text(
        self, sentence: str, *, glossary: Terms = None, domain: str = AUTO
    ) -> Translation:
        """Translates plain text, as `treemt translate` does. Its sentences share one derivation."""
        if not sentence.strip():
            raise TreemtError("The sentence has no words.")
        return _reported(self._translator(glossary, domain).translate_texts([sentence])[0])

    def translate_texts(
        self,
        lines: Iterable[str],
        *,
        alternatives: int = 0,
        glossary: Terms = None,
        domain: str = AUTO,
    ) -> list[Translation]:
        """Translates each text, as `treemt translate --json` does. One that cannot be read raises
        no error: its translation is empty, and has a warning."""
        texts = [lines] if isinstance(lines, str) else [*lines]
        if isinstance(lines, str) or not all(isinstance(text, str) for text in texts):
            raise TreemtError("Give a list of strings. For one string, use translate_text.")
        if type(alternatives) is not int or not 0 <= alternatives <= MOST_ALTERNATIVES:
            raise TreemtError(f"alternatives must be a whole number from 0 to {MOST_ALTERNATIVES}.")
        translator = self._translator(glossary, domain).asking(alternatives=alternatives)
        return translator.translate_texts(texts)

    def complete(
        self,
        source: str,
        prefix: str,
        *,
        top: int = 1,
        glossary: Terms = None,
        domain: str = AUTO,
    ) -> list[str]:
        """Up to `top` translations of `source` that start with exactly `prefix`, best first."""
        if not (isinstance(source, str) and isinstance(prefix, str) and source.strip()):
            raise TreemtError("Give a source text, and the start of its translation, as strings.")
        if type(top) is not int or not 1 <= top <= MOST_ALTERNATIVES:
            raise TreemtError(f"top must be a whole number from 1 to {MOST_ALTERNATIVES}.")
        return complete(self._translator(glossary, domain), source, prefix, top)

    def translate_document(
        self,
        path: File,
        out: File,
        *,
        format: str | None = None,
        encoding: str | None = None,
        glossary: Terms = None,
        domain: str = AUTO,
        refresh: bool = False,
        report: File | None = None,
        jobs: int = 1,
    ) -> None:
        """Translates the file or folder at `path` into `out`, as `treemt translate --document`
        does."""
        options, page = Options(format, encoding, refresh=refresh), report and os.fspath(report)
        translator = self._translator(glossary, domain)
        translator.translate_document(os.fspath(path), os.fspath(out), options, page or None, jobs)

    def learn(self, source: str | Iterable[str], target: str | Iterable[str]) -> list[Correction]:
        """Learns from one corrected pair of texts, or several. Returns the corrections that are
        new."""
        sides = [[side] if isinstance(side, str) else [*side] for side in (source, target)]
        if len(sides[0]) != len(sides[1]):
            raise TreemtError(f"There are {len(sides[0])} sources and {len(sides[1])} targets.")
        pairs = [("<string>", n, a, b) for n, (a, b) in enumerate(zip(*sides, strict=True), 1)]
        return [entry for some in self._model.learn(pairs) for entry in some]

    def corrections(self) -> list[Correction]:
        """The corrections that the model has learned, oldest first."""
        memory = self._model.system().memory
        return [*memory.corrections] if memory else []

    def forget(self, number: int) -> None:
        """Removes the correction of this number, and all that was learned from it."""
        self._model.learner.forget([number])

    def matches(self, sentence: str, *, top: int = 3) -> list[Match]:
        """The corrections and training pairs that are most like the sentence, best first."""
        return near_matches(sentence, self.corrections(), self._model.system().segments, top)

    def tune(
        self,
        trees: File | Iterable[TreeLike],
        reference: File | Iterable[Words],
        *,
        annotations: File | Iterable[str] | None = None,
        jobs: int = 1,
    ) -> float:
        """Tunes the weights, here and in the model's folder. Returns BLEU on these sentences."""
        with _as_files(trees=trees, reference=reference, annotations=annotations) as files:
            data = read_tuning_set(
                files["trees"],
                files.get("annotations"),
                [files["reference"]],
                ReadOptions(),
                not self._model.system().labeler,
            )
        folder = open_model(self._model.path)
        system = read_system(folder, tuned=False)
        tuned = tune_model(folder, system, data, load_config(self._config, system.config), jobs)
        config = replace(self._model.config, weights=tuned.weights)
        self._model = replace(open_shared(self._model.path), config=config)
        return tuned.bleu

    def _translator(self, terms: Terms, domain: str) -> Translator:
        translator = Translator(self._model).asking(domain=domain)
        if isinstance(terms, Mapping):
            return translator.asking(glossary=_glossary(terms))
        return translator.with_glossary(_name(terms))


def build(
    sources: File | Iterable[str] | Iterable[os.PathLike[str]] | None = None,
    targets: File | Iterable[str] | Iterable[os.PathLike[str]] | None = None,
    out: File | None = None,
    **options: Any,
) -> Model:
    """As `treemt build` does, whose flags are the `options`, as in `dev_source` or `config`.

    Each side is a file, or a list of raw sentences. Without `targets`, `sources` is a corpus file
    or a folder. The model is stored in `out`/model.
    """
    if out is None:
        raise TypeError("build() needs `out`, the folder for all that is made")
    return Model(build_model(sources, targets, Path(out).expanduser(), options))


def extract(
    trees: File | Iterable[TreeLike],
    target: File | Iterable[Words],
    align: File | Iterable[Links],
    out: File,
    *,
    annotations: File | Iterable[str] | None = None,
    config: File | None = None,
    skip_invalid: bool = False,
    jobs: int = 1,
) -> Path:
    """Extracts the rules of a word-aligned corpus into the folder `out`, and returns its path. Each
    input is a file, or has an item for each pair."""
    settings, options = load_config(_name(config)).extract, ReadOptions(skip_invalid=skip_invalid)
    with _as_files(trees=trees, target=target, align=align, annotations=annotations) as files:
        extract_files(
            CorpusFiles(**files, is_text=False), Path(out), settings, options, Compute(jobs)
        )
    return Path(out)


def train(
    extraction: File,
    out: File,
    *,
    config: File | None = None,
    lm: File | None = None,
    jobs: int = 1,
) -> Model:
    """Trains a model on an extraction, and writes it to `out`. `lm` is an ARPA file."""
    opened = open_extraction(Path(extraction))
    language_model = None if lm is None else read_arpa(os.fspath(lm))
    train_model(
        opened, Path(out), training_config(opened, _name(config)), Compute(jobs), language_model
    )
    return Model(out)


def load(path: File, *, config: File | None = None) -> Model:
    """Opens a model folder or a moses.ini. The TOML file `config` overrides its settings."""
    return Model(path, config=config)


def _name(file: File | None) -> str | None:
    return None if file is None else os.fspath(file)


def _glossary(terms: Mapping[str, str]) -> Glossary:
    lines = split_lines("\n".join("\t".join(map(_cell, term)) for term in terms.items()))
    return parse_glossary(lines, "<glossary>")


def _cell(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


def _reported(found: Translation) -> Translation:
    """Logs the translation's warnings, or raises TreemtError if it has failed."""
    if found.failure:
        raise TreemtError(f"{found.place}: {found.failure.message}")
    for report in found.reports(""):
        logging.getLogger("treemt").warning(report)
    return found


def _tree_text(tree: TreeLike) -> str:
    if isinstance(tree, str):
        return tree
    pieces, todo = [], [tree]
    while todo:
        node = todo.pop()
        if node is None or isinstance(node, str):
            pieces.append(")" if node is None else " " + escape_word(node))
        else:
            pieces.append(f" ({node.label()}")
            todo += [None, *reversed(node)]
    return "".join(pieces)[1:]


def _record(role: str, item: Any) -> str:
    if role == "align" and not isinstance(item, str):
        return format_links(map(tuple, item))
    if role in ("trees", "annotations"):
        text = _tree_text(item).strip("\n")
        if looks_like_conllu(text.split("\n")):
            return text + "\n"
    else:
        text = (
            item if isinstance(item, str) else " ".join(word.replace(" ", "\xa0") for word in item)
        )
    return text.replace("\n", " ")


@contextmanager
def _as_files(**inputs: File | Iterable[object] | None) -> Iterator[dict[str, str]]:
    """Yields a path for each input. Data in memory is written to a temporary file, so that it goes
    through the same readers and checks."""
    with tempfile.TemporaryDirectory() as folder:
        files = {}
        for role, given in inputs.items():
            if isinstance(given, str | os.PathLike):
                files[role] = os.fspath(given)
            elif given is not None:
                files[role] = os.path.join(folder, f"[{role}]")
                with open(files[role], "w", encoding="utf-8", newline="\n") as file:
                    file.writelines(_record(role, item) + "\n" for item in given)
        try:
            yield files
        except InputError as error:
            path, message = (
                text.replace(folder + os.sep, "") for text in (error.path, error.message)
            )
            raise InputError(path, error.line, message, error.kind) from None
