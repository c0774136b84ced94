"""Every setting, with its default and its limits. `model/config_file.py` reads them from TOML."""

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
    binarize: str = field(default="auto", metadata={"choices": BINARIZATIONS})
    minimal: bool = False
    protect: bool = False
    max_rules: int = _number(12, 1, 30)
    max_symbols: int = _number(6, 1, 30)
    max_variables: int = _number(2, 0, 30)
    grammar: str = field(default=TREE_LABELING, metadata={"choices": GRAMMARS})
    max_length: int = _number(0, 0, 30)
    tight: bool = True
    target_trees: bool = False
    program: str = ""


@dataclass(frozen=True)
class TrainSettings:
    seed: int = _number(1, 0, 2**31 - 1)
    memory: float = _number(4.0, 0.5, 1e6)
    fold_case: bool = True
    pool_links: bool = True
    rounds: int = _number(60, 0, 10_000)
    leaves: int = _number(31, 2, 255)
    learning_rate: float = _number(0.25, 1e-4, 1)
    questions: int = _number(150_000, 1)
    sample: int = _number(1_000_000, 1)
    lessons: int = _number(15_000_000, 1)
    rare_rules: int = _number(250_000, 0)
    least_count: int = _number(2, 1)
    rival_count: int = _number(2, 2)
    labeled_candidates: int = _number(24, 1, 1000)
    bare_candidates: int = _number(10, 1, 1000)
    shortlist: float = _number(4.5, 0, math.inf)
    template_network: bool = True
    left_templates: bool = True
    node_history: bool = False
    context_count: int = _number(8, 1)
    context_least: int = _number(0, 0)
    ngrams: int = _number(4_500_000, 1, 1e9)
    lm_order: int = _number(5, 1, 9)
    classes: int = _number(200, 2, 2000)
    class_lm_order: int = _number(5, 1, 9)
    neural_passes: float = _number(2.3, 0, 1000)
    neural_words: int = _number(11_000_000, 1)
    neural_width: int = _number(128, 8, 1024)
    neural_least: int = _number(20_000, 0)
    fixed_softmax: bool = True
    byte_products: bool = True
    compress: bool = True
    plugins: tuple[str, ...] = ()


@dataclass(frozen=True)
class DecodeSettings:
    steps: int = _number(400, 0, 1e12)
    pop_limit: int = _number(300, 1, 1_000_000)
    time_limit: float = _number(0.0, 0)
    beam: float = _number(5.0, 0, math.inf)
    template_beam: float = _number(4.5, 0, math.inf)
    orders: int = _number(24, 0, 5040)
    rescore: int = _number(10, 0, 1000)
    inflect: int = _number(2, 0, 1000)
    parses: int = _number(1, 1, MOST_PARSES)
    span: int = _number(20, 1, 2000)
    distortion: int = _number(6, 0, 60)
    recall: bool = True
    inflect_terms: bool = True
    cube_pruning: str = field(default=STANDARD, metadata={"choices": CUBE_PRUNINGS})


@dataclass(frozen=True)
class TuneSettings:
    seed: int = _number(1, 0, 2**31 - 1)
    iterations: int = _number(4, 0, 1000)
    nbest: int = _number(30, 2, 100_000)
    pop_limit: int = _number(1000, 1, 1_000_000)
    parses: int = _number(MOST_PARSES, 1, MOST_PARSES)
    mixing: str = field(default=COUNTS, metadata={"choices": MIXINGS})
    method: str = field(default=RISK, metadata={"choices": TUNERS})
    metric: str = field(default="auto", metadata={"choices": METRICS})
    preferences: bool = False
    clusters: int = _number(0, 0, 1000)
    pro_iterations: int = _number(30, 0, 1000)
    pro_nbest: int = _number(100, 2, 100_000)
    force: bool = False


@dataclass(frozen=True)
class TextSettings:
    parser: str = ""
    tokenized: bool = False
    source_language: str = ""
    target_language: str = ""


@dataclass(frozen=True)
class Config:
    """All the settings, by their section in a TOML file. docs/settings.md describes each."""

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
