"""Has Moses' decoder translate with each kind of table that `treemt grammar` writes.

treemt decodes from the same moses.ini, where it can. The tables are of the first pairs of en-de,
and the weights are not tuned. Rewrites the table of the manual.
"""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import click
from common import ROOT, TREEMT, measure, publish, score, table, treemt
from systems import PAGE, head

from treemt.data.formats.escapes import undo_moses_escapes, with_moses_escapes
from treemt.data.formats.lines import read_lines

PAIRS, LINES = 5000, 300
ROUNDING = 2e-3  # Moses prints six digits of a score
WORD, RULE = 1.0, -0.2  # what each adds to the score
COMMON = f"""\
[input-factors]
0
[cube-pruning-pop-limit]
1000
[feature]
UnknownWordPenalty
WordPenalty
PhrasePenalty
KENLM name=LM factor=0 path=lm.arpa
PhraseDictionaryMemory name=Table num-features=4 input-factor=0 output-factor=0 table-limit=0 \
path=table
[weight]
UnknownWordPenalty0= 1
WordPenalty0= {-WORD}
PhrasePenalty0= {RULE}
LM= 0.5
Table= 0.2 0.2 0.2 0.2
[mapping]
0 T 0
"""
PHRASES = """\
[search-algorithm]
1
[distortion-limit]
6
[feature]
Distortion
[weight]
Distortion0= 0.3
"""
CHART = """\
1 T 1
[search-algorithm]
3
[inputtype]
3
[non-terminals]
X
[max-chart-span]
20
1000
[feature]
PhraseDictionaryMemory name=Glue num-features=1 input-factor=0 output-factor=0 path=glue
[weight]
Glue= -0.5
"""


@dataclass(frozen=True)
class Kind:
    name: str
    flags: str
    source: str = "en"  # the suffix of the files that are translated
    target: str = "de"
    is_chart: bool = True


KINDS = (
    Kind("phrase", "--kind phrase", is_chart=False),
    Kind("hiero", "--kind hiero --tight"),
    Kind("samt, into English", "--kind samt --tight --direction string-to-tree", "de", "en"),
    Kind("ghkm, into English", "--kind ghkm --max-scope 3 --direction string-to-tree", "de", "en"),
    Kind("ghkm, from trees", "--kind ghkm --max-scope 3 --binarize none", "en.tree"),
)


def lines_of(path: Path) -> list[str]:
    return list(read_lines(str(path)))


def write_lines(path: Path, lines: Iterable[str]) -> Path:
    path.write_text("".join(f"{line}\n" for line in lines), "utf-8")
    return path


def as_xml(tree: str) -> str:
    """A bracketed tree as Moses reads one."""

    def rewritten(match: re.Match[str]) -> str:
        label, word = match.groups()
        if label:
            return f' <tree label="{with_moses_escapes(label)}"> '
        return with_moses_escapes(word) if word else " </tree> "

    return re.sub(r"\(([^\s()]+)|([^\s()]+)|\)", rewritten, tree)


def glue_rules(labels: set[str]) -> Iterator[str]:
    """Moses' glue grammar: the sentence's two ends, and a rule that appends each target label."""
    yield "<s> [X] ||| <s> [Q] ||| 1 ||| 0-0 ||| 0"
    yield "[X][Q] </s> [X] ||| [X][Q] </s> [Q] ||| 1 ||| 0-0 1-1 ||| 0"
    for label in sorted(labels):
        side = f"[X][Q] [X]{label}"
        yield f"{side} [X] ||| {side} [Q] ||| 2.718 ||| 0-0 1-1 ||| 0"


