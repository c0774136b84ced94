"""Feeds the readers damaged copies of the sample corpus, and of what is made from it.

Anything but a result or a TreemtError is a finding, and is printed with the seed that repeats it.
`make fuzz` runs this with the kernels built under AddressSanitizer.
"""

import faulthandler
import io
import logging
import sys
import tempfile
import time
import traceback
import zipfile
from collections import Counter
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import partialmethod
from pathlib import Path
from random import Random
from unittest.mock import patch

import click
import numpy as np
import openpyxl
from fuzz_assets import AssetFuzzer
from fuzz_documents import DocumentFuzzer
from fuzz_seeds import (
    EGRET,
    JUDGEMENTS,
    MOSES,
    PROGRAMS,
    TEXT,
    WORD_PAIRS,
)
from fuzz_treebanks import TreebankFuzzer
from mutations import forged, mutate_bytes

import treemt
from treemt.components.alignment.aligner import link, train_aligner
from treemt.components.alignment.counts import open_aligner, write_aligner
from treemt.components.alignment.sections import sections
from treemt.components.lm.arpa import read_arpa, write_arpa
from treemt.components.lm.text import estimate_file
from treemt.components.parsing.files import Task, parse_lines
from treemt.components.parsing.interface import Words
from treemt.components.parsing.stored import open_learned, write_parser
from treemt.components.parsing.training import train_on_trees
from treemt.components.parsing.treebanks import examples_of, read_treebank
from treemt.components.rules.extract import extract_files
from treemt.components.rules.extraction import open_extraction
from treemt.components.rules.grammars.programs import parse_program
from treemt.config import PHRASE, SAMT, Config, ExtractSettings, TrainSettings
from treemt.core.runtime.cluster import Compute
from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.array_file import LEAST_COMPRESSED, array_file
from treemt.core.storage.arrays import Ragged
from treemt.core.storage.folder import Folder, damaged_as_error, open_folder, read_arrays
from treemt.core.storage.output import CORRECTIONS
from treemt.data.corpus.clean import Cleaning, clean_corpus
from treemt.data.corpus.pairs import CorpusFiles
from treemt.data.corpus.reading import check_corpus
from treemt.data.formats.judgements import read_judgements
from treemt.data.formats.labels import labeled
from treemt.data.formats.lines import ReadOptions
from treemt.data.formats.trees import parse_tree, read_tree_records
from treemt.data.text.enclosures import Origin
from treemt.data.text.layout import sentences_of
from treemt.data.text.tokenizer import TokenizerModel
from treemt.data.text.training import train_tokenizer
from treemt.data.text.writing import Output, Writer, write_sentence
from treemt.model.domain_file import write_domains
from treemt.model.stored import open_model
from treemt.tools.combination.combiner import NETWORK, Combiner, read_combiner, write_combiner
from treemt.tools.combination.networks import first_weights
from treemt.tools.combination.training import train_combiner
from treemt.tools.evaluation.comparison import judged_lines, profile
from treemt.tools.evaluation.means import CHECKS
from treemt.tools.evaluation.scoring import score_texts
from treemt.tools.evaluation.tagging import Tagger
from treemt.tools.evaluation.texts import read_texts
from treemt.tools.listing import Query, list_rules
from treemt.tools.ranking.models import MODELS
from treemt.tools.ranking.standings import standings
from treemt.training.pipeline import records
from treemt.training.supplements import Supplements
from treemt.training.train import train_model
from treemt.translation.shared import open_shared
from treemt.translation.translator import Translator

