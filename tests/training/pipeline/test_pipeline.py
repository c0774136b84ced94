"""The Makefile of `treemt init`."""

import os
import re
import shutil
import subprocess
import sys

import pytest
import toy_japanese
from helpers import ROOT, run, spacy_model

import treemt

QUICK = "[train]\nrounds = 10\n[tune]\niterations = 1\nnbest = 10\n"


@pytest.fixture
def project(tmp_path):
    run("init", tmp_path)
    (tmp_path / "config.toml").write_text(QUICK)
    return tmp_path


def make(project, *arguments, status=0):
    """The stages that ran, and all that was printed."""
    environment = {key: value for key, value in os.environ.items() if not key.startswith("MAKE")}
    done = subprocess.run(
        ["make", "-C", project, "JOBS=1", *arguments], capture_output=True, env=environment
    )
    output = (done.stdout + done.stderr).decode()
    assert done.returncode == status, output
    return re.findall(r"-m treemt (\w+)", output), output


def test_it_does_only_what_is_stale_and_resumes(project):
    stages, output = make(project, "pipeline")
    assert not {"parse", "align", "split"} & {*stages} and "BLEU" in output
    assert make(project, "pipeline")[0] == []
    (project / "sample" / "test.en.tree").touch()
    assert make(project, "pipeline")[0] == ["decode", "score"]
    (project / "work" / "model" / "weights.toml").unlink()  # as when tuning is interrupted
    assert make(project, "pipeline")[0] == ["tune", "decode", "score"]
    stages = make(project, "pipeline", "EXTRACT=--minimal")[0]
    assert stages == ["extract", "train", "tune", "decode", "score"]


def test_two_text_files_become_a_translator(project):
    files = "SOURCE=sample/train.en", "TARGET=sample/train.de", f"PARSER={spacy_model()}", "WORK=w"
    stages, output = make(project, "pipeline", *files)
    assert stages[:2] == ["clean", "split"] and stages.count("parse") == 2 and stages[-1] == "score"
    assert float(re.search(r"^BLEU +(\S+)", output, re.MULTILINE)[1]) > 30
    assert make(project, "pipeline", *files)[0] == []
    output = run("translate", project / "w/model", stdin="The teacher repairs the lamp.").stdout
    assert re.fullmatch(r"[A-Z].* lehrer .*\S\.\n", output)


@pytest.mark.parametrize("grammar", ["phrase", "samt", "string-to-tree"])
def test_one_variable_chooses_another_kind_of_system(project, grammar):
    files = "SOURCE=sample/raw.en", "TARGET=sample/raw.de", "PARSER=learn", f"GRAMMAR={grammar}"
    stages, output = make(project, "pipeline", *files)
    assert stages.count("parse") == (grammar != "phrase")
    assert float(re.search(r"^BLEU +(\S+)", output, re.MULTILINE)[1]) > 30
    assert f"({grammar}, seen" in run("explain", project / "work/model", stdin="The lamp.").stdout


def test_multi30k_reads_a_local_folder(project):
    data = [f"work/multi30k/data/{name}" for name in ("train.en", "dev.de", "test.en")]
    shutil.copytree(project / "sample", project / "copy")
    (project / "copy" / "dev.de").rename(project / "copy" / "val.lc.norm.tok.de")
    make(project, "MULTI30K=copy", *data)
    assert [len((project / name).read_bytes().splitlines()) for name in data] == [400, 40, 20]


def test_a_missing_file_or_side_is_named(project):
    assert "no file none.de" in make(project, "SOURCE=Makefile", "TARGET=none.de", status=2)[1]
    assert "needs both sides" in make(project, "SOURCE=Makefile", status=2)[1]


def test_init_replaces_nothing(project):
    assert "would be replaced" in run("init", project, status=1).stderr
    assert (project / "config.toml").read_text() == QUICK


def test_paths_may_have_spaces_and_other_marks(project):
    (project / "sample").rename(project / "Anna's $ample; 100%")
    variables = "SAMPLE=Anna's $$ample; 100%", "WORK=my work: #1 (new)"
    assert "BLEU" in make(project, "pipeline", *variables)[1]
    assert (project / "my work: #1 (new)" / "model" / "weights.toml").exists()
    assert make(project, "pipeline", *variables)[0] == []
    assert "another WORK" in make(project, variables[0], "WORK=100%", status=2)[1]


