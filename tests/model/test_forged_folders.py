"""Arrays that are wrong though their checksums are right. Each case is a finding of the fuzzer."""

import shutil

import numpy as np
import pytest
from helpers import run

from treemt.core.storage.folder import open_folder, write_arrays, write_manifest


def forge(source, copy, kind, file, name, change):
    shutil.copytree(source, copy)
    folder = open_folder(source, kind, 99, oldest=1)
    arrays = folder.arrays(file)
    arrays[name] = change(arrays[name].copy())
    files = folder.files | {file: write_arrays(copy / file, arrays)}
    write_manifest(copy, kind, folder.version, folder.meta, files.values())
    return copy


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("corpus.trees.symbols.text.offsets", lambda array: array[::-1]),
        ("corpus.target_words.text.offsets", lambda array: array[:5]),
        ("corpus.trees.lemma", lambda array: array.astype(np.float32)),
        ("corpus.trees.relation", lambda array: array[:, None]),
        ("frontier.end", lambda array: np.roll(array, 1)),
    ],
)
def test_a_forged_extraction_is_refused(sample_extraction, tmp_path, name, change):
    copy = forge(
        sample_extraction, tmp_path / "x", "extraction", "shard-00000.arrays", name, change
    )
    assert "is damaged" in run("train", copy, "--out", tmp_path / "m", status=1).stderr


def test_a_model_with_keys_of_the_wrong_shape_is_refused(sample, sample_model, tmp_path):
    copy = forge(
        sample_model, tmp_path / "m", "model", "source.arrays", "label_keys", lambda x: x[:, None]
    )
    trees = sample / "test.en.tree", "--annotations", sample / "test.en.conllu"
    assert "is damaged" in run("decode", copy, *trees, status=1).stderr
