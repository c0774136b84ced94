"""Rules from the user's file, as further edges. They belong to a request, and no model stores them.

As with a learned rule's signature, only the words and variables under the rule's node must match.

Such a rule has no cost from the classifiers, and its feature `own_rule` is HEAD_START plus its
bonus. The language models still score its words, so one that they do not know needs a bonus.
"""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import TypeVar

import numpy as np

from treemt.components.rules.fragments import VARIABLE, Fragments
from treemt.components.rules.grammars.stored import Grammar
from treemt.config import PHRASE
from treemt.core.storage.arrays import Array, Ragged, find
from treemt.core.storage.vocabulary import keys_of
from treemt.data.formats.written_rules import ANY, WrittenRule
from treemt.decoding.forest import GUESS, Edges, Forest
from treemt.features.context import Batch, ModelParts
from treemt.features.interface import FeatureFunction
from treemt.features.terms.function import Terms

FEATURE = "own_rule"
HEAD_START = 3.0  # that every rule has beside its bonus
MOST_MATCHES = 20  # of one rule at one node
M = TypeVar("M", bound=ModelParts)


@dataclass(frozen=True)
class OwnRules(FeatureFunction):
    name = "own_rules"
    weights = {FEATURE: 1.0}
    origins = {"own": "your own rule, from {parts[0]}"}

    rules: Sequence[WrittenRule]

    def propose(self, forest: Forest, batch: Batch) -> Forest:
        found = [x for n in range(len(forest.trees)) for x in self._matches(forest, batch, n)]
        if batch.model.config.extract.grammar == PHRASE:
            found = [match for match in found if not match[2]]
        if not found:
            return forest
        (rules, nodes, variables), numbers = zip(*found, strict=True), batch.numbers(forest)
        sides = []
        for rule, node in zip(rules, nodes, strict=True):
            copies = _class_tokens(batch, range(forest.nodes.first[node], forest.nodes.last[node]))
            words = {x: copies.get(x, numbers([x])[0]) for x in rule.target if isinstance(x, str)}
            sides.append(
                [words[x] if isinstance(x, str) else int(VARIABLE) + x for x in rule.target]
            )
        edges = Edges.of(
            Fragments(np.array(nodes, np.int32), Ragged.of(variables)),
            Ragged.of(sides, np.uint32),
            GUESS - len(forest.guesses) - np.arange(len(rules)),
            **{FEATURE: HEAD_START + np.array([rule.bonus for rule in rules])},
        )
        guesses = [*forest.guesses, *(("own", (rule.place,)) for rule in rules)]
        return batch.with_edges(replace(forest, guesses=guesses), edges, numbers)

    def _matches(
        self, forest: Forest, batch: Batch, index: int
    ) -> Iterator[tuple[WrittenRule, int, list[int]]]:
        """Each rule that fits a node of this sentence, with that node and its variables."""
        sentence = _Sentence(forest, batch, index)
        present = {*sentence.words.values()}
        for rule in self.rules:
            if all(x.casefold() in present for x in rule.source if isinstance(x, str)):
                for node in sentence.roots(rule.label):
                    found = sentence.bindings(rule, node, 0, sentence.first[node])
                    yield from ((rule, node, some) for some in islice(found, MOST_MATCHES))


def _class_tokens(batch: Batch, positions: range) -> dict[str, int]:
    """Maps each number or placeholder at these source positions to the id of its class token,
    which a rule writes in order to copy it."""
    if not (guard := batch.guard):
        return {}
    protected = (i for i in positions if guard.protected[i] and guard.as_target[i] >= 0)
    return {batch.words[i]: int(guard.as_target[i]) for i in protected}


class _Sentence:
    """One sentence's part of a forest, by the forest's numbers."""

    def __init__(self, forest: Forest, batch: Batch, index: int) -> None:
        nodes, own = forest.nodes, range(*forest.nodes.offsets[index : index + 2])

        def by_node(column: Array) -> dict[int, int]:
            return dict(zip(own, column[own.start : own.stop].tolist(), strict=True))

        self.first, self.last = by_node(nodes.first), by_node(nodes.last)
        self.label = {node: nodes.names[x] for node, x in by_node(nodes.label).items()}
        places = range(*forest.trees.word_offsets[index : index + 2])
        self.words = {i: batch.words[i].casefold() for i in places}
        self.starting = defaultdict[int, list[int]](list)
        for node in own:
            self.starting[self.first[node]].append(node)
        self._dead_ends: set[tuple[WrittenRule, int, int, int]] = set()

    def roots(self, label: str) -> Iterator[int]:
        return (node for node, own in self.label.items() if label in (ANY, own))

    def bindings(self, rule: WrittenRule, root: int, done: int, at: int) -> Iterator[list[int]]:
        """The nodes of the variables, for each way in which the rule's symbols after the first
        `done` cover the root's words from `at` on."""
        if done == len(rule.source) or at == self.last[root]:
            yield from [[]] if (done, at) == (len(rule.source), self.last[root]) else []
        elif isinstance(symbol := rule.source[done], str):
            if self.words[at] == symbol.casefold():
                yield from self.bindings(rule, root, done + 1, at + 1)
        elif (state := (rule, root, done, at)) not in self._dead_ends:
            self._dead_ends.add(state)
            for node in self.starting[at]:
                is_below = node > root and self.last[node] <= self.last[root]
                if is_below and rule.labels[symbol] in (ANY, self.label[node]):
                    for rest in self.bindings(rule, root, done + 1, self.last[node]):
                        self._dead_ends.discard(state)
                        yield [node, *rest]


def with_own_rules(model: M, rules: Sequence[WrittenRule]) -> M:
    """The model with these rules, which come before the terms as all other proposals do."""
    if not rules:
        return model
    functions = {**model.functions, OwnRules.name: OwnRules(rules)}
    functions[Terms.name] = functions.pop(Terms.name)
    config = replace(model.config, weights={**model.config.weights, FEATURE: 1.0})
    return replace(model, functions=functions, config=config)


def warn_of_unusable(model: ModelParts, rules: Sequence[WrittenRule]) -> None:
    """Says which rules can never fit, for their labels or for the kind of model."""
    log = logging.getLogger("treemt")
    for rule in rules:
        labels = [label for label in (rule.label, *rule.labels) if label != ANY]
        if isinstance(model.rules, Grammar):
            known = model.rules.label_names.ids(keys_of(labels))
        else:
            known = find(model.source.label_keys, keys_of(labels))
        if rule.labels and model.config.extract.grammar == PHRASE:
            log.warning(f"{rule.place}: a phrase model has no variables, so this rule is not used.")
        elif (known < 0).any():
            log.warning(
                f"{rule.place}: the model does not know the label {labels[known.argmin()]}. Write"
                f" one that `treemt explain` shows, or {ANY} for any."
            )