def test_a_stage_that_fails_after_writing_its_output_keeps_it(project):
    """As `train` does when its report meets a closed pipe."""
    program = project / "fails"
    program.write_text(f'{sys.executable} -m treemt "$@" && test "$1" != train')
    make(project, "TREEMT=sh fails", status=2)
    assert make(project)[0] == ["tune", "decode", "tokenize", "score"]


def test_the_makefile_of_the_first_release_still_runs(project):
    shutil.copy(ROOT / "tests/training/pipeline/Makefile-0.1.0", project / "Makefile")
    files = "SOURCE=sample/train.en", "TARGET=sample/train.de", f"PARSER={spacy_model()}"
    output = make(project, "pipeline", f"TREEMT={sys.executable} -m treemt", *files)[1]
    assert float(re.search(r"^BLEU +(\S+)", output, re.MULTILINE)[1]) > 30


def test_a_corpus_file_becomes_a_translator(project):
    sides = [(project / f"sample/train.{x}").read_text().splitlines() for x in ("de", "en")]
    rows = [("German", "English"), *zip(*sides, strict=True)]
    (project / "my pairs.txt").write_text("".join(f"{a}\t{b}\n" for a, b in rows))
    held = "TEST_SOURCE=sample/test.en", "TEST_TARGET=sample/test.de"
    files = "CORPUS=my pairs.txt", "SOURCE_LANGUAGE=eng", *held, f"PARSER={spacy_model()}"
    stages, output = make(project, "pipeline", *files)
    assert {"clean", "split"} <= {*stages} and "from en to de" in output
    assert float(re.search(r"^BLEU +(\S+)", output, re.MULTILINE)[1]) > 30
    assert make(project, "pipeline", *files)[0] == []


def test_a_source_that_no_installed_parser_fits_gets_its_own(project):
    stages, output = make(project, "pipeline", "SOURCE=sample/raw.de", "TARGET=sample/raw.en")
    assert "parser" in stages and "no installed one fits" in output
    model = shutil.move(project / "work/model", project / "moved")
    shutil.rmtree(project / "work")
    output = run("translate", model, stdin="Der Lehrer kann die Lampe reparieren.").stdout
    assert output == "The teacher can repair the lamp.\n"


@pytest.mark.parametrize(
    ("variables", "said", "command"),
    [
        (["SOURCE=sample/raw.en"], "spaCy's en_core_web_sm", "--model en_core_web_sm"),
        (["SOURCE=sample/raw.en", "PARSER=learn"], "learned from the corpus", "parser train"),
        (["SOURCE=sample/raw.de", "SOURCE_LANGUAGE=en"], "no installed one", "parser train"),
        (["SOURCE=sample/raw.en", "TREEBANK=sample/dev.en.tree"], "treebank", "dev.en.tree --like"),
    ],
)
def test_the_choice_of_parser_is_said(project, monkeypatch, variables, said, command):
    monkeypatch.chdir(project)
    spacy_model()
    assert said in run("plan", *variables, "TARGET=sample/train.de").stderr
    assert command in (project / "work/stages.mk").read_text()


def test_given_links_teach_the_parser(project):
    files = "SOURCE=sample/train.en", "TARGET=sample/train.de", "ALIGN=sample/train.align"
    stages, output = make(project, "pipeline", *files, "PARSER=learn")
    assert "parser" in stages and "align" not in stages
    assert float(re.search(r"^BLEU +(\S+)", output, re.MULTILINE)[1]) > 30


def test_a_student_of_the_parser_parses_and_stays_in_the_model(project):
    files = "SOURCE=sample/raw.en", "TARGET=sample/raw.de", f"PARSER={spacy_model()}", "STUDENT=yes"
    output = make(project, "pipeline", *files)[1]
    assert (
        output.count(f"--model {spacy_model()}") == 1
        and (project / "work/model/parser.arrays").exists()
    )
    assert float(re.search(r"^BLEU +(\S+)", output, re.MULTILINE)[1]) > 30
    assert re.search(r"^train +[\d.]+ s +\d+ MB$", output, re.MULTILINE)


