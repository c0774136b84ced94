"""Every setting, with its default and its limits. `model/config_file.py` reads them from TOML.

The comment above a setting is its entry in the manual.
"""

import difflib
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar

from treemt.data.formats.limits import MOST_PARSES

CONFIG_VERSION = 1
BINARIZATIONS = ("auto", "none", "left", "right", "head")
GRAMMARS = ("tree-labeling", "phrase", "hiero", "samt", "string-to-tree")
TREE_LABELING, PHRASE, HIERO, SAMT, STRING_TO_TREE = GRAMMARS
MIXINGS = COUNTS, LINEAR = ("counts", "linear")
TUNERS = RISK, PRO = ("risk", "pro")
METRICS = ("auto", "bleu", "chrf")
BLEU, CHRF = METRICS[1:]
CUBE_PRUNINGS = STANDARD, LOOKAHEAD, AUGMENTED, EXACT = (
    "standard",
    "lookahead",
    "augmented",
    "exact",
)
T = TypeVar("T")


def _number(default: float, low: float, high: float = 1e15) -> Any:
    return field(default=default, metadata={"range": (low, high)})


@dataclass(frozen=True)
class ExtractSettings:
    # How wide nodes are split: `auto`, `none`, `left`, `right` or `head`
    binarize: str = field(default="auto", metadata={"choices": BINARIZATIONS})
    # No composed rules
    minimal: bool = False
    # Rules generalise over numbers, placeholders and codes. The pipeline turns it on, unless
    # `EXTRACT=--no-protect`
    protect: bool = False
    # Minimal rules in a composed rule
    max_rules: int = _number(12, 1, 30)
    # Source words and variables in a composed rule
    max_symbols: int = _number(6, 1, 30)
    # Variables in a composed rule. These two also limit Hiero and SAMT rules
    max_variables: int = _number(2, 0, 30)
    # Or another kind of system: `phrase`, `hiero`, `samt` or `string-to-tree`
    grammar: str = field(default=TREE_LABELING, metadata={"choices": GRAMMARS})
    # Words of a phrase pair. 0 is 7 for `phrase`, and else 10
    max_length: int = _number(0, 0, 30)
    # Hiero and SAMT rules have no unaligned word at the edge of a phrase
    tight: bool = True
    # A record that `--target-trees` was given
    target_trees: bool = False
    # An extraction program, in place of the limits above
    program: str = ""


