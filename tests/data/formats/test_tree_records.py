"""Cutting files and pipes into trees: lines never shift, and a bad one costs only itself."""

import os
import pickle
import sys
import zlib
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from treemt.core.runtime.errors import InputError, TreemtError
from treemt.core.storage import streams
from treemt.data.formats.limits import MAX_BYTES
from treemt.data.formats.trees import parse_tree, read_tree_records

A, B = "(ROOT (S (N a)))\n", "(ROOT (S (N b)))\n"
INDENTED = "( (S\n    (NP-SBJ (N c))\n    (VP (V d)) ))\n"


def conllu(*words):
    return "".join(f"{i}\t{w}\t_\tX\t_\t_\t0\troot\t_\t_\n" for i, w in enumerate(words, 1)) + "\n"


def outcome(record):
    """The words, or the line and kind of the error."""
    try:
        return " ".join(parse_tree(pickle.loads(pickle.dumps(record))).words)
    except InputError as error:
        return error.line, error.kind


@pytest.fixture
def read(tmp_path):
    def outcomes(*texts):
        paths = [tmp_path / name for name in ("trees", "annotations")[: len(texts)]]
        for path, text in zip(paths, texts, strict=True):
            path.write_bytes(text.encode(errors="surrogateescape"))
        return [outcome(record) for record in read_tree_records(*map(str, paths))]

    return outcomes


FILES = {
    "failed parses": ("\n" + A + "(())\n\n" + B + "\n \n", ["", "a", "", "", "b"]),
    "only empty lines": ("\n\n", []),
    "truncated": (A + "(ROOT (S (N x)\n\n" + B, ["a", (2, "truncated tree"), "", "b"]),
    "truncated early": ("(S (N\n(X (N a))\n\n(S (N b))\n", [(1, "truncated tree"), "a", "", "b"]),
    "truncated last": (A + "(ROOT (S\n\n", ["a", (2, "truncated tree")]),
    "truncated, then a margin": ("(ROOT (S (N x)\n " + A + B, [(1, "truncated tree"), "a", "b"]),
    "not a tree": ("# hello\n" + A + "so (there\n", [(1, "not a tree"), "a", (3, "not a tree")]),
    "undecodable": (A + "(S (N caf\udce9))\n" + B, ["a", (2, "wrong encoding"), "b"]),
    "raw bracket": ("(S (-LRB- ())\n (S (-RRB- )))\n" + A, ["(", ")", "a"]),
    "indented": ("\n" + INDENTED + "\n" + INDENTED + INDENTED + "\n" + A, ["c d"] * 3 + ["a"]),
    "indented, short first": (A + "\n" + B + "\n" + INDENTED, ["a", "b", "c d"]),
    "indented, failed": (INDENTED + "\n(())\n\n" + INDENTED, ["c d", "", "c d"]),
    "indented, truncated": (INDENTED[:-3] + "\n\n" + INDENTED, [(1, "truncated tree"), "c d"]),
    "indented, raw brackets": ("(S\n (X ))\n (X :-))\n (-LRB- ())\n" + A, [") :-) (", "a"]),
    "closed in the margin": ("(S\n  (N a)\n)\n" + B, ["a", "b"]),
    "flush left": ("(ROOT\n(S\n(N a)\n(N b)))\n\n" + B, ["a b", "b"]),
    "xml": ('<tree label="N">(</tree>\n\n<tree label="N">a</tree>\n', ["(", "", "a"]),
    "conllu": ("\n# newdoc\n\n" + conllu("a", "b") + "\n" + conllu("(")[:-2], ["a b", "("]),
    "conllu, empty sentence": (conllu("a") + "# sent_id = 2\n\n" + conllu("b"), ["a", "", "b"]),
    "conllu, undecodable": (conllu("a", "\udce9") + conllu("b"), [(2, "wrong encoding"), "b"]),
}


@pytest.mark.parametrize("name", FILES)
def test_files(read, name):
    text, expected = FILES[name]
    assert read(text) == expected
    assert read("\ufeff" + text.replace("\n", " \r\n")) == expected


