"""What an explanation holds. The package `explanation` finds it, and shows it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from treemt.components.memory.segments import Match
from treemt.components.rules.examples import Example
from treemt.decoding.derivation import Rule
from treemt.decoding.trace import Improvement
from treemt.features.interface import Evidence


@dataclass(frozen=True)
class Decision:
    """One answer of one of the four classifiers."""

    classifier: str
    question: str
    answer: str
    probability: float
    runners_up: list[tuple[str, float]]
    # LightGBM's contributions to the log-odds of the answer against the strongest runner-up
    features: list[tuple[str, float]]


@dataclass(frozen=True)
class Reasons:
    """Why one rule was used."""

    rule: Rule
    decisions: Sequence[Decision] = ()  # those that were not forced
    examples: Sequence[Example] = ()
    evidence: Sequence[Evidence] = ()  # what the feature functions have to say
    features: dict[str, float] = field(default_factory=dict)  # its values that are not 0
    correction: int | None = None  # the number of the latest that has the rule
    corpora: tuple[tuple[str, int], ...] = ()  # that have it, and how often
    origin: str = ""  # the format string that describes its origin, if a feature function has one


@dataclass(frozen=True)
class Explanation:
    """Why a sentence was translated as it was."""

    reasons: list[Reasons]  # for each rule of its derivation
    overruled: str = ""  # the search's own best translation, if rescoring chose another
    matches: tuple[Match, ...] = ()
    alternatives: dict[int, tuple[str, ...]] = field(default_factory=dict)  # by output word
    trace: Sequence[Improvement] = ()
    is_of_text: bool = False  # its source was plain text, not a tree
