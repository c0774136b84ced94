"""The rules of each kind, against slow readings of the papers' definitions."""

from collections import Counter
from dataclasses import replace
from itertools import combinations, product
from unittest.mock import patch

import numpy as np
import pytest
from helpers import pair_of, pairs, words_under
from hypothesis import given
from hypothesis import strategies as st

from treemt.components.rules.fragments import VARIABLE
from treemt.components.rules.grammars.programs import KINDS
from treemt.components.rules.grammars.schema import scopes
from treemt.components.rules.grammars.table import Settings, scored_table, store_shards
from treemt.core.runtime.cluster import Compute
from treemt.core.runtime.errors import TreemtError
from treemt.core.runtime.parallel import chunks
from treemt.core.storage.arrays import Ragged
from treemt.core.storage.tasks import temporary_task_cache
from treemt.data.corpus.parses import ParsedCorpus
from treemt.data.syntax.treebank import Corpus

MODULE = "treemt.components.rules.grammars.table"
HE_DOES_NOT_GO = pair_of(
    "(S (NP (PRP he)) (VP (AUX does) (RB not) (VB go)))", "il ne va pas", "0-0 1-2 2-1 2-3 3-2"
)


def table(corpus, kind, form="moses", direction="", binarize="", top=None, **limits):
    """Each line's fields. The corpus is counted in many shards and parts."""
    is_reversed = direction == "string-to-tree"
    program = replace(KINDS[kind].with_target_trees() if is_reversed else KINDS[kind], **limits)
    binarize = binarize or ("right" if kind == "ghkm" else "none")
    settings = Settings(
        program, "phrases" if kind == "phrase" else form, is_reversed, binarize, top
    )
    try:
        with temporary_task_cache("-", Compute()) as tasks, patch(f"{MODULE}.PART_RULES", 40):
            shards = store_shards(tasks, (ParsedCorpus(Corpus.of(x)) for x in chunks(corpus, 2)))
            text = b"".join(scored_table(tasks, shards, settings))
    except TreemtError:
        return []
    return [line.split(" ||| ") for line in text.decode().splitlines()]


def counts(corpus, kind, **flags):
    """By source side, target side and the links between variables."""
    found = {}
    for source, target, _, links, numbers, *_ in table(corpus, kind, **flags):
        words = source.split()
        links = [x for x in links.split() if words[int(x.split("-")[0])].startswith("[")]
        found[source, target, " ".join(links)] = float(numbers.split()[2])
    return found


def links_of(pair):
    return list(zip(pair.links[::2], pair.links[1::2], strict=True))


def phrases(pair, longest, tight=False):
    def spans(words):
        ends = combinations(range(len(words) + 1), 2)
        return [range(a, b) for a, b in ends if b - a <= longest]

    for s, t in product(spans(pair.tree.words), spans(pair.target)):
        touching = [(i, j) for i, j in links_of(pair) if i in s or j in t]
        if touching and all(i in s and j in t for i, j in touching):
            linked = [set(side) for side in zip(*touching, strict=True)]
            if not tight or ({s[0], s[-1]} <= linked[0] and {t[0], t[-1]} <= linked[1]):
                yield s, t


def hiero_rules(pair, longest, most_symbols, most_variables):
    found, everything = Counter(), list(phrases(pair, longest))
    for s, t in everything:
        inner = [(a, b) for a, b in everything if {*a} <= {*s} and {*b} <= {*t}]
        rules = []
        for holes in (c for n in range(most_variables + 1) for c in combinations(inner, n)):
            if all(
                a.stop < c.start and not {*b} & {*d} for (a, b), (c, d) in combinations(holes, 2)
            ):
                sides = [list(s), list(t)]
                for hole, side in product(holes, (0, 1)):
                    at = sides[side].index(hole[side][0])
                    sides[side][at : at + len(hole[side])] = [hole]
                if len(sides[0]) <= most_symbols and any(i in sides[0] for i, _ in links_of(pair)):
                    texts = [
                        " ".join(words[x] if isinstance(x, int) else "[X][X]" for x in side)
                        + " [X]"
                        for words, side in zip((pair.tree.words, pair.target), sides, strict=True)
                    ]
                    links = " ".join(f"{sides[0].index(h)}-{sides[1].index(h)}" for h in holes)
                    rules.append((*texts, links))
        for rule in rules:
            found[rule] += 1 / len(rules)
    return found


@given(st.lists(pairs(), min_size=1, max_size=3), st.integers(1, 7), st.booleans())
def test_phrase_pairs_are_those_of_the_definition(corpus, longest, tight):
    expected = Counter(
        (" ".join(p.tree.words[s.start : s.stop]), " ".join(p.target[t.start : t.stop]), "")
        for p in corpus
        for s, t in phrases(p, longest, tight)
    )
    assert counts(corpus, "phrase", max_length=longest, tight=tight) == expected


@given(st.lists(pairs(5), min_size=1, max_size=2), st.integers(2, 5), st.integers(1, 5))
def test_hiero_rules_and_their_shares_are_those_of_the_definition(corpus, longest, symbols):
    expected = sum((hiero_rules(pair, longest, symbols, 2) for pair in corpus), Counter())
    found = counts(corpus, "hiero", max_length=longest, max_symbols=symbols)
    assert found == pytest.approx(dict(expected), rel=1e-6)


def test_the_hiero_rule_of_the_extraction_paper():
    pair = pair_of("(S (A he) (A does) (A not) (A go))", "il ne va pas", "0-0 2-1 2-3 3-2")
    rule = "[X][X] does not [X][X] [X]", "[X][X] ne [X][X] pas [X]", "0-0 3-2"
    assert rule in counts([pair], "hiero") and rule not in counts([pair], "hiero", max_scope=1)


