"""UniMorph's tables and Hunspell's dictionaries."""

import pytest

from treemt.core.runtime.errors import InputError
from treemt.data.formats.lexicon import CATEGORY_MASKS, read_lexicon

TABLE = (
    "dům\tdomu\tN;GEN;SG\ndům\tdomu\tN;DAT;SG\n\ndům\tdomy\tN;NOM;PL\n"
    '"nový"\t"nových"\t"ADJ;GEN;PL"\n'
)
AFFIXES = """SET {}
NEEDAFFIX X
PFX N Y 1
PFX N 0 ne .
SFX A Y 2
SFX A a ě [^k]a
SFX A ka ce ka
SFX B Y 1
SFX B 0 ík/C .
SFX C Y 1
SFX C 0 y .
"""


def test_a_form_has_the_values_of_all_its_readings(tmp_path):
    (path := tmp_path / "ces").write_text(TABLE, "utf-8")
    found, (case, number, gender, _) = read_lexicon(str(path)), CATEGORY_MASKS
    assert found.paradigms == [["domu", "domy"], ["nových"]]
    shared = found.tags["domu"] & found.tags["nových"]
    assert shared & case and not shared & number and not found.tags["domu"] & gender
    assert (found.tags["domu"] & case).bit_count() == 2


@pytest.mark.parametrize(
    ("text", "cause"), [("a\tb\tN\nc d\n", ":2: expected a lemma"), ("", "no word")]
)
def test_another_file_is_refused(tmp_path, text, cause):
    (path := tmp_path / "words").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_lexicon(str(path))


@pytest.mark.parametrize("encoding", ["UTF-8", "ISO8859-2"])
def test_hunspell_entries_get_their_suffixes(tmp_path, encoding):
    (tmp_path / "cs.aff").write_text(AFFIXES.format(encoding), encoding)
    (tmp_path / "cs.dic").write_text("3\nžena/AN\nruka/A\nvoz/BX\n", encoding)
    found = read_lexicon(str(tmp_path / "cs.dic")).paradigms
    assert found == [["žena", "ženě"], ["ruka", "ruce"], ["vozík", "vozíky"]]


def test_a_damaged_or_missing_affix_file_is_named(tmp_path):
    (tmp_path / "cs.dic").write_text("1\na/A\n")
    with pytest.raises(InputError, match=r"cs\.aff: it is missing"):
        read_lexicon(str(tmp_path / "cs.dic"))
    (tmp_path / "cs.aff").write_text("SET UTF-8\nSFX A Y many\n")
    with pytest.raises(InputError, match=r"cs\.aff:2: "):
        read_lexicon(str(tmp_path / "cs.dic"))
