"""Trees, targets and links, read side by side."""

import pickle

import pytest
from helpers import read_pair_records
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from treemt.core.runtime.errors import InputError
from treemt.data.corpus.pairs import CorpusFiles, EmptyPair, parse_pair
from treemt.data.formats import links
from treemt.data.formats.brackets import escape_word
from treemt.data.formats.limits import Malformed
from treemt.data.formats.lines import ReadOptions


def flat(*sentences):
    leaves = ("".join(f" (W {escape_word(w)})" for w in text.split()) for text in sentences)
    return "".join(f"(S{text})\n" for text in leaves)


def giza(number, plain, linked):
    return f"# Sentence pair ({number}) alignment score : 1e-05\n{plain} \n{linked} \n"


TREES, TARGET, ALIGN = flat("a b", "c"), "x y z\nw\n", "0-2 1-0\n0-0\n"
PAIRS = [("a b", "x y z", [0, 2, 1, 0]), ("c", "w", [0, 0])]
GIZA = [giza(1, "x y z", "NULL ({ 2 }) a ({ 3 }) b ({ 1 })"), giza(2, "w", "NULL ({ }) c ({ 1 })")]
BACKWARD = giza(1, "A b", "NULL ({ }) x ({ 2 }) UNK ({ }) z ({ 1 })")
BACKWARD += giza(2, "c", "NULL ({ }) w ({ 1 })")


@pytest.fixture
def read(tmp_path):
    """Each pair as source, target and links; or the kind of an empty pair."""

    def pairs(trees=TREES, target=TARGET, align=ALIGN, **options):
        texts = {"trees": trees, "target": target, "align": align}
        for name, text in texts.items():
            (tmp_path / name).write_bytes(text.encode(errors="surrogateescape"))
        files = CorpusFiles(*(str(tmp_path / name) for name in texts))
        found = []
        for record in read_pair_records(files, ReadOptions(**options)):
            try:
                pair = parse_pair(pickle.loads(pickle.dumps(record)))
                found.append((" ".join(pair.tree.words), " ".join(pair.target), pair.links))
            except EmptyPair as error:
                found.append(pickle.loads(pickle.dumps(error)).kind)
        return found

    return pairs


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"trees": TREES + "\n\n", "target": TARGET[:-1], "align": ALIGN + "\n"},
        {"trees": TREES + "\n", "target": TARGET + "\n", "align": ALIGN + "\n"},
        {"target": "\ufeff x\ty  z \r\nw\r\n", "align": "\ufeff1-0\t0-2  1-0 \r\n0-0"},
        {"target": "A b ||| x y z\nc ||| w\n"},
        {"align": "1-3 2-1\n1-1\n", "index_base": 1},
        {"align": "2-0 0-1\n0-0\n", "reverse_links": True},
        {"align": "0p2 1?0 1-0\n0-0\n"},
        {"align": "0-2 1p1 1-0 0?0\n0-0\n", "links": "sure"},
        {"align": "0002 1 1\n0001 1 3 S 0.9\n0001 0 2\n\n0001 2 1 P\n"},
        {"align": "1 3 1 S\n1 1 2 .5\n1 2 2 P\n2 1 1\n", "links": "sure", "reverse_links": True},
        {"align": GIZA[0] + GIZA[1]},
        {"align": GIZA[1] + "\n" + GIZA[0]},
        {"align": BACKWARD},
    ],
)
def test_spellings_of_one_corpus(read, change):
    assert read(**change) == PAIRS


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"trees": "(())\n" + flat("c")}, ["failed parse", PAIRS[1]]),
        ({"trees": flat("a b") + "\n"}, [PAIRS[0], "failed parse"]),
        ({"target": "x y z\n\n"}, [PAIRS[0], "empty side"]),
        ({"target": "a b ||| x y z\nc |||\n"}, [PAIRS[0], "empty side"]),
        ({"target": "a b ||| x y z\n||| w\n"}, [PAIRS[0], "empty side"]),
        ({"align": "\n0-0\n"}, ["no links", PAIRS[1]]),
        ({"align": "0-2 1-0\n\n"}, [PAIRS[0], "no links"]),
        ({"align": GIZA[1]}, ["no links", PAIRS[1]]),
        ({"align": GIZA[0]}, [PAIRS[0], "no links"]),
        ({"align": "2 1 1\n"}, ["no links", PAIRS[1]]),
        (
            {"trees": "\n\n" + TREES, "target": "\n\n" + TARGET, "align": "\n\n" + ALIGN},
            ["failed parse", "failed parse", *PAIRS],
        ),
    ],
)
def test_empty_pairs_keep_their_place(read, change, expected):
    assert read(**change) == expected