SAMPLE = Path(treemt.__file__).parent / "sample"
CORPORA = Path(__file__).parent.parent / "tests" / "data" / "formats" / "corpora"
TARGETS = (
    *("brackets", "conllu", "links", "arpa", "header", "extraction", "model", "glossary"),
    *("tsv", "csv", "xlsx", "jsonl", "bitext", "tmx", "po", "xliff", "plain", "tokenizer"),
    *("parser", "partial", "aligner", "egret", "listed", "moses", "grammar", "program"),
    *("corrections", "learned", "domains", "word_pairs", "names", "mixtures", "document"),
    *("judgements", "outputs", "combination", "stages"),
    *("order", "empties", "roles", "index", "choices", "unimorph", "hunspell", "compressed"),
    *("office", "document_pair", "folder", "kept_glossary", "edits", "pack"),
    *("own_rules", "constraints"),
)


class Fuzzer(TreebankFuzzer, DocumentFuzzer, AssetFuzzer):
    def __init__(self, work: Path) -> None:
        super().__init__(work)
        self.work, self.compute, self.options = work, Compute(), ReadOptions()
        self.text = {
            name: self._head(f"train.{name}", b"\n\n" if name == "en.conllu" else b"\n")
            for name in ("en.tree", "de", "align", "en.conllu")
        }
        files = CorpusFiles(*(str(SAMPLE / f"train.{name}") for name in self.text))
        extract_files(files, work / "whole", ExtractSettings(), self.options, self.compute)
        self.tokenizer_file = train_tokenizer(
            [(x, x) for x in TEXT.decode().split("\n")] * 3
        ).to_bytes()
        examples = examples_of(*read_treebank(str(SAMPLE / "dev.en.tree"), self.options))
        (work / "parser").mkdir()
        write_parser(work / "parser", train_on_trees(examples, None, 1, 1)[0])
        lines = [line.split() for line in TEXT.decode().split("\n")]
        self.texts = next(sections(zip(lines, lines, strict=True), protect=True))
        (work / "aligner").mkdir()
        write_aligner(work / "aligner", train_aligner(*self.texts, 1)[0])
        self.config = Config(
            train=TrainSettings(
                rounds=4, classes=10, neural_least=0, neural_width=8, neural_passes=0.25
            ),
            weights={"history": 0.3, "word_pairs": 1.0},
        )
        train_model(open_extraction(work / "whole"), work / "model", self.config, self.compute)
        for kind in PHRASE, SAMT:
            config = replace(self.config, extract=ExtractSettings(grammar=kind))
            extract_files(self._files(), work / "small", config.extract, self.options, self.compute)
            train_model(open_extraction(work / "small"), work / kind, config, self.compute)
        (work / "names").write_text("a\nb\na\nb\n")
        files = replace(self._files(), domains=str(work / "names"))
        extract_files(files, work / "small", ExtractSettings(), self.options, self.compute)
        (work / "word-pairs.json").write_bytes(WORD_PAIRS)
        (work / "words").write_text("teacher\tpauker\nthe bus\tder wagen\n")
        more = Supplements(monolingual=[files.target], dictionary=str(work / "words"))
        extraction = open_extraction(work / "small")
        train_model(extraction, work / "mixed", self.config, self.compute, None, more)
        write_domains(work, open_shared(work / "mixed").system().domains)
        treemt.load(work / "mixed").learn(*TEXT.decode().split("\n")[:2])
        (work / "mixed" / CORRECTIONS).rename(work / CORRECTIONS)
        extract_files(self._files(), work / "small", ExtractSettings(), self.options, self.compute)
        with (work / "arpa").open("wb") as file:
            write_arpa(estimate_file(str(work / "de"), 3, self.options), file)

    def brackets(self, random: Random) -> None:
        self._corpus(self._files(random, "en.tree"), None)

    def conllu(self, random: Random) -> None:
        files = self._files(random, "en.conllu")
        self._corpus(files, files.annotations)

    def links(self, random: Random) -> None:
        self._corpus(self._files(random, "align"), None)

    def arpa(self, random: Random) -> None:
        (self.work / "bad").write_bytes(mutate_bytes((self.work / "arpa").read_bytes(), random))
        model = read_arpa(str(self.work / "bad"))
        model.word_scores(Ragged.of([list(model.ids(self.text["de"].decode().split()))]))

    def header(self, random: Random) -> None:
        folder = open_extraction(self.work / "small").folder
        data = folder.read_bytes(folder.names[0])
        end = data.index(b"}}") + 2
        (self.work / folder.names[0]).write_bytes(mutate_bytes(data[:end], random) + data[end:])
        with patch.object(Folder, "_open", lambda _, name: (self.work / name).open("rb")):
            list(list_rules(open_extraction(self.work / "small"), "travatar", Query()))

    def compressed(self, random: Random) -> None:
        numbers = np.arange(LEAST_COMPRESSED) * random.choice([0, 3])
        data = b"".join(array_file({"a": numbers, "b": numbers % 7}, compress=True))
        (self.work / "bad").write_bytes(mutate_bytes(data, random))
        with damaged_as_error(self.work):
            read_arrays(self.work / "bad")

    def extraction(self, random: Random) -> None:
        extraction = open_extraction(self.work / "small")
        with forged(extraction.folder, random):
            list(list_rules(extraction, random.choice(["travatar", "moses"]), Query()))
            train_model(extraction, self.work / "out", self.config, self.compute)

    def model(self, random: Random) -> None:
        files = self._files()
        with forged(open_model(self.work / "model"), random):
            self._decode(files.trees, files.annotations)

    def grammar(self, random: Random) -> None:
        with forged(open_model(self.work / (kind := random.choice([PHRASE, SAMT]))), random):
            self._decode(self._files().trees, None, kind)

    def program(self, random: Random) -> None:
        """Damages a program or its extraction. The target is the source again, with its trees."""
        data, forges = random.choice(PROGRAMS), random.random() < 0.05
        text = (data if forges else mutate_bytes(data, random)).decode(errors="replace")
        parse_program(text)
        trees = self._files().trees
        words = [parse_tree(record).words for record in read_tree_records(trees)]
        (self.work / "same").write_text("".join(" ".join(some) + "\n" for some in words))
        (self.work / "links").write_text("0-0 1-2 2-1\n" * len(words))
        files = CorpusFiles(trees, str(self.work / "same"), str(self.work / "links"))
        settings, out = ExtractSettings(program=text), self.work / "programmed"
        extract_files(files, out, settings, self.options, self.compute, trees)
        extraction = open_extraction(out)
        with forged(extraction.folder, random) if forges else nullcontext():
            config = replace(self.config, extract=extraction.settings)
            train_model(extraction, self.work / "out", config, self.compute)

    def mixtures(self, random: Random) -> None:
        with forged(open_model(self.work / "mixed"), random):
            self._decode(self._files().trees, None, "mixed")

    def _beside_model(self, name: str, random: Random) -> None:
        file = self.work / "mixed" / name
        file.write_bytes(mutate_bytes((self.work / name).read_bytes(), random))
        try:
            self._decode(self._files().trees, None, "mixed")
        finally:
            file.unlink()

    corrections = partialmethod(_beside_model, CORRECTIONS)
    domains = partialmethod(_beside_model, "domains.json")
    word_pairs = partialmethod(_beside_model, "word-pairs.json")

    def learned(self, random: Random) -> None:
        source, target = (mutate_bytes(TEXT, random).decode(errors="replace") for _ in range(2))
        try:
            treemt.load(self.work / "mixed").learn(source, target)
            self._decode(self._files().trees, None, "mixed")
        finally:
            (self.work / "mixed" / CORRECTIONS).unlink(missing_ok=True)

    def names(self, random: Random) -> None:
        (self.work / "bad").write_bytes(mutate_bytes(b"ui\nhelp\n-\n", random))
        list(labeled(range(3), str(self.work / "bad"), None, False))

    def stages(self, random: Random) -> None:
        records.write_records(self.work, {"train": records.Record("0f", 1.5, 200)})
        file = self.work / records.FILE
        file.write_bytes(mutate_bytes(file.read_bytes(), random))
        records.write_records(self.work, records.read_records(self.work))

    def judgements(self, random: Random) -> None:
        (self.work / "bad").write_bytes(mutate_bytes(random.choice(JUDGEMENTS), random))
        read = read_judgements(str(self.work / "bad"), random.choice([None, "de-en"]))
        standings(read, random.choice([*MODELS.values()]), 2, 0)

    def outputs(self, random: Random) -> None:
        for name in "abc":
            (self.work / name).write_bytes(mutate_bytes(TEXT, random))
        texts = read_texts([str(self.work / name) for name in "abc"], [str(self.work / "a")])
        for lines in judged_lines(texts, Tagger(texts.references[0].lines)):
            profile("", lines, Counter())
        score_texts(replace(texts, source=texts.outputs[1]), ["ribes", *CHECKS], samples=2)
        train_combiner(texts, [NETWORK], None, None, 1)

    def combination(self, random: Random) -> None:
        lm, trust = read_arpa(str(self.work / "arpa")), np.ones(2)
        (path := self.work / "combination").mkdir(exist_ok=True)
        weights = first_weights(trust, True).tolist()
        write_combiner(path, Combiner(NETWORK, ["a", "b"], trust.tolist(), False, weights, lm))
        with forged(open_folder(path, "combination", 1), random):
            list(read_combiner(str(path)).combine([TEXT.decode().split("\n")[:2]], 1))

    def moses(self, random: Random) -> None:
        files = {"moses.ini": MOSES["moses.ini"], "table": MOSES[random.choice([*MOSES][1:])]}
        victim = random.choice([*files])
        for name, data in files.items():
            (self.work / name).write_bytes(mutate_bytes(data, random) if name == victim else data)
        self._decode(self._files().trees, None, "moses.ini")

    def _parses(self, text: bytes, random: Random) -> None:
        (self.work / "bad").write_bytes(mutate_bytes(text, random))
        self._decode(str(self.work / "bad"), None)

    egret = partialmethod(_parses, EGRET + b"\n" + EGRET)
    listed = partialmethod(
        _parses, b"0 ||| (S (A a) (B b)) ||| -1\n0 ||| (S (C (A a)) (B b)) ||| -2\n"
    )

    def parser(self, random: Random) -> None:
        with forged(open_folder(self.work / "parser", "parser", 1), random):
            open_learned(self.work / "parser").nbest([Words(TEXT.decode().split())], 2)

    def aligner(self, random: Random) -> None:
        with forged(open_folder(self.work / "aligner", "aligner", 1), random):
            link(open_aligner(self.work / "aligner"), *self.texts)

    def partial(self, random: Random) -> None:
        line = mutate_bytes(b"[S [NP the [ old man ] ] sees [NP it ] ] .", random)
        task = Task(str(self.work / "parser"), "", "partial", False)
        parse_lines(task, [(1, line.decode(errors="replace"))])

    def plain(self, random: Random) -> None:
        self._rewrite(mutate_bytes(TEXT, random), self.tokenizer_file)

    def tokenizer(self, random: Random) -> None:
        with damaged_as_error(self.work):
            self._rewrite(TEXT, mutate_bytes(self.tokenizer_file, random))

    def _rewrite(self, text: bytes, stored: bytes) -> None:
        """Lays each line out, and writes its words back in reverse."""
        tokenizer = TokenizerModel.from_bytes(stored)
        for line in text.decode(errors="replace").split("\n"):
            for sentence in sentences_of(line, tokenizer.source_reader()):
                words = enumerate(sentence.forms)
                output = [Output(word, Origin((i,), range(i, i + 1)), i) for i, word in words]
                write_sentence(sentence, output[::-1], Writer(tokenizer, False, bool))

    def xlsx(self, random: Random) -> None:
        """Damages a member of the archive, or else the archive."""
        book, whole, damaged = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
        for line in (CORPORA / "pairs.tsv").read_text(encoding="utf-8").splitlines():
            book.active.append(line.split("\t"))
        book.save(whole)
        with zipfile.ZipFile(whole) as old, zipfile.ZipFile(damaged, "w") as new:
            victim = random.choice([*old.namelist(), *["xl/worksheets/sheet1.xml"] * 5, ""])
            for name in old.namelist():
                data = old.read(name)
                new.writestr(name, mutate_bytes(data, random) if name == victim else data)
        self._clean(damaged.getvalue() if victim else mutate_bytes(damaged.getvalue(), random))

    def _corpus_file(self, suffix: str, random: Random) -> None:
        file = random.choice(sorted(CORPORA.glob(f"*.{suffix}")))
        self._clean(mutate_bytes(file.read_bytes(), random))

    tsv, csv = partialmethod(_corpus_file, "tsv"), partialmethod(_corpus_file, "csv")
    jsonl, bitext = partialmethod(_corpus_file, "jsonl"), partialmethod(_corpus_file, "bitext")
    tmx, po = partialmethod(_corpus_file, "tmx"), partialmethod(_corpus_file, "po")
    xliff = partialmethod(_corpus_file, "xlf")

    def _clean(self, data: bytes) -> None:
        (self.work / "bad").write_bytes(data)
        clean_corpus([{"corpus": str(self.work / "bad")}], self.work / "clean", Cleaning())

    def _corpus(self, files: CorpusFiles, trees: str | None) -> None:
        check_corpus(files, self.options, self.compute)
        self._decode(trees or files.trees, None)

    def _decode(self, trees: str, annotations: str | None, model: str = "model") -> None:
        translator = Translator.open(self.work / model).asking(nbest=3)
        translator.translate_records([*read_tree_records(trees, annotations)])

    def _files(self, random: Random | None = None, victim: str = "") -> CorpusFiles:
        for name, data in self.text.items():
            (self.work / name).write_bytes(
                mutate_bytes(data, random) if random and name == victim else data
            )
        return CorpusFiles(*(str(self.work / name) for name in self.text))

    @staticmethod
    def _head(name: str, separator: bytes) -> bytes:
        return separator.join([*(SAMPLE / name).read_bytes().split(separator)[:4], b""])


