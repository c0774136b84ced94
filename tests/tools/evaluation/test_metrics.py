import json

import pytest
from helpers import run
from hypothesis import given
from hypothesis import strategies as st

from treemt.tools.evaluation import checks
from treemt.tools.evaluation.ribes import ribes


@pytest.mark.parametrize(
    ("output", "reference", "expected"),
    [
        ("bob hit john yesterday", "john hit bob yesterday", 0.5),
        ("the boy read the book", "the book was read by the boy", 0.192158),
        ("a a b a", "a b a a b", 0.325103),
        ("a b", "a", 0.840896),
        ("a", "a b", 0),
        ("x a b y a b", "a b a b z", 0),
        ("", "a", 0),
    ],
)
def test_ribes_equals_what_ntts_version_1_03_prints(output, reference, expected):
    assert ribes(output.split(), reference.split()) == pytest.approx(expected, abs=1e-6)


@given(st.permutations(range(6)))
def test_ribes_of_a_permutation_is_its_share_of_rising_pairs(order):
    rising = sum(a < b for i, a in enumerate(order) for b in order[i:])
    assert ribes([*map(str, order)], [*"012345"]) == pytest.approx(rising / 15)


@pytest.mark.parametrize(
    ("check", "source", "reference", "output", "expected"),
    [
        (checks.numbers, "7 of 1,200 in 2019", "7 von 1.200", "1.200 und 8", (2, 3)),
        (checks.numbers, "<h1>12</h1> %2$s", "<h1>12</h1> %2$s", "١٢", (1, 1)),
        (checks.invented, "two or 3", "2 oder 3", "2, 3, 4 oder 4 <h1>", (1, 1)),
        (checks.markup, "plain", "", "<b>", (0, 0)),
        (checks.markup, "<b>a</b> %s", "", "%s <b>x</b>", (1, 1)),
        (checks.markup, "<b>a</b> %s", "", "%s </b>x<b>", (0, 1)),
        (checks.markup, "a %s", "", "%s x %s", (0, 1)),
        (checks.markup, "a<br> {x}", "", "{x} <br>", (1, 1)),
    ],
)
def test_checks(check, source, reference, output, expected):
    assert check(output, [reference], source) == expected


def test_score_has_them_all_with_the_bootstrap(tmp_path):
    texts = {"s": "1 a\n2 %s\n", "r": "1 A b\n2 %s\n", "x": "1 a b\n2 %s\n", "y": "1 b a\n3\n"}
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    metrics = [f"--metric={name}" for name in ("ribes", "numbers", "invented", "markup")]
    command = "score", tmp_path / "x", tmp_path / "y", "--reference", tmp_path / "r", *metrics
    found = json.loads(run(*command, "--source", tmp_path / "s", "--json").stdout)
    assert [x["score"] for x in found] == pytest.approx([100, 100 / 3, 100, 50, 0, 50, 100, 0])
    assert "of:2" in found[2]["signature"] and found[3]["margin"] == 50
    assert "needs --source" in run(*command, status=2).stderr
