"""Tree labeling builds rules that training has not seen, and is a probability distribution."""

import math
from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pytest
from helpers import ROOT, records, run, write_corpus
from hypothesis import given
from hypothesis import strategies as st

from treemt.components.labeling.backoff import backed_off
from treemt.components.labeling.features import earlier_answers
from treemt.components.labeling.orders import Orders, best_orders
from treemt.components.labeling.rule_nodes import RuleNodes
from treemt.components.labeling.templates import Templates
from treemt.components.rules.fragments import VARIABLE, Fragments
from treemt.components.rules.signatures import match
from treemt.core.storage.arrays import Ragged
from treemt.data.formats.trees import tree_from_string
from treemt.data.syntax.view import View
from treemt.model.stored import open_model, read_system
from treemt.translation.forests import search_space

PAPER = ROOT / "configs/paper.toml"
NO_BEAMS = "[decode]\nbeam = inf\ntemplate_beam = inf\n"
ABC = "(S (A a) (B b) (C c))"
ROWS = [
    (ABC, "A B C", "0-0 1-1 2-2"),
    (ABC, "B A C", "0-1 1-0 2-2"),
    (ABC, "C A B", "0-1 1-2 2-0"),
    ("(S (C c) (V (R not) (A a)))", "C ne A pas", "0-0 1-1 1-3 2-2"),
    ("(S (C c) (V (R not) (B b)))", "C B non", "0-0 1-2 2-1"),
    ("(S (C c) (V (R not) (B b)))", "C ne B pas", "0-0 1-1 1-3 2-2"),
    ("(S (A a) (B b))", "A , B", "0-0 1-2"),
] * 10  # enough for the classifiers to grow trees


