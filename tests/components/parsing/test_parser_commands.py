"""`parser train`, `parser evaluate` and `parse`, with a parser of our own."""

import json
import shutil
from random import Random

import conllu
import pytest
from helpers import contents, run, text_flags, words_under, write_corpus

from treemt.components.parsing.scoring import attachment_scores, bracket_scores
from treemt.data.formats.trees import tree_from_string

NONSENSE = "garden the the sees . in a old because , and not zork he of . the in sees and"


def evaluate(parser, trees, *flags):
    return json.loads(run("parser", "evaluate", parser, "--trees", trees, "--json", *flags).stdout)


def parse(parser, text, *flags, status=0):
    return run("parse", "--model", parser, *flags, stdin=text, status=status)


def spans(line):
    tree = tree_from_string(line)
    under = zip(tree.labels, words_under(tree), strict=True)
    return {(min(words), max(words) + 1): label for label, words in under}


def test_a_grammar_without_ambiguity_is_learned(sample, sample_parsers):
    assert evaluate(sample_parsers["brackets"], sample / "dev.en.tree")["f1"] > 95
    scores = evaluate(sample_parsers["dependencies"], sample / "dev.en.conllu")
    assert scores["uas"] >= scores["las"] > 95


def test_brackets_are_counted_as_evalb_counts():
    """Without ROOT and the full stop, S and the first NP are right, of 4 wanted and 3 given."""
    gold = "(ROOT (S (NP (D a) (N b)) (VP (V c) (NP (N d))) (. .)))"
    found = "(ROOT (S (NP (D a) (N b)) (V c) (PP (V d) (. .))))"
    scores = bracket_scores([tree_from_string(gold)], [tree_from_string(found)])
    wanted = {"f1": 400 / 7, "precision": 200 / 3, "recall": 50, "tags": 80}
    assert scores == pytest.approx(wanted | {"cb": 0, "0cb": 100, "2cb": 100})


@pytest.mark.parametrize(
    ("found", "crossing"),
    [
        ("(S (X (A a) (B b) (C c) (D d)) (. .))", 0),
        ("(S (P (A a) (B b)) (C c) (X (D d) (. .)))", 0),  # it crosses only by the full stop
        ("(S (A a) (X (B b) (C c)) (D d) (. .))", 1),  # one bracket, though it crosses two
        ("(S (X (Y (A a) (B b) (C c))) (D d) (. .))", 2),
        ("(S (A a) (X (Y (Z (B b) (C c))) (D d)) (. .))", 3),
    ],
)
def test_crossing_brackets_are_counted_in_the_parse(found, crossing):
    gold = tree_from_string("(S (P (A a) (B b)) (Q (C c) (D d)) (. .))")
    scores = bracket_scores([gold, gold], [gold, tree_from_string(found)])
    assert scores["cb"] == crossing / 2
    assert (scores["0cb"], scores["2cb"]) == (50 if crossing else 100, 50 if crossing > 2 else 100)


def test_only_short_sentences_are_scored_on_request(sample, sample_parsers, tmp_path):
    lines = (sample / "dev.en.tree").read_text("utf-8").splitlines(keepends=True)
    short = [line for line in lines if len(tree_from_string(line).words) <= 7]
    assert 0 < len(short) < len(lines)
    (tmp_path / "short").write_text("".join(short), "utf-8")
    parser, trees = sample_parsers["links"], sample / "dev.en.tree"
    assert evaluate(parser, trees, "--max-words", 7) == evaluate(parser, tmp_path / "short")
    command = "parser", "evaluate", parser, "--trees", trees, "--max-words", 1
    assert "--max-words" in run(*command, status=1).stderr