def test_the_samt_labels_of_the_paper():
    pair = pair_of(
        "(S (NP (DT the) (JJ old) (JJ grey) (NN man)) (VP (V eats) (PP (IN at) (NN home))))",
        "a b c d e f g",
        "0-0 1-1 2-2 3-3 4-4 5-5 6-6",
    )
    rules = table([pair], "samt", max_variables=0, direction="string-to-tree")
    labels = {target.rpartition(" ")[0]: target.split()[-1] for _, target, *_ in rules}
    assert labels["the old grey man"] == "[NP]" and labels["the old grey man eats"] == "[NP+V]"
    assert labels["the old grey"] == "[NP/NN]" and labels["old grey man"] == "[DT\\NP]"
    assert labels["grey man eats"] == "[X]"


@given(st.lists(pairs(), min_size=1, max_size=2))
def test_samt_labels_are_the_first_that_fit(corpus):
    expected = set()
    for pair in corpus:
        nodes = list(zip(words_under(pair.tree), pair.tree.labels, strict=True))
        name = {(min(u), max(u) + 1): x for u, x in nodes[pair.tree.parents.count(0) == 1 :][::-1]}
        for s, _ in phrases(pair, 10):
            i, j, sizes = s.start, s.stop, range(1, 8)
            tries = [("{}", (i, j))] + [("{}+{}", (i, j - n), (j - n, j)) for n in sizes]
            tries += [("{}/{}", (i, j + n), (j, j + n)) for n in sizes]
            tries += [("{}\\{}", (i - n, i), (i - n, j)) for n in sizes]
            fit = (f.format(*map(name.get, spans)) for f, *spans in tries if {*spans} <= {*name})
            expected.add(f"{' '.join(pair.tree.words[i:j])} [{next(fit, 'X')}]")
    assert {row[0] for row in table(corpus, "samt", max_variables=0, max_symbols=7)} == expected


@pytest.mark.parametrize(
    ("pattern", "scope"),
    [
        ("the NPB of NNP", 1),
        ("the JJ NPB of NNP", 2),
        ("NP VP", 3),
        ("NP VP PP", 4),
        ("jet ski", 0),
    ],
)
def test_the_scopes_of_the_paper(pattern, scope):
    side = [int(VARIABLE) * word.isupper() for word in pattern.split()]
    assert scopes(Ragged.of([side, side], np.uint32)).tolist() == [scope, scope]


def test_ghkm_rules_go_both_ways_and_scope_is_that_of_the_source():
    flags = {"binarize": "none", "max_rules": 1}
    forward = counts([HE_DOES_NOT_GO], "ghkm", **flags)
    assert ("does not go [VP]", "ne va pas [X]", "") in forward
    swapped = pair_of("(S (A a) (B b) (C c))", "z w x y", "0-2 1-3 2-0")
    rule = "[X][C] w [X][A] [X][B] [X]", "[X][A] [X][B] [X][C] [S]", "0-2 2-0 3-1"
    assert rule in counts([swapped], "ghkm", direction="string-to-tree", max_scope=3, **flags)
    assert len(counts([swapped], "ghkm", max_scope=3, **flags)) == 3  # A B C has scope 4


def test_scores_of_a_worked_example():
    corpus = [
        pair_of("(S (A a) (B b))", "x y", "0-0 1-1"),
        pair_of("(S (A a) (B b))", "x z w", "0-0 1-1"),
        pair_of("(S (A a) (B c))", "y y v", "0-0 1-1"),
    ]
    rows = {(row[0], row[1]): row[2:5] for row in table(corpus, "phrase")}
    # P(x|a) = 2/3, P(y|b) = P(z|b) = 1/2, P(w|nothing) = 1/2; P(a|x) = P(b|z) = 1, P(b|y) = 1/3
    assert rows["a b", "x y"] == ["1 0.333333 0.333333 0.333333", "0-0 1-1", "1 3 1"]
    assert rows["b", "z w"] == ["1 1 0.333333 0.25", "0-0", "1 3 1"]
    assert rows["a", "y"] == ["0.333333 0.333333 0.333333 0.333333", "0-0", "3 3 1"]
    back = {(r[0], r[1]): r[2:4] for r in table(corpus, "phrase", direction="string-to-tree")}
    assert back["z w", "b"] == ["0.333333 0.25 1 1", "0-0"]
    rules = {(row[0], row[1]): row[2:] for row in table(corpus, "ghkm", form="travatar")}
    features = "egfp=-0.693147 fgep=-1.09861 egfl=-0.693147 fgel=-1.09861 w=1 p=1"
    assert rules['B ( "b" )', '"y"'] == [features, "1 2 3", "0-0"]


@given(st.lists(pairs(), min_size=1, max_size=3), st.sampled_from(["ghkm", "hiero", "samt"]))
@pytest.mark.slow
def test_a_table_is_sorted_and_its_frequencies_sum_to_one(corpus, kind):
    rows = table(corpus, kind)
    assert rows == sorted(rows, key=" ||| ".join)
    for side, column in (0, 2), (1, 0):
        totals = Counter()
        for row in rows:
            totals[row[side]] += float(row[2].split()[column])
        assert list(totals.values()) == pytest.approx([1] * len(totals), abs=1e-4)
    best = {row[0]: row for row in sorted(rows, key=lambda row: float(row[2].split()[2]))}
    top = table(corpus, kind, top=1)
    assert [(r[0], r[2].split()[2]) for r in top] == [(r[0], best[r[0]][2].split()[2]) for r in top]
    assert len(top) == len(best)
