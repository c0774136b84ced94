"""One parsed sentence, and one aligned sentence pair."""

from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Annotations:
    """A dependency analysis: every list has one item a word."""

    governors: list[int]  # 0-based word positions, -1 for a root; free of cycles
    relations: list[str]
    lemmas: list[str]
    morphology: list[str]


@dataclass(frozen=True, slots=True)
class Markup:
    """What the plain text of a sentence demands of its translation. Numbers are word positions."""

    classes: dict[int, str]  # the class token of each protected word
    spans: list[tuple[int, int]]  # start and stop of what a tag encloses, which moves as one
    quoted: list[tuple[int, int]]  # the same for quotes and brackets; it must not vanish
    ordered: list[list[int]]  # each list of words keeps its order


@dataclass(frozen=True, slots=True)
class Constraint:
    """The words start .. stop - 1 of a sentence must become just these, which may be none."""

    start: int
    stop: int
    translation: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Tree:
    """A parse tree as flat lists in preorder, so that no depth needs recursion.

    Words are not nodes. The i-th childless node is the part of speech of `words[i]`.
    A failed parse has no nodes and no words.
    """

    labels: list[str]
    parents: list[int]  # -1 for node 0, the root
    words: list[str]
    annotations: Annotations | None = None
    functions: list[str] | None = None  # a node's function tags ("SBJ"), or ""
    markup: Markup | None = field(default=None, repr=False)
    # Other parses of the same words, each with its log-probability less this one's
    other_parses: tuple[tuple[float, "Tree"], ...] = field(default=(), repr=False)
    domain: str = field(default="", repr=False)  # the model's domain in which to translate it
    # If words were moved: where each stood, or -1 for a new one
    origins: tuple[int, ...] = field(default=(), repr=False, compare=False)
    constraints: tuple[Constraint, ...] = field(default=(), repr=False)  # none of which overlap


def flat_tree(words: list[str]) -> Tree:
    """A tree with every word directly under the root, and X for every label."""
    return Tree(["X"] * (len(words) + 1), [-1] + [0] * len(words), words)


@dataclass(frozen=True, slots=True)
class Pair:
    """A source tree, its translation and their word alignment."""

    tree: Tree
    target: list[str]
    links: list[int]  # source, target, source, target, ...: 0-based, in range
