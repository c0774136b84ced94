"""Corrections are never lost."""

import resource

import pytest
from helpers import MAIN, records, run
from hypothesis import given
from hypothesis import strategies as st

import treemt
from treemt.components.memory.journal import Journal
from treemt.data.corpus.corpus_file import read_corpus
from treemt.data.formats.corrections import Correction

WRITER = """
    import itertools, pathlib, sys
    from treemt.data.formats.corrections import Correction
    from treemt.components.memory.journal import Journal

    journal = Journal(pathlib.Path(sys.argv[1]))
    for n in itertools.islice(itertools.count(), int(sys.argv[3])):
        journal.append([Correction(0, f"{sys.argv[2]} {n}", "x")])
        print(n, flush=True)
"""
TEXTS = st.text(st.characters(codec="utf-8", exclude_characters="\0"), min_size=1)


def sources(folder):
    return [entry.source for entry in Journal(folder).read()]


@given(st.lists(TEXTS, min_size=1, max_size=3), st.integers(1, 40))
def test_any_text_is_kept_and_a_torn_end_harms_no_other(tmp_path_factory, texts, cut):
    journal = Journal(folder := tmp_path_factory.mktemp("journal"))
    journal.append([Correction(0, text, text) for text in [*texts, "ü" * 40]])
    journal.path.write_bytes(journal.path.read_bytes()[: -1 - 3 * cut])
    assert sources(folder) == texts
    journal.append([Correction(0, "next", "x")])
    assert sources(folder) == [*texts, "next"]


def test_two_writers_lose_nothing_and_share_no_number(tmp_path, start_python):
    writers = [start_python(WRITER, tmp_path, name, "60") for name in "ab"]
    assert [writer.wait() for writer in writers] == [0, 0]
    assert [entry.number for entry in Journal(tmp_path).read()] == [*range(1, 121)]
    assert {*sources(tmp_path)} == {f"{name} {n}" for name in "ab" for n in range(60)}


@pytest.mark.slow
def test_what_was_confirmed_survives_retraining_and_a_kill(model, sample_extraction, start_python):
    writer = start_python(WRITER, model, "a", "1000000")
    writer.stdout.readline()
    (model.parent / "quick").write_text("[train]\nrounds = 0\n")
    run("train", sample_extraction, "--config", model.parent / "quick", "--out", model)
    writer.kill()
    confirmed = 1 + len(writer.stdout.readlines())
    assert sources(model)[:confirmed] == [f"a {n}" for n in range(confirmed)]
    assert Journal(model).append([Correction(0, "b", "x")])[0].number > confirmed


def test_a_full_disk_is_an_error_and_keeps_the_rest(model, tmp_path, start_python):
    treemt.load(model).learn("One.", "Eins.")
    before = (model / "corrections.jsonl").read_bytes()
    (tmp_path / "new.tsv").write_text("The dog sleeps.\tDer Hund schläft.\n")
    limit = resource.RLIMIT_FSIZE, (len(before) + 20,) * 2
    arguments = "learn", model, "--corpus", tmp_path / "new.tsv"
    process = start_python(MAIN, *arguments, preexec_fn=lambda: resource.setrlimit(*limit))
    assert b"There is no room" in process.communicate()[1] and process.returncode == 1
    assert (model / "corrections.jsonl").read_bytes() == before


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_the_file_may_be_edited(model, encoding):
    (loaded := treemt.load(model)).learn("The lamp.", "Die Lampe.")
    text = (path := model / "corrections.jsonl").read_text("utf-8").replace("Lampe", "Leuchte")
    path.write_text(text.strip(), encoding, newline="\r\n")
    assert loaded.translate_text("The lamp.").text == "Die Leuchte."
    loaded.learn("Two.", "Zwei.")
    assert sources(model) == ["The lamp.", "Two."]
    path.write_text(text + "oops\n", "utf-8")
    assert "corrections.jsonl:3: " in run("translate", model, stdin="A.", status=1).stderr
    path.write_text(text.replace('"version": 1', '"version": 2'), "utf-8")
    assert "Upgrade" in run("corrections", "list", model, status=1).stderr


def test_they_are_listed_forgotten_and_exported(model, tmp_path):
    pairs = [("One.", "Eins."), ('<b>a</b> & "b"', "</seg> ]]> &amp;"), ("Three.", "Drei.")]
    treemt.load(model).learn(*zip(*pairs, strict=True))
    run("corrections", "forget", model, 1)
    assert "no correction 1" in run("corrections", "forget", model, 2, 1, status=1).stderr
    assert [x["number"] for x in records(run("corrections", "list", model, "--json"))] == [2, 3]
    languages = "--source-language", "en", "--target-language", "de"
    run("corrections", "export", model, *languages, "--out", tmp_path / "out.tmx")
    found = read_corpus(str(tmp_path / "out.tmx"), "", "", None)
    assert found.languages == ("en", "de") and [x[1:3] for x in found] == pairs[1:]