@pytest.mark.parametrize(
    ("change", "kind", "message"),
    [
        ({"align": "1-3 2-1\n1-1\n"}, "1-based links", "align:1: link 1-3 .*--index-base 1"),
        ({"index_base": 1}, "0-based links", "align:1: .*--index-base 0"),
        ({"align": "2-0 0-1\n0-0\n"}, "reversed links", "2 source words.*Try --reverse-links"),
        ({"reverse_links": True}, "reversed links", "without --reverse-links"),
        ({"align": "3-1\n1-1\n"}, "reversed links", "--reverse-links.*--index-base 1"),
        ({"align": "0-0\n0-7\n"}, "link out of range", "align:2: link 0-7 .* 1 target words"),
        ({"align": "0-0\n0-0 0p7\n", "links": "sure"}, "link out of range", "align:2"),
        ({"target": "x\u3000y z\nw\n"}, "space inside a word", r"x\\u3000y"),
        ({"align": "0-0\n0-0 1-\n"}, "malformed link", "align:2: .*'1-'"),
        ({"align": "0-0\n0-" + "9" * 5000}, "malformed link", "align:2"),
        ({"align": "\n"}, "no links", "align: "),
        ({"target": "x y z\n\udce9\n"}, "wrong encoding", "target:2: .*--encoding"),
        ({"target": "x " * 2001 + "\nw"}, "too many words", "target:1"),
        ({"target": "x y z"}, "unequal lengths", "trees:2: .*has 2, .*target has 1, .*align has 2"),
        ({"align": ALIGN + "\n0-0\n\n"}, "unequal lengths", "align:4: .*align has 4"),
        ({"align": "1 1 1\n3 1 1\n"}, "unequal lengths", "align:2: .*pair 3"),
        ({"align": "1 1 1\n1 1\n"}, "malformed link", "align:2: .*NAACL"),
        ({"align": GIZA[0] + GIZA[0]}, "malformed link", "align:4: .*already"),
        ({"align": GIZA[0][:-6]}, "malformed link", "align:3"),
        ({"align": GIZA[0] + "# Sentence pair (2)\nw\n"}, "malformed link", "align:4"),
        ({"align": GIZA[0].replace("{ 3", "{ 4")}, "link out of range", "align:3"),
        ({"align": GIZA[1].replace("(2)", "(1)")}, "aligned words differ", "'c'.*'a b'"),
        ({"target": "a b ||| x y z\nd ||| w\n"}, "bitext differs", "target:2: .*'c'.*'d'"),
        ({"target": "c ||| w\na b ||| x y z\n"}, "bitext differs", "target:1"),
        ({"target": "ab ||| x y z\nd ||| w\n"}, "bitext differs", "target:1"),
        ({"target": "a b ||| x y z\nw\n"}, "malformed bitext", "target:2"),
    ],
)
def test_errors_name_place_cause_and_remedy(read, change, kind, message):
    with pytest.raises(InputError, match=message) as caught:
        read(**change)
    assert caught.value.kind == kind


@pytest.mark.parametrize("count", [10, 150])
def test_one_based_links_that_stay_in_range(read, count):
    corpus = flat("a b") * count, "x y\n" * count, "1-1\n" * count
    with pytest.raises(InputError, match="--index-base 1"):
        read(*corpus)
    assert read(*corpus, index_base=1) == [("a b", "x y", [0, 0])] * count


def test_awkward_words_stay_words(read):
    text = '[X] [] ((( x0 X " \\ ||| <s> <unk> NULL ({ })'
    trees, expected = flat(text), [(text, text, [0, 0])]
    linked = "NULL ({ }) " + " ({ }) ".join(text.split()).replace("({ })", "({ 1 })", 1) + " ({ })"
    assert read(trees, text, "0-0") == expected
    assert read(trees, f"{text} ||| {text}", "0-0") == expected
    assert read(trees, text, giza(1, text, linked)) == expected


def test_a_target_with_separators_on_every_line_is_no_bitext(read):
    assert [pair[1] for pair in read(target="x ||| z\n|||\n")] == ["x ||| z", "|||"]


def test_escapes_on_one_side(read, caplog):
    assert read(flat("'s"), "&apos;s", "0-0") == [("'s", "&apos;s", [0, 0])]
    assert "target:1" in caplog.text and "--unescape" in caplog.text
    caplog.clear()
    read(flat("&apos;s"), "&apos;s", "0-0")
    read('<tree label="X"> &apos;s </tree>', "'s", "0-0")
    assert read(flat("&#91;"), "&apos;s", "0-0", unescape=True) == [("[", "'s", [0, 0])]
    assert not caplog.text


LINK = st.builds("{}{}{}".format, st.integers(0, 4), st.sampled_from("----p "), st.integers(0, 4))


@given(st.lists(LINK, max_size=4).map(" ".join), st.integers(0, 1), st.booleans())
def test_kernel_agrees_with_the_careful_parser(text, base, reverse):
    options = ReadOptions(index_base=base, reverse_links=reverse)
    results = []
    for parse in (links.parse_pharaoh, links.parse_carefully):
        try:
            results.append(parse(text, list("abc"), list("wxyz"), options))
        except Malformed as problem:
            results.append(problem.message)
    assert results[0] == results[1]


@settings(suppress_health_check=list(HealthCheck))
@given(
    st.sampled_from([ALIGN, "1 1 3 S\n2 1 1\n", "".join(GIZA)]),
    st.integers(0, 200),
    st.text("019 -p\n(){}#\0٣", max_size=3),
)
def test_damaged_links_are_refused_or_in_range(read, align, place, insert):
    place %= len(align)
    try:
        pairs = read(align=align[:place] + insert + align[place + 1 :])
    except InputError:
        return
    for source, target, found in (pair for pair in pairs if isinstance(pair, tuple)):
        assert set(found[0::2]) <= set(range(len(source.split())))
        assert set(found[1::2]) <= set(range(len(target.split())))


def test_hansards_gold_links(corpora):
    folder = corpora / "hansards"
    files = CorpusFiles(*(str(folder / f"test.{end}") for end in ("en.tree", "fr", "gold")))
    pairs = [parse_pair(record) for record in read_pair_records(files, ReadOptions(index_base=1))]
    sources = (folder / "test.en").read_text("utf-8").splitlines()
    assert [pair.tree.words for pair in pairs] == [line.split() for line in sources]
    with pytest.raises(InputError, match="--index-base 1"):
        for record in read_pair_records(files):
            parse_pair(record)
