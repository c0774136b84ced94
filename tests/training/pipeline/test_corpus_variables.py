"""From the variables that name corpora to plain text."""

import gzip
import re
import shutil
from pathlib import Path

import pytest
from helpers import ROOT, run

from treemt.cli.build import command
from treemt.core.runtime.errors import TreemtError
from treemt.model.config_file import PRESETS
from treemt.training.pipeline.naming import as_flag, values_of
from treemt.training.pipeline.stages import plan_build
from treemt.training.pipeline.variables import read_variables

FORMATS = ROOT / "tests/data/formats/corpora"


@pytest.mark.parametrize(
    "values, languages",
    [
        ({"SOURCE": "a.eng.txt", "TARGET": "a.pt_BR.gz"}, ("en", "pt")),
        ({"SOURCE": "a.src", "TARGET": "a.de", "TARGET_LANGUAGE": "kor"}, ("", "ko")),
        ({"SOURCE": "a.en", "TARGET": "a.jp"}, ("en", "jp")),
        ({"CORPUS": "pairs.tmx"}, ("en", "de")),
        ({"SOURCE": "pairs.po", "TARGET": "./pairs.po", "SOURCE_LANGUAGE": "deu"}, ("de", "en")),
        ({"CORPUS": "pairs.csv", "SOURCE_LANGUAGE": "2"}, ("de", "en")),
        ({"CORPUS": "pairs.tsv", "TARGET_LANGUAGE": "jp"}, ("", "jp")),
    ],
)
def test_languages(tmp_path, monkeypatch, caplog, values, languages):
    monkeypatch.chdir(shutil.copytree(FORMATS, tmp_path / "copy"))
    for name in values.values():
        if name.startswith("a."):
            shutil.copy("pairs.en", name)
    given = read_variables(values)
    assert (given.source_language, given.target_language) == languages
    assert ("not a known language code" in caplog.text) == ("jp" in languages)


def test_a_corpus_goes_alone():
    corpus, text = str(FORMATS / "pairs.tsv"), str(FORMATS / "pairs.en")
    with pytest.raises(TreemtError, match="either CORPUS"):
        read_variables({"CORPUS": corpus, "SOURCE": text})
    with pytest.raises(TreemtError, match="as CORPUS"):
        read_variables({"SOURCE": text, "TARGET": corpus})


def test_a_test_corpus_is_kept_whole_and_out_of_training(tmp_path):
    rows = [f"Hund {i},dog {i}" for i in range(20)] + ["DER HUND SCHLÄFT,A nap"]
    (tmp_path / "my pairs").write_bytes("\n".join(["de,en", *rows]).encode("cp1252"))
    values = {"CORPUS": tmp_path / "my pairs", "TEST_CORPUS": FORMATS / "nested.jsonl"}
    values |= {"WORK": tmp_path, "READ": "--encoding cp1252"}
    (plan,) = plan_build(read_variables({name: str(x) for name, x in values.items()}))
    for stage in plan.stages[:3]:
        run(*stage.arguments)
        assert all(path.exists() for path in stage.outputs)
    assert (tmp_path / "clean/test/kept.source").read_bytes() == (FORMATS / "pairs.de").read_bytes()
    assert len((tmp_path / "parts/train.target").read_text().splitlines()) == 20 - 2


def folder_of(path, names):
    """A folder whose files have the first pairs of the formats' fixtures."""
    path.mkdir()
    for name in names.split():
        model = next((x for x in ("po", "tmx", "tsv", "de") if f".{x}" in name), "en")
        data = (FORMATS / f"pairs.{model}").read_bytes()
        (path / name).write_bytes(gzip.compress(data) if name.endswith(".gz") else data)
    return path