def test_several_domains_become_one_model(project):
    sides = ((project / f"sample/raw.{x}").read_text("utf-8").splitlines() for x in ("en", "de"))
    pairs = [*zip(*sides, strict=True)]
    slang = [(a.replace(".", "!"), b.replace("Lehrer", "Pauker")) for a, b in pairs[220:]]
    for name, some in ("plain", pairs[:220]), ("slang", slang):
        (project / f"{name}.tsv").write_text("".join(f"{a}\t{b}\n" for a, b in some), "utf-8")
    (project / "words").write_text("gizmo\tApparatur\n")
    variables = ["DOMAINS=plain slang", "plain.CORPUS=plain.tsv", "slang.CORPUS=slang.tsv"]
    variables += ["MONOLINGUAL=sample/raw.de", "DICTIONARY=words", "PARSER=learn"]
    output = make(project, "pipeline", *variables)[1]
    assert "With --domain slang" in output and make(project, "pipeline", *variables)[0] == []
    assert int(re.search(r"raw.de adds (\d+)", output)[1]) < len(pairs) - 30
    text = "The teacher sees the gizmo.\nThe teacher sees the gizmo!\n"
    first, second = run("translate", project / "work/model", stdin=text).stdout.splitlines()
    assert "Lehrer" in first and "Pauker" in second and "Apparatur" in first
    assert "ui.CORPUS" in make(project, "pipeline", "DOMAINS=ui", status=2)[1]


@pytest.mark.parametrize("grammar", ["phrase", "tree-labeling"])
def test_a_model_reorders_raw_japanese_and_supplies_its_subjects(project, grammar):
    trees, english = zip(*dict.fromkeys(toy_japanese.sentences()), strict=True)
    japanese = ["".join(re.findall(r" ([^ ()*]+)\)", tree)) for tree in trees]
    for name, lines in ("trees", trees), ("all.ja", japanese), ("all.en", english):
        (project / name).write_text("\n".join(lines) + "\n")
        (project / f"dev.{name}").write_text("\n".join(lines[22::30]) + "\n")
    (project / "terms").write_text("日本の酒\tsake\n")
    files = "SOURCE=all.ja", "TARGET=all.en", "TREEBANK=trees", f"GRAMMAR={grammar}"
    files += tuple(
        f"{part}_{x.replace('=', '=dev.')}" for part in ("DEV", "TEST") for x in files[:2]
    )
    variables = *files, "PREORDER=ja-en-reverse", "ROLES=learn", "ZERO_SUBJECTS=yes"
    make(project, "pipeline", *variables)
    assert make(project, "pipeline", *variables)[0] == []
    model = project / "work/model"
    text = "今日は<b>本</b>が飲める。\n学生がQuuxを買った。\n医者が日本の酒を見た。"
    found = run(
        "translate", model, "--no-recall", "--glossary", project / "terms", stdin=text
    ).stdout
    assert found.startswith("I can drink <b>books</b> today.\nThe student bought Quux.\nThe doctor")
    assert found.endswith("saw sake.\n")
    treemt.load(model).learn("先生が猫を見た。", "The teacher saw cats.")
    assert run("translate", model, stdin="医者は猫を見た。").stdout == "The doctor saw cats.\n"
    explained = run("explain", model, "--text", stdin="<b>本</b>が飲める。").stdout
    assert "*speaker* 飲める 本 が 。" in explained


def test_a_users_trees_and_links_are_reordered_together(project):
    (project / "my.rules").write_text("* -> reversed ...\n")
    stages, output = make(project, "pipeline", "PREORDER=my.rules")
    assert stages.count("preorder") == 3 and "align" not in stages
    assert float(re.search(r"^BLEU +(\S+)", output, re.MULTILINE)[1]) > 30
    (project / "my.rules").write_text("* -> ..., HEAD, HEAD\n")
    assert "my.rules:1:" in make(project, "pipeline", "PREORDER=my.rules", status=2)[1]
