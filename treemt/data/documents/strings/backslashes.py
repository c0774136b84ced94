"""The backslash escapes that Java, Android and Apple have in common."""

import re

_CONTROLS = {"n": "\n", "t": "\t", "r": "\r", "f": "\f"}
_LETTERS = {character: letter for letter, character in _CONTROLS.items()}
_ESCAPE = re.compile(r"((?:\\[uU][0-9a-fA-F]{4})+)|\\(.)", re.DOTALL)


def unescaped(text: str) -> str:
    def plain(found: re.Match[str]) -> str:
        if found[1]:
            return bytes.fromhex(re.sub(r"\\.", "", found[1])).decode("utf-16-be", "replace")
        return _CONTROLS.get(found[2], found[2])

    return _ESCAPE.sub(plain, text)


def escaped(text: str, specials: str = "", numbered: str = "", form: str = r"\u{:04x}") -> str:
    """The text with a backslash before each of `specials`. Control characters, and those of the
    class `numbered`, are written by their UTF-16 numbers in this `form`."""

    def spelled(found: re.Match[str]) -> str:
        if (character := found[0]) in _LETTERS or character in specials + "\\":
            return "\\" + _LETTERS.get(character, character)
        units = character.encode("utf-16-be", "surrogatepass").hex(" ", 2).split()
        return "".join(form.format(int(unit, 16)) for unit in units)

    return re.sub(rf"[\\{specials}\x00-\x1f\x7f-\x9f\u2028\u2029{numbered}]", spelled, text)
