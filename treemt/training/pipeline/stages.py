"""Which stages run, on which files, with which flags.

A file or folder among a stage's arguments is a `Path`, and that makes its content an input.
"""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from treemt.config import SAMT, STRING_TO_TREE, TREE_LABELING
from treemt.core.storage.manifest import MANIFEST
from treemt.core.storage.output import CORRECTIONS, TUNED_WEIGHTS
from treemt.data.corpus.joining import ROLES, trees_in
from treemt.data.formats.corrections import Correction
from treemt.model import domain_file
from treemt.model.config_file import settings_text
from treemt.model.trained_corrections import record_trained
from treemt.training.pipeline.choice import (
    SAMPLE_TREES,
    choose_parser,
    is_large,
    wants_final,
    wants_student,
    warn_of_swapped_texts,
)
from treemt.training.pipeline.corrections import Corrected, corrections_for
from treemt.training.pipeline.links import reading_flags, with_links_reversed, without_link_flags
from treemt.training.pipeline.naming import PARTS
from treemt.training.pipeline.plan import EXAMPLES, OUTPUT, SCORE, Arguments, Plan, Stage, flag_of
from treemt.training.pipeline.reverse import reversed_sets
from treemt.training.pipeline.sets import LENT, Sets, plan_sets
from treemt.training.pipeline.settings import keep_later_settings, stage_settings
from treemt.training.pipeline.summary import keep_reference, keep_scores
from treemt.training.pipeline.variables import LEARN, Variables

HELD_OUT, FINAL = "held-out", "final"  # the folders of the two models of a final build


def plan_build(given: Variables) -> list[Plan]:
    """The plan of the model, and then that of the reverse model if it is wanted."""
    warn_of_swapped_texts(given)
    corrected = corrections_for(given)
    sets = plan_sets(given, corrected.files if corrected.corrections else None)
    opposite = reversed_sets(*sets) if given.both else None  # before planning changes the files
    return [_plan(*sets, corrected), *([_plan(*opposite, prefix="reverse.")] if opposite else [])]


def _plan(
    whole: Sets, domains: list[Sets], corrected: Corrected | None = None, prefix: str = ""
) -> Plan:
    planner = _Planner(whole, corrected.corrections if corrected else [])
    if planner.is_final:
        whole.lend_dev()
    for part in whole.files:
        planner.prepare(part)
    if planner.learns and "trees" not in planner.files["train"]:
        planner.align()
    planner.learn_parser()
    for part in planner.parsed:
        planner.parse(part)
    if LENT in whole.files and "trees" in whole.files["train"]:
        planner.parse(LENT)
    planner.preorder()
    if LENT in whole.files:
        planner.add_to_training(LENT, HELD_OUT)
    planner.align()
    planner.extract()
    planner.train()
    planner.tune()
    if planner.is_final:
        planner.train_on_all()
    tested = [one for one in domains if one.files["test"]]
    for one in *tested, whole:
        planner.test(one)
    return Plan(
        work=whole.work,
        stages=planner.stages,
        settings=planner.settings | (corrected.texts if corrected else {}),
        domains={one.name: one.work for one in tested},
        test_input=[] if planner.from_text else planner.trees("test"),
        prefix=prefix,
        is_final=planner.is_final,
    )


