"""The scored rules of a tree-labeling model.

A model holds a rule's source side only as a key. Its training trees, which it keeps for
explanations, show which words and labels each key stands for.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from heapq import nsmallest
from itertools import count
from pathlib import Path

import numpy as np

from treemt.components.rules.examples import Examples
from treemt.components.rules.fragments import VARIABLE, expansions
from treemt.components.rules.signatures import match
from treemt.components.rules.table import RuleTable
from treemt.core.runtime.errors import TreemtError
from treemt.core.runtime.parallel import chunks
from treemt.core.storage.arrays import Array, Ragged, find, group, ranges
from treemt.core.storage.folder import damaged_as_error
from treemt.data.formats.written_rules import Symbols, format_rule
from treemt.data.syntax.treebank import Treebank
from treemt.data.syntax.view import View
from treemt.decoding.forest import Nodes
from treemt.model.stored import open_model, read_examples, read_system
from treemt.model.system import System
from treemt.tools.listing import Query

TREES_AT_ONCE = 2000
SCORES = ("frequency", "reverse_frequency", "lexical", "reverse_lexical")


@dataclass(frozen=True)
class ScoredRule:
    """A rule of a model. On either side, a number stands for a variable. They count from 1, in
    source order. As text, it is a line of a file of rules."""

    label: str
    source: Symbols
    target: Symbols
    labels: tuple[str, ...]  # of the variables
    count: int
    features: dict[str, float]  # logarithms
    # The rest is for treemt's own use.
    size: int = field(default=0, repr=False, compare=False)
    number: int = field(default=0, repr=False, compare=False)  # in the table

    def __str__(self) -> str:
        source, target = (
            tuple(x if isinstance(x, str) else x - 1 for x in side)
            for side in (self.source, self.target)
        )
        scores = " ".join(f"{name}={value + 0:.4g}" for name, value in self.features.items())
        sides = format_rule(self.label, source, self.labels, target)
        return f"{sides} ||| {scores} ||| {self.count}"


class ModelRules:
    def __init__(self, path: str | Path) -> None:
        self.path, folder = path, open_model(path)
        self.system: System = read_system(folder, tuned=False)
        with damaged_as_error(path):
            examples = read_examples(folder)
        if not self.system.labeler:
            raise TreemtError(
                f"{path} is a {self.system.config.extract.grammar} model, whose rules cannot be"
                " listed. `treemt grammar` writes such a grammar, with its scores."
            )
        if not (examples and examples.shapes):
            raise TreemtError(
                f"{path} lacks its training trees, which spell its rules. List those of its"
                " extraction, or of a model that was trained with this release and has its text."
            )
        self.examples: Examples = examples
        self.table: RuleTable = self.system.labeler.table

    def selected(self, query: Query) -> list[ScoredRule]:
        """The rules that the query asks for, in its order."""
        ranks = {
            "text": lambda rule: (),
            "count": lambda rule: (-rule.count,),
            "size": lambda rule: (-rule.size, -rule.count),
            "label": lambda rule: (rule.label, -rule.count),
        }
        rank, is_listed = ranks[query.sort], np.zeros(len(self.table.labeled.keys), bool)
        with damaged_as_error(self.path):
            batches = (Treebank.of(some) for some in chunks(self.examples.trees(), TREES_AT_ONCE))
            found = (rule for trees in batches for rule in self._in(trees, is_listed, query))
            wanted = (rule for rule in found if _is_wanted(rule, query))
            return nsmallest(query.top or 2**62, wanted, key=lambda x: (*rank(x), str(x)))

    def lines(self, query: Query) -> Iterator[bytes]:
        for rule in self.selected(query):
            yield f"{rule}\n".encode()
            shown = query.examples and self.examples.of_rule(rule.number, self.system.target_words)
            for example in (shown or [])[: query.examples]:
                sides = (
                    "{} [{}] {}".format(*x).strip(" ") for x in (example.source, example.target)
                )
                yield f"    {' ||| '.join(sides)}\n".encode()

    def _in(self, trees: Treebank, is_listed: Array, query: Query) -> Iterator[ScoredRule]:
        """The rules of each labelled signature in these trees that `is_listed` does not mark."""
        table, labeled = self.table, self.table.labeled
        trees = trees.caseless() if self.system.config.train.fold_case else trees
        matches = match(View(trees), table.prefixes)
        signature = find(labeled.keys, table.labeled_keys(matches.bare, matches.labeled))
        rows = np.flatnonzero((signature >= 0) & ~is_listed[signature])
        rows = rows[group(signature[rows])[0]]
        is_listed[signature[rows]] = True
        starts, stops = labeled.offsets[signature[rows]], labeled.offsets[signature[rows] + 1]
        entries, rows = ranges(starts, stops - starts), np.repeat(rows, stops - starts)
        kept = np.flatnonzero(table.entry_count[entries] >= query.min_count)
        entries, rows = entries[kept], rows[kept]
        fragments, rules = matches.fragments.take(rows), table.entry_rule[entries]
        counts, sides = table.entry_count[entries], table.sides(rules)
        shares = (
            counts / labeled.counts[signature[rows]],
            table.rule_count[rules] / table.side_count[table.rule_side[rules]],
        )
        scores = np.vstack([np.log(shares), table.rule_lexical[:, rules]]).T.tolist()
        items, is_variable = Nodes.of(trees).items(fragments)
        names, words = trees.symbols.strings, self.system.target_words.strings
        text = np.where(
            is_variable, trees.label[items.values], trees.word[trees.spans.first[items.values]]
        )
        signed = Ragged(items.offsets, np.where(is_variable, -1 - text, text))
        for n, size in enumerate(expansions(trees, fragments).tolist()):
            symbols, numbers = signed[n].tolist(), count(1)
            yield ScoredRule(
                label=names[trees.label[fragments.node[n]]],
                source=tuple(names[x] if x >= 0 else next(numbers) for x in symbols),
                target=tuple(
                    words[x] if x < VARIABLE else x - int(VARIABLE) + 1 for x in sides[n].tolist()
                ),
                labels=tuple(names[-1 - x] for x in symbols if x < 0),
                count=int(counts[n]),
                features=dict(zip(SCORES, scores[n], strict=True)),
                size=size,
                number=int(rules[n]),
            )


def _is_wanted(rule: ScoredRule, query: Query) -> bool:
    order = [x for x in rule.target if isinstance(x, int)]
    return (
        (not query.label or rule.label in query.label)
        and all(
            x in rule.target or x in rule.source or x.lower() in rule.source for x in query.word
        )
        and rule.size >= query.min_size
        and (query.max_size is None or rule.size <= query.max_size)
        and not (query.reordering and order == sorted(order))
    )
