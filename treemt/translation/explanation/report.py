"""Explanations as text for a terminal, and as one self-contained web page."""

from collections.abc import Iterable, Iterator, Mapping
from html import escape
from math import isfinite, prod

from treemt.components.labeling.questions import RULE_NODE, TEMPLATE
from treemt.components.memory.segments import Match
from treemt.data.formats.pages import whole_page
from treemt.data.syntax.drawing import draw_svg, draw_text, printable
from treemt.decoding.derivation import Derivation, Rule, spell
from treemt.translation.explanation.plot import draw_trace
from treemt.translation.reasons import Decision, Explanation, Reasons
from treemt.translation.results import SentenceTranslation
from treemt.translation.search import CORRECTED, RECALLED, Decoded

ORIGINS = {  # beside those of the feature functions
    "copied": "an unknown word, copied",
    CORRECTED: "the whole of correction {correction}",
    RECALLED: "a training sentence, with its one translation",
}
OUTWEIGHED = (
    "Another answer is likelier by itself. This one won because the whole sentence scores higher"
    " with it, once the language models and the other features are counted."
)
OVERRULED = "rescoring preferred this to: "


def as_text(sentence: SentenceTranslation) -> str:
    """The sentence's tree, with each rule drawn at its node."""
    explanation, derivation = explained(sentence)
    captions = {reasons.rule.node: _caption(reasons) for reasons in explanation.reasons}
    lines = [" ".join(derivation.tree.words), " ".join(derivation.output)]
    lines += [sentence.text] if explanation.is_of_text else []
    lines.append(_verdict(sentence.decoded))
    lines += [OVERRULED + explanation.overruled] if explanation.overruled else []
    lines = [*map(printable, lines), *match_lines(explanation.matches)]
    return "\n".join([*lines, "", draw_text(derivation.tree, captions), ""])


def explained(sentence: SentenceTranslation) -> tuple[Explanation, Derivation]:
    """The explanation and the derivation of a sentence from an explaining `Translator`."""
    assert sentence.explanation and sentence.decoded.derivation
    return sentence.explanation, sentence.decoded.derivation


def match_lines(matches: Iterable[Match]) -> Iterator[str]:
    """Two lines for each translation memory match: its percentage and source, and its target."""
    for match in matches:
        yield f"{match.percent:3}%  {printable(match.source)}  ({_place(match)})"
        yield f"      {printable(match.target)}"


def _place(match: Match) -> str:
    return "training pair" if match.correction is None else f"correction {match.correction}"


def as_page(sentences: Iterable[SentenceTranslation]) -> str:
    content = "\n".join(map(_section, sentences))
    return whole_page("treemt.translation.explanation", "page.html", content)


def _caption(reasons: Reasons) -> str:
    probability = prod(d.probability for d in reasons.decisions if d.classifier != RULE_NODE)
    probability *= prod(x.answers[0][1] for x in reasons.evidence if x.is_rule_probability)
    origin = printable(describe_origin(reasons))
    return f"{probability:4.0%}  {spell_rule(reasons.rule)}  ({origin})"