@dataclass(frozen=True)
class TrainSettings:
    # The same extraction, settings and seed give the same model
    seed: int = _number(1, 0, 2**31 - 1)
    # The budget in GB, for all processes. It limits the workers and `sample`, never what is counted
    memory: float = _number(4.0, 0.5, 1e6)
    # Rules ignore the letter case of source words
    fold_case: bool = True
    # Adds the rules of the sure links alone
    pool_links: bool = True
    # Boosted trees for templates; half as many for the other decisions
    rounds: int = _number(60, 0, 10_000)
    # Of a boosted tree
    leaves: int = _number(31, 2, 255)
    # Of boosting
    learning_rate: float = _number(0.25, 1e-4, 1)
    # Template decisions to boost on
    questions: int = _number(150_000, 1)
    # Target words of the pairs that word forms, meaning, stems and the nearest pair learn from. In
    # a larger corpus, the classifiers learn from some held-out pairs, against the counts of all
    # others
    sample: int = _number(1_000_000, 1)
    # Occurrences of rules, from the whole corpus, that the templates' network learns from
    lessons: int = _number(15_000_000, 1)
    # Rules kept whose signature occurs once, the smallest first. Minimal ones of up to four symbols
    # all stay
    rare_rules: int = _number(250_000, 0)
    # In other systems: occurrences that a composed rule needs
    least_count: int = _number(2, 1)
    # A composed rule that was seen once is dropped if another of its signature was seen so often
    rival_count: int = _number(2, 2)
    # Rules kept for a signature with its labels
    labeled_candidates: int = _number(24, 1, 1000)
    # Rules offered for a signature without them
    bare_candidates: int = _number(10, 1, 1000)
    # The classifier chooses among the templates whose prior is within so many nats of the best
    shortlist: float = _number(4.5, 0, math.inf)
    # A network changes those priors
    template_network: bool = True
    # An unseen signature backs off to its left-hand template
    left_templates: bool = True
    # A rule node decision reads earlier ones
    node_history: bool = False
    # Occurrences that a signature needs for its contexts to be counted
    context_count: int = _number(8, 1)
    # Occurrences that a context needs to be kept. 0 chooses: 1 up to 200,000 target words, then 2,
    # 4, 7, 11, 16 and so on for each doubling
    context_least: int = _number(0, 0)
    # The most in the language model, and three times the most in that of classes. The rarest and
    # longest go first
    ngrams: int = _number(4_500_000, 1, 1e9)
    # Of the language model, unless `--lm` gives one
    lm_order: int = _number(5, 1, 9)
    # Word classes
    classes: int = _number(200, 2, 2000)
    # Of their language model
    class_lm_order: int = _number(5, 1, 9)
    # Of each network through a corpus of 500,000 words. Ten times the words get half the passes,
    # and a small corpus up to four times as many. 0 trains none
    neural_passes: float = _number(2.3, 0, 1000)
    # The most target words that each learns from, over all its passes. This bounds the time
    neural_words: int = _number(11_000_000, 1)
    # Of their layers
    neural_width: int = _number(128, 8, 1024)
    # Target words, below which none are trained
    neural_least: int = _number(20_000, 0)
    # They normalise over the same words under any beam
    fixed_softmax: bool = True
    # They multiply matrices in 8-bit integers, which is faster and gives the same scores on any
    # processor
    byte_products: bool = True
    # Rounds the scores and compresses the files. With `false` a model is larger, opens sooner, and
    # shares its memory with other commands that use it
    compress: bool = True
    # The names of installed plug-ins, whose features the model gets
    plugins: tuple[str, ...] = ()


@dataclass(frozen=True)
class DecodeSettings:
    # The search budget for each node of the tree. A step is a pop or a branch
    steps: int = _number(400, 0, 1e12)
    # Pops a node in the widest pass of cube pruning. Keep `steps` above it
    pop_limit: int = _number(300, 1, 1_000_000)
    # If not 0, seconds of search a sentence, in place of `steps`
    time_limit: float = _number(0.0, 0)
    # A rule is a candidate if some labeling with it is within this of the best
    beam: float = _number(5.0, 0, math.inf)
    # And if its template is within so many nats of the best at its place
    template_beam: float = _number(4.5, 0, math.inf)
    # The most new orders of a template's variables
    orders: int = _number(24, 0, 5040)
    # Translations of a sentence that are rescored. 0 turns that off
    rescore: int = _number(10, 0, 1000)
    # Translations of a sentence whose word forms are chosen anew. Tuning makes it 1 if that does as
    # well
    inflect: int = _number(2, 0, 1000)
    # Of each sentence, from the model's own parser. Tune with the same number
    parses: int = _number(1, 1, MOST_PARSES)
    # In a chart: the most words that a rule covers
    span: int = _number(20, 1, 2000)
    # With phrases: the longest jump
    distortion: int = _number(6, 0, 60)
    # A training sentence with one translation gets that one
    recall: bool = True
    # Whether a glossary's terms match and take other forms
    inflect_terms: bool = True
    # Corrections count only as far as they disagree with the model. With `false` every word of one
    # is preferred
    weigh_corrections: bool = True
    # In a chart: or `lookahead`, `augmented` or `exact`
    cube_pruning: str = field(default=STANDARD, metadata={"choices": CUBE_PRUNINGS})


