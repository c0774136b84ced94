"""Extraction programs, against a slow reading of Hopkins, Langmead and Vo's definitions."""

from collections import Counter, defaultdict
from dataclasses import replace
from itertools import combinations, pairwise, product
from random import Random

import pytest
from helpers import pair_of, words_under
from hypothesis import given, settings
from hypothesis import strategies as st

from treemt.components.rules.fragments import VARIABLE
from treemt.components.rules.grammars.evaluator import Evaluator
from treemt.components.rules.grammars.programs import ProgramError, parse_program
from treemt.data.corpus.parses import ParsedCorpus
from treemt.data.formats.trees import tree_from_string
from treemt.data.syntax.tree import Pair


def spans_of(words):
    return [range(a, b) for a, b in combinations(range(len(words) + 1), 2)]


def spanmap(tree):
    found = defaultdict(set)
    for words, label in zip(words_under(tree), tree.labels, strict=True):
        found[range(min(words), max(words) + 1)].add(label)
    return dict(found)


class Side:
    """The parameters of table 1 for one sentence, each as a set of spanmaps."""

    def __init__(self, tree):
        self.tree = [spanmap(tree)]
        self.forest = self.tree + [spanmap(other) for _, other in tree.other_parses]
        self.fuzzy = [{span: self.tree[0].get(span, {"X"}) for span in spans_of(tree.words)}]


# Figures 5 to 7. A subrequest is a tuple of spans, and the primary and secondary protocols test it.
def rank(most):
    return lambda x: len(x) - 1 <= most


def mapped(spanmaps):
    return lambda x: any(all(span in t for span in x) for t in spanmaps)


def anything(x):
    return True


def labeling(primary=None, secondary=None):
    def labels(spanmaps, x):
        if spanmaps is None:
            return {("X",) * len(x)}
        return {some for t in spanmaps for some in product(*(t.get(span, ()) for span in x))}

    return lambda x, y: {
        tuple(zip(a, b, strict=True)) for a in labels(primary, x) for b in labels(secondary, y)
    }


TABLE_1 = {
    "RankPP(0) TrivSP TrivLP": lambda p, s: (rank(0), anything, labeling()),
    "RankPP(inf) TrivSP TrivLP": lambda p, s: (anything, anything, labeling()),
    "MapPP(tree) TrivSP PMapLP(tree)": lambda p, s: (mapped(p.tree), anything, labeling(p.tree)),
    "RankPP(inf) TrivSP PMapLP(fuzzy)": lambda p, s: (anything, anything, labeling(p.fuzzy)),
    "MapPP(forest) TrivSP PMapLP(forest)": lambda p, s: (
        mapped(p.forest),
        anything,
        labeling(p.forest),
    ),
    "MapPP(tree) MapSP(tree) IMapLP(tree, tree)": lambda p, s: (
        mapped(p.tree),
        mapped(s.tree),
        labeling(p.tree, s.tree),
    ),
    "MapPP(forest) MapSP(forest) IMapLP(forest, forest)": lambda p, s: (
        mapped(p.forest),
        mapped(s.forest),
        labeling(p.forest, s.forest),
    ),
    "MapPP(fuzzy) MapSP(fuzzy) IMapLP(fuzzy, fuzzy)": lambda p, s: (
        mapped(p.fuzzy),
        mapped(s.fuzzy),
        labeling(p.fuzzy, s.fuzzy),
    ),
}
OTHERS = {
    "MapPP(forest) MapSP(forest) TrivLP": lambda p, s: (
        mapped(p.forest),
        mapped(s.forest),
        labeling(),
    ),
    "RankPP(3) TrivSP SMapLP(forest)": lambda p, s: (rank(3), anything, labeling(None, s.forest)),
    "RankPP(2) TrivSP TrivLP apart": lambda p, s: (  # section 7
        lambda x: len(x) <= 3 and all(a.stop < b.start for a, b in pairwise(x[1:])),
        anything,
        labeling(),
    ),
}


def is_subrequest(x):
    inside = all(set(span) < set(x[0]) for span in x[1:])
    return inside and all(not set(a) & set(b) for a, b in combinations(x[1:], 2))