@pytest.mark.parametrize("kind", ["brackets", "dependencies"])
def test_parse_says_which_parses_are_proved_optimal(sample_parsers, kind):
    text, flags = NONSENSE + "\n\n", ["--search", "depth-first"]

    def first(*budget):
        result = parse(sample_parsers[kind], text, *flags, *budget, "--format", "jsonl")
        return json.loads(result.stdout.splitlines()[0]), result.stderr

    (greedy, warning), (best, message) = first("--steps", 0), first("--time-limit", 1000)
    assert (greedy["optimal"], best["optimal"]) == (False, True)
    assert "0 of 1 parses" in warning and "1 of 1 parses" in message
    assert first("--time-limit", 0)[0] == greedy == first("--time-limit", 1000, "--steps", 0)[0]
    assert parse(sample_parsers[kind], text, "--beam", 10_000).stdout.startswith(best["parse"])


def test_evaluate_counts_the_proofs(sample_parsers, tmp_path):
    """One word leaves one decision, so its greedy parse is proved."""
    words = " ".join(f"(X {word})" for word in NONSENSE.split())
    (tmp_path / "trees").write_text(f"(S (X man))\n(S {words})\n")
    flags = sample_parsers["brackets"], tmp_path / "trees", "--search", "depth-first", "--steps"
    assert [evaluate(*flags, steps)["optimal"] for steps in (0, 10**9)] == [50, 100]


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        ("--steps 0", "need --search depth-first"),
        ("--time-limit 1", "need --search depth-first"),
        ("--search depth-first --beam 2", "has no --beam"),
        ("--search depth-first --time-limit nan", "number of seconds"),
    ],
)
def test_a_flag_of_the_other_search_is_refused(sample_parsers, flags, remedy):
    assert remedy in parse(sample_parsers["links"], "a", *flags.split(), status=2).stderr


def test_attachment_counts_punctuation_and_no_subtype():
    def tree(*arcs):
        rows = (f"{i}\tw\t_\tX\t_\t_\t{h}\t{r}\t_\t_\n" for i, (h, r) in enumerate(arcs, 1))
        return [tree_from_string("".join(rows))]

    gold = tree((2, "nsubj:pass"), (0, "root"), (2, "obj"), (2, "punct"))
    found = tree((2, "nsubj"), (0, "root"), (2, "obl"), (3, "punct"))
    assert attachment_scores(gold, found) == {"uas": 75, "las": 50, "tags": 100}


def test_links_alone_teach_the_units_and_their_order(tmp_path):
    """The target puts the verb after its object, and the adjective after its noun."""
    chance, rows = Random(0), []
    for _ in range(300):
        words = [f"{kind}{chance.choice('abcdef')}" for kind in ("sub", "verb", "adj", "noun")]
        target = [words[i].upper() for i in (0, 3, 2, 1)]
        rows.append((" ".join(words), " ".join(target), "0-0 1-3 2-2 3-1"))
        rows.append((" ".join(words[2:]), " ".join(target[1:3]), "0-1 1-0"))
    flags = write_corpus(tmp_path, rows)
    flags[flags.index("--trees")] = "--source"
    run("parser", "train", *flags, "--out", tmp_path / "p")
    found = spans(parse(tmp_path / "p", "suba verbb adjc nound", "--tokenized").stdout)
    assert (found[0, 4][0], found[1, 4][0]) == ("S", "I")


def test_links_settle_what_the_words_leave_open(tmp_path):
    chance, shapes = Random(0), ["(S (P (A a) (B b)) (C c))", "(S (A a) (P (B b) (C c)))"]
    links = ["0-1 1-2 2-0", "0-2 1-0 2-1"]
    flags = write_corpus(
        tmp_path, [(shapes[i], "x y z", links[i]) for i in chance.choices([0, 1], k=200)]
    )
    run("parser", "train", *flags, "--force", "--out", tmp_path / "p")
    assert evaluate(tmp_path / "p", flags[-1], *flags[:4], "--force")["f1"] == 100
    assert evaluate(tmp_path / "p", flags[-1])["f1"] < 85


