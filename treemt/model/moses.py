"""A system of Moses' as a model in memory: its table, language model and weights."""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from treemt.components.lm.arpa import read_arpa
from treemt.components.lm.target import TargetModel
from treemt.components.rules.fragments import VARIABLE
from treemt.components.rules.grammars.schema import UNLABELED
from treemt.components.rules.grammars.stored import (
    MOST_VARIABLES,
    ORIENTATIONS,
    Grammar,
    indexed,
    patterns_of,
    prefixes_of,
)
from treemt.components.rules.lexicon import Lexicon
from treemt.components.rules.source import SourceProfile
from treemt.config import (
    HIERO,
    LOOKAHEAD,
    PHRASE,
    STANDARD,
    Config,
    DecodeSettings,
    ExtractSettings,
    TrainSettings,
)
from treemt.core.runtime.errors import InputError
from treemt.core.storage.arrays import Array, Ragged, combine, find, offsets_of
from treemt.core.storage.vocabulary import Vocabulary
from treemt.data.formats.escapes import with_moses_escapes
from treemt.data.formats.lines import read_lines
from treemt.data.formats.moses import LEAST_SCORE, Feature, Ini, TableRule, read_ini, read_table
from treemt.decoding.chart import LONGEST_PHRASE
from treemt.features.corrections import Corrections
from treemt.features.counts import Counts
from treemt.features.language_models import LanguageModels, MixableModel
from treemt.features.registry import default_weights
from treemt.features.synchronous import PhraseReordering, SynchronousGrammar
from treemt.features.terms.function import Terms
from treemt.model.system import System

SCORES = ("reverse_frequency", "reverse_lexical", "frequency", "lexical")
FIFTH = "fifth_score"  # which older tables have: most often the phrase penalty, 2.718
# For each of Moses' counts: our feature, and what one of ours is in its units.
COUNTS = {
    "WordPenalty": ("words", -1),
    "PhrasePenalty": ("rules", 1),
    "UnknownWordPenalty": ("unknown", LEAST_SCORE),
    "Distortion": ("distortion", 1),
}
TABLES = ("PhraseDictionaryMemory", "PhraseDictionaryScope3")
BEAM = 8.0  # Moses prunes nothing before it has the language model's whole score
_VARIABLE = int(VARIABLE)


def read_moses(path: str) -> System:
    """The system that a moses.ini describes, with its files read into memory.

    The rules of Moses' glue table are not read: treemt's own glue takes that table's weight.
    """
    ini, weights = read_ini(path), dict.fromkeys(default_weights(), 0.0)
    parts: dict[str, Feature] = {}
    for feature in ini.features:
        if feature.kind in COUNTS:
            name, unit = COUNTS[feature.kind]
            weights[name] = unit * feature.weights[0]
        elif (role := _role(ini, feature)) in parts:
            raise ini.error(feature, f"treemt takes only one {role}. Leave the others out.")
        else:
            parts[role] = feature
    if "table" not in parts:
        raise InputError(path, None, f"it names no rule table. Add a {TABLES[0]} to [feature].")
    scores = (*SCORES, FIFTH) if len(parts["table"].weights) == len(SCORES) + 1 else SCORES
    names = {"table": scores, "reordering": ORIENTATIONS, "lm": ("lm",), "glue": ("glue",)}
    for role, feature in parts.items():
        if len(feature.weights) != len(names[role]):
            raise ini.error(feature, f"treemt needs {len(names[role])} weights for the {role}.")
        weights.update(zip(names[role], feature.weights, strict=True))
    rules = _Rules(scores)
    rules.read(ini.file(parts["table"]))
    turns = [*rules.orientations(ini.file(parts["reordering"]))] if "reordering" in parts else []
    source, words = Vocabulary.of([*rules.source_words]), Vocabulary.of([*rules.target_words])
    models = {}
    if "lm" in parts:
        model = read_arpa(ini.file(parts["lm"]))
        spelled = (with_moses_escapes(word) for word in words.strings)
        ids = np.maximum(model.ids(spelled), model.ids(words.strings))
        models["lm"] = MixableModel(TargetModel(model, ids))
    distortion = ini.number("distortion-limit", -1)
    pop_limit = max(ini.number("cube-pruning-pop-limit", 1000), 1)
    settings = DecodeSettings(
        pop_limit=pop_limit,
        steps=2 * pop_limit,
        # Moses' limit is for a span, and the standard search would grant it to each of its labels.
        cube_pruning=LOOKAHEAD if len(rules.names) > 1 else STANDARD,
        beam=BEAM,
        span=max(ini.number("max-chart-span", 20), 1),
        distortion=distortion if 0 <= distortion <= LONGEST_PHRASE else LONGEST_PHRASE,
    )
    extract = ExtractSettings("none", grammar=HIERO if rules.has_labels else PHRASE)
    config = Config(
        extract=extract, train=TrainSettings(fold_case=False), decode=settings, weights=weights
    )
    # No case is folded, so a word stays as it was written.
    profile = SourceProfile(
        source, source.keys[:0], np.zeros(0, int), source.keys[:0], np.zeros(2, bool)
    )
    lexicon = Lexicon(np.zeros(1, np.uint64), np.zeros(1, np.float32))
    functions = (
        SynchronousGrammar(),
        PhraseReordering(),
        Counts(),
        Corrections(),
        LanguageModels(models),
        Terms(),
    )
    return System(
        config=config,
        source=profile,
        target_words=words,
        rules=rules.grammar(source, turns),
        lexicon=lexicon,
        functions={x.name: x for x in functions if x.applies_to(config)},
    )


