"""Rule files, and models whose sources they reorder."""

from dataclasses import replace

import pytest
from helpers import bracketed, corpus_flags, run
from hypothesis import given
from hypothesis import strategies as st

from treemt.components.preordering.rewriting import Rewriter, rule_text, shipped_rules
from treemt.data.formats.trees import tree_from_string
from treemt.data.syntax.tree import Markup

TREE = "(S (NP-SBJ (D the) (N dog)) (VP (V saw) (NP (N us)) (PP (P at) (N home))) (. .))"


def ordered(rules, tree):
    return " ".join(Rewriter(rules, None, False).rewrite([tree_from_string(tree)])[0].words)


def conllu(*rows):
    cells = (row.split() for row in rows)
    return "".join(
        f"{n}\t{w}\t_\t_\t{t}\t_\t{h}\t{r}\t_\t_\n" for n, (w, t, h, r) in enumerate(cells, 1)
    )


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ("VP -> ..., HEAD", "the dog us at home saw ."),
        ("S -> N*, ..., NP-SBJ", "saw us at home . the dog"),
        ("V* -> reversed ...", "the dog at home us saw ."),
        ("* -> reversed ...", ". home at us saw dog the"),
        ("S -> NP, ..., -SBJ", "saw us at home . the dog"),  # a function is closer than a label
        ('VP -> PP>"at", ..., PP', "the dog at home saw us ."),
        ('x = "at" "."\n* -> $x,  # a comment\n  ...', ". the dog saw us at home"),
        ("NP>D -> ...\nNP VP -> N, PP, ...", "the dog at home saw us ."),  # the first rule counts
        ("S VP -> reversed ..., wall NP", "the dog . saw us at home"),
        ("VP → …, “saw”", "the dog us at home saw ."),
    ],
)
def test_a_rule_puts_each_child_where_it_is_named_most_closely(rules, expected):
    assert ordered(rules, TREE) == expected


def test_the_rules_that_ship_give_their_papers_orders():
    rows = ["if IN 3 mark", "it PRP 3 nsubj", "rains VBZ 7 advcl", "we PRP 7 nsubj", "do VBP 7 aux"]
    rows += ["not RB 7 neg", "put VB 0 root", "up RP 7 prt", "tents NNS 7 dobj", "in IN 7 prep"]
    tree = conllu(*rows, "parks NNS 10 pobj")
    assert ordered(rule_text("precedence"), tree) == "it rains if we parks in tents up do not put"
    rows = "John NNP 2 nsubj", "hit VBD 0 root", "a DT 4 det", "ball NN 2 dobj", ". . 2 punct"
    brackets = "(S (NP (NNP John)) (VP (VBD hit) (NP (DT a) (NN ball))) (. .))"
    for tree in conllu(*rows), brackets:
        assert ordered(rule_text("head-final"), tree) == "John a ball hit ."
    assert all(run("preorder", "rules", name).stdout == rule_text(name) for name in shipped_rules())


def test_brackets_keep_what_they_hold_wherever_the_parser_put_them():
    tree = "(S (A (X a) (X 「) (X b)) (A (X c) (X 」) (X d)))"
    assert ordered("* -> reversed ...", tree) == "d 「 c b 」 a"


@given(text=bracketed(), data=st.data())
def test_no_word_is_lost_and_tags_terms_and_placeholders_hold(text, data):
    tree = tree_from_string(text)
    span = st.lists(st.integers(0, len(tree.words)), min_size=2, max_size=2, unique=True).map(
        sorted
    )
    (a, b), (c, d), (e, f) = (data.draw(span) for _ in range(3))
    tree = replace(tree, markup=Markup({a: "x"}, [(a, b)], [], [sorted({e, f - 1})]))
    (new,) = Rewriter("P -> reversed ...\nQ -> ..., HEAD", None, False).rewrite([tree], [[(c, d)]])
    order = [*new.origins]
    assert [tree.words[n] for n in order] == new.words and sorted(order) == [*range(len(order))]
    assert sorted(order[slice(*new.markup.spans[0])]) == [*range(a, b)]
    assert order[order.index(c) :][: d - c] == [*range(c, d)] and order.index(e) <= order.index(
        f - 1
    )
    assert new.markup.classes == {order.index(a): "x"}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("VP -> HEAD", "no place for the other"),
        ("VP HEAD, ...", "one arrow"),
        ("VP -> NP, ..., NP", "two places"),
        ("VP -> ...,", "missing"),
        ("VP -> $x, ...", "no set $x"),
        ('VP -> "a, ...', "cannot read"),
        ("VP, S -> ...", "does not belong"),
        ("VP -> ... HEAD", "comma"),
        ("VP -> reverse ...", "mean reversed"),
        ("VP => ...", "->"),
        ("S -> ..., NP", "earlier rule"),
        ("version 2", "Upgrade"),
    ],
)
def test_an_error_names_its_line(tmp_path, line, cause):
    (tmp_path / "my.rules").write_text(f"# mine\nS -> ...\n\n{line}\n")
    error = run("preorder", "apply", tmp_path / "my.rules", stdin=TREE, status=1).stderr
    assert "my.rules:4: " in error and cause in error


def test_rules_for_another_kind_of_tree_get_a_warning():
    links = "(SC1 (C1 a) (IC2 (C2 b) (C2 c)))\n" * 4
    for name, trees, fits in (
        ("head-final", links, 0),
        ("inversions", links, 1),
        ("precedence", f"{TREE}\n" * 2, 0),
    ):
        assert ("no phrase" in run("preorder", "apply", name, stdin=trees).stderr) != fits


def test_links_follow_their_words_and_rules_can_be_evaluated(sample, tmp_path):
    flags = corpus_flags(sample, annotations=False)
    (tmp_path / "rules").write_text("* -> reversed ...")
    arguments = tmp_path / "rules", flags[5], *flags[:4], "--out-align", tmp_path / "links"
    words = run("preorder", "apply", *arguments).stdout.splitlines()[0].split()
    old, new = (path.read_text().splitlines()[0].split() for path in (flags[3], tmp_path / "links"))
    assert {f"{len(words) - 1 - int(i)}-{j}" for i, j in (x.split("-") for x in old)} == set(new)
    rows = run("preorder", "evaluate", tmp_path / "rules", *flags).stdout.splitlines()
    assert float(rows[2].split()[-1]) < -0.5 < 0.5 < float(rows[1].split()[-1])
