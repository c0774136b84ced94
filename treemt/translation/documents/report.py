"""A page of what was translated, recalled, skipped and warned about, the least confident first."""

from collections import Counter
from collections.abc import Iterable, Sequence
from html import escape

from treemt.data.formats.pages import whole_page
from treemt.translation.documents.translation import Draft, Outcome
from treemt.translation.search import CORRECTED, RECALLED, TRANSLATED

_ORIGINS = (TRANSLATED, RECALLED, CORRECTED)


def report_page(outcomes: Sequence[Outcome]) -> str:
    drafts = [(outcome, draft) for outcome in outcomes for draft in outcome.drafts]
    drafts.sort(key=lambda pair: pair[1].translation.confidence or 0)
    skipped = [[_text(x.place(row)), _text(reason)] for x in outcomes for row, reason in x.skipped]
    header = ["File", "State", *map(str.capitalize, _ORIGINS), "Skipped", "Warned about"]
    sections = [
        _table("Files", header, map(_file_row, outcomes)),
        _table(
            "Drafts, the least confident first",
            ["Place", "Confidence", "Source", "Draft", "Warnings"],
            (_draft_row(*pair) for pair in drafts),
        ),
        _table("Skipped", ["Place", "Reason"], skipped),
    ]
    return whole_page("treemt.translation.documents", "report.html", "\n".join(sections))


def _file_row(outcome: Outcome) -> list[str]:
    origins = Counter(draft.translation.origin for draft in outcome.drafts)
    warned = sum(bool(draft.translation.warnings) for draft in outcome.drafts)
    counts = [*(origins[origin] for origin in _ORIGINS), len(outcome.skipped), warned]
    notes = "".join(
        f'<p class="warning">{_text(x)}</p>' for x in (outcome.error, *outcome.remarks) if x
    )
    return [_text(outcome.name), outcome.state + notes, *(f"{n:,}" if n else "" for n in counts)]


def _draft_row(outcome: Outcome, draft: Draft) -> list[str]:
    found = draft.translation
    confidence = found.confidence
    meter = "" if confidence is None else f'<meter value="{confidence}"></meter> {confidence:.0%}'
    return [
        _text(outcome.place(draft.row)),
        f"{meter}<br><small>{found.origin}</small>",
        _marked(draft.source, [warning.source for warning in found.warnings]),
        _marked(found.text, [warning.target for warning in found.warnings]),
        "".join(f'<p class="warning">{x.kind}: {_text(x.message)}</p>' for x in found.warnings),
    ]


def _marked(text: str, spans: list[tuple[int, int]]) -> str:
    parts, done = [], 0
    for start, stop in sorted(spans):
        if done <= start < stop:
            parts += [_text(text[done:start]), f"<mark>{_text(text[start:stop])}</mark>"]
            done = stop
    return f'<div dir="auto">{"".join(parts)}{_text(text[done:])}</div>'


def _table(title: str, header: list[str], rows: Iterable[list[str]]) -> str:
    body = "\n".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    head = "".join(f"<th>{name}</th>" for name in header)
    table = f"<table><thead><tr>{head}</tr></thead>\n{body}</table>"
    return f'<h2>{title}</h2>\n<div class="box scrolls" tabindex="0">{table}</div>' if body else ""


def _text(text: str) -> str:
    return escape(text.encode(errors="replace").decode())