@pytest.mark.parametrize("chunk", [1, 7])
def test_records_span_chunks(read, monkeypatch, chunk):
    monkeypatch.setattr(streams, "CHUNK_BYTES", chunk)
    for name in ("failed parses", "truncated", "indented", "conllu", "conllu, undecodable"):
        assert read(FILES[name][0]) == FILES[name][1]


def test_oversized_records_cost_only_themselves(read):
    long, refused = "x" * (MAX_BYTES // 4), "line too long"
    assert read(f"{A}(S (N {long * 9}))\n\n{B}") == ["a", (2, refused), "", "b"]
    assert read(A + "(ROOT\n" + f" (N {long})\n" * 9 + ")\n" + B) == ["a", (2, refused), "b"]
    assert read(conllu("a") + conllu(*[long] * 9) + conllu("b")) == ["a", (3, refused), "b"]
    assert read(conllu(long * 9) + conllu("b")) == [(1, refused), "b"]


@settings(suppress_health_check=list(HealthCheck))
@given(st.lists(st.integers(0, 27), max_size=8))
def test_truncation_never_shifts_lines(read, lengths):
    tree = "(ROOT (S (NP (N a)) (V b)))"
    outcomes = read("".join(tree[:length] + "\n" for length in lengths) + B)
    whole = {0: "", len(tree): "a b"}
    expected = [whole.get(n, (line, "truncated tree")) for line, n in enumerate(lengths, 1)]
    assert outcomes == [*expected, "b"]


def test_annotations_follow_their_trees(read):
    assert read(A + "\n" + B + "\n\n", conllu("A") + conllu("x") + conllu("b")) == ["a", "", "b"]
    assert read(A + "\n", conllu("a") + conllu("x")) == ["a", ""]
    assert read(A + B, conllu("x") + conllu("b")) == [(1, "annotations differ"), "b"]
    with pytest.raises(InputError, match="trees:2: .*trees has 2, .*annotations has 1"):
        read(A + B, conllu("a"))
    with pytest.raises(InputError, match="annotations:1: expected CoNLL-U"):
        read(A, A)
    with pytest.raises(TreemtError, match="only one input"):
        next(read_tree_records("-", "-"))


def test_differing_annotations_show_both_sentences(read, tmp_path):
    read("(S (V can) (R not))", conllu("cannot"))
    (record,) = read_tree_records(str(tmp_path / "trees"), str(tmp_path / "annotations"))
    with pytest.raises(InputError, match="annotations:1: .*trees:1 .*'can not'.*'cannot'"):
        parse_tree(record)


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot tell that a pipe is quiet")
@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize(
    "dialogue",
    [
        [("\n", ""), (A, "a"), ("\n", ""), ("(ROOT (S\n", (4, "truncated tree")), (B, "b")],
        [("()\n", ""), ("(S (-LRB- ())\n", "("), (INDENTED, "c d")],
        [(conllu("a"), "a"), (conllu("b"), "b")],
    ],
)
def test_a_filter_answers_each_record_before_the_next(monkeypatch, dialogue, compressed):
    monkeypatch.setattr(streams, "QUIET_SECONDS", 0.01)
    source, sink = os.pipe()
    gzip = zlib.compressobj(wbits=31)
    with open(source) as stdin, ThreadPoolExecutor(1) as thread, open(sink, "wb", 0) as pipe:
        monkeypatch.setattr(sys, "stdin", stdin)
        records = read_tree_records("-")
        for text, expected in dialogue:
            data = text.encode()
            pipe.write(gzip.compress(data) + gzip.flush(zlib.Z_SYNC_FLUSH) if compressed else data)
            assert outcome(thread.submit(next, records).result(timeout=10)) == expected


def test_text_with_tabs_and_a_number_is_no_conllu(tmp_path):
    (tmp_path / "text").write_text("教義\n1173\t年\t、\t京都\tに\t生まれ\tた\t人\tだ\t。\n")
    found = read_tree_records(str(tmp_path / "text"), may_be_text=True)
    assert [len(parse_tree(record).words) for record in found] == [1, 10]
