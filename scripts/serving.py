"""Loads a server of its own on loopback, and rewrites the tables of the manual."""

import json
import re
import subprocess
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from itertools import count
from pathlib import Path
from statistics import median
from typing import Any

import click
import psutil
from common import RESULTS, TREEMT, hardware, measure, publish, table

import treemt
from treemt.data.formats.lines import read_lines

CLIENTS, ALONE, HUGE = 16, 200, 90_000


class Client:
    def __init__(self, port: int) -> None:
        self.connection = HTTPConnection("127.0.0.1", port)
        self.connection.request("GET", "/frontend/settings")
        languages = json.load(self.connection.getresponse())["language"]
        self.languages = {side: language["code"] for side, language in languages.items()}

    def ask(self, text: str, path: str = "/translate") -> Any:
        body = json.dumps({"q": text} | self.languages)
        self.connection.request("POST", path, body, {"Content-Type": "application/json"})
        return json.load(self.connection.getresponse())

    def wait_for(self, text: str) -> float:
        start = time.perf_counter()
        self.ask(text)
        return time.perf_counter() - start

    def close(self) -> None:
        self.connection.close()


def load(port: int, pid: int, model: Path, text: Path, seconds: float) -> str:
    lines, turns, sizes = [*read_lines(str(text))], count(), []
    with tempfile.TemporaryDirectory() as folder:
        command = measure([*TREEMT, "translate", model, text], out := Path(folder, "out"))
        expected = [*read_lines(str(out))]
    end = time.monotonic() + seconds

    def hammer(_: int) -> Counter[str]:
        outcomes = Counter[str]()
        with closing(Client(port)) as client:
            while time.monotonic() < end:
                found = client.ask(lines[n := next(turns) % len(lines)]).get("translatedText")
                outcomes[
                    "failed" if found is None else "same" if found == expected[n] else "other"
                ] += 1
        return outcomes

    with ThreadPoolExecutor(CLIENTS) as threads:
        results = threads.map(hammer, range(CLIENTS))
        for _ in range(4):
            time.sleep(seconds / 4)
            family = [psutil.Process(pid), *psutil.Process(pid).children()]
            sizes.append(sum(process.memory_full_info().pss for process in family) / 1e6)
        outcomes = sum(results, Counter())
        loaded, own = treemt.load(model), []
        for line in lines[:ALONE]:
            start = time.perf_counter()
            loaded.translate_text(line)
            own.append(time.perf_counter() - start)
        alone = [*map((client := Client(port)).wait_for, lines[:ALONE])]
        huge = threads.submit(Client(port).wait_for, " ".join(lines)[:HUGE])
        beside = [client.wait_for(line) for line in lines[:ALONE] if not huge.done()]
    rate, usual = outcomes.total() / seconds, len(lines) / command.seconds
    rows = [
        [f"Requests of {CLIENTS} clients in {seconds:.0f} s", f"{outcomes.total():,}"],
        ["Failed; unlike the command's answer", f"{outcomes['failed']}; {outcomes['other']}"],
        ["Lines a second", f"{rate:.0f}, which is {rate / usual:.0%} of the command's"],
        ["Memory of all processes, by quarters", ", ".join(f"{x:,.0f}" for x in sizes) + " MB"],
        ["Median time of a line, in Python", f"{1000 * median(own):.0f} ms"],
        ["One client's median wait", f"{1000 * median(alone):.0f} ms"],
        [f"The same, beside a request of {huge.result():.0f} s", f"{1000 * median(beside):.0f} ms"],
    ]
    return table([hardware(), ""], rows)


def doubt(port: int, text: Path, reference: Path) -> str:
    def words_of(line: str) -> list[dict[str, Any]]:
        with closing(Client(port)) as client:
            parts = client.ask(line, "/explain")["lines"][0]
        return [word for part in parts if isinstance(part, dict) for word in part["words"]]

    counts = Counter[tuple[bool, bool]]()
    with ThreadPoolExecutor(3) as threads:
        found = threads.map(words_of, read_lines(str(text)))
        for words, wanted in zip(found, read_lines(str(reference)), strict=True):
            for word in (word for word in words if any(map(str.isalpha, word["word"]))):
                counts[word["doubtful"], not has(wanted, word["word"])] += 1
    rows = [
        [name, f"{total:,}", f"{counts[marked, True] / total:.1%}"]
        for name, marked in (("Doubtful", True), ("Other", False))
        for total in [counts[marked, True] + counts[marked, False]]
    ]
    return table(["Words", "Count", "Missing from the reference"], rows)


def has(reference: str, word: str) -> bool:
    return {*re.findall(r"\w+", word.lower())} <= {*re.findall(r"\w+", reference.lower())}


@click.command(help=__doc__)
@click.argument("model", type=Path)
@click.argument("text", type=Path)
@click.argument("reference", type=Path)
@click.option("--seconds", default=60.0, help="Of the load.")
def main(model: Path, text: Path, reference: Path, seconds: float) -> None:
    command, page = [*TREEMT, "serve", str(model), "--port", "0"], RESULTS / "tools.md"
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            line = next(line for line in server.stderr or () if line.startswith("listening"))
            port = int(re.findall(r"\d+", line)[-1])
            publish(page, "load", load(port, server.pid, model, text, seconds))
            publish(page, "doubt", doubt(port, text, reference))
        finally:
            server.terminate()


if __name__ == "__main__":
    main()
