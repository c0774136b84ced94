import pytest

from treemt.components.lm.arpa import write_arpa
from treemt.components.lm.estimate import estimate
from treemt.core.storage.arrays import Ragged

INI = """\
[cube-pruning-pop-limit]
100000
[max-chart-span]
{span}
[distortion-limit]
{distortion}

[feature]
UnknownWordPenalty
WordPenalty
PhrasePenalty
PhraseDictionaryMemory name=Table num-features=4 path=table
{features}

[weight]
UnknownWordPenalty0= 0.03
WordPenalty0= -0.5
PhrasePenalty0= -0.25
Table= 1 0 0 0
{weights}
"""


@pytest.fixture(scope="session")
def moses(tmp_path_factory):
    """Writes a system of Moses'. A word scores 0.5, a rule -0.25, glue -1 more and a copy -3 more.
    With `random`, it has a language model of u, v and w, whose weight is 0.7."""

    def write(table, turns=None, random=None, span=99, distortion=3):
        folder, model = tmp_path_factory.mktemp("moses"), None
        (folder / "table").write_text("".join(f"{line}\n" for line in table), "utf-8")
        if turns is None:
            (folder / "glue").write_text("<s> [X] ||| <s> [S] ||| 1 ||| ||| 0\n")
            features, weights = ["PhraseDictionaryMemory name=Glue path=glue"], ["Glue= -1"]
        else:
            (folder / "turns").write_text("".join(f"{line}\n" for line in turns), "utf-8")
            features = ["Distortion", "LexicalReordering type=wbe-msd-bidirectional-fe path=turns"]
            weights = ["Distortion0= 0.1", "LexicalReordering0= 1 2 3 4 5 6"]
        if random:
            model = estimate(Ragged.of([random.integers(3, size=5) for _ in range(12)]), "uvw", 3)
            with (folder / "lm").open("wb") as file:
                write_arpa(model, file)
            features, weights = [*features, "KENLM path=lm"], [*weights, "KENLM0= 0.7"]
        parts = {"features": "\n".join(features), "weights": "\n".join(weights)}
        (folder / "moses.ini").write_text(INI.format(span=span, distortion=distortion, **parts))
        return folder / "moses.ini", model

    return write
