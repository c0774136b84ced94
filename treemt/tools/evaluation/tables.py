"""Tables of figures by system, as text, Markdown or LaTeX."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from treemt.data.syntax.drawing import printable
from treemt.tools.evaluation.scoring import Score, ScoreOfRuns

SIGNIFICANT = 0.05
_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"±": r"$\pm$", "<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "*": "{*}"},
}


@dataclass(frozen=True)
class Table:
    title: str
    note: str
    rows: list[tuple[str, Mapping[str, float]]]  # a system's name, and its figures by column
    scores: Sequence[Mapping[str, Score]] = ()  # the same figures, if they were tested

    @property
    def columns(self) -> list[str]:
        return [*dict.fromkeys(column for _, row in self.rows for column in row)]

    def cell(self, row: int, column: str) -> str:
        if (value := self.rows[row][1].get(column)) is None or not self.scores:
            return "" if value is None else f"{value:.1f}"
        score = self.scores[row][column]
        if isinstance(score, ScoreOfRuns):
            text = f"{value:.2f}" + ("" if score.deviation is None else f" ± {score.deviation:.2f}")
        else:
            text = f"{value:.1f} ± {score.margin or 0:.1f}"
        test = ""
        if score.p_value is not None:
            decimals = 3 if score.p_value >= 5e-4 else 5  # so that it does not read as 0
            test = f" (p = {score.p_value:.{decimals}f})"
        return f"{text}{test}{' *' * self.differs(row, column)}"

    def differs(self, row: int, column: str) -> bool:
        """Whether a figure differs significantly from the first system's."""
        p_value = self.scores[row][column].p_value if self.scores else None
        return p_value is not None and p_value < SIGNIFICANT

    def cells(self) -> list[list[str]]:
        """The heading's, and then each system's."""
        rows = [[self.title, *self.columns]]
        for n, (name, _) in enumerate(self.rows):
            rows.append([printable(name), *(self.cell(n, column) for column in self.columns)])
        return rows


def score_table(names: Sequence[str], scores: Sequence[Sequence[Score]]) -> Table:
    """`scores` has a list for each system."""
    counts = sorted({len(x.runs) for some in scores for x in some if isinstance(x, ScoreOfRuns)})
    is_reversed = any(score.metric == "TER" for score in scores[0])
    note = "Higher is better, but for TER. " if is_reversed else "Higher is better. "
    if counts:
        note += f"The mean and standard deviation of {' or '.join(map(str, counts))} runs."
        test = "over all the runs"
        if counts[0] == 1:
            test += ", which with one run of a system cannot allow for its seed"
    else:
        note += "With 95% confidence intervals."
        test = "by a paired bootstrap, which may hold where the intervals overlap"
    if names[1:]:
        note += f" A star marks a significant difference from {names[0]}: p < {SIGNIFICANT} {test}."
    by_metric = [{score.metric: score for score in some} for some in scores]
    figures = ({metric: score.score for metric, score in some.items()} for some in by_metric)
    return Table("Scores", note, [*zip(names, figures, strict=True)], by_metric)


def as_text(table: Table) -> str:
    """Programs read the tables of single runs, so only one of several runs has tests and a note."""
    has_runs = any(isinstance(x, ScoreOfRuns) for some in table.scores for x in some.values())
    rows = [[x if has_runs else x.partition(" (p = ")[0] for x in row] for row in table.cells()]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = ["  ".join([x[0].ljust(first), *map(str.rjust, x[1:], widths)]) for x in rows]
    return "\n".join([*lines, printable(table.note)] if has_runs else lines)


def as_markdown(table: Table) -> str:
    def escaped(text: str) -> str:
        return re.sub(r"[][\\`*_|<>&~$]", r"\\\g<0>", text)

    heading, *rows = (f"| {' | '.join(map(escaped, cells))} |" for cells in table.cells())
    rule = "|---|" + "---:|" * len(table.columns)
    return "\n".join([heading, rule, *rows, "", escaped(printable(table.note))])


def as_latex(table: Table) -> str:
    """A `tabular` that needs no package, with the note as a comment."""
    spelling = str.maketrans(_LATEX)
    heading, *rows = (
        " & ".join(x.translate(spelling) for x in row) + r" \\" for row in table.cells()
    )
    start = rf"\begin{{tabular}}{{l{'r' * len(table.columns)}}}"
    body = [start, r"\hline", heading, r"\hline", *rows, r"\hline", r"\end{tabular}"]
    return "\n".join([f"% {printable(table.note)}", *body])


FORMATS: dict[str, Callable[[Table], str]] = {
    "text": as_text,
    "markdown": as_markdown,
    "latex": as_latex,
}
