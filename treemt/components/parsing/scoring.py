"""Scores parses against a treebank, as evalb and the CoNLL scorer do."""

from collections import Counter
from collections.abc import Sequence

from treemt.data.syntax.constrain import word_spans
from treemt.data.syntax.tree import Tree

# evalb's COLLINS.prm, with ROOT as another name for TOP.
_PUNCTUATION = frozenset([",", ":", "``", "''", "."])
_WRAPPERS = frozenset(["TOP", "ROOT"])
_SAME = {"PRT": "ADVP"}
Brackets = Counter[tuple[str, int, int]]  # labels, starts and stops


def bracket_scores(gold: Sequence[Tree], found: Sequence[Tree]) -> dict[str, float]:
    """Labelled F1, precision, recall and tagging accuracy, in percent, and crossing brackets.

    `cb` is the mean number of a parse's brackets that cross a gold one. `0cb` and `2cb` are the
    percentages of parses with none, and with at most two. The gold tags say what is punctuation.
    """
    matched = wanted = given = 0
    crossing = []
    for truth, tree in zip(gold, found, strict=True):
        counted = [0]
        for tag in _tags(truth):
            counted.append(counted[-1] + (tag not in _PUNCTUATION))
        a, b = _brackets(truth, counted), _brackets(tree, counted)
        matched, wanted, given = matched + (a & b).total(), wanted + a.total(), given + b.total()
        crossing.append(_crossing(a, b))
    return {
        "f1": _percent(2 * matched, wanted + given),
        "precision": _percent(matched, given),
        "recall": _percent(matched, wanted),
        "tags": _tag_accuracy(gold, found),
        "cb": sum(crossing) / len(crossing) if crossing else 0.0,
        "0cb": _percent(crossing.count(0), len(crossing)),
        "2cb": _percent(sum(count <= 2 for count in crossing), len(crossing)),
    }


def attachment_scores(gold: Sequence[Tree], found: Sequence[Tree]) -> dict[str, float]:
    """UAS, LAS and tagging accuracy, in percent.

    As in the CoNLL 2018 shared task, every word counts, and a relation's subtype does not.
    """
    pairs = list(zip(_arcs(gold), _arcs(found), strict=True))
    return {
        "uas": _percent(sum(a[0] == b[0] for a, b in pairs), len(pairs)),
        "las": _percent(sum(a == b for a, b in pairs), len(pairs)),
        "tags": _tag_accuracy(gold, found),
    }


def _arcs(trees: Sequence[Tree]) -> list[tuple[int, str]]:
    return [
        (governor, relation.partition(":")[0])
        for analysis in filter(None, (tree.annotations for tree in trees))
        for governor, relation in zip(analysis.governors, analysis.relations, strict=True)
    ]


def _brackets(tree: Tree, counted: Sequence[int]) -> Brackets:
    spans = word_spans(tree)
    return Counter(
        (_SAME.get(label, label), counted[spans[node].start], counted[spans[node].stop])
        for node in set(tree.parents[1:])
        if (label := tree.labels[node]) not in _WRAPPERS
        and counted[spans[node].start] < counted[spans[node].stop]
    )


def _crossing(gold: Brackets, found: Brackets) -> int:
    """How many found brackets overlap a gold one, with neither inside the other."""
    return sum(
        count
        for (_, start, stop), count in found.items()
        if any(a < start < b < stop or start < a < stop < b for _, a, b in gold)
    )


def _tags(tree: Tree) -> list[str]:
    phrases = set(tree.parents)
    return [label for node, label in enumerate(tree.labels) if node not in phrases]


def _tag_accuracy(gold: Sequence[Tree], found: Sequence[Tree]) -> float:
    pairs = [
        pair
        for a, b in zip(gold, found, strict=True)
        for pair in zip(_tags(a), _tags(b), strict=True)
    ]
    return _percent(sum(a == b for a, b in pairs), len(pairs))


def _percent(part: int, whole: int) -> float:
    return 100 * part / whole if whole else 0.0