def write_system(kind: Kind, corpus: Path, work: Path) -> Path:
    """Writes a table, without the rules that cannot apply to the test lines, and its moses.ini."""
    files = {"--trees": "train.en.tree", "--target": "train.de", "--align": "train.align"}
    flags = [x for f, name in files.items() for x in (f, head(corpus / name, PAIRS, work / name))]
    treemt("grammar", *kind.flags.split(), "--top", 20, *flags, "--out", work / "whole")
    escaped = map(with_moses_escapes, lines_of(corpus / f"train.{kind.target}"))
    treemt("lm", write_lines(work / "lm.txt", escaped), "--out", work / "lm.arpa")
    test = " ".join(lines_of(corpus / f"test.{kind.source.removesuffix('.tree')}")[:LINES])
    words, labels = set(with_moses_escapes(test).split()), {"[X]"}
    with (work / "whole").open("rb") as whole, (work / "table").open("wb") as kept:
        for line in whole:
            source, target = (side.split() for side in line.decode().split(" ||| ")[:2])
            if all(symbol in words or symbol.startswith("[") for symbol in source):
                kept.write(line)
                labels.update(symbol for symbol in target[-1:] if symbol.startswith("["))
    write_lines(work / "glue", glue_rules(labels))
    text = COMMON + (CHART if kind.is_chart else PHRASES)
    (ini := work / "moses.ini").write_text(text.replace("path=", f"path={work}/"), "utf-8")
    return ini


def row(kind: Kind, corpus: Path, work: Path, moses: Path) -> list[str]:
    work.mkdir(parents=True, exist_ok=True)
    ini, has_trees = write_system(kind, corpus, work), kind.source.endswith(".tree")
    source = head(corpus / f"test.{kind.source}", LINES, work / "source")
    reference = head(corpus / f"test.{kind.target}", LINES, work / "reference")

    def bleu(name: str, lines: list[str]) -> str:
        return f"{score(write_lines(work / name, lines), reference):.1f}"

    escaped = map(as_xml if has_trees else with_moses_escapes, lines_of(source))
    write_lines(work / "input", escaped)
    measure([moses, "-f", ini, "-n-best-list", work / "nbest", 1], work / "out", work / "input")
    entries = [line.split("|||") for line in lines_of(work / "nbest")]
    theirs = [" ".join(map(undo_moses_escapes, entry[1].split())) for entry in entries]
    cells = [kind.name, bleu("moses.out", theirs)]
    if has_trees:  # treemt translates trees by its own tree labeler, not with a table
        return [*cells, "", "", "", ""]
    measure([*TREEMT, "decode", ini, source, "--format", "jsonl"], work / "treemt.jsonl")
    records = [json.loads(line) for line in lines_of(work / "treemt.jsonl")]
    ours = [record["translation"] for record in records]
    same = [a == b for a, b in zip(ours, theirs, strict=True)]
    # In a chart, Moses counts <s> and </s> as words, each written by a rule.
    ends = 2 * (WORD + RULE) if kind.is_chart else 0
    gains = [a["score"] + ends - float(b[3]) for a, b in zip(records, entries, strict=True)]
    higher, lower = [x > ROUNDING for x in gains], [x < -ROUNDING for x in gains]
    shares = (f"{sum(x) / len(x):.1%}" for x in (same, higher, lower))
    return [*cells, bleu("treemt.out", ours), *shares]


@click.command(help=__doc__)
@click.argument("corpora", type=click.Path(exists=True, resolve_path=True, path_type=Path))
@click.argument("moses", type=click.Path(exists=True, resolve_path=True, path_type=Path))
@click.option("--work", type=Path, default=ROOT / "work" / "moses", help="For what it makes.")
def main(corpora: Path, moses: Path, work: Path) -> None:
    rows = [
        row(kind, corpora / "en-de", work.resolve() / str(number), moses)
        for number, kind in enumerate(KINDS)
    ]
    header = [
        "Table",
        "Moses' BLEU",
        "treemt's",
        "Same translation",
        "treemt's score is higher",
        "Lower",
    ]
    publish(PAGE, "moses", table(header, rows))


if __name__ == "__main__":
    main()
