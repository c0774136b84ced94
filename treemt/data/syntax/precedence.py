"""Reordering by rules that give each child of a phrase its place."""

import unicodedata
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from treemt.data.syntax.editing import Node

HEAD, OTHERS, REVERSED, WALL = "HEAD", "...", "reversed", "wall"


class Pattern(NamedTuple):
    """Matches a node called `name` that has, if `child` is given, a child called that.

    A name is a "word", a -FUNCTION, a relation or a label, or a prefix of one followed by a star.
    """

    name: str
    child: str = ""


class Slot(NamedTuple):
    """A position in a rule's output order, for the children that match one of its patterns."""

    patterns: tuple[Pattern, ...]
    manner: str  # nothing, REVERSED, or WALL: its children stay, and none passes them


class Rule(NamedTuple):
    phrases: tuple[Pattern, ...]
    slots: tuple[Slot, ...]


class Facts(NamedTuple):
    """All that the rules can tell of a node."""

    word: str  # in quotes, if a rule names it
    is_head: bool
    function: str
    relation: str
    label: str
    below: frozenset[str]  # those names of its children that rules ask for

    def names(self) -> list[str]:
        """The names by which a pattern can match the node, most specific first."""
        # The space keeps NP-SBJ from fitting N*.
        tags = filter(None, self.function.split("-"))
        functions = [name for tag in tags for name in (f"{self.label}-{tag} ", f"-{tag}")]
        relations = [self.relation, self.relation.partition(":")[0]]
        head = HEAD if self.is_head else ""
        return [*filter(None, [self.word, head, *functions, *relations]), self.label]


class Orderer:
    """Applies preordering rules to trees, and caches which rule and slot each node matches."""

    def __init__(self, rules: Sequence[Rule]) -> None:
        patterns = [p for rule in rules for s in rule.slots for p in (*rule.phrases, *s.patterns)]
        self.rules, self.asked = rules, {pattern.child for pattern in patterns} - {""}
        self.words = {name[1:-1]: name for p in patterns for name in p if name[:1] == '"'}
        self.wants_heads = any(HEAD in pattern for pattern in patterns)
        self._rule, self._slot = (
            lru_cache(1 << 16)(self._find_rule),
            lru_cache(1 << 16)(self._find_slot),
        )
        self._shown = lru_cache(1 << 16)(self._find_shown)

    def reorder(
        self,
        nodes: Sequence[Node],
        heads: Collection[Node],
        relations: dict[Node, str],
        fixed: Collection[Node],
    ) -> None:
        """Reorders the children of `nodes`, which are in preorder, in place.

        The children of `fixed` nodes stay, and brackets around a whole phrase stay at its ends.
        """
        facts: dict[Node, Facts] = {}
        nothing, words = frozenset[str](), self.words
        for node in reversed(nodes):
            children = node.children
            below = (
                nothing.union(*[self._shown(facts[x]) for x in children]) if children else nothing
            )
            word = words.get(node.word.lower(), words.get(node.word, "")) if node.word else ""
            facts[node] = own = Facts(
                word, node in heads, node.function, relations.get(node, ""), node.label, below
            )
            if len(children) < 2 or node in fixed or (rule := self._rule(own)) < 0:
                continue
            ends = int(_is_pair(children[0].word, children[-1].word))
            inner, slots = children[ends : len(children) - ends], self.rules[rule].slots
            keys, walls = [], 0
            for n, child in enumerate(inner):
                manner = slots[at := self._slot(rule, facts[child])].manner
                keys.append((walls + (manner == WALL), at, -n if manner == REVERSED else n, n))
                walls += 2 * (manner == WALL)
            children[ends : len(children) - ends] = [inner[key[-1]] for key in sorted(keys)]

    def misfits(self, names: Collection[str]) -> bool:
        """Whether the rules ask for labels or relations, and none of them is among `names`."""
        asked = {
            pattern.name
            for rule in self.rules
            for slot in rule.slots
            for pattern in (slot.patterns if Pattern("*") in rule.phrases else rule.phrases)
            if pattern.name not in (HEAD, OTHERS) and pattern.name[0] != '"'
        }
        return bool(asked) and not any(_fits(a, b) for a in asked for b in names)

    def _find_shown(self, facts: Facts) -> frozenset[str]:
        return frozenset(x for x in self.asked if any(_fits(x, name) for name in facts.names()))

    def _find_rule(self, facts: Facts) -> int:
        names = facts.names()
        fitting = (
            number
            for number, rule in enumerate(self.rules)
            for name, child in rule.phrases
            if (not child or child in facts.below) and any(_fits(name, x) for x in names)
        )
        return next(fitting, -1)

    def _find_slot(self, rule: int, facts: Facts) -> int:
        """The slot that matches the node's most specific name. Among the patterns for one name,
        those that ask for a child come first, and a whole name comes before a prefix."""
        places = [(p, n) for n, slot in enumerate(self.rules[rule].slots) for p in slot.patterns]
        places.sort(key=lambda place: (not place[0].child, place[0].name.endswith("*")))
        return next(
            number
            for name in [*facts.names(), OTHERS]
            for pattern, number in places
            if _fits(pattern.name, name) and (not pattern.child or pattern.child in facts.below)
        )


def bracketed(words: Sequence[str]) -> Iterator[tuple[int, int]]:
    """The spans from an opening bracket or quote to the one that closes it."""
    opened: list[int] = []
    for at, word in enumerate(words):
        if len(word) != 1 or word.isalnum():
            continue
        if opened and _is_pair(words[opened[-1]], word):
            yield opened.pop(), at + 1
        elif word == '"' or unicodedata.category(word) in ("Ps", "Pi"):
            opened.append(at)


def _is_pair(first: str | None, last: str | None) -> bool:
    if not (first and last and len(first) == len(last) == 1):
        return False
    kinds = unicodedata.category(first), unicodedata.category(last)
    return first == last == '"' or kinds in (("Ps", "Pe"), ("Pi", "Pf"), ("Ps", "Pi"))


def _fits(pattern: str, name: str) -> bool:
    if not pattern.endswith("*"):
        return pattern == name.rstrip()
    if name.endswith(" "):
        return False
    return name.startswith(pattern[:-1]) and name not in (HEAD, OTHERS) and name[:1] != '"'
