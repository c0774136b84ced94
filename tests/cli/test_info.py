import json
import shutil
import tarfile

import pytest
from helpers import ROOT, run


def info(model):
    return json.loads(run("info", model, "--json").stdout)


@pytest.mark.slow
def test_it_follows_tuning_and_corrections(text_model, sample, tmp_path):
    model = shutil.copytree(text_model, tmp_path / "model")
    found = info(model)
    assert (found["parser"], found["tuned"], found["scores"]) == ("learned", False, {})
    assert found["bytes"] == sum(file.stat().st_size for file in model.iterdir())
    files = "--trees", sample / "dev.en.tree", "--reference", sample / "dev.de"
    bleu = run("tune", model, *files, "--iterations", 0).stdout.split()[-1]
    run("learn", model, "--source", sample / "new.en", "--target", sample / "new.de")
    text = run("info", model).stdout
    assert f"dev score    BLEU {bleu}, on 40 sentences\n" in text
    assert f"corrections  {len((sample / 'new.en').read_bytes().splitlines())}\n" in text
    (model / "weights.toml").write_text("[decode]\nbeam = inf\n")
    assert info(model)["scores"] == {} and info(model)["settings"]["decode"]["beam"] is None
    assert "Did you mean" in run("info", tmp_path, status=1).stderr


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0", "0.3.0"])
def test_it_reads_the_models_of_every_release(release, tmp_path):
    with tarfile.open(ROOT / f"tests/released/{release}.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    manifests = {
        path.parent: json.loads(path.read_bytes()) for path in tmp_path.glob("*/manifest.json")
    }
    for model in (path for path, manifest in manifests.items() if manifest["kind"] == "model"):
        pairs = 60
        if model.name == "clustered":  # a copy of the build's model
            pairs = len((tmp_path / "built/train/source").read_bytes().splitlines())
        assert info(model)["pairs"] == pairs
        assert f"\npairs        {pairs}\n" in run("info", model).stdout
    bleu = info(tmp_path / "model")["scores"]["dev"]["bleu"]
    assert f"BLEU {bleu:.2f}." in (tmp_path / "model/weights.toml").read_text()