@pytest.fixture(scope="module", params=["paper", "defaults"])
def model(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("labeling")
    flags = ["--config", PAPER] if request.param == "paper" else []
    run("extract", *write_corpus(folder, ROWS), *flags, "--binarize", "none", "--out", folder / "x")
    run("train", folder / "x", *flags, "--out", folder / "model")
    (folder / "wide.toml").write_text(NO_BEAMS)
    return folder / "model"


def listed(model, tree):
    flags = "--config", model.parent / "wide.toml", "--nbest", 500, "--format", "jsonl"
    return [x["translation"] for x in records(run("decode", model, *flags, stdin=tree))]


def test_the_pushes_build_the_orders_that_were_not_seen(model):
    assert {" ".join(order) for order in permutations("ABC")} <= set(listed(model, ABC))


def test_a_template_serves_any_number_of_variables(model):
    tree = "(S (C c) (V (R not) (A a) (B b)))"
    assert {"C ne A B pas", "C ne B A pas", "C A B non"} <= set(listed(model, tree))


@pytest.mark.parametrize("flags", [[], ["--config", PAPER]])
def test_both_halves_of_a_negation_survive_a_longer_clause(tmp_path, flags):
    rows = [(f"(V (R not) ({x.upper()} {x}))", f"ne {x.upper()} pas", "0-0 0-2 1-1") for x in "ab"]
    rows.append(("(V (A a) (B b))", "A B", "0-0 1-1"))
    files = write_corpus(tmp_path, rows * 3)
    run("extract", *files, *flags, "--binarize", "none", "--out", tmp_path / "x")
    run("train", tmp_path / "x", *flags, "--out", tmp_path / "model")
    lines = run("explain", tmp_path / "model", stdin="(V (R not) (A a) (B b))").stdout.splitlines()
    assert lines[1] == "ne A B pas"
    assert "“not” x1 x2 → “ne” x1 x2 “pas”  (of a rule with another" in lines[4]


def keys(fragments):
    return [
        (int(fragments.node[n]), *fragments.variables[n].tolist()) for n in range(len(fragments))
    ]


@pytest.mark.parametrize("shortlist", [0.0, 6.0])
@pytest.mark.parametrize(
    "text", [ABC, "(S (C c) (V (R not) (A a) (B b)))", "(S (V (Q q) (R not)) (B b))"]
)
def test_the_labelings_of_a_tree_and_the_unseen_templates_have_probability_one(
    model, text, shortlist
):
    system = read_system(open_model(model))
    config, labeler = system.config, system.labeler
    train, decode = (
        replace(config.train, shortlist=shortlist),
        replace(config.decode, template_beam=math.inf),
    )
    weights = {name: float(name in ("template", "rule_node")) for name in config.weights}
    system = replace(system, config=replace(config, train=train, decode=decode, weights=weights))
    forest = search_space(system, [tree_from_string(text)]).decoder.forest
    view, edges = View(forest.trees), forest.edges

    # What each left-hand side leaves for templates that were not seen
    found, signatures = labeler.left_templates.match(view, np.zeros(len(forest.nodes)), math.inf)
    unseen = backed_off(view, labeler, found, signatures, train).unseen
    room = dict(zip(keys(found.fragments), np.exp(unseen), strict=True))
    seen = Templates.of(view, labeler, match(view, labeler.table.prefixes), train)
    room |= zip(keys(seen.candidates.fragments), np.exp(seen.unseen), strict=True)
    names = "rule_node", "inner_node", "template", "push_right", "push_left"
    chances, sides = np.exp(sum(edges[name] for name in names)), keys(edges.fragments)
    nodes = RuleNodes.of(view, labeler, train.node_history)
    parents, total, offered = forest.trees.parent.tolist(), 0, 0
    for answers in product([True, False], repeat=len(parents) - 1):
        is_rule, above = [True, *answers], [0]
        for node in range(1, len(parents)):
            above.append(parents[node] if is_rule[parents[node]] else above[parents[node]])
        every = np.arange(len(parents))
        earlier = earlier_answers(view, every, np.array(is_rule)) * train.node_history
        yes, no = np.exp([nodes.yes[earlier, every], nodes.no[earlier, every]])
        whole = built = 1
        for node in np.flatnonzero(is_rule).tolist():
            below = [n for n in range(1, len(parents)) if above[n] == node]
            side = node, *(n for n in below if is_rule[n])
            of_rules = sum(p for p, other in zip(chances, sides, strict=True) if other == side)
            of_nodes = math.prod((no, yes)[is_rule[n]][n] for n in below)
            # An edge pays for its own node, with no history, and not for its variables.
            of_rules *= np.exp(nodes.yes[0, [*side[1:]]].sum() - nodes.yes[0, node])
            whole *= of_rules + of_nodes * room.get(side, 0 if of_rules else 1)
            built *= of_rules
        total, offered = total + whole, offered + built
    assert total == pytest.approx(1, abs=1e-5) and 0.01 < offered < 1


@given(
    st.integers(2, 5),
    st.integers(1, 2),
    st.integers(1, 30),
    st.sampled_from([1.5, 4, math.inf]),
    st.randoms(),
)
def test_new_orders_are_the_likeliest_of_all(sample_model, count, slots, most, beam, random):
    labeler = read_system(open_model(sample_model)).labeler
    system = read_system(open_model(sample_model))
    words = ["(DT the)", "(NN dog)", "(VBZ sees)", "(RB not)", "(VBN seen)", "(JJ old)"]
    tree = tree_from_string(f"(VP {' '.join(random.choices(words, k=count))})")
    view = View(system.source.prepare([tree], "none"))
    fragments = Fragments(np.zeros(1, np.int32), Ragged.of([range(1, count + 1)]))
    cuts = range(1, count) if slots == 2 else [0]
    variables = [int(VARIABLE) + n for n in range(count)]
    sides = [(*order[:cut], 7, *order[cut:]) for order in permutations(variables) for cut in cuts]
    random.shuffle(sides)

    def scored(given, beam, most):
        orders = Orders.unseen(np.zeros(len(given), int), Ragged.of(given, np.uint32))
        found, scores = best_orders(view, labeler, fragments, orders, np.array([-beam]), most)
        assert len({tuple(found.sides[n]) for n in range(len(found.sides))}) == len(found.sides)
        return sum(scores.values())

    everything = scored(sides, 0, 0)
    assert np.exp(everything).sum() == pytest.approx(1)
    wanted = [x for x in sorted(everything[1:], reverse=True) if x >= -beam][:most]
    assert sorted(scored(sides[:1], beam, most)[1:], reverse=True) == pytest.approx(wanted)