@pytest.mark.slow
def test_self_training_is_repeatable_on_any_number_of_cores(sample, tmp_path):
    flags = [*text_flags(sample), "--trees", sample / "dev.en.conllu"]
    for jobs in "12":
        run("parser", "train", *flags, "--jobs", jobs, "--out", tmp_path / jobs)
    assert contents(tmp_path / "1") == contents(tmp_path / "2")
    assert evaluate(tmp_path / "1", sample / "test.en.conllu")["uas"] > 80


@pytest.mark.parametrize("kind", ["brackets", "dependencies", "links"])
@pytest.mark.parametrize("form", ["brackets", "conllu"])
def test_raw_text_gets_one_tree_a_line(sample_parsers, kind, form):
    text = "The man (Zork) reads 3.5 books.\n\nHi\n" + "word " * 2001
    output = parse(sample_parsers[kind], text, "--raw", "--format", form).stdout
    blocks = output.split("\n\n" if form == "conllu" else "\n")[:-1]
    words = [" ".join(tree_from_string(block).words) for block in blocks]
    assert words == ["The man ( Zork ) reads 3.5 books .", "", "Hi", ""]
    assert form == "brackets" or len(conllu.parse(output)) == 4


def test_the_n_best_are_distinct_and_in_order(sample_parsers):
    text, parser = "the man sees the woman in the garden .\n", sample_parsers["brackets"]
    rows = [line.split(" ||| ") for line in parse(parser, text, "--nbest", 5).stdout.splitlines()]
    numbers, trees, scores = zip(*rows, strict=True)
    assert set(numbers) == {"0"} and len(set(trees)) == 5
    assert list(scores) == sorted(scores, key=float, reverse=True)
    assert trees[0] + "\n" == parse(parser, text).stdout


def test_a_partial_tree_is_completed(sample_parsers):
    parser = sample_parsers["brackets"]
    found = spans(parse(parser, "the [VP man sees ] [ the dog . ]", "--partial").stdout)
    assert found[1, 3] == "VP" and (3, 6) in found
    assert "<stdin>:2" in parse(parser, "a\n[NP the man", "--partial", status=1).stderr


def test_a_parser_of_another_language_gets_a_warning(sample, sample_parsers):
    texts = [(sample / f"dev.{language}").read_text("utf-8") for language in ("en", "de")]
    said = ["does not fit" in parse(sample_parsers["links"], text).stderr for text in texts]
    assert said == [False, True]


def test_the_model_keeps_its_parser(sample, sample_parsers, tmp_path):
    parser = shutil.copytree(sample_parsers["links"], tmp_path / "parser")
    run("parse", sample / "train.en", "--model", parser, "--out", tmp_path / "trees")
    run("extract", "--trees", tmp_path / "trees", *text_flags(sample)[2:], "--out", tmp_path / "x")
    run("train", tmp_path / "x", "--parser", parser, "--out", tmp_path / "model")
    shutil.rmtree(parser)
    output = run("translate", tmp_path / "model", stdin="The teacher repairs the lamp.").stdout
    assert output == "Der lehrer repariert die lampe.\n"


def test_mistakes_get_their_remedy(sample, sample_parsers, tmp_path):
    (tmp_path / "bad").write_text("(S (A a))\n(S (A a)\n(S (A b))\n")
    train = "parser", "train", "--out", tmp_path / "p"
    assert "bad:2" in run(*train, "--trees", tmp_path / "bad", status=1).stderr
    run(*train, "--trees", tmp_path / "bad", "--skip-invalid")
    assert tree_from_string(parse(tmp_path / "p", "a b c", "--tokenized").stdout).words == [*"abc"]
    assert "--align" in run(*train, "--source", sample / "train.en", status=2).stderr
    flags = sample_parsers["brackets"], "--trees", sample / "dev.en.conllu"
    assert "must have brackets" in run("parser", "evaluate", *flags, status=1).stderr