def extract(primary, secondary, links, primary_protocol, secondary_protocol, labeling_protocol):
    """Figure 8. Yields each rule as its two patterns, whose gaps are numbered, and its labels."""

    def image(indices):
        return {j for i, j in links if i in indices}

    def minimal(span):
        return set(range(min(image(span)), max(image(span)) + 1)) if image(span) else set()

    def projections(span):
        aligned = {j for _, j in links}
        return [s for s in spans_of(secondary) if {*s} & aligned <= minimal(span) <= {*s}]

    def pattern(words, x):
        items = [(span[0], n) for n, span in enumerate(x[1:])]
        items += [(i, words[i]) for i in x[0] if not any(i in span for span in x[1:])]
        return tuple(item for _, item in sorted(items))

    def monotonic(x):
        yield x
        for span in frontier:
            if (len(x) == 1 or x[-1].stop <= span.start) and is_subrequest((*x, span)):
                yield from monotonic((*x, span))

    frontier = [
        span
        for span in spans_of(primary)
        if minimal(span) and not minimal(span) & image({*range(len(primary))} - {*span})
    ]
    for x in (x for root in frontier for x in monotonic((root,)) if primary_protocol(x)):
        for y in product(*map(projections, x)):
            if is_subrequest(y) and secondary_protocol(y):
                for labels in labeling_protocol(x, y):
                    yield pattern(primary, x), pattern(secondary, y), labels


def evaluated(text, rows):
    """The evaluator's rules in the same form, with the source side first."""
    parsed = ParsedCorpus.of(rows)
    evaluator = Evaluator(
        parse_program(text), parsed.corpus, parsed.source_parses, parsed.target_parses
    )
    pairs, found = evaluator.pairs, Counter()
    for rules in (block.fragments for block in evaluator.blocks()):
        sides = [(side.words, side.symbols(rules)) for side in (pairs.source, pairs.target)]
        for row, node in enumerate(rules.node.tolist()):
            patterns = (
                tuple(words[x] if x < VARIABLE else x - int(VARIABLE) for x in some[row].tolist())
                for words, some in sides
            )
            labels = tuple(pairs.names[pairs.label[x]] for x in (node, *rules.variables[row]))
            found[*patterns, labels] += 1
    return found


def turned(rule):
    """A rule with its sides exchanged, and its variables numbered along the new first side."""
    first, second, labels = rule
    order = [x for x in second if isinstance(x, int)]
    sides = (tuple(order.index(x) if x in order else x for x in side) for side in (second, first))
    return *sides, tuple(labels[n][::-1] for n in (0, *(x + 1 for x in order)))


def random_forest(random, words):
    def node(words):
        if len(words) == 1 and random.random() < 0.8:
            return f"({random.choice('AB')} {words[0]})"
        cuts = [0, *(i for i in range(1, len(words)) if random.random() < 0.6), len(words)]
        return f"({random.choice('PQX')} {' '.join(node(words[a:b]) for a, b in pairwise(cuts))})"

    best, *others = (tree_from_string(node(words)) for _ in range(random.randint(1, 3)))
    return replace(best, other_parses=tuple((-1.0, other) for other in others))


def random_row(random):
    """Mostly near the diagonal, since a pair with links at random has few rules."""
    size = random.randint(1, 5)
    source = random.choices("abc", k=size)
    target = random.choices("xyz", k=max(size + random.randint(-1, 1), 1))
    places = sorted(range(len(target)), key=lambda j: j + 2 * random.random())
    links = {link for link in zip(range(size), places, strict=False) if random.random() < 0.8}
    if not links or random.random() < 0.3:
        links.add((random.randrange(size), random.randrange(len(target))))
    pair = Pair(random_forest(random, source), target, [x for link in sorted(links) for x in link])
    return pair, random_forest(random, target)


def links_of(pair):
    return set(zip(pair.links[::2], pair.links[1::2], strict=True))


corpora = st.integers(0, 10**6).map(Random).map(lambda r: [random_row(r) for _ in range(2)])


