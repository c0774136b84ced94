"""`treemt build` and `treemt.build`, from each kind of input to each kind of model."""

import json
import re
import shutil
from pathlib import Path
from random import Random

import docx
import pytest
import toy_japanese
from helpers import records, run, spacy_model, tuned_weights

import treemt
from treemt.training.pipeline import sets

pytestmark = pytest.mark.usefixtures("project", "commands")
RAW = "--source sample/raw.en --target sample/raw.de"


def build(flags, *more, status=0):
    return run(
        "build",
        "--config=config.toml",
        "--out=work",
        "--no-final",
        *flags.split(),
        *more,
        status=status,
    )


def bleu(result):
    """That of the worse model, if there are two."""
    return min(map(float, re.findall(r"^BLEU +(\S+)", result.stdout, re.MULTILINE)))


def lines(path):
    return path.read_text("utf-8").splitlines()


@pytest.mark.slow
def test_a_folder_becomes_translators_for_both_directions(project, commands):
    (folder := project / "sample-de-en").mkdir()
    for name in "raw.de", "raw.en":
        shutil.copy(project / "sample" / name, folder)
    result = build("sample-de-en --both --parser learn")
    assert bleu(result) > 30 and result.stdout.count("\n  source  ") == 6
    assert result.stdout.endswith("| treemt translate work/reverse/model\n")
    assert f"stage {len(commands)} of {len(commands)}, reverse.score" in result.stderr
    assert [commands.count(name) for name in ("clean", "split", "train")] == [1, 1, 2]

    found = json.loads(run("info", "work/reverse/model", "--json").stdout)
    assert (found["source_language"], found["target_language"]) == ("en", "de")
    assert found["pairs"] == len(lines(project / "work/reverse/train/source"))
    score = float(lines(project / "work/reverse/test.score")[0].split()[1])
    assert (found["scores"]["test"]["bleu"], found["scores"]["test"]["sentences"]) == (score, 44)

    found = run("translate", "work/reverse/model", stdin="The teacher sees the lamp.").stdout
    assert re.fullmatch(r"D.* Lehrer .* Lampe\.\n", found)
    model = shutil.move(project / "work/model", project / "moved")
    shutil.rmtree(project / "work")
    found = run("translate", model, stdin="Der Lehrer kann die Lampe reparieren.").stdout
    assert found == "The teacher can repair the lamp.\n"


@pytest.mark.parametrize(("grammar", "least_tuned"), [("tree-labeling", 20), ("samt", 300)])
@pytest.mark.slow
def test_the_final_model_knows_the_dev_set_and_has_the_tuning_of_the_first(
    project, commands, grammar, least_tuned, monkeypatch
):
    monkeypatch.setattr(sets, "LEAST_TUNED", least_tuned)
    for side, line in ("en", "The gizmo sleeps."), ("de", "Der Dingsbums schläft."):
        some = [*lines(project / f"sample/raw.{side}")[:49], line]
        (project / f"dev.{side}").write_text("\n".join(some) + "\n", "utf-8")
    flags = f"{RAW} --dev-source dev.en --dev-target dev.de --parser learn --grammar {grammar}"
    command = "build", "--config=config.toml", "--out=work", *flags.split()
    assert "work/model, trained on the dev set too" in run(*command).stdout
    first, last = (project / "work" / name for name in ("held-out/model", "model"))
    assert tuned_weights(first) == tuned_weights(last)
    before, after = (json.loads(run("info", x, "--json").stdout) for x in (first, last))
    assert after["pairs"] == before["pairs"] + len(lines(project / "work/dev/source"))
    assert after["confidence"] and after["scores"]["dev"]["pairs"] == before["pairs"]
    assert f"by the model of {before['pairs']} pairs" in run("info", last).stdout
    assert "Dingsbums" in run("translate", last, "--no-recall", stdin="The gizmo.").stdout
    assert (project / "work/lent").exists() == (least_tuned == 20)
    given, learned = lines(project / "dev.de"), lines(project / "work/final/train/written")
    assert {*given} <= {*learned}
    if least_tuned == 20:
        tuned_on = {*lines(project / "work/halves/dev.target")}
        assert tuned_on and not tuned_on & {*lines(project / "work/held-out/train/written")}
    assert not {*lines(project / "work/parts/test.source")} & {
        *lines(project / "work/final/train/written")
    }
    commands.clear()
    run(*command)
    assert not commands


