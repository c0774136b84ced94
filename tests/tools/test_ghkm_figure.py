from xml.etree import ElementTree

from helpers import pairs, run, write_corpus
from hypothesis import given

from treemt.tools.ghkm_figure import Figure

# The running example of Galley, Hopkins, Knight and Marcu (2004)
PAIR = "(S (NP (PRP he)) (VP (AUX does) (RB not) (VB go)))", "il ne va pas", "0-0 2-1 2-3 3-2"


def test_the_papers_example(tmp_path):
    flags = [*write_corpus(tmp_path, [PAIR])[:4], tmp_path / "train.en.tree"]
    lines = [" ".join(line.split()) for line in run("explain", *flags).stdout.splitlines()]
    assert lines[:10] == [
        "he does not go",
        "il:1 ne:2 va:3 pas:4",
        "",
        "S {1-4} ● S(x1:NP x2:VP) → x1 x2",
        "├ NP {1} ● NP(x1:PRP) → x1",
        "│ └ PRP {1} he ● PRP(he) → “il”",
        "└ VP {2-4} ● VP(AUX(does) RB(not) x1:VB) → “ne” x1 “pas”",
        "├ AUX {} does",
        "├ RB {2,4} not",
        "└ VB {3} go ● VB(go) → “va”",
    ]
    page = run("explain", *flags, "--html", "-").stdout
    drawing = ElementTree.fromstring(page[page.index("<svg") : page.index("</svg>") + 6])
    assert (
        len(drawing.findall(".//{*}rect")) == 5 and len(drawing.findall(".//*[@class='link']")) == 4
    )
    assert "Give either MODEL" in run("explain", *flags[:2], status=2).stderr


@given(pairs())
def test_the_rules_hold_every_word_of_both_sides_once(pair):
    sources, targets = map(" ".join, zip(*Figure.of(pair).rules.values(), strict=True))
    assert sum(sources.count(f"({word})") for word in {*pair.tree.words}) == len(pair.tree.words)
    written = [x for part in targets.split("“")[1:] for x in part.partition("”")[0].split()]
    assert sorted(written) == sorted(pair.target)