def fuzz(name: str, case: Callable[[Random], None], seeds: range, seconds: float) -> int:
    """Returns the number of findings."""
    outcomes: Counter[str] = Counter()
    deadline = time.monotonic() + seconds
    for seed in seeds:
        print(f"\r{name} {seed}", end=" ", file=sys.stderr, flush=True)
        faulthandler.dump_traceback_later(60, exit=True)
        try:
            case(Random(seed))
            outcomes["read"] += 1
        except (TreemtError, MemoryError):
            outcomes["refused"] += 1
        except Exception:
            outcomes["findings"] += 1
            print(f"--target {name} --first {seed} --cases 1\n{traceback.format_exc(-3)}")
        if time.monotonic() > deadline:
            break
    faulthandler.cancel_dump_traceback_later()
    print(name, dict(outcomes), flush=True)
    return outcomes["findings"]


@click.command(help=__doc__)
@click.option("--target", "targets", type=click.Choice(TARGETS), multiple=True, default=TARGETS)
@click.option("--seconds", default=60.0, help="At most, for each target.")
@click.option("--first", default=0, help="The first seed.")
@click.option("--cases", default=10**9, help="At most, for each target.")
def main(targets: tuple[str, ...], seconds: float, first: int, cases: int) -> None:
    logging.disable()
    with tempfile.TemporaryDirectory() as work, np.errstate(all="ignore"):
        fuzzer, seeds = Fuzzer(Path(work)), range(first, first + cases)
        findings = sum(fuzz(name, getattr(fuzzer, name), seeds, seconds) for name in targets)
    sys.exit(findings > 0)


if __name__ == "__main__":
    main()
