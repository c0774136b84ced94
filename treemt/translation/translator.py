"""The one way to a translation, for the command line, the API, the server and documents.

A sentence goes down once and comes up once: segment, tokens, tree, forest, search, derivation,
text, checks.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, Literal

from treemt.components.parsing.interface import Words
from treemt.config import PHRASE, with_flags
from treemt.core.runtime.errors import TreemtError
from treemt.core.runtime.parallel import chunks, ordered_map
from treemt.core.runtime.progress import progress
from treemt.core.storage.folder import damaged_as_error
from treemt.data.formats.glossary import read_glossary
from treemt.data.formats.languages import standard_tag
from treemt.data.formats.limits import MAX_BYTES, Malformed
from treemt.data.formats.lines import OVERSIZED, Entry, parse_sentence, split_lines, unreadable
from treemt.data.formats.trees import TreeRecord
from treemt.data.formats.units import Languages
from treemt.data.formats.written_rules import WrittenRule, read_rules
from treemt.data.syntax.fallback import is_fallback
from treemt.data.syntax.tree import Tree
from treemt.data.text.layout import Sentence, lay_out
from treemt.data.text.spans import spans_of_joined, spans_of_tokens
from treemt.features.interface import Finding
from treemt.features.own_rules import warn_of_unusable, with_own_rules
from treemt.features.plugins import blaming_plugins
from treemt.model.config_file import Settings, config_for
from treemt.model.domains import check_domain, with_domains
from treemt.model.system import System
from treemt.model.weights_file import check_owner
from treemt.translation.assembly import assemble, join_lines, token_sentence, written_sentence
from treemt.translation.documents.translation import Options
from treemt.translation.explanation.explainer import Explainer
from treemt.translation.forcing import force
from treemt.translation.processing import TextProcessor, text_processor
from treemt.translation.reasons import Explanation
from treemt.translation.recall import recall_line, recall_sentence
from treemt.translation.results import (
    BAD_INPUT,
    EMPTY_PARSE,
    FALLBACK,
    UNFAMILIAR_TREE,
    SentenceTranslation,
    Translation,
)
from treemt.translation.search import BATCH_TREES, Decoded, Request, corrected, search
from treemt.translation.shared import SharedModel, open_shared
from treemt.translation.terminology import Terminology
from treemt.translation.tree_input import SourceTree, misfit, read_source

# Plain text; the model's own tokens; or each side as the training corpus had it.
Form = Literal["plain", "tokens", "corpus"]
Found = tuple[Decoded, Explanation | None]


@dataclass(frozen=True)
class Translator:
    """A model with what is asked of it. It is cheap to copy, and to send to a worker."""

    model: SharedModel
    request: Request = field(default_factory=Request)
    form: Form = "plain"
    explainer: Explainer | None = None  # which gives each sentence its reasons

    @staticmethod
    def open(
        path: str | Path,
        config: Settings = None,
        text: Mapping[str, Any] | None = None,
        decode: Mapping[str, Any] | None = None,
    ) -> "Translator":
        """Opens a model. `config` overrides its settings, and the values of `text` and
        `decode` that are not None override those two sections in turn."""
        model = open_shared(path)
        assert model.loaded
        with damaged_as_error(path):
            settings = config_for(model.loaded, config)
        if isinstance(config, str):
            check_owner(config, model.files)
        settings = replace(
            settings,
            text=with_flags(settings.text, **text or {}),
            decode=with_flags(settings.decode, **decode or {}),
        )
        return Translator(replace(model, config=settings))

    def asking(self, **changes: Any) -> "Translator":
        """The translator with these fields of its `Request` changed."""
        request = replace(self.request, **changes)
        check_domain(self.model.system(), request.domain)
        if self.model.config.extract.grammar == PHRASE and (request.forest or request.trace):
            raise TreemtError(
                "A phrase model searches with stacks, and has no forest or trace. Ask for an n-best"
                " list."
            )
        return replace(self, request=request)

    def with_glossary(self, path: str | None, encoding: str | None = None) -> "Translator":
        """The translator that honours the terms of a file, in the model's two languages."""
        codes = self.model.config.text
        languages = Languages(codes.source_language, codes.target_language)
        return self.asking(glossary=read_glossary(path, encoding, languages)) if path else self

    def with_rules(self, path: str | None, encoding: str | None = None) -> "Translator":
        """The translator that has the rules of a file beside the model's."""
        return self.using_rules(read_rules(path, encoding)) if path else self

    def using_rules(self, rules: Sequence[WrittenRule]) -> "Translator":
        warn_of_unusable(self.model.system(), rules)
        return self.asking(rules=rules)

    def explaining(self, brief: bool = False) -> "Translator":
        """The translator that also gives each sentence its `explanation`."""
        explainer = Explainer(self.model.path, brief)
        return replace(self.asking(derivation=True, confidence=True), explainer=explainer)

    @property
    def processor(self) -> TextProcessor:
        """What cuts and parses the model's text. Raises TreemtError if it has no parser."""
        with damaged_as_error(self.model.path):
            return text_processor(self.model.system())

    def check_text(self) -> None:
        """Raises TreemtError unless the model can translate text. This also loads its parser."""
        _ = self.processor

    def recalls(self, text: str) -> bool:
        """Whether the text is a correction or a training line that comes back whole."""
        return bool(self.asking(derivation=False)._recalled(self.model.system(), text))

    def translate_texts(self, texts: Sequence[str], name: str = "<string>") -> list[Translation]:
        """Translates texts that may have several lines. Each line is translated by itself, unless
        the whole text was corrected or trained on. `name` is for the place of a problem."""
        system = self.model.system()
        parts = [
            text.split("\n") if "\n" in text and not self._recalled(system, text) else [text]
            for text in texts
        ]
        entries = (entry for lines in parts for entry in enumerate(lines, 1))
        batches = (self.translate_lines(name, some) for some in chunks(entries, BATCH_TREES))
        found = chain.from_iterable(batches)
        return [join_lines(lines, [next(found) for _ in lines]) for lines in parts]

    def translate_document(
        self, path: str, out: str, options: Options, report: str | None, jobs: int
    ) -> None:
        """Translates a file or a folder. The languages are the model's."""
        from treemt.translation.documents.job import translate_path  # slow to import

        codes = self.model.config.text
        options = replace(
            options,
            language=standard_tag(codes.target_language),
            source_language=standard_tag(codes.source_language),
        )
        translate = partial(self.asking(confidence=bool(report)).translate_passages, jobs)
        translate_path(path, out, translate, options, report)

    def translate_passages(self, jobs: int, texts: Sequence[str]) -> Iterator[Translation]:
        """Translates the passages of documents on several cores, and shows the progress."""
        work = partial(self.asking(derivation=False)._translate_briefly, "passage")
        batches = ordered_map(work, chunks(enumerate(texts, 1), BATCH_TREES), jobs)
        return progress(chain.from_iterable(batches), "translate", "passages", len(texts))

    def translate_lines(self, name: str, lines: Sequence[Entry]) -> list[Translation]:
        """Translates numbered lines of the file `name`. A bad line harms no other."""
        system, processor = self.model.system(), self.processor
        tokenizer = processor.tokenizer
        writes_tokens = self.form == "corpus" and tokenizer.target.tokenized
        if self.form == "tokens" or (writes_tokens and tokenizer.source.tokenized):
            return self._translate_tokens(name, lines)
        layouts: dict[int, list[str | Sentence | SentenceTranslation]] = {}
        results: dict[int, Translation] = {}
        for n, (number, text) in enumerate(lines):
            try:
                with damaged_as_error(self.model.path):
                    layouts[n] = self._lay_out(system, text, recalls=not writes_tokens)
            except Malformed as problem:
                place = f"{name}:{number}"
                results[n] = Translation.failed(BAD_INPUT, problem.message, place, len(text))
        sentences = [part for part in chain(*layouts.values()) if isinstance(part, Sentence)]
        trees = processor.parse(sentences, Terminology.of(system, self.request.glossary))
        found = iter(self._decode(system, trees, replace(self.request, derivation=True)))

        def translated(part: Sentence | SentenceTranslation) -> SentenceTranslation:
            if isinstance(part, SentenceTranslation):
                reasons = self._reasons_of_recalled(system, part.decoded)
                return self._explained(system, part, reasons)
            decoded, reasons = next(found)
            if writes_tokens:
                return token_sentence(part.text, part.spans, decoded)
            return self._explained(system, written_sentence(processor, part, decoded), reasons)

        for n, parts in layouts.items():
            done = [translated(part) for part in parts if not isinstance(part, str)]
            fixed = [part for part in parts if isinstance(part, str)]
            if writes_tokens:
                fixed = [" " if 0 < i < len(done) else "" for i in range(len(fixed))]
            results[n] = assemble(fixed, done, f"{name}:{lines[n][0]}", is_text=not writes_tokens)
        return [results[n] for n in range(len(lines))]

    def translate_records(self, records: Sequence[TreeRecord]) -> list[Translation]:
        """Translates the records of a file of trees. A bad one harms no other."""
        return self.translate_trees([read_source(record) for record in records])

    def translate_trees(self, sources: Sequence[SourceTree]) -> list[Translation]:
        """Translates trees into tokens. Offsets count in a tree's words, joined by spaces."""
        trees = [source.tree for source in sources if source.tree]
        found = iter(self._decode(self.model.system(), trees, self.request))
        return [_of_tree(source, next(found) if source.tree else None) for source in sources]

    def force(self, source: SourceTree, reference: list[str]) -> Translation:
        """The best derivation that writes the reference. With none, the result has no sentence."""
        system = with_own_rules(self.model.system(), self.request.rules)
        with damaged_as_error(self.model.path), blaming_plugins(system.config):
            found = force(system, source.tree, reference) if source.tree else None
        if source.tree and not found:
            return Translation.of("", [], place=source.place)
        return _of_tree(source, (found, None) if found else None)

    def _translate_briefly(self, name: str, lines: Sequence[Entry]) -> list[Translation]:
        """As `translate_lines`, without what is slow to send back from a worker."""
        return [found.brief() for found in self.translate_lines(name, lines)]

    def _lay_out(
        self, system: System, line: str, recalls: bool
    ) -> list[str | Sentence | SentenceTranslation]:
        """A line as fixed texts and sentences in turn. A recalled sentence comes translated."""
        if "\0" in line or len(line) > MAX_BYTES:
            raise unreadable(line if "\0" in line else OVERSIZED)
        if recalls and (whole := self._recalled(system, line)):
            return [line[: whole.source_span[0]], whole, line[whole.source_span[1] :]]
        parts: list[Any] = lay_out(line, text_processor(system).reader)
        if recalls:
            parts[1::2] = [recall_sentence(system, x, self.request) or x for x in parts[1::2]]
        return parts

    def _recalled(self, system: System, text: str) -> SentenceTranslation | None:
        with damaged_as_error(self.model.path):
            return recall_line(system, text, self.request)

    def _translate_tokens(self, name: str, lines: Sequence[Entry]) -> list[Translation]:
        sentences: dict[int, Words] = {}
        results: dict[int, Translation] = {}
        for n, (number, text) in enumerate(lines):
            results[n] = Translation.of("", [], place=(place := f"{name}:{number}"))
            try:
                if words := parse_sentence(split_lines(text)[0]):
                    sentences[n] = Words(words)
            except Malformed as problem:
                results[n] = Translation.failed(BAD_INPUT, problem.message, place, len(text))
        terms = Terminology.of(system := self.model.system(), self.request.glossary)
        trees = self.processor.parse_words([*sentences.values()], terms)
        found = self._decode(system, trees, self.request)
        for n, (decoded, _) in zip(sentences, found, strict=True):
            sentence = token_sentence(lines[n][1], spans_of_tokens(lines[n][1]), decoded)
            results[n] = assemble(["", ""], [sentence], results[n].place)
        return [*results.values()]

    def _decode(self, system: System, trees: Sequence[Tree], request: Request) -> list[Found]:
        """The translations of each tree: that of a correction, or those that the search finds."""
        explainer, found = self.explainer, dict[int, Found]()
        asked = explainer.request(system, request) if explainer else request
        system = with_own_rules(system, request.rules)
        with (
            damaged_as_error(self.model.path),
            blaming_plugins(system.config),
            system.memory.lock if system.memory else nullcontext(),
        ):
            for n, tree in enumerate(() if request.needs_search else trees):
                if whole := corrected(system, tree, request):
                    found[n] = whole, self._reasons_of_recalled(system, whole)
            trees = with_domains(system, trees, request.domain) if system.domains else trees
            rows = sorted({*range(len(trees))} - {*found}, key=lambda n: (trees[n].domain, n))
            searched = search(
                system, [trees[n] for n in rows], asked, 1 if explainer else BATCH_TREES
            )
            for n, (decoded, output) in zip(rows, searched, strict=True):
                is_parsed = system.labeler and not is_fallback(trees[n])
                if is_parsed and (remark := misfit(system.source, trees[n])):
                    decoded.findings.insert(0, Finding(UNFAMILIAR_TREE, remark))
                reasons = explainer.of_search(system, decoded, output) if explainer else None
                listed = decoded.hypotheses[: request.nbest or 1 + request.alternatives]
                found[n] = replace(decoded, hypotheses=listed), reasons
        return [found[n] for n in range(len(trees))]

    def _reasons_of_recalled(self, system: System, decoded: Decoded) -> Explanation | None:
        return self.explainer.of_recalled(system, decoded) if self.explainer else None

    def _explained(
        self, system: System, sentence: SentenceTranslation, reasons: Explanation | None
    ) -> SentenceTranslation:
        if not (self.explainer and reasons):
            return sentence
        matches = self.explainer.matches(system, sentence.source)
        return replace(sentence, explanation=replace(reasons, matches=matches, is_of_text=True))


def _of_tree(source: SourceTree, found: Found | None) -> Translation:
    if not (source.tree and found):
        kind = BAD_INPUT if source.is_error else EMPTY_PARSE
        return Translation.failed(kind, source.problem, source.place)
    (decoded, reasons), words = found, source.tree.words
    if source.problem:
        advice = "Its words are translated from a fallback tree, with worse results."
        decoded.findings.insert(
            0, Finding(FALLBACK, f"{source.problem} {advice}", range(len(words)))
        )
    sentence = token_sentence(" ".join(words), spans_of_joined(words), decoded)
    return assemble(["", ""], [replace(sentence, explanation=reasons)], source.place)
