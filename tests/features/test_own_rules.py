"""Rules of one's own, and constraints on one sentence."""

import numpy as np
import pytest
from helpers import records, run, text_flags, write_corpus
from hypothesis import given
from hypothesis import strategies as st

import treemt
from treemt.data.formats.written_rules import format_rule, parse_rules

TREE = "(S (NP (DT the) (NN teacher)) (VP (VBZ repairs) (NP (DT the) (NN lamp))) (. .))"
RULE = 'VP ( "Repairs" x0:NP ) ||| "macht" x0 "heil" ||| bonus=40'


@pytest.fixture(scope="module")
def model(sample_model):
    return treemt.load(sample_model)


@pytest.fixture(scope="module")
def others(sample, tmp_path_factory):
    out = tmp_path_factory.mktemp("others")
    for grammar in "phrase", "hiero":
        run("extract", "--grammar", grammar, *text_flags(sample), "--out", out / "extraction")
        run("train", out / "extraction", "--out", out / grammar)
    return out


def test_a_rule_competes_by_its_bonus_and_only_where_its_labels_fit(model):
    usual = model.translate(TREE).text
    found = model.translate(TREE, rules=[RULE], nbest=1)
    assert found.text == "der lehrer macht die lampe heil ." != usual
    assert found.nbest[0].features["own_rule"] == 43
    assert model.force(TREE, found.text) is None
    assert model.force(TREE, found.text, rules=[RULE]).score == pytest.approx(found.score, abs=0.01)
    for old, new in ("40", "-40"), (":NP", ":PP"), ("VP", "NP"), ("Repairs", "buys"):
        assert model.translate(TREE, rules=[RULE.replace(old, new)]).text == usual
    for old, new in (":NP", ""), ("VP", "*"), ('"Repairs"', 'VBZ ( "repairs" )'):
        assert model.translate(TREE, rules=[RULE.replace(old, new)]).text == found.text


def test_a_file_of_rules_is_used_explained_and_checked(sample_model, tmp_path):
    (path := tmp_path / "mine").write_text(f'# Mine\n\n{RULE}\nXQ ( "a" ) ||| "b" ||| 7\n')
    result = run("decode", sample_model, "--rules", path, stdin=TREE)
    assert "heil" in result.stdout
    assert "mine:4: the model does not know the label XQ" in result.stderr
    assert "mine:4: after the target side only bonus= counts" in result.stderr
    assert (
        f"your own rule, from {path}:3"
        in run("explain", sample_model, "--rules", path, stdin=TREE).stdout
    )


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('VP ( "a" )', "no |||"),
        ('VP ( "a" ||| "b"', "brackets that pair"),
        ('VP ( a ) ||| "b"', "'a' is no word in quotes"),
        ("VP ( x0 x0 ) ||| x0", "no new variable"),
        ('VP ( "a" x0 ) ||| "b"', "each variable once"),
        ('VP ( "a" ) ||| x1', "no variable of the source side"),
        ('VP ( "a" ) ||| "b" ||| bonus=nan', "needs a number"),
    ],
)
def test_a_bad_rule_is_refused_with_its_line(line, cause):
    with pytest.raises(treemt.InputError) as error:
        parse_rules(["", line], "file")
    assert str(error.value).startswith("file:2: ") and cause in str(error.value)


@given(st.lists(st.sampled_from(["x0", '"', "(", "|||", "#", "é", None]), min_size=1), st.randoms())
def test_a_rule_reads_back_as_it_was_written(symbols, random):
    numbers = iter(range(len(symbols)))
    source = tuple(x or next(numbers) for x in symbols)
    target, labels = tuple(random.sample(source, len(source))), ("NP",) * symbols.count(None)
    (rule,) = parse_rules([format_rule("S", source, labels, target)], "")
    assert (rule.source, rule.labels, rule.target) == (source, labels, target)


def test_a_comment_does_not_swallow_lines_that_end_in_cr():
    assert [rule.bonus for rule in parse_rules([f"# mine\r{RULE}\r"], "file")] == [40]


