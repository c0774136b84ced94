"""Which stages run, on which files, with which flags.

A file among a stage's arguments is a `Path`, and that makes it a prerequisite.
"""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from treemt.corpus.rows import roles_of
from treemt.pipeline.choice import LEARN, SAMPLE_TREES, choose_parser, wants_student
from treemt.pipeline.variables import PARTS, Variables
from treemt.settings.config import SAMT, STRING_TO_TREE, TREE_LABELING
from treemt.storage.manifest import MANIFEST

Arguments = list[str | Path]
_READING = ("--reverse-links", "--skip-invalid", "--force")
_READING_VALUES = ("--index-base", "--links")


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
    if plan.learns and "trees" not in plan.files["train"]:
        plan.align()
    plan.learn_parser()
    for part in plan.parsed:
        plan.parse(part)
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
        self.is_labeling, self.turned = (
            given.grammar == TREE_LABELING,
            given.grammar == STRING_TO_TREE,
        )
        self.parsed = PARTS if self.is_labeling else PARTS[: self.turned or given.grammar == SAMT]
        parses = any(self.files[part] and "trees" not in self.files[part] for part in self.parsed)
        self.parser = (
            (given.parser or LEARN) if self.turned else choose_parser(given) if parses else ""
        )
        may_teach = self.from_text and not self.turned
        self.teacher = self.parser if may_teach and wants_student(given, self.parser) else ""
        self.learns = self.parser == LEARN or bool(self.teacher)
        self.form = {None: [], True: ["--tokenized"], False: ["--raw"]}[given.tokenized]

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
        """Gives a part its tokens. A test set of text is translated as it is."""
        files = self.files[part]
        if not self.from_text:
            cuts = self.learns or self.turned or part not in self.parsed
            sides = ["source"] * (cuts and "trees" not in self.files["train"]) + ["target"]
            for side in (side for side in sides if side in files):
                like = _flag("--case-like", "" if part == "train" else self.files["train"][side])
                arguments = [files[side], *self.form, *like, *self._reading(files[side])]
                files[side] = self._write(f"{part}.{side}", "tokenize", "--learn", *arguments)
        elif part != "test":
            out, sides = self.work / part, ["source", "target"]
            arguments = [x for side in sides for x in (f"--{side}", files[side])]
            cutter = self.parser if self.is_labeling and not self.learns else ""
            arguments += [*_flag("--parser", cutter), *self.form]
            arguments += self._reading(files["source"])
            after = () if part == "train" else (self.work / "train" / MANIFEST,)
            arguments += [
                *_flag("--like", str(after[0].parent) if after else ""),
                "--out",
                str(out),
            ]
            files |= {side: out / side for side in sides}
            outputs = [out / MANIFEST, *(files[side] for side in sides)]
            self.stages.append(Stage(f"prepare-{part}", ["prepare", *arguments], outputs, after))

    def align(self) -> None:
        files = self.files["train"]
        if "align" not in files:
            role = "source" if self.from_text or "trees" not in files else "trees"
            sides = f"--{role}", files[role], "--target", files["target"]
            aligner = _flag("--aligner", self.given.aligner)
            files["align"] = self._write("train.align", "align", *sides, "--protect", *aligner)

    def learn_parser(self) -> None:
        """From the user's own trees of the training text if there are any, or else its links."""
        if not self.learns:
            return
        files, self.parser = self.files["train"], str(self.work / "parser")
        roles = ["trees"] if "trees" in files else ["source", "target", "align"]
        arguments: Arguments = [x for role in roles for x in (f"--{role}", files[role])]
        reading = self._link_reading()
        if self.turned:
            arguments[1], arguments[3] = arguments[3], arguments[1]
            kept = [flag for flag in reading if flag != "--reverse-links"]
            reading = kept + ["--reverse-links"] * (kept == reading)
        if self.teacher:
            text = files["source"].parent
            flags = str(text), "--model", self.teacher, "--sample", str(SAMPLE_TREES)
            arguments = [
                "--trees",
                self._write("sample.conllu", "parse", *flags, after=(text / MANIFEST,)),
            ]
        if self.given.treebank and "trees" not in files:
            arguments += ["--trees", Path(self.given.treebank)]
        arguments += [*reading, "--out", self.parser]
        self.stages.append(
            Stage("parser", ["parser", "train", *arguments], [*self._parser_files()])
        )

    def parse(self, part: str) -> None:
        files = self.files[part]
        if "trees" in files or (self.from_text and part == "test"):
            return
        source, after = files["source"], self._parser_files()
        if self.turned:
            text: Arguments = [files["target"], "--tokenized"]
        elif self.from_text:
            text = [str(source.parent)]
            after += (source.parent / MANIFEST,)
        elif source == self.work / f"{part}.source":
            text = [source, "--tokenized"]
        else:
            text = [source, *self.form, *self._reading(source)]
        text += ["--beam", "1"] if self.teacher and part == "train" else []
        name = f"{part}.{'trees' if self._is_ours() else 'conllu'}"
        files["trees"] = self._write(name, "parse", *text, "--model", self.parser, after=after)

    def _is_ours(self) -> bool:
        return self.learns or Path(self.parser, MANIFEST).is_file()

    def _parser_files(self) -> tuple[Path, ...]:
        return (Path(self.parser, MANIFEST),) if self.parser and self._is_ours() else ()

    def _link_reading(self) -> list[str]:
        """The flags of EXTRACT that say how to read a corpus."""
        words = [word for flag in self.given.extract for word in flag.split("=", 1)]
        return [
            word
            for before, word in pairwise(["", *words])
            if word in _READING or word in _READING_VALUES or before in _READING_VALUES
        ]

    def train(self) -> None:
        files, extraction = self.files["train"], self.work / "extraction"
        extracted, trained = extraction / MANIFEST, self.model / MANIFEST
        arguments: Arguments = [
            "--trees" if "trees" in files else "--source",
            *self._trees("train"),
        ]
        arguments += ["--target", files["target"]]
        if self.turned:
            arguments = ["--source", files["source"], "--target-trees", files["trees"]]
        arguments += [] if self.is_labeling else ["--grammar", self.given.grammar]
        arguments += ["--align", files["align"], "--protect", *self.config, *self.given.extract]
        self.stages.append(
            Stage("extract", ["extract", *arguments, "--out", str(extraction)], [extracted])
        )
        arguments = [str(extraction), *self.config, *self.language, "--out", str(self.model)]
        arguments += _flag("--lm", Path(self.given.lm) if self.given.lm else "")
        arguments += _flag("--prepared", str(self.work / "train") if self.from_text else "")
        arguments += _flag(
            "--parser", self.parser if self.is_labeling and self._parser_files() else ""
        )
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

    def _write(self, name: str, *arguments: str | Path, after: tuple[Path, ...] = ()) -> Path:
        out = self.work / name
        self.stages.append(Stage(name, [*arguments, "--out", str(out)], [out], after))
        return out

    def _trees(self, part: str) -> Arguments:
        """Or the tokens, where no trees are needed."""
        if "trees" not in (files := self.files[part]):
            return [files["source"], *self._reading(files["source"])]
        annotations = _flag("--annotations", files.get("annotations", ""))
        parsed_here = files["trees"] in (self.work / f"{part}.{end}" for end in ("conllu", "trees"))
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
