import math

import pytest
from helpers import annotation_flags, records, run

from treemt.data.formats.trees import read_tree_records, tree_from_string
from treemt.translation.translator import Translator
from treemt.translation.tree_input import SourceTree, read_source

TREE = "(ROOT (S (NP (DT the) (NN teacher)) (VP (VBZ repairs) (NP (DT the) (NN {}))) (. .)))\n"
HOSTILE = "<script>document.title=1</script>"


@pytest.fixture(scope="module")
def explanations(sample, sample_model):
    trees = read_tree_records(str(sample / "test.en.tree"), str(sample / "test.en.conllu"))
    unseen = SourceTree("", tree_from_string("(Q (A the) (B teacher) (C blorp) (D lamp))"))
    translator = Translator.open(sample_model).explaining()
    return [x.sentences[0] for x in translator.translate_trees([*map(read_source, trees), unseen])]


def test_the_decisions_shown_add_up_to_the_scores_of_the_search(explanations):
    for found in explanations:
        scores = dict(found.decoded.hypotheses[0].features)
        scores["rule_node"] += scores["inner_node"]
        decisions = [d for reasons in found.explanation.reasons for d in reasons.decisions]
        for name in ("rule_node", "template", "push_right", "push_left"):
            total = sum(math.log(d.probability) for d in decisions if d.classifier == name)
            assert total == pytest.approx(scores[name], abs=1e-3)
        assert all(d.probability + sum(p for _, p in d.runners_up) < 1.0001 for d in decisions)
        assert any(d.features for d in decisions)


def test_examples_are_training_pairs_that_hold_the_rules_words(explanations, sample):
    sides = [(sample / f"train.{x}").read_text("utf-8").splitlines() for x in ("en", "de")]
    pairs = set(zip(*sides, strict=True))
    seen = [r for found in explanations for r in found.explanation.reasons if r.rule.count]
    assert seen and all(reasons.examples for reasons in seen)
    for reasons in seen:
        for example in reasons.examples:
            shown = example.source, example.target
            assert tuple(" ".join(filter(None, side)) for side in shown) in pairs
            for side, symbols in zip(
                shown, (reasons.rule.source, reasons.rule.target), strict=True
            ):
                assert {s for s in symbols if isinstance(s, str)} <= {*side[1].split()}


def partners_of_not(sample, model):
    """Also checks that each derivation spells both sentences."""
    flags = *annotation_flags(sample, "dev"), "--format", "jsonl", "--derivation", "--nbest", 2
    linked = set()
    for record in records(run("decode", model, sample / "dev.en.tree", *flags)):
        rules = {rule["node"]: rule for rule in record["derivation"]["rules"]}
        source, output = record["derivation"]["tree"]["words"], record["translation"].split()

        def spelled(node, side, rules=rules):
            for s in rules[node][side]:
                yield from (
                    [s] if isinstance(s, str) else spelled(rules[node]["variables"][s - 1], side)
                )

        assert ([*spelled(0, "source")], [*spelled(0, "target")]) == (source, output)
        linked |= {(source[i], output[j]) for i, j in record["links"]}
    return {target for word, target in linked if word == "not"}


def test_a_derivation_spells_both_sentences_and_links_their_words(sample, sample_model):
    assert partners_of_not(sample, sample_model) == {"nicht"}


def test_the_terminal_drawing_has_a_rule_at_a_word_and_survives_a_bad_tree(sample_model):
    result = run("explain", sample_model, stdin="(S (A\n" + TREE.format("\x1b[2J"), status=1)
    assert "lehrer" in next(line for line in result.stdout.splitlines() if "“teacher”" in line)
    assert "\x1b" not in result.stdout and "an unknown word, copied" in result.stdout


@pytest.fixture(scope="module")
def page(browser, sample_model, tmp_path_factory):
    file = tmp_path_factory.mktemp("page") / "why.html"
    run("explain", sample_model, "--html", file, stdin=TREE.format("lamp") + TREE.format(HOSTILE))
    page = browser.new_page()
    page.trouble = []
    page.on("pageerror", lambda error: page.trouble.append(error))
    page.on("request", lambda asked: asked.url == file.as_uri() or page.trouble.append(asked))
    page.goto(file.as_uri())
    return page


def test_words_light_up_together_and_a_click_shows_their_rule(page):
    section = page.locator("section").first
    section.locator(".source span", has_text="teacher").hover()
    assert section.locator(".linked").all_inner_texts() == ["teacher", "lehrer"]
    section.locator(".output span", has_text="lampe").click()
    assert section.locator(".linked").all_inner_texts() == ["lamp", "lampe"]
    article = section.locator("article:visible")
    assert "lampe" in article.locator("h2").inner_text()
    assert all(article.locator(part).count() for part in ("blockquote mark", "meter", "li"))


def test_the_page_is_self_contained_and_markup_stays_text(page):
    assert page.locator(".output span").all_inner_texts().count(HOSTILE) == 1
    assert page.locator("script").count() == 1 and page.title() == "treemt explanations"
    assert page.trouble == []
