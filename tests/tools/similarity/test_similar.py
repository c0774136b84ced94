"""The paper's examples, and the definitions of its measures by brute force."""

import json
import math
from itertools import product

import numpy as np
import pytest
from helpers import bracketed, records, run
from hypothesis import given
from hypothesis import strategies as st

from treemt.core.storage.vocabulary import Vocabulary
from treemt.data.formats.trees import tree_from_string
from treemt.tools.similarity import index as indexing
from treemt.tools.similarity.index import MEASURES, Index, query_of
from treemt.tools.similarity.nodes import Nodes
from treemt.tools.similarity.sharing import shared


def nested(text):
    """A name, and then its children."""
    stack = [[]]
    for token in text.replace("(", " ( ").replace(")", " ) ").split():
        if token == "(":
            stack.append([])
        elif token == ")":
            stack[-2].append(tuple(stack.pop()))
        else:
            stack[-1].append((token,) if stack[-1] else token)
    return stack[0][0]


def every(tree, parent=None, place=None):
    yield (node := (tree, parent, place))
    for n, child in enumerate(tree[1:]):
        yield from every(child, node, n)


def same_production(a, b):
    return len(a) > 1 and [a[0], *(x[0] for x in a[1:])] == [b[0], *(x[0] for x in b[1:])]


def kernel(a, b):
    def subtrees(x, y):
        return same_production(x, y) and math.prod(
            1 + subtrees(*p) for p in zip(x[1:], y[1:], strict=True)
        )

    return max(subtrees(x[0], y[0]) for x, y in product(every(a), every(b)))


def overlap(a, b):
    def below(x, y):
        return same_production(x, y) + sum(below(*pair) for pair in zip(x[1:], y[1:], strict=False))

    def laid(x, y):
        return laid(x[1], y[1]) if x[1] and y[1] and x[2] == y[2] else below(x[0], y[0])

    return max(laid(x, y) for x, y in product(every(a), every(b)))


def subpath(a, b):
    def paths(tree):
        return {(tree[0],)} | {(tree[0], *path) for child in tree[1:] for path in paths(child)}

    ours, theirs = ({p for node, *_ in every(tree) for p in paths(node)} for tree in (a, b))
    return len(ours & theirs)


def nodes_of(*texts):
    """The paper's trees have words beside phrases, which no treebank has."""
    found = [node for text in texts for node in every(nested(text))]
    names, number = sorted({x[0][0] for x in found}), {id(x): n for n, x in enumerate(found)}
    columns = [names.index(x[0][0]) for x in found], [number.get(id(x[1]), -1) for x in found]
    return Nodes(Vocabulary.of(names), *np.array(columns, np.int32))


T0, T1, T2 = "(a (b d e) c)", "(a (b d (e (g i))) c)", "(a (g i) (b d (e (g j))))"


@pytest.mark.parametrize(
    ("measure", "query", "trees", "scores", "parts"),
    [
        ("overlap", T1, [T2], [2], ["(b d (e g))"]),  # figure 2
        ("overlap", T0, [T1, T2], [2, 1], ["(a (b d e) c)"]),  # figure 3
        ("overlap", "(a (b d e) (c f g))", ["(h (b d e) (c f g))"], [2], ["(b d e)", "(c f g)"]),
        ("kernel", "(a (b d e) (c f g))", ["(h (b d e) (c f g))"], [1], ["(c f g)"]),  # figure 4
        ("subpath", T1, [T2], [15], ["a > b > e > g", "a > b > d", "g > i"]),  # figure 5
    ],
)
def test_the_papers_examples(measure, query, trees, scores, parts):
    index = Index.of_nodes(nodes_of(*trees), np.arange(len(trees)))
    matches = index.best(nodes_of(query), measure, 5)
    assert [match.score for match in matches] == scores
    assert shared(nodes_of(query), matches[0], measure).parts == parts


TREES = bracketed(words="abP", leaves=9)


@pytest.mark.parametrize(
    ("measure", "slow"), [*zip(MEASURES, [kernel, overlap, subpath], strict=True)]
)
@given(query=TREES, trees=st.lists(TREES, min_size=1, max_size=8), top=st.integers(1, 9))
def test_the_index_equals_brute_force(measure, slow, query, trees, top):
    scores = [(-slow(nested(query), nested(tree)), n) for n, tree in enumerate(trees)]
    index = Index.of([*map(tree_from_string, trees)], range(len(trees)))
    found = index.best(query_of(tree_from_string(query)), measure, top)
    assert [(-x.score, x.number) for x in found] == [x for x in sorted(scores) if x[0]][:top]


def test_a_large_query_is_matched_in_batches_and_its_kernel_stays_a_number():
    wide = "(S" + " (P (X a) (Y b))" * 1000 + ")"
    index = Index.of(
        [tree_from_string(text) for text in ["(P (X a) (Y c))"] * 99 + [wide]], range(100)
    )
    query = query_of(tree_from_string(wide))
    assert [x.score for x in index.best(query, "overlap", 100)] == [3001] + [2] * 99
    assert math.isfinite(index.best(query, indexing.KERNEL, 1)[0].score)


@pytest.mark.parametrize("measure", MEASURES)
def test_a_file_and_its_index_in_parts_agree(sample, tmp_path, monkeypatch, measure):
    lines = (sample / "train.en.tree").read_text().splitlines()
    (file := tmp_path / "trees").write_text("\n".join(["(())", *lines]))
    flags = sample / "dev.en.tree", "--measure", measure, "--top", 3, "--json"
    found = records(run("similar", file, *flags))
    monkeypatch.setattr("treemt.tools.similarity.sources.PART_TREES", 150)
    run("similar", file, "--save", tmp_path / "index")
    assert len(found) == 40 and records(run("similar", tmp_path / "index", *flags)) == found
    assert all(x["tree"] == lines[x["index"] - 2] for row in found for x in row["matches"])


def test_a_model_finds_its_own_training_trees_and_sentences(sample, sample_model, text_model):
    tree = (sample / "train.en.tree").read_text().splitlines()[6]
    (row,) = records(run("similar", sample_model, "--json", stdin=tree))
    assert (row["matches"][0]["index"], row["matches"][0]["text"].split()) == (
        7,
        tree_from_string(tree).words,
    )
    sentence = "Sometimes the teacher opens the window."
    assert sentence in (sample / "raw.en").read_text()
    output = run("similar", text_model, "--top", 1, stdin=sentence).stdout
    assert output.splitlines()[1].endswith(": Sometimes the teacher opens the window .")


def test_a_bad_query_costs_only_itself(sample, sample_parsers):
    trees, queries = sample / "train.en.tree", "(NP (DT the) (NN lamp))\n(NP (DT the\n(NN lamp)\n"
    result = run("similar", trees, "--json", "--top", 1, stdin=queries, status=1)
    assert [[x["score"] for x in row["matches"]] for row in records(result)] == [[3], [], [1]]
    assert "--parser" in run("similar", trees, stdin="the lamp", status=1).stderr
    flags = "--parser", sample_parsers["brackets"], "--json"
    assert json.loads(run("similar", trees, *flags, stdin="we repair the lamp .").stdout)["matches"]
