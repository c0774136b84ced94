"""Explanations as text for a terminal, and as one self-contained web page."""

from collections.abc import Iterable, Iterator
from html import escape
from importlib.resources import files
from math import isfinite, prod

from treemt.components.labeling.questions import RULE_NODE, TEMPLATE
from treemt.components.memory.segments import Match
from treemt.data.syntax.drawing import draw_svg, draw_text, printable
from treemt.decoding.derivation import Rule, spell
from treemt.translation.explanation.explainer import Decision, Explanation, Reasons

ORIGINS = {
    "guessed": "guessed from {count:,} word links",
    "spelled": "guessed from known words that share its letters",
    "reduced": "translated as the known word {parts[0]}",
    "split": "split into {parts[0]} and {parts[1]}",
    "transliterated": "spelled as the corpus spells such words",
    "joined": "a compound of {parts[0]} and {parts[1]}",
    "kept": "taken for a name, and copied",
    "unseen": "no rule was seen for this node",
    "copied": "an unknown word, copied",
    "glue": "glue, which keeps the order",
    "order": "the order of the phrases",
    "glossary": "fixed by the glossary",
    "dictionary": "from the dictionary",
    "learned": "learned from correction {correction}",
    "corrected": "the whole of correction {correction}",
    "recalled": "a training sentence, with its one translation",
}
OPINIONS = {
    "frequency": "How often did the corpus translate this side so?",
    "remembered_share": "What share has it among the corrections' or the dictionary's choices?",
    "spelling": "How often is such a guess right?",
    "gloss": "The network: how likely is this for these words, in this sentence?",
    "neural": "Rescoring: how likely is the word, given the source and the words before?",
    "reverse_neural": "Rescoring: how likely is the source word, given the translation?",
}
OVERRULED = "rescoring preferred this to: "


def as_text(explanation: Explanation) -> str:
    derivation = explanation.derivation
    captions = {reasons.rule.node: _caption(reasons) for reasons in explanation.reasons}
    lines = [" ".join(derivation.tree.words), " ".join(derivation.output), _verdict(explanation)]
    lines[2:2] = [explanation.text] if explanation.text else []
    lines += [OVERRULED + explanation.overruled] if explanation.overruled else []
    lines = [*map(printable, lines), *match_lines(explanation.matches)]
    return "\n".join([*lines, "", draw_text(derivation.tree, captions), ""])


def match_lines(matches: Iterable[Match]) -> Iterator[str]:
    for match in matches:
        yield f"{match.percent:3}%  {printable(match.source)}  ({_place(match)})"
        yield f"      {printable(match.target)}"


def _place(match: Match) -> str:
    return "training pair" if match.correction is None else f"correction {match.correction}"


def as_page(explanations: Iterable[Explanation]) -> str:
    page = (files("treemt.translation.explanation") / "page.html").read_text(encoding="utf-8")
    return page.replace("<!-- sentences -->", "\n".join(map(_section, explanations)))


def _caption(reasons: Reasons) -> str:
    probability = prod(d.probability for d in reasons.decisions if d.classifier != RULE_NODE)
    for name in "frequency", "remembered_share":
        probability *= reasons.opinions.get(name, [("", 1)])[0][1]
    return (
        f"{probability:4.0%}  {spell_rule(reasons.rule)}  ({printable(describe_origin(reasons))})"
    )


def _section(explanation: Explanation) -> str:
    derivation, weights = explanation.derivation, explanation.translation.hypotheses[0].features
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
    if explanation.text:
        rows.append(f'<p class="note" dir="auto">{_html(explanation.text)}</p>')
    if explanation.overruled:
        rows.append(f'<p class="note">{OVERRULED}<bdi>{_html(explanation.overruled)}</bdi></p>')
    rows += [
        f'<p class="note">{match.percent}% like <bdi>{_html(match.source)}</bdi> →'
        f" <bdi>{_html(match.target)}</bdi> ({_place(match)})</p>"
        for match in explanation.matches
    ]
    features = ", ".join(f"{name} {value:.3g}" for name, value in weights.items())
    return (
        f"<section><header>{''.join(rows)}<details><summary>{_html(_verdict(explanation))}</summary>"
        f'Features: {features}</details></header><div class="body"><div class="tree">'
        f"{draw_svg(derivation.tree, derivation.captions)}</div>"
        f"<aside>{''.join(map(_article, explanation.reasons))}</aside></div></section>"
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
    opinions = (_table(OPINIONS[name], words) for name, words in reasons.opinions.items())
    return (
        f'<article data-node="{reasons.rule.node}"><h2>{_html(spell_rule(reasons.rule))}</h2>'
        f'<p class="note">{_html(describe_origin(reasons))}</p>{examples}'
        f"{''.join(map(_decision, decisions))}{''.join(opinions)}</article>"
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
    return f"{_table(decision.question, answers)}<ul>{features}</ul>"


def spell_rule(rule: Rule) -> str:
    return f"{spell(rule.source)} → {spell(rule.target)}"


def describe_origin(reasons: Reasons) -> str:
    text = ORIGINS.get(reasons.rule.origin, "{origin}, seen {count:,}×")
    corpora = ", ".join(f"{count:,} in {name}" for name, count in reasons.corpora)
    text = text.format(**vars(reasons.rule), correction=reasons.correction)
    return f"{text}: {corpora}" if corpora else text


def _verdict(explanation: Explanation) -> str:
    found = explanation.translation
    proof = ", optimal" if found.optimal else f", bound {found.bound:.2f}" * isfinite(found.bound)
    return f"score {found.score:.2f}{proof}" + f", domain {found.domain}" * bool(found.domain)


def _html(text: str) -> str:
    return escape(printable(text))