def test_other_kinds_of_model_take_rules(others, caplog):
    rules = [
        '* ( "repairs" x0 ) ||| x0 "flickt" ||| bonus=40',
        '* ( "teacher" ) ||| "pauker" ||| bonus=40',
    ]
    words = ["the", "teacher", "repairs", "the", "lamp", "."]
    assert {"pauker", "flickt"} <= {
        *treemt.load(others / "hiero").translate(words, rules=rules).text.split()
    }
    assert "pauker repariert" in treemt.load(others / "phrase").translate(words, rules=rules).text
    assert "<rules>:1: a phrase model has no variables" in caplog.text


@given(st.integers(0, 5), st.integers(1, 3), st.sampled_from(["Q1 Q2", None, ""]))
def test_any_span_is_translated_so_or_not_at_all(model, start, size, text):
    stop = min(start + size, 6)
    found = model.translate(TREE, constraints={(start, stop): text}).derivation
    own = [rule for rule in found.rules if {*rule.source_words} & {*range(start, stop)}]
    wanted = found.tree.words[start:stop] if text is None else text.split()
    assert [word for rule in own for word in rule.target] == wanted


def test_constraints_come_from_a_file_and_a_bad_line_harms_no_other(sample_model, tmp_path):
    (path := tmp_path / "c").write_text(
        '[[3, 5, "das Licht"]]\n[[3, 9, ""]]\n[[0,2,"a"],[1,2,"b"]]\n'
    )
    flags = "--constraints", path, "--format", "jsonl"
    found = records(run("decode", sample_model, *flags, stdin=f"{TREE}\n" * 4, status=1))
    assert "das Licht" in found[0]["translation"] and "die lampe" in found[3]["translation"]
    assert "c:2: " in found[1]["error"] and "no span of these 6 words" in found[1]["error"]
    assert "two translations are given for the word 'teacher'" in found[2]["error"]
    assert (
        "c:2: there is no tree" in run("decode", sample_model, *flags, stdin=TREE, status=1).stderr
    )


def test_moses_xml_fixes_a_translation(model, others):
    tree = '<tree label="NP"> <tree label="DT"> the </tree> {} </tree>'
    for marked in (
        '<tree label="NN" translation="A &amp; B"> lamp </tree>',
        "<n translation='A &amp; B'><tree label='NN'> lamp </tree></n>",
    ):
        assert model.translate(tree.format(marked)).text.endswith(" A & B")
    line = 'the teacher repairs <np translation="das Licht">the lamp</np> .'
    assert (
        run("decode", others / "phrase", stdin=line).stdout == "der lehrer repariert das Licht .\n"
    )
    with pytest.raises(treemt.InputError, match="closing tag, and one translation"):
        model.translate(tree.format('<tree label="NN" translation="a||b"> lamp </tree>'))


def test_ones_own_rule_is_no_guess_and_needs_no_source_word(model):
    for rule in RULE, '* ( x0:NP x1 ) ||| x0 x1 "basta" ||| bonus=100':
        found = model.translate(TREE, rules=[rule])
        assert {"heil", "basta"} & {*found.text.split()}
        assert "word guessed" not in [warning.kind for warning in found.warnings]


def test_a_rule_may_hold_a_protected_word_and_is_not_warned_of(tmp_path):
    tree, words = "(S (W teacher) (W buys) (W 12))", ["a", "b", "c", "d", "e"]
    rows = [(tree, "lehrer kauft 12", "0-0 1-1 2-2")] * 40
    rows += [(f"(S (W {x}) (W {y}))", f"{x}n {y}n", "0-0 1-1") for x in words for y in words] * 8
    run("extract", *write_corpus(tmp_path, rows), "--protect", "--out", tmp_path / "extraction")
    run("train", tmp_path / "extraction", "--out", tmp_path / "model")
    model = treemt.load(tmp_path / "model")
    found = model.translate(
        tree, rules=['* ( "teacher" "buys" "12" ) ||| "12" "her" ||| bonus=200']
    )
    assert found.text == "12 her" and "meaning lost" not in [x.kind for x in found.warnings]


def test_no_rule_adds_a_word_inside_a_constraint(model):
    tree = "(S (NP (PRP he)) (VP (VBZ has) (VP (VBN repaired) (NP (NN lamps)))) (. .))"
    for stop in 1, 4, 5:
        found = model.translate(tree, constraints={(0, np.int64(stop)): "X"}, nbest=50).nbest
        assert all("X" in x.text for x in found)
    assert {x.text for x in found} == {"X"}
