"""Measures domains, clusters, monolingual text and learning, and rewrites the tables of
the manual. What is already in --work is not trained again.
"""

import shutil
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, islice
from pathlib import Path
from statistics import mean

import click
import numpy as np
import regex
import sacrebleu
from common import IMAGES, RESULTS, ROOT, TREEMT, hardware, measure, publish, table
from pipelines import LEARN, SPLITS, Pipelines, Run

import treemt
from treemt.components.rules.mixture import DIRECTIONS, mixed
from treemt.data.formats.lines import read_lines
from treemt.features.domain_mixture import DomainMixture
from treemt.features.language_models import WORDS, LanguageModels
from treemt.model.domains import with_domains
from treemt.model.stored import open_model, read_system
from treemt.training.tuning.mixtures import masked_targets, observed_counts, target_text
from treemt.translation.pairs import PairReader

DOMAINS = {"ui": "GNOME ui", "help": "GNOME help", "koran": "Koran en-de"}
CLUSTERS = (1, 2, 4, 8, 16)
LINES, STEP, TERMS, MANY, TIMED = 2000, 200, 200, 10_000, 200
MADE_UP = "Quorzel"
_WORD = regex.compile(r"(?<![<\w/\"=-])\p{L}{5,}(?![\w>=\"-])")
Pair = tuple[str, str]


