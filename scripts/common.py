"""What the measuring scripts share: the corpora's files, running treemt, and updating docs."""

import json
import os
import platform
import re
import subprocess
import sys
import threading
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass
from itertools import chain
from pathlib import Path
from statistics import median

import psutil

from treemt.core.runtime.parallel import default_jobs
from treemt.data.formats.lines import read_lines

ROOT = Path(__file__).resolve().parent.parent
RESULTS, IMAGES = ROOT / "docs" / "results", ROOT / "docs" / "images"
TREEMT = [sys.executable, "-m", "treemt"]
PAIRS = ("en-de", "en-ja")
Arguments = list[str | Path]


@dataclass(frozen=True)
class Data:
    """A folder such as en-de, with SPLIT.de, SPLIT.en.tree, SPLIT.en.conllu.gz and train.align."""

    folder: Path
    kind: str = "annotated"  # or "brackets", or "conllu"

    def trees(self, split: str) -> Arguments:
        source = self.folder.name.split("-")[0]
        brackets, conllu = (
            self.folder / f"{split}.{source}.{end}" for end in ("tree", "conllu.gz")
        )
        if self.kind == "annotated":
            return [brackets, "--annotations", conllu]
        return [brackets if self.kind == "brackets" else conllu]

    def target(self, split: str) -> Path:
        return self.folder / f"{split}.{self.folder.name.split('-')[1]}"

    def corpus_flags(self) -> Arguments:
        files = "--target", self.target("train"), "--align", self.folder / "train.align"
        return ["--trees", *self.trees("train"), *files]

    def tuning_flags(self) -> Arguments:
        return ["--trees", *self.trees("dev"), "--reference", self.target("dev")]


def plain_or_compressed(file: Path) -> str:
    """The name of a corpus file, with .xz added if only that exists."""
    return str(file) if file.exists() else f"{file}.xz"


def conllu_sentences(path: str | Path) -> list[str]:
    """The rows of each sentence of a CoNLL-U file as one string, without the empty line."""
    return "\n".join(read_lines(str(path))).strip().split("\n\n")


def treemt(*arguments: object) -> str:
    """Runs a command, and returns its standard output."""
    words = [str(argument) for argument in arguments]
    print("treemt", *words, file=sys.stderr, flush=True)
    return subprocess.run(TREEMT + words, check=True, stdout=subprocess.PIPE).stdout.decode()


def travatar_tuning(home: Path, config: Path, data: Data, out: Path) -> list[object]:
    """The command that leaves a tuned travatar.ini in `out`."""
    flags = {
        "-travatar-dir": home,
        "-working-dir": out,
        "-travatar-config": config,
        "-src": data.folder / "dev.en.tree",
        "-ref": data.target("dev"),
        "-decoder-options": "-pop_limit 200",
        "-max-iters": 5,
        "-threads": 2,
    }
    return [home / "script/mert/mert-travatar.pl", *chain(*flags.items())]


@dataclass(frozen=True)
class Usage:
    seconds: float
    megabytes: float  # at the peak, of all its processes together; shared pages count once
    cpu_seconds: float


def measure(command: Sequence[object], output: Path, source: Path | None = None) -> Usage:
    """Runs a whole process. Its standard error goes to a log beside `output`."""
    words, log = [str(word) for word in command], output.with_name(output.name + ".log")
    with open(source or os.devnull) as stdin, output.open("w") as stdout, log.open("w") as stderr:
        start = time.perf_counter()
        process = subprocess.Popen(words, stdin=stdin, stdout=stdout, stderr=stderr)
        peak, ended = [0], threading.Event()
        threading.Thread(target=_watch, args=(process.pid, peak, ended), daemon=True).start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds, size = time.perf_counter() - start, max(usage.ru_maxrss * 1024, *peak)
        found = Usage(seconds, size / 1e6, usage.ru_utime + usage.ru_stime)
        process.returncode = status
        ended.set()
    if status:
        sys.exit(f"{' '.join(words)} failed: see {log}")
    print(f"{found.seconds:7.2f} s {found.megabytes:5.0f} MB", *words, file=sys.stderr, flush=True)
    return found


def _watch(pid: int, sizes: list[int], ended: threading.Event) -> None:
    while not ended.wait(1):
        with suppress(psutil.Error):
            family = [parent := psutil.Process(pid), *parent.children(recursive=True)]
            sizes.append(sum(process.memory_full_info().pss for process in family))


def typical(runs: Sequence[Usage]) -> Usage:
    seconds, megabytes, cpu_seconds = zip(*map(astuple, runs), strict=True)
    return Usage(median(seconds), max(megabytes), median(cpu_seconds))


def score(output: Path, reference: Path, metric: str = "bleu") -> float:
    found = treemt("score", output, "--reference", reference, "--metric", metric, "--json")
    return float(json.loads(found)[0]["score"])


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (header, *rows)]
    return "\n".join([lines[0], "|" + "---|" * len(header), *lines[1:]])


def publish(page: Path, name: str, text: str) -> None:
    """Prints a table, and puts it into a page of the manual, if that page shows it."""
    print(text, end="\n\n", flush=True)
    if f"<!-- {name} -->" in page.read_text("utf-8"):
        fill(page, name, text)
        print(f"rewrote the table `{name}` of {page}", file=sys.stderr)
    else:
        print(f"left {page} as it was, since it has no place for `{name}`", file=sys.stderr)


def fill(page: Path, name: str, text: str) -> None:
    """Puts `text` between the comments <!-- NAME --> and <!-- end --> of a page."""
    place = re.compile(rf"(?<=<!-- {name} -->\n).*?(?=<!-- end -->)", re.DOTALL)
    content, count = place.subn(lambda _: f"\n{text}\n\n", page.read_text("utf-8"), count=1)
    if not count:
        sys.exit(f"{page} has no place for {name}")
    page.write_text(content, encoding="utf-8")


def hardware() -> str:
    name, info = platform.machine(), Path("/proc/cpuinfo")
    text = info.read_text() if info.exists() else ""
    if found := re.search(r"model name\s*: (.*)", text):
        name = found[1]
        # A virtual machine's name may be the same for several generations.
        if kind := re.search(r"cpu family\s*: (\d+)", text):
            name += f" (family {kind[1]})"
    system = f"{platform.system()}, Python {platform.python_version()}"
    cores = default_jobs()
    return f"{cores} core{'s' * (cores > 1)} of {name}, {system}"
