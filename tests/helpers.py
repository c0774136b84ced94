"""What several test files share: running the command, and making up sentence pairs."""

import json
import tomllib
from importlib.util import find_spec
from pathlib import Path

import pytest
from click import Group
from click.testing import CliRunner
from hypothesis import strategies as st

from treemt.cli import cli
from treemt.data.corpus.pairs import read_pair_batches
from treemt.data.formats.lines import DEFAULT_OPTIONS
from treemt.data.formats.trees import tree_from_string
from treemt.data.syntax.tree import Pair
from treemt.translation.results import Translation

ROOT = Path(__file__).parent.parent
MAIN = "from treemt.cli import main; main()"  # a script for `start_python`


def spacy_model():
    """The name of spaCy's small English model. Skips the test if that is not installed."""
    if not find_spec("en_core_web_sm"):
        pytest.skip("needs spaCy's English model: python -m spacy download en_core_web_sm")
    return "en_core_web_sm"


def run(*arguments, status=0, stdin=None):
    """Runs treemt in this process, with one job: LightGBM's threads do not survive a fork."""
    arguments = [str(argument) for argument in arguments]
    command = cli.get_command(None, arguments[0])
    options = (command.commands[arguments[1]] if isinstance(command, Group) else command).params
    if "--jobs" not in arguments and any(option.name == "jobs" for option in options):
        arguments += ["--jobs", "1"]
    result = CliRunner().invoke(cli, arguments, input=stdin, catch_exceptions=False)
    assert result.exit_code == status, result.stderr
    return result


def plain_translator(change):
    """What translates a document's passages with a function from text to text."""
    return lambda lines: [Translation.of(change(line), []) for line in lines]


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def tuned_weights(model):
    return tomllib.loads((model / "weights.toml").read_text())


def records(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def corpus_flags(folder, language="de", annotations=True):
    flags = ["--target", folder / f"train.{language}", "--align", folder / "train.align"]
    flags += ["--trees", folder / "train.en.tree"]
    return [*flags, *annotation_flags(folder, "train")] if annotations else flags


def text_flags(folder):
    files = {"source": "train.en", "target": "train.de", "align": "train.align"}
    return [item for role, name in files.items() for item in (f"--{role}", folder / name)]


def annotation_flags(folder, split):
    return ["--annotations", next(folder.glob(f"{split}.en.conllu*"))]


def write_corpus(folder, rows):
    """Rows of a tree, a translation and links. Returns the flags that name the files."""
    for name, column in zip(["en.tree", "de", "align"], zip(*rows, strict=True), strict=True):
        (folder / f"train.{name}").write_text("".join(f"{x}\n" for x in column), encoding="utf-8")
    return corpus_flags(folder, annotations=False)


def train_on(folder, rows, *flags):
    run("extract", *write_corpus(folder, rows), "--out", folder / "extraction")
    run("train", folder / "extraction", *flags, "--out", folder / "model")
    return folder / "model"


def pair_of(tree, target, links):
    positions = [int(position) for link in links.split() for position in link.split("-")]
    return Pair(tree_from_string(tree), target.split(), positions)


def bracketed(words="abcd", tags="XY", labels="PQ", leaves=7):
    word = st.builds("({} {})".format, st.sampled_from(tags), st.sampled_from(words))

    def phrase(child):
        children = st.lists(child, min_size=1, max_size=4).map(" ".join)
        return st.builds("({} {})".format, st.sampled_from(labels), children)

    return phrase(st.recursive(word, phrase, max_leaves=leaves // 2 + 1)).filter(
        lambda text: len(tree_from_string(text).words) <= leaves
    )


@st.composite
def pairs(draw, leaves=7):
    """Any links at all: words on both sides may have none or several."""
    tree = tree_from_string(draw(bracketed(leaves=leaves)))
    target = draw(st.lists(st.sampled_from("uvwxyz"), min_size=1, max_size=leaves))
    link = st.tuples(st.integers(0, len(tree.words) - 1), st.integers(0, len(target) - 1))
    links = draw(st.sets(link, min_size=1, max_size=leaves))
    return Pair(tree, target, [position for link in sorted(links) for position in link])


def words_under(tree):
    """For each node, the positions of its words."""
    under = [set() for _ in tree.labels]
    leaves = [node for node in range(len(tree.labels)) if node not in tree.parents]
    for word, node in enumerate(leaves):
        while node >= 0:
            under[node].add(word)
            node = tree.parents[node]
    return under


def read_pair_records(files, options=DEFAULT_OPTIONS):
    return (record for batch in read_pair_batches(files, options, 7) for record in batch.records())


def decoded_with(model, trees, *flags, **weights):
    """The JSON records of some trees, decoded with other weights."""
    config = model.with_name("w.toml")
    config.write_text("[weights]\n" + "".join(f"{k} = {x}\n" for k, x in weights.items()))
    flags = "--format", "jsonl", "--config", config, *flags
    return records(run("decode", model, *flags, stdin="\n".join(trees)))