def test_a_final_model_needs_text():
    assert "--final needs a corpus of text" in build("--sample sample --final", status=1).stderr


def test_a_glottal_stop_comes_through_as_a_letter(project):
    random, words = Random(0), {"water": "ja'", "house": "ja", "gives": "kuya'", "sun": "'kin"}
    words |= {"fire": "q'aq'", "child": "ak'al", "takes": "kuk'am", "man": "achi", "book": "wuj"}
    sources = [random.sample([*words], 4) for _ in range(300)]
    targets = [" ".join(map(words.get, some)) + "." for some in sources]
    treemt.build(
        [" ".join(x) + "." for x in sources],
        targets,
        "work",
        config="config.toml",
        parser="learn",
        final=False,
    )
    found = run("translate", "work/model", "--no-recall", stdin="water gives sun house.").stdout
    assert found == "ja' kuya' 'kin ja.\n"


@pytest.mark.slow
def test_several_corpus_files_are_all_trained_on(project):
    pairs = [*zip(*(lines(project / f"sample/train.{x}") for x in ("de", "en")), strict=True)]
    for number in range(3):
        rows = [("German", "English"), *pairs[number::3]]
        (project / f"{number}.txt").write_text("".join(f"{a}\t{b}\n" for a, b in rows), "utf-8")
    flags = "0.txt --corpus 1.txt --corpus 2.txt --source-language eng --parser", spacy_model()
    flags += "--test-source", "sample/test.en", "--test-target", "sample/test.de"
    assert bleu(build(*flags)) > 30
    kept = lines(project / "work/clean/train/kept.source")
    assert sorted(kept) == sorted(lines(project / "sample/train.en"))
    output = run("translate", "work/model", stdin="The teacher repairs the lamp.").stdout
    assert re.fullmatch(r"[A-Z].* lehrer .*\S\.\n", output)


@pytest.mark.parametrize("grammar", ["phrase", "samt", "string-to-tree"])
@pytest.mark.slow
def test_one_flag_chooses_another_kind_of_system(commands, grammar):
    assert bleu(build(f"{RAW} --parser learn --grammar {grammar}")) > 30
    assert commands.count("parse") == (grammar != "phrase")
    assert f"({grammar}, seen" in run("explain", "work/model", stdin="The lamp.").stdout
    assert re.search(rf"grammar +{grammar}\n", run("info", "work/model").stdout)


@pytest.mark.slow
def test_given_links_teach_the_parsers_of_both_directions(commands):
    files = "--source sample/train.en --target sample/train.de --align sample/train.align"
    assert bleu(build(f"{files} --parser learn --both")) > 30
    assert commands.count("parser") == 2 and "align" not in commands
    assert "--both needs the source" in build("--sample sample --both", status=1).stderr


@pytest.mark.slow
def test_a_student_of_the_parser_parses_and_stays_in_the_model(project):
    result = build(f"{RAW} --student --parser", spacy_model())
    assert result.stderr.count(f"--model {spacy_model()}") == 1 and bleu(result) > 30
    assert (project / "work/model/parser.arrays").exists()


@pytest.mark.slow
def test_several_domains_become_one_model(project, commands):
    pairs = [*zip(*(lines(project / f"sample/raw.{x}") for x in ("en", "de")), strict=True)]
    slang = [(a.replace(".", "!"), b.replace("Lehrer", "Pauker")) for a, b in pairs[220:]]
    for name, some in ("plain", pairs[:220]), ("slang", slang):
        (project / f"{name}.tsv").write_text("".join(f"{a}\t{b}\n" for a, b in some), "utf-8")
    (project / "words").write_text("gizmo\tApparatur\n")
    flags = "--domain plain=plain.tsv --domain slang.corpus=slang.tsv --parser learn"
    flags += " --monolingual sample/raw.de --dictionary words"
    result = build(flags)
    assert "With --domain slang" in result.stdout and ": treemt " not in build(flags).stderr
    assert int(re.search(r"raw.de adds (\d+)", result.stderr)[1]) < len(pairs) - 30
    text = "The teacher sees the gizmo.\nThe teacher sees the gizmo!\n"
    first, second = run("translate", "work/model", stdin=text).stdout.splitlines()
    assert "Lehrer" in first and "Pauker" in second and "Apparatur" in first