@dataclass(frozen=True)
class TuneSettings:
    # For the order of the batches, the pairs of PRO, and the starts of k-means
    seed: int = _number(1, 0, 2**31 - 1)
    # Minimum risk's passes through the dev set
    iterations: int = _number(4, 0, 1000)
    # Translations of a sentence that its steps compare
    nbest: int = _number(30, 2, 100_000)
    # The widest search that tuning may choose
    pop_limit: int = _number(1000, 1, 1_000_000)
    # The size of the forests that it tries. 1 tries none
    parses: int = _number(MOST_PARSES, 1, MOST_PARSES)
    # Of domains: weighted `counts`, or `linear` interpolation
    mixing: str = field(default=COUNTS, metadata={"choices": MIXINGS})
    # Minimum risk, or `pro`
    method: str = field(default=RISK, metadata={"choices": TUNERS})
    # Of minimum risk: `bleu` or `chrf`. `auto` takes chrF where BLEU is very low
    metric: str = field(default="auto", metadata={"choices": METRICS})
    # Tries a weight for each target word
    preferences: bool = False
    # The number of clusters of the dev set. 0 makes at most one for each corpus
    clusters: int = _number(0, 0, 1000)
    # The most iterations of PRO. With PRO, `--iterations` sets this
    pro_iterations: int = _number(30, 0, 1000)
    # The length of PRO's lists
    pro_nbest: int = _number(100, 2, 100_000)
    # Tunes on a set that seems to have wrong references, or to be training pairs
    force: bool = False


@dataclass(frozen=True)
class TextSettings:
    # A spaCy model or a UDPipe file. Empty if the model holds its own
    parser: str = ""
    # A record that the training text came tokenised
    tokenized: bool = False
    # A record of the code, such as `en`
    source_language: str = ""
    # Likewise
    target_language: str = ""


@dataclass(frozen=True)
class Config:
    """All the settings, by their section in a TOML file."""

    text: TextSettings = TextSettings()
    extract: ExtractSettings = ExtractSettings()
    train: TrainSettings = TrainSettings()
    tune: TuneSettings = TuneSettings()
    decode: DecodeSettings = DecodeSettings()
    weights: Mapping[str, float] = field(default_factory=dict)


class SettingError(ValueError):
    """A bad setting. `key` lets the reader of a file find its line."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def with_flags(settings: T, **flags: Any) -> T:
    """A section of the settings, with the values of the flags that are not None."""
    return updated_section(
        settings, {key: value for key, value in flags.items() if value is not None}
    )


def updated_section(settings: Any, table: Mapping[str, Any]) -> Any:
    """One section with the values of `table`, which are checked."""
    known = {setting.name: setting for setting in fields(settings)}
    for key, value in table.items():
        if key not in known:
            raise unknown_key(key, "setting", known)
        kind, limits = type(known[key].default), known[key].metadata
        if kind is tuple:
            if not (isinstance(value, list | tuple) and all(type(x) is str for x in value)):
                raise SettingError(key, f'{key} must be a list of names, such as ["mine"].')
            table = {**table, key: tuple(value)}
        elif type(value) is not kind and not (kind is float and type(value) is int):
            names = {int: "a whole number", float: "a number", bool: "true or false", str: "text"}
            raise SettingError(key, f"{key} must be {names[kind]}, not {value!r}.")
        if "choices" in limits and value not in limits["choices"]:
            raise SettingError(key, f"{key} must be one of {', '.join(limits['choices'])}.")
        if "range" in limits and not limits["range"][0] <= value <= limits["range"][1]:
            low, high = limits["range"]
            raise SettingError(key, f"{key} must lie between {low:g} and {high:g}, not {value}.")
    return replace(settings, **table)


def unknown_key(key: str, kind: str, known: Iterable[str]) -> SettingError:
    """The error for a misspelled key, which suggests the nearest known one."""
    nearest = difflib.get_close_matches(key, list(known), n=1, cutoff=0)[0]
    return SettingError(key, f"unknown {kind} {key!r}. Did you mean {nearest!r}?")
