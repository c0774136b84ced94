"""The first stages: a clean training set, and dev and test sets that it does not share."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

from treemt.data.corpus.joining import ROLES
from treemt.data.corpus.rows import is_document_pair, roles_of
from treemt.data.formats.labels import UNNAMED
from treemt.data.formats.lines import read_lines
from treemt.data.formats.sentences import is_treebank
from treemt.training.pipeline.folders import Files
from treemt.training.pipeline.naming import PARTS
from treemt.training.pipeline.plan import Arguments, Stage, flag_of
from treemt.training.pipeline.variables import Variables

LENT = "lent"  # the half of a dev set that the first model of a final build learns from
LEAST_TUNED = 300  # sentences of the other half


@dataclass
class Sets:
    """The training, dev and test sets of a build or of a domain. `files` change with each stage."""

    given: Variables
    name: str  # of its domain, if it is one
    files: dict[str, dict[str, Path]]  # by part, then by role
    stages: list[Stage] = field(default_factory=list)
    further: dict[str, list[dict[str, Path]]] = field(default_factory=dict)  # corpora, to clean
    shared: list[Stage] = field(default_factory=list)  # of another build, which made the files

    @property
    def work(self) -> Path:
        return self.given.work / "domains" / self.name if self.name else self.given.work

    def clean(self, part: str, *flags: str | Path) -> None:
        """Puts plain UTF-8 text, and the trees and links that go with it, in place of a part."""
        files, out = self.files[part], self.work / "clean" / part
        corpora = [files, *self.further.pop(part, [])]
        arguments: Arguments = [
            x for corpus in corpora for role, path in corpus.items() for x in (f"--{role}", path)
        ]
        if "--corpus" in arguments:
            arguments += flag_of("--source-language", self.given.choice.source)
            arguments += flag_of("--target-language", self.given.choice.target)
        arguments += [*flags, *(flag for flag in self.given.read if flag != "--unescape")]
        self.files[part] = {role: out / f"kept.{role}" for role in roles_of(files)}
        self._add(f"clean-{part}", ["clean", *arguments], out, [*self.files[part].values()])

    def add_corrections(self, files: Mapping[str, Path], held_out: Arguments) -> None:
        """Puts more pairs after the training set. It has been split, so dev and test stay the
        same."""
        out, corpora = self.work / "clean" / "corrected", (self.files["train"], files)
        arguments = [
            x for some in corpora for role, path in some.items() for x in (f"--{role}", path)
        ]
        self.files["train"] = {role: out / f"kept.{role}" for role in files}
        arguments = ["clean", *arguments, *held_out, "--keep", "all"]
        self._add("add-corrections", arguments, out, [*self.files["train"].values()])

    def held_out(self) -> Arguments:
        """The flags that keep the given dev and test sets out of the training text."""
        flags: Arguments = []
        for files in (self.files[part] for part in PARTS[1:] if self.files[part]):
            is_text = "source" in files
            flags += ["--held-out" if is_text else "--held-out-trees"]
            flags += [files["source" if is_text else "trees"], "--held-out", files["target"]]
        return flags

    def split(self, wanted: list[str]) -> None:
        if not wanted:
            return
        flags = [x for part in PARTS[1:] if part not in wanted for x in (f"--{part}", "0")]
        self._split("split", "train", "parts", {x: x for x in ("train", *wanted)}, flags)

    def _split(
        self, stage: str, whole: str, folder: str, names: Mapping[str, str], flags: list[str]
    ) -> None:
        """Splits a part. `names` has, for each part that this makes, what `split` calls it."""
        files, out = self.files[whole], self.work / folder
        arguments: Arguments = [x for role, path in files.items() for x in (f"--{role}", path)]
        for part, name in names.items():
            self.files[part] = {role: out / f"{name}.{role}" for role in files}
        outputs = [path for part in names for path in self.files[part].values()]
        self._add(stage, ["split", *arguments, *flags], out, outputs)

    def lend_dev(self) -> None:
        """Sets half of the user's dev set aside for training, if it is large enough.

        That set may be of another kind than the corpus. Weights that were tuned on a model which
        has seen none of it would not suit the final one: its output would be too long. Similar
        sentences stay in one half, or tuning would trust the nearest pair too far."""
        given = self.given.files["dev"]
        if (
            self.given.domains
            or not given
            or not all("source" in x and _is_plain(x, self.given) for x in given)
        ):
            return
        lines = (read_lines(files["source"], self.given.encoding) for files in given)
        if (half := len({*chain(*lines)}) // 2) < LEAST_TUNED:
            return
        if self.files["dev"]["source"] == Path(given[0]["source"]):
            self.clean("dev", "--keep", "all")
        flags = ["--dev", str(half), "--test", "0", "--by-topic"]
        self._split("halve-dev", "dev", "halves", {"dev": "dev", LENT: "train"}, flags)

    def join(self, part: str, corpora: list["Sets"], held_out: list[Path]) -> None:
        arguments: Arguments = ["join", *(x for path in held_out for x in ("--held-out", path))]
        for one in corpora:
            if files := one.files[part]:
                arguments += ["--part", one.name or UNNAMED, files["source"], files["target"]]
        self.files[part] = {role: self.work / "joined" / part / role for role in ROLES}
        self._add(
            f"join-{part}", arguments, self.work / "joined" / part, [*self.files[part].values()]
        )

    def _add(self, name: str, arguments: Arguments, out: Path, outputs: list[Path]) -> None:
        name = f"{self.name}.{name}" if self.name else name
        arguments = [*arguments, "--out", str(out)]
        self.stages.append(Stage(name, arguments, outputs, parallel=arguments[0] == "clean"))


def plan_sets(
    given: Variables, corrections: Mapping[str, Path] | None = None
) -> tuple[Sets, list[Sets]]:
    """The sets of the whole build, which have all the stages, and those of each domain. The
    files of any `corrections` go to the first corpus."""
    stages: list[Stage] = []

    def sets(name: str, files: Files) -> Sets:
        first, further = {}, {}
        for part, corpora in files.items():
            paths = [{role: Path(path) for role, path in corpus.items()} for corpus in corpora]
            first[part], *further[part] = paths or [{}]
        return Sets(given, name, first, stages, further)

    whole, domains = sets("", given.files), [sets(*pair) for pair in given.domains.items()]
    for one in whole, *domains:
        is_read_again = domains or (given.monolingual and given.encoding)  # and as UTF-8
        for part in (part for part in PARTS[1:] if one.files[part]):
            if is_read_again or one.further[part] or not _is_plain(one.files[part], given):
                one.clean(part, "--keep", "all")  # a score is of the whole set
    held_out = [flag for one in (whole, *domains) for flag in one.held_out()]
    for one in domains or [whole]:
        if not given.is_sample:
            one.clean("train", *held_out, *given.clean)
        one.split([part for part in PARTS[1:] if not (one.files[part] or whole.files[part])])
    if corrections:
        held_out = [flag for one in (whole, *domains) for flag in one.held_out()]
        (domains or [whole])[0].add_corrections(corrections, held_out)
    if domains:
        for part in PARTS[1:]:
            whole.join(part, [whole, *domains], [])
        whole.join("train", domains, [whole.files[part]["source"] for part in PARTS[1:]])
    return whole, domains


def _is_plain(files: Mapping[str, str | Path], given: Variables) -> bool:
    """Whether a corpus has a file for each side, with a sentence a line."""
    paths = {role: str(path) for role, path in files.items()}
    if "corpus" in files or is_treebank(paths["target"], given.encoding):
        return False
    return not is_document_pair(paths, given.encoding)
