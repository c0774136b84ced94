"""What `treemt check` prints."""

from typing import Any

import numpy as np

from treemt.core.runtime.errors import InputError
from treemt.data.corpus.pairs import EmptyPair
from treemt.data.corpus.survey import SOURCE, TARGET, Survey


def summary(survey: Survey, faults: list[InputError]) -> dict[str, Any]:
    """The statistics and problems of a checked corpus, as a dictionary fit for JSON."""
    totals, lengths = survey.totals, survey.lengths
    sides = {}
    for side, column in ("source", SOURCE), ("target", TARGET):
        known, words = lengths[lengths[:, column] > 0, column], totals[f"{side}_words"]
        if words and len(known):
            sides[side] = {
                "words": words,
                "mean_length": words / totals["pairs"],
                "median_length": float(np.median(known)),
                "longest": int(known.max()),
                "unaligned": 1 - totals[f"linked_{side}_words"] / words,
            }
    problems = [
        {
            "kind": kind,
            "count": survey.problems[kind],
            "error": not isinstance(examples[0], EmptyPair),
            "examples": list(map(str, examples)),
        }
        for kind, examples in survey.examples.items()
    ]
    return {
        "ok": not faults and not survey.errors,
        "pairs": len(lengths),
        "usable": totals["pairs"],
        "failed_parses": survey.problems["failed parse"],
        "links": totals["links"],
        **sides,
        "faults": [{"kind": fault.kind, "message": str(fault)} for fault in faults],
        "problems": problems,
    }


def format_summary(found: dict[str, Any]) -> str:
    counts = (
        "{pairs:,} pairs read, {usable:,} usable, {failed_parses:,} failed parses, {links:,} links"
    )
    lines = [counts.format(**found)]
    for side in ("source", "target"):
        if side in found:
            form = (
                "{words:,} words, {unaligned:.1%} unaligned; length: mean {mean_length:.1f},"
                " median {median_length:g}, longest {longest:,}"
            )
            lines.append(f"{side}: {form.format(**found[side])}")
    for problem in found["problems"]:
        verdict = "an error" if problem["error"] else "skipped"
        lines += ["", f"{problem['kind']} ({verdict}): {problem['count']:,} of the pairs"]
        lines += [f"  {example}" for example in problem["examples"]]
    for fault in found["faults"]:
        lines += ["", f"{fault['kind']} (a fault of a whole file)", f"  {fault['message']}"]
    if found["ok"]:
        lines += ["", "The corpus is ready for `treemt extract`."]
    return "\n".join(lines)