@dataclass(frozen=True)
class Lab:
    runs: Pipelines
    split: str

    def pairs(self, corpus: str, split: str) -> list[Pair]:
        sides = (read_lines(str(self.runs.text(corpus, split, side))) for side in (0, 1))
        return [*zip(*sides, strict=True)]

    def with_named_corpora(self, whole: str, title: str, names: Sequence[str], *more: str) -> Run:
        """The pipeline's run on these of DOMAINS, which together are the corpus `whole`."""
        variables = [f"DOMAINS={' '.join(names)}"] + [
            f"{name}.{prefix}{role}={self.runs.text(DOMAINS[name], split, side)}"
            for name in names
            for prefix, split in SPLITS.items()
            for side, role in enumerate(("SOURCE", "TARGET"))
        ]
        blank = [f"{prefix}{role}=" for prefix in SPLITS for role in ("SOURCE", "TARGET")]
        return self.runs.run(whole, title, LEARN, *more, *blank, *variables)

    def domains(self) -> str:
        one = self.runs.run("GNOME+Koran", "learn", LEARN)
        named = self.with_named_corpora("GNOME+Koran", "domains", [*DOMAINS])
        rows = []
        for title, run, is_named in (
            ("One corpus", one, False),
            ("Domains, named", named, True),
            ("Domains, `auto`", named, False),
        ):
            scores, seconds = [], 0.0
            for name, corpus in DOMAINS.items():
                text, out = self.runs.text(corpus, self.split, 0), self.runs.work / "out"
                command = [*TREEMT, "translate", Path(run.work, "model"), text]
                seconds += measure(command + ["--domain", name] * is_named, out).seconds
                scores.append(bleu(read_lines(str(out)), self.pairs(corpus, self.split)))
            rows.append([title, *(f"{x:.1f}" for x in (*scores, mean(scores))), f"{seconds:.0f} s"])
        return table(["BLEU", *DOMAINS, "Mean", "Translating"], rows)

    def clusters(self) -> str:
        fast = f"CONFIG={ROOT / 'configs' / 'fast.toml'}"
        work = Path(self.with_named_corpora("GNOME", "domains-fast", ["ui", "help"], fast).work)
        dev = "--trees", work / "dev.trees", "--reference", work / "dev" / "target"
        models = {str(count): work / f"{count}-clusters" for count in CLUSTERS}
        for count, copy in models.items():
            if not (copy / "weights.toml").exists():
                untuned = shutil.ignore_patterns("weights.toml", "domains.json")
                shutil.copytree(work / "model", copy, ignore=untuned, dirs_exist_ok=True)
                measure([*TREEMT, "tune", copy, *dev, "--clusters", count], work / f"tune-{count}")
        text, pairs = self.runs.text("GNOME", self.split, 0), self.pairs("GNOME", self.split)
        rows = []
        for title, model in (models | {"The two named dev sets": work / "model"}).items():
            measure([*TREEMT, "translate", model, text], out := work / "out")
            cells = (f"{x:.2f}" for x in perplexities(model, pairs))
            rows.append([title, *cells, f"{bleu(read_lines(str(out)), pairs):.1f}"])
        return table(["Clusters", "Perplexity of words", "Perplexity of rules", "BLEU"], rows)

    def monolingual(self) -> str:
        rest = (b for n, (_, b) in enumerate(self.pairs("en-sw", "train"), 1) if n % 10)
        (text := self.runs.work / "rest.sw").write_text("".join(f"{x}\n" for x in rest), "utf-8")
        runs = {
            "A tenth of the pairs": self.runs.run("en-sw/10", "learn", LEARN),
            "And the other Swahili": self.runs.run(
                "en-sw/10", "more", LEARN, f"MONOLINGUAL={text}"
            ),
        }
        rows = [[name, f"{run.bleu:.1f} / {run.chrf:.1f}"] for name, run in runs.items()]
        return table(["en-sw", "BLEU / chrF"], rows)

    def model(self) -> treemt.Model:
        """Of interface strings and the Koran, with no corrections."""
        path = Path(self.runs.run("GNOME ui+Koran", "learn", LEARN).work, "model")
        (path / "corrections.jsonl").unlink(missing_ok=True)
        return treemt.load(path)

    def stream(self) -> list[Pair]:
        return self.pairs("GNOME help", "train" if self.split == "test" else "dev")[:LINES]

    def curve(self) -> str:
        model, pairs = self.model(), self.stream()
        outputs = {"Static": [model.translate_text(source).text for source, _ in pairs]}
        outputs["Learning"] = []
        for source, target in pairs:
            outputs["Learning"].append(model.translate_text(source).text)
            model.learn(source, target)
        plot(outputs, pairs)
        rows = [[name, f"{bleu(lines, pairs):.1f}"] for name, lines in outputs.items()]
        distinct = len({source for source, _ in pairs})
        return table(["BLEU", f"{len(pairs):,} lines, of which {distinct:,} distinct"], rows)

    def terms(self) -> str:
        model, cases = self.model(), dict[str, list[bool]]()
        for term, first, other in islice(terms_in(self.stream()), TERMS):
            kind = "A term that the model gets wrong"
            if term in model.translate_text(other).text:
                kind = "A made-up word for one that it gets right"
                term, first = MADE_UP, (first[0], first[1].replace(term, MADE_UP))
            (entry,) = model.learn(*first)
            is_right = term.lower() in model.translate_text(other).text.lower()
            cases.setdefault(kind, []).append(is_right)
            model.forget(entry.number)
        rows = [[kind, len(found), f"{mean(found):.0%}"] for kind, found in sorted(cases.items())]
        return table(["Corrected once", "Terms", "Right in another sentence"], rows)

    def speed(self) -> str:
        model, pairs, rows = self.model(), self.pairs("GNOME help", self.split), []
        more = enumerate(islice(cycle(self.pairs("GNOME help", "train")), MANY))
        many = [(f"{n}) {source}", f"{n}) {target}") for n, (source, target) in more]
        model.learn(*pairs[-1])
        for count, timed in (1, pairs[:TIMED]), (MANY, pairs[TIMED : 2 * TIMED]):
            model.learn(*zip(*many[:count], strict=True))
            clock = [time.perf_counter()]
            for source, target in timed:
                model.translate_text(source)
                clock.append(time.perf_counter())
                model.learn(source, target)
                clock.append(time.perf_counter())
            spans = [b - a for a, b in zip(clock, clock[1:], strict=False)]
            cells = (f"{1000 * mean(spans[n::2]):.0f} ms" for n in (0, 1))
            rows.append([f"{count:,}", *cells])
        header = ["After corrections", "Translating a line", "Learning it"]
        return f"{table(header, rows)}\n\nMeasured on {hardware()}."


def bleu(output: Iterable[str], pairs: Sequence[Pair]) -> float:
    return sacrebleu.corpus_bleu([*output], [[target for _, target in pairs]]).score