@pytest.mark.parametrize("grammar", ["phrase", "tree-labeling"])
@pytest.mark.slow
def test_a_model_reorders_raw_japanese_and_supplies_its_subjects(project, grammar):
    trees, english = zip(*dict.fromkeys(toy_japanese.sentences()), strict=True)
    japanese = ["".join(re.findall(r" ([^ ()*]+)\)", tree)) for tree in trees]
    for name, some in ("trees", trees), ("all.ja", japanese), ("all.en", english):
        (project / name).write_text("\n".join(some) + "\n")
        (project / f"dev.{name}").write_text("\n".join(some[22::30]) + "\n")
    (project / "terms").write_text("日本の酒\tsake\n")
    flags = f"--source all.ja --target all.en --treebank trees --grammar {grammar}"
    for part in "dev", "test":
        flags += f" --{part}-source dev.all.ja --{part}-target dev.all.en"
    flags += " --preorder ja-en-reverse --roles learn --zero-subjects"
    build(flags)
    assert ": treemt " not in build(flags).stderr
    model = project / "work/model"
    text = "今日は<b>本</b>が飲める。\n学生がQuuxを買った。\n医者が日本の酒を見た。"
    found = run("translate", model, "--no-recall", "--glossary", "terms", stdin=text).stdout
    assert found.startswith("I can drink <b>books</b> today.\nThe student bought Quux.\nThe doctor")
    assert found.endswith("saw sake.\n")
    treemt.load(model).learn("先生が猫を見た。", "The teacher saw cats.")
    assert run("translate", model, stdin="医者は猫を見た。").stdout == "The doctor saw cats.\n"
    explained = run("explain", model, "--text", stdin="<b>本</b>が飲める。").stdout
    assert "*speaker* 飲める 本 が 。" in explained


@pytest.mark.slow
def test_a_users_trees_and_links_are_reordered_together(project, commands):
    (project / "my.rules").write_text("* -> reversed ...\n")
    assert bleu(build("--sample sample --preorder my.rules")) > 30
    assert commands.count("preorder") == 3 and "align" not in commands
    (project / "my.rules").write_text("* -> ..., HEAD, HEAD\n")
    assert "my.rules:1:" in build("--sample sample --preorder my.rules", status=1).stderr


@pytest.mark.slow
def test_only_the_stages_whose_settings_or_input_changed_run_again(project, commands):
    config, model = project / "config.toml", project / "work/model"

    def redone(*flags):
        commands.clear()
        build("--sample sample", *flags)
        return " ".join(commands)

    def edit(path, old, new):
        path.write_text(path.read_text("utf-8").replace(old, new, 1), "utf-8")

    assert redone("--until", "extract").endswith("extract")
    assert redone() == "train tune decode score"
    edit(config, "rounds = 5\nclasses = 20", "# Quick.\nclasses = 20\nrounds = 5\nseed = 1")
    (project / "sample/train.align").touch()
    shutil.copytree(project / "work", project / "moved")
    assert redone("--jobs", "2") == redone("--out", project / "moved") == ""

    edit(project / "sample/test.de", " .", " !")
    assert redone() == "tokenize score"
    (model / "weights.toml").unlink()
    assert redone() == "tune"  # to the same weights
    edit(config, "[tune]", "[decode]\nbeam = 3\n[tune]")
    assert redone().startswith("tune decode")
    assert "[decode] beam = 3.0" in run("info", model).stdout
    edit(config, "beam = 3", "")
    assert redone().startswith("tune decode") and "beam" not in run("info", model).stdout
    (project / "work/extraction/shard-00000.arrays").unlink()
    assert redone() == "extract"
    edit(config, "rounds = 5", "rounds = 4")
    assert redone().startswith("train tune decode")
    assert redone("--extract=--minimal", "--until", "train") == "extract train"


