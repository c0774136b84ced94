"""The targets of fuzz.py for rule files, roles, tree indexes and annotation."""

from pathlib import Path
from random import Random

from mutations import forged, mutate_bytes

from treemt.components.parsing.stored import open_learned
from treemt.components.parsing.treebanks import read_spoken
from treemt.components.preordering.rewriting import open_rewriter, rule_text, shipped_rules
from treemt.components.roles import model as roles
from treemt.components.roles.scoring import role_scores
from treemt.core.storage.folder import damaged_as_error, open_folder
from treemt.data.formats.lines import DEFAULT_OPTIONS
from treemt.data.formats.trees import tree_from_string
from treemt.tools.annotation.annotator import Annotator, doubtful_first
from treemt.tools.annotation.choices import KINDS, Choice
from treemt.tools.annotation.treebank_file import TreebankFile
from treemt.tools.similarity import stored
from treemt.tools.similarity.index import MEASURES, query_of
from treemt.tools.similarity.sharing import shared
from treemt.tools.similarity.sources import index_parts

KEYAKI = """(ROOT (IP-MAT (NP-SBJ *pro*) (PP;* (NP (N 本)) (P を)) (NP-OB1 *を*) (VB 読む) (PU 。)))
(ROOT (IP-MAT (PP (NP (-LRB- 「) (N 本) (-RRB- 」)) (P が)) (NP-SBJ *) (VB 読ま) (PASS れる)))
"""


class TreebankFuzzer:
    def __init__(self, work: Path) -> None:
        self.work, self.trees = work, [*map(tree_from_string, KEYAKI.splitlines())]
        (work / "keyaki").write_text(KEYAKI, "utf-8")
        (work / "roles").mkdir()
        gold = read_spoken(str(work / "keyaki"), DEFAULT_OPTIONS, None)[0]
        roles.write_roles(work / "roles", roles.train_roles(gold, ["IP"], 1, 1))
        stored.write_index(
            str(work / "index"), *index_parts(str(work / "keyaki"), DEFAULT_OPTIONS, 1)
        )

    def order(self, random: Random) -> None:
        rules = rule_text(random.choice(shipped_rules())).encode()
        (self.work / "bad").write_bytes(mutate_bytes(rules, random))
        open_rewriter(str(self.work / "bad"), None, False).rewrite(self.trees)

    def empties(self, random: Random) -> None:
        (self.work / "bad").write_bytes(mutate_bytes(KEYAKI.encode(), random))
        gold = read_spoken(str(self.work / "bad"), DEFAULT_OPTIONS, None)[0]
        role_scores(roles.open_roles(self.work / "roles"), gold, [one.tree for one in gold])

    def roles(self, random: Random) -> None:
        folder = open_folder(self.work / "roles", roles.KIND, roles.VERSION)
        with forged(folder, random), damaged_as_error(folder.path):
            open_rewriter("ja-en", str(folder.path), True).rewrite(self.trees)

    def index(self, random: Random) -> None:
        folder = open_folder(self.work / "index", stored.KIND, stored.VERSION)
        query, measure = query_of(self.trees[0]), random.choice(MEASURES)
        with forged(folder, random), damaged_as_error(folder.path):
            for part in stored.read_index(str(folder.path))[0]:
                for match in part.best(query, measure, 2):
                    shared(query, match, measure)
                    match.nodes.as_tree()

    def choices(self, random: Random) -> None:
        """What is saved must read back."""
        parser, out = open_learned(self.work / "parser"), self.work / "annotated"
        out.unlink(missing_ok=True)
        line, *labels = (
            mutate_bytes(x, random).decode(errors="replace")
            for x in (b"we see the old man .", b"NP", b"S VP")
        )
        annotator = Annotator(
            parser, doubtful_first(parser, [line], True, ""), TreebankFile(str(out), False)
        )
        ends = (sorted(random.sample(range(7), 2)) for _ in range(random.randrange(5)))
        annotator.accept(
            0,
            chosen := [
                Choice(random.choice(KINDS), a, b, random.choice(["", "NP", *labels]))
                for a, b in ends
            ],
        )
        annotator.view(0, chosen, (0, 1))
        assert TreebankFile(str(out), False).done.keys() == {annotator.entries[0].key}
