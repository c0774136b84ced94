"""Which stages run, on which files, with which flags.

A file among a stage's arguments is a `Path`, and that makes it a prerequisite.
"""

from dataclasses import dataclass
from pathlib import Path

from treemt.corpus.rows import roles_of
from treemt.pipeline.variables import PARTS, Variables

Arguments = list[str | Path]


@dataclass(frozen=True)
class Stage:
    name: str
    arguments: Arguments  # of treemt
    outputs: list[Path]  # make goes by the time of the first
    after: tuple[Path, ...] = ()  # prerequisites that are not among the arguments
    parallel: bool = True  # it takes --jobs
    printed: bool = False  # the output is what it prints


def plan_stages(given: Variables) -> list[Stage]:
    """In the order in which they run. The last one writes the score."""
    plan = _Plan(given)
    plan.hold_out()
    for part in PARTS:
        plan.prepare(part)
    plan.align()
    plan.train()
    plan.report()
    return plan.stages


class _Plan:
    def __init__(self, given: Variables) -> None:
        self.given, self.work, self.stages = given, given.work, list[Stage]()
        self.files = {
            part: {role: Path(path) for role, path in files.items()}
            for part, files in given.files.items()
        }
        self.language = _flag("--target-language", given.target_language)
        self.config = _flag("--config", Path(given.config) if given.config else "")
        self.model = self.work / "model"

    def _clean(self, part: str, *flags: str | Path) -> None:
        """Puts plain UTF-8 text, and the trees and links that go with it, in place of a part."""
        files, out = self.files[part], self.work / "clean" / part
        arguments: Arguments = [x for role, path in files.items() for x in (f"--{role}", path)]
        if "corpus" in files:
            arguments += _flag("--source-language", self.given.choice.source)
            arguments += _flag("--target-language", self.given.choice.target)
        arguments += [*flags, *(flag for flag in self.given.read if flag != "--unescape")]
        self.files[part] = {role: out / f"kept.{role}" for role in roles_of(files)}
        command: Arguments = ["clean", *arguments, "--out", str(out)]
        self.stages.append(
            Stage(f"clean-{part}", command, list(self.files[part].values()), parallel=False)
        )

    def _held_out(self) -> Arguments:
        """The flags that keep the given dev and test sets out of the training text."""
        flags: Arguments = []
        for files in (self.files[part] for part in PARTS[1:] if self.files[part]):
            is_text = "source" in files
            flags += ["--held-out" if is_text else "--held-out-trees"]
            flags += [files["source" if is_text else "trees"], "--held-out", files["target"]]
        return flags

    def hold_out(self) -> None:
        """Leaves in `files` a clean training set, and dev and test sets that it does not share."""
        for part in PARTS[1:]:
            if "corpus" in self.files[part]:  # only converted: a score is of the whole set
                self._clean(part, "--keep", "all")
        if not self.given.is_sample:
            self._clean("train", *self._held_out(), *self.given.clean)
        wanted = [part for part in PARTS if not self.files[part]]
        if not wanted:
            return
        whole, parts = self.files["train"], self.work / "parts"
        arguments: Arguments = [x for role, path in whole.items() for x in (f"--{role}", path)]
        arguments += [x for part in PARTS[1:] if part not in wanted for x in (f"--{part}", "0")]
        outputs: list[Path] = []
        for part in ("train", *wanted):
            self.files[part] = {role: parts / f"{part}.{role}" for role in whole}
            outputs += self.files[part].values()
        self.stages.append(
            Stage("split", ["split", *arguments, "--out", str(parts)], outputs, parallel=False)
        )

    def prepare(self, part: str) -> None:
        files = self.files[part]
        form = {None: [], True: ["--tokenized"], False: ["--raw"]}[self.given.tokenized]
        if "trees" not in files:
            flags = "--model", self.given.parser, *form, *self._reading(files["source"])
            files["trees"] = self._write(f"{part}.conllu", "parse", files["source"], *flags)
        like = _flag("--case-like", "" if part == "train" else self.files["train"]["target"])
        arguments = files["target"], *self.language, *form, *like, *self._reading(files["target"])
        files["target"] = self._write(f"{part}.target", "tokenize", *arguments)

    def align(self) -> None:
        files = self.files["train"]
        if "align" not in files:
            sides = "--trees", files["trees"], "--target", files["target"]
            files["align"] = self._write("train.align", "align", *sides)

    def train(self) -> None:
        files, extraction = self.files["train"], self.work / "extraction"
        extracted, trained = extraction / "manifest.json", self.model / "manifest.json"
        arguments: Arguments = ["--trees", *self._trees("train"), "--target", files["target"]]
        arguments += ["--align", files["align"], *self.config, *self.given.extract]
        self.stages.append(
            Stage("extract", ["extract", *arguments, "--out", str(extraction)], [extracted])
        )
        lm = _flag("--lm", Path(self.given.lm) if self.given.lm else "")
        arguments = [str(extraction), *self.config, *lm, *self.language, "--out", str(self.model)]
        self.stages.append(Stage("train", ["train", *arguments], [trained], (extracted,)))
        arguments = [str(self.model), "--trees", *self._trees("dev")]
        arguments += ["--reference", self.files["dev"]["target"]]
        self.stages.append(
            Stage("tune", ["tune", *arguments], [self.model / "weights.toml"], (trained,))
        )

    def report(self) -> None:
        output, tuned = self.work / "test.out", self.model / "weights.toml"
        decode: Arguments = ["decode", str(self.model), *self._trees("test")]
        score: Arguments = ["score", output, "--reference", self.files["test"]["target"]]
        self.stages += [
            Stage("decode", decode, [output], (tuned,), printed=True),
            Stage("score", score, [self.work / "test.score"], parallel=False, printed=True),
        ]

    def _write(self, name: str, *arguments: str | Path) -> Path:
        out = self.work / name
        self.stages.append(Stage(name, [*arguments, "--out", str(out)], [out]))
        return out

    def _trees(self, part: str) -> Arguments:
        files = self.files[part]
        annotations = _flag("--annotations", files.get("annotations", ""))
        parsed_here = files["trees"] == self.work / f"{part}.conllu"
        return [
            files["trees"],
            *annotations,
            *([] if parsed_here else self._reading(files["trees"])),
        ]

    def _reading(self, path: Path) -> list[str]:
        """What treemt has written is UTF-8."""
        ours = any(path in stage.outputs for stage in self.stages)
        return [flag for flag in self.given.read if flag == "--unescape" or not ours]


def _flag(name: str, value: str | Path) -> Arguments:
    return [name, value] if value else []
