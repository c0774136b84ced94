"""A lexicon of word forms: a table of UniMorph, or a Hunspell dictionary."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from unicodedata import normalize

from treemt.core.runtime.errors import InputError
from treemt.core.storage.streams import display_name
from treemt.data.formats.hunspell import read_hunspell
from treemt.data.formats.lines import read_lines

# UniMorph's names for the values of the categories that words agree in. Each value is a bit.
_CATEGORIES = (
    ["NOM", "ACC", "GEN", "DAT", "INS", "ESS", "VOC", "ERG", "ABS", "ABL", "LOC", "PRT"],
    ["SG", "DU", "PL"],
    ["MASC", "FEM", "NEUT"],
    ["1", "2", "3"],
)
_BITS = {name: 1 << n for n, name in enumerate(x for some in _CATEGORIES for x in some)}
_ENDS = [*accumulate(map(len, _CATEGORIES))]
CATEGORY_MASKS = [(1 << end) - (1 << start) for start, end in zip([0, *_ENDS], _ENDS, strict=False)]


@dataclass(frozen=True)
class FormLexicon:
    paradigms: Sequence[Sequence[str]]
    tags: Mapping[str, int]  # for each form, the bits of all the values that it can have


def read_lexicon(path: str, encoding: str | None = None) -> FormLexicon:
    """A file that ends in .dic or .aff is Hunspell's, and has the other beside it."""
    if path.lower().endswith((".dic", ".aff")):
        found = FormLexicon(read_hunspell(path), {})
    else:
        found = parse_unimorph(read_lines(path, encoding), display_name(path))
    if not any(len(forms) > 1 for forms in found.paradigms):
        message = "it has no word with several forms. Give UniMorph's table, or Hunspell's .dic."
        raise InputError(display_name(path), None, message)
    return found


def parse_unimorph(lines: Iterator[str], name: str) -> FormLexicon:
    """Each line has a lemma, a form and its features, with tabs between them."""
    paradigms: dict[tuple[str, str], dict[str, None]] = {}
    tags: dict[str, int] = {}
    for number, line in enumerate(lines, 1):
        if not line.strip() or line.startswith("#"):
            continue
        # A spreadsheet may have put quotes around the cells.
        fields = [field.strip().strip('"') for field in normalize("NFC", line).split("\t")]
        if len(fields) < 3 or not all(fields[:2]):
            message = "expected a lemma, a form and its features, with tabs between them."
            raise InputError(name, number, f"{message} Is this a table of UniMorph?")
        lemma, form, features = fields[:3]
        values = features.replace("+", ";").replace("/", ";").split(";")
        paradigms.setdefault((lemma, values[0].partition(".")[0]), {})[form] = None
        tags[form] = tags.get(form, 0) | sum({_BITS.get(value, 0) for value in values})
    return FormLexicon([[*forms] for forms in paradigms.values()], tags)