class _Planner:
    def __init__(self, sets: Sets, corrections: Sequence[Correction]) -> None:
        self.corrections = corrections  # that are among the training pairs
        self.given = given = sets.given
        self.work, self.stages, self.files = given.work, sets.stages, sets.files
        self.shared = sets.shared
        self.settings: dict[Path, str] = {}
        self.held_out = [self.files[part]["target"] for part in PARTS[1:]]
        self.language = flag_of("--source-language", given.source_language)
        self.language += flag_of("--target-language", given.target_language)
        self.from_text = all(
            files.keys().isdisjoint(["trees", "align"]) for files in self.files.values()
        )
        self.is_final = wants_final(given, self.from_text)
        self.model = self.work / (HELD_OUT if self.is_final else "") / "model"
        self.round = ""  # the folder of the joined training set, which starts its stages' names
        self.prepared = self.work / "train"
        self.has_own_links = "align" in self.files["train"]
        self.is_labeling = given.grammar == TREE_LABELING
        self.is_string_to_tree = given.grammar == STRING_TO_TREE
        self.keeps_parser = self.is_labeling or bool(given.preorder)
        self.rewriting: Arguments = []
        self.parsed: tuple[str, ...] = PARTS if self.keeps_parser else ()
        if not self.keeps_parser and given.grammar in (SAMT, STRING_TO_TREE):
            self.parsed = ("train",)
        self.parser = ""
        if self.is_string_to_tree:
            self.parser = given.parser or LEARN
        elif any("trees" not in self.files[part] for part in self.parsed):
            self.parser = choose_parser(given)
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
            arguments += [*flag_of("--parser", _named(cutter)), *self.form]
            arguments += self._reading(files["source"])
            arguments += flag_of("--like", "" if part == "train" else self.work / "train")
            files |= {side: out / side for side in sides}
            self._store(f"prepare-{part}", ["prepare", *arguments], out, [*files.values()])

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
        reading = reading_flags(self.given.extract)
        if self.is_string_to_tree:
            arguments[1], arguments[3] = arguments[3], arguments[1]
            reading = with_links_reversed(reading)
        if self.teacher:
            flags = "--model", _named(self.teacher), "--sample", str(SAMPLE_TREES)
            sample = self._write("sample.conllu", "parse", files["source"].parent, *flags)
            arguments = ["--trees", sample]
        if self.given.treebank and "trees" not in files:
            arguments += self._treebank()
        self._store("parser", ["parser", "train", *arguments, *reading], self.work / "parser")

    def _treebank(self) -> Arguments:
        like = flag_of("--like", self.work / "train" if self.from_text else "")
        return ["--trees", Path(self.given.treebank), *like]

    def preorder(self) -> None:
        """The words are linked again in their new order, unless the links are the user's."""
        given = self.given
        if not given.preorder:
            return
        roles = _named(given.roles)
        if given.roles == LEARN:
            roles = self.work / "roles"
            self._store("roles", ["roles", "train", *self._treebank()], roles)
        rules = Path(given.preorder) if Path(given.preorder).is_file() else given.preorder
        self.rewriting = [rules, *flag_of("--roles", roles)]
        self.rewriting += ["--zero-subjects"] if given.zero_subjects else []
        for part, files in self.files.items():
            if "trees" not in files:
                continue
            arguments = ["preorder", "apply", *self.rewriting, *self.trees(part)]
            arguments += ["--format", "trees"]
            outputs = [self.work / f"{part}.ordered"]
            if (links := files.pop("align", None)) and self.has_own_links:
                outputs.append(self.work / "train.ordered.align")
                arguments += ["--target", files["target"], "--align", links]
                arguments += [*reading_flags(given.extract), "--out-align", str(outputs[1])]
                files["align"] = outputs[1]
            self.stages.append(Stage(outputs[0].name, arguments, outputs, printed=True))
            files.pop("annotations", None)
            files["trees"] = outputs[0]

    def parse(self, part: str) -> None:
        files = self.files[part]
        if "trees" in files or (self.from_text and part == "test"):
            return
        source = files["source"]
        if self.is_string_to_tree:
            text: Arguments = [files["target"], "--tokenized"]
        elif self.from_text:
            text = [source.parent]
        elif source == self.work / f"{part}.source":
            text = [source, "--tokenized"]
        else:
            text = [source, *self.form, *self._reading(source)]
        if part == "train" and (self.teacher or (self.given.treebank and is_large(self.given))):
            text += ["--beam", "1"]
        name = f"{part}.{'trees' if self._is_ours() else 'conllu'}"
        files["trees"] = self._write(name, "parse", *text, "--model", self._parser())

    def _is_ours(self) -> bool:
        return self.learns or Path(self.parser, MANIFEST).is_file()

    def _parser(self) -> str | Path:
        return Path(self.parser) if self.learns else _named(self.parser)

    def extract(self) -> None:
        files = self.files["train"]
        arguments: Arguments = ["--trees" if "trees" in files else "--source", *self.trees("train")]
        arguments += ["--target", files["target"]]
        if self.is_string_to_tree:
            arguments = ["--source", files["source"], "--target-trees", files["trees"]]
        arguments += [] if self.is_labeling else ["--grammar", self.given.grammar]
        arguments += ["--align", files["align"], "--protect", *self._config("extract")]
        # Links that `preorder` has written are in the usual form.
        arguments += (
            without_link_flags(self.given.extract) if self.rewriting else self.given.extract
        )
        arguments += flag_of("--domains", files.get("domains", ""))
        self._store("extract", ["extract", *arguments], self.work / self.round / "extraction")

    def train(self) -> None:
        extraction = self.work / self.round / "extraction"
        arguments = ["train", extraction, *self._config("train"), *self.language]
        arguments += flag_of("--lm", Path(self.given.lm) if self.given.lm else "")
        arguments += flag_of("--prepared", self.prepared if self.from_text else "")
        names_parser = self.rewriting or (self.is_labeling and self.parser and self._is_ours())
        arguments += flag_of("--parser", self._parser() if names_parser else "")
        arguments += ["--preorder", *self.rewriting] if self.rewriting else []
        arguments += [*self._supplements(), "--out", str(self.model)]
        complete = partial(self._complete, self.model)
        outputs = [self.model / MANIFEST]
        self.stages.append(Stage(self._in_round("train"), arguments, outputs, then=complete))

    def _complete(self, model: Path) -> None:
        keep_later_settings(model, self.given.settings)
        record_trained(model, self.corrections)

    def tune(self) -> None:
        arguments = ["tune", self.model, "--trees", *self.trees("dev")]
        arguments += ["--reference", self.files["dev"]["target"]]
        arguments += flag_of("--domains", self.files["dev"].get("domains", ""))
        weights = self.model / TUNED_WEIGHTS
        self.stages.append(Stage("tune", arguments, [weights], (self._settings_file("tune"),)))

    def add_to_training(self, part: str, folder: str) -> None:
        """Joins a part to the training set. The later stages of training write to `folder`."""
        train, arguments = self.files["train"], list[str | Path](["join"])
        for prepared, files in (self.prepared, train), (self.work / part, self.files[part]):
            arguments += ["--prepared", prepared, *flag_of("--trees", files.get("trees", ""))]
        self.round, self.prepared = folder, self.work / folder / "train"
        files = {role: self.prepared / role for role in ROLES if role in train}
        files |= {"trees": trees_in(self.prepared, train["trees"])} if "trees" in train else {}
        self.files["train"], outputs = files, [self.prepared / MANIFEST, *files.values()]
        arguments += ["--out", str(self.prepared)]
        self.stages.append(Stage(self._in_round("join"), arguments, outputs, parallel=False))

    def train_on_all(self) -> None:
        """Trains again with the dev set too. The tokeniser, the parses and the tuning stay.

        The first model is WORK/held-out/model. The test set stays out of both."""
        self.round, tuned, self.model = "", self.model, self.work / "model"
        if "trees" in self.files["train"]:
            self.parse("dev")
        self.add_to_training("dev", FINAL)
        self.align()
        self.extract()
        self.train()
        read = tuple(tuned / name for name in (TUNED_WEIGHTS, domain_file.FILE))
        arguments: Arguments = ["tune", self.model, "--like", tuned]
        self.stages.append(
            Stage(self._in_round("tune"), arguments, [self.model / TUNED_WEIGHTS], read)
        )

    def _in_round(self, stage: str) -> str:
        return f"{self.round}.{stage}" if self.round else stage

    def _config(self, stage: str) -> Arguments:
        has_settings = stage_settings(self.given.settings, stage)
        return ["--config", self._settings_file(stage)] if has_settings else []

    def _settings_file(self, stage: str) -> Path:
        path, tables = self.work / f"settings/{stage}.toml", self.given.settings
        comment = "Written on every build. Edit your own config, not this."
        self.settings[path] = settings_text(stage_settings(tables, stage), comment)
        return path

    def _supplements(self) -> Arguments:
        given = self.given
        arguments = flag_of("--dictionary", given.dictionary and Path(given.dictionary))
        for side, path in ("source", given.source_lexicon), ("target", given.target_lexicon):
            arguments += flag_of(f"--{side}-lexicon", path and Path(path))
        if given.monolingual:
            arguments += [x for path in given.monolingual for x in ("--monolingual", Path(path))]
            arguments += [x for path in self.held_out for x in ("--held-out", path)]
        return arguments + flag_of("--encoding", given.encoding or "" if arguments else "")

    def test(self, sets: Sets) -> None:
        """Translates and scores the test set of the whole build, or of one domain."""
        files, output = sets.files["test"], sets.work / OUTPUT
        score: Arguments = ["score", output, "--reference", files["target"]]
        if self.from_text:
            run: Arguments = ["translate", self.model, files["source"], "--like-corpus"]
            run += [*flag_of("--domain", sets.name), *self._reading(files["source"])]
            score += ["--tokenize", "auto", "--source", files["source"]]
            score += ["--examples", str(EXAMPLES), *self._reading(files["target"])]
        else:
            run = ["decode", self.model, *self.trees("test")]
        unlisted = (self.model / name for name in (TUNED_WEIGHTS, domain_file.FILE, CORRECTIONS))
        also_reads = *unlisted, self._settings_file("tune")
        prefix = f"{sets.name}." if sets.name else ""
        then = None if sets.name else partial(self._conclude, files["target"])
        scores = [sets.work / SCORE]
        self.stages += [
            Stage(f"{prefix}{run[0]}", run, [output], also_reads, printed=True),
            Stage(f"{prefix}score", score, scores, parallel=False, printed=True, then=then),
        ]

    def _conclude(self, reference: Path) -> None:
        keep_scores(self.work, self.model)
        if self.given.share:
            keep_reference(self.work, reference, self._reading(reference) if self.from_text else [])

    def _write(self, name: str, *arguments: str | Path) -> Path:
        """Adds a stage that writes the file WORK/`name`, and returns that."""
        out = self.work / self.round / name
        self.stages.append(Stage(self._in_round(name), [*arguments, "--out", str(out)], [out]))
        return out

    def _store(
        self, name: str, arguments: Arguments, out: Path, files: Sequence[Path] = ()
    ) -> None:
        """Adds a stage that writes a folder. Later stages name its `files` one by one."""
        outputs = [out / MANIFEST, *files]
        self.stages.append(Stage(self._in_round(name), [*arguments, "--out", str(out)], outputs))

    def trees(self, part: str) -> Arguments:
        """The arguments that name a part's trees, or its tokens where no trees are needed."""
        if "trees" not in (files := self.files[part]):
            return [files["source"], *self._reading(files["source"])]
        annotations = flag_of("--annotations", files.get("annotations", ""))
        parsed_here = self.from_text or files["trees"] in (
            self.work / f"{part}.{end}" for end in ("conllu", "trees", "ordered")
        )
        return [
            files["trees"],
            *annotations,
            *([] if parsed_here else self._reading(files["trees"])),
        ]

    def _reading(self, path: Path) -> list[str]:
        """What treemt has written is UTF-8."""
        ours = any(path in stage.outputs for stage in (*self.stages, *self.shared))
        return [flag for flag in self.given.read if flag == "--unescape" or not ours]


def _named(name: str) -> str | Path:
    """A parser or role model of the user's. If it is a file or folder, its content is an input."""
    return Path(name) if name and Path(name).exists() else name
