"""What a build ends with: the cost of each stage, the scores, and the next command."""

import re
import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path

from treemt.core.storage.output import output_file
from treemt.data.formats.escapes import undo_moses_escapes
from treemt.data.formats.lines import read_lines
from treemt.model.stored import current_score, open_model, store_score
from treemt.training.pipeline.plan import EXAMPLES, OUTPUT, SCORE, Plan
from treemt.training.pipeline.runner import Outcome
from treemt.training.pipeline.variables import encoding_in


def summary(plans: Sequence[Plan], outcomes: Sequence[Outcome]) -> str:
    """The paragraphs to print. Those on the models are left out if some stages are still to run."""
    paragraphs = ["\n".join(_table(outcomes))]
    if len(outcomes) == sum(len(plan.stages) for plan in plans):
        paragraphs += [paragraph for plan in plans for paragraph in _results(plan)]
        paragraphs.append("\n  ".join(["To translate:", *map(_next_command, plans)]))
    return "\n" + "\n\n".join(paragraphs)


def keep_scores(work: Path, model: Path) -> None:
    """Puts the figures of a work folder's test.score into the model, for `treemt info`."""
    text = "\n".join(read_lines(str(work / SCORE)))
    found = re.findall(r"^(BLEU|chrF|TER)\S* +(\d+\.\d+) ", text, re.MULTILINE)
    scores = {name.lower(): float(score) for name, score in found}
    scores["sentences"] = sum(1 for _ in read_lines(str(work / OUTPUT)))
    if current_score(open_model(model), "test") != scores:
        store_score(model, "test", scores)


def keep_reference(work: Path, reference: Path, flags: list[str]) -> None:
    """Puts the test set's reference beside test.out, as `score` has read it with these flags."""
    lines = read_lines(str(reference), encoding_in(flags))
    lines = map(undo_moses_escapes, lines) if "--unescape" in flags else lines
    with output_file(work / "test.reference") as file:
        file.writelines(f"{line}\n".encode() for line in lines)


def _table(outcomes: Sequence[Outcome]) -> Iterator[str]:
    width = max(16, *(len(outcome.stage) for outcome in outcomes))
    yield f"{'stage':{width}}{'time':>10}  largest process"
    for outcome in outcomes:
        record = outcome.record
        memory = f"{record.megabytes:,.0f} MB" if record.megabytes else ""
        row = f"{outcome.stage:{width}}{record.seconds:8,.1f} s{memory:>17}"
        yield row.rstrip() if outcome.has_run else f"{row}  in an earlier run"


def _results(plan: Plan) -> Iterator[str]:
    scores = read_lines(str(plan.work / SCORE))
    learned = ", trained on the dev set too" if plan.is_final else ""
    yield "\n".join([f"The model is {plan.model}{learned}. On the test set:", *scores])
    if plan.test_input:  # `score` has no source text then, and shows no examples
        yield from _examples(plan.work / OUTPUT, plan.work / "test.target")
    for name, folder in plan.domains.items():
        bleu_and_chrf = [*read_lines(str(folder / SCORE))][:2]
        yield "\n".join([f"With --domain {name}, on its own test set:", *bleu_and_chrf])


def _examples(output: Path, reference: Path) -> Iterator[str]:
    pairs = [*zip(read_lines(str(output)), read_lines(str(reference)), strict=False)]
    for line in sorted({n * len(pairs) // EXAMPLES for n in range(EXAMPLES) if pairs}):
        yield "line {}\n  output     {}\n  reference  {}".format(line + 1, *pairs[line])


def _next_command(plan: Plan) -> str:
    if plan.test_input:
        return shlex.join(map(str, ["treemt", "decode", plan.model, *plan.test_input]))
    return f"echo 'Your text.' | treemt translate {shlex.quote(str(plan.model))}"
