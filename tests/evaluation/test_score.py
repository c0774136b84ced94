import json

import sacrebleu
from helpers import run


def test_score_gives_sacrebleus_figures_and_tests_differences(sample, tmp_path):
    truth = (sample / "dev.de").read_text(encoding="utf-8").splitlines()
    cut = [line.split(" ", 1)[1] for line in truth]
    (tmp_path / "cut").write_text("\n".join(cut), encoding="utf-8")
    flags = ["--reference", sample / "dev.de", "--json"]
    scores = json.loads(run("score", tmp_path / "cut", *flags).stdout)
    metrics = sacrebleu.BLEU(tokenize="none"), sacrebleu.CHRF(), sacrebleu.TER()
    assert [s["score"] for s in scores] == [m.corpus_score(cut, [truth]).score for m in metrics]
    assert [s["signature"] for s in scores] == [str(m.get_signature()) for m in metrics]
    both = run("score", tmp_path / "cut", sample / "dev.de", *flags, "--metric", "bleu")
    first, second = json.loads(both.stdout)
    assert first["p_value"] is None and second["p_value"] < 0.01
