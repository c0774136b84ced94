"""`treemt init --experiment`, and parallel treebanks as a corpus."""

import re
import shutil
import subprocess

import pytest
from helpers import run

QUICK = "[train]\nrounds = 0\n[tune]\niterations = 1\n"


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
@pytest.mark.slow
def test_one_make_runs_settings_by_seeds_and_shares_their_stages(tmp_path):
    def make():
        variables = "SETTINGS=baseline minimal", "SEEDS=1 2", "BUILD=--jobs 1"
        done = subprocess.run(
            ["make", "-s", *variables], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout, re.findall(r": treemt (extract|train|tune) ", done.stderr)

    run("init", "--experiment", tmp_path)
    for path in (tmp_path / "settings").iterdir():
        path.write_text(path.read_text() + QUICK)
    table, stages = make()
    assert stages == ["extract", "train", "tune", "tune"] * 2
    assert re.search(r"^minimal +\d+\.\d\d ± \d\.\d\d \(p = ", table, re.MULTILINE)
    first, second = (tmp_path / f"runs/sample/minimal/{seed}/model" for seed in (1, 2))
    assert (first / "rules.arrays").samefile(second / "rules.arrays")
    assert (first / "weights.toml").read_text() != (second / "weights.toml").read_text()
    with (tmp_path / "settings/minimal.toml").open("a") as file:
        file.write("[decode]\nbeam = 4\n")
    assert make()[1] == ["tune", "tune"]


@pytest.mark.slow
def test_a_pair_of_treebanks_is_a_corpus(sample, sample_extraction, tmp_path):
    for part in "train", "dev", "test":
        lines = (sample / f"{part}.de").read_text(encoding="utf-8").splitlines()
        rows = (
            [f"{n}\t{x}\t_\tX\t_\t_\t{n - 1}\tdep\t_\t_\n" for n, x in enumerate(line.split(), 1)]
            for line in lines
        )
        text = "".join(f"# sent_id = {n}\n{''.join(some)}\n" for n, some in enumerate(rows))
        (tmp_path / f"{part}.de.conllu").write_text(text, encoding="utf-8")
    align = "align", "--trees", sample / "train.en.conllu", "--target"
    assert (
        run(*align, tmp_path / "train.de.conllu").stdout == run(*align, sample / "train.de").stdout
    )
    flags = "--trees", sample / "train.en.tree", "--annotations", sample / "train.en.conllu"
    flags += "--target", tmp_path / "train.de.conllu", "--align", sample / "train.align"
    run("extract", *flags, "--out", tmp_path / "x")
    assert run("rules", tmp_path / "x").stdout == run("rules", sample_extraction).stdout

    (tmp_path / "config").write_text(QUICK)
    flags = "--config", tmp_path / "config", "--out", tmp_path / "work"
    for part, prefix in ("train", "--"), ("dev", "--dev-"):
        flags += f"{prefix}source", sample / f"{part}.en.conllu"
        flags += f"{prefix}target", tmp_path / f"{part}.de.conllu"
    assert float(re.search(r"BLEU +([\d.]+)", run("build", *flags).stdout)[1]) > 60
