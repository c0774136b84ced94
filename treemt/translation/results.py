"""What translating gives back. Offsets count characters, from the start of the user's text and of
its translation."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from treemt.data.syntax.drawing import draw_svg
from treemt.data.text.spans import Span, moved
from treemt.decoding.derivation import Derivation, join_derivations
from treemt.decoding.trace import Improvement
from treemt.features.interface import ADDED, COPIED, GUESSED, LOST, NUMBER, PLACEHOLDER
from treemt.translation.reasons import Explanation
from treemt.translation.search import TRANSLATED, Decoded, Hypothesis

# Kinds of warning that say why there is no translation. Only the first is the user's error.
BAD_INPUT, EMPTY_PARSE = "bad input", "empty parse"
FALLBACK, UNFAMILIAR_TREE = "fallback tree", "unfamiliar tree"
UNTRANSLATED, SKIPPED = "untranslated", "skipped"  # a whole document; some of its text
SUMMED_UP = (
    LOST,
    ADDED,
    NUMBER,
    PLACEHOLDER,
    COPIED,
    GUESSED,
)  # the kinds that are common, worst first


@dataclass(frozen=True)
class Link:
    """A word of the source, and a word of the translation that stands for it."""

    source: Span
    target: Span


@dataclass(frozen=True)
class Word:
    """A word of the translation, with the chance that a translator would write it too."""

    target: Span
    confidence: float


@dataclass(frozen=True)
class TranslationWarning:
    """Something that a reader should check. A side that it has no word of is an empty span."""

    kind: str
    message: str
    source: Span = (0, 0)
    target: Span = (0, 0)

    def as_json(self) -> dict[str, Any]:
        return vars(self) | {"source": [*self.source], "target": [*self.target]}


@dataclass(frozen=True, kw_only=True)
class SentenceTranslation:
    """One sentence of a text. Its offsets count from the start of the whole text, as all do."""

    source: str
    text: str
    source_span: Span
    target_span: Span
    decoded: Decoded
    source_words: dict[int, Span]  # by position in the sentence
    target_words: dict[int, Span]  # by position in the output. One that is not written has none
    links: list[Link]
    alternatives: list[str] = field(default_factory=list)  # by rank; some may read the same
    explanation: Explanation | None = None

    def moved(self, source: int, target: int) -> "SentenceTranslation":
        """The same sentence, so many characters further on in each text."""
        if not (source or target):
            return self
        return replace(
            self,
            source_span=moved(self.source_span, source),
            target_span=moved(self.target_span, target),
            source_words={i: moved(span, source) for i, span in self.source_words.items()},
            target_words={j: moved(span, target) for j, span in self.target_words.items()},
            links=[Link(moved(x.source, source), moved(x.target, target)) for x in self.links],
        )

    def words(self) -> list[Word]:
        """The words that are written, in their order, if their confidence was asked for."""
        confidences = self.decoded.word_confidences
        placed = sorted((span, j) for j, span in self.target_words.items() if j < len(confidences))
        return [Word(span, confidences[j]) for span, j in placed]

    def warnings(self) -> list[TranslationWarning]:
        """The checks' findings, with character offsets in place of word positions."""
        derivation, found = self.decoded.derivation, []
        for kind, message, source, target in self.decoded.findings:
            positions = derivation.written(source) if derivation else source
            source_span = _covering([*map(self.source_words.get, positions)], self.source_span)
            target_span = _covering([*map(self.target_words.get, target)], self.target_span)
            found.append(TranslationWarning(kind, message, source_span, target_span))
        return found


