"""What users stored with a release keeps working. The archives in `released` are never remade.

Each holds what that release wrote for the first 60 pairs of the sample corpus: an extraction, a
tuned model, a preordering model, a config, and what `rules`, `decode` and `preorder` printed.
"""

import json
import tarfile

import pytest
from helpers import ROOT, records, run


@pytest.fixture(scope="module", params=sorted((ROOT / "tests/released").iterdir()))
def stored(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(request.param) as archive:
        archive.extractall(folder, filter="data")
    return folder


def test_an_extraction_lists_the_same_rules_and_trains_with_its_config(stored, tmp_path):
    assert run("rules", stored / "extraction").stdout_bytes == (stored / "rules").read_bytes()
    run("train", stored / "extraction", "--config", stored / "config.toml", "--out", tmp_path / "m")
    assert all(run("decode", tmp_path / "m", stored / "input").stdout.splitlines())


def test_a_model_gives_the_same_translations_and_scores_and_explains_them(stored):
    found = records(run("decode", stored / "model", stored / "input", "--format", "jsonl"))
    expected = list(map(json.loads, (stored / "decoded").read_bytes().splitlines()))
    assert [r["translation"] for r in found] == [r["translation"] for r in expected]
    assert [r["score"] for r in found] == pytest.approx([r["score"] for r in expected], abs=1e-3)
    assert expected[0]["translation"] in run("explain", stored / "model", stored / "input").stdout


def test_a_preordering_model_gives_the_same_orders(stored):
    found = run("preorder", "apply", stored / "order", stored / "input").stdout_bytes
    assert found == (stored / "reordered").read_bytes()
