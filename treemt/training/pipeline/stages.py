"""Which stages run, on which files, with which flags.

A file among a stage's arguments is a `Path`, and that makes it a prerequisite.
"""

from itertools import pairwise
from pathlib import Path

from treemt.config import SAMT, STRING_TO_TREE, TREE_LABELING
from treemt.core.storage.manifest import MANIFEST
from treemt.training.pipeline.choice import (
    LEARN,
    SAMPLE_TREES,
    choose_parser,
    is_large,
    wants_student,
)
from treemt.training.pipeline.rules import Arguments, Stage, flag_of
from treemt.training.pipeline.sets import Sets, plan_sets
from treemt.training.pipeline.variables import PARTS, Variables

_READING = ("--reverse-links", "--skip-invalid", "--force")
_READING_VALUES = ("--index-base", "--links")


def plan_stages(given: Variables) -> list[Stage]:
    """In the order in which they run. The last one writes the score."""
    whole, domains = plan_sets(given)
    plan = _Plan(given, whole)
    for part in PARTS:
        plan.prepare(part)
    if plan.learns and "trees" not in plan.files["train"]:
        plan.align()
    plan.learn_parser()
    for part in plan.parsed:
        plan.parse(part)
    plan.preorder()
    plan.align()
    plan.train()
    for one in domains:
        if one.files["test"]:
            plan.report(one.files["test"], one.work, one.name)
    plan.report(plan.files["test"], given.work)
    return plan.stages