@pytest.mark.parametrize("text", [*TABLE_1, *OTHERS])
@settings(max_examples=15)
@given(corpora, st.booleans())
def test_a_program_gives_the_rules_of_the_papers_definitions(text, rows, target_primary):
    protocols, expected = (TABLE_1 | OTHERS)[text], Counter()
    for pair, target in rows:
        first, second, links = pair.tree, target, links_of(pair)
        if target_primary:
            first, second, links = target, pair.tree, {(j, i) for i, j in links}
        rules = extract(first.words, second.words, links, *protocols(Side(first), Side(second)))
        expected.update(map(turned, rules) if target_primary else rules)
    assert evaluated(text + " target_primary" * target_primary, rows) == expected


@settings(max_examples=30)
@given(corpora)
def test_nodes_give_the_rules_of_the_tree_and_unary_ones(rows):
    """Footnote 2: no variable may fill a whole side, unless unary rules are wanted."""
    found = evaluated("MapPP(nodes) TrivSP PMapLP(nodes) max_rules=100", rows)
    others = {rule for rule in found if (0,) not in rule[:2]}
    assert others == set(evaluated("MapPP(tree) TrivSP PMapLP(tree)", rows))


def test_the_rule_of_figure_3_and_the_projections_of_figure_1():
    pair = pair_of("(S (A he) (A does) (A not) (A go))", "il ne va pas", "0-0 2-1 2-3 3-2")
    rule = (0, "does", "not", 1), (0, "ne", 1, "pas"), (("X", "X"),) * 3
    assert rule in evaluated("RankPP(2) TrivSP TrivLP", [(pair, None)])
    pair = pair_of("(S (A a) (A b) (A c) (A d))", "1 2 3 4 5 6", "0-0 1-2 3-2 2-4")
    for restriction, expected in (
        ("", {"345", "2345", "3456", "23456"}),
        ("max_length=4", {"345", "2345", "3456"}),
        ("narrowest", {"345"}),
    ):
        rules = evaluated(f"RankPP(0) TrivSP TrivLP {restriction}", [(pair, None)])
        assert {"".join(rule[1]) for rule in rules if rule[0] == ("b", "c", "d")} == expected


def test_a_program_without_bounds_stops_before_it_fills_the_memory(monkeypatch):
    monkeypatch.setattr("treemt.components.rules.grammars.evaluator.MOST_STEPS", 1000)
    links = " ".join(f"{i}-{i}" for i in range(12))
    rows = [(pair_of(f"(S {'(A a) ' * 12})", "x " * 12, links), None)]
    with pytest.raises(ProgramError, match="too many rules"):
        evaluated("RankPP(inf) TrivSP TrivLP", rows)
    assert evaluated("RankPP(2) TrivSP TrivLP max_length=12", rows).total() > 1000


def test_case_and_spacing_do_not_matter():
    usual = parse_program("RankPP(inf) MapSP(tree) IMapLP(fuzzy, samt) max_length=9 tight")
    assert (
        parse_program("RANKPP (∞),\nmapsp( TREE ), IMAPLP(fuzzy samt) max_length = 9, tight")
        == usual
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "lacks a primary protocol"),
        ("RankPP(2) TrivLP", "'TrivLP' is no secondary protocol. Use TrivSP or MapSP"),
        ("RankPP TrivSP TrivLP", r"like this: RankPP\(2\)"),
        ("RankPP(-1) TrivSP TrivLP", "a number from 0"),
        ("RankPP(2 TrivSP TrivLP", "cannot read the program from '.2 Triv"),
        ("MapPP(t) TrivSP TrivLP", "'t' is no spanmap"),
        ("RankPP(2) TrivSP IMapLP(tree)", r"IMapLP\(tree, tree\)"),
        ("RankPP(2) TrivSP TrivLP max_lenght=3", "Did you mean max_length"),
        ("RankPP(2) TrivSP TrivLP max_length", "max_length=2"),
        ("RankPP(2) TrivSP TrivLP max_variables=1", "twice"),
        ("RankPP(2) TrivSP PMapLP(nodes)", r"need MapPP\(nodes\)"),
        ("MapPP(nodes) TrivSP TrivLP", "max_rules=1"),
        ("MapPP(nodes) MapSP(nodes) TrivLP max_rules=1", "only for the primary side"),
        ("MapPP(nodes) TrivSP TrivLP max_rules=1 apart", "not for MapPP"),
    ],
)
def test_a_bad_program_is_told_how_to_mend_it(text, message):
    with pytest.raises(ProgramError, match=message):
        parse_program(text)
