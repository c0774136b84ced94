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
        self.from_text = all(
            given.keys().isdisjoint(["trees", "align"]) for given in self.files.values()
        )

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
        """Gives a part its trees and its tokenised target. A test set of text needs neither."""
        files, parser = self.files[part], self.given.parser
        form = {None: [], True: ["--tokenized"], False: ["--raw"]}[self.given.tokenized]
        if self.from_text and part == "test":
            return
        if self.from_text:
            out, sides = self.work / part, ("source", "target")
            arguments: Arguments = [x for side in sides for x in (f"--{side}", files[side])]
            arguments += ["--parser", parser, *form, *self._reading(files["source"])]
            like = () if part == "train" else (self.work / "train" / "manifest.json",)
            arguments += [*_flag("--like", str(like[0].parent) if like else ""), "--out", str(out)]
            outputs = [out / "manifest.json", *(out / side for side in sides)]
            self.stages.append(Stage(f"prepare-{part}", ["prepare", *arguments], outputs, like))
            files["target"] = out / "target"
            arguments = ["parse", str(out), "--model", parser]
            files["trees"] = self._write(f"{part}.conllu", *arguments, after=outputs[0])
            return
        if "trees" not in files:
            flags = "--model", parser, *form, *self._reading(files["source"])
            files["trees"] = self._write(f"{part}.conllu", "parse", files["source"], *flags)
        like_train = _flag("--case-like", "" if part == "train" else self.files["train"]["target"])
        arguments = [files["target"], *form, *like_train, *self._reading(files["target"])]
        files["target"] = self._write(f"{part}.target", "tokenize", *arguments)

    def align(self) -> None:
        files = self.files["train"]
        if "align" not in files:
            sides = "--trees", files["trees"], "--target", files["target"]
            files["align"] = self._write("train.align", "align", *sides, "--protect")

    def train(self) -> None:
        files, extraction = self.files["train"], self.work / "extraction"
        extracted, trained = extraction / "manifest.json", self.model / "manifest.json"
        arguments: Arguments = ["--trees", *self._trees("train"), "--target", files["target"]]
        arguments += ["--align", files["align"], "--protect", *self.config, *self.given.extract]
        self.stages.append(
            Stage("extract", ["extract", *arguments, "--out", str(extraction)], [extracted])
        )
        arguments = [str(extraction), *self.config, *self.language, "--out", str(self.model)]
        arguments += _flag("--lm", Path(self.given.lm) if self.given.lm else "")
        arguments += _flag("--prepared", str(self.work / "train") if self.from_text else "")
        self.stages.append(Stage("train", ["train", *arguments], [trained], (extracted,)))
        arguments = [str(self.model), "--trees", *self._trees("dev")]
        arguments += ["--reference", self.files["dev"]["target"]]
        self.stages.append(
            Stage("tune", ["tune", *arguments], [self.model / "weights.toml"], (trained,))
        )

    def report(self) -> None:
        output, files = self.work / "test.out", self.files["test"]
        score: Arguments = ["score", output, "--reference", files["target"]]
        if self.from_text:
            reading = self._reading(files["source"])
            run: Arguments = [
                "translate",
                str(self.model),
                files["source"],
                "--like-corpus",
                *reading,
            ]
            score += ["--tokenize", "auto", "--source", files["source"], "--examples", "3"]
            score += self._reading(files["target"])
        else:
            run = ["decode", str(self.model), *self._trees("test")]
        self.stages += [
            Stage(str(run[0]), run, [output], (self.model / "weights.toml",), printed=True),
            Stage("score", score, [self.work / "test.score"], parallel=False, printed=True),
        ]

    def _write(self, name: str, *arguments: str | Path, after: Path | None = None) -> Path:
        out = self.work / name
        self.stages.append(
            Stage(name, [*arguments, "--out", str(out)], [out], (after,) if after else ())
        )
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