@pytest.mark.parametrize(
    ("folder", "names", "options", "sets", "languages", "ignored"),
    [
        (
            "news-de-en",
            "train.de.gz train.en.gz valid.de valid.en test.de test.en raw.de raw.en test.en.tree",
            {},
            ["train.de.gz train.en.gz", "valid.de valid.en", "test.de test.en"],
            ("de", "en"),
            "raw.de, raw.en, test.en.tree",
        ),
        ("x", "all.de all.en", {"target_language": "deu"}, ["all.en all.de"], ("en", "de"), ""),
        ("en2de", "de.txt en.txt", {}, ["en.txt de.txt"], ("en", "de"), ""),
        ("en-de", "a.en a.de b.en b.de a.fr", {}, ["a.en a.de b.en b.de"], ("en", "de"), "a.fr"),
        ("en-de", "train.en train.de en.txt", {}, ["train.en train.de"], ("en", "de"), "en.txt"),
        ("x", "a.po b.tmx dev.tsv README", {}, ["a.po b.tmx", "dev.tsv"], ("en", "de"), "README"),
        ("ui-de-en", "a.po", {}, ["a.po"], ("de", "en"), ""),
        (
            "en-de",
            "a.en a.de dev.en dev.de",
            {"dev_corpus": FORMATS / "pairs.po"},
            ["a.en a.de", "pairs.po"],
            ("en", "de"),
            "dev.de, dev.en",
        ),
    ],
)  # fmt: skip
def test_a_folder_s_names_tell_its_sets(
    tmp_path, caplog, folder, names, options, sets, languages, ignored
):
    given = read_variables(
        values_of({"corpus": folder_of(tmp_path / folder, names), **options}, [])
    )
    found = [
        " ".join(Path(path).name for corpus in corpora for path in corpus.values())
        for corpora in given.files.values()
        if corpora
    ]
    assert (found, (given.source_language, given.target_language)) == (sets, languages)
    assert "".join(re.findall("ignored in .*: (.*)", caplog.text)) == ignored


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("texts", "as in: --source-language de --target-language en"),
        ("texts --source-language fr", "none in fr. Give one of those as --source-language"),
        ("empty", "empty has no text to train on"),
        ("texts --source-language en --out texts", "Choose another --out"),
        ("--source texts/a.en", "give --source (or --trees) and --target"),
        ("--source texts --target texts/a.de", "--source takes a file"),
        ("texts/a.po --dev-corpus none", "no file none, for --dev-corpus"),
        ("texts/a.po texts/a.po --align texts/a.en", "--align is one file"),
        ("texts/a.po --roles learn", "--roles marks phrases for a rule file. Give --preorder"),
        ("texts/a.po --config quick", "no file quick, for --config"),
        ("texts/a.po --parser learn --until none", "no stage none. It has clean-train, split"),
        ("--domain ui.dev-corpus=texts/a.po", "Give --domain ui.corpus=FILE"),
        ("--source texts/a.en --target texts/a.de --source texts/a.de --target texts/a.en", "Swap"),
        ("texts/a.po --out texts/a.en", "Cannot make the folder texts/a.en"),
    ],
)
def test_an_error_names_the_flag(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    folder_of(tmp_path / "texts", "a.en a.de a.po")
    folder_of(tmp_path / "empty", "a.en")
    assert message in run("build", "--out", "w", *arguments.split(), status=1).stderr


def test_every_variable_of_the_makefile_has_a_flag():
    text = (ROOT / "treemt/training/pipeline/pipeline.mk").read_text()
    listed = re.search(r"^VARIABLES :=(.*?)\$\(foreach", text, re.DOTALL | re.MULTILINE)[1]
    files = re.search(r"^FILES :=(.*)", text, re.MULTILINE)[1].split()
    names = [*re.findall(r"(?<= )[A-Z_]+(?= )", listed)]
    names += [prefix + name for prefix in ("", "DEV_", "TEST_") for name in files]
    flags = {flag for option in command.params for flag in option.opts}
    assert len(names) > 30 and {"--encoding", "--unescape"} <= flags
    assert [name for name in names if as_flag(name) not in flags] == ["READ"]


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_is_found_from_any_folder(name, project):
    assert read_variables({"CONFIG": name}).settings["train"]