@dataclass(frozen=True)
class Translation:
    """The translation of a text or a tree. docs/reference/python.md lists the fields."""

    text: str
    score: float
    bound: float
    optimal: bool
    derivation: Derivation
    domain: str = ""
    confidence: float | None = None
    origin: str = TRANSLATED
    alternatives: list[str] = field(default_factory=list)
    alignment: list[Link] = field(default_factory=list)
    warnings: list[TranslationWarning] = field(default_factory=list)
    words: list[Word] = field(default_factory=list)
    # The rest is for treemt's own use.
    sentences: Sequence[SentenceTranslation] = field(default=(), repr=False, compare=False)
    place: str = field(default="", repr=False, compare=False)  # its file and line

    @staticmethod
    def of(
        text: str,
        sentences: Sequence[SentenceTranslation],
        alternatives: Sequence[str] = (),
        place: str = "",
    ) -> "Translation":
        """The translation that is made of these sentences, whose derivations are joined."""
        parts = [sentence.decoded for sentence in sentences]
        score, bound = sum(x.score for x in parts), sum(x.bound for x in parts)
        origins = {part.origin for part in parts}
        return Translation(
            text=text,
            score=score,
            bound=bound,
            optimal=bound <= score,
            derivation=join_derivations([part.derivation for part in parts if part.derivation]),
            domain=next((part.domain for part in parts if part.domain), ""),
            confidence=_confidence(sentences),
            origin=max(origins, default=TRANSLATED),  # of several, the least certain sorts last
            alternatives=[*dict.fromkeys([text, *alternatives])][1:],
            alignment=[link for sentence in sentences for link in sentence.links],
            warnings=[warning for sentence in sentences for warning in sentence.warnings()],
            words=[word for sentence in sentences for word in sentence.words()],
            sentences=sentences,
            place=place,
        )

    @staticmethod
    def failed(kind: str, message: str, place: str, length: int = 0) -> "Translation":
        """What stands for the translation of an input of this length that could not be read."""
        warnings = [TranslationWarning(kind, message, (0, length))]
        nothing = Translation.of("", [], place=place)
        return replace(nothing, optimal=False, confidence=0.0, warnings=warnings)

    @property
    def nbest(self) -> list[Hypothesis]:
        """The distinct translations of a tree, best first. They have features if `nbest` was
        asked for. A text of several sentences has none."""
        return self.sentences[0].decoded.hypotheses if len(self.sentences) == 1 else []

    @property
    def trace(self) -> list[Improvement]:
        """The steps, best score and bound after each improvement, if that was asked for."""
        return [one for sentence in self.sentences for one in sentence.decoded.trace]

    def _repr_svg_(self) -> str | None:
        found = self.derivation
        return (
            draw_svg(found.tree, found.captions, found.output, found.links) if found.rules else None
        )

    @property
    def failure(self) -> TranslationWarning | None:
        """The reason why there is no translation, if there is none."""
        return next((x for x in self.warnings if x.kind in (BAD_INPUT, EMPTY_PARSE)), None)

    def brief(self) -> "Translation":
        """The translation without its derivation, alignment, words and sentences."""
        return replace(self, derivation=join_derivations([]), alignment=[], words=[], sentences=())

    def reports(self, if_failed: str) -> list[str]:
        """Each warning after its place, but for those that a `Summary` counts. `if_failed` says
        what becomes of an untranslated text."""
        return [self.report(x, if_failed) for x in self.warnings if x.kind not in SUMMED_UP]

    def report(self, warning: TranslationWarning, if_failed: str) -> str:
        if warning.kind == UNFAMILIAR_TREE:  # it holds for a whole file, so it is said once
            return warning.message
        outcome = f" {if_failed}" if warning is self.failure else ""
        return f"{self.place}: {warning.message}{outcome}"

    def with_source_offsets(self, places: Sequence[int]) -> "Translation":
        """The translation with each source offset i replaced by `places[i]`."""

        def placed(item: Any) -> Any:
            return replace(item, source=(places[item.source[0]], places[item.source[1]]))

        alignment, warnings = [*map(placed, self.alignment)], [*map(placed, self.warnings)]
        return replace(self, alignment=alignment, warnings=warnings, sentences=())

    def as_json(self) -> dict[str, Any]:
        """What `treemt translate --json` prints."""
        return {
            "text": self.text,
            "confidence": self.confidence,
            "origin": self.origin,
            "alternatives": self.alternatives,
            "alignment": [{"source": [*x.source], "target": [*x.target]} for x in self.alignment],
            "words": [{"target": [*x.target], "confidence": x.confidence} for x in self.words],
            "warnings": [warning.as_json() for warning in self.warnings],
        }


def _confidence(sentences: Sequence[SentenceTranslation]) -> float | None:
    """The mean of the sentences', by their lengths. It is 1 where nothing needed translating."""
    total = size = 0.0
    for sentence in sentences:
        if sentence.decoded.confidence is None:
            return None
        total += sentence.decoded.confidence * len(sentence.source)
        size += len(sentence.source)
    return round(total / size, 3) if size else 1.0


def _covering(spans: Sequence[Span | None], sentence: Span) -> Span:
    """The span from the first of `spans` to the last, or an empty one at the sentence's start."""
    found = [*filter(None, spans)]
    return (min(found)[0], max(found)[1]) if found else (sentence[0], sentence[0])
