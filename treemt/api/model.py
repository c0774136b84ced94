"""`treemt.Model`"""

import logging
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from treemt.api.inputs import (
    ConfigLike,
    Constraints,
    File,
    Terms,
    TreeLike,
    Words,
    as_files,
    glossary_of,
    name_of,
    settings_of,
    source_of,
    words_of,
)
from treemt.components.memory.segments import Match, near_matches
from treemt.config import Config, SettingError, with_flags
from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.output import check_not_in_model
from treemt.data.formats.corrections import Correction
from treemt.data.formats.labels import AUTO
from treemt.data.formats.lines import ReadOptions
from treemt.data.formats.written_rules import parse_rules
from treemt.model.config_file import load_config
from treemt.model.stored import open_model, read_system
from treemt.training.tuning.files import read_tuning_set, tune_beside, tune_model
from treemt.translation.completion.completer import complete
from treemt.translation.documents.translation import Options
from treemt.translation.results import Translation
from treemt.translation.search import MOST_ALTERNATIVES
from treemt.translation.shared import open_shared
from treemt.translation.translator import Translator
from treemt.translation.tree_input import SourceTree

if TYPE_CHECKING:
    from treemt.tools.model_rules import ScoredRule


class Model:
    """A trained model. Get one from `load`, `build` or `train`."""

    def __init__(self, path: File, *, config: ConfigLike = None) -> None:
        self._config = settings_of(config)
        self._model = Translator.open(os.fspath(path), self._config).model

    def translate(
        self,
        tree: TreeLike,
        *,
        annotations: str | None = None,
        glossary: Terms = None,
        domain: str = AUTO,
        nbest: int = 0,
        steps: int | None = None,
        time_limit: float | None = None,
        trace: bool = False,
        rules: File | Iterable[str] | None = None,
        constraints: Constraints = None,
    ) -> Translation:
        """Translates a parse tree into tokens, as `treemt decode` does with the flags of these
        names. `annotations` is the CoNLL-U of a bracketed tree's sentence."""
        if type(nbest) is not int or not 0 <= nbest <= 100_000:
            raise TreemtError("nbest must be a whole number from 0 to 100,000.")
        budget = {"steps": 0 if time_limit == 0 else steps, "time_limit": time_limit}
        config = _changed(self._model.config, "decode", **budget)
        translator = self._translator(glossary, domain, rules).asking(nbest=nbest, trace=trace)
        translator = replace(translator, model=replace(self._model, config=config))
        source = self._source(tree, annotations, constraints)
        return _reported(translator.translate_trees([source])[0])

    def force(
        self,
        tree: TreeLike,
        reference: Words,
        *,
        annotations: str | None = None,
        rules: File | Iterable[str] | None = None,
    ) -> Translation | None:
        """The best derivation that writes just the tokens of `reference`, with the model's score
        and features. None if the model cannot write them."""
        translator = self._translator(None, AUTO, rules)
        found = translator.force(self._source(tree, annotations), words_of(reference))
        return _reported(found) if found.sentences else None

    def forest(
        self,
        tree: TreeLike,
        *,
        annotations: str | None = None,
        rules: File | Iterable[str] | None = None,
        constraints: Constraints = None,
    ) -> dict[str, Any]:
        """All translations of a tree, as `treemt decode --format forest` writes them."""
        translator = self._translator(None, AUTO, rules).asking(forest=True)
        (found,) = translator.translate_trees([self._source(tree, annotations, constraints)])
        return _reported(found).sentences[0].decoded.forest or {}

    def rules(
        self, *, word: str = "", label: str = "", min_count: int = 1, top: int | None = None
    ) -> list["ScoredRule"]:
        """The model's rules with their scores, the commonest first."""
        from treemt.tools.listing import Query  # slow to import
        from treemt.tools.model_rules import ModelRules

        labels, words = ((text,) if text else () for text in (label, word))
        query = Query(min_count=min_count, label=labels, word=words, sort="count", top=top)
        return ModelRules(self._model.path).selected(query)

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
        seed: int | None = None,
        force: bool | None = None,
        out: File | None = None,
    ) -> float:
        """Tunes the weights, here and in the model's folder; or else only writes them to `out`.
        Returns BLEU on these sentences."""
        with as_files(trees=trees, reference=reference, annotations=annotations) as files:
            data = read_tuning_set(
                files["trees"],
                files.get("annotations"),
                [files["reference"]],
                ReadOptions(),
                not self._model.system().labeler,
            )
        folder = open_model(self._model.path)
        system = read_system(folder, tuned=False)
        config = load_config(self._config, system.config)
        config = _changed(config, "tune", seed=seed, force=force)
        if out:
            check_not_in_model(os.fspath(out))
            name = os.fspath(trees) if isinstance(trees, str | os.PathLike) else "a list"
            return tune_beside(folder, system, data, config, jobs, os.fspath(out), name).bleu
        tuned = tune_model(folder, system, data, config, jobs)
        model = open_shared(self._model.path)
        decode = load_config(self._config, model.config).decode  # with what tuning has chosen
        config = replace(self._model.config, weights=tuned.weights, decode=decode)
        self._model = replace(model, config=config)
        return tuned.bleu

    def _source(
        self, tree: TreeLike, annotations: str | None, constraints: Constraints = None
    ) -> SourceTree:
        return source_of(tree, annotations, constraints, not self._model.system().labeler)

    def _translator(
        self, terms: Terms, domain: str, rules: File | Iterable[str] | None = None
    ) -> Translator:
        translator = Translator(self._model).asking(domain=domain)
        if isinstance(rules, str | os.PathLike):
            translator = translator.with_rules(os.fspath(rules))
        elif rules is not None:
            translator = translator.using_rules(parse_rules(map(str, rules), "<rules>"))
        if isinstance(terms, Mapping):
            return translator.asking(glossary=glossary_of(terms))
        return translator.with_glossary(name_of(terms))


def _changed(config: Config, section: str, **values: Any) -> Config:
    """The settings with those values of one section that are not None."""
    try:
        return replace(config, **{section: with_flags(getattr(config, section), **values)})
    except SettingError as error:
        raise TreemtError(str(error)) from None


def _reported(found: Translation) -> Translation:
    """Logs the translation's warnings, or raises TreemtError if it has failed."""
    if found.failure:
        raise TreemtError(f"{found.place}: {found.failure.message}")
    for report in found.reports(""):
        logging.getLogger("treemt").warning(report)
    return found
