"""The targets of fuzz.py that damage term lists, rules, constraints, lexicons, edits and packs."""

import io
import zipfile
from pathlib import Path
from random import Random

from fuzz_seeds import EDITS, HUNSPELL, KEPT_GLOSSARY, TERM_LISTS, UNIMORPH
from mutations import mutate_bytes

import treemt
from treemt.core.storage.output import GLOSSARY
from treemt.core.storage.pack import CARD
from treemt.data.formats.glossary import read_glossary
from treemt.data.formats.lexicon import read_lexicon
from treemt.data.formats.tmx import write_tmx
from treemt.data.formats.trees import TreeRecord
from treemt.data.formats.units import Languages
from treemt.model.description import describe_model
from treemt.model.glossary_file import kept_glossary
from treemt.model.packing import pack_model
from treemt.tools.editing.segments import Segment
from treemt.tools.editing.workspace import Workspace
from treemt.translation.shared import open_shared
from treemt.translation.translator import Translator
from treemt.translation.tree_input import constrained, read_source


class AssetFuzzer:
    work: Path

    def glossary(self, random: Random) -> None:
        terms = b'"hard ""hats"""\t"Helme"\ta note\nlamp\tLeuchte\tforbidden\n'
        (self.work / "bad").write_bytes(mutate_bytes(random.choice([terms, *TERM_LISTS]), random))
        read_glossary(str(self.work / "bad"))

    def kept_glossary(self, random: Random) -> None:
        (self.work / GLOSSARY).write_bytes(mutate_bytes(KEPT_GLOSSARY, random))
        kept_glossary(self.work)

    def own_rules(self, random: Random) -> None:
        rules = b'NP ( DT ( "the" ) x0:NN ) ||| x0 "da" ||| bonus=2.5\n* ( x0 x1 ) ||| x1 x0\n'
        (self.work / "bad").write_bytes(mutate_bytes(rules, random))
        model = treemt.load(self.work / "model")
        model.translate("(NP (DT the) (NN dog))", rules=self.work / "bad")

    def constraints(self, random: Random) -> None:
        xml = b'<tree label="S"><a translation="x y"><tree label="N">a</tree></a>'
        xml += b'<tree label="V">b</tree></tree>'
        text, line = (
            mutate_bytes(x, random).decode(errors="replace") for x in (xml, b"[[1, 2, null]]")
        )
        record = TreeRecord("", 1, text, is_text=random.random() < 0.5)
        source = constrained(read_source(record), "", (1, line))
        Translator.open(self.work / "model").translate_trees([source])

    def edits(self, random: Random) -> None:
        (self.work / "bad").write_bytes(mutate_bytes(EDITS, random))
        work = Workspace(self.work / "bad", [Segment(0, 0, "One.", [], "", "")] * 2, [])
        work.record_lessons(work.lessons(), [True] * len(work.lessons()))
        write_tmx(io.BytesIO(), work.confirmed_pairs(), Languages("en", "de"))

    def unimorph(self, random: Random) -> None:
        (self.work / "bad").write_bytes(mutate_bytes(UNIMORPH, random))
        read_lexicon(str(self.work / "bad"))

    def hunspell(self, random: Random) -> None:
        damaged = random.choice([*HUNSPELL])
        for name, data in HUNSPELL.items():
            (self.work / name).write_bytes(mutate_bytes(data, random) if name == damaged else data)
        read_lexicon(str(self.work / damaged))

    def pack(self, random: Random) -> None:
        """Damages the card, the archive's directory, or any part of the archive."""
        if not (whole := self.work / "pack").exists():
            pack_model(str(self.work / "mixed"), str(whole), with_text=True)
        data, damaged = whole.read_bytes(), io.BytesIO()
        with zipfile.ZipFile(whole) as old, zipfile.ZipFile(damaged, "w") as new:
            for name in old.namelist():
                member = old.read(name)
                new.writestr(name, mutate_bytes(member, random) if name == CARD else member)
            start = random.choice([0, old.start_dir])
        data = random.choice(
            [damaged.getvalue(), data[:start] + mutate_bytes(data[start:], random)]
        )
        (self.work / "bad").write_bytes(data)
        describe_model(self.work / "bad")
        open_shared(self.work / "bad").system()
