"""The first stages: a clean training set, and dev and test sets that it does not share."""

from dataclasses import dataclass, field
from pathlib import Path

from treemt.data.corpus.joining import ROLES
from treemt.data.corpus.rows import roles_of
from treemt.data.formats.labels import UNNAMED
from treemt.training.pipeline.rules import Arguments, Stage, flag_of
from treemt.training.pipeline.variables import PARTS, Files, Variables


@dataclass
class Sets:
    """Of one corpus. Its `files` change as stages are added."""

    given: Variables
    name: str  # of its domain, if it is one
    files: dict[str, dict[str, Path]]
    stages: list[Stage] = field(default_factory=list)

    @property
    def work(self) -> Path:
        return self.given.work / "domains" / self.name if self.name else self.given.work

    def convert(self, parts: list[str]) -> None:
        """Drops nothing: a score is of the whole set."""
        for part in parts:
            self.clean(part, "--keep", "all")

    def clean(self, part: str, *flags: str | Path) -> None:
        """Puts plain UTF-8 text, and the trees and links that go with it, in place of a part."""
        files, out = self.files[part], self.work / "clean" / part
        arguments: Arguments = [x for role, path in files.items() for x in (f"--{role}", path)]
        if "corpus" in files:
            arguments += flag_of("--source-language", self.given.choice.source)
            arguments += flag_of("--target-language", self.given.choice.target)
        arguments += [*flags, *(flag for flag in self.given.read if flag != "--unescape")]
        self.files[part] = {role: out / f"kept.{role}" for role in roles_of(files)}
        self._add(f"clean-{part}", ["clean", *arguments], out, [*self.files[part].values()])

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
        whole, parts = self.files["train"], self.work / "parts"
        arguments: Arguments = [x for role, path in whole.items() for x in (f"--{role}", path)]
        arguments += [x for part in PARTS[1:] if part not in wanted for x in (f"--{part}", "0")]
        outputs: list[Path] = []
        for part in ("train", *wanted):
            self.files[part] = {role: parts / f"{part}.{role}" for role in whole}
            outputs += self.files[part].values()
        self._add("split", ["split", *arguments], parts, outputs)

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
        self.stages.append(Stage(name, [*arguments, "--out", str(out)], outputs, parallel=False))


def plan_sets(given: Variables) -> tuple[Sets, list[Sets]]:
    """Of the whole, which has all the stages, and of each domain."""
    stages: list[Stage] = []

    def sets(name: str, files: Files) -> Sets:
        paths = {part: {role: Path(x) for role, x in some.items()} for part, some in files.items()}
        return Sets(given, name, paths, stages)

    whole, domains = sets("", given.files), [sets(*pair) for pair in given.domains.items()]
    for one in whole, *domains:
        is_read_again = domains or (given.monolingual and given.encoding)  # and as UTF-8
        parts = (part for part in PARTS[1:] if one.files[part])
        one.convert([part for part in parts if is_read_again or "corpus" in one.files[part]])
    held_out = [flag for one in (whole, *domains) for flag in one.held_out()]
    for one in domains or [whole]:
        if not given.is_sample:
            one.clean("train", *held_out, *given.clean)
        one.split([part for part in PARTS[1:] if not (one.files[part] or whole.files[part])])
    if domains:
        for part in PARTS[1:]:
            whole.join(part, [whole, *domains], [])
        whole.join("train", domains, [whole.files[part]["source"] for part in PARTS[1:]])
    return whole, domains
