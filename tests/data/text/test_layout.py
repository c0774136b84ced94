"""From a line to its sentences."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from treemt.data.formats.limits import Malformed
from treemt.data.text.enclosures import Enclosure, Origin, project
from treemt.data.text.layout import lay_out
from treemt.data.text.scan import scan
from treemt.data.text.tokenizer import Side, TokenizerModel

READER = TokenizerModel(Side(abbreviations=["dr."])).source_reader(
    {"file", "name", "filename"}.__contains__
)


def shown(line):
    return "".join(
        p if isinstance(p, str) else f"‹{' '.join(p.forms)}›" for p in lay_out(line, READER)
    )


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("One runs.  Two play!", "‹One runs .›  ‹Two play !›"),
        ("Dr. Who met J. Doe, e.g. Ann.", "‹Dr. Who met J. Doe , e.g. Ann .›"),
        ('"Stop!" he said. (Why?) No.', '‹" Stop ! " he said .› ‹( Why ? )› ‹No .›'),
        ("ሰው፡ያያል፡፡ሰው፡ 10፡30 ያያል።", "‹ሰው ያያል ።›‹ሰው 10፡30 ያያል ።›"),
        ("走る。「来る。」と言う。", "‹走る 。›‹「 来る 。 」 と言う 。›"),
        ("  a\tb   c | d\\ne ", "  ‹a›\t‹b›   ‹c› | ‹d›\\n‹e› "),
        ("> - [x] Buy milk 😀", "> - [x] ‹Buy milk› 😀"),
        ("## 2. Results", "## 2. ‹Results›"),
        ("<p>A <b>big</b> dog<br>runs</p>", "<p>‹A big dog›<br>‹runs›</p>"),
        ("A **big** [dog](a.html) * 2", "‹A big dog * 2›"),
        ('Run <code>a b</code> <i translate="no">c</i>', "‹Run `a\xa0b` `c`›"),
        ("<i>Half a subtitle", "<i>‹Half a subtitle›"),
        ("--- %s ---", "--- %s ---"),
        ("Save _As", "‹Save As›"),
        ("E&xit", "‹Exit›"),
        ("fi_le", "‹file›"),
        ("開く(_O)", "‹開く›"),
        ("file_name", "file_name"),
        ("R&D at El_Salvador", "‹R&D at El_Salvador›"),
    ],
)
def test_layout(line, expected):
    assert shown(line) == expected


@pytest.mark.parametrize("line", ["a " * 2001, "(a" * 401, "a" * 10_001], ids=len)
def test_a_sentence_past_a_limit_is_refused(line):
    with pytest.raises(Malformed, match="limit"):
        lay_out(line, READER)


@given(st.permutations(range(6)), st.integers(0, 5), st.integers(1, 6))
def test_a_span_takes_the_best_stretch_of_the_output(order, start, size):
    words, stop = scan("a b c d e f")[0], min(start + size, 6)
    whole = Enclosure(0, 6, children=[Enclosure(start, stop, words[0], words[0])])
    (found,) = project(whole, words, [Origin((i,), range(-1, 7)) for i in order], 0, 6).children

    def score(a, b):
        return sum(1 if start <= i < stop else -1 for i in order[a:b])

    assert score(found.start, found.stop) == max(score(a, b) for b in range(7) for a in range(b))
