import json

import pytest
import sacrebleu
from helpers import run

from treemt.tools.evaluation import tokenization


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


PLAIN = "Zwei Hunde, ein Ball und ein Kind spielen im Schnee."
TOKENS = "Zwei Hunde , ein Ball und ein Kind spielen im Schnee ."
CHINESE = "两只狗在雪地里玩耍。", "两只小狗在雪地里玩耍。"
JAPANESE = "二匹の犬が雪の中で遊んでいる。", "二匹の猫が雪の中で遊んでいる。"
THAI = "สุนัขสองตัวกำลังเล่นในหิมะ", "แมวสองตัวกำลังเล่นในหิมะ"


@pytest.fixture
def score(tmp_path):
    def call(output, reference, *flags):
        for name, text in ("out", output), ("ref", reference):
            (tmp_path / name).write_text(text + "\n", encoding="utf-8")
        return run("score", tmp_path / "out", "--reference", tmp_path / "ref", *flags)

    return call


@pytest.mark.parametrize(
    ("output", "reference", "tokenizer"),
    [
        (PLAIN, TOKENS, "13a"),
        (TOKENS, PLAIN, "13a"),
        (PLAIN, PLAIN, "13a"),
        ("Où est-il ? Ici, dans la neige.", "Où est-elle ? Ici, dans la neige.", "13a"),
        (*CHINESE, "zh"),
        ("两 只 狗 在 雪地 里 玩耍 。", CHINESE[1], "zh"),
        (*JAPANESE, "char"),
        (*THAI, "char"),
        (TOKENS, TOKENS, "none"),
        ("二 匹 の 犬 が 遊 ん で いる 。", "二 匹 の 猫 が 遊 ん で いる 。", "none"),
        ("สุนัข สอง ตัว กำลัง เล่น ใน หิมะ", "แมว สอง ตัว กำลัง เล่น ใน หิมะ", "none"),
    ],
)
def test_auto_chooses_a_tokeniser_and_the_default_warns_if_one_is_needed(
    score, monkeypatch, output, reference, tokenizer
):
    monkeypatch.setattr(tokenization, "find_spec", lambda name: None)
    for flags, used in ([], "none"), (["--tokenize", "auto"], tokenizer):
        result, bleu = score(output, reference, "--json", *flags), sacrebleu.BLEU(tokenize=used)
        found = json.loads(result.stdout)[0]
        assert found["score"] == bleu.corpus_score([output], [[reference]]).score
        assert found["signature"] == str(bleu.get_signature())
        assert ("--tokenize" in result.stderr) == (used != tokenizer)


def test_japanese_gets_mecab_if_it_is_installed(score):
    pytest.importorskip("MeCab"), pytest.importorskip("ipadic")
    assert "tok:ja-mecab" in score(*JAPANESE, "--tokenize", "auto").stdout


def test_13a_on_chinese_gets_a_warning(score):
    assert "here is zh" in score(*CHINESE, "--tokenize", "13a").stderr


def test_tokenisation_alone_costs_nothing_with_auto(score):
    scores = json.loads(score(PLAIN, TOKENS, "--tokenize", "auto", "--json").stdout)
    assert [found["score"] for found in scores] == pytest.approx([100, 100, 0])


def test_a_system_does_not_differ_from_itself(sample):
    files = sample / "test.en", sample / "test.en", "--reference", sample / "test.de"
    scores = json.loads(run("score", *files, "--json", "--samples", 20).stdout)
    assert [found["p_value"] for found in scores] == [None, 1] * 3


def test_examples_follow_the_scores(score, tmp_path):
    (tmp_path / "source").write_text("s1\ns2\ns3\ns4\n")
    flags = "o1\no2\no3\no4", "r1\nr2\nr3\nr4", "--source", tmp_path / "source", "--examples"
    assert score(*flags, 2).stdout.split("\n\n")[1:] == [
        "line 1\n  source     s1\n  output     o1\n  reference  r1",
        "line 3\n  source     s3\n  output     o3\n  reference  r3\n",
    ]
    assert score(*flags, 9).stdout.count("line ") == 4
