import gzip
import math

import pytest
from helpers import records, run

from treemt.model.moses import read_moses

TABLE = ["a ||| u ||| 1 1 1 1", "&amp; &#91; ||| &lt; ||| 1 1 1 1"]
TURNS = ["a ||| u ||| 1 1 1 1 1 1"]


def test_escapes_are_undone_and_a_table_may_be_compressed(moses):
    ini, _ = moses(TABLE, TURNS)
    table = ini.with_name("table")
    ini.with_name("table.gz").write_bytes(gzip.compress(table.read_bytes()))
    table.unlink()
    assert run("decode", ini, stdin="a & [ b\n").stdout == "u < b\n"


@pytest.mark.parametrize("end", ["\r", "\r\n"])
def test_any_line_end_will_do(moses, end):
    ini, _ = moses(TABLE, TURNS)
    for path in ini.parent.iterdir():
        path.write_text(path.read_text(), newline=end)
    assert run("decode", ini, stdin="a & [\n").stdout == "u <\n"


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("moses.ini", "[feature]", "[other]", "neither a model folder nor a moses.ini"),
        ("moses.ini", "path=table", "path=gone", "moses.ini:12: there is no file 'gone'"),
        ("moses.ini", "Table= 1 0 0 0", "Table= 1", "needs 4 weights"),
        ("moses.ini", "Table= 1 0 0 0", "", "'Table' has no weight"),
        ("moses.ini", "Table= 1 0", "Table= nan 0", "expected numbers"),
        ("moses.ini", "PhraseDictionaryMemory", "ProbingPT", "does not have this ProbingPT"),
        ("moses.ini", "100000", "many", "moses.ini:2: [cube-pruning-pop-limit] needs a whole"),
        ("table", "1 1 1 1\n&", "1 1\n&", "table:1: expected `source ||| target |||` and 4"),
        ("table", "a ||| u", "a [X] ||| u [X]", "table:2: phrase pairs and labeled rules"),
        ("table", "a ||| u", "a [X][X] [X] ||| u [X]", "table:1: the links do not pair"),
    ],
)
def test_a_fault_is_named_with_its_place(moses, name, old, new, message):
    ini, _ = moses(TABLE, TURNS)
    path = ini.with_name(name)
    path.write_text(path.read_text().replace(old, new))
    assert message in run("decode", ini, stdin="a\n", status=1).stderr


def test_a_table_may_have_five_scores(moses):
    ini, _ = moses(
        ["a ||| u ||| 0.5 1 1 1 2.718", "a ||| v ||| 1 1 1 1 1"], ["b ||| u ||| 1 1 1 1 1 1"]
    )
    ini.write_text(ini.read_text().replace("Table= 1 0 0 0", "Table= 1 0 0 0 2"))
    (best,) = records(run("decode", ini, "--format", "jsonl", stdin="a\n"))
    assert best["translation"] == "u"
    assert best["score"] == pytest.approx(math.log(0.5) + 2 * math.log(2.718) + 0.5 - 0.25)


@pytest.mark.parametrize(("label", "search"), [("X", "standard"), ("NP", "lookahead")])
def test_the_labels_of_a_span_share_its_pop_limit(moses, label, search):
    ini, _ = moses(["a [X] ||| u [X] ||| 1 1 1 1", f"a [X] ||| v [{label}] ||| 0.5 1 1 1"])
    assert read_moses(str(ini)).config.decode.cube_pruning == search
    assert run("decode", ini, stdin="a a\n").stdout == "u u\n"
