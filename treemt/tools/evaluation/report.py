"""A comparison as tables for a terminal, and as one self-contained web page."""

from collections.abc import Iterator, Mapping, Sequence
from html import escape

from treemt.data.formats.pages import whole_page
from treemt.tools.evaluation.comparison import Judged, Profile
from treemt.tools.evaluation.errors import KINDS, Word
from treemt.tools.evaluation.scoring import Score
from treemt.tools.evaluation.tables import Table, score_table

KINDS_EXPLAINED = (
    "Missing: only the reference has the word. Extra: only the output has it. Inflection: another"
    " form of the right word. Choice: another word in its place. Order: the right word elsewhere."
    " Punctuation: any of these, of a mark."
)


def tables_of(profiles: Sequence[Profile], scores: Sequence[Sequence[Score]]) -> list[Table]:
    """The four tables of a comparison. `scores` has a list for each system."""
    return [
        score_table([profile.name for profile in profiles], scores),
        Table(
            "Errors",
            "For 100 words of the reference. Any difference from it counts, even a good one. "
            + KINDS_EXPLAINED,
            [(profile.name, profile.errors) for profile in profiles],
        ),
        Table(
            "Words by frequency",
            "F1 of the words that occur so often in --frequencies, or else in the reference.",
            [(profile.name, profile.by_frequency) for profile in profiles],
        ),
        Table(
            "Lines by length",
            "BLEU without case, of the lines whose reference has so many words.",
            [(profile.name, profile.by_length) for profile in profiles],
        ),
    ]


def as_page(
    tables: Sequence[Table],
    systems: Sequence[Sequence[Judged]],
    source: Sequence[str] | None,
    shown: Sequence[int],
) -> str:
    names = [name for name, _ in tables[0].rows]
    keys = "".join(
        f'<label class="{kind}"><input type="checkbox" value="{kind}" checked> {kind}</label> '
        for kind in KINDS
    )
    lines = (
        "".join(_example(n, names, [lines[n] for lines in systems], source[n] if source else None))
        for n in shown
    )
    title = "Where the systems differ most" if len(names) > 1 else "The worst lines"
    parts = [
        *("".join(_table(x)) for x in tables),
        f"<h2>{title}</h2><p id=keys>{keys}</p>",
        *lines,
    ]
    return whole_page("treemt.tools.evaluation", "comparison.html", "\n".join(parts))


def _table(table: Table) -> Iterator[str]:
    yield f"<h2>{table.title}</h2><p class=note>{escape(table.note)}</p>"
    yield '<div class="box scrolls figures" tabindex=0><table><tr><td></td>'
    yield from (f"<th scope=col>{column}</th>" for column in table.columns)
    for n, (name, row) in enumerate(table.rows):
        yield f"<tr><th scope=row><bdi>{escape(name)}</bdi></th>"
        for column in table.columns:
            values = [other.get(column, 0) for _, other in table.rows]
            is_better = table.differs(n, column) and values[n] > values[0]
            bar = f'style="--bar: {row.get(column, 0) / (max(values) or 1):.0%}"'
            yield f"<td {bar}{' class=best' if is_better else ''}>{table.cell(n, column)}</td>"
    yield "</table></div>"
    for score in table.scores[0].values() if table.scores else ():
        yield f"<p class=note>{score.metric}: {escape(score.signature)}</p>" * bool(score.signature)


def _example(
    number: int, names: Sequence[str], lines: Sequence[Judged], source: str | None
) -> Iterator[str]:
    def row(name: str, text: str, errors: object = "") -> str:
        return f"<tr><th><bdi>{escape(name)}</bdi><td>{errors}<td dir=auto>{text}"

    yield f"<section class=box><h3>Line {number + 1}</h3><table>"
    yield row("source", escape(source)) if source is not None else ""
    shown: list[Word] = []  # each output follows the reference that it is marked against
    ranked = sorted(
        zip(names, lines, strict=True), key=lambda x: (x[1].reference, len(x[1].errors))
    )
    for name, line in ranked:
        if line.reference != shown:
            yield row("reference", _coloured(shown := line.reference, {}))
        reference, notes, lost = line.reference, {}, []
        for kind, i, j in line.errors:
            if i is not None:
                notes[i] = kind, "" if j is None else f"; the reference has {reference[j].text}"
            elif j is not None:
                lost.append((j, f' <del class="{kind}">{escape(reference[j].text)}</del>'))
        text = _coloured(line.words, notes) + "".join(text for _, text in sorted(lost))
        yield row(name, text, len(line.errors))
    yield "</table></section>"


def _coloured(words: Sequence[Word], notes: Mapping[int, tuple[str, str]]) -> str:
    parts = []
    for i, word in enumerate(words):
        text = escape(word.text)
        if note := notes.get(i):
            text = f'<span class="{note[0]}" title="{escape("".join(note))}">{text}</span>'
        parts += [escape(word.gap), text]
    return "".join(parts)
