"""The targets of fuzz.py that damage documents. Most seeds are the samples of the tests."""

import io
import shutil
import sys
import zipfile
from pathlib import Path
from random import Random

from common import ROOT
from fuzz_seeds import DOCUMENTS
from mutations import mutate_bytes

from treemt.data.corpus.rows import read_rows
from treemt.data.documents import drafts
from treemt.data.documents.source import Source
from treemt.data.formats.units import Languages
from treemt.translation.documents.folders import translate_folder
from treemt.translation.documents.translation import Options, Translate, translate_data
from treemt.translation.results import Translation

sys.path += [str(ROOT / "tests"), str(ROOT / "tests" / "translation" / "documents")]
from documents import ARCHIVES, TEXTS, sample, zipped  # noqa: E402

LANGUAGES = ("de", "pl", "ja", "fa")


class DocumentFuzzer:
    work: Path

    def document(self, random: Random) -> None:
        seeds = [*map(sample, TEXTS), *((data, format) for format, data in DOCUMENTS.items())]
        data, format = random.choice(seeds)
        data = mutate_bytes(data, random)
        _translate(
            zipped({"word/document.xml": data}) if format == "docx" else data, format, random
        )

    def office(self, random: Random) -> None:
        data, format = sample(random.choice(ARCHIVES))
        _translate(_damaged_archive(data, random), format, random)

    def document_pair(self, random: Random) -> None:
        name = random.choice([*TEXTS, *ARCHIVES])
        damage = _damaged_archive if name in ARCHIVES else mutate_bytes
        files = {role: self.work / f"{role}-{name}" for role in ("source", "target")}
        for path in files.values():
            path.write_bytes(
                damage(sample(name)[0], random) if random.random() < 0.6 else sample(name)[0]
            )
        given = {"corpus": files["source"]} if name.endswith(("ts", "xcstrings")) else files
        list(read_rows({role: str(path) for role, path in given.items()}, Languages(), None).rows)

    def folder(self, random: Random) -> None:
        """Damages the source, its draft or the record between two runs."""
        source, out, name = self.work / "folder", self.work / "drafts", random.choice(TEXTS)
        for folder in source, out:
            shutil.rmtree(folder, ignore_errors=True)
        source.mkdir()
        (source / name).write_bytes(sample(name)[0])
        for refresh in False, random.random() < 0.5:
            options = Options(language=random.choice(LANGUAGES), refresh=refresh)
            translate_folder(source, out, _translator(random), options)
            if (victim := random.choice([source / name, out / name, out / drafts.FILE])).exists():
                victim.write_bytes(mutate_bytes(victim.read_bytes(), random))


def _translate(data: bytes, format: str, random: Random) -> None:
    source = Source(data, "bad", None, random.choice(LANGUAGES), refresh=random.random() < 0.3)
    translate_data(source, format, _translator(random))


def _translator(random: Random) -> Translate:
    """It reverses the words, and damages its tags now and then."""

    def change(line: str) -> str:
        text = " ".join(line.split()[::-1]).encode(errors="replace")
        return mutate_bytes(text, random).decode(errors="replace").replace("\0", "")

    return lambda lines: [Translation.of(change(line), []) for line in lines]


def _damaged_archive(data: bytes, random: Random) -> bytes:
    """Damages a part with text, any other part, or the archive itself."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    members = {name: archive.read(name) for name in archive.namelist()}
    with_text = [name for name, part in members.items() if b"The " in part or b"Quit" in part]
    if not (victim := random.choice([*with_text * 9, random.choice([*members]), ""])):
        return mutate_bytes(data, random)
    return bytes(zipped(members | {victim: mutate_bytes(members[victim], random)}))