def _section(sentence: SentenceTranslation) -> str:
    explanation, derivation = explained(sentence)
    rows = []
    for side, words in enumerate([derivation.tree.words, derivation.output]):
        nodes = {
            i: r.node for r in derivation.rules for i in (r.source_words, r.output_words)[side]
        }
        partners = [""] * len(words)
        for link in derivation.links:
            partners[link[side]] += f" {link[1 - side]}"
        spans = (
            f'<span tabindex="0" data-node="{nodes[i]}" data-word="{i}"'
            f' data-links="{partners[i][1:]}">{_html(word)}</span>'
            for i, word in enumerate(words)
        )
        rows.append(
            f'<p class="words {("source", "output")[side]}" dir="auto">{" ".join(spans)}</p>'
        )
    if explanation.is_of_text:
        sides = (f"<bdi>{_html(text)}</bdi>" for text in (sentence.source, sentence.text))
        rows.insert(0, '<p class="note">As typed: {}<br>As written: {}</p>'.format(*sides))
    if explanation.overruled:
        rows.append(f'<p class="note">{OVERRULED}<bdi>{_html(explanation.overruled)}</bdi></p>')
    rows += [
        f'<p class="note">{match.percent}% like <bdi>{_html(match.source)}</bdi> →'
        f" <bdi>{_html(match.target)}</bdi> ({_place(match)})</p>"
        for match in explanation.matches
    ]
    features = _features(sentence.decoded.hypotheses[0].features)
    verdict = _html(_verdict(sentence.decoded))
    return (
        f'<section class="box"><header>{"".join(rows)}<details><summary>{verdict}</summary>'
        f"{features}{draw_trace(explanation.trace)}</details></header>"
        '<div class="body"><div class="tree" tabindex="0">'
        f"{draw_svg(derivation.tree, derivation.captions)}</div>"
        f'<div class="reasons" tabindex="0">{"".join(map(_article, explanation.reasons))}</div>'
        "</div></section>"
    )


def _article(reasons: Reasons) -> str:
    examples = "".join(
        "<blockquote>"
        + "".join(
            '<p dir="auto">{} <mark>{}</mark> {}</p>'.format(*map(_html, side))
            for side in (example.source, example.target)
        )
        + "</blockquote>"
        for example in reasons.examples
    )
    decisions = sorted(reasons.decisions, key=lambda decision: decision.classifier != TEMPLATE)
    evidence = "".join(_table(some.question, some.answers) for some in reasons.evidence)
    features = f'<p class="note">{_features(reasons.features)}</p>' if reasons.features else ""
    return (
        f'<article data-node="{reasons.rule.node}"><h2>{_html(spell_rule(reasons.rule))}</h2>'
        f'<p class="note">{_html(describe_origin(reasons))}</p>{examples}'
        f"{''.join(map(_decision, decisions))}{evidence}{features}</article>"
    )


def _table(question: str, answers: list[tuple[str, float]]) -> str:
    rows = "".join(
        f'<tr><td dir="auto">{_html(answer)}</td>'
        f'<td><meter value="{p:.3f}"></meter> {p:.1%}</td></tr>'
        for answer, p in answers
    )
    return f"<h3>{_html(question)}</h3><table>{rows}</table>"


def _decision(decision: Decision) -> str:
    answers = [(decision.answer, decision.probability), *decision.runners_up]
    features = "".join(
        f'<li class="{"for" if value > 0 else "against"}">{value:+.2f} {_html(name)}</li>'
        for name, value in decision.features
    )
    is_likeliest = decision.probability >= max(chance for _, chance in answers)
    remark = "" if is_likeliest else f'<p class="note">{OUTWEIGHED}</p>'
    return f"{_table(decision.question, answers)}{remark}<ul>{features}</ul>"


def spell_rule(rule: Rule) -> str:
    return f"{spell(rule.source)} → {spell(rule.target)}"


def describe_origin(reasons: Reasons) -> str:
    """A phrase that says where a rule comes from, such as "minimal, seen 12×"."""
    text = ORIGINS.get(reasons.rule.origin) or reasons.origin or "{origin}, seen {count:,}×"
    corpora = ", ".join(f"{count:,} in {name}" for name, count in reasons.corpora)
    text = text.format(**vars(reasons.rule), correction=reasons.correction)
    text = f"{text}: {corpora}" if corpora else text
    old_forms = ", ".join(reasons.rule.inflected)
    return f"{text}; with another form of {old_forms}" if old_forms else text


def _verdict(found: Decoded) -> str:
    parts = [f"score {found.score:.2f}"]
    if found.optimal:
        parts.append("optimal")
    elif isfinite(found.bound):
        parts.append(f"bound {found.bound:.2f}")
    if found.domain:
        parts.append(f"domain {found.domain}")
    return ", ".join(parts)


def _features(values: Mapping[str, float]) -> str:
    return "Features: " + ", ".join(f"{_html(name)} {value:.3g}" for name, value in values.items())


def _html(text: str) -> str:
    return escape(printable(text))
