"""From the variables that name corpora to plain text."""

import shutil

import pytest
from helpers import ROOT, run

from treemt.core.runtime.errors import TreemtError
from treemt.training.pipeline.stages import plan_stages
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
    for stage in plan_stages(read_variables({name: str(x) for name, x in values.items()}))[:3]:
        run(*stage.arguments)
        assert all(path.exists() for path in stage.outputs)
    assert (tmp_path / "clean/test/kept.source").read_bytes() == (FORMATS / "pairs.de").read_bytes()
    assert len((tmp_path / "parts/train.target").read_text().splitlines()) == 20 - 2
