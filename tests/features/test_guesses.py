"""Each kind of guess, learned from a made-up language and followed to the output."""

import shutil
import tomllib
from random import Random

import pytest
from helpers import records, run, write_corpus

from treemt.features.guesses.reduction import DOUBT, learn_reductions

CYRILLIC = str.maketrans("abdegiklmnoprstu", "абдегиклмнопрсту")


def words(count, seed):
    random = Random(seed)
    syllables = [a + b for a in "bdgklmnprst" for b in "aeiou"]
    return list(dict.fromkeys("".join(random.choices(syllables, k=3)) for _ in range(count)))


def model_of(folder, rows):
    (folder / "c.toml").write_text("[train]\nrounds = 0\n[weights]\nspelled = 0\n")
    run("extract", *write_corpus(folder, rows), "--force", "--out", folder / "x")
    run("train", folder / "x", "--config", folder / "c.toml", "--out", folder / "m")
    return folder / "m"


def single(source, target):
    return f"(S (D this) (N {source}))", f"das {target}", "0-0 1-1"


def decoded(model, tree, *flags):
    (found,) = records(
        run("decode", model, "--format", "jsonl", "--derivation", *flags, stdin=tree)
    )
    last = found["derivation"]["rules"][-1]
    return found["translation"], last["origin"], last["parts"], found["links"]


def test_a_change_is_as_good_as_the_share_of_its_pairs_that_mean_the_same():
    same = [(stem + end, stem.upper()) for stem in ("walk", "talk", "jump") for end in ("", "ed")]
    changes = learn_reductions([*same, ("wick", "Docht"), ("wicked", "böse")]).changes.items()
    share = pytest.approx(3 / (4 + DOUBT))
    assert changes == [(["end", "", "ed"], share), (["end", "ed", ""], share)]


def test_an_unknown_form_is_reduced_to_a_known_one(tmp_path):
    pairs = list(zip(words(200, 1), words(200, 2), strict=False))
    rows = [single(a + end, b) for a, b in pairs[1:] for end in ("", "lar")] + [single(*pairs[0])]
    model, (stem, meaning) = model_of(tmp_path, rows), pairs[0]
    tree = single(stem + "lar", "")[0]
    assert decoded(model, tree)[:3] == (f"das {meaning}", "reduced", [stem])
    assert f"translated as the known word {stem}" in run("explain", model, stdin=tree).stdout


NOUNS = list(zip(words(50, 3), words(50, 4), strict=False))[:40]
COMPOUNDS = [(NOUNS[i], NOUNS[(i + step) % 40]) for i in range(40) for step in range(1, 6)]
(A, X), (B, Y) = NOUNS[0], NOUNS[20]


def test_a_source_compound_is_split_at_its_joint_and_arranged_as_the_target_would(tmp_path):
    rows = [single(*pair) for pair in NOUNS] * 3
    for (a, x), (b, y) in COMPOUNDS:
        rows.append((single(f"{a}s{b}", "")[0], f"das {y} of {x}", "0-0 1-1 1-3"))
    found = decoded(model_of(tmp_path, rows), single(f"{A}s{B}", "")[0])
    assert found[:3] == (f"das {Y} of {X}", "split", [A, B])


@pytest.fixture(scope="module")
def joining(tmp_path_factory):
    rows = [single(a, x.title()) for a, x in NOUNS] * 3
    for (a, x), (b, y) in COMPOUNDS:
        rows.append((f"(S (D this) (P (N {a}) (N {b})))", f"das {x.title()}s{y}", "0-0 1-1 2-1"))
    return model_of(tmp_path_factory.mktemp("joining"), rows)


def test_two_words_are_joined_into_a_compound_that_was_never_seen(joining):
    found = decoded(joining, f"(S (D this) (P (N {A}) (N {B})))")
    parts, links = [X.title(), Y.title()], [[0, 0], [1, 1], [2, 1]]
    assert found == (f"das {X.title()}s{Y}", "joined", parts, links)


def test_no_guess_overrules_a_glossary(joining, tmp_path):
    (terms := tmp_path / "terms.tsv").write_text(f"{B}\tTerm\n")
    found = decoded(joining, f"(S (D this) (P (N {A}) (N {B})))", "--glossary", terms)
    assert "Term" in found[0].split()


@pytest.fixture(scope="module")
def cyrillic(tmp_path_factory):
    rows = [single(w.title(), w.translate(CYRILLIC).title()) for w in words(400, 5)]
    return model_of(tmp_path_factory.mktemp("cyrillic"), rows)


def test_an_unknown_name_is_transliterated_and_the_weight_0_copies_it(cyrillic, tmp_path):
    tree = single("Strindberg", "")[0]
    assert decoded(cyrillic, tree)[:2] == ("das Стриндберг", "transliterated")
    (off := tmp_path / "off.toml").write_text("[weights]\ntransliterated = 0\n")
    assert decoded(cyrillic, tree, "--config", off)[:2] == ("das Strindberg", "copied")


@pytest.mark.parametrize("helps", [True, False])
def test_tuning_keeps_a_kind_of_guess_only_where_it_helps(cyrillic, tmp_path, helps):
    model, new = shutil.copytree(cyrillic, tmp_path / "m"), [w + "st" for w in words(16, 6)]
    trees = [f"(S (D this) (D this) (D this) (N {word.title()}))" for word in new]
    (tmp_path / "trees").write_text("\n".join(trees) + "\n")
    wanted = [(word.translate(CYRILLIC) if helps else word).title() for word in new]
    (tmp_path / "wanted").write_text("".join(f"das das das {word}\n" for word in wanted))
    # So high that the steps of tuning cannot undo it.
    (tmp_path / "c.toml").write_text("[weights]\ntransliterated = 500\n")
    files = "--trees", tmp_path / "trees", "--reference", tmp_path / "wanted"
    run("tune", model, *files, "--config", tmp_path / "c.toml", "--iterations", 1)
    weights = tomllib.loads((model / "weights.toml").read_text())["weights"]
    assert (weights["transliterated"] != 0) == helps
    assert run("decode", model, tmp_path / "trees").stdout == (tmp_path / "wanted").read_text()


@pytest.mark.parametrize("are_names", [True, False])
def test_a_capital_marks_a_name_only_where_the_corpus_copies_such_words(tmp_path, are_names):
    pairs = zip(words(60, 7), words(60, 8), strict=False)
    rows = [single(a.title(), a.title() if are_names else b) for a, b in pairs]
    model = model_of(tmp_path, [*rows, single("rose", "waridi"), single("rose", "waridi")])
    (config := tmp_path / "names.toml").write_text("[weights]\nnames = -20\n")
    found = [decoded(model, single(w, "")[0], "--config", config)[:2] for w in ("Rose", "rose")]
    assert found[0] == (("das Rose", "kept") if are_names else found[1])
    assert found[1][0] == "das waridi"