@pytest.mark.slow
def test_python_builds_from_sentences_and_keeps_corrections(project, commands):
    sources, targets = (lines(project / f"sample/raw.{x}") for x in ("en", "de"))
    sources[0] = sources[0].replace(" ", "\n", 1)
    options = {"config": "config.toml", "parser": "learn", "source_language": "en"}
    options |= {"test_source": sources[-5:], "test_target": iter(targets[-5:])}
    model = treemt.build(sources, targets, "work", **options)
    assert re.fullmatch(
        r"D.* Lehrer .* Lampe\.", model.translate_text("The teacher sees the lamp.").text
    )
    assert len(lines(project / "work/test.out")) == 5

    model.learn("A gizmo.", "Ein Ding.")
    (project / "work/stages.json").unlink()  # as in a folder that 0.2.0 made
    options["test_target"] = targets[-5:]
    treemt.build("sample/raw.en", project / "sample/raw.de", "work", **options)
    assert commands.count("train") == 4  # each build ends with a final model
    listed = records(run("corrections", "list", "work/model", "--json"))
    assert [entry["target"] for entry in listed] == ["Ein Ding."]


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((["a", "b"], ["c"]), {}, "2 sources and 1 targets"),
        ((["a", None], ["c", "d"]), {}, r"\[sources\]:2: None is not a string"),
        (([], []), {}, "no text to train on"),
        (("sample/raw.en", "none"), {}, "no file none, for `targets`"),
        (("sample", None), {}, "source_language='de' target_language='en'"),
        ((["a"], ["b"]), {"grammar": "tree"}, "grammar='tree' is unknown"),
    ],
)
def test_python_s_errors_name_its_arguments(arguments, options, message):
    with pytest.raises(treemt.TreemtError, match=message):
        treemt.build(*arguments, "work", **options)


def test_a_misspelt_keyword_is_refused():
    with pytest.raises(TypeError, match="Did you mean 'parser'"):
        treemt.build(["a"], ["b"], "work", parsers="learn")


def test_swapped_files_get_a_warning(tmp_path):
    for name, other in ("en", "de"), ("de", "en"):
        shutil.copy(f"sample/raw.{other}", f"all.{name}")
    assert "swapped?" in build("--source all.en --target all.de --until split").stderr
    assert "swapped?" not in build(f"{RAW} --until split").stderr


def test_a_pair_of_word_documents_is_a_corpus():
    for code in "en", "de":
        document = docx.Document()
        for line in Path(f"sample/raw.{code}").read_text("utf-8").splitlines()[:200]:
            document.add_paragraph(line)
        document.save(f"report-{code}.docx")
    build("--source report-en.docx --target report-de.docx --until split")
    kept = [Path(f"work/clean/train/kept.{x}").read_text("utf-8") for x in ("source", "target")]
    truth = [Path(f"sample/raw.{code}").read_text("utf-8").splitlines() for code in ("en", "de")]
    assert len({*zip(*map(str.splitlines, kept), strict=True)} & {*zip(*truth, strict=True)}) > 170


@pytest.mark.slow
def test_a_build_trains_on_corrections_and_forget_says_so(project):
    build(f"{RAW} --parser learn")
    source, target = "The teacher sees a quorzel.", "Der Lehrer sieht ein Zorquel."
    (entry,) = treemt.load("work/model").learn(source, target)
    held_out = lines(project / "work" / "test.out")
    build(f"{RAW} --parser learn --with-corrections")
    assert len(lines(project / "work" / "test.out")) == len(held_out)
    assert "`treemt build` again" in run("corrections", "forget", "work/model", entry.number).stderr
    assert "Zorquel" in treemt.load("work/model").translate_text("A dog sees a quorzel.").text
