"""What is learned from a corpus, shown by writing its sentences again from their tokens."""

import pytest

from treemt.data.text.enclosures import Origin
from treemt.data.text.layout import sentences_of
from treemt.data.text.numbers import rewrite_number
from treemt.data.text.scan import PROTECTED, Kind
from treemt.data.text.spacing import Spaced, learned_gap
from treemt.data.text.tokenizer import TokenizerModel
from treemt.data.text.training import looks_tokenized, train_tokenizer
from treemt.data.text.writing import Output, Writer, write_sentence


def rewritten(source, target, tokenizer):
    """As if a model had written the target's tokens, each linked to the word in its place."""
    (ours,) = sentences_of(source, tokenizer.source_reader())
    (theirs,) = sentences_of(target, tokenizer.target_reader())
    last = len(ours.tokens) - 1
    copies = {i: i for i, token in enumerate(ours.tokens) if token.kind in PROTECTED}
    output = [
        Output(t.form, Origin((min(i, last),), range(-1, 0)), copies.get(i))
        for i, t in enumerate(theirs.tokens)
    ]
    return write_sentence(ours, output, Writer(tokenizer, False, bool))[0]


@pytest.mark.parametrize("learned", [False, True])
@pytest.mark.parametrize(
    "target",
    [
        "Wie geht's dir, und wie war's?",
        "Es kostet 5 € pro Tag.",
        "I don't know.",
        "나는 학교에 간다.",
        "Zo'n auto's rijden.",
        "İstanbul'da yaşıyor.",
        "L'home d'aquí col·labora.",
        "Сім'я п'є чай.",
        "من می\u200cخواهم، بروم.",
        "¿Dónde está, amigo?",
        "यह किताब है।",
        "私はPDFを3回読む。",
    ],
)
def test_text_comes_back_as_it_was(target, learned):
    source = "Word" + target[-1].replace("।", ".").replace("。", ".")
    tokenizer = train_tokenizer([(source, target)] * 3) if learned else TokenizerModel()
    assert rewritten(source, target, tokenizer) == target


@pytest.mark.parametrize(
    ("usual", "new"),
    [("We met Roy's {}, and {}'s son.", "Roy met us."), ("Vois l'eau, {} et l'{}.", "Cette eau.")],
)
def test_a_word_that_mostly_has_a_clitic_clings_to_nothing_else(usual, new):
    nouns = ["ami", "aunt", "arbre", "hiver", "oncle"]
    tokenizer = train_tokenizer([("Word.", usual.format(noun, noun)) for noun in nouns * 4])
    assert tokenizer.target.clitics
    assert rewritten("Word.", new, tokenizer) == new


def test_spacing_marks_and_numbers_follow_the_target():
    pairs = [
        (f'Say "{w}" 1,500 or 2.5!', f"Dis «\xa0{w}\xa0» 1\xa0500 ou 2,5\u202f!")
        for w in ("ab", "cd")
    ]
    tokenizer = TokenizerModel.from_bytes(train_tokenizer(pairs).to_bytes())
    assert (
        rewritten("Say “go” 7.25 now!", 'Dis "va" 0 vite!', tokenizer)
        == "Dis «\xa0va\xa0» 7,25 vite\u202f!"
    )
    for number, expected in ("12,345.6", "12\xa0345,6"), ("1.2.3", "1.2.3"), ("10:30", "10:30"):
        assert rewrite_number(number, tokenizer.numbers) == expected


def test_abbreviations_clitics_and_copied_tags_are_learned():
    nouns = ["ami", "eau", "arbre", "hiver", "oncle"]
    lines = [f"Mme. Roy voit l'{a} et un {a} <cmd>ls</cmd> <gui>{a}</gui>." for a in nouns * 4]
    tokenizer = train_tokenizer([(x, x.replace("<gui>", "<gui>x")) for x in lines + ["Fin."] * 99])
    assert (tokenizer.source.abbreviations, tokenizer.source.clitics) == (["mme."], ["l'"])
    assert tokenizer.verbatim == ["cmd"]


@pytest.mark.parametrize(
    ("library", "line", "words"),
    [
        ("fugashi", "私は学校に行きます", "私 は 学校 に 行き ます"),
        ("jieba", "我们喜欢学习中文", "我们 喜欢 学习 中文"),
        ("pythainlp", "ฉันชอบแมว", "ฉัน ชอบ แมว"),
    ],
)
def test_a_library_segments_its_language(library, line, words):
    pytest.importorskip(library)
    tokenizer = train_tokenizer([(line, line)])
    assert tokenizer.source.segmenter == library
    assert sentences_of(line, tokenizer.source_reader())[0].forms == words.split()


@pytest.mark.parametrize("words", ["ខ្ញុំ ចូលចិត្ត ឆ្មា សាលា ទឹក", "teacher repairs yellow lamps quickly"])
def test_the_words_of_any_other_text_without_spaces_are_learned(words):
    from itertools import permutations

    lines = ["".join(order) for order in permutations(words.split())]
    tokenizer = train_tokenizer([("Word", line) for line in lines])
    forms = sentences_of(lines[0], tokenizer.target_reader())[0].forms
    assert 1 < len(forms) <= 10 and not any(form[0] in "្ុំូិាឹ" for form in forms)
    assert rewritten("word", lines[0], tokenizer) == lines[0]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("a b , c .", True),
        ("A b, c.", False),
        ("Quoi ? Oui !", False),
        ("私 は 行く", True),
        ("私は行く。", False),
    ],
)
def test_tokenised_text_is_recognised(line, expected):
    assert looks_tokenized([line]) == expected


def test_an_apostrophe_may_start_a_word():
    target = "Zo'n auto's rijden 's avonds."
    assert rewritten("Word.", target, train_tokenizer([("Word.", target)] * 3)) == target


@pytest.mark.parametrize(("target", "gap"), [("We eat it now.", " "), ("私はGNU Makeを使う。", "")])
def test_a_copied_japanese_word_is_spaced_as_the_target_is(target, gap):
    tokenizer = train_tokenizer([("今それを食べる。", target)] * 20)
    pair = Spaced("in", Kind.WORD), Spaced("大阪", Kind.WORD)
    assert learned_gap(tokenizer.spacing, *pair) == gap


@pytest.mark.parametrize(
    ("corpus", "words", "expected"),
    [
        ("Er geht (bald.)", "Er geht . Sie bleibt .", "Er geht. Sie bleibt."),
        ("Er geht (bald.)", "Er geht . sie bleibt .", "Er geht. sie bleibt."),
        ("Er fragt: „Wer?“ Dann geht er.", "Wer geht ? Sie .", "Wer geht? Sie."),
        ("Alikuja.Akaenda (leo.)", "Anakula . Analala .", "Anakula. Analala."),
        ("उसने कहा (आओ।) वह गया।", "वह गया । वह आया ।", "वह गया। वह आया।"),
        ("彼は「来い。」と言った。", "行く 。 来る 。", "行く。来る。"),
    ],
)
def test_one_sentence_may_become_two(corpus, words, expected):
    tokenizer = train_tokenizer([("He says so.", corpus)] * 20)
    (source,) = sentences_of("He goes and she stays.", tokenizer.source_reader())
    output = [Output(word, Origin((), range(-1, 0))) for word in words.split()]
    assert write_sentence(source, output, Writer(tokenizer, False, bool))[0] == expected
