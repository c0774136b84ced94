"""Which of sacrebleu's tokenisers suits some translations and their references."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec

SAMPLE_LINES = 2_000

# Only full stops and commas tell, since French sets the other marks apart in plain text too.
_ATTACHED = re.compile(r"[^\s\d.,][.,،](?!\S)")
_DETACHED = re.compile(r"(?<!\S)[.,،](?!\S)")
_KANA = re.compile("[\u3041-\u30ff\uff66-\uff9f]")
_HAN_OR_KANA = re.compile("[\u3041-\u30ff\uff66-\uff9f\u3400-\u9fff\U00020000-\U000323af]+")
# Thai, Lao, Tibetan, Burmese and Khmer
_OTHER_UNSPACED = re.compile("[\u0e00-\u109f\u1780-\u17ff]+")
# Characters between spaces, on average, above which they are phrases and not words.
_LONGEST_MEAN = {_HAN_OR_KANA: 3.5, _OTHER_UNSPACED: 9}


@dataclass(frozen=True)
class Style:
    """How a text is tokenised."""

    tokenized: bool | None  # None if nothing in the text tells
    unsegmented: str = ""  # if it has no spaces between words: "Chinese", "Japanese" or "text"


def style_of(lines: Sequence[str]) -> Style:
    text = "\n".join(lines[:: len(lines) // SAMPLE_LINES + 1])
    words = text.split()
    for script, longest in _LONGEST_MEAN.items():
        size = sum(map(len, script.findall(text)))
        if size <= 0.3 * sum(map(len, words)):
            continue
        if size <= longest * sum(1 for word in words if script.search(word)):
            return Style(True)
        if script is _OTHER_UNSPACED:
            return Style(False, "text")
        return Style(False, "Japanese" if len(_KANA.findall(text)) > 0.1 * size else "Chinese")
    attached, detached = len(_ATTACHED.findall(text)), len(_DETACHED.findall(text))
    return Style(None if attached == detached else detached > attached)


def suitable_tokenizer(styles: Sequence[Style]) -> str:
    """The name of the sacrebleu tokeniser for these texts: `none` if all are tokenised.

    Of several scripts the first wins, so put the references first.
    """
    script = next((style.unsegmented for style in styles if style.unsegmented), "")
    if script == "Chinese":
        return "zh"
    if script == "Japanese" and find_spec("MeCab") and find_spec("ipadic"):
        return "ja-mecab"
    if script:
        return "char"
    return "none" if _verdicts(styles) == {True} else "13a"


def are_mixed(styles: Sequence[Style]) -> bool:
    return len(_verdicts(styles)) == 2


def misfit(names: Sequence[str], styles: Sequence[Style], tokenize: str) -> str:
    """Why scores with this tokeniser would mislead, or nothing."""
    first = {s.tokenized: name for name, s in reversed(list(zip(names, styles, strict=True)))}
    remedy = f"Give --tokenize auto, which here is {suitable_tokenizer(styles)}."
    for name, style in zip(names, styles, strict=True):
        if style.unsegmented and tokenize in ("none", "13a", "intl"):
            return (
                f"{name} is {style.unsegmented} with no spaces between words, so BLEU and TER take"
                f" whole phrases for words. {remedy}"
            )
    if tokenize != "none" or False not in first:
        return ""
    if True in first:
        return (
            f"{first[True]} is tokenised and {first[False]} is not, so words next to punctuation"
            f" count as wrong. {remedy}"
        )
    return (
        f"{first[False]} is not tokenised, so BLEU takes punctuation for part of a word. {remedy}"
    )


def _verdicts(styles: Sequence[Style]) -> set[bool | None]:
    return {style.tokenized for style in styles} - {None}
