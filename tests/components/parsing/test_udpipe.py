"""`parse`, with a model that UDPipe itself trains on the sample corpus."""

import pytest
from helpers import run
from ufal import udpipe

from treemt.data.formats.trees import tree_from_string


@pytest.fixture(scope="module")
def model(sample, tmp_path_factory):
    reader, sentences = udpipe.InputFormat.newConlluInputFormat(), udpipe.Sentences()
    reader.setText((sample / "train.en.conllu").read_text("utf-8"))
    while reader.nextSentence(sentence := udpipe.Sentence()):
        sentences.push_back(sentence)
    options = "epochs=1;dimension=16", "iterations=2", "iterations=2;hidden_layer=40"
    data = udpipe.Trainer.train("morphodita_parsito", sentences, udpipe.Sentences(), *options)
    path = tmp_path_factory.mktemp("udpipe") / "english-sample.udpipe"
    path.write_bytes(data)
    return path


@pytest.mark.slow
def test_its_heads_and_lemmas_come_through(model):
    output = run("parse", "--model", model, stdin="the teacher repairs the lamp .\n\n").stdout
    tree, empty = map(tree_from_string, output.split("\n\n")[:2])
    assert tree.annotations.governors == [1, 2, -1, 4, 2, 2] and not empty.words
    assert tree.annotations.lemmas[2] == "repair"


def test_raw_text_keeps_its_letters(model):
    output = run("parse", "--model", model, "--raw", stdin="the man sees a dog.").stdout
    assert "".join(tree_from_string(output).words) == "themanseesadog."


def test_its_name_tells_its_language(model, sample):
    assert "does not fit" in run("parse", sample / "dev.de", "--model", model).stderr


def test_another_file_is_refused(sample):
    assert "no UDPipe" in run("parse", "--model", sample / "dev.de", stdin="a", status=1).stderr
