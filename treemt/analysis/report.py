"""Explanations as text for a terminal, and as one self-contained web page."""

from collections.abc import Iterable
from html import escape
from importlib.resources import files
from math import isfinite, prod

from treemt.analysis.explanation import Decision, Explanation, Reasons
from treemt.labeling.questions import RULE_NODE, TEMPLATE
from treemt.model.derivation import Rule, spell
from treemt.syntax.drawing import draw_svg, draw_text, printable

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
}
OPINIONS = {
    "frequency": "How often did the corpus translate this side so?",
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
    return "\n".join([*map(printable, lines), "", draw_text(derivation.tree, captions), ""])


def as_page(explanations: Iterable[Explanation]) -> str:
    page = (files("treemt.analysis") / "page.html").read_text(encoding="utf-8")
    return page.replace("<!-- sentences -->", "\n".join(map(_section, explanations)))


def _caption(reasons: Reasons) -> str:
    probability = prod(d.probability for d in reasons.decisions if d.classifier != RULE_NODE)
    probability *= reasons.opinions.get("frequency", [("", 1)])[0][1]
    return f"{probability:4.0%}  {_rule(reasons.rule)}  ({printable(_origin(reasons.rule))})"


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
    features = ", ".join(f"{name} {value:.3g}" for name, value in weights.items())
    return (
        f"<section><header>{''.join(rows)}<details><summary>{_verdict(explanation)}</summary>"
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
        f'<article data-node="{reasons.rule.node}"><h2>{_html(_rule(reasons.rule))}</h2>'
        f'<p class="note">{_html(_origin(reasons.rule))}</p>{examples}'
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


def _rule(rule: Rule) -> str:
    return f"{spell(rule.source)} → {spell(rule.target)}"


def _origin(rule: Rule) -> str:
    return ORIGINS.get(rule.origin, "{origin}, seen {count:,}×").format(**vars(rule))


def _verdict(explanation: Explanation) -> str:
    found = explanation.translation
    proof = ", optimal" if found.optimal else f", bound {found.bound:.2f}" * isfinite(found.bound)
    return f"score {found.score:.2f}{proof}"


def _html(text: str) -> str:
    return escape(printable(text))
