"""XLIFF's segments and annotations, and TMX's variants."""

import re

from documents import lines_of, translated

MARKS = '<mrk mtype="seg" mid="1">{}</mrk> <mrk mtype="seg" mid="2">{}</mrk>'


def unit(target, more=""):
    marked = MARKS.format("A one.", "A two.")
    sides = f"<source>A one. A two.</source><seg-source>{marked}</seg-source>{target}{more}"
    return f'<xliff version="1.2"><file><trans-unit id="u">{sides}</trans-unit></file></xliff>'


def segments(text):
    return re.findall(r'mid="\d"[^>]*>([^<]*)', text.partition("<target")[2])


def test_each_empty_segment_is_a_passage():
    assert segments(translated(unit(""), "xlf")) == ["A ONE.", "A TWO."]
    first = translated(unit(f"<target>{MARKS.format('Eins.', '')}</target>"), "xlf")
    assert segments(first) == ["Eins.", "A TWO."]
    assert segments(translated(first, "xlf", lambda _: "Neu.", refresh=True)) == ["Eins.", "Neu."]


def test_trados_segments_become_its_drafts_unless_they_are_locked():
    definitions = '<seg-defs><seg id="1" locked="true"/><seg id="2"/></seg-defs>'
    found = translated(unit(f"<target>{MARKS.format('', '')}</target>", definitions), "sdlxliff")
    assert segments(found) == ["", "A TWO."] and '<seg id="2" conf="Draft" origin="mt"' in found


def test_gettexts_header_is_no_text():
    header = unit("").replace('id="u"', 'id="u" restype="x-gettext-domain-header"')
    assert not lines_of(header, "xlf")


def test_the_translate_annotation_of_xliff_2():
    def targets(settings, *sources):
        parts = "".join(f"<segment><source>{x}</source></segment>" for x in sources)
        text = f'<xliff version="2.0"><file><unit {settings}>{parts}</unit></file></xliff>'
        return [
            re.sub("<[^>]*>", "", x)
            for x in re.findall("<target>(.*?)</target>", translated(text, "xlf"))
        ]

    opening, closing = '<sm id="m" translate="no"/>', '<em startRef="m"/>'
    assert targets("", f"a {opening}b{closing} c") == ["A b C"]
    assert targets("", f"a {opening}b", "c", f"d{closing} e") == ["A b", "d E"]
    assert targets('translate="no"', 'a <mrk id="m" translate="yes">b</mrk>', "c") == ["a B"]


def test_codes_that_may_not_be_reordered_are_not():
    codes = '<ph id="1" canReorder="firstNo"/> of <ph id="2" canReorder="no"/>'
    segment = f"<segment><source>{codes}</source></segment>"
    text = f'<xliff version="2.0"><file><unit>{segment}</unit></file></xliff>'
    assert f"<target>{codes.replace(' of ', ' von ')}" in translated(
        text, "xlf", lambda _: "<x2/> von <x1/>"
    )


def test_tmx_is_translated_from_the_models_source_language():
    variants = '<tuv xml:lang="fr"><seg>un</seg></tuv><tuv xml:lang="en-GB"><seg>one</seg></tuv>'
    text = f'<tmx><header srclang="*all*"/><tu>{variants}</tu><tu>{variants[:38]}</tu></tmx>'
    assert re.findall("<seg>(.*?)<", translated(text, "tmx")) == ["un", "one", "ONE", "un"]