def perplexities(model: Path, pairs: Sequence[Pair]) -> tuple[float, float]:
    """Of the target words under the language model, and of the pairs' known rules given their
    source sides. Each sentence counts under the mixture of the domain that `auto` gives it."""
    system = read_system(open_model(model))
    reader, rules = PairReader(system), system.function(DomainMixture)
    language_models = system.function(LanguageModels)
    assert rules and language_models
    read = [found for pair in pairs for found in reader.read(*pair)]
    trees = with_domains(system, reader.parse(read))
    targets = masked_targets(system, [pair.target for pair in read])
    untuned = read_system(open_model(model), tuned=False)  # which finds the same rules in any model
    of_words, of_rules = [], []
    for name in sorted({tree.domain for tree in trees}):
        rows = [n for n, tree in enumerate(trees) if tree.domain == name and tree.words]
        domain, references = system.domains[name], [targets[n] for n in rows]
        lm = language_models.models[WORDS].mixed(domain.mixture[WORDS])
        of_words.append(lm.model.word_scores(target_text(system, lm, references)).values)
        sources = [replace(trees[n], domain=system.corpora[0]) for n in rows]
        counts = observed_counts(untuned, rules.counts, sources, references)[0]
        weights = np.array(domain.mixture[DIRECTIONS[0]])
        of_rules.append(np.log10(mixed(*counts, weights, domain.method, False)))
    return 10 ** -np.concatenate(of_words).mean(), 10 ** -np.concatenate(of_rules).mean()


def terms_in(pairs: Sequence[Pair]) -> Iterator[tuple[str, Pair, str]]:
    """A target word that occurs in nearly the same lines as a source word, and two lines of both.
    That takes no aligner's word for it."""
    pairs = [*{source: (source, target) for source, target in pairs}.values()]
    sources, targets = defaultdict(set), defaultdict(set)
    for n, (source, target) in enumerate(pairs):
        for word in _WORD.findall(source.lower()):
            sources[word].add(n)
        for word in _WORD.findall(target):
            targets[word].add(n)
    for word, lines in sources.items():
        dice = {
            term: 2 * len(lines & targets[term]) / (len(lines) + len(targets[term]))
            for term in _WORD.findall(pairs[min(lines)][1])
        }
        best = [term for term, share in dice.items() if share >= 0.7]
        if len(best) == 1 and best[0].lower() != word:
            first, *others = (pairs[n] for n in sorted(lines & targets[best[0]]))
            unlike = [
                a for a, _ in others if len({*a.split()} & {*first[0].split()}) * 2 < len(a.split())
            ]
            if unlike and len(lines) >= 3:
                yield best[0], first, unlike[0]


def plot(outputs: dict[str, list[str]], pairs: Sequence[Pair]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 3), layout="constrained")
    panel, ends = figure.subplots(), range(STEP, len(pairs) + 1, STEP)
    for name, lines in outputs.items():
        panel.plot(
            ends, [bleu(lines[n - STEP : n], pairs[n - STEP : n]) for n in ends], "o-", label=name
        )
    panel.set(xlabel="lines", ylabel=f"BLEU of the last {STEP}")
    panel.grid(alpha=0.3)
    panel.legend()
    figure.savefig(IMAGES / "learning.png", dpi=100, metadata={"Software": None})


PAGES = dict.fromkeys(["domains", "clusters", "monolingual"], "quality.md")
PAGES |= dict.fromkeys(["curve", "terms", "speed"], "tools.md")


@click.command(help=__doc__)
@click.argument("corpora", type=Path)
@click.option("--work", type=Path, default=ROOT / "work" / "pipelines", help="For what it makes.")
@click.option("--part", "parts", type=click.Choice(list(PAGES)), multiple=True, default=list(PAGES))
def main(corpora: Path, work: Path, parts: list[str]) -> None:
    work.mkdir(parents=True, exist_ok=True)
    lab = Lab(Pipelines(corpora, Path(), work.resolve(), ""), "test")
    for part in parts:
        publish(RESULTS / PAGES[part], part, getattr(lab, part)())


if __name__ == "__main__":
    main()