class _Plan:
    def __init__(self, given: Variables, sets: Sets) -> None:
        self.given, self.work, self.stages, self.files = given, given.work, sets.stages, sets.files
        self.held_out = [self.files[part]["target"] for part in PARTS[1:]]
        self.language = flag_of("--source-language", given.source_language)
        self.language += flag_of("--target-language", given.target_language)
        self.config = flag_of("--config", Path(given.config) if given.config else "")
        self.model = self.work / "model"
        self.from_text = all(
            given.keys().isdisjoint(["trees", "align"]) for given in self.files.values()
        )
        self.is_labeling, self.is_string_to_tree = (
            given.grammar == TREE_LABELING,
            given.grammar == STRING_TO_TREE,
        )
        self.keeps_parser = self.is_labeling or bool(given.preorder)
        self.rewriting: Arguments = []
        self.parsed = (
            PARTS if self.keeps_parser else PARTS[: self.is_string_to_tree or given.grammar == SAMT]
        )
        parses = any(self.files[part] and "trees" not in self.files[part] for part in self.parsed)
        self.parser = (
            (given.parser or LEARN)
            if self.is_string_to_tree
            else choose_parser(given)
            if parses
            else ""
        )
        may_teach = self.from_text and not self.is_string_to_tree
        self.teacher = self.parser if may_teach and wants_student(given, self.parser) else ""
        self.learns = self.parser == LEARN or bool(self.teacher)
        self.form = {None: [], True: ["--tokenized"], False: ["--raw"]}[given.tokenized]

    def prepare(self, part: str) -> None:
        """Gives a part its tokens. A test set of text is translated as it is."""
        files = self.files[part]
        if not self.from_text:
            cuts = self.learns or self.is_string_to_tree or part not in self.parsed
            sides = ["source"] * (cuts and "trees" not in self.files["train"]) + ["target"]
            for side in (side for side in sides if side in files):
                like = flag_of("--case-like", "" if part == "train" else self.files["train"][side])
                arguments = [files[side], *self.form, *like, *self._reading(files[side])]
                files[side] = self._write(f"{part}.{side}", "tokenize", "--learn", *arguments)
        elif part != "test":
            out, sides = self.work / part, [*files]
            arguments = [x for side in sides for x in (f"--{side}", files[side])]
            cutter = self.parser if self.keeps_parser and not self.learns else ""
            arguments += [*flag_of("--parser", cutter), *self.form]
            arguments += self._reading(files["source"])
            after = () if part == "train" else (self.work / "train" / MANIFEST,)
            arguments += [
                *flag_of("--like", str(after[0].parent) if after else ""),
                "--out",
                str(out),
            ]
            files |= {side: out / side for side in sides}
            outputs = [out / MANIFEST, *(files[side] for side in sides)]
            self.stages.append(Stage(f"prepare-{part}", ["prepare", *arguments], outputs, after))

    def align(self) -> None:
        files = self.files["train"]
        if "align" not in files:
            as_text = "trees" not in files or (self.from_text and not self.rewriting)
            role = "source" if as_text else "trees"
            sides = f"--{role}", files[role], "--target", files["target"]
            aligner = flag_of("--aligner", self.given.aligner)
            name = "train.ordered.align" if self.rewriting else "train.align"
            files["align"] = self._write(name, "align", *sides, "--protect", *aligner)

    def learn_parser(self) -> None:
        """From the user's own trees of the training text if there are any, or else its links."""
        if not self.learns:
            return
        files, self.parser = self.files["train"], str(self.work / "parser")
        roles = ["trees"] if "trees" in files else ["source", "target", "align"]
        arguments: Arguments = [x for role in roles for x in (f"--{role}", files[role])]
        reading = self._link_reading()
        if self.is_string_to_tree:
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
        after: tuple[Path, ...] = ()
        if self.given.treebank and "trees" not in files:
            treebank, after = self._treebank()
            arguments += treebank
        arguments += [*reading, "--out", self.parser]
        self.stages.append(
            Stage("parser", ["parser", "train", *arguments], [*self._parser_files()], after)
        )

    def _treebank(self) -> tuple[Arguments, tuple[Path, ...]]:
        """Its flags, and what must be made before."""
        like = self.work / "train"
        arguments = [
            "--trees",
            Path(self.given.treebank),
            *flag_of("--like", str(like) * self.from_text),
        ]
        return arguments, (like / MANIFEST,) * self.from_text

    def preorder(self) -> None:
        """The words are linked again in their new order, unless the links are the user's."""
        given, roles = self.given, self.given.roles
        if not given.preorder:
            return
        if roles == LEARN:
            roles, (treebank, after) = str(self.work / "roles"), self._treebank()
            arguments = ["roles", "train", *treebank, "--out", roles]
            self.stages.append(Stage("roles", arguments, [Path(roles, MANIFEST)], after))
        role_files = (Path(roles, MANIFEST),) if roles else ()
        rules = Path(given.preorder) if Path(given.preorder).is_file() else given.preorder
        self.rewriting = [
            rules,
            *flag_of("--roles", roles),
            *["--zero-subjects"] * given.zero_subjects,
        ]
        for part, files in self.files.items():
            if "trees" not in files:
                continue
            arguments = [
                "preorder",
                "apply",
                *self.rewriting,
                *self._trees(part),
                "--format",
                "trees",
            ]
            outputs = [self.work / f"{part}.ordered"]
            if (links := files.pop("align", None)) and "align" in given.files[part]:
                outputs.append(self.work / "train.ordered.align")
                arguments += ["--target", files["target"], "--align", links, *self._link_reading()]
                arguments += ["--out-align", str(outputs[1])]
                files["align"] = outputs[1]
            self.stages.append(Stage(outputs[0].name, arguments, outputs, role_files, printed=True))
            files.pop("annotations", None)
            files["trees"] = outputs[0]

    def parse(self, part: str) -> None:
        files = self.files[part]
        if "trees" in files or (self.from_text and part == "test"):
            return
        source, after = files["source"], self._parser_files()
        if self.is_string_to_tree:
            text: Arguments = [files["target"], "--tokenized"]
        elif self.from_text:
            text = [str(source.parent)]
            after += (source.parent / MANIFEST,)
        elif source == self.work / f"{part}.source":
            text = [source, "--tokenized"]
        else:
            text = [source, *self.form, *self._reading(source)]
        if part == "train" and (self.teacher or (self.given.treebank and is_large(self.given))):
            text += ["--beam", "1"]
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

    def _extracting(self) -> list[str]:
        """Links that `preorder` has written are in the usual form."""
        words = [word for flag in self.given.extract for word in flag.split("=", 1)]
        usual = {"--reverse-links", *_READING_VALUES}
        kept = [
            word
            for before, word in pairwise(["", *words])
            if word not in usual and before not in _READING_VALUES
        ]
        return kept if self.rewriting else self.given.extract

    def train(self) -> None:
        files, extraction = self.files["train"], self.work / "extraction"
        extracted, trained = extraction / MANIFEST, self.model / MANIFEST
        arguments: Arguments = [
            "--trees" if "trees" in files else "--source",
            *self._trees("train"),
        ]
        arguments += ["--target", files["target"]]
        if self.is_string_to_tree:
            arguments = ["--source", files["source"], "--target-trees", files["trees"]]
        arguments += [] if self.is_labeling else ["--grammar", self.given.grammar]
        arguments += ["--align", files["align"], "--protect", *self.config, *self._extracting()]
        arguments += flag_of("--domains", files.get("domains", ""))
        self.stages.append(
            Stage("extract", ["extract", *arguments, "--out", str(extraction)], [extracted])
        )
        arguments = [str(extraction), *self.config, *self.language, "--out", str(self.model)]
        arguments += flag_of("--lm", Path(self.given.lm) if self.given.lm else "")
        arguments += flag_of("--prepared", str(self.work / "train") if self.from_text else "")
        names_parser = self.rewriting or (self.is_labeling and self._parser_files())
        arguments += flag_of("--parser", self.parser if names_parser else "")
        arguments += ["--preorder", *self.rewriting] if self.rewriting else []
        arguments += self._supplements()
        self.stages.append(Stage("train", ["train", *arguments], [trained], (extracted,)))
        arguments = [str(self.model), "--trees", *self._trees("dev")]
        arguments += ["--reference", self.files["dev"]["target"]]
        arguments += flag_of("--domains", self.files["dev"].get("domains", ""))
        self.stages.append(
            Stage("tune", ["tune", *arguments], [self.model / "weights.toml"], (trained,))
        )

    def _supplements(self) -> Arguments:
        given = self.given
        arguments = flag_of("--dictionary", given.dictionary and Path(given.dictionary))
        if given.monolingual:
            arguments += ["--monolingual", Path(given.monolingual)]
            arguments += [x for path in self.held_out for x in ("--held-out", path)]
        return arguments + flag_of("--encoding", given.encoding or "" if arguments else "")

    def report(self, files: dict[str, Path], work: Path, domain: str = "") -> None:
        output, prefix = work / "test.out", f"{domain}." * bool(domain)
        score: Arguments = ["score", output, "--reference", files["target"]]
        if self.from_text:
            reading = self._reading(files["source"])
            run: Arguments = [
                "translate",
                str(self.model),
                files["source"],
                "--like-corpus",
                *flag_of("--domain", domain),
                *reading,
            ]
            score += ["--tokenize", "auto", "--source", files["source"], "--examples", "3"]
            score += self._reading(files["target"])
        else:
            run = ["decode", str(self.model), *self._trees("test")]
        self.stages += [
            Stage(f"{prefix}{run[0]}", run, [output], (self.model / "weights.toml",), printed=True),
            Stage(f"{prefix}score", score, [work / "test.score"], parallel=False, printed=True),
        ]

    def _write(self, name: str, *arguments: str | Path, after: tuple[Path, ...] = ()) -> Path:
        out = self.work / name
        self.stages.append(Stage(name, [*arguments, "--out", str(out)], [out], after))
        return out

    def _trees(self, part: str) -> Arguments:
        """Or the tokens, where no trees are needed."""
        if "trees" not in (files := self.files[part]):
            return [files["source"], *self._reading(files["source"])]
        annotations = flag_of("--annotations", files.get("annotations", ""))
        parsed_here = files["trees"] in (
            self.work / f"{part}.{end}" for end in ("conllu", "trees", "ordered")
        )
        return [
            files["trees"],
            *annotations,
            *([] if parsed_here else self._reading(files["trees"])),
        ]

    def _reading(self, path: Path) -> list[str]:
        """What treemt has written is UTF-8."""
        ours = any(path in stage.outputs for stage in self.stages)
        return [flag for flag in self.given.read if flag == "--unescape" or not ours]