def _role(ini: Ini, feature: Feature) -> str:
    if "," in feature.options.get("input-factor", "") + feature.options.get("output-factor", ""):
        raise ini.error(feature, "treemt reads only words, with no further factors.")
    if feature.kind in TABLES:
        first = next(filter(str.strip, read_lines(ini.file(feature))), "")
        return "glue" if first.lstrip().startswith("<s>") else "table"
    if feature.kind in ("KENLM", "SRILM", "IRSTLM"):
        return "lm"
    kind = feature.options.get("type", "")
    if feature.kind == "LexicalReordering" and re.match(
        "(wbe-|phrase-)?msd-bidirectional-fe", kind
    ):
        return "reordering"
    raise ini.error(
        feature,
        f"treemt does not have this {feature.kind}. It reads text tables ({TABLES[0]}), an ARPA"
        " model, msd-bidirectional-fe reordering, and Moses' counts.",
    )


class _Rows:
    def __init__(self) -> None:
        self.sizes, self.values = array("I"), array("I")

    def add(self, symbols: Iterable[str | int], numbers: dict[str, int]) -> None:
        row = [numbers[x] if isinstance(x, str) else _VARIABLE + x for x in symbols]
        self.sizes.append(len(row))
        self.values.extend(row)

    def done(self) -> Ragged:
        return Ragged(offsets_of(np.array(self.sizes)), np.array(self.values, np.uint32))


class _Rules:
    def __init__(self, score_names: Sequence[str]) -> None:
        self.score_names = score_names
        self.source_words, self.target_words, self.names = _numbers(), _numbers(), _numbers()
        self.source, self.target, self.labels = _Rows(), _Rows(), _Rows()
        self.scores, self.counts, self.has_labels = array("f"), array("f"), False
        self.names[UNLABELED] = 0

    def read(self, path: str) -> None:
        """Adds the rules of a table, but for those that are just a variable or have too many."""
        for line, rule in read_table(path, len(self.score_names)):
            if self.counts and self.has_labels != bool(rule.labels):
                raise InputError(
                    path, line, "phrase pairs and labeled rules are mixed. Split them."
                )
            if rule.source != [0] and len(rule.labels) <= MOST_VARIABLES + 1:
                self._add(rule)
        if not self.counts:
            raise InputError(path, None, "the table has no rules.")

    def orientations(self, path: str) -> Array:
        """The scores of a reordering table, as (orientations, rules). A phrase pair that it lacks
        has 0, as in Moses."""
        turns = _Rules(ORIENTATIONS)
        turns.source_words, turns.target_words = (
            _numbers(self.source_words),
            _numbers(self.target_words),
        )
        for _, rule in read_table(path, len(ORIENTATIONS)):
            turns._add(rule)
        keys, wanted = (
            combine(x.source.done().keys(), x.target.done().keys()) for x in (turns, self)
        )
        order, table = np.argsort(keys), np.reshape(turns.scores, (-1, len(ORIENTATIONS)))
        return np.vstack([table[order], np.zeros(len(ORIENTATIONS))])[find(keys[order], wanted)].T

    def grammar(self, source: Vocabulary, turns: Iterable[Array]) -> Grammar:
        patterns = patterns_of(self.source.done(), source.keys)
        order = np.argsort(keys := patterns.keys(), kind="stable")
        scores = np.reshape(self.scores, (-1, len(self.score_names)))
        features = np.array([*scores.T, *turns], np.float32)
        labels = self.labels.done().take(order)
        return Grammar(
            **indexed(keys[order]),
            prefixes=prefixes_of(patterns),
            labels=Ragged(labels.offsets, labels.values.astype(np.int32)),
            sides=self.target.done().take(order),
            rule_count=np.ceil(np.clip(self.counts, 1, 2**31))[order].astype(np.uint32),
            features=features.take(order, axis=1),
            names=Vocabulary.of([*self.score_names, *ORIENTATIONS][: len(features)]),
            label_names=Vocabulary.of([*self.names]),
            unknown_labels=np.zeros(1, np.int32),
        )

    def _add(self, rule: TableRule) -> None:
        self.has_labels = bool(rule.labels)
        self.source.add(rule.source, self.source_words)
        self.target.add(rule.target, self.target_words)
        self.labels.add(rule.labels or [UNLABELED], self.names)
        self.scores.extend(rule.scores)
        self.counts.append(rule.count)


def _numbers(known: dict[str, int] | None = None) -> dict[str, int]:
    """A dict that gives each new string the next number."""
    numbers = defaultdict[str, int](None, known or {})
    numbers.default_factory = numbers.__len__
    return numbers
